"""Solutions computed elsewhere, read against the shapes that a problem expects.

They are read as channels are, by `layout.arrange` and with the same settings. But their shapes
are known beforehand, which settles much that a channel file must state.
"""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from ..errors import InputError
from .entries import Array, Entry, shape_text
from .expected import Axes, Expected
from .files import DataFile, open_file
from .layout import STATION, TRIAL, Arranged, arrange, check_numbers
from .selection import Selection

_PLACES = ("page", "row", "column")  # names that fit the last axes of any array
_MAY_COUNT_TRIALS = ("", "time", "subcarrier")  # if the array has one axis too many
_UNNAMED = "value"  # the axis of a table that its header does not name


def load_points(
    path: Path | None, expected: Mapping[str, Expected], selections: Mapping[str, Selection]
) -> tuple[dict[str, Array], list[str]]:
    """Each variable as (trials, *shape), and notes on how it was read and what was left out.

    A variable is in `path`, unless its selection names a file of its own.
    """
    chosen = {key: selections.get(key, Selection()) for key in expected}
    paths = {key: Path(s.file).expanduser() if s.file else path for key, s in chosen.items()}
    wanted = [*chosen, *(n for s in chosen.values() for n in (s.variable, s.imaginary) if n)]
    files: dict[Path, DataFile] = {}
    points, notes = {}, []
    with ExitStack() as stack:
        for key, where in paths.items():
            if where is None:
                raise InputError(f"no file is given for {key}. Add --solution {key}=FILE.")
            if where not in files:
                files[where] = stack.enter_context(open_file(where, wanted))
            file, alone = files[where], list(paths.values()).count(where) == 1
            sole = file.sole if alone and key not in file.entries else None
            name = chosen[key].variable or sole or key
            points[key], note = _read(key, expected[key], file, name, chosen[key])
            notes.append(note)
    if len({len(values) for values in points.values()}) > 1:
        counts = " and ".join(f"{len(values)} of {name}" for name, values in points.items())
        raise InputError(
            f"the trials in {' and '.join(map(str, files))} number {counts}. Every variable needs "
            "one value per trial."
        )
    return points, notes + [note for file in files.values() for note in file.notes()]


def _read(
    key: str, expected: Expected, file: DataFile, name: str, selection: Selection
) -> tuple[Array, str]:
    entry, source = file.entry(name), f"{name!r} in {file.path}"
    check_numbers(key, entry, source)
    if not (selection.axes or entry.axes):
        selection = _by_shape(key, expected, file, entry, selection, source)
    axes = selection.axes or _with_trial(entry, expected)
    target = _kept(axes, selection, expected)
    found = arrange(key, target, file, name, replace(selection, axes=axes))
    values = found.values if TRIAL in found.axes else found.values[None]
    order = _order(key, expected, target, values.shape[1:], found)
    values = values.transpose(0, *(1 + axis for axis in order)).reshape(-1, *expected.shape)
    parts = ", from real and imaginary parts" if selection.pairs not in (None, "none") else ""
    return np.ascontiguousarray(values, complex), f"{key} is {source}: {found.describe()}{parts}"


