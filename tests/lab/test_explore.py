"""`./run lab` and `01_explore` in real JupyterLab, driven through Chromium."""

import json
import os
import shutil
import subprocess
import sys
import time

import nbformat
import psutil
import pytest

from vdelib.lab.notebooks import copy_out
from vdelib.support.resources import NOTEBOOKS, ROOT

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])),
    None,
)
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium")
PATIENCE = 180_000  # milliseconds: the first cell may have to compile


@pytest.fixture
def address(tmp_path):
    list(copy_out(tmp_path))
    (tmp_path / "notebooks").mkdir()
    first = (NOTEBOOKS / "00_start_here.ipynb").read_text("utf-8")
    (tmp_path / "notebooks" / "00_start_here.ipynb").write_text(
        first.replace('"version": "3.', '"version": "2.'), "utf-8"
    )
    settings = tmp_path / "settings" / "@jupyterlab" / "notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    folders = (
        "JUPYTER_RUNTIME_DIR",
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
    )
    environment = os.environ | dict.fromkeys(folders, str(tmp_path / "jupyter"))
    environment["JUPYTERLAB_SETTINGS_DIR"] = str(tmp_path / "settings")
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
    ]
    command.append(f"--config={ROOT / 'scripts' / 'lab_config.py'}")
    offline = [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    server = psutil.Popen(
        [*command, *offline], cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL
    )
    try:
        deadline = time.monotonic() + 120
        while not list(tmp_path.glob("jupyter/jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline
            time.sleep(0.2)
        found = json.loads(
            next(tmp_path.glob("jupyter/jpserver-*.json")).read_text("utf-8")
        )
        yield lambda path: f"{found['url']}{path}?token={found['token']}"
    finally:
        for process in [*server.children(recursive=True), server]:
            process.kill()
        server.wait()


@pytest.mark.extra
def test_the_dials_change_the_pictures(address, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    def changes(picture, action):
        before, source = picture.screenshot(), picture.get_attribute("src")
        action()
        expect(picture).not_to_have_attribute("src", source, timeout=PATIENCE)
        picture.evaluate("image => image.decode().catch(() => {})")
        return picture.screenshot() != before

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.set_viewport_size({"width": 1400, "height": 1000})
        page.set_default_timeout(60_000)
        first = tmp_path / "notebooks" / "00_start_here.ipynb"
        before, written = first.read_bytes(), first.stat().st_mtime_ns
        page.goto(address(""))
        page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
        with page.expect_response(
            lambda response: response.request.method == "PUT" and "00_" in response.url
        ):
            page.keyboard.press("Control+s")
        assert first.stat().st_mtime_ns != written and first.read_bytes() == before

        page.goto(address("lab/tree/01_explore.ipynb") + "&reset")
        page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        page.get_by_text("Computed with Python").or_(
            page.get_by_text("Traceback")
        ).first.wait_for(timeout=PATIENCE)
        assert page.get_by_text("Traceback").count() == 0
        film, curves, chart = (
            page.locator("img.widget-image").nth(k) for k in range(3)
        )
        F, *_, generation = (page.locator(".widget-slider").nth(k) for k in range(4))

        assert changes(film, lambda: F.locator(".noUi-handle").press("ArrowRight"))
        expect(F).to_contain_text("0.55")
        assert changes(film, page.get_by_role("button", name="step", exact=True).click)
        expect(generation).to_contain_text("9")
        assert changes(
            film,
            lambda: page.get_by_label("algorithm", exact=True).select_option("VDE-1"),
        )
        page.locator(".widget-play button").first.click()
        expect(generation).to_contain_text("60", timeout=PATIENCE)

        function = page.get_by_label("function", exact=True).nth(1)
        assert changes(curves, lambda: function.select_option(index=0))
        page.get_by_text("F1 in 10-D: 25 runs").wait_for()
        assert not (tmp_path / "store").exists()  # all of that was shipped

        alpha = page.locator(".widget-slider").nth(4)
        assert changes(chart, lambda: alpha.locator(".noUi-handle").press("ArrowRight"))

        # Saved and opened without its kernel, by any JupyterLab: the pictures, and no error.
        stills = page.locator(".jp-OutputArea:has(.still) .jp-RenderedImage img")
        assert stills.count() == 3 and not any(
            still.is_visible() for still in stills.all()
        )
        with page.expect_response(lambda response: response.request.method == "PUT"):
            page.keyboard.press("Control+s")
        saved = (tmp_path / "01_explore.ipynb").read_text("utf-8")
        assert "jupyter.widget" not in saved and saved.count("A still picture") >= 4
        notebook = nbformat.reads(saved, 4)
        view = {
            "application/vnd.jupyter.widget-view+json": {
                "model_id": "gone",
                "version_major": 2,
            }
        }
        for cell in notebook.cells:  # as it is saved without our settings
            if "A still picture" in str(cell.get("outputs")):
                cell.outputs.insert(0, nbformat.v4.new_output("display_data", view))
        nbformat.write(notebook, tmp_path / "next_day.ipynb")
        trust = [sys.executable, "-m", "jupyter", "trust", tmp_path / "next_day.ipynb"]
        subprocess.run(
            trust,
            env=os.environ | {"JUPYTER_DATA_DIR": str(tmp_path / "jupyter")},
            check=True,
        )
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(address("lab/tree/next_day.ipynb") + "&reset")
        expect(page.get_by_text("model not found")).to_have_count(3, timeout=60_000)
        assert all(still.is_visible() for still in stills.all()) and stills.count() == 3
        assert not any(
            error.is_visible() for error in page.get_by_text("model not found").all()
        )
