"""Algorithm 2 of Le and Yang, as printed."""

import numpy as np
from scipy.linalg import eigh

from beamcompare import Problem, Solution, clock, solver
from beamcompare.options import Count
from beamcompare.result import TRACE_OBJECTIVE
from beamcompare.structure.canonical.core import core_of
from beamcompare.verifier.best import standing

from ._restating import on_restated, takes_restated
from .duality import power_under_targets


@solver("duality-paper", accepts=takes_restated(power_under_targets))
@on_restated
def duality_paper(problem: Problem, iterations: Count = 30) -> Solution:
    """The paper's Algorithm 2, which sends the uplink powers on the downlink.

    Their sum is the optimal power, but they are split wrongly, so some user misses its target.
    The start, which the paper leaves open, is the power each user would need alone.
    """
    started = clock()
    link, channels, targets = power_under_targets(problem)
    R = np.array([F @ F.conj().T for F in map(channels.factor, range(channels.count))])
    p = targets * link.noise / channels.gains
    W = np.zeros((channels.antennas, channels.count), complex)
    trace = []
    for iteration in range(iterations):
        t = np.zeros(len(p))
        for i in range(len(p)):
            others = np.tensordot(np.delete(p, i), np.delete(R, i, axis=0), 1)
            try:
                values, vectors = eigh(R[i], others + link.noise[i] * np.eye(len(W)))
            except np.linalg.LinAlgError:
                return Solution(iterations=iteration, message="the uplink powers diverge")
            W[:, i], t[i] = vectors[:, -1] / np.linalg.norm(vectors[:, -1]), 1 / values[-1]
        p = targets * t
        point = {link.beams.name: W * np.sqrt(p)}
        seconds = clock() - started
        trace.append(
            (
                iteration + 1,
                seconds,
                float(core_of(problem).outer(p.sum())),
                standing(problem, point)[0],
            )
        )
    return Solution(
        point, claimed=trace[-1][TRACE_OBJECTIVE], iterations=iterations, trace=np.array(trace)
    )
