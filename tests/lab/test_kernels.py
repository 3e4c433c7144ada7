"""What only a kernel shows: progress, plots, and a notebook that ends badly."""

import psutil
import pytest
from jupyter_client.manager import start_new_kernel
from lab_helpers import write_notebook

from vdelib.lab.notebooks import own_kernel, side_by_side


@pytest.fixture(scope="module")
def outputs_of():
    """Give a function that runs a cell, and lists the contents of its messages."""
    manager, kernel = start_new_kernel()

    def run_cell(code, is_watched=False):
        messages = []
        reply = kernel.execute_interactive(
            code, allow_stdin=is_watched, output_hook=messages.append
        )
        assert reply["content"]["status"] == "ok", reply["content"]
        return [message["content"] for message in messages]

    yield run_cell
    kernel.stop_channels()
    manager.shutdown_kernel(now=True)


def test_progress_moves_only_where_someone_watches(outputs_of):
    outputs_of("import vdelib")
    code = "vdelib.minimize(sum, [(0, 1)], max_evals=100, progress=True);"
    for is_watched in (True, False):
        outputs = outputs_of(code, is_watched)
        shown = "".join(output.get("text", "") for output in outputs)
        assert "100%" in shown
        assert ("\r" in shown) == is_watched


def test_a_results_plot_shows_once_wherever_it_is_in_a_cell(outputs_of):
    def pictures_of(code):
        return sum("image/png" in output.get("data", {}) for output in outputs_of(code))

    outputs_of("import vdelib")
    assert pictures_of("result = vdelib.minimize(sum, [(0, 1)], max_evals=100)") == 0
    assert pictures_of("result.plot()") == 1
    assert pictures_of("result.plot(); 1") == 1


def test_a_killed_kernel_is_named_even_in_a_folder_with_braces(tmp_path, monkeypatch):
    folder = tmp_path / "{a} {}"
    cell = "import psutil; psutil.Process().kill()"
    path = write_notebook(folder / "bad.ipynb", "runs = 25", cell)
    monkeypatch.chdir(folder)
    message = "bad stopped, as its kernel ended"
    with own_kernel(), pytest.raises(ValueError, match=message):
        list(side_by_side([path], {"runs": 1}, workers=1))


def test_every_kernel_stops_when_one_notebook_fails(tmp_path):
    slow = write_notebook(tmp_path / "slow.ipynb", "", "import time; time.sleep(600)")
    bad = write_notebook(tmp_path / "bad.ipynb", "", "1 / 0")
    before = set(psutil.Process().children())
    message = "bad failed in cell .*ZeroDivisionError"
    with own_kernel(), pytest.raises(ValueError, match=message):
        list(side_by_side([slow, bad], {}, workers=2))
    assert set(psutil.Process().children()) <= before
