"""Telling a downlink from the weights of a ratio."""

from dataclasses import replace

import numpy as np

from ...spec.arrays import Array
from ...spec.channels import Cascade, Channels, Receivers
from ...spec.variables import Covariance
from .algebra import Link, Quadratic, Ratio


def linked(ratio: Ratio) -> Ratio:
    """`ratio` with its link, if each row is a receiver's SINR with every other beam interfering."""
    found = _link(ratio.numerator, ratio.denominator)
    return replace(ratio, link=found[0]) if found and np.abs(found[1] - 1).max() <= 1e-12 else ratio


def as_targets(supply: Quadratic) -> tuple[Ratio, Array] | None:
    """The SINRs and their targets, if `supply` >= 0 is signal >= target (interference + noise)."""
    if supply.constant.max() >= 0 or (-supply).nonnegative:
        return None
    top, bottom = (_positive_part(part) for part in (supply, -supply))
    if not (found := _link(top, bottom)):
        return None
    link, targets = found
    return Ratio(top, bottom * (1 / targets), link), targets


def _positive_part(rows: Quadratic) -> Quadratic:
    terms = (replace(term, weights=term.weights.clip(0)) for term in rows.terms)
    return Quadratic(rows.constant.clip(0), tuple(terms)).merged()


def _link(top: Quadratic, bottom: Quadratic) -> tuple[Link, Array] | None:
    """The link, and the factor by which each row's denominator is too large to be its SINR."""
    count, tables = len(top), [term.table for term in top.terms]
    if top.constant.any() or sum(len(term.rows) for term in top.terms) != count:
        return None
    beams, sets = tables[0].variable, list(dict.fromkeys(table.receivers for table in tables))
    if any(table.variable is not beams or table.receivers is None for table in tables):
        return None
    # A receiver is numbered by its set and its place in that.
    listener, groups, signal = np.full(count, -1), np.zeros(count, int), np.zeros(count)
    number = {receivers: k for k, receivers in enumerate(sets)}
    for term in top.terms:
        place, groups[term.rows] = np.divmod(term.cells, beams.columns)
        listener[term.rows] = place * len(sets) + number[term.table.receivers]
        signal[term.rows] = term.weights
    if signal.min() <= 0 or len(set(listener.tolist())) < count:
        return None

    heard, jammers = np.zeros((count, beams.columns + 1)), set()
    for term in bottom.terms:
        variable = term.table.variable
        place, column = np.divmod(term.cells, variable.columns)
        if (
            place * len(sets) + number.get(term.table.receivers, np.nan) != listener[term.rows]
        ).any():
            return None
        if variable is not beams:
            jammers.add(variable)
            column = np.full_like(column, -1)
        np.add.at(heard, (term.rows, column), term.weights)
    jamming = jammers.pop() if jammers else None
    if jammers or not (jamming is None or isinstance(jamming, Covariance)):
        return None
    weight = heard.max(axis=1) if heard.any() else signal
    expected = np.ones_like(heard) * weight[:, None]
    expected[np.arange(count), groups] = 0
    expected[:, -1] *= jamming is not None
    if weight.min() <= 0 or (np.abs(heard - expected) > 1e-12 * expected).any():
        return None
    receivers = _gathered(sets, listener)
    if receivers is None or not (receivers in sets or len(set(groups.tolist())) == beams.columns):
        return None
    return Link(receivers, beams, bottom.constant / weight, groups, jamming), weight / signal


def _gathered(sets: list[Receivers | None], listener: Array) -> Receivers | None:
    if len(sets) == 1 and sets[0] and np.array_equal(listener, np.arange(sets[0].count)):
        return sets[0]
    if any(isinstance(receivers, Cascade) for receivers in sets):
        return None
    places = (divmod(each, len(sets)) for each in listener)
    factors = [s.factor(place) for place, k in places if isinstance(s := sets[k], Channels)]
    owner = np.repeat(np.arange(len(factors)), [F.shape[1] for F in factors])
    return Channels(np.hstack(factors), owner)
