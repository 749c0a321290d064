"""The answers of `structure` about one problem, each as a sentence."""

from collections.abc import Callable, Iterable

import numpy as np

from ..errors import Unsupported
from ..spec.expression import Constant
from ..spec.problem import Problem
from ..spec.variables import Covariance, Variable
from ..structure.budgets import limits_of, power_cap
from ..structure.canonical.core import core_of
from ..structure.convexity.ratios import RatioRelaxation, general_relaxation
from ..structure.downlink import Downlink, downlink_of
from ..structure.entries import entries_in
from ..structure.once import objection
from ..structure.receptions import Reception
from ..structure.surfaces import moduli_in
from ..structure.tables.recognition import normal_form
from ..text import count
from ..verifier.obstacles import evident_obstacle
from .objectives import objective_in_words

_AT = {"==": "", "<=": "at most ", ">=": "at least "}


def readings(problem: Problem) -> dict[str, str]:
    """A sentence by topic. A topic that the problem does not raise is left out."""
    if problem.has_callables:
        return {"callables": "they may hide anything, so the problem is taken as written"}
    core = core_of(problem).problem
    topics: dict[str, tuple[Callable[[Problem], str | None], str]] = {
        "objective": (objective_in_words, "not recognised"),
        "receptions": (_receptions, "none read"),
        "interference": (_interference, ""),
        "SINR floors": (_floors, ""),
        "budgets": (_budgets, ""),
        "surfaces": (_surfaces, ""),
        "other moduli": (_other_moduli, ""),
        "convex": (_convexity, "not proved"),
        "tables": (_tables, "no, so no fast paths"),
        "blocks": (_blocks, ""),
        "infeasible": (evident_obstacle, ""),
    }
    found = {}
    for topic, (read, refusal) in topics.items():
        try:
            text = read(core)
        except Unsupported as reason:
            text = refusal and f"{refusal}: {reason}"
        if text:
            found[topic] = text
    return found


def _sought(link: Downlink) -> list[Reception]:
    """The users' receptions, as against the eavesdroppers'."""
    return [each for k, each in enumerate(link.receptions) if k not in link.leaks]


def _receptions(core: Problem) -> str:
    link = downlink_of(core)
    sought = _sought(link)
    antennas, streams = link.mask.shape
    users = count(len({each.receiver for each in sought}), "user")
    if any(each.statistical for each in sought):
        users += " known by channel covariances"
    else:
        sizes = [len(each.noise) for each in sought]
        users += f" with {_span(sizes)} receive antenna{'s' * (max(sizes) > 1)}"
    parts = [users, count(antennas, "transmit antenna"), count(streams, "stream")]
    if not link.mask.all():
        parts[-1] += f", each from {_span(link.mask.sum(axis=0))} of the antennas"
    return "; ".join(parts)


def _interference(core: Problem) -> str:
    link = downlink_of(core)
    parts = [_who_hears_whom(link)]
    if link.leaks:
        spies = {link.receptions[k].receiver for k in link.leaks}
        parts.append(count(len(spies), "eavesdropper"))
    if jammers := {jammer for each in link.receptions for jammer in each.jammers}:
        parts.append(f"{_names(v for v in core.variables if v in jammers)} is heard as noise")
    if any(each.further for each in _sought(link)):
        parts.append("the noise depends on the variables")
    return "; ".join(parts)


def _who_hears_whom(link: Downlink) -> str:
    sought = _sought(link)
    streams = set(range(link.mask.shape[1]))
    decoded: dict[int, set[int]] = {}
    for each in sought:
        decoded.setdefault(each.receiver, set()).update(each.wanted)
    unheard = [(each, streams - _heard(link, each) - set(each.wanted)) for each in sought]
    if not any(_heard(link, each) for each in sought):
        return "none between streams"
    if not any(missing for _, missing in unheard):
        return "every user hears all other streams"
    if any(missing & decoded[each.receiver] for each, missing in unheard):
        return f"users cancel streams that they have decoded, in {count(len(sought), 'reception')}"
    return "some streams are cancelled, or do not reach every user"


def _heard(link: Downlink, reception: Reception) -> set[int]:
    """The interfering streams, without those from arrays to which the receiver has no path."""
    paths = reception.paths
    reached = np.repeat([bool(p.listener and p.gain) for p in paths], [p.antennas for p in paths])
    if isinstance(reception.rows, Constant):
        reached = np.ravel(reception.rows.array.any(axis=0))
    return {k for k in reception.hears if link.mask[reached, k].any()}


