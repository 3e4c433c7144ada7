"""What differs on Windows and on a Mac. Elsewhere, the tests imitate it."""

import os
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import matplotlib as mpl
import nbformat
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vdelib
from vdelib import report
from vdelib.algorithms import DE
from vdelib.lab.notebooks import own_kernel
from vdelib.report.results.markup import file_name
from vdelib.support import files
from vdelib.usercode import modules

SMALL = {
    "algorithms": "de",
    "functions": 1,
    "dims": 2,
    "runs": 2,
    "max_evals": 100,
    "n_jobs": 1,
}
DEVICES = ["con", "PRN", "Aux", "nul", "COM1", "lpt9"]


@pytest.fixture
def viewer(monkeypatch):
    """Opens a file, which then cannot be replaced until it is closed."""
    opened, replace = {}, Path.replace

    def as_on_windows(path, target):
        if target in opened and not opened[target].closed:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    if os.name != "nt":
        monkeypatch.setattr(Path, "replace", as_on_windows)
    yield lambda path: opened.setdefault(path, path.open("rb"))
    for file in opened.values():
        file.close()


def test_a_file_is_replaced_once_the_scanner_lets_go(tmp_path, viewer):
    files.write_whole(path := tmp_path.resolve() / "a.pdf", "old")
    threading.Timer(0.3, viewer(path).close).start()
    files.write_whole(path, "new")
    assert path.read_bytes() == b"new"


@pytest.mark.parametrize("open_one", ["a.png", "a.pdf"])
def test_a_file_that_stays_open_is_named_and_nothing_changes(
    open_one, tmp_path, viewer, monkeypatch
):
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    paths = [tmp_path.resolve() / name for name in ("a.png", "a.pdf")]
    files.write_together(dict.fromkeys(paths, "old"))
    viewer(tmp_path.resolve() / open_one)
    files.write_together(
        dict.fromkeys(paths, "old")
    )  # the same content needs no replacing
    with pytest.raises(PermissionError, match=f"Close this file.*{open_one}"):
        files.write_together(dict.fromkeys(paths, "new"))
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "a.png": b"old",
        "a.pdf": b"old",
    }


@given(
    st.sampled_from(DEVICES), st.text("._ -a", max_size=3), st.text("._ -", max_size=2)
)
def test_no_file_has_the_name_of_a_device(device, after, before):
    for name in (
        file_name(before + device + after) + ".csv",
        files.no_device(device + after),
    ):
        assert name.partition(".")[0].rstrip().lower() not in map(str.lower, DEVICES)


def test_a_study_an_algorithm_and_a_problem_may_be_named_like_a_device(tmp_path):
    lab = report.Lab(
        "x",
        SMALL
        | {"algorithms": [DE(name="con")], "study_name": "aux", "output": tmp_path},
    )
    study = lab.study(functions=[vdelib.Problem(np.sum, [(0, 1)], "nul")])
    lab.table(study.runs, "con", "A caption.")
    lab.figure(report.parameter_graphs(study, "nul", 1), "nul", "A caption.")
    assert {"aux_", "con_", "nul_"} <= {path.stem for path in tmp_path.rglob("*")} - {
        *DEVICES
    }
    assert report.read_results(tmp_path / "studies")["algorithm"].eq("con").all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_style_keeps_its_first_line(encoding, tmp_path):
    (tmp_path / "s.mplstyle").write_bytes(
        "font.size: 17\r\nlines.linewidth: 3 # é\r\n".encode(encoding)
    )
    report.Lab("x", {"style": tmp_path / "s.mplstyle", "output": tmp_path})
    assert (mpl.rcParams["font.size"], mpl.rcParams["lines.linewidth"]) == (17, 3)


def test_an_ambiguous_number_is_seen_through_a_launcher(tmp_path):
    cells = ["max_evals = 1", "from vdelib.report import Lab; Lab('x', globals())"]
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in cells]
    )
    notebook.cells[0].metadata.tags = ["parameters"]
    nbformat.write(notebook, tmp_path / "x.ipynb")
    launch = "import subprocess, sys; subprocess.call([sys.executable, *sys.argv[1:]])"
    launcher = f'"-c", "{launch}", "-m"'
    with own_kernel():
        folder = Path(os.environ["JUPYTER_PATH"].split(os.pathsep)[0])
        spec = folder / "kernels" / "python3" / "kernel.json"
        spec.write_text(spec.read_text("utf-8").replace('"-m"', launcher), "utf-8")
        command = shlex.split(
            "-m papermill x.ipynb out.ipynb -k python3 -l python -p max_evals 100.000"
        )
        done = subprocess.run(
            [sys.executable, *command], cwd=tmp_path, capture_output=True
        )
    assert done.returncode and b"100000 if you mean thousands" in done.stderr


def test_a_file_counts_the_same_as_a_wheel_for_windows_has_it(tmp_path):
    patch = (
        "\n\n\n# start delvewheel patch\n"
        "def _patch():\n    pass\n\n\n_patch()\n"
        "# end delvewheel patch\n\n"
    )
    texts = [
        '"""Doc."""\n\nimport os\n',
        f'"""Doc."""{patch}import os\n'.replace("\n", "\r\n"),
        '"""Doc."""\n',
    ]
    digests = []
    for text in texts:
        (tmp_path / "__init__.py").write_bytes(text.encode())
        digests.append(modules.file_digest(tmp_path / "__init__.py"))
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.extra
@pytest.mark.skipif(os.name == "nt", reason="Windows has no such limit")
def test_a_redraw_within_a_macs_open_files(tmp_path, start, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = shlex.split("figures --only 05 -p functions 1 -p dims 10 --jobs 4")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (50, 4096))"
    redraw = start(f"{limit}\nfrom vdelib import cli; cli.main({command})")
    errors = redraw.communicate()[1]
    assert redraw.returncode == 0, errors
    assert Path("results/reduced/figures/05_convergence/F01_10D.pdf").exists()


def test_lab_loads_no_statistics_before_they_are_used(start):
    code = """import sys; from vdelib.report import Lab
assert not {"scipy.stats", "seaborn"} & sys.modules.keys()"""
    assert start(code).wait() == 0
