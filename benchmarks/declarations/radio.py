"""Random downlinks, in any units, with several spellings of each quantity."""

from typing import Any

import numpy as np

from .draft import Draft, Term, Unknown
from .words import NUMPY

_ANTENNAS, _ELEMENTS = 3, 3


class Downlink:
    """The parts of one downlink, as terms. `declare` picks an objective and limits from them."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.users = draft, draft.pick([1, 2, 2])
        self.gain, self.amplitude = (10.0 ** draft.pick(x) for x in ([0, -3, -6], [0, 0, -3, 2]))
        self.noise = (self.gain * self.amplitude) ** 2 / 10 ** draft.rng.uniform(-2, 5)
        mask = ~np.eye(_ANTENNAS, self.users, dtype=bool) if draft.chance(0.1) else None
        draft.add("W", Unknown((_ANTENNAS, self.users), size=self.amplitude, mask=mask))
        H = self.gain * draft.gaussian(_ANTENNAS, self.users)
        self.channels: Term = lambda w, x: H
        self.noises: Term = lambda w, x: self.noise
        self.jamming: Term | None = None
        self.options: dict[str, Any] = {}
        self.spelling = draft.rng.integers(4)

    def add_extras(self) -> None:
        """A jamming covariance, noise that depends on a distance, or cancelled interference."""
        draft = self.draft
        if draft.chance(0.35):
            draft.add("Z", Unknown((_ANTENNAS,) * 2, "covariance", 0.3 * self.amplitude))
            self.jamming = draft.pick(
                [
                    lambda w, x: x["Z"],
                    lambda w, x: x["Z"],
                    lambda w, x: x["Z"] + 0.01 * w.gram(x["W"]),
                    lambda w, x: x["Z"] / 2 + 0.01 * (x["W"] @ w.adjoint(x["W"])),
                ]
            )
        elif draft.chance(0.2):
            draft.add("d", Unknown((), "real"))
            draft.start["d"] = 1 + np.abs(draft.start["d"])
            draft.planted = draft.point(draft.start)
            for sense in ("<=", ">="):
                draft.limit(lambda w, x: x["d"], sense, tighten=False)
            self.noises = lambda w, x: self.noise * (1 + 10 * x["d"] ** -2.5)
        if draft.chance(0.15):
            self.options["interferers"] = draft.rng.random((self.users,) * 2) < 0.5
        elif draft.chance(0.1):
            self.options["groups"] = draft.rng.integers(self.users, size=self.users)

    def add_switches(self) -> None:
        draft, big = self.draft, 10.0 ** self.draft.pick([1, 4, 8])
        draft.add("s", Unknown((_ANTENNAS,), "binary"))
        draft.start["s"] = draft.rng.permutation([1.0, 1.0, -1.0])
        draft.planted = draft.point(draft.start)
        draft.compare(lambda w, x: x["s"].sum(), draft.pick(["<=", "=="]), lambda w, x: 2)
        if draft.chance(0.3):  # a limit that holds only for the antennas that are picked
            caps = 1.2 * NUMPY.antenna_power(draft.planted["W"]) + 0.1 * self.amplitude**2
            draft.compare(lambda w, x: x["s"].sum(), ">=", lambda w, x: 2)
            draft.compare(
                lambda w, x: w.antenna_power(x["W"]),
                "<=",
                lambda w, x: caps + big * caps * (1 - x["s"]),
            )
            return
        draft.start["W"] = draft.start["W"] * draft.planted["s"].repeat(2 * self.users)
        draft.planted = draft.point(draft.start)
        if draft.chance(0.25):
            H = self.channels
            self.channels = lambda w, x: x["s"][:, None] * H(w, x)
            return
        root = draft.chance(0.3)
        most = (3 * big**0.5 * self.amplitude) ** (1 if root else 2)
        sent: Term = lambda w, x: w.norm(x["W"], axis=1) if root else w.antenna_power(x["W"])  # noqa: E731
        draft.compare(sent, "<=", lambda w, x: most * x["s"], lambda x: sent(NUMPY, x).max())

    def add_surface(self) -> None:
        draft = self.draft
        H, g = (
            self.gain * draft.gaussian(_ANTENNAS, _ELEMENTS),
            draft.gaussian(_ELEMENTS, self.users),
        )
        Hd = draft.pick([0, 1]) * self.gain * draft.gaussian(_ANTENNAS, self.users)
        kind = draft.pick(["phases", "complex", "unitary"])
        if kind == "unitary":
            draft.add("T", Unknown((_ELEMENTS,) * 2, kind))
            self.channels = lambda w, x: Hd + H @ x["T"] @ g
            if draft.chance(0.6):  # nearly diagonal, with a limit on the rest
                off = ~np.eye(_ELEMENTS, dtype=bool)
                draft.start["T"] = draft.start["T"] * np.where(off, 0.03, 1).repeat(2)
                draft.planted = draft.point(draft.start)
                draft.limit(lambda w, x: abs(x["T"][off]), "<=", tighten=False)
            return
        draft.add("T", Unknown((_ELEMENTS,), kind, bits=draft.pick([None, None, 1, 2])))
        self.channels = draft.pick(
            [
                lambda w, x: w.cascade(H, x["T"], g, Hd),
                lambda w, x: Hd + H @ w.diag(x["T"]) @ g,
                lambda w, x: Hd + (H * x["T"].conj()) @ g,
                lambda w, x: Hd + H @ ((x["T"] + 0.3 * x["T"][::-1])[:, None] * g),
            ]
        )
        if kind == "complex":
            size: list[Term] = [lambda w, x: abs(x["T"]), lambda w, x: w.power(x["T"])]
            draft.limit(draft.pick(size), "<=", tighten=False)

    def sinr(self, w: Any, x: Any) -> Any:
        H, noise = self.channels(w, x), self.noises(w, x)
        if self.spelling or self.options or self.jamming:
            jamming = self.jamming and self.jamming(w, x)
            return w.sinr(H, x["W"], noise, jamming=jamming, **self.options)
        P = abs(w.adjoint(H) @ x["W"]) ** 2
        return w.diag(P) / ((P * (1 - np.eye(self.users))).sum(1) + noise)

    def power(self, w: Any, x: Any) -> Any:
        W = x["W"]
        if "Z" in x and self.spelling == 1:
            return w.power_of_covariance(w.gram(W) + x["Z"])
        beams = [
            w.power,
            lambda W: w.norm(W) ** 2,
            lambda W: w.trace(W @ w.adjoint(W)).real,
            w.power,
        ]
        return beams[self.spelling](W) + (w.power_of_covariance(x["Z"]) if "Z" in x else 0)

    def antenna_power(self, w: Any, x: Any) -> Any:
        if "Z" in x:
            return w.antenna_power_of_covariance(x["Z"] + w.gram(x["W"]))
        return w.antenna_power(x["W"])

    def overheard(self) -> Term:
        """The power at a further receiver, which may be far weaker than the users."""
        draft = self.draft
        G = self.gain * 10.0 ** draft.pick([0, 0, -6]) * draft.gaussian(_ANTENNAS, 2)
        g, R = G[:, :1], (G @ G.conj().T)[None]
        choices: list[Term] = [
            lambda w, x: w.received(g, x["W"]).sum(),
            lambda w, x: w.received_on_average(R, x["W"]).sum(),
            lambda w, x: w.received_of_covariance(g, 0.5 * w.gram(x["W"]) + x.get("Z", 0)).sum(),
            lambda w, x: abs(g[:, 0].conj() @ x["W"].sum(1)) ** 2,
            lambda w, x: (x["W"][:, 0].conj() @ R[0] @ x["W"][:, 0]).real,
        ]
        return draft.pick(choices)

    def declare(self) -> None:
        draft, sinr, power = self.draft, self.sinr, self.power
        floors: list[Term] = [
            sinr,
            lambda w, x: w.rate(sinr(w, x)),
            lambda w, x: 10 * np.log10(sinr(w, x)),
            lambda w, x: w.minimum(sinr(w, x)),
        ]
        if draft.chance(0.35):
            draft.aim("min", power)
            draft.limit(draft.pick(floors), ">=")
        else:
            draft.aim("max", self._utility())
            draft.limit(draft.pick([power, power, self.antenna_power]), "<=", tighten=False)
            if draft.chance(0.3):
                draft.limit(draft.pick(floors), ">=")
        self._further_limit()

    def _utility(self) -> Term:
        draft, sinr = self.draft, self.sinr
        weights, spy = (
            draft.rng.uniform(0.2, 2, self.users),
            self.gain * draft.gaussian(_ANTENNAS, 1),
        )
        circuit, first = self.amplitude**2, np.zeros(1, int)
        choices: list[Term] = [
            lambda w, x: w.sum_rate(sinr(w, x), weights),
            lambda w, x: w.log(1 + sinr(w, x)).sum() - 0.1,
            lambda w, x: w.minimum(sinr(w, x)),
            lambda w, x: w.minimum(weights * w.rate(sinr(w, x))),
            lambda w, x: w.sum_rate(sinr(w, x)) / (self.power(w, x) / 0.4 + circuit),
            lambda w, x: (
                w.rate(sinr(w, x))[0] - w.rate(w.sinr(spy, x["W"], self.noise, groups=first))[0]
            ),
            lambda w, x: weights @ w.received(self.channels(w, x), x["W"]),
            self.overheard(),
        ]
        return draft.pick(choices)

    def _further_limit(self) -> None:
        draft, leak, kind = self.draft, self.overheard(), self.draft.rng.integers(8)
        if kind == 0:
            draft.limit(leak, draft.pick(["<=", ">="]))
        elif kind == 1:
            draft.limit(lambda w, x: w.stack([self.power(w, x), leak(w, x)]), "<=")
        elif kind == 2:
            draft.limit(self.antenna_power, "<=")
        elif kind == 3:
            g = np.linalg.svd(draft.planted["W"]).U[:, -1]  # it hears nothing at the planted point
            g = np.where(np.abs(g) > 1e-12, g, 0)
            nulls: list[tuple[Term, int]] = [
                (lambda w, x: g.conj() @ x["W"], 1),
                (lambda w, x: g.conj() @ w.gram(x["W"]) @ g, 2),
            ]
            null, degree = draft.pick(nulls)
            draft.compare(null, "==", lambda w, x: 0, lambda x: np.linalg.norm(x["W"]) ** degree)
