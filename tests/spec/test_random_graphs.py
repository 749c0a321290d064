"""Random expressions, each built twice: from variables, and from their values in plain NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import erfc

import beamcompare as bc
from beamcompare.compilers.convex.approximation import _MARGIN, Approximation
from beamcompare.compilers.convex.quadratic_model import QuadraticModel
from beamcompare.compilers.scaling.space import SearchSpace, batch
from beamcompare.spec.graph import Tape
from beamcompare.verifier.points import score

SIDE = 3
pytestmark = pytest.mark.filterwarnings("ignore:.*reads this Hermitian matrix X as beams")


def adjoint(X):
    return X.H if hasattr(X, "H") else X.conj().T


def heard(H, W):
    return np.abs(H.conj().T @ W) ** 2


def plain_mimo_rate(H, W, noise):
    rates = []
    for i, Y in enumerate(H.conj().swapaxes(1, 2) @ W):
        total = Y @ Y.conj().T + noise * np.eye(len(Y))
        rest = total - np.outer(Y[:, i], Y[:, i].conj())
        rates.append(np.log2(np.linalg.det(total).real / np.linalg.det(rest).real))
    return np.array(rates)


PLAIN = SimpleNamespace(
    **{n: getattr(np, n) for n in ("stack", "hstack", "vstack", "diag", "exp", "log2", "sqrt")},
    trace=np.trace,
    norm=np.linalg.norm,
    inv=np.linalg.inv,
    logdet=lambda X: np.linalg.slogdet(X).logabsdet,
    minimum=np.min,
    maximum=np.max,
    gram=lambda W: W @ W.conj().T,
    power=lambda W: np.sum(np.abs(W) ** 2),
    antenna_power=lambda W: np.sum(np.abs(W) ** 2, axis=1),
    received=lambda H, W: heard(H, W).sum(axis=1),
    sinr=lambda H, W, n: (P := heard(H, W)).diagonal() / (P.sum(axis=1) - P.diagonal() + n),
    rate=lambda x: np.log2(1 + x),
    mimo_rate=plain_mimo_rate,
)


def build(words, rng, A, B, x):
    """A real scalar from the matrices A and B and the positive vector x."""

    def numbers(*shape):
        return bc.rayleigh(rng, *shape or (SIDE, SIDE))

    def pick(*choices):
        return choices[rng.integers(len(choices))]()

    def matrix(depth):
        if depth == 0:
            return pick(lambda: A, lambda: B)
        m = lambda: matrix(depth - 1)  # noqa: E731
        return pick(
            lambda: m() @ m(),
            lambda: numbers() @ m() - numbers(),
            lambda: m() * m() + numbers(SIDE),
            lambda: adjoint(m()) / (1 + vector(depth - 1)[:, None]),
            lambda: m().T.conj() @ words.diag(vector(depth - 1)),
            lambda: m()[[2, 0, 0]] + m().imag[::-1],
            lambda: words.hstack([m()[:, :1], m()[:, 1:]]),
            lambda: words.vstack([m()[0], m()[1:]]),
            lambda: (words.stack([m(), m()]) @ numbers(2, SIDE, SIDE)).sum(0),
            lambda: m().reshape(-1)[::-1].reshape(SIDE, SIDE),
            lambda: words.exp(1j * m().real),
            lambda: words.inv(words.gram(m()) + np.eye(SIDE)),
            lambda: m() ** 2,
        )

    def vector(depth):
        if depth == 0:
            return x
        m, v = lambda: matrix(depth - 1), lambda: vector(depth - 1)
        return pick(
            lambda: words.sinr(m() + numbers(), m(), 0.1 + v()),
            lambda: words.received(numbers(), m()),
            lambda: words.antenna_power(m()),
            lambda: words.rate(v()),
            lambda: words.mimo_rate(numbers(SIDE, SIDE, 2), m(), 0.5),
            lambda: words.sqrt(1 + v()) * v(),
            lambda: abs(m() @ numbers(SIDE)),
            lambda: rng.random((SIDE, SIDE)) @ v() ** 2,
            lambda: words.log2(2 + v()) + words.exp(-v()),
            lambda: np.tanh(v()) + erfc(v() - 1) + np.hypot(v(), 2) / v().mean(),
            lambda: np.cumprod(1 / (1 + v())) * np.prod(1 + np.tanh(v())),
            lambda: 1 + np.diff(np.cumsum(abs(m()), axis=1), axis=1).sum(1),
        )

    positive_definite = lambda: words.gram(matrix(1)) + 0.5 * np.eye(SIDE)  # noqa: E731
    return pick(
        lambda: vector(3).sum(),
        lambda: words.minimum(vector(2)) / (1 + words.power(matrix(1))),
        lambda: words.maximum(vector(2)) + words.norm(matrix(2)),
        lambda: words.logdet(positive_definite()) - vector(2)[1],
        lambda: words.trace(words.inv(positive_definite())).real + vector(1)[0],
        lambda: words.trace(matrix(2)).imag,
    )


def drawn(seed):
    rng = np.random.default_rng([seed, 1])
    variables = (
        bc.Variable("A", (SIDE, SIDE)),
        bc.Variable("B", (SIDE, SIDE)),
        bc.Variable("x", SIDE, real=True, bounds=(0, 2)),
    )
    point = {"A": bc.rayleigh(rng, SIDE, SIDE), "B": bc.rayleigh(rng, SIDE, SIDE)}
    point["x"] = rng.uniform(0.5, 1.5, SIDE)

    def plain(at, part=0):
        return float(build(PLAIN, np.random.default_rng([seed, part]), *at.values()))

    declared = [build(bc, np.random.default_rng([seed, part]), *variables) for part in (0, 2)]
    way = {
        n: bc.rayleigh(rng, *v.shape) if n != "x" else rng.normal(size=SIDE)
        for n, v in point.items()
    }
    return variables, declared, plain, point, way


def moved(point, way, step):
    return {name: value + step * way[name] for name, value in point.items()}


def slope(function, step=1e-6):
    return (function(step) - function(-step)) / (2 * step)


@pytest.mark.parametrize("seed", range(150))
def test_values_and_derivatives_are_numpys(seed):
    _, (expression, _), plain, point, way = drawn(seed)
    tape = Tape(expression)
    values = tape.run({name: np.array([x, x + way[name] / 9]) for name, x in point.items()})
    assert values[expression] == pytest.approx([plain(point), plain(moved(point, way, 1 / 9))])
    slopes = tape.pull(values, {expression: np.ones(2)})
    found = sum(np.vdot(slopes[v][0], way[v.name]).real for v in tape.variables)
    assert found == pytest.approx(slope(lambda t: plain(moved(point, way, t))), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_the_verifier_and_both_forms_agree_in_value_and_slope(seed):
    (A, B, x), (objective, other), plain, point, way = drawn(seed)
    limit = plain(point, 2) + point["x"][0] ** 3 - 0.1
    idle = bc.power(A, B) + x.sum() <= 1e3
    problem = bc.Problem(
        bc.minimize(objective + 1 / (1 + bc.power(A))), row=other + x[0] ** 3 <= limit, idle=idle
    )

    def truth(t):
        at = moved(point, way, t)
        return np.array(
            [plain(at) + 1 / (1 + PLAIN.power(at["A"])), plain(at, 2) + at["x"][0] ** 3 - limit]
        )

    found = score(problem, point)
    assert found.objective == pytest.approx(truth(0)[0]) and found.violations["row"] > 0

    form = bc.penalty_form(problem, repair=False, si_units=True)
    penalised = lambda t: np.array(form.penalised(form.encode(moved(point, way, t)))[:2])  # noqa: E731
    expected = lambda t: truth(t) ** (1, 2)  # noqa: E731
    assert penalised(0) == pytest.approx(expected(0))
    assert slope(penalised) == pytest.approx(slope(expected), rel=1e-4, abs=1e-6)

    # The levels that stand for a minimum or a maximum follow their true values.
    approximation = Approximation(SearchSpace(problem), list(point))
    chart, program = approximation.quadratics(
        point, 1.0, 0.0, 1.0, approximation.scorer.tape.at(point)
    )

    def modelled(t):
        at = moved(point, way, t)
        values = approximation.scorer.tape.at(at)
        levels = {level.name: values[node].ravel() for level, node in approximation.levels.items()}
        step = chart.coordinates(batch([at | levels]))[0]
        squares = np.r_[step, program.changes @ step] ** 2
        return step, program.constant + program.slope @ step + program.weights @ squares

    units = np.array([1, truth(0)[1] / (modelled(0)[1][1] - _MARGIN)])
    assert units[1] > 0 and modelled(0)[1][0] == pytest.approx(0)
    assert slope(lambda t: modelled(t)[1][:2] * units) == pytest.approx(
        slope(truth), rel=1e-4, abs=1e-6
    )
    model = QuadraticModel()
    model.load(program)
    model.step.value, rows = modelled(0.01)
    model.slack.value = np.zeros(model.slack.size)
    assert model.model.is_dcp(dpp=True) and model.model.objective.value == pytest.approx(rows[0])
