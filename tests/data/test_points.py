"""Stored points in every layout. The arrays that were written are the right answers."""

import json
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import beamcompare as bc
from beamcompare.catalogue.registry import get_problem
from beamcompare.cli import main
from beamcompare.data import load_data
from beamcompare.data.expected import Expected, expected_variables
from beamcompare.data.points import load_points
from beamcompare.data.selection import Selection

BEAMS = ("trial", "antenna", "user")
SQUARE = Expected((3, 3), ("antenna", "user"))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drawn(*shape):
    rng = np.random.default_rng(shape)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def long_table(path, values, axes, order=None):
    """A row per entry, with the index columns in `order`."""
    order = order or range(len(axes))
    lines = [",".join([*(axes[n] for n in order), "re", "im"])]
    for at in np.ndindex(values.shape):
        lines.append(
            ",".join(map(str, [*(at[n] for n in order), values[at].real, values[at].imag]))
        )
    Path(path).write_text("\n".join(lines))
    return path


def wide_table(values, indices, stem):
    """The last axis runs across the columns."""
    lines = [",".join([*indices, *(f"{stem}{n}" for n in range(values.shape[-1]))])]
    lines += [",".join(map(str, [*at, *values[at]])) for at in np.ndindex(values.shape[:-1])]
    Path("x.csv").write_text("\n".join(lines))
    return "x.csv"


def read(path, expected, **settings):
    return load_points(Path(path), {"X": expected}, {"X": Selection.parse("X", settings)})[0]["X"]


@pytest.mark.parametrize(
    ("problem", "settings", "name", "axes"),
    [
        ("sum-rate", {"antennas": 3, "users": 3}, "W", "antenna user"),
        ("sum-rate", {"antennas": 3, "users": 3}, "W", "row column"),
        ("sum-rate", {"antennas": 3, "users": 1}, "W", "antenna user"),
        ("multicast", {"antennas": 3, "groups": 3}, "W", "antenna beam"),
        ("ris-power", {"elements": 3}, "theta", "element"),
        ("star-ris", {"elements": 2}, "theta", "row element"),
        ("secure", {"antennas": 3}, "Z", "row col"),
        ("hybrid", {"antennas": 3, "users": 3, "chains": 3}, "F", "antenna chain"),
        ("hybrid", {"antennas": 3, "users": 3, "chains": 3}, "D", "chain user"),
        ("bd-ris", {"group_size": 2}, "Theta", "page row column"),
    ],
)
def test_index_columns_in_any_order(problem, settings, name, axes):
    expected = expected_variables(bc.load_problem(problem, **settings))[name]
    values, axes = drawn(3, *expected.shape), ["trial", *axes.split()]
    for order in permutations(range(len(axes))):
        assert_array_equal(read(long_table("x.csv", values, axes, order), expected), values)


def test_values_across_the_columns():
    W, Z = drawn(3, 3, 3), Expected((3, 3), ("antenna", "antenna"))
    assert_array_equal(read(wide_table(W.swapaxes(1, 2), ["trial", "user"], "w"), SQUARE), W)
    assert_array_equal(read(wide_table(W[0].T, ["index"], "antenna"), SQUARE), W[:1])
    assert_array_equal(read(wide_table(W.T, ["user", "antenna"], "t"), SQUARE), W)
    assert_array_equal(read(wide_table(W, ["trial", "antenna"], "z"), Z), W)
    assert_array_equal(read(long_table("x.csv", W, ["time", "antenna", "antenna"]), Z), W)
    theta = Expected((3,), ("element",))
    assert_array_equal(read(wide_table(W[0].T, ["element"], "t"), theta), W[0])


def test_a_variable_of_ones_own_is_placed_by_lengths_or_refused():
    values, axes = drawn(2, 4, 3, 2), ["trial", "subcarrier", "antenna", "user"]
    for order in permutations(range(4)):
        path = long_table("x.csv", values, axes, order)
        assert_array_equal(read(path, Expected((4, 3, 2), ("",) * 3)), values)
    V, square = drawn(2, 3, 3), Expected((3, 3), ("", ""))
    assert_array_equal(read(long_table("x.csv", V, BEAMS), square), V)
    with pytest.raises(bc.InputError, match=r"ambiguous.*X=trial,row,column"):
        read(long_table("x.csv", V, BEAMS, (0, 2, 1)), square)
    assert_array_equal(read("x.csv", square, axes=["trial", "column", "row"]), V)


def test_names_that_contradict_the_lengths_are_refused():
    path = long_table("x.csv", drawn(3, 2, 4), BEAMS)
    with pytest.raises(bc.InputError, match=r"2 antennas x 4 users.*4 x 2 \(antenna, user\)"):
        read(path, Expected((4, 2), ("antenna", "user")))


