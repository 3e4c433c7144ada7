"""The built site, in Chromium and without a network."""

import functools
import http.server
import re
import shutil
import threading
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pytest
from book_helpers import CHAPTERS, PAGES

from vdelib.support.resources import ROOT

pytestmark = pytest.mark.extra
browsing = pytest.importorskip("playwright.sync_api")
expect = browsing.expect
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])),
    None,
)
LEAST_CONTRAST = """() => {
  const light = (colour) => colour.match(/[\\d.]+/g).slice(0, 3).map((v) => v / 255)
    .map((v) => (v < 0.04 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4))
    .reduce((sum, v, k) => sum + v * [0.2126, 0.7152, 0.0722][k], 0.05);
  const ground = (tag) => {
    const colour = getComputedStyle(tag).backgroundColor;
    return colour.endsWith(", 0)") ? ground(tag.parentElement) : colour;
  };
  const selector = "article :is(th, td, figcaption, .caption, summary)";
  const texts = [...document.querySelectorAll(selector)];
  const ratios = texts.map(
    (tag) => light(getComputedStyle(tag).color) / light(ground(tag)));
  return Math.min(21, ...ratios.map((ratio) => Math.max(ratio, 1 / ratio)));
}"""
CUT_OFF = """(selector) => [...document.querySelectorAll(selector)]
  .filter((tag) => tag.scrollWidth > tag.clientWidth + 1)
  .map((tag) => tag.textContent.trim().slice(0, 60))"""
BROKEN_NAMES = """() => [...document.querySelectorAll("article table code .pre")]
  .filter((name) => name.getClientRects().length > 1)
  .map((name) => name.textContent)"""
# Scrolls through each long table. A label must show beside the top row of its group.
LOST_LABELS = """() => {
  const lost = [];
  for (const holder of document.querySelectorAll(".scrolls.tall")) {
    for (let scrolled = 0; scrolled < holder.scrollHeight; scrolled += 170) {
      holder.scrollTop = scrolled;
      const top = holder.querySelector("thead").getBoundingClientRect().bottom;
      for (const cell of holder.querySelectorAll("tbody th[rowspan]")) {
        const group = cell.getBoundingClientRect();
        const label = new Range();
        label.selectNodeContents(cell);
        const isTopGroup = group.top < top && group.bottom > top + 40;
        const isHidden = label.getBoundingClientRect().top < top;
        if (isTopGroup && isHidden) lost.push(cell.textContent);
      }
    }
  }
  return lost;
}"""
CUT_OFF_IN_CHARTS = """() => [...document.querySelectorAll(".dial svg text")]
  .filter((text) => {
    const box = text.getBoundingClientRect();
    const chart = text.closest("svg").getBoundingClientRect();
    return box.width && (box.left < chart.left - 1 || box.right > chart.right + 1);
  })
  .map((text) => text.textContent)"""
OPEN_ALL_FOLDS = "document.querySelectorAll('details').forEach((d) => (d.open = true))"
NEXT_FRAMES = (
    "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
)


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def home(site):
    """Serve the site, and give its address."""
    handler = functools.partial(Quiet, directory=site)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("needs Chromium")
    with browsing.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def reader(browser, site, home):
    """Open pages. A request to another host, a missing file or a JS error fails."""
    faults = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def check(response):
        if response.status >= 400:
            faults.append(response.url)

    def opened(name, width=1280, theme="light", folder=home):
        page.set_viewport_size({"width": width, "height": 850})
        page.emulate_media(color_scheme=theme)
        page.goto(folder + name)
        return page

    with browser.new_page() as page:
        # With a pattern, unlike a function, the site's own requests skip Python.
        inside = f"{re.escape(home)}|{re.escape(site.as_uri())}"
        page.route(re.compile(f"^(?!{inside})"), refuse)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("response", check)
        yield opened
    assert faults == []


def test_the_search_finds_an_item_by_its_number(reader):
    for query, place in [
        ("Table 4", "#table-4"),
        ("figure 5", "#figure-5"),
        ("F9 30-D", "#gallery"),
    ]:
        first = reader(f"search.html?q={query}").locator("#search-results li a").first
        assert first.get_attribute("href").endswith(place)
    expect(
        reader("search.html?q=Table 20").locator("#search-results li a").first
    ).to_contain_text("Table 20")


