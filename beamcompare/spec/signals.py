"""Whether a signal is given as beams or as a covariance.

From beams X a receiver h has the power ||h^H X||^2, and from a covariance X it has h^H X h.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from .atoms import Add, Gram, MatMul
from .channels import Channels
from .definiteness import is_semidefinite
from .expression import Constant, Expression, KnownCovariance, as_expression
from .graph import ordered, probe
from .identities import is_hermitian, is_polynomial
from .variables import Covariance, Variable

_SINGLE = 1e-6  # by which numbers saved in single precision may miss symmetry and definiteness


def signals_of(given: Sequence[Any], word: str | None = None) -> list[Expression]:
    """The arguments of `word` as nodes, with a warning for each that could be read both ways."""
    if not given:
        raise InputError("expected one or more Variable objects, such as Variable('W', (4, 2)).")
    signals = [_signal(x) for x in given]
    if word and any(_is_ambiguous(x, diagonal_too=word == "jamming") for x in signals):
        warnings.warn(
            f"{word} reads this Hermitian matrix X as beams, one per column. To say so, pass "
            "gram(X). For a covariance, pass covariances(X) if it is numbers, or else build it "
            "from gram(...) and Covariance variables, as in q * gram(np.eye(M)).",
            stacklevel=3,
        )
    return signals


def _signal(x: Any) -> Expression:
    if not isinstance(x, Channels):
        return as_expression(x, "each signal")
    if x.count > 1:
        raise InputError(f"a signal has one covariance, not {x.count}; pass each on its own.")
    return KnownCovariance(x.factors @ x.factors.conj().T)


def is_covariance(x: Expression) -> bool:
    """Whether x is a `Covariance`, a `gram` or W @ W.H, or a Hermitian matrix made from such.

    Sums, differences, scalings and products such as F @ Z @ F.H keep the property. With numbers in
    the sum each term must be semidefinite, so R - gram(W) is the error of a design, and not one.
    """
    if isinstance(x, Covariance | Gram):
        return True
    if isinstance(x, Variable) or not is_hermitian(x, _SINGLE):
        return False
    if x.variables and all(isinstance(variable, Covariance) for variable in x.variables):
        return True
    summands = ordered(x, opens=lambda node: isinstance(node, Add))
    terms = [term for term in summands if not isinstance(term, Add)]
    made_of = [term for term in terms if _holds_a_covariance(term)]
    if len(made_of) == len(terms) and all(term.variables for term in terms):
        return True
    return bool(made_of) and all(map(_adds_power, terms))


def _adds_power(term: Expression) -> bool:
    if isinstance(term, Constant) and is_hermitian(term, _SINGLE):
        values = np.linalg.eigvalsh(term.array)
        return bool((values[..., 0] >= -_SINGLE * values[..., -1]).all())
    return is_semidefinite(term)


def _holds_a_covariance(x: Expression) -> bool:
    """A product such as A @ W @ W.H @ A.H is one, though none of its factors is."""
    return any(
        isinstance(node, Covariance | Gram | KnownCovariance)
        or (isinstance(node, MatMul) and is_semidefinite(node))
        for node in ordered(x, opens=is_polynomial)
    )


def _is_ambiguous(x: Expression, diagonal_too: bool) -> bool:
    """A diagonal matrix is usually beams, each from one antenna; but not as a jammer."""
    if isinstance(x, Variable) or x.ndim != 2 or not x.shape[0] == x.shape[1] > 1:
        return False
    if not is_hermitian(x, _SINGLE) or is_covariance(x):
        return False
    (X,) = probe(x)
    return bool(X.any() if diagonal_too else (np.diag(X.diagonal()) != X).any())