def _by_shape(
    key: str, expected: Expected, file: DataFile, entry: Entry, selection: Selection, source: str
) -> Selection:
    """The selection with the axes, and the pairs, that the shape of a nameless array implies."""
    whole = _fitted(entry.shape, expected, entry.cell_axes)
    halved = None
    if entry.shape and entry.shape[-1] % 2 == 0:
        halved = _fitted((*entry.shape[:-1], entry.shape[-1] // 2), expected, entry.cell_axes)
    stated = selection.pairs or selection.imaginary
    if halved and not (stated or expected.real or file.own) and _is_real(entry, source):
        if entry.shape[-1] == 2 and not whole:
            selection = replace(selection, pairs="interleaved")
        elif entry.maybe_pairs or entry.shape[-1] == 2 or not whole:
            raise InputError(
                f"{source} is real and {shape_text(entry.shape)}, so it is ambiguous whether its "
                "last axis holds real and imaginary parts, and in which order. Say interleaved "
                "(re, im, re, im), halves (re, re, im, im) or none, as in "
                f"{_setting(key, 'pairs', 'interleaved')}."
            )
    paired = selection.pairs not in (None, "none") and not selection.imaginary
    if axes := halved if paired else whole:
        return replace(selection, axes=axes)
    trials = "in one cell per trial" if entry.cell_axes else "after a trial axis if it has one"
    example = _setting(key, "axes", (*reversed(_places(expected)), TRIAL))
    raise InputError(
        f"{source} is {shape_text(entry.shape)}{' in pairs' * paired}, but the problem needs "
        f"{shape_text(expected.shape)}, {trials}. Beamformers are the columns of W. For another "
        f"order, name the file's axes, as in {example}."
    )


def _fitted(shape: tuple[int, ...], expected: Expected, cell_axes: int) -> Axes | None:
    """Names for the axes of `shape`: the trial's at whichever end is left over; first if both fit.

    The index of a cell array can only count trials, or W{u} would be read transposed. Axes of
    length 1 join the trial's, which changes nothing.
    """
    long = [length for length in shape if length != 1]
    wanted = [length for length in expected.shape if length != 1]
    names = [n for n, length in zip(_places(expected), expected.shape, strict=True) if length != 1]
    if long == wanted and not cell_axes:
        order = iter(names)
    elif long[1:] == wanted and cell_axes <= 1:
        order = iter([TRIAL, *names])
    elif long[:-1] == wanted and not cell_axes:
        order = iter([*names, TRIAL])
    else:
        return None
    return tuple(TRIAL if length == 1 else next(order) for length in shape) or (TRIAL,)


def _is_real(entry: Entry, source: str) -> bool:
    return entry.read(source, (slice(1),) * len(entry.shape)).dtype.kind in "iuf"


def _with_trial(entry: Entry, expected: Expected) -> Axes:
    """The axes that a table's header names. Without a trial column, a spare axis is the trial."""
    axes = list(entry.axes or ())
    long = [n for n, length in enumerate(entry.shape) if length != 1]
    spare = [n for n in long if axes[n] in _MAY_COUNT_TRIALS]
    if TRIAL not in axes and len(long) > sum(length != 1 for length in expected.shape) and spare:
        axes[spare[0]] = TRIAL
    return tuple(axis or _UNNAMED for axis in axes)


def _kept(axes: Axes, selection: Selection, expected: Expected) -> Axes:
    """One trial's axes, in the file's order. Those of one name merge if there are too many."""
    joined = (TRIAL, STATION) if axes.count("antenna") == 1 else (TRIAL,)
    kept = [a for a in axes if a not in joined and not isinstance(selection.picks.get(a), int)]
    return tuple(kept if len(kept) <= len(expected.shape) else dict.fromkeys(kept))


def _order(
    key: str, expected: Expected, axes: Axes, shape: tuple[int, ...], found: Arranged
) -> tuple[int, ...]:
    """The file's `axes`, whose lengths are `shape`, in the order that the problem has them.

    An axis goes where its name is known to belong, and otherwise where its length fits.
    """
    long = [n for n, length in enumerate(shape) if length != 1]
    slots = [n for n, length in enumerate(expected.shape) if length != 1]

    def fits(axis: int, slot: int) -> bool:
        namings = [expected.axes, _places(expected) if len(expected.shape) > 1 else ()]
        named = all(names[slot] == axes[axis] for names in namings if axes[axis] in names)
        return named and shape[axis] == expected.shape[slot]

    # Axes of one name keep the file's order, as those of a channel covariance do.
    readings: dict[Axes, tuple[int, ...]] = {}
    for order in permutations(long) if len(long) == len(slots) else ():
        if all(map(fits, order, slots)):
            readings.setdefault(tuple(axes[n] for n in order), order)
    as_written = tuple(axes[n] for n in long)
    if len(readings) > 1 and as_written in readings and _is_usual(as_written, expected):
        readings = {as_written: readings[as_written]}
    if len(readings) == 1:
        return (*readings.popitem()[1], *(n for n in range(len(axes)) if n not in long))
    names = ", ".join(n or p for n, p in zip(expected.axes, _places(expected), strict=True))
    needs = f"{shape_text(expected.shape)}{f' ({names})' if names else ''}"
    fault = ", so their order is ambiguous" if readings else ""
    raise InputError(
        f"{found.source} has {found.describe()}, and the problem needs {needs}{fault}. Name the "
        f"file's axes by their places in {key}: in its header, or in their order as in "
        f"{_setting(key, 'axes', (TRIAL, *_places(expected)))}."
    )


def _is_usual(axes: Axes, expected: Expected) -> bool:
    """Whether a table lies as its matrix does: by default, with each user's beam as a column."""
    usual = expected.axes[-2:] if any(expected.axes) else ("antenna", "user")
    return len(axes) > 1 and all(a in (b, _UNNAMED) for a, b in zip(axes[-2:], usual, strict=True))


def _places(expected: Expected) -> Axes:
    rank = len(expected.shape)
    further = tuple(f"axis{n}" for n in range(rank - len(_PLACES)))
    return ("row",) if rank == 1 else (*further, *_PLACES)[-rank:] if rank else ()


def _setting(key: str, name: str, value: str | Axes) -> str:
    """How to give a setting, to `verify` and to the solver `file`."""
    flag = value if isinstance(value, str) else ",".join(value)
    toml = repr(value if isinstance(value, str) else list(value)).replace("'", '"')
    return f"--solution-{name} {key}={flag}, or names.{key}.{name} = {toml} for the solver `file`"
