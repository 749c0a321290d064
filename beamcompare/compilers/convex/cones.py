"""One rule per convex or concave atom: the CVXPY constraints that hold a bound t beyond it.

Arrays here are affine in the model's unknowns x: along their first axis is the value at x = 0,
and then the change per unknown. Each rule scales its cone by the atom's value at a reference point,
so that the solver sees numbers near 1 whatever the units.
"""

from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.atoms import (
    Atom,
    Exp,
    Extremum,
    InverseDiagonal,
    Log,
    LogDet,
    Norm,
    Power,
    Square,
    WorstPower,
)
from ...spec.atoms.atom import adjoint
from ...spec.atoms.matrix_fraction import MatrixFraction
from ...spec.atoms.perspective import ExpPerspective, LogPerspective, Perspective, PowerPerspective
from ...spec.expression import Constant
from ...structure.convexity.exponentials import LogSumExp
from .backends.program import from_real, to_real
from .curvature import whitener

_SMALL = 1e-4  # below this, a curve is its second-order series to within what a solver resolves
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Site:
    """Where an atom stands in the model with the unknowns `x`.

    `args` are its arguments and `t` the unknown that bounds it, as affine arrays. `typical` has a
    value of each argument, and `size` one of the atom's modulus.
    """

    x: cp.Variable
    args: list[Array]
    t: Array
    typical: list[Array]
    size: Array

    def array(self, affine: Array) -> cp.Expression:
        """A real affine array in CVXPY, in its own shape."""
        return expression(affine, self.x)

    def vector(self, affine: Array) -> cp.Expression:
        """The entries of a real affine array, as one vector in CVXPY."""
        return expression(_flat(affine), self.x)


def expression(array: Array, x: cp.Variable) -> cp.Expression:
    """A real affine array, in CVXPY."""
    flat = array.reshape(len(array), -1)
    vector = sparse.csr_array(flat[1:].T) @ x + flat[0]
    return vector if array.ndim <= 2 else cp.reshape(vector, array.shape[1:], order="C")


def plus(array: Array, constant: Array | float) -> Array:
    return np.concatenate([array[:1] + constant, array[1:]])


def symmetric(array: Array) -> Array:
    """The real form of the Hermitian part of an affine matrix."""
    return to_real((array + adjoint(array)) / 2)


def _flat(array: Array) -> Array:
    return array.reshape(len(array), -1)


def _parts(array: Array) -> Array:
    """The real and imaginary parts, side by side in the last axis."""
    return array if np.isrealobj(array) else np.concatenate([array.real, array.imag], axis=-1)


def _rotated_cone(a: cp.Expression, b: cp.Expression, rows: cp.Expression) -> cp.SOC:
    """|u|^2 <= a b for each row u, as |(2 u, a - b)| <= a + b: square both sides to see it."""
    difference = cp.reshape(a - b, (rows.shape[0], 1), order="C")
    return cp.SOC(a + b, cp.hstack([2 * rows, difference]), axis=1)


@singledispatch
def cones(atom: Atom, site: Site) -> list[Any]:
    """Constraints that hold just where t >= atom, if that is convex, or else t <= atom."""
    raise Unsupported(f"{type(atom).__name__} has no rule for an exact convex model; use sca")


@cones.register
def square_cone(atom: Square, site: Site) -> list[Any]:
    """|u|^2 <= t 1 is a rotated second-order cone, in the real and imaginary parts of u."""
    (u,) = site.args
    parts = _parts(_flat(u / np.sqrt(site.size))[..., None])
    return [_rotated_cone(site.vector(site.t / site.size), cp.Constant(1.0), site.array(parts))]


@cones.register
def norm_cone(atom: Norm, site: Site) -> list[Any]:
    """|u| <= t is the second-order cone itself, in the real and imaginary parts of u."""
    (u,) = site.args
    rows = _parts(u / site.size[..., None]).reshape(len(u), atom.size, -1)
    return [cp.SOC(site.vector(site.t / site.size), site.array(rows), axis=1)]


