"""The import rules, and that no solver or compiler knows a problem by name."""

import ast
import re
import tomllib
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import beamcompare
from beamcompare.catalogue.registry import _built_in

ROOT = Path(__file__).resolve().parents[1]
PLUGGED = ("problems", "solvers", "reports")
GENERAL = ("ao", "cma_es", "de", "fa", "fa_paper", "local", "pso", "random", "sca")


# Python looks for `a + b`, `a <= b`, `repr(a)` and `np.sum(a)` on the class Expression. They make
# atoms and constraints, which are built on that class, as are the variables that each one lists.
# Patching the methods in from elsewhere would only hide this cycle, so it alone is allowed.
EXPRESSION = "beamcompare.spec.expression"
BUILT_ON_EXPRESSION = {
    f"beamcompare.spec.{name}"
    for name in (
        *("constraints", "functions", "numpy_calls", "operators"),
        *("printing", "quotients", "variables"),
    )
}

# The graph cannot see a module that is loaded by name, so only these may do that.
LOADS_BY_NAME = {
    "beamcompare": "the public names",
    "beamcompare.catalogue.registry": "problems and solvers",
    "beamcompare.cli": "the command that was typed",
    "beamcompare.compilers.convex.backends": "the backend that was chosen",
    "beamcompare.cli.bench": "reports, as a plug-in",
    "beamcompare.harness.store.results": "reports, as a plug-in",
    "beamcompare.reporting": "reports, as a plug-in",
    EXPRESSION: "through `_late`, whose calls the graph does hold",
}


def installed_path(file):
    """The parts of a file's dotted name, once installed."""
    parts = [*file.relative_to(ROOT).with_suffix("").parts]
    return parts if parts[0] == "beamcompare" else ["beamcompare", *parts]


MODULES = {
    ".".join(installed_path(file)).removesuffix(".__init__"): file
    for top in ("beamcompare", *PLUGGED)
    for file in (ROOT / top).rglob("*.py")
}


@cache
def syntax_nodes(file):
    return list(ast.walk(ast.parse(file.read_text())))


def imported_paths(file):
    """The parts of each dotted name that a file imports, in functions and for typing too."""
    package = installed_path(file)[:-1]
    for node in syntax_nodes(file):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base = base + (node.module.split(".") if node.module else [])
            yield from ([*base, alias.name] for alias in node.names)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "_late":
            yield [*package, ast.literal_eval(node.args[0])]


def imports(folder, pattern="*.py", ours=False):
    """The first name after `beamcompare.` in every import of the folder's modules."""
    for file in (ROOT / folder).rglob(pattern):
        paths = [path for path in imported_paths(file) if path[0] == "beamcompare" or not ours]
        yield from (path[path[0] == "beamcompare"] for path in paths if path != ["beamcompare"])


def module_of(path):
    """The module that an import reaches. A public name leads to the one that defines it."""
    if len(path) == 2 and path[1] in beamcompare._HOMES:
        return f"beamcompare.{beamcompare._HOMES[path[1]]}"
    return ".".join(path) if ".".join(path) in MODULES else module_of(path[:-1])


def import_graph():
    """For each module of the product, those that it imports."""
    graph = {
        name: {module_of(path) for path in imported_paths(file) if path[0] == "beamcompare"}
        for name, file in MODULES.items()
    }
    return graph | {"beamcompare": set()}  # it loads the public names lazily


def cycle_in(graph):
    """Some cycle, in which each module imports the next, or None."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        _, cycle = error.args
        return " -> ".join(reversed(cycle))
    return None


def test_no_imports_form_a_cycle():
    graph = import_graph()
    graph[EXPRESSION] -= BUILT_ON_EXPRESSION
    assert not (cycle := cycle_in(graph)), cycle


@pytest.mark.parametrize("allowed", sorted(BUILT_ON_EXPRESSION))
def test_each_allowed_import_exists_and_is_found_to_close_a_cycle(allowed):
    graph = import_graph()
    graph[EXPRESSION] -= BUILT_ON_EXPRESSION - {allowed}
    assert f"{EXPRESSION} -> {allowed}" in cycle_in(graph)


def test_no_import_is_hidden_by_loading_it_by_name():
    loading = {
        name
        for name, file in MODULES.items()
        for node in syntax_nodes(file)
        if getattr(node, "id", getattr(node, "attr", None)) in ("import_module", "__import__")
    }
    assert loading == set(LOADS_BY_NAME)


@pytest.mark.parametrize(
    ("layer", "above"),
    [
        ("spec", {"structure", "compilers", "verifier", "bounds"}),
        ("structure", {"compilers", "verifier", "bounds"}),
    ],
)
def test_a_layer_imports_none_that_builds_on_it(layer, above):
    def folder(module):
        return module.removeprefix("beamcompare.").partition(".")[0]

    graph = import_graph()
    edges = [(name, other) for name in graph if folder(name) == layer for other in graph[name]]
    assert edges
    assert not [(name, other) for name, other in edges if folder(other) in above]


@pytest.mark.parametrize("folder", ["beamcompare", *PLUGGED])
def test_the_four_folders_meet_only_in_the_registry(folder):
    found = set(imports(folder))
    assert found & {"spec", "errors", "Problem"}
    assert not found & (set(PLUGGED) - {folder})


def test_problems_use_the_public_api_alone():
    assert set(imports("problems", ours=True)) <= {*beamcompare.__all__, "options", "problems"}


@pytest.mark.parametrize("name", [*GENERAL, "search", "convex_steps", "settings", "candidates"])
def test_a_general_solver_uses_the_public_api_alone(name):
    found = set(imports("solvers", f"{name}.py", ours=True))
    assert found and found <= {*beamcompare.__all__, "options", "solvers"}


def test_the_two_compilers_share_only_scaling():
    for own, other in (("convex", "penalty"), ("penalty", "convex"), ("scaling", "convex|penalty")):
        for file in (ROOT / "beamcompare" / "compilers" / own).rglob("*.py"):
            assert not re.findall(rf"from \.+({other})\b", file.read_text()), file


def test_the_verifier_shares_no_code_with_the_compilers():
    assert not set(imports("beamcompare/verifier")) & {"compilers", "bounds", "cvxpy", "numba"}


@pytest.mark.parametrize("folder", ["solvers", "beamcompare/compilers", "beamcompare/bounds"])
def test_no_problem_is_named(folder):
    names = "|".join(_built_in("problem"))
    for file in (ROOT / folder).rglob("*.py"):
        assert not re.findall(rf"\b({names})\b|problem\.name", file.read_text(), re.I), file


def test_every_public_name_loads():
    assert all(getattr(beamcompare, name).__doc__ for name in beamcompare.__all__)


def test_every_package_is_installed_inside_beamcompare():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    files = [
        file for top in ("beamcompare", *PLUGGED) for file in (ROOT / top).rglob("__init__.py")
    ]
    dotted = [".".join(file.relative_to(ROOT).parts[:-1]) for file in files]
    assert set(listed) == {n if n.startswith("beamcompare") else f"beamcompare.{n}" for n in dotted}
