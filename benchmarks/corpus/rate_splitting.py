"""One layer of rate splitting (Mao, Clerckx and Li). Everyone decodes the common beam first."""

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, Matrix, beams, each, fading, looped, tabled, total


def _rates(H: Matrix, W: Matrix, common: Matrix, noise: float) -> tuple[Matrix, Matrix]:
    """Each user's private rate, and the rate at which it can decode the common stream."""
    shared = bc.sinr(H, common, noise, groups=[0] * H.shape[1], jamming=W)
    return bc.rate(bc.sinr(H, W, noise)), bc.rate(shared)


def splitting_max_min() -> Spellings:
    """The smallest rate of three users on two antennas, at 20 dB."""
    H, noise = fading(50, 2, 3), 0.01
    W, common = bc.Variable("W", (2, 3)), bc.Variable("common", 2)
    share, t = bc.Variable("share", 3, real=True, bounds=(0, None)), bc.Variable("t", real=True)
    private, decodable = _rates(H, W, common, noise)
    own, heard = tabled(H.conj().T @ W)
    everything = abs(H.conj().T @ common) ** 2 + heard + noise
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(share + private)),
            decodable=share.sum() <= decodable,
            budget=bc.power(W, common) <= 1,
        ),
        "level, differences of logs": bc.Problem(
            bc.maximize(t),
            level=share + bc.log2(heard + noise) - bc.log2(heard - own + noise) >= t,
            decodable=bc.log2(everything) - bc.log2(heard + noise) >= share.sum(),
            budget=bc.norm(W) ** 2 + bc.norm(common) ** 2 <= 1,
        ),
    }


def splitting_sum_rate() -> Spellings:
    """The common rate, which the worst user sets, plus the private rates, in SI units."""
    H = fading(51, 2, 2, gain=1e-10)
    W, w, common = bc.Variable("W", (2, 2)), beams(2, 2), bc.Variable("common", 2)
    private, decodable = _rates(H, W, common, NOISE_W)
    users = looped(H, w, NOISE_W)
    shared = [
        bc.log2(1 + abs(H[:, k].conj() @ common) ** 2 / (signal + rest))
        for k, (signal, rest) in enumerate(users)
    ]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(decodable) + private.sum()), budget=bc.power(W, common) <= 1
        ),
        "a beam each": bc.Problem(
            bc.maximize(
                bc.minimum(shared) + total(bc.log2(1 + signal / rest) for signal, rest in users)
            ),
            budget=total(bc.norm(beam) ** 2 for beam in (common, *w)) <= 1,
        ),
    }


def splitting_least_power() -> Spellings:
    """The least power that gives each user 2 bit/s/Hz."""
    H, noise = fading(52, 3, 2), 0.1
    W, common = bc.Variable("W", (3, 2)), bc.Variable("common", 3)
    share = bc.Variable("share", 2, real=True, bounds=(0, None))
    private, decodable = _rates(H, W, common, noise)
    own, heard = tabled(H.conj().T @ W)
    shared, P = abs(H.conj().T @ common) ** 2 / (heard + noise), bc.hstack([common, W])
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(W, common)),
            floor=share + private >= 2,
            decodable=share.sum() <= bc.minimum(decodable),
        ),
        "table": bc.Problem(
            bc.minimize(bc.trace(P @ P.H).real),
            floor=bc.log2(1 + own / (heard - own + noise)) >= 2 - share,
            **each("user", (share[0] + share[1] <= bc.log2(1 + shared[k]) for k in range(2))),
        ),
    }


PROBLEMS = entries("rate splitting", splitting_max_min, splitting_sum_rate, splitting_least_power)
