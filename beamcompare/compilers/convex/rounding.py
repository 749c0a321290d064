"""From a relaxed solution to beams: extraction, rank reduction and Gaussian randomisation."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array, Point
from ...spec.channels import Channels
from ...spec.models import rayleigh
from ...spec.variables import Covariance
from ...structure.tables.queries import users_of
from .allocation import allocate, promise
from .lifting import Lifting
from .ranks import lowest_on_face, reduce_rank, spectral_factor
from .relaxation import SolvedRelaxation

_FINALISTS = 5


def candidates(
    relaxed: SolvedRelaxation, rng: np.random.Generator, samples: int, reduce: bool
) -> Iterator[tuple[str, Point]]:
    """Points and how each was made, cheapest first. Each gets its powers re-allocated."""
    for how, directions in _directions(relaxed, rng, samples, reduce):
        yield how, allocate(relaxed.lifting.problem, directions) or directions
        if relaxed.lifting.problem.equalities.any():  # exact powers may meet one only at zero
            yield how, directions


def has_other_optima(relaxed: SolvedRelaxation) -> bool:
    """Whether the solution can move on the optimal face. If not, none there has a lower rank."""
    return reduce_rank(relaxed.solved.sdp, relaxed.factors) is not relaxed.factors


def lowered(relaxed: SolvedRelaxation) -> Point | None:
    """The beams of an optimum of rank one, if further solves on the optimal face find one."""
    lifting, solved = relaxed.lifting, relaxed.solved
    blocks = enumerate(lifting.blocks)
    vectors = [j for j, block in blocks if not isinstance(block.variable, Covariance)]
    X = solved.answer.X and lowest_on_face(solved.sdp, solved.answer.X, vectors, relaxed.backend)
    if not X:
        return None
    spectra = map(np.linalg.eigh, X[: len(lifting.blocks)])
    factors = [axes * np.sqrt(values.clip(0)) for values, axes in spectra]
    return _principal(lifting, lifting.invert(factors))


def _directions(
    relaxed: SolvedRelaxation, rng: np.random.Generator, samples: int, reduce: bool
) -> Iterator[tuple[str, Point]]:
    lifting, count = relaxed.lifting, len(relaxed.lifting.blocks)
    factors = lifting.invert(relaxed.factors[:count])
    yield "principal eigenvector", _principal(lifting, factors)
    if relaxed.null:
        yield "null projection", _principal(lifting, _unheard(lifting, factors))
    if relaxed.rank() == 1:
        return
    if reduce:
        with suppress(Unsupported):
            yield "rank reduction", _principal(lifting, _signal_only(lifting, factors))
        reduced = reduce_rank(relaxed.solved.sdp, relaxed.factors)
        yield "rank reduction", _principal(lifting, lifting.invert(reduced[:count]))
        if reduced is not relaxed.factors:
            yield "spectral factorisation", _spectral(lifting, factors)
    if samples:
        for point in _randomised(lifting, factors, rng, samples):
            yield "Gaussian randomisation", point


def _assemble(lifting: Lifting, beams: list[Array]) -> Point:
    """A point from one factor per block: one column for a beam, any number for a covariance."""
    point = {}
    for variable in lifting.problem.variables:
        x = np.hstack(
            [V for b, V in zip(lifting.blocks, beams, strict=True) if b.variable is variable]
        )
        x = x @ x.conj().T if isinstance(variable, Covariance) else x
        point[variable.name] = x.reshape(variable.shape)
    return point


def _principal(lifting: Lifting, factors: list[Array]) -> Point:
    beams = []
    for block, V in zip(lifting.blocks, factors, strict=True):
        if V.shape[1] > 1 and not isinstance(block.variable, Covariance):
            left, singular, _ = np.linalg.svd(V, full_matrices=False)
            V = left[:, :1] * singular[0]
        beams.append(V)
    return _assemble(lifting, beams)


def _spectral(lifting: Lifting, factors: list[Array]) -> Point:
    beams = [
        V if isinstance(block.variable, Covariance) else spectral_factor(V @ V.conj().T)[:, None]
        for block, V in zip(lifting.blocks, factors, strict=True)
    ]
    return _assemble(lifting, beams)


def _unheard(lifting: Lifting, factors: list[Array]) -> list[Array]:
    """Each beam without the parts that the objective's receivers hear."""
    kept = []
    for block, V in zip(lifting.blocks, factors, strict=True):
        heard = [np.zeros((len(V), 0))]
        for term in lifting.problem.objective_parts[0].terms_in(block.variable):
            receivers, used = term.table.receivers, term.combined(np.ones(1))[:, block.column] != 0
            F = (
                receivers.factors[:, used[receivers.owner]]
                if isinstance(receivers, Channels)
                else np.eye(len(V))[:, used]
            )
            heard.append(F)
        F = np.hstack(heard)
        kept.append(V - F @ np.linalg.lstsq(F, V, rcond=None)[0])
    return kept


