"""Functions in .m files, on real Octave."""

import re
import shutil
import sys
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from beamcompare.solvers._m_language.function import read_function

import beamcompare as bc
from beamcompare.catalogue.registry import get_solver
from beamcompare.cli import main

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")

PROBLEM = bc.load_problem("classic", sinr_db=5)
ZF = "sqrt(10^(data.sinr_db/10) * data.noise_w) * pinv(data.H')"
W = np.sqrt(10**0.5 * PROBLEM.data["noise_w"]) * np.linalg.pinv(PROBLEM.data["H"].conj().T)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("it's my code")


@pytest.fixture
def write(folder, request):
    """Each test's function has its own name, so that one Octave serves them all."""

    def write(text):
        path = folder / f"f{abs(hash(request.node.name))}.m"
        path.write_text(text.replace("NAME", path.stem).replace("ZF", ZF), encoding="utf-8")
        return str(path)

    return write


def solve(file, problem=PROBLEM, solver="octave", **options):
    return bc.solve(problem, solver, file=file, bound="none", **options)


@needs_octave
@pytest.mark.parametrize(
    "text",
    [
        "function X = NAME(data)\nX = ZF;\nend",
        "\ufeff% function no = f()\r\n%{\r\nabout\r\n%}\r\nfunction [p, ...\r\n w] = "
        "NAME(data) % W\r\np = 1; w = ZF;",
        "function [W, never_set] = NAME(data, ~)\nW = sparse(ZF);",
        "function out = NAME(data)\nout.W = ZF; out.plot = @sin;",
        "function varargout = NAME(varargin)\ndata = varargin{1}; varargout{1} = ZF;",
        "function W = NAME(H, sinr_db, noise_w, x)\nW = sqrt(10^(sinr_db/10)*noise_w)*pinv(H');",
        "function W = NAME(data)\nW = ZF; fclose('all'); cd('..'); clear -x W; clear functions",
        "function W = NAME(data)\npause(0.001); pause off; pause; pause on; W = ZF;",
    ],
)
def test_the_ways_to_write_a_function(write, text):
    result = solve(write(text))
    assert result.feasible, result.message
    np.testing.assert_allclose(result.point["W"], W)


@needs_octave
def test_several_variables_by_name_whatever_their_axes_of_length_one(write):
    shapes = {"F": (2, 3, 1), "theta": (3,), "p": ()}
    variables = [SimpleNamespace(name=name, shape=shape) for name, shape in shapes.items()]
    problem = SimpleNamespace(data={"A": np.arange(6).reshape(2, 3)}, variables=variables)
    file = write(
        "function [theta, iterations, p, F] = NAME(data)\n"
        "F = data.A / 2; theta = 1i * data.A(2, :)'; p = int8(4); iterations = 7;"
    )
    solution = get_solver("octave").run(problem, np.random.default_rng(0), {"file": file})
    expected = {"F": problem.data["A"][..., None] / 2, "theta": [3j, 4j, 5j], "p": 4}
    np.testing.assert_equal(solution.point, expected)
    assert {name: x.shape for name, x in solution.point.items()} == shapes
    assert (solution.point["F"].dtype, solution.iterations) == (float, 7)


@needs_octave
def test_options_arrive_printing_shows_and_draws_repeat(write, capsys):
    file = write(
        "function W = NAME(data, o)\n"
        "printf('%s %g %g %s %d %g %d\\n', o.word, o.n / 2, o.row(1, 2), o.words{2}, "
        "islogical(o.on), o.inner.x + o.evaluations, isempty(data.R));\n"
        "W = ZF * (1 + rand + abs(randn));"
    )
    options = {"word": "größe", "n": 3, "row": [1, 2], "words": ["a", "bc"], "on": True}
    options |= {"inner.x": 1, "evaluations": 10}
    first, again, other = (solve(file, seed=seed, **options) for seed in (1, 1, 2))
    assert capsys.readouterr().err == "größe 1.5 2 bc 1 11 1\n" * 3
    assert first.objective == again.objective != other.objective


