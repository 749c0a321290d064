"""From a variable as the file has it to an array in the problem's axis order."""

import json
import math
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from ..errors import InputError, unknown
from ..limits import check_axis
from .entries import Array, Entry, in_memory, shape_text
from .files import DataFile
from .selection import Pick, Selection

TRIAL, STATION = "trial", "station"


@dataclass(frozen=True)
class Arranged:
    """`values` has the axes `axes`: the key's own, after "trial" if there is one.

    `doubt` is set when no axes were stated and the shape speaks against the standard order.
    """

    values: Array
    axes: tuple[str, ...]
    source: str
    doubt: str | None = None

    def describe(self) -> str:
        sizes = zip(self.values.shape, self.axes, strict=True)
        return " x ".join(f"{size} {axis}{'s' * (size != 1)}" for size, axis in sizes) or "1 value"


def layout_for(
    layouts: list[tuple[str, ...]], entry: Entry, selection: Selection
) -> tuple[str, ...]:
    """The layout with the most axes that are named, or else the first that the array fits."""
    if named := selection.axes or entry.axes:
        return max(layouts, key=lambda layout: len(set(layout) & set(named)))
    return next((each for each in layouts if len(entry.shape) <= len(each) + 1), layouts[0])


def arrange(
    key: str, target: tuple[str, ...], file: DataFile, name: str, selection: Selection
) -> Arranged:
    """Read variable `name` as `key`, whose axes are `target`."""
    source = f"{name!r} in {file.path}"
    entry = _complex_entry(key, file, name, selection, source)
    check_numbers(key, entry, source)
    if selection.pairs in ("interleaved", "halves") and entry.shape[len(target) + 1 :] == (1,):
        # A last axis of one pair is used up, if the others are enough for a trial axis too.
        stated = selection.axes or entry.axes or file.entry(name).cell_axes
        selection = selection if stated else replace(selection, axes=(TRIAL, *target))
    axes = selection.axes or _default_axes(key, target, file, entry, source)
    names = _fit_axes(axes, entry, file.matlab, source)
    for axis in selection.picks:
        if axis not in axes:
            raise unknown(f"axis in the slice of {key}", axis, axes)

    # A name of None marks an axis of length 1 that the user left out.
    picks = [
        _indices(key, axis, length, selection.picks.get(axis or ""), target)
        for axis, length in zip(names, entry.shape, strict=True)
    ]
    final = (TRIAL, *target) if TRIAL in axes else target
    groups = _groups(key, final, names)
    shape = [math.prod(len(picks[n]) for n in group) for group in groups]
    doubt = None
    if not (selection.axes or entry.axes or file.own) and trial_may_be_last(file, entry, target):
        doubt = _ambiguity(key, source, entry, [axes, (*target, TRIAL)])
    for axis, length in zip(final, shape, strict=True):
        try:
            check_axis(axis, length, source)
        except InputError as error:
            raise InputError(doubt or str(error)) from None

    window = tuple(
        slice(p.start, p.stop, p.step) if isinstance(p, range) else slice(min(p), max(p) + 1)
        for p in picks
    )
    values = entry.read(source, window)
    for position, pick in enumerate(picks):
        if isinstance(pick, list):
            values = values.take(np.subtract(pick, min(pick)), axis=position)
    order = [n for group in groups for n in group]
    values = values.transpose(order + [n for n in range(len(names)) if n not in order])
    is_complex = values.dtype.kind == "c" or len(target) > 1
    values = np.ascontiguousarray(values, complex if is_complex else float).reshape(shape)
    return Arranged(values.conj() if selection.conjugate else values, final, source, doubt)


def check_numbers(key: str, entry: Entry, source: str) -> None:
    if entry.kind != "number" or entry.size == 0:
        entry.read(source)  # raises the reason, if it has one
        raise InputError(f"{source} is text, but {key} needs numbers.")


def trial_may_be_last(file: DataFile, entry: Entry, target: tuple[str, ...]) -> bool:
    """Whether reading the trial axis first gives implausibly many users for the antennas.

    MATLAB code usually puts the trial last, so less evidence is enough there.
    """
    if len(entry.shape) != 3 or target not in (("antenna", "user"), ("antenna", "receiver")):
        return False
    trials, antennas, users = entry.shape
    if trials == 1:
        return False
    if file.matlab and antennas <= trials:
        return users > min(trials, 4 * antennas)
    return users > 4 * max(trials, antennas)


def _ambiguity(key: str, source: str, entry: Entry, readings: list[tuple[str, ...]]) -> str:
    options = "".join(
        f"\n  --axes {key}={','.join(axes)}   or in [data]: {key} = {{ axes = {json.dumps(axes)} }}"
        for axes in readings
    )
    return (
        f"the axis order of {source} ({shape_text(entry.shape)}) is ambiguous. "
        f"Name its axes in the file's order, for instance:{options}"
    )


def _default_axes(
    key: str, target: tuple[str, ...], file: DataFile, entry: Entry, source: str
) -> tuple[str, ...]:
    """The axes that the file names, or else the standard order."""
    rank = len(entry.shape)
    if entry.axes:
        free = [axis for axis in target if axis not in entry.axes]
        if "" not in entry.axes or len(free) == 1:
            return tuple(axis or free[0] for axis in entry.axes)
    elif len(target) == 1 and entry.size == max(entry.shape) and not (file.own and rank == 2):
        return target
    elif file.own and len(target) == 1 and entry.shape[0] == 1:
        return target  # a .mat file has no vectors, only rows
    elif not entry.cell_axes and rank - len(target) in (0, 1):
        return (TRIAL, *target)[-rank:]
    spare = tuple(f"axis{n}" for n in range(rank - len(target) - 1))
    reading = (TRIAL, *target, *spare) if rank > len(target) else target[:rank]
    message = _ambiguity(key, source, entry, [reading])
    if entry.cell_axes:
        message += "\nThe index of a cell array comes first; it may count trials or users."
    if spare:
        message += "\nGive further axes any name, and pick one index of each with `slice`."
    raise InputError(message + _pairs_hint(entry))