def _floors(core: Problem) -> str:
    """The targets as written, since the reader rescales its own where interferers are weighted."""
    parts = []
    for name, floors in downlink_of(core).floors.items():
        limit, sinrs = core.constraints[name].right, count(len(floors.receptions), "SINR")
        targets_db = np.round(10 * np.log10([limit.low, limit.high]), 6)
        parts.append(f"{name!r} holds {sinrs} at or above {_span(targets_db)} dB")
    return "; ".join(parts)


def _budgets(core: Problem) -> str:
    """The constraints that limit sums of powers, other than moduli, and the totals that follow."""
    entries, parts, limited = entries_in(core), [], set[Variable]()
    numbers = {v: set(entries.of(v).ravel().tolist()) for v in core.variables}
    for name, rows in limits_of(core).items():
        held = {x for row in rows if row for x in (*row.weights, *row.diagonals)}
        own = [v for v in core.variables if not held.isdisjoint(numbers[v])]
        if held and not moduli_in(core.constraints[name]):
            what = (
                _names(own) or f"powers that depend on {_names(core.constraints[name].variables)}"
            )
            parts.append(f"{name!r} puts {count(len(rows), 'limit')} on {what}")
            limited.update(own)
    caps = {v: power_cap(core, v) for v in core.variables if v in limited}
    parts += [f"power({v.name}) <= {cap:.4g}" for v, cap in caps.items() if np.isfinite(cap)]
    return "; ".join(parts) or "none read"


def _in_channels(core: Problem) -> list[Variable]:
    """The variables on which a channel depends."""
    found = set[Variable]()
    if not objection(downlink_of, core):
        found.update(v for each in downlink_of(core).receptions for v in each.rows.variables)
    if not objection(normal_form, core):
        found.update(v for each in normal_form(core).cascades for v in each.variables)
    return [variable for variable in core.variables if variable in found]


def _surfaces(core: Problem) -> str:
    """Complex variables in the channels. Real ones there are switches or positions."""
    surfaces = [v for v in _in_channels(core) if not v.is_real]
    return "; ".join(_elements(core, variable) for variable in surfaces)


def _other_moduli(core: Problem) -> str:
    others = [v for v in core.variables if v not in _in_channels(core) and _held(core, v)]
    return "; ".join(_elements(core, variable) for variable in others)


def _elements(core: Problem, variable: Variable) -> str:
    free = variable.size if variable.mask is None else int(variable.mask.sum())
    return ", ".join([f"{variable.name} has {count(free, 'element')}", *_held(core, variable)])


def _held(core: Problem, variable: Variable) -> list[str]:
    """What the constraints say of the variable's moduli and phases."""
    parts = []
    for c in core.constraints.values():
        if c.unitary and variable in c.variables:
            parts.append("unitary and symmetric" if c.unitary == "symmetric" else "unitary")
        elif (moduli := moduli_in(c)) and moduli.variable is variable:
            parts.append(f"modulus {_AT[c.sense]}{_span(moduli.radius)}")
            parts += [f"phases of {count(c.bits, 'bit')}"] if c.bits else []
    return list(dict.fromkeys(parts))


def _convexity(core: Problem) -> str:
    found = general_relaxation(core)
    lifted = found.lifted if isinstance(found, RatioRelaxation) else found
    when = ["at each level of the ratio"] if isinstance(found, RatioRelaxation) else []
    if beams := [v for v in lifted.beams if not isinstance(v, Covariance)]:
        when.append(f"once lifted in {_names(beams)} (a semidefinite relaxation)")
    if any(v.binary for v in core.variables) or any(c.bits for c in core.constraints.values()):
        when.append("with its discrete values relaxed")
    return ", ".join(when) or "as it stands"


def _tables(core: Problem) -> str:
    normal_form(core)
    return "yes: it is made of powers alone, as the fast paths need"


def _blocks(core: Problem) -> str | None:
    if len(core.blocks) < 2:
        return None
    return " | ".join(", ".join(block) for block in core.blocks)


def _names(variables: Iterable[Variable]) -> str:
    return ", ".join(variable.name for variable in dict.fromkeys(variables))


def _span(values: Iterable[float]) -> str:
    """ "4", or "2 to 4"."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{end:z.4g}" for end in (ordered[0], ordered[-1])))
