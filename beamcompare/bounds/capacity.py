"""The uplink powers at which the capacity bound is tightest."""

import numpy as np
from scipy.optimize import minimize

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.channels import Cascade
from ..spec.problem import Problem
from ..structure.tables.algebra import SumRate
from ..structure.tables.queries import users_of
from ..structure.tables.recognition import normal_form
from ..verifier.capacity import uplink, uplink_rate
from ..verifier.certificates import Capacity
from ..verifier.gains import unit_paths
from .gains import find_cap


def accepts(problem: Problem) -> None:
    if not isinstance(normal_form(problem).objective, SumRate):
        raise Unsupported("needs a sum rate")


def find(declared: Problem, effort: str) -> Capacity:
    problem = normal_form(declared)
    receivers = users_of(problem).link.receivers
    paths = unit_paths(problem, receivers) if isinstance(receivers, Cascade) else ()
    caps = tuple(find_cap(G, effort) for G in paths)
    H, weights = uplink(problem, caps)
    equal = np.full(len(weights), 1 / len(weights))
    unit = uplink_rate(H, weights, equal)[0] or 1.0

    def loss(shares: Array) -> tuple[float, Array]:
        rate, gradient = uplink_rate(H, weights, shares.clip(0))
        return -rate / unit, -gradient / unit

    budget = {"type": "eq", "fun": lambda q: q.sum() - 1, "jac": np.ones_like}
    limits = {"bounds": [(0, 1)] * len(weights), "constraints": budget}
    return Capacity(minimize(loss, equal, jac=True, method="SLSQP", tol=1e-14, **limits).x, caps)
