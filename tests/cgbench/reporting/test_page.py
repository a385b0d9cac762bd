"""The HTML report, as a file and in a real browser."""

import os
import re
import shutil

import pytest

from cgbench.cli._reading import open_report
from cgbench.reporting.report import save_page

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def paper_page(paper_rows, sweep_rows, saved, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    saved(sweep_rows, folder / "sensitivity.parquet")
    return save_page(open_report([saved(paper_rows(), folder / "table1.parquet")]), folder / "page")


@pytest.fixture(scope="module")
def hostile_page(hostile_rows, row, saved, tmp_path_factory):
    """With enough problems for the long parts to be folded."""
    folder = tmp_path_factory.mktemp("hostile")
    more = [row(f"P{i}", hostile_rows[j]["solver"], 5 + i + j) for i in range(50) for j in (0, 1)]
    return save_page(open_report([saved(hostile_rows + more, folder / "<b>.parquet")]), folder)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not both on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = [*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root with its sandbox
    for flag in flags:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


def visit(browser, page, width=1366):
    size = {"width": width, "height": 768, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(page.as_uri())


def test_the_page_is_one_modest_file_with_the_verdict_first(paper_page):
    html = paper_page.read_text(encoding="utf-8")
    assert list(paper_page.parent.iterdir()) == [paper_page]
    assert len(html) < 3e6
    assert all(re.match("data:|#", link) for link in re.findall(r'(?:src|href)="([^"]*)', html))
    titles = re.findall("<h2>(.*?)</h2>", html)
    assert titles[:2] == ["Verdict", "Table 1"]
    assert {"Rounding", "Figures 2-4", "CPU", "Sensitivity", "Profiles"} <= set(titles)
    assert "From sensitivity.parquet, made on 2025-01-01" in html
    assert html.count("Ratios are geometric means") == 1


def test_a_missing_or_broken_sensitivity_file_is_explained(paper_rows, row, saved, tmp_path):
    results = saved(paper_rows()[:8], tmp_path / "table1.parquet")

    def sensitivity():
        [section] = (s for s in open_report([results]).sections if s.title == "Sensitivity")
        return section.parts()[0]

    assert "study sensitivity" in sensitivity()
    beside = saved([row("A", "x", 1)], tmp_path / "sensitivity.parquet")
    assert "no runs of the paper's own settings" in sensitivity()
    beside.write_bytes(b"PAR1")
    assert "missing: sensitivity.parquet is truncated" in sensitivity()


def test_names_are_escaped(hostile_page):
    html = hostile_page.read_text(encoding="utf-8")
    assert html.count("<script") == 1
    assert "<img src=x" not in html
    assert "<b>" not in html


@pytest.mark.parametrize("width", [1366, 360])
@pytest.mark.parametrize("page", ["paper_page", "hostile_page"])
def test_the_page_loads_cleanly_and_never_scrolls_sideways(browser, request, page, width):
    visit(browser, request.getfixturevalue(page), width)
    state = browser.execute_script("""
        for (const part of document.querySelectorAll("details")) part.open = true;
        const root = document.documentElement;
        return {
            overflow: root.scrollWidth - root.clientWidth,
            broken: [...document.images].filter(i => !i.naturalWidth || !i.alt).length,
            fetched: performance.getEntriesByType("resource").length,
            dangling: [...document.links].filter(a => !document.querySelector(a.hash)).length,
        }""")
    assert state == {"overflow": 0, "broken": 0, "fetched": 0, "dangling": 0}
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("width", [1366, 360])
def test_the_verdict_is_on_the_first_screen(browser, paper_page, width):
    visit(browser, paper_page, width)
    assert "counts reproduce" in browser.find_element("tag name", "h1").text
    chart = browser.find_element("css selector", "#verdict img").rect
    assert chart["y"] + chart["height"] < 768


def test_table_1_sorts_by_mouse_and_keyboard(browser, paper_page):
    visit(browser, paper_page)
    table = browser.find_element("css selector", "table[aria-label$='Table 1']")
    name, _, evaluations = table.find_elements("css selector", "thead button")[:3]

    def column(index):
        script = "return [...arguments[0].rows].slice(2).map(r => r.cells[arguments[1]].innerText)"
        return browser.execute_script(script, table, index)

    evaluations.click()
    counts = [int(text.lstrip("=").replace(",", "")) for text in column(2)[:-2]]
    assert counts == sorted(counts)
    assert column(0)[0] == "DQDRTIC"
    evaluations.send_keys("\n")
    assert column(0)[0] == "GENROSE"
    assert column(0)[-2:] == ["Total", "Without CHAINWOO"]
    assert evaluations.find_element("xpath", "..").get_attribute("aria-sort") == "descending"
    name.click()
    assert column(0)[0] == "BROWNAL"


def test_a_hostile_name_is_shown_as_typed(browser, hostile_page, hostile_rows):
    visit(browser, hostile_page)
    assert hostile_rows[0]["solver"] in browser.find_element("tag name", "main").text