@needs_octave
@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("function W = NAME(data)\n\nerror('kein Glück');", {}, r"kein Glück \(f\d+.m, line 3\)"),
        ("function W = NAME(data)\nW = data.H * data.H;", {}, "nonconformant"),
        ("function W = NAME(data)\nW = (;", {}, "parse error"),
        ("function W = NAME(data)\n", {}, "'W' undefined|not set"),
        ("function W = NAME(data)\nW = {1};", {}, "not a cell"),
        ("function s = NAME(data)\ns.V = 1;", {}, "returned no W"),
        ("function W = NAME(data)\nW = data.H';", {}, "shape"),
        ("function W = NAME(data)\nW = 1;", {"loading": 1}, "no second input"),
        ("function W = NAME(H, loading)\nW = 1;", {"loadin": 1}, "did you mean 'loading'"),
        ("function W = NAME(a, b, c)\nW = 1;", {}, "after the problem's keys"),
        ("W = 1;", {}, "not a script"),
        ("function W = NAME(data)\nW = 1;", {"program": "no-such-octave"}, "cannot find"),
        ("function W = NAME(data)\npause", {}, r"pause without a time .*\(f\d+.m, line 2\)"),
        ("function W = NAME(data)\npause(Inf)", {}, "pause without a time"),
        ("function W = NAME(data)\nkeyboard", {}, r"keyboard waits for a person.*line 2"),
        ("function W = NAME(data)\nW = input('W?');", {}, "input waits"),
        ("function W = NAME(data)\nW = yes_or_no('?');", {}, "yes_or_no waits"),
        ("function W = NAME(data)\ndbstop in fliplr; W = fliplr(1);", {}, "debugger.*fliplr"),
        ("function W = NAME(data)\ndisp('bye'); exit(3);", {}, r"exit code 3\): bye$"),
    ],
)
def test_failures_come_with_their_cause(write, text, options, message):
    result = solve(write(text), **options)
    assert result.status == "error"
    assert re.search(message, result.message), result.message


@needs_octave
@pytest.mark.parametrize("nothing", ["[]", "NaN(size(data.H))"])
def test_a_function_may_find_nothing(write, nothing):
    file = write(f"function W = NAME(data)\nW = {nothing};")
    assert solve(file).status == "no_feasible_point"


@needs_octave
def test_an_edited_helper_is_read_again(write, folder):
    file = write("function W = NAME(data)\nW = margin() * ZF;")
    for margin in (1, 20):
        (folder / "margin.m").write_text(f"function m = margin()\nm = {margin};")
        np.testing.assert_allclose(solve(file).point["W"], margin * W)


@needs_octave
def test_matlab_is_started_in_batch_mode_outside_the_time(write, tmp_path):
    program = tmp_path / "matlab"
    program.write_text('#!/bin/sh\n[ "$2" = -batch ] && exec octave-cli --quiet --eval "$3"')
    program.chmod(0o755)
    file, started = write("function W = NAME(data)\nW = ZF;"), time.perf_counter()
    result = solve(file, solver="matlab", program=str(program))
    assert result.feasible
    assert 0 < result.wall_s < (time.perf_counter() - started) / 2

    program.with_name("unlicensed").write_text("#!/bin/sh\necho License checkout failed; exit 1")
    program.with_name("unlicensed").chmod(0o755)
    result = solve(file, solver="matlab", program=str(program.with_name("unlicensed")))
    assert "as it started (exit code 1): License checkout failed" in result.message