@cones.register
def extremum_rows(atom: Extremum, site: Site) -> list[Any]:
    """The largest entry is at most t just if every entry is; and likewise for the smallest."""
    (u,) = site.args
    return [site.vector(atom.side * (u - site.t[..., None]) / site.size[..., None]) <= 0]


@cones.register
def log_cone(atom: Log, site: Site) -> list[Any]:
    """t <= ln y is t - ln y0 <= ln(y / y0), an exponential cone, for y = shift + u.

    For a tiny u, in which 1 + u would lose its digits, it is t <= u - u^2 / 2.
    """
    (u,), (u0,) = site.args, site.typical
    if atom.shift and np.abs(u0).max() < _SMALL:
        scaled = site.vector(u / site.size)
        series = scaled - cp.multiply(site.size.ravel() / 2, scaled**2)
        return [site.vector(site.t / site.size) <= series]
    y0 = np.abs(atom.shift + u0)
    return [site.vector(plus(site.t, -np.log(y0))) <= cp.log(site.vector(plus(u, atom.shift) / y0))]


@cones.register
def exp_cone(atom: Exp, site: Site) -> list[Any]:
    """exp(u) <= t is exp(u - ln t0) <= t / t0, an exponential cone."""
    (u,) = site.args
    return [cp.exp(site.vector(plus(u, -np.log(site.size)))) <= site.vector(site.t / site.size)]


@cones.register
def log_sum_exp_cone(atom: LogSumExp, site: Site) -> list[Any]:
    """ln sum_j exp(u_j) <= t is sum_j exp(u_j - t) <= 1, with an exponential cone for each term."""
    (u,) = site.args
    rows, _ = np.nonzero(atom.used.reshape(atom.size, -1))
    adding = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
    return [adding @ cp.exp(site.vector((u - site.t[..., None])[:, atom.used])) <= 1]


@cones.register
def power_cone(atom: Power, site: Site) -> list[Any]:
    """u^p against t is (u / u0)^p against t / u0^p. CVXPY writes that as second-order cones."""
    (u,) = site.args
    power = cp.power(site.vector(u / site.size ** (1 / atom.exponent)), atom.exponent)
    t = site.vector(site.t / site.size)
    return [power <= t if atom.curvature == "convex" else power >= t]


