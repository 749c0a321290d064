"""The examples in the README and the docs run, page by page, in a fresh folder.

Python blocks, study blocks and shell blocks after `<!-- run -->` run in order. A block after
`<!-- file: NAME -->` is written to that file, and one after `<!-- not run -->` is left out.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)```", re.S)
RUNNER = """
import json, pathlib, shlex, sys
import beamcompare
from beamcompare.cli import main

names = {"__name__": "__main__"}
for kind, target, text in json.load(sys.stdin):
    if kind == "file":
        pathlib.Path(target).write_text(text)
    elif kind == "python":
        exec(text, names)
    elif kind == "toml":
        pathlib.Path("example.toml").write_text(text)
        table = beamcompare.run("example.toml", jobs=1)
        assert table["feasible"].any() and not (table["status"] == "error").any(), text
    else:
        for line in text.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "beamcompare" and main(arguments) == 0, line
"""


def steps(page):
    for mark, language, text in BLOCK.findall(page.read_text()):
        if mark.startswith("file: "):
            yield "file", mark.removeprefix("file: "), text
        elif mark == "run" or (language in ("python", "toml") and mark != "not run"):
            yield language, "", text


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path):
    command, script = [sys.executable, "-c", RUNNER], json.dumps([*steps(page)])
    done = subprocess.run(command, input=script, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*]\(docs/(.*)\)", PAGES[0].read_text(), re.M)
    assert sorted(listed) == [page.name for page in PAGES[1:]]