def _signal_only(lifting: Lifting, factors: list[Array]) -> list[Array]:
    """Keep the part X h / sqrt(h^H X h) of each beam, which is all that its own user hears.

    The rest only interferes, so it is dropped, or handed to the jamming covariance.
    """
    link = users_of(lifting.problem).link
    if not (link.unicast and isinstance(link.receivers, Channels) and link.receivers.instantaneous):
        raise Unsupported("needs one channel vector per beam")
    kept, rest = list(factors), []
    for j, block in enumerate(lifting.blocks):
        if block.variable is link.beams:
            V = factors[j]
            heard = V.conj().T @ link.receivers.factor(block.column)
            heard /= np.linalg.norm(heard) or 1.0
            kept[j] = V @ heard
            rest.append(V - kept[j] @ heard.conj().T)
    pairs = zip(lifting.blocks, kept, strict=True)
    return [np.hstack([V, *rest]) if block.variable is link.jamming else V for block, V in pairs]


def _randomised(
    lifting: Lifting, factors: list[Array], rng: np.random.Generator, samples: int
) -> list[Point]:
    """The most promising of `samples` draws w_j ~ CN(0, X_j), each scaled to the power Tr X_j."""
    draws = []
    for block, V in zip(lifting.blocks, factors, strict=True):
        if isinstance(block.variable, Covariance):
            draws.append(np.broadcast_to(V, (samples, *V.shape)))
            continue
        # Unlike V, this root of V V^H does not depend on the phases that the eigensolver chose.
        root = _hermitian_root(V)
        w = rayleigh(rng, samples, len(V)) @ root.T
        w *= np.linalg.norm(V) / np.maximum(np.linalg.norm(w, axis=1, keepdims=True), 1e-300)
        draws.append(w[:, :, None])
    finalists = np.argsort(promise(lifting.problem, _gains(lifting, draws)), kind="stable")
    return [_assemble(lifting, [draw[k] for draw in draws]) for k in finalists[:_FINALISTS]]


def _gains(lifting: Lifting, draws: list[Array]) -> list[Array]:
    """What each beam adds to the objective's parts and to the rows: (draws, rows, beams)."""
    problem, found = lifting.problem, []
    for part in (*problem.objective_parts, problem.rows):
        gains = np.zeros((len(draws[0]), len(part), len(draws)))
        for j, (block, V) in enumerate(zip(lifting.blocks, draws, strict=True)):
            for term in part.terms_in(block.variable):
                receivers = term.table.receivers
                heard = receivers.factors.conj().T @ V if isinstance(receivers, Channels) else V
                owner = (
                    receivers.owner if isinstance(receivers, Channels) else np.arange(V.shape[1])
                )
                receiver, column = np.divmod(term.cells, block.variable.columns)
                weights = np.zeros((term.table.shape[0], len(part)))
                np.add.at(weights, (receiver, term.rows), term.weights * (column == block.column))
                gains[:, :, j] += np.sum(np.abs(heard) ** 2, axis=2) @ weights[owner]
        found.append(gains)
    return found


def _hermitian_root(V: Array) -> Array:
    left, singular, _ = np.linalg.svd(V, full_matrices=False)
    return np.asarray((left * singular) @ left.conj().T)