@pytest.mark.parametrize("shape", [(4, 3), (5,), (3, 4, 5), (4, 1), ()])
@pytest.mark.parametrize("trials", [1, 6])
def test_a_last_axis_of_real_and_imaginary_parts(shape, trials):
    values = drawn(trials, *shape)
    parts, expected = np.stack([values.real, values.imag], -1), Expected(shape, ("",) * len(shape))
    np.save("x.npy", parts)
    savemat("x.mat", {"X": parts})
    with h5py.File("x.h5", "w") as file:
        file["X"] = parts
    for path in ("x.npy", "x.mat", "x.h5"):
        assert_array_equal(read(path, expected, pairs="interleaved"), values)
        if trials > 1:
            assert_array_equal(read(path, expected), values)
        else:  # or it is two trials of real values
            with pytest.raises(bc.InputError, match=r"ambiguous.*--solution-pairs X=interleaved"):
                read(path, expected)
            assert_array_equal(read(path, expected, pairs="none"), np.moveaxis(parts[0], -1, 0))
    if trials == 1:
        assert len(read("x.npy", Expected(shape, expected.axes, real=True))) == 2


@pytest.mark.parametrize("settings", [{}, {"axes": list(BEAMS)}])
def test_channels_with_such_an_axis(settings):
    H = drawn(2, 4, 3)
    np.save("h.npy", np.stack([H.real, H.imag], -1))
    table = {"file": "h.npy", "H": settings}
    with pytest.raises(bc.InputError, match="set `pairs` to interleaved"):
        load_data(get_problem("classic"), table, Path())
    table["H"] = settings | {"pairs": "interleaved"}
    assert_array_equal(load_data(get_problem("classic"), table, Path()).varying["H"], H)


def test_real_columns_without_a_header():
    W = drawn(3, 3)
    np.savetxt("x.csv", np.hstack([W.real, W.imag]), delimiter=",")
    with pytest.raises(bc.InputError, match="halves"):
        read("x.csv", SQUARE)
    assert_array_equal(read("x.csv", SQUARE, pairs="halves"), [W])
    with pytest.raises(bc.InputError, match="ambiguous"):  # six real trials, or three complex
        read("x.csv", Expected((3,), ("element",)))


def test_the_index_of_a_cell_array_counts_trials_unless_it_is_named():
    W, cells = drawn(3, 3, 3), np.empty(3, object)
    cells[:] = list(W)
    savemat("x.mat", {"X": cells})
    assert_array_equal(read("x.mat", SQUARE), W)
    cells[:] = [W[0][:, [user]] for user in range(3)]
    savemat("x.mat", {"X": cells})
    with pytest.raises(bc.InputError, match="one cell per trial"):
        read("x.mat", SQUARE)
    assert_array_equal(read("x.mat", SQUARE, axes=["user", "antenna"]), W[:1])


def test_every_setting_of_channels_applies():
    W = drawn(4, 3, 3)
    stored = np.stack([0 * W, W.conj()]).T  # user, antenna, trial, epoch
    np.savez("x.npz", a=stored.real, b=stored.imag)
    axes = ["user", "antenna", "trial", "epoch"]
    settings = {"variable": "a", "imaginary": "b", "axes": axes, "conjugate": True}
    assert_array_equal(read("x.npz", SQUARE, slice={"epoch": 1, "trial": "1:"}, **settings), W[1:])
    with pytest.raises(bc.InputError, match="2 epochs"):
        read("x.npz", SQUARE, **settings)


def test_verify_scores_a_table_per_variable(capsys):
    H, g, W, theta = drawn(2, 3, 4), drawn(2, 4, 3), drawn(2, 3, 3), np.exp(1j * drawn(2, 4).real)
    np.savez("h.npz", H=H, g=g, noise_w=1, sinr_db=0)
    long_table("w.csv", W, BEAMS, (2, 0, 1))
    np.save("theta.npy", np.hstack([theta.real, theta.imag]))
    command = "verify ris-power --data h.npz --bound none --json --solution W=w.csv"
    assert main(command.split()) == 2
    assert "--solution theta=FILE" in capsys.readouterr().err
    main(f"{command} --solution theta=theta.npy --solution-pairs theta=halves".split())
    found = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    heard = abs(((H * theta[:, None]) @ g).conj().swapaxes(1, 2) @ W) ** 2
    wanted = np.einsum("tuu->tu", heard)
    sinr = wanted / (heard.sum(2) - wanted + 1)
    assert_allclose([record["violations"]["sinr"] for record in found], 1 - sinr)


def test_the_file_solver_reads_points_and_channels_alike():
    H, W = drawn(4, 3, 3), 0.1 * drawn(1, 4, 3, 3)[0]
    problem = bc.load_problem("sum-rate", H=H[2])
    channels = long_table("h.csv", H, BEAMS, (2, 1, 0))
    np.save("w.npy", np.stack([W.real, W.imag], -1).swapaxes(1, 2))
    for options in (
        {"file": long_table("w.csv", W, BEAMS, (0, 2, 1))},
        {"file": "w.npy", "names.W.axes": ["trial", "user", "antenna"], "names.W.pairs": "halves"},
    ):
        result = bc.solve(problem, "file", channels=channels, bound="none", **options)
        assert_array_equal(result.point["W"], W[2], result.message)
    result = bc.solve(problem, "file", file="w.csv", names={"W": {"file": "w.npy"}})
    assert "other than `file`" in result.message
