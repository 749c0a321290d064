"""The families of random declarations. Each fills in a draft."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import formulas
from .draft import Draft, Term, Unknown
from .formulas import SIDE
from .radio import Downlink
from .words import NUMPY, NoReference


def _real_vector(draft: Draft, name: str) -> Term:
    """A real unknown whose entries may have different units; and it, with those taken out."""
    units = 10.0 ** draft.rng.choice([-9, -3, 0, 0, 0, 6, 9], SIDE)
    units = units if draft.chance(0.3) else np.ones(SIDE)
    box = (draft.pick([0, 0, 0.2, -2]) * units, 3 * units)
    bounds = draft.pick([None, (0, None), box, box])
    draft.add(name, Unknown((SIDE,), "real", units, bounds))
    if bounds is None or draft.chance(0.2):
        draft.start[name] = np.abs(draft.start[name])
        draft.planted = draft.point(draft.start)
    if bounds is not box and draft.chance(0.75):
        draft.limit(lambda w, x: x[name], "<=", tighten=False)
        draft.limit(lambda w, x: x[name], ">=", tighten=False)
    return lambda w, x: x[name] / units


def reals(draft: Draft) -> None:
    """Formulas of real unknowns, which need have no bounds."""
    leaves = [_real_vector(draft, name) for name in ("p", "q")[: draft.pick([1, 1, 2])]]

    def formula() -> Term:
        return formulas.vector(draft, leaves, draft.pick([0, 1, 1, 2, 3]))

    draft.aim(draft.pick(["min", "max"]), formulas.scalar(draft, formula()))
    if draft.chance(0.3):
        draft.objective = formulas.curve(draft, draft.objective)
    for _ in range(draft.rng.integers(3)):
        term = formula() if draft.chance(0.5) else formulas.scalar(draft, formula())
        draft.limit(term, draft.pick(["<=", ">="]))
    if draft.chance(0.15):
        draft.limit(lambda w, x: leaves[0](w, x).sum(), "==")
    if draft.chance(0.2):
        low, high = np.argsort(draft.at_planted(leaves[0]))[:2]
        draft.compare(lambda w, x: leaves[0](w, x)[low], "<=", lambda w, x: leaves[0](w, x)[high])
    if draft.chance(0.05):
        inner = draft.objective
        draft.objective = lambda w, x: inner(w, x) + w.function(np.std, leaves[0](w, x))
    draft.limited = False


def matrices(draft: Draft) -> None:
    """Determinants and inverses, of matrices that are definite or Hermitian only in places."""
    weights = _real_vector(draft, "p")
    draft.add("W", Unknown((SIDE, draft.pick([1, 2, 3])), size=0.5))
    X = formulas.matrix(
        draft, formulas.vector(draft, [weights], draft.pick([0, 0, 1])), lambda w, x: x["W"]
    )
    term = formulas.of_matrix(draft, X)
    draft.limit(lambda w, x: w.power(x["W"]), "<=", tighten=False)
    draft.limit(lambda w, x: weights(w, x).sum(), "<=")
    if draft.chance(0.75):
        draft.aim(draft.pick(["min", "max"]), term)
    else:
        draft.aim("min", lambda w, x: w.power(x["W"]) + weights(w, x).sum())
        draft.limit(term, draft.pick(["<=", ">="]))
    draft.limited = False


def cones(draft: Draft) -> None:
    """Lengths and moduli of affine maps, of a beam or a covariance, with a floor on one."""
    A, b, g = draft.gaussian(SIDE, SIDE), draft.gaussian(SIDE), draft.gaussian(SIDE)
    offset, column = draft.pick([0, 0, 1e-6, 1]) * draft.gaussian(SIDE), draft.rng.random((SIDE, 1))
    kind = draft.pick(["complex", "complex", "covariance"])
    draft.add("X", Unknown((SIDE, SIDE) if kind == "covariance" else (SIDE,), kind))

    def beam(w: Any, x: Any) -> Any:
        return x["X"] @ g if kind == "covariance" else x["X"]

    costs: list[Term] = [
        lambda w, x: w.norm(x["X"]),
        lambda w, x: w.maximum(abs(A @ beam(w, x) - offset)),
        lambda w, x: abs(beam(w, x) - offset).sum(),
        lambda w, x: (beam(w, x).conj() @ (A.conj().T @ A) @ beam(w, x)).real,
        lambda w, x: w.norm(column * beam(w, x) * w.sqrt(w.power(beam(w, x)))),
    ]
    draft.aim("min", draft.pick(costs))
    floors: list[tuple[Term, str]] = [
        (lambda w, x: abs(b @ beam(w, x)), ">="),
        (lambda w, x: abs(b @ beam(w, x) + offset[0]) ** 2, ">="),
        (lambda w, x: (b @ beam(w, x)).real, ">="),
        (lambda w, x: b @ beam(w, x), "=="),
    ]
    draft.limit(*draft.pick(floors))
    if draft.chance(0.4):
        draft.limit(lambda w, x: abs(beam(w, x)), "<=")


def downlink(draft: Draft) -> None:
    """Beams and perhaps a covariance, on fixed channels."""
    link = Downlink(draft)
    link.add_extras()
    link.declare()


def switches(draft: Draft) -> None:
    """Binary variables that switch antennas or targets off through a big M."""
    link = Downlink(draft)
    link.add_switches()
    link.declare()


def surfaces(draft: Draft) -> None:
    """Channels through phases, amplifiers or a unitary matrix."""
    link = Downlink(draft)
    link.add_surface()
    link.declare()


def links(draft: Draft) -> None:
    """Subcarriers, several receive antennas, uncertain channels, or powers that are real."""
    snr, kind = 10 ** draft.rng.uniform(-2, 4), draft.rng.integers(4)
    if kind == 0:
        carriers = draft.pick([2, 3])
        H, shape = draft.gaussian(carriers, 2, 2), draft.pick([(carriers, 1), (2,), (carriers, 2)])
        noise = 10 ** draft.rng.uniform(-1, 1, shape) / snr
        draft.add("W", Unknown(H.shape))
        draft.aim("max", lambda w, x: w.rate(w.sinr(H, x["W"], noise)).sum())
    elif kind == 1:
        H = draft.gaussian(draft.pick([1, 2]), SIDE, 2)
        reduced: Any = draft.pick([np.sum, np.min])
        draft.add("W", Unknown((SIDE, 2)))
        draft.aim("max", lambda w, x: reduced(w.mimo_rate(H, x["W"], 1 / snr)))
    elif kind == 2:
        H, radius = draft.gaussian(SIDE, 2), draft.rng.uniform(0.01, 0.2, 1)
        draft.add("W", Unknown((SIDE,)))
        draft.aim("max", lambda w, x: w.worst_power(H[:, :1], radius, x["W"], -1).sum())
        draft.limit(lambda w, x: w.worst_power(H[:, 1:], radius, x["W"], 1), "<=")
    else:
        gains = draft.rng.exponential(size=(SIDE, SIDE)) * snr
        own, cross = gains.diagonal(), 0.2 * (gains - np.diag(gains.diagonal()))
        draft.add("p", Unknown((SIDE,), "real", bounds=(0, np.ones(SIDE))))
        draft.aim("max", lambda w, x: w.sum_rate(own * x["p"] / (cross @ x["p"] + 1)))
    if kind < 3:
        draft.limit(lambda w, x: w.power(x["W"]), "<=", tighten=False)
    inner, shift = draft.objective, draft.pick([0, 0, 0.9]) * draft.at_planted(draft.objective)
    draft.objective = lambda w, x: inner(w, x) - shift


FAMILIES: dict[str, Callable[[Draft], None]] = {
    family.__name__: family
    for family in (reals, matrices, cones, downlink, switches, surfaces, links)
}
_TURNS = (
    "reals",
    "downlink",
    "matrices",
    "switches",
    "reals",
    "downlink",
    "cones",
    "surfaces",
    "reals",
    "links",
)


def drawn(seed: int) -> tuple[str, Draft]:
    """A family's name, and the first of its drafts that has a value at its planted point."""
    family, rng = _TURNS[seed % len(_TURNS)], np.random.default_rng(seed)
    while True:
        draft = Draft(rng)
        try:
            with np.errstate(all="ignore"):
                FAMILIES[family](draft)
                sides = [side for row in draft.rows.values() for side in (row.left, row.right)]
                values = [term(NUMPY, draft.planted) for term in (draft.objective, *sides)]
        except NoReference:
            continue
        if all(np.isfinite(value).all() for value in values):
            return family, draft
