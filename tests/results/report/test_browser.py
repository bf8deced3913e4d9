"""The report in a real Chromium, opened from disk as a reader would."""

import os
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from mubpipe._patient import Failure
from mubpipe._phylogeny import FilledCell
from mubpipe.results.report._build import write_report
from tests.results.drawing import MARKUP, branches, bushy, mixed, mixture, phylogeny
from tests.results.helpers import store

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
AWKWARD = [MARKUP, "../x", "a/b#c?d", "p2", "CON", "Zoë"]


#: The texts of a figure that leave it, or that lie on another.
MISPLACED = """svg => {
    const frame = svg.getBoundingClientRect();
    const boxes = [...svg.querySelectorAll("text")].map(text => {
        const {left, right, top, bottom, width, height} = text.getBoundingClientRect();
        // A line's box is higher than its letters.
        const trim = 0.15 * Math.min(width, height);
        return [text.textContent, left + trim, right - trim, top + trim, bottom - trim];
    });
    return boxes.filter(([, left, right, top, bottom], n) =>
        left < frame.left || right > frame.right || top < frame.top || bottom > frame.bottom ||
        boxes.some((b, m) => m != n && left < b[2] && b[1] < right && top < b[4] && b[3] < bottom)
    ).map(box => `${svg.ariaLabel}: ${box[0]}`);
}"""