@pytest.mark.parametrize("term", ["fixed average", "speed-up", "Variance factors"])
def test_the_search_puts_the_glossary_first_and_leads_to_sections(reader, term):
    links = reader(f"search.html?q={term}").locator("#search-results li > a")
    expect(links.nth(2)).to_be_visible()
    first, *others = (link.get_attribute("href") for link in links.all()[:3])
    assert re.search(r"glossary\.html.*#term-", first)
    assert all(re.search(r"#\w", other) for other in others)


@pytest.mark.parametrize("is_on_disk", [False, True])
@pytest.mark.parametrize(
    ("query", "match"),
    [
        ("Table 9", "Table 9"),
        ("F9 30-D", "F9 30-D"),
        ("CR", "CRs?"),
        ("c_min", "c_min"),
        ("converging premature", r"converg\w*|prematur\w*"),
    ],
)
def test_a_result_and_its_page_mark_the_match(
    reader, site, home, is_on_disk, query, match
):
    folder = f"{site.as_uri()}/" if is_on_disk else home
    page = reader(f"search.html?q={query}", 360, folder=folder)
    expect(page.locator(".search-summary")).to_contain_text("finished")
    excerpts = " ".join(page.locator("#search-results .context").all_inner_texts())
    assert not re.search("System Settings|On this page|is a saved run", excerpts)
    assert page.locator("#search-results .context .highlighted").count() > 0
    assert page.evaluate(CUT_OFF, "html, #search-results li") == []

    page.locator("#search-results li > a").first.click()
    expect(page.locator(":target .highlighted:visible").first).to_be_in_viewport()
    for mark in page.locator("article .highlighted").all_text_contents():
        assert re.fullmatch(match, mark, re.I)


@pytest.mark.parametrize("query", ["(", "<img src=x>", "a**(b", "the", "qqqq"])
def test_an_odd_query_is_only_text(reader, query):
    page = reader(f"search.html?q={quote(query)}")
    expect(page.locator(".search-summary")).to_contain_text(re.compile("finished|not"))
    assert page.locator("#search-results img").count() == 0


def test_a_phone_has_contents_verdicts_and_labels(reader):
    page = reader("index.html", 390)
    page.locator(".primary-toggle").click()
    page.locator("dialog[open]").get_by_text("6. Conclusions").click()
    page.get_by_text("On this page", exact=True).click()
    page.locator(".on-this-page").get_by_text("The verdict").click()
    expect(page.locator("#the-verdict h2")).to_be_in_viewport()
    verdicts = page.locator("table.stacks td").filter(
        has_text=re.compile("supported|contradicted|undecided")
    )
    assert verdicts.count() >= 32 and all(
        box["x"] + box["width"] <= 390
        for box in (v.bounding_box() for v in verdicts.all())
    )

    table = reader("notebooks/05_results.html#table-9", 390).locator(
        "details[open] .scrolls"
    )
    for heading in ("median", "mean"):
        box = (
            table.locator("thead th:visible")
            .get_by_text(heading, exact=True)
            .bounding_box()
        )
        assert box["x"] + box["width"] <= 390
    table.evaluate("table => table.scrollTo(9999, 0)")
    label = table.locator("tbody th:visible").first.bounding_box()
    assert (
        table.evaluate("table => table.scrollLeft") > 0
        and label["x"] >= 0
        and label["width"] < 100
    )
    assert "fes" not in table.inner_text().split()


@pytest.mark.parametrize(("width", "theme"), [(1280, "dark"), (360, "light")])
def test_every_page_is_readable(reader, width, theme):
    for name in PAGES:
        page = reader(name, width, theme)
        page.evaluate(OPEN_ALL_FOLDS)
        assert page.locator("html").get_attribute("data-theme") == theme
        assert page.evaluate(LEAST_CONTRAST) >= 4.5, name
        must_fit = "html, article pre, table.prose td"
        if width > 1000:
            must_fit += ", div.math"
            if Path(name).name.startswith(("03", "05", "06")):
                must_fit += ", .scrolls"
        assert page.evaluate(CUT_OFF, must_fit) == [], name
        assert page.evaluate(BROKEN_NAMES) == [], name


