import json

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.catalogue import registry
from beamcompare.cli import main

PLUGIN = """
import beamcompare as bc

@bc.problem("nearest")
def nearest(size=2):
    print("declaring")
    x = bc.Variable("x", size)
    return bc.Problem(bc.minimize(bc.norm(x - 1)), budget=bc.power(x) <= 1)
"""


def test_it_prints_what_python_does(capsys):
    assert main(["explain", "classic", "--set", "users=3"]) == 0
    assert capsys.readouterr().out == f"{bc.explain(bc.load_problem('classic', users=3))}\n"


def test_channels_from_a_file(tmp_path, capsys):
    np.savez(tmp_path / "h.npz", H=bc.rayleigh(np.random.default_rng(0), 7, 2))
    data = ["--data", str(tmp_path / "h.npz"), "--axes", "antenna,user"]
    assert main(["explain", "sum-rate", "--json", *data]) == 0
    assert "7 transmit antennas" in json.loads(capsys.readouterr().out)["structure"]["receptions"]


def test_a_plugin_s_problem(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(registry, "_families", dict(registry._families))
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    assert main(["explain", "nearest", "--plugin", str(plugin), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["structure"]["convex"] == "as it stands"


@pytest.mark.parametrize("words", [["clasic"], ["classic", "--set", "user=2"]])
def test_bad_input(words, capsys):
    assert main(["explain", *words]) == 2
    assert "did you mean" in capsys.readouterr().err