@needs_octave
def test_in_a_study_a_hang_or_a_crash_costs_one_row(tmp_path):
    assert main(["init", str(tmp_path), "--language", "octave"]) == 0
    (tmp_path / "moody.m").write_text(
        "function [W, iterations, evaluations] = moody(data, options)\n"
        "iterations = getpid(); evaluations = options.evaluations;\n"
        "if strcmp(options.act, 'hang'), dlmwrite('pid', getpid()); pause(600); end\n"
        "if strcmp(options.act, 'crash'), kill(getpid(), 9); end\n"
        "W = my_method(data, options);"
    )
    (tmp_path / "s.toml").write_text(
        """problem = "classic"
        solvers = ["zf", "mine"]
        trials = 1
        bound = "none"
        timeout_s = 2
        budget.evaluations = 50
        solver.mine = { method = "octave", file = "moody.m" }
        sweep."mine.act" = ["hang", "crash", "work", "work again"]"""
    )
    table = bc.run(tmp_path / "s.toml", jobs=1)
    mine = table.query("solver == 'mine'").reset_index()
    assert mine["status"].tolist() == ["timeout", "error", "feasible", "feasible"]
    assert "Octave ended in moody.m (signal 9)" in mine["message"][1]
    assert mine["objective"][2] == pytest.approx(table["objective"][0])
    assert (mine["iterations"][2], mine["evaluations"][2]) == (mine["iterations"][3], 50)
    left = [int((tmp_path / "pid").read_text()), int(mine["iterations"][2])]
    deadline = time.monotonic() + 30
    while any(map(psutil.pid_exists, left)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def function(path, body="W = ZF;"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"function W = {path.stem}(data)\n{body.replace('ZF', ZF)}\nend")
    return str(path)


@needs_octave
@pytest.mark.parametrize("name", ["answer", "describe", "await", "decoded", "numbers", "request"])
def test_a_function_may_have_any_name(folder, name):
    np.testing.assert_allclose(solve(function(folder / f"{name}.m")).point["W"], W)


@needs_octave
def test_even_that_of_a_function_that_we_replace_or_call(tmp_path):
    for name in ("menu", "pause", "load", "save"):
        np.testing.assert_allclose(solve(function(tmp_path / f"{name}.m")).point["W"], W)
    assert "Rename" in solve(function(tmp_path / "beamcompare_answer.m")).message


@needs_octave
@pytest.mark.parametrize("leaver", ["mine/.octaverc", "mine/startup.m", ".octaverc"])
def test_a_start_up_file_that_leaves_the_folder(tmp_path, monkeypatch, leaver):
    monkeypatch.setenv("HOME", str(tmp_path))
    function(tmp_path / "old/method.m", "W = 9 * ZF;")
    function(tmp_path / "tools/helper.m")
    file = function(tmp_path / "mine/method.m", "W = helper(data);")
    function(tmp_path / "old/helper.m", "W = 9 * ZF;")
    (tmp_path / "mine/.octaverc").write_text(f"addpath('{tmp_path}/tools');\n")
    with (tmp_path / leaver).open("a") as script:
        script.write(f"cd('{tmp_path}/old'); nargin('method'); nargin('helper');\n")
    result = solve(file)
    assert result.feasible, result.message
    np.testing.assert_allclose(result.point["W"], W)


@needs_octave
def test_a_start_up_file_that_waits_or_defines_a_namesake(tmp_path):
    (tmp_path / ".octaverc").write_text("1;\nfunction W = method(data)\nW = 1;\nend\npause\n")
    np.testing.assert_allclose(solve(function(tmp_path / "method.m")).point["W"], W)


@needs_octave
def test_a_function_behind_links(tmp_path):
    (tmp_path / "größe").mkdir()
    (tmp_path / "größe/method.m").symlink_to(function(tmp_path / "real/method.m"))
    (tmp_path / "link").symlink_to(tmp_path / "größe")
    result = solve(str(tmp_path / "link/method.m"))
    assert result.feasible, result.message


@needs_octave
def test_output_is_whole_where_append_mode_is_not_inherited(tmp_path, capsys):
    """As on Windows."""
    program = tmp_path / "program"
    program.write_text(
        f"#!{sys.executable}\nimport fcntl, os, sys\n"
        "fcntl.fcntl(1, fcntl.F_SETFL, fcntl.fcntl(1, fcntl.F_GETFL) & ~os.O_APPEND)\n"
        "os.execvp('octave-cli', ['octave-cli', *sys.argv[1:]])"
    )
    program.chmod(0o755)
    file = function(tmp_path / "chatty.m", "disp('hello'); W = ZF;")
    assert all(solve(file, program=str(program)).feasible for _ in range(3))
    assert capsys.readouterr().err == "hello\n" * 3


def test_a_missing_program_is_found_before_anything_is_solved(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    function(tmp_path / "f.m")
    (tmp_path / "s.toml").write_text(
        'problem = "classic"\nsolvers = ["zf", "mine"]\n'
        'solver.mine = { method = "matlab+local", file = "f.m", program = "no-such-matlab" }'
    )
    solving = "solve classic --solver matlab --option file=f.m --option program=no-such-matlab"
    for command in ("bench s.toml", solving):
        assert main(command.split()) == 2
        assert "cannot find the program no-such-matlab" in capsys.readouterr().err
    assert main(["export", "s.toml", "--out", "draws.npz"]) == 0


@needs_octave
@pytest.mark.slow
def test_stored_rows_need_no_program(tmp_path):
    program = tmp_path / "program"
    program.symlink_to(shutil.which("octave-cli"))
    options = {"octave": {"file": function(tmp_path / "f.m"), "program": str(program)}}
    study = {"options": options, "trials": 1, "jobs": 1, "out": tmp_path / "out"}
    bc.compare("classic", ["octave"], **study)
    program.unlink()
    assert bc.compare("classic", ["octave", "zf"], **study)["feasible"].all()


def test_the_key_covers_the_code_that_a_function_reaches(tmp_path):
    reached = {
        "main/f.m": "function W = f(data)\n% plots\naddpath('../common'); W = a(pack.b(Box()));",
        "main/a.m": "c(); feval('far')",
        "main/private/c.m": "",
        "main/+pack/b.m": "",
        "main/@Box/Box.m": "",
        "main/@Box/plus.m": "",
        "main/.octaverc": "addpath(genpath('tools'))",
        "main/tools/deep/far.m": "shared",
        "common/shared.m": "",
    }
    for name, text in (reached | {"main/plots.m": "f(1)", "other/a.m": ""}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    before = read_function(tmp_path / "main/f.m")
    assert {file.relative_to(tmp_path).as_posix() for file in before.stamps} == set(reached)
    (tmp_path / "common/shared.m").write_text("x = 1;")
    assert read_function(before.path).digest != before.digest


@pytest.mark.parametrize(("name", "message"), [("my-method.m", "underscores"), ("f.m", "no file")])
def test_a_study_refuses_a_function_that_cannot_be_called(tmp_path, name, message):
    (tmp_path / "my-method.m").write_text("function W = f(data)")
    with pytest.raises(bc.InputError, match=message):
        bc.compare("classic", ["octave"], options={"octave": {"file": tmp_path / name}})