def _pairs_hint(entry: Entry) -> str:
    hint = "\nIf the last axis holds real and imaginary parts, set `pairs` to interleaved."
    return hint if entry.shape[-1:] == (2,) and "complex" not in entry.label else ""


def _fit_axes(axes: tuple[str, ...], entry: Entry, matlab: bool, source: str) -> list[str | None]:
    """One name per axis of the file. Axes of length 1 may go unnamed."""
    rank = len(entry.shape)
    # MATLAB drops trailing axes of length 1, so it may have fewer than are named.
    if len(axes) == rank or (matlab and len(axes) > rank):
        return list(axes[:rank])
    if len(axes) == sum(length > 1 for length in entry.shape):
        remaining = iter(axes)
        return [next(remaining) if length > 1 else None for length in entry.shape]
    if entry.shape[len(axes) :] == (1,):  # such as what is left of a last axis of one pair
        return [*axes, None]
    if entry.size == 1:
        return [None] * rank
    raise InputError(
        f"{source} has {rank} axes ({shape_text(entry.shape)}), but `axes` names {len(axes)}: "
        f"{', '.join(axes)}. Name each one, in the file's order.{_pairs_hint(entry)}"
    )


def _indices(
    key: str, axis: str | None, length: int, pick: Pick | None, target: tuple[str, ...]
) -> range | list[int]:
    """The indices kept along one axis. An axis that the key lacks must come down to one."""
    indices: range | list[int] = range(length)
    if isinstance(pick, slice):
        ends = [end for end in (pick.start, pick.stop) if end is not None]
        indices = range(0) if any(abs(end) > length for end in ends) else range(length)[pick]
    elif pick is not None:
        listed = [pick] if isinstance(pick, int) else pick
        indices = [n % length for n in listed] if all(-length <= n < length for n in listed) else []
    if not indices:
        raise InputError(
            f"the slice of {key} is empty or out of range: {axis!r} has indices 0 to {length - 1}."
        )
    known = (TRIAL, *dict.fromkeys(target))
    if axis not in known and len(indices) > 1 and not (axis == STATION and _stacks(target)):
        close = get_close_matches(str(axis).lower(), known, n=1)
        raise InputError(
            f"{key} has no axis {axis!r}, only {', '.join(known)}"
            + (f"; did you mean {close[0]!r}?" if close else ".")
            + f" Pick one of its {len(indices)} indices (--slice {key}.{axis}=0, or in [data]: "
            f'slice = {{ {axis} = 0 }}), or name it "trial" to solve for each.'
        )
    return indices


def _stacks(axes: tuple[str, ...]) -> bool:
    """Whether a file's axis of stations joins that of antennas, one station after another."""
    return axes.count("antenna") == 1 and STATION not in axes


def _groups(key: str, final: tuple[str, ...], names: list[str | None]) -> list[list[int]]:
    """For each final axis, the file's axes that merge into it; none gives it length 1."""
    groups = []
    for position, axis in enumerate(final):
        group = [n for n, name in enumerate(names) if name == axis]
        if final.count(axis) > 1:
            if len(group) != final.count(axis):
                raise InputError(f"`axes` of {key} must name {axis!r} {final.count(axis)} times.")
            group = [group[final[:position].count(axis)]]
        if axis == "antenna" and _stacks(final):
            group = [n for n, name in enumerate(names) if name == STATION] + group
        groups.append(group)
    return groups


def _complex_entry(key: str, file: DataFile, name: str, selection: Selection, source: str) -> Entry:
    """The variable, with real and imaginary parts joined where they are stored apart."""
    entry = file.entry(name)
    if selection.imaginary is not None:
        other = file.entry(selection.imaginary)
        if other.shape != entry.shape or other.kind != "number":
            raise InputError(
                f"{selection.imaginary!r} cannot be the imaginary part of {source}: it must be "
                f"numbers of the same shape, {shape_text(entry.shape)}."
            )
        if other.axes != entry.axes:
            raise InputError(
                f"{selection.imaginary!r} cannot be the imaginary part of {source}: their headers "
                "name other axes. Give both the same index columns, in the same order."
            )
        return Entry(
            entry.shape,
            entry.kind,
            entry.label,
            lambda window: entry.fetch(window) + 1j * other.fetch(window),
            entry.lazy and other.lazy,
            axes=entry.axes,
            cell_axes=entry.cell_axes,
        )
    if selection.pairs in (None, "none"):
        return entry
    if not entry.shape or entry.shape[-1] % 2:
        raise InputError(
            f"{source} ({shape_text(entry.shape)}) cannot hold real and imaginary pairs: "
            "its last axis must have an even length."
        )
    values, half = entry.read(source), entry.shape[-1] // 2
    if values.dtype.kind not in "iuf":
        raise InputError(f"{source} is not real, so remove `pairs` from {key}.")
    if selection.pairs == "halves":
        joined = values[..., :half] + 1j * values[..., half:]
    else:
        joined = values[..., 0::2] + 1j * values[..., 1::2]
    return replace(in_memory(joined), axes=entry.axes)
