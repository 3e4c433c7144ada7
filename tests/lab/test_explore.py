"""`./run lab` and `01_explore` in real JupyterLab, driven through Chromium."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest
from lab_helpers import run, save

from vdelib.lab.notebooks import copy_out
from vdelib.support.resources import NOTEBOOKS, ROOT

browsing = pytest.importorskip("playwright.sync_api")
expect = browsing.expect

BROWSER = (
    shutil.which("chromium")
    or shutil.which("chromium-browser")
    or shutil.which("google-chrome")
)
pytestmark = [
    pytest.mark.extra,
    pytest.mark.skipif(not BROWSER, reason="needs Chromium"),
]
PATIENCE = 180_000  # milliseconds: the first cell may have to compile
IDLE = "Python 3 (ipykernel) | Idle"
START = Path("notebooks", "00_start_here.ipynb")
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    f"--config={ROOT / 'scripts' / 'lab_config.py'}",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
JUPYTERS_FOLDERS = [
    "JUPYTER_RUNTIME_DIR",
    "JUPYTER_CONFIG_DIR",
    "JUPYTER_DATA_DIR",
    "JUPYTERLAB_WORKSPACES_DIR",
]


def environment():
    """Return this process's environment, with Jupyter's files in the working folder."""
    folders = dict.fromkeys(JUPYTERS_FOLDERS, os.path.abspath("jupyter"))
    folders["JUPYTERLAB_SETTINGS_DIR"] = os.path.abspath("settings")
    return os.environ | folders


@pytest.fixture
def address(tmp_path):
    """Start JupyterLab on copies of the notebooks; give a function for its URLs."""
    list(copy_out(tmp_path))
    start = (NOTEBOOKS / START.name).read_text("utf-8")
    save({START: start.replace('"version": "3.', '"version": "2.')})  # another Python's
    settings = "settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    save({settings: '{"windowingMode": "none"}'})
    command = [sys.executable, "-m", "jupyterlab", *OPTIONS]
    server = psutil.Popen(command, env=environment(), stderr=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 120
        while not list(tmp_path.glob("jupyter/jpserver-*-open.html")):
            assert server.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.2)
        (description,) = tmp_path.glob("jupyter/jpserver-*.json")
        running = json.loads(description.read_text("utf-8"))
        yield lambda path: f"{running['url']}{path}?token={running['token']}"
    finally:
        for process in [*server.children(recursive=True), server]:
            process.kill()
        server.wait()


@pytest.fixture
def page():
    with browsing.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.set_viewport_size({"width": 1400, "height": 1000})
        page.set_default_timeout(60_000)
        yield page


def press_save(page, name):
    def is_saving(response):
        return response.request.method == "PUT" and name in response.url

    with page.expect_response(is_saving):
        page.keyboard.press("Control+s")


def run_all_cells(page):
    page.get_by_text(IDLE).wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    failure = page.locator(".jp-OutputArea").get_by_text(
        re.compile(r"Traceback|Error: ")
    )
    end = page.get_by_text("Computed with Python").or_(failure)
    end.first.wait_for(timeout=PATIENCE)
    assert failure.count() == 0


def assert_changes(picture, action, *arguments, **options):
    before = picture.screenshot()
    source = picture.get_attribute("src")
    action(*arguments, **options)
    expect(picture).not_to_have_attribute("src", source, timeout=PATIENCE)
    picture.evaluate("image => image.decode().catch(() => {})")
    assert picture.screenshot() != before


def nudge(slider):
    slider.locator(".noUi-handle").press("ArrowRight")


def turn_each_dial(page):
    film, curves, chart = (page.locator("img.widget-image").nth(k) for k in range(3))
    F, generation, alpha = (page.locator(".widget-slider").nth(k) for k in (0, 3, 4))

    assert_changes(film, nudge, F)
    expect(F).to_contain_text("0.55")
    assert_changes(film, page.get_by_role("button", name="step", exact=True).click)
    expect(generation).to_contain_text("9")
    algorithm = page.get_by_label("algorithm", exact=True).first
    assert_changes(film, algorithm.select_option, "VDE-1")
    page.locator(".widget-play button").first.click()
    expect(generation).to_contain_text("60", timeout=PATIENCE)

    function = page.get_by_label("function", exact=True).nth(1)
    assert_changes(curves, function.select_option, index=0)
    page.get_by_text("F1 in 10-D: 25 runs").wait_for()
    assert not Path("store").exists()  # all of that was shipped

    assert_changes(chart, nudge, alpha)


def choose_another_run(page):
    panel = page.locator(".story")
    errors, story = panel.locator("img.widget-image").all()
    caption = page.get_by_text("The ringed run").last
    expect(caption).to_have_count(1)
    expect(caption).to_be_hidden()  # it would not follow the dials

    choices = {"function": "F10", "dimension": "30", "algorithm": "VDE-3", "run": "2"}
    for name, start in choices.items():
        dial = panel.get_by_label(name, exact=True)
        options = dial.locator("option").all_text_contents()
        options = [option.replace("\xa0", " ") for option in options]
        index = [option.startswith(start) for option in options].index(True)
        errors_before = errors.get_attribute("src")
        assert_changes(story, dial.select_option, index=index)
        assert errors.get_attribute("src") != errors_before
    assert "out of date" not in panel.inner_text()


def save_with_dead_widgets(text, name):
    """Save a notebook as a JupyterLab without our settings does, and trust it."""
    notebook = nbformat.reads(text, 4)
    widget = {"model_id": "gone", "version_major": 2}
    view = {"application/vnd.jupyter.widget-view+json": widget}
    for cell in notebook.cells:
        if "A still picture" in str(cell.get("outputs")):
            cell.outputs.insert(0, nbformat.v4.new_output("display_data", view))
    nbformat.write(notebook, name)
    run(sys.executable, "-m", "jupyter", "trust", name, env=environment())


def test_the_lab_opens_on_00_and_saving_changes_nothing(address, page):
    before = START.read_bytes()
    written = START.stat().st_mtime_ns
    page.goto(address(""))
    page.get_by_text(IDLE).wait_for()
    press_save(page, START.name)
    assert START.stat().st_mtime_ns != written
    assert START.read_bytes() == before


def test_the_dials_change_the_pictures_and_leave_stills(address, page):
    page.goto(address("lab/tree/01_explore.ipynb") + "&reset")
    run_all_cells(page)
    turn_each_dial(page)
    choose_another_run(page)
    stills = page.locator(".jp-OutputArea:has(.still) .jp-RenderedImage img")
    assert [still.is_visible() for still in stills.all()] == [False] * 5

    press_save(page, "01_explore")
    saved = Path("01_explore.ipynb").read_text("utf-8")
    assert "jupyter.widget" not in saved
    assert saved.count("A still picture") >= 5

    # Opened without its kernel, it shows the pictures and no error.
    save_with_dead_widgets(saved, "next_day.ipynb")
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(address("lab/tree/next_day.ipynb") + "&reset")
    errors = page.get_by_text("model not found")
    expect(errors).to_have_count(4, timeout=60_000)
    assert [still.is_visible() for still in stills.all()] == [True] * 5
    assert not any(error.is_visible() for error in errors.all())
