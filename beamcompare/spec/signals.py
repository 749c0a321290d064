"""Whether a signal is given as beams or as a covariance.

From beams X a receiver h has the power ||h^H X||^2, and from a covariance X it has h^H X h.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from .atoms import Add, Gram
from .channels import Channels
from .definiteness import is_semidefinite
from .expression import Expression, KnownCovariance, as_expression
from .graph import ordered, probe
from .identities import is_hermitian, is_polynomial
from .variables import Covariance, Variable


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

    Sums, scalings and products such as F @ Z @ F.H keep the property. Any further term in a sum
    must be semidefinite, so gram(W) - R is the error of a design, and no covariance.
    """
    if isinstance(x, Covariance | Gram):
        return True
    if isinstance(x, Variable) or x.ndim < 2 or x.shape[-1] != x.shape[-2]:
        return False
    if x.variables and all(isinstance(variable, Covariance) for variable in x.variables):
        return is_hermitian(x)
    terms = ordered(x, opens=lambda node: isinstance(node, Add))
    terms = [term for term in terms if not isinstance(term, Add)]
    others = [term for term in terms if not _holds_a_covariance(term)]
    return len(others) < len(terms) and is_hermitian(x) and all(map(is_semidefinite, others))


def _holds_a_covariance(x: Expression) -> bool:
    parts = ordered(x, opens=is_polynomial)
    return any(isinstance(node, Covariance | Gram | KnownCovariance) for node in parts)


def _is_ambiguous(x: Expression, diagonal_too: bool) -> bool:
    """A diagonal matrix is usually beams, each from one antenna; but not as a jammer."""
    if isinstance(x, Variable) or x.ndim != 2 or not x.shape[0] == x.shape[1] > 1:
        return False
    if is_covariance(x) or not is_hermitian(x):
        return False
    (X,) = probe(x)
    return bool(X.any() if diagonal_too else (np.diag(X.diagonal()) != X).any())