@pytest.fixture(scope="module")
def launch():
    names = ("chromium", "chromium-browser", "google-chrome")
    if (path := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield lambda **env: playwright.chromium.launch(
            executable_path=path, args=QUIET, env=os.environ | env
        )


@pytest.fixture(scope="module")
def browser(launch):
    with launch() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails the test if a page logs an error, or asks for anything but a page on disk."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    faults = []

    def check(request):
        opened = request.is_navigation_request() and request.url.startswith("file:")
        if not (opened or request.url.startswith(("data:", "blob:"))):
            faults.append(request.url)

    page.on("request", check)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A report that was moved away from its results, as if it had been mailed."""
    folder = tmp_path_factory.mktemp("browser")
    fork = [("111", -1, "APC TTN"), ("110", 0, "KRAS"), ("101", 0, 1), ("100", 1, "A B C D RARE")]
    trees = [np.array([-1, 0, 0, 1]), np.array([-1, 0, 0, 2])]
    outcomes = [
        phylogeny([("1" * 100, -1, 3)], patient_id="P10", seconds=30.0),
        phylogeny([("1" * 9, -1, 3)], patient_id="P2", seconds=0.2, lower_bound=8),
        phylogeny(
            fork,
            patient_id="P1",
            seconds=4.0,
            edge_support=["certain", "certain", "undecided", "ambiguous"],
            optima=trees,
            optima_complete=True,
            filled=[FilledCell(1, 0, True), FilledCell(2, 2, False)],
            unknown_cells=2,
            dropped_samples={"blood": "normal"},
            dropped_mutations={"chr1:5": "failed FILTER", "chr2:7": "failed FILTER"},
        ),
        bushy(70, 6),
        mixed(4, 2, sites=2),
        mixed(14, 90, times=12),
        mixed(60, 7, sites=7),
        mixture(
            [([0.5, 1], -1, "<b>G</b>"), ([0.5, 0], 0, "APC")],
            [MARKUP, "$x$"],
            patient_id=MARKUP,
            sites=[MARKUP, "WWWWWWWWWWWW"],
            times=[MARKUP, "$y$"],
        ),
        Failure("P3", f"row 7: {MARKUP}"),
        *[
            phylogeny(
                [("11", -1, "<b>G</b>"), ("10", 0, "APC")],
                [MARKUP, "s"],
                patient_id=name,
                mutations=[MARKUP, "m"],
                dropped_mutations={f"{MARKUP}2": MARKUP},
                method=MARKUP,
            )
            for name in AWKWARD[1:]
        ],
    ]
    write_report(str(store(folder / "results", outcomes)), genes=["apc", "<b>G</b>"])
    return Path(shutil.move(folder / "results" / "report", folder / "mailed #1"))


def column(page, table="patient-table"):
    return page.locator(f"#{table} tbody tr:visible th").all_text_contents()


def sort(page, heading):
    page.locator("#patient-table").get_by_role("button", name=heading).click()
    return [name for name in column(page) if name in ("P1", "P2", "P3", "P10")]


def test_failures_and_unproved_patients_come_first_and_stand_out(page, report):
    page.goto((report / "index.html").as_uri())
    assert column(page)[:2] == ["P3", "P2"]
    shades = page.locator("#patient-table tbody tr").evaluate_all(
        "rows => rows.slice(0, 3).map(row => getComputedStyle(row).backgroundColor)"
    )
    assert len(set(shades)) == 3
    assert "1 (11.1%)" in page.locator("#search-table tr.feasible").inner_text()


def test_sorting_is_by_value_with_failures_last(page, report):
    page.goto((report / "index.html").as_uri())
    assert sort(page, "Patient") == ["P1", "P2", "P3", "P10"]
    assert sort(page, "Samples") == ["P1", "P2", "P10", "P3"]
    assert sort(page, "Samples") == ["P10", "P2", "P1", "P3"]
    assert sort(page, "Clones") == ["P10", "P2", "P1", "P3"]
    assert page.locator("[aria-sort]").all_text_contents() == ["Clones"]


def test_search(page, report):
    page.goto((report / "index.html").as_uri())
    everyone = column(page)
    for query, found in [("p1", ["P1", "P10"]), ("failed", ["P3"]), ("(.*", []), ("", everyone)]:
        page.get_by_label("Search patients").fill(query)
        assert column(page) == found


def test_search_finds_a_gene_in_a_folded_list(page, report):
    page.goto((report / "patients" / "P1.html").as_uri())
    gene = page.locator("#group-table").get_by_text("RARE")
    assert not gene.is_visible()
    page.get_by_label("Search genes or mutations").fill("rare")
    assert column(page, "group-table") == ["G3"] and gene.is_visible()


def test_each_patients_link_leads_to_its_page_and_ids_stay_text(page, report):
    page.goto((report / "index.html").as_uri())
    assert page.locator("td.error").text_content() == f"row 7: {MARKUP}"
    assert page.locator("img").count() == 0
    for name in AWKWARD:
        page.locator("#patient-table").get_by_role("link", name=name, exact=True).click()
        assert page.locator("h1").text_content() == name
        assert page.title() == f"{name} · mubpipe"
        assert MARKUP in column(page, "sample-table")
        assert "<b>G</b>" in page.locator("#tree .marked").all_text_contents()
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
        page.get_by_role("link", name="Cohort").click()


def test_every_link_stays_in_the_folder(page, report):
    for path in report.rglob("*.html"):
        page.goto(path.as_uri())
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
        assert len(ids) == len(set(ids))
        for link in map(urlparse, page.evaluate("[...document.links].map(link => link.href)")):
            target = Path(unquote(link.path))
            assert link.scheme == "file" and target.is_file() and target.is_relative_to(report)
            assert not link.fragment or link.fragment in ids
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("family", ["DejaVu Sans", "Liberation Sans"])
def test_no_text_is_cut_off_or_lies_on_another_with_only_one_font(launch, report, sweep, family):
    listing = ["fc-list", "--format", "%{file}\n", family]
    files = subprocess.check_output(listing, text=True) if shutil.which("fc-list") else ""
    if not files:
        pytest.skip(f"{family} is not installed")
    (fonts := sweep / "fonts").mkdir()
    for number, file in enumerate(files.splitlines()):
        shutil.copy(file, fonts / f"{number}.ttf")
    config = sweep / "fonts.conf"
    config.write_text(f"<fontconfig><dir>{fonts}</dir><cachedir>{fonts}</cachedir></fontconfig>")
    with launch(FONTCONFIG_FILE=str(config)) as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        for path in [Path(write_report(str(sweep))), *report.rglob("*.html")]:
            page.goto(path.as_uri())
            page.evaluate("document.querySelectorAll('main > details').forEach(d => d.open = true)")
            assert page.locator("svg").evaluate_all(f"all => all.flatMap({MISPLACED})") == [], path
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        tools = page.context.new_cdp_session(page)
        tools.send("DOM.enable"), tools.send("CSS.enable")
        root = tools.send("DOM.getDocument")["root"]["nodeId"]
        text = tools.send("DOM.querySelector", {"nodeId": root, "selector": "svg text"})
        used = tools.send("CSS.getPlatformFontsForNode", text)["fonts"]
        assert [font["familyName"] for font in used] == [family]


def test_a_clone_links_to_its_group_even_past_the_row_limit(page, report):
    page.goto((report / "patients" / "P.html").as_uri())
    hidden = page.locator("#group-table tbody tr").last.get_attribute("id")
    assert not page.locator(f"#{hidden}").is_visible()
    page.locator(f"#sample-table a[href='#{hidden}']").first.evaluate("link => link.click()")
    page.locator(f"#{hidden}").wait_for(state="visible")
    assert len(column(page, "group-table")) == 70


def test_a_patients_page_says_what_is_certain_dropped_and_filled(page, report):
    page.goto((report / "patients" / "P1.html").as_uri())
    words = " ".join(page.locator("main").inner_text().split())
    for sentence in (
        "it does not mean that the tree is the tumour’s true history",  # noqa: RUF001
        "Edges in every optimal tree: 2 of 4.",
        "There are exactly 2 equally good trees.",
        "G3 5 G1 G1 in 1, G2 in 1",
        "S0 9 2 G3 G2",
        "1 sample normal blood",
        "2 mutations failed FILTER chr1:5 chr2:7",
        "Filled as present: 1. Filled as absent: 1.",
    ):
        assert sentence in words


def test_a_figure_is_saved_as_svg(page, report):
    page.goto((report / "patients" / "P1.html").as_uri())
    with page.expect_download() as download:
        page.locator("#tree").get_by_role("button", name="Save as SVG").click()
    assert download.value.suggested_filename == "P1-tree.svg"
    assert sorted(branches(download.value.path().read_text("utf-8"))) == [0, 1, 2, 3]


def test_a_sweep_links_to_each_threshold_and_back(page, sweep):
    page.goto(Path(write_report(str(sweep))).as_uri())
    rows = page.locator("#sweep-table tbody tr").all_inner_texts()
    assert [" ".join(row.split()) for row in rows] == ["A 3 2 1", "B failed not proved 3 0"]
    page.get_by_role("link", name="2", exact=True).click()
    assert "at least 0.1." in page.locator(".lead").inner_text()
    page.get_by_role("link", name="Cohort").click()
    page.get_by_role("link", name="All thresholds").click()
    assert page.locator("#sweep svg").is_visible()