@pytest.mark.parametrize("width", [768, 1920])
def test_a_long_table_keeps_its_labels_in_view(reader, pages, width):
    names = [name for name in CHAPTERS if pages[name].select(".tall th[rowspan]")]
    assert "notebooks/05_results.html" in names
    for name in names:
        page = reader(name, width)
        page.evaluate(OPEN_ALL_FOLDS)
        page.evaluate(NEXT_FRAMES)
        assert page.evaluate(LOST_LABELS) == [], name


def test_a_phone_keeps_a_groups_title_in_view(reader):
    page = reader("notebooks/05_results.html#table-9", 360)
    table = page.locator("#table-9 .scrolls")
    page.evaluate(NEXT_FRAMES)
    table.evaluate("table => table.scrollTo(0, 80)")
    head = table.locator("thead").bounding_box()
    title = table.get_by_text("F1 after 1,000 evaluations").bounding_box()
    assert title["y"] >= head["y"] + head["height"]


def test_a_click_enlarges_a_figure_and_reaches_any_problem(reader):
    page = reader("notebooks/05_convergence.html")
    assert page.locator(".gallery a.enlarge").count() == 50
    small = page.locator("figure img").first
    for link, file in [
        (small, "where_c_lives.png"),
        (page.get_by_text("F25 30-D"), "F25_30D.png"),
    ]:
        link.click()
        large = page.locator("dialog.enlarged img")
        assert large.get_attribute("src").endswith(file)
        assert large.bounding_box()["width"] > 1.2 * small.bounding_box()["width"]
        page.keyboard.press("Escape")
        expect(large).to_have_count(0)


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize(
    ("chapter", "count"), [("01_explore", 3), ("06_parameters", 1)]
)
def test_each_dial_changes_its_picture(reader, width, chapter, count):
    page = reader(f"notebooks/{chapter}.html", width)
    expect(page.locator(".dial.ready")).to_have_count(count, timeout=30_000)
    for dial in page.locator(".dial").all():
        picture = dial.locator(".charts svg").first
        before = picture.screenshot()
        for control in dial.locator("select, input").all():
            control.press("ArrowDown")
            page.wait_for_timeout(300)
            after = picture.screenshot()
            assert after != before, control.get_attribute("name")
            assert picture.locator("path").count() > 10
            before = after
            assert page.evaluate(CUT_OFF_IN_CHARTS) == []
    assert page.evaluate(CUT_OFF, "html, .readout") == []


def test_the_dial_of_the_limit_gives_and_explains_the_sweeps_A(reader):
    sweep = pd.read_csv(ROOT / "figures" / "06_parameters" / "limit_sweep.csv")
    row = sweep.set_index(["algorithm", "dim", "c_min"]).loc["vde3", 30, 1.02]
    dial = reader("notebooks/06_parameters.html", 360).locator("#dial-limit.ready")
    dial.locator("[name=algorithm]").select_option(label="VDE-3")
    dial.locator("[name=c_min]").fill("0")
    chances = [row["A against the thesis's"], row["A against a fixed average"]]
    expect(dial.locator(".readout p")).to_contain_text(chances)
    expect(dial.locator("figcaption")).to_contain_text("A is the chance that")


def test_the_film_plays(reader):
    page = reader("notebooks/01_explore.html")
    expect(page.locator(".dial.ready")).to_have_count(3, timeout=30_000)
    page.locator("[name=generation]").fill("55")
    page.get_by_role("button", name="play").click()
    expect(page.locator("[name=generation] + output")).to_have_text(
        "60", timeout=30_000
    )
    expect(page.get_by_role("button", name="play")).to_be_visible()


def test_the_browser_of_results_has_the_studys_numbers(reader):
    runs = pd.read_csv(ROOT / "data" / "errors.csv").query(
        "function == 21 and dim == 30 and fes == 300_000"
    )
    dial = reader("notebooks/01_explore.html").locator("#dial-results.ready")
    dial.locator("[name=problem]").select_option(index=20)
    dial.locator("[name=dim]").select_option(label="30")
    median = runs.query("algorithm == 'vde2'")["error"].median()
    sentence = f"VDE-2: the median run ends at an error of {median:.3g},"
    expect(dial.locator(".readout")).to_contain_text(sentence)
