"""Tiny structures, and their optima by exhaustive search with no code of the trees."""

import itertools
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

from beamcompare.bounds.trees import search
from beamcompare.bounds.uplink import solve_vectors
from beamcompare.verifier.trees import (
    CommonBeam,
    LeastPower,
    Links,
    ReceivedPower,
    Selection,
    SplitRate,
    SumRate,
    Surface,
)

KINDS = (
    *("crowded rate", "efficiency", "floors", "common beam", "links", "splitting"),
    *("power 1 bit", "power 3 bits", "received 2 bits"),
    *("rate 1 bit", "power selected", "rate selected"),
)


def build(kind, seed=0, snr_db=10):
    rng, gain = np.random.default_rng(seed), 10 ** (snr_db / 20)

    def normal(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    weights = rng.uniform(0.7, 1.3, 3)
    if kind == "links":
        return Links(np.abs(gain * normal(3, 3) * (0.3 + 0.7 * np.eye(3))) ** 2, weights)
    if kind == "common beam":
        H = normal(2, 6)
        return CommonBeam(gain * H / np.linalg.norm(H, axis=0))
    if kind == "splitting":
        H = normal(2, 2)
        return SplitRate(gain * (H + H[:, :1]), np.ones(2))
    if kind == "floors":
        H = gain * normal(2, 2)
        # The lighter user is promised much of what it would have alone.
        floors = np.array([0, 0.3 * np.linalg.norm(H[:, 1]) ** 2])
        return SumRate(H, np.array([1, 0.2]), 5.0, floors)
    if kind == "crowded rate":
        return SumRate(gain * normal(2, 3), weights)
    if kind == "efficiency":
        return SumRate(gain * normal(2, 2), weights[:2], 5.0)
    objective, bits, *_ = kind.split()
    if bits == "selected":
        channels = Selection(gain * normal(*((4, 2) if objective == "rate" else (9, 2))), 2)
    else:
        size = 3 if objective == "rate" else 6 // int(bits)
        channels = Surface(gain * normal(2, 2), gain * normal(2, size), normal(size, 2), int(bits))
    structure = {"power": LeastPower, "received": ReceivedPower, "rate": SumRate}[objective]
    return structure(channels, weights[:2] * (3 if objective == "power" else 1))


def channels_at(channels, point):
    if isinstance(channels, Surface):
        assert point["theta"] ** 2**channels.bits == pytest.approx(1)
        return channels.Hd + channels.H @ np.diag(point["theta"]) @ channels.g
    if isinstance(channels, Selection):
        assert point["antennas"].sum() <= channels.count
        return channels.channels * point["antennas"][:, None]
    return channels


def every_channel(channels):
    points = [{}]
    if isinstance(channels, Surface):
        levels = np.exp(2j * np.pi * np.arange(2**channels.bits) / 2**channels.bits)
        points = [{"theta": np.array(t)} for t in itertools.product(levels, repeat=len(channels.g))]
    if isinstance(channels, Selection):
        rows = range(len(channels.channels))
        subsets = itertools.combinations(rows, channels.count)
        points = [{"antennas": np.isin(rows, subset)} for subset in subsets]
    return [channels_at(channels, point) for point in points]


def sinr(gains):
    others = gains * (1 - np.eye(gains.shape[-1]))
    return np.diagonal(gains, axis1=-2, axis2=-1) / (1 + others.sum(axis=-1))


def split_rate(structure, gains):
    private = gains[..., :-1]
    common = np.log1p(gains[..., -1] / (1 + private.sum(axis=-1))).min(axis=-1)
    weights = structure.weights
    return (np.log1p(sinr(private)) @ weights + weights.max() * common) / np.log(2)


def best_split_rate(structure):
    """The best of many random beams, refined by Nelder-Mead."""

    def values(x):
        W = (x / np.linalg.norm(x, axis=-1, keepdims=True)).view(complex).reshape(-1, 2, 3)
        return split_rate(structure, np.abs(structure.channels.conj().T @ W) ** 2)

    draws = np.random.default_rng(0).normal(size=(20000, 12))
    x = draws[values(draws).argmax()]
    for _ in range(2):
        x = minimize(lambda x: -values(x)[0], x, method="Nelder-Mead", options={"adaptive": True}).x
    return values(x)[0]


def score(structure, point):
    """The objective of a point, which must be feasible."""
    if isinstance(structure, Links):
        assert point["powers"].min() >= 0 and point["powers"].max() <= 1
        return np.log1p(sinr(structure.gains * point["powers"])) @ structure.weights / np.log(2)
    W = point["W"]
    gains, power = np.abs(channels_at(structure.channels, point).conj().T @ W) ** 2, np.vdot(W, W)
    assert "antennas" not in point or not W[~point["antennas"]].any()
    if isinstance(structure, LeastPower):
        assert (sinr(gains) >= structure.targets * (1 - 1e-7)).all()
        return power.real
    assert power.real <= 1 + 1e-12
    if isinstance(structure, CommonBeam):
        return gains.min()
    if isinstance(structure, ReceivedPower):
        return structure.weights @ gains.sum(axis=1)
    if isinstance(structure, SplitRate):
        return split_rate(structure, gains)
    assert structure.floors is None or (sinr(gains) >= structure.floors * (1 - 1e-7)).all()
    rate = np.log1p(sinr(gains)) @ structure.weights / np.log(2)
    return rate / (1 + structure.drain * power.real)


def grid_maximum(values, dimensions, steps):
    """The best of a grid on the unit cube, refined by Nelder-Mead."""
    grid = np.array([*itertools.product(np.linspace(0, 1, steps), repeat=dimensions)])
    start = grid[values(grid).argmax()]
    return -minimize(lambda x: -values(x[None].clip(0, 1))[0], start, method="Nelder-Mead").fun


def best_rate(structure, H):
    users = H.shape[1]

    def values(x):
        q = x / np.maximum(x.sum(axis=1, keepdims=True), 1)
        ratios = np.zeros(q.shape)
        for k, h in enumerate(H.T):
            noise = np.eye(len(H)) + (H * (q * (np.arange(users) != k))[:, None]) @ H.conj().T
            ratios[:, k] = q[:, k] * (np.linalg.inv(noise) @ h @ h.conj()).real
        met = structure.floors is None or (ratios >= structure.floors).all(axis=1)
        return met * (np.log2(1 + ratios) @ structure.weights) / (1 + structure.drain * q.sum(1))

    return grid_maximum(values, users, 15 if structure.floors is None else 200)


def exhaustive(structure):
    if isinstance(structure, SplitRate):
        return best_split_rate(structure)
    if isinstance(structure, Links):
        gains, weights = structure.gains, structure.weights
        return grid_maximum(lambda p: np.log2(1 + sinr(gains * p[:, None])) @ weights, 3, 21)
    if isinstance(structure, CommonBeam):

        def smallest(x):
            tilt, turn = x.T * np.pi / 2
            beams = np.stack([np.cos(tilt), np.sin(tilt) * np.exp(4j * turn)], axis=1)
            return (np.abs(beams @ structure.channels.conj()) ** 2).min(axis=1)

        return grid_maximum(smallest, 2, 150)
    every = every_channel(structure.channels)
    if isinstance(structure, LeastPower):
        return min(np.linalg.norm(solve_vectors(H, structure.targets).W) ** 2 for H in every)
    if isinstance(structure, ReceivedPower):
        return max(np.linalg.norm(H * np.sqrt(structure.weights), 2) ** 2 for H in every)
    return max(best_rate(structure, H) for H in every)


@cache
def solved(kind):
    structure = build(kind)
    return structure, search(structure, 0.01, 60), exhaustive(structure)


@pytest.fixture(params=KINDS)
def case(request):
    """`merit` turns an objective into a number that is better when larger."""
    structure, found, optimum = solved(request.param)
    return SimpleNamespace(
        structure=structure,
        found=found,
        optimum=optimum,
        score=score,
        merit=lambda value: 1 / value if structure.minimises else value,
        variant=lambda seed, snr_db: build(request.param, seed, snr_db),
    )
