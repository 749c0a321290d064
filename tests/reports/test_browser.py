"""The report in headless Chromium, found on PATH or named by BEAMCOMPARE_CHROMIUM."""

import base64
import csv
import os
import re
import shutil
from xml.etree import ElementTree

import pytest
from beamcompare.reports import markup, write_report

pytestmark = pytest.mark.slow

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    found = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    program = os.environ.get("BEAMCOMPARE_CHROMIUM") or next(filter(None, found), None)
    if program is None:
        pytest.skip("no Chromium on PATH; install it, or set BEAMCOMPARE_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def page(browser, full_report):
    """The open report. Any console message, script error or outside request fails the test."""
    page, complaints, requests = browser.new_page(), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(full_report.as_uri())
    yield page
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [
        full_report.as_uri()
    ]


def standings(page):
    return page.locator(".table", has_text="Standings in")


def solvers(page):
    return standings(page).locator("tbody tr:visible td:first-child").all_inner_texts()


def test_opens_with_the_verdict_and_shows_names_as_text(page, awkward):
    assert page.locator("main h3").first.inner_text() == "<b>x</b> wins"
    assert solvers(page) == awkward
    assert page.locator("b:text-is('x'), u, s, pre i").count() == 0
    assert page.locator(".command").inner_text() == "beamcompare bench a&b"
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [336] * 9


def test_sorting_is_numeric_and_keeps_missing_values_last(page, awkward):
    standings(page).get_by_role("button", name="Time (s)").click()
    assert solvers(page) == [awkward[i] for i in (3, 2, 0, 1)]  # 0.03, 0.5, 2, 10
    for order in [(1, 2, 3, 0), (3, 2, 1, 0)]:  # 4, 8 and 12 dB; the leader has none
        standings(page).get_by_role("button", name="95% interval").click()
        assert solvers(page) == [awkward[i] for i in order]


def test_filtering(page, awkward):
    standings(page).get_by_role("searchbox").fill("behind B&C")
    assert solvers(page) == ["a_b&c$"]
    standings(page).get_by_role("searchbox").fill("")
    assert solvers(page) == awkward


def test_downloads(page):
    def fetch(block, kind, name):
        with page.expect_download() as event:
            block.get_by_role("button", name=kind).click()
        assert event.value.suggested_filename == name
        return event.value.path().read_bytes()

    figure = page.locator("figure").first
    assert fetch(figure, "PDF", "study-gaps.pdf").startswith(b"%PDF")
    assert ElementTree.fromstring(fetch(figure, "SVG", "study-gaps.svg")).get("width") == "252pt"
    rows = list(
        csv.DictReader(fetch(figure, "CSV", "study-gaps.csv").decode("utf-8-sig").splitlines())
    )
    assert "solver" in rows[0]
    assert float(rows[1]["median_db"]) - float(rows[0]["median_db"]) == pytest.approx(4)
    assert rb"\begin{tabular}" in fetch(standings(page), "LaTeX", "study-standings.tex")


def test_figures_past_the_size_budget_are_unpacked(browser, make, tmp_path, monkeypatch):
    monkeypatch.setattr(markup, "PLAIN_SVG_BYTES", 0)
    write_report(make({"a": 2.0}, bound=1.0), tmp_path / "report.html")
    assert "svg+xml;base64" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    with browser.new_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        expect = pytest.importorskip("playwright.sync_api").expect
        expect(page.locator("img").first).to_have_js_property("naturalWidth", 336)


LONG = [
    "Proposed firefly algorithm with adaptive randomisation and a small population",
    "WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW",
    "semidefinite_relaxation_with_gaussian_randomisation_1000_samples",
    "de",
]
# Each text that leaves its figure, or runs into another or into a line. Boxes are trimmed to the
# letters, since fonts differ in the space that they keep above and below.
FAULTS = """() => {
  const frame = document.querySelector("svg").getBoundingClientRect(), faults = [];
  const boxes = [...document.querySelectorAll("text")].map((text) => {
    let { left, right, top, bottom, width, height } = text.getBoundingClientRect();
    const turned = /rotate\\(-90/.test(text.getAttribute("transform"));
    const [x, y] = turned ? [0.15 * width, 0] : [0, 0.15 * height];
    [left, right, top, bottom] = [left + x, right - x, top + y, bottom - y];
    return { left, right, top, bottom, name: text.textContent };
  });
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const marks = [...document.querySelectorAll("use, path[style*='stroke:']")]
    .filter((mark) => !mark.closest("defs, [clip-path]"))
    .map((mark) => mark.getBoundingClientRect());
  boxes.forEach((a, i) => {
    if (marks.some((mark) => meet(a, mark))) faults.push([a.name, "a tick or a legend's line"]);
    if (a.left < frame.left || a.right > frame.right) faults.push([a.name]);
    if (a.top < frame.top || a.bottom > frame.bottom) faults.push([a.name]);
    for (const b of boxes.slice(0, i)) if (meet(a, b)) faults.push([a.name, b.name]);
  });
  return boxes.length ? faults : ["no text"];
}"""


@pytest.fixture(scope="module")
def crowded(make, tmp_path_factory):
    """Long names everywhere, tiny objectives, six panels, and words on an axis."""

    def answer(place):
        return lambda trial, size, model: {
            "objective": 1.2345e-9 * (1 + 1e-3 * (place * (1 + trial % 2 * 9) + size / 1e4)),
            "feasible": (place, trial) != (1, 0),
            "violations": {f"a constraint with a long name, number {i}": [1.0] for i in (1, 2)},
            "wall_s": 10.0 ** -(place + 3),
            "evaluations": 10 ** (2 * place),
            "rank": 1,
        }

    models = [f"correlated Rayleigh fading {i}" for i in range(5)]
    results = make(
        {name: answer(place) for place, name in enumerate(LONG)},
        sweep={"reflecting_elements_per_surface": list(range(10250, 17000, 1125)), "model": models},
        unit="bit/J/Hz",
        bound=1e-9,
        trials=2,
        objective_name="Smallest energy efficiency among all the users of the cell",
        budget={"evaluations": 10**4},
        figure={"cdf": {"size": [2, 1.5]}},
    )
    path = tmp_path_factory.mktemp("crowded") / "report.html"
    write_report(results, path)
    return path


@pytest.mark.parametrize("report", ["full_report", "crowded"])
def test_no_text_in_a_figure_is_clipped_or_overlaps(browser, request, report):
    """In a font far wider than Times, as a reader without that one may get."""
    html = request.getfixturevalue(report).read_text(encoding="utf-8")
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', html)
    assert len(images) >= 8
    with browser.new_page() as page:
        for number, image in enumerate(images, 1):
            svg = base64.b64decode(image).decode()
            page.set_content(f"<style>text {{ font-family: monospace }}</style>{svg}")
            assert (number, page.evaluate(FAULTS)) == (number, [])


def test_long_names_are_wrapped_and_not_cut(crowded):
    image = re.search(r'src="data:image/svg\+xml;base64,([^"]+)"', crowded.read_text("utf-8"))
    text = "".join(ElementTree.fromstring(base64.b64decode(image[1])).itertext()).replace(" ", "")
    assert all(name.replace(" ", "") in text for name in LONG)


@pytest.mark.parametrize("width", [360, 800, 1280])
def test_the_page_keeps_words_whole_and_captions_under_their_figures(browser, crowded, width):
    with browser.new_page(viewport={"width": width, "height": 800}) as page:
        page.goto(crowded.as_uri())
        lines = page.locator(".card dt").evaluate_all(
            """terms => terms.map((term) => {
              const range = document.createRange();
              range.selectNodeContents(term);
              return [term.textContent, range.getClientRects().length];
            })"""
        )
        assert {"Undecided", "Budget"} <= dict(lines).keys()
        assert set(dict(lines).values()) == {1}
        for figure in page.locator("figure").all():
            image, caption = (figure.locator(tag).bounding_box() for tag in ("img", "figcaption"))
            assert (caption["x"], caption["width"]) == (image["x"], image["width"])
            assert 0 <= caption["y"] - image["y"] - image["height"] < 20
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.evaluate("document.querySelectorAll('details').forEach(block => block.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