@cones.register
def log_det_cone(atom: LogDet, site: Site) -> list[Any]:
    """t <= ln det Y is t + 2 ln |det R| <= ln det(R Y R^H), with R Y0 R^H = I, for Y = shift I + U.

    The real form of a complex matrix has each eigenvalue twice, and so twice the logarithm. For a
    tiny U it is t <= Tr U - |U|^2 / 2, as in `log_cone`.
    """
    (u,), (u0,) = site.args, site.typical
    found, side = [], u.shape[-1]
    for k in np.ndindex(atom.shape):
        U, U0, t, size = u[:, *k], u0[k], site.t[:, *k], site.size[k]
        if atom.shift and np.abs(U0).max() < _SMALL:
            rest = site.array((np.trace(U, axis1=1, axis2=2).real - t) / size)
            found.append(size / 2 * cp.sum_squares(site.array(_parts(_flat(U / size)))) <= rest)
            continue
        R = whitener(atom.shifted(U0))
        white = symmetric(R @ plus(U, atom.shift * np.eye(side)) @ adjoint(R))
        gain = site.array(plus(t, 2 * np.linalg.slogdet(R).logabsdet))
        found.append(gain * (white.shape[-1] // side) <= cp.log_det(site.array(white)))
    return found


def _schur_complement(
    site: Site, B: Array, X: Array, X0: Array, t: Array, size: Array
) -> list[Any]:
    """diag(B^H X^-1 B) <= t, as [[X, B], [B^H, T]] >= 0 and diag(T) <= t for some T.

    The block matrix is semidefinite just if its Schur complement T - B^H X^-1 B is. The form is the
    same in R X R^H and R B, with R X0 R^H = I.
    """
    R = whitener(X0)
    white, columns = R @ X @ adjoint(R), R @ B / np.sqrt(size)
    if np.iscomplexobj(white) or np.iscomplexobj(columns):
        white, columns = white + 0j, np.concatenate([columns.real, columns.imag], axis=1)
    T, beside = cp.Variable((len(size), len(size)), symmetric=True), site.array(columns)
    block = cp.bmat([[site.array(symmetric(white)), beside], [beside.T, T]])
    return [block >> 0, cp.vec(cp.diag(T), order="C") <= site.array(t / size)]


@cones.register
def inverse_diagonal_cone(atom: InverseDiagonal, site: Site) -> list[Any]:
    """diag(X^-1) <= t is a Schur complement with B = I, for each matrix."""
    (X,), (X0,) = site.args, site.typical
    identity = plus(np.zeros((len(X), *X.shape[-2:])), np.eye(X.shape[-1]))
    return [
        cone
        for k in np.ndindex(atom.shape[:-1])
        for cone in _schur_complement(site, identity, X[:, *k], X0[k], site.t[:, *k], site.size[k])
    ]


@cones.register
def matrix_fraction_cone(atom: MatrixFraction, site: Site) -> list[Any]:
    """diag(B^H X^-1 B) <= t is a Schur complement."""
    B, X = site.args
    return _schur_complement(site, B, X, site.typical[1], site.t, site.size)


@cones.register
def s_lemma(atom: WorstPower, site: Site) -> list[Any]:
    """x^H Q x >= t for each channel x = G (e, 1) with |e| <= 1, where G = [radius I, h].

    By the S-lemma, that holds just if G^H Q G - t diag(0, 1) + m diag(I, -1) >= 0 for some m >= 0.
    For the largest power, Q and t change their signs.
    """
    h, forms = atom.args[0], site.args[-1]
    assert isinstance(h, Constant)
    found, side = [], h.shape[-1]
    corner = np.diag(np.r_[np.zeros(side), 1.0])
    ball = to_real(np.eye(side + 1) - 2 * corner + 0j)
    for k, (nominal, radius) in enumerate(zip(h.array, atom.radius, strict=True)):
        G = np.c_[radius * np.eye(side), nominal].astype(complex)
        Q = forms[:, min(k, forms.shape[1] - 1)]
        excess = adjoint(G) @ Q @ G - site.t[:, k, None, None] * corner
        margin = symmetric(-atom.side * excess / site.size[k])
        found.append(site.array(margin) + cp.Variable(nonneg=True) * ball >> 0)
    return found


@dataclass(frozen=True, eq=False)
class _ScaledPerspective:
    """The `share`, the `amount` and the `bound` of share g(amount / share), each near 1.

    `ratio` is the typical amount / share. The `links` tie the last two to the site, and their
    multipliers tell the plane that the solver's dual uses.
    """

    share: cp.Expression
    amount: cp.Variable
    bound: cp.Variable
    ratio: Array
    gain: Array  # the size of the bound, over that of the share
    links: list[Any]

    @classmethod
    def at(cls, atom: Perspective, site: Site) -> "_ScaledPerspective":
        (share, amount), (share0, amount0) = site.args, site.typical
        own, bound = cp.Variable(atom.size), cp.Variable(atom.size)
        links = [own == site.vector(amount / amount0), bound == site.vector(site.t / site.size)]
        ratio, gain = (amount0 / share0).ravel(), (site.size / share0).ravel()
        return cls(site.vector(share / share0), own, bound, ratio, gain, links)

    def series(self, sign: int) -> list[Any]:
        """For a tiny ratio, s + sign s^2 / (2 t) against the bound: a rotated cone."""
        room = sign * (cp.multiply(self.gain / self.ratio, self.bound) - self.amount)
        half = cp.multiply(np.sqrt(self.ratio / 2), self.amount)
        rows = cp.reshape(half, (len(self.ratio), 1), order="C")
        return [*self.links, _rotated_cone(room, self.share, rows)]


@cones.register
def log_perspective_cone(atom: LogPerspective, site: Site) -> list[Any]:
    """v <= t ln(y / t) is t exp(v / t) <= y, the exponential cone itself, for y = shift t + s.

    It is unchanged with y / y0 in place of y, and v - t ln y0 in place of v. It is closed, so t may
    be 0, where it says v <= 0.
    """
    p = _ScaledPerspective.at(atom, site)
    if atom.shift and p.ratio.max() < _SMALL:
        return p.series(-1)
    y0 = atom.shift + p.ratio
    y = cp.multiply(atom.shift / y0, p.share) + cp.multiply(p.ratio / y0, p.amount)
    v = cp.multiply(p.gain, p.bound) - cp.multiply(np.log(y0), p.share)
    return [*p.links, cp.ExpCone(v, p.share, y)]


@cones.register
def exp_perspective_cone(atom: ExpPerspective, site: Site) -> list[Any]:
    """t (exp(s / t) - 1) <= v is t exp(s / t) <= v + t, the exponential cone itself.

    It is unchanged with s - z0 t in place of s, and the right side divided by exp(z0).
    """
    p = _ScaledPerspective.at(atom, site)
    if p.ratio.max() < _SMALL:
        return p.series(1)
    s = cp.multiply(p.ratio, p.amount - p.share)
    right = cp.multiply(np.exp(-p.ratio), cp.multiply(p.gain, p.bound) + p.share)
    return [*p.links, cp.ExpCone(s, p.share, right)]


@cones.register
def power_perspective_cone(atom: PowerPerspective, site: Site) -> list[Any]:
    """v <= s^p t^(1 - p) is the power cone itself, for p < 1.

    For p > 1, s^p t^(1 - p) <= v is s <= v^(1 / p) t^(1 - 1 / p), by taking the p-th root. Where
    the weights are equal, either is a rotated second-order cone.
    """
    p = _ScaledPerspective.at(atom, site)
    value = cp.multiply(p.gain / p.ratio**atom.exponent, p.bound)
    lesser, greater = (value, p.amount) if atom.exponent < 1 else (p.amount, value)
    weight = min(atom.exponent, 1 / atom.exponent)
    if weight == 0.5:
        rows = cp.reshape(lesser, (atom.size, 1), order="C")
        return [*p.links, _rotated_cone(greater, p.share, rows)]
    return [*p.links, cp.PowCone3D(greater, p.share, lesser, weight)]


@singledispatch
def choice(atom: Atom, site: Site, duals: list[Any]) -> Array:
    """What picks the linear function that stands for the atom in a certificate, from the `duals`
    of its cones."""
    raise NotImplementedError


@choice.register
def weights_of_entries(atom: Extremum, site: Site, duals: list[Any]) -> Array:
    """Each entry weighs as much as the multiplier of its row."""
    return np.ravel(duals[0])


@choice.register
def direction_of_length(atom: Norm, site: Site, duals: list[Any]) -> Array:
    """The dual (m, v) of a second-order cone has |v| <= m, and points along -v / m."""
    multipliers, vectors = duals[0]
    way = -np.reshape(vectors, (atom.size, -1)) / np.maximum(multipliers, _TINY).reshape(-1, 1)
    parts = np.split(way, 1 if atom.args[0].is_real else 2, axis=1)
    return np.asarray(parts[0] + 1j * sum(parts[1:]))


@choice.register
def moments_of_error(atom: WorstPower, site: Site, duals: list[Any]) -> Array:
    """The dual of the S-lemma's matrix is a multiple of E[(e, 1) (e, 1)^H]."""
    return np.array([from_real(Z, len(Z) // 2) for Z in duals])


@choice.register
def slope_of_curve(atom: Perspective, site: Site, duals: list[Any]) -> Array:
    """g'(z) is the price of the amount over that of the bound, even where the share is 0."""
    amount, bound = (np.abs(np.reshape(dual, atom.shape)) + 1e-30 for dual in duals[:2])
    return np.asarray(amount / site.typical[1] * site.size / bound)
