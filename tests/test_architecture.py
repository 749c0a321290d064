"""The import rules, and that no solver or compiler knows a problem by name."""

import ast
import re
import tomllib
from pathlib import Path

import pytest

import beamcompare
from beamcompare.catalogue.registry import _built_in

ROOT = Path(__file__).resolve().parents[1]
PLUGGED = ("problems", "solvers", "reports")
GENERAL = ("ao", "cma_es", "de", "fa", "fa_paper", "local", "pso", "random", "sca")


def imports(folder, pattern="*.py", ours=False):
    """The first name after `beamcompare.` in every import of the folder's modules."""
    for file in (ROOT / folder).rglob(pattern):
        package = [*file.relative_to(ROOT).parts[:-1]]
        package = package if package[0] == "beamcompare" else ["beamcompare", *package]
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                paths = [alias.name.split(".") for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else []
                base = base + (node.module.split(".") if node.module else [])
                paths = [[*base, alias.name] for alias in node.names]
            else:
                continue
            paths = [path for path in paths if path[0] == "beamcompare" or not ours]
            yield from (path[path[0] == "beamcompare"] for path in paths if path != ["beamcompare"])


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
