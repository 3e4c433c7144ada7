"""The notebooks and the command line, from an installed package outside the checkout."""

import os
import re
import shutil
import subprocess
import symtable
import sys

import nbclient
import nbformat
import pandas as pd
import papermill
import psutil
import pytest
from jupyter_client.manager import start_new_kernel

import vdelib
from vdelib import cli
from vdelib.lab import parameters
from vdelib.lab.notebooks import (
    all_notebooks,
    execute,
    own_kernel,
    parameters_of,
    side_by_side,
)
from vdelib.support.resources import ROOT

TINY = [
    "-p",
    "functions",
    "F1, 13",
    "-y",
    "{dims: [10], runs: 2}",
    "-p",
    "max_evals",
    "2e3",
]
each_notebook = pytest.mark.parametrize(
    "path", all_notebooks(), ids=lambda path: path.stem
)


def run(*command, **options):
    done = subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    return done.stdout


def installed(source, folder):
    """Runs a module with the package installed from `source`, in an empty working folder."""
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    run(*pip, "--target", folder / "site", source)
    (folder / "work").mkdir()

    def call(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder / "site")}
        environment["PATH"] = os.pathsep.join(
            [os.path.dirname(sys.executable), environment["PATH"]]
        )
        environment.pop("MPLBACKEND", None)
        return run(sys.executable, *arguments, cwd=folder / "work", env=environment)

    assert str(folder) in call(
        "-c", "from vdelib import resources; print(resources.NOTEBOOKS)"
    )
    return call


def command_in(folder):
    """Python can run Windows' vdelib.exe too, as it ends in a zip file."""
    return next(folder.glob("site/*/vdelib.exe"), folder / "site" / "bin" / "vdelib")


def texts(path):
    outputs = [
        output
        for cell in nbformat.read(path, 4).cells
        for output in cell.get("outputs", [])
    ]
    return "\n".join(output.get("data", {}).get("text/plain", "") for output in outputs)


def reproduced_from_a_wheel(tmp_path, numbers):
    pytest.importorskip("build.env")
    run(
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        ROOT,
    )
    python, command = (
        installed(next(tmp_path.glob("*.whl")), tmp_path),
        command_in(tmp_path),
    )
    few = ["-y", "{algorithms: 'de, vde3', variants: sade}", "--jobs", "1"]
    sources = [path for path in all_notebooks() if int(path.name[:2]) in numbers]
    few += [word for path in sources for word in ("--only", path.stem)]
    shown = python(
        command, "reproduce", "--profile", "all", "--output", "out", *TINY, *few
    )
    assert "(0 shipped" in shown
    out = tmp_path / "work" / "out"
    assert {path.name for path in out.iterdir()} == {"reduced", "store"}
    for source in sources:
        assert "Computed with" in texts(out / "reduced" / "notebooks" / source.name)
        assert list((out / "reduced" / "figures" / source.stem).iterdir())
    return python, command, shown, out


@pytest.mark.extra
@pytest.mark.slow
def test_the_later_notebooks_run_from_a_wheel(tmp_path):
    *_, out = reproduced_from_a_wheel(
        tmp_path, [9, 11, 12]
    )  # 08, 10 and 13 have tests of their own
    pid = pd.read_csv(
        out / "reduced" / "figures" / "09_your_own_problem" / "pid.csv", index_col=0
    )
    assert pid.loc["vdelib", "ITAE"] == pytest.approx(
        pid.loc["SLSQP", "ITAE"], rel=1e-3
    )


@pytest.mark.extra
@pytest.mark.slow
def test_the_thesis_runs_from_a_wheel(tmp_path):
    python, command, shown, out = reproduced_from_a_wheel(tmp_path, range(8))
    assert re.search(r"\b([\d,]+) of \1 runs equal the shipped ones", shown)
    assert "516 of the thesis's 516" in texts(
        out / "reduced" / "notebooks" / "03_vde_modifications.ipynb"
    )
    assert len(pd.read_csv(out / "reduced" / "data" / "runs.csv")) == 2 * 2 * 2

    subset = ["-p", "functions", "9", "-p", "runs", "5", "-p", "dims", "10"]
    shown = python(command, "figures", "--only", "05", "--output", "drawn", *subset)
    drawn = tmp_path / "work" / "drawn"
    assert (
        "(20 shipped, 0 from the store), 0 computed" in shown
        and not (drawn / "store").exists()
    )
    assert (drawn / "reduced" / "figures" / "05_convergence" / "F09_10D.pdf").exists()
    everything = pd.read_csv(ROOT / "data" / "runs.csv").query(
        "function == 9 and dim == 10 and run <= 5"
    )
    redrawn = pd.read_csv(
        drawn / "reduced" / "data" / "runs.csv", dtype={"success_fes": float}
    )
    assert redrawn.equals(everything.reset_index(drop=True))


@pytest.mark.extra
@pytest.mark.parametrize(
    ("only", "suite"), [("01", "cec2017"), ("08", "bbob"), ("10", "cec2017")]
)
def test_a_notebook_takes_a_suite(only, suite, tmp_path):
    size = "{runs: 2, max_evals: 900, dims: 10, algorithms: 'de, vde3'}"
    functions = ["-p", "functions", "1, 24"] * (only == "08")
    options = [
        "--output",
        str(tmp_path),
        "--jobs",
        "1",
        "--only",
        only,
        "-y",
        size,
        *functions,
    ]
    cli.main(["reproduce", *options, "-p", "suite", suite])
    assert f"suite {suite}" in texts(next(tmp_path.glob("custom/notebooks/*.ipynb")))
    names = set(vdelib.read_store(tmp_path / "store").runs["function"].astype(str))
    of_suite = {name for name in names if name.startswith(suite)}
    # 01's exercise and its map are always on CEC 2005.
    assert (
        of_suite
        and names - of_suite == {"01": {"2", "10"}, "08": set(), "10": {"Levy"}}[only]
    )


@pytest.mark.extra
@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_quick_and_init_from_a_git_url(tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(
        ROOT,
        repository,
        ignore=shutil.ignore_patterns(".*", "figures", "site", "store", "__pycache__"),
    )
    identity = [
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "-c",
        "commit.gpgsign=false",
    ]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        run("git", *arguments, cwd=repository)
    python, command = (
        installed(f"git+{repository.as_uri()}", tmp_path),
        command_in(tmp_path),
    )
    work = tmp_path / "work"

    (work / "data").mkdir()
    (work / "data" / "runs.csv").write_text("full size")
    python(
        command,
        "reproduce",
        "--profile",
        "quick",
        "--output",
        ".",
        "--only",
        "05_results",
        "-p",
        "functions",
        "9",
    )
    assert (work / "data" / "runs.csv").read_text("utf-8") == "full size"
    tables = list((work / "reduced" / "figures" / "05_results").glob("*.tex"))
    assert tables and all(
        "Reduced study" in table.read_text("utf-8") for table in tables
    )

    (work / "mine").mkdir()
    (work / "mine" / "00_start_here.ipynb").write_text("mine")
    assert "kept your 00_start_here" in python(command, "init", "mine")
    assert (work / "mine" / "00_start_here.ipynb").read_text("utf-8") == "mine"
    ones = [
        "-p",
        "functions",
        "9",
        "-p",
        "algorithms",
        "VDE-3",
        "-p",
        "runs",
        "1",
        "-p",
        "max_evals",
        "1e2",
    ]
    for name in ("05_results", "05_convergence"):
        python("-m", "papermill", f"mine/{name}.ipynb", f"{name}.ipynb", *ones)
    assert "nothing to be compared with" in texts(work / "05_results.ipynb")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "function", "9"], "no parameter 'function' .did you mean functions"),
        (["-y", "run: 9"], "no parameter 'run'"),
        (["-y", "[1, 2]"], "must hold lines like"),
        (["-f", "absent.yaml"], "absent.yaml"),
        (["-p", "functions", "nine"], "'nine'"),
        (["-p", "max_evals", "10"], "population size"),
        (["-p", "max_evals", "500.000"], "thousands or decimals. Write 500000"),
        (["--jobs", "0"], "not 0"),
        (["-p", "recompute", "no"], "reproduce always computes"),
        (["--only", "19"], "not '19'"),
        (["--scheduler", "nonsense://127.0.0.1:1"], "Dask scheduler's address"),
    ],
)
def test_reproduce_refuses_bad_input_before_it_writes(arguments, message, tmp_path):
    with pytest.raises(SystemExit, match=message):
        cli.main(["reproduce", "--output", str(tmp_path), *arguments])
    assert not list(tmp_path.iterdir())


def test_reproduce_on_a_cluster_and_then_keeps_a_users_edits(tmp_path, distributed):
    arguments = ["reproduce", "--output", str(tmp_path), "--only", "05_results", *TINY]
    with (
        distributed.LocalCluster(
            n_workers=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        cli.main([*arguments, "--scheduler", cluster.scheduler_address])
        assert list(
            client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        ) == [16]
    path = tmp_path / "reduced" / "notebooks" / "05_results.ipynb"
    edited = path.read_text("utf-8").replace("Mean ranks", "My notes")
    path.write_text(edited, "utf-8")
    with pytest.raises(SystemExit, match="has your edits"):
        cli.main(arguments)
    assert path.read_text("utf-8") == edited


def test_progress_moves_only_where_someone_watches():
    code = (
        "import vdelib; vdelib.minimize(sum, [(0, 1)], max_evals=100, progress=True);"
    )
    for is_watched in (True, False):
        manager, kernel = start_new_kernel()
        messages = []
        try:
            kernel.execute_interactive(
                code, allow_stdin=is_watched, output_hook=messages.append
            )
        finally:
            kernel.stop_channels()
            manager.shutdown_kernel(now=True)
        shown = "".join(message["content"].get("text", "") for message in messages)
        assert "100%" in shown and ("\r" in shown) == is_watched


def test_a_results_plot_shows_once_wherever_it_is_in_a_cell():
    sources = [
        "import vdelib; r = vdelib.minimize(sum, [(0, 1)], max_evals=100)",
        "r.plot()",
        "r.plot(); 1",
    ]
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in sources]
    )
    nbclient.execute(notebook)
    assert [
        sum("image/png" in o.get("data", {}) for o in cell.outputs)
        for cell in notebook.cells
    ] == [
        0,
        1,
        1,
    ]


@each_notebook
def test_a_committed_notebook(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert notebook.metadata.kernelspec.name == "python3" and code[0].metadata.tags == [
        "parameters"
    ]
    listed = papermill.inspect_notebook(path)
    assert list(listed) == re.findall(r"^(\w+) =", code[0].source, re.M) and all(
        p["help"] for p in listed.values()
    )
    assert all(cell.execution_count for cell in code) and " study:" not in texts(path)
    assert path.name[:2] in ("09", "10") or re.search(
        r" shipped, 0 from the store\), 0 computed", texts(path)
    )
    assert path.stat().st_size < 2_100_000


@each_notebook
def test_a_committed_notebooks_shape(path):
    cells = nbformat.read(path, 4).cells
    opening = [o.get("data", {}) for cell in cells[:4] for o in cell.get("outputs", [])]
    assert "?" in cells[0].source and any("image/png" in shown for shown in opening)
    assert "The answer appears here" not in texts(path) and cells[-2].source.startswith(
        "## References"
    )
    open_code = [
        c.source
        for c in cells
        if c.cell_type == "code" and not c.metadata.get("jupyter")
    ]
    assert max(len(source.splitlines()) for source in open_code) <= 24
    assert "jupyter.widget" not in path.read_text(
        "utf-8"
    )  # it would show as an error without a kernel
    answer = next(
        shown["text/plain"]
        for shown in opening
        if not shown["text/plain"].startswith("Runs:")
    )
    assert (
        len(re.findall(r"(?<![\w.,-])\d[\d,.]*(?:e-\d+)?", answer)) <= 4
        and answer.count(". ") <= 2
    )
    if "02" <= path.name[:2] <= "06":
        assert sum(cell.source.count("<summary>Answer") for cell in cells) in (2, 3)


@each_notebook
def test_no_notebook_reuses_a_parameters_name(path):
    first, *rest = (
        cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"
    )
    symbols = symtable.symtable("\n".join(rest), path.name, "exec").get_symbols()
    bound = {
        symbol.get_name()
        for symbol in symbols
        if symbol.is_assigned() or symbol.is_imported()
    }
    assert "lab" in bound and not bound & {*parameters.READERS, *parameters_of(path)}


@pytest.mark.extra
def test_two_functions_give_no_verdict(tmp_path):
    size = "{functions: '9, 10', dims: 10, runs: 5, max_evals: 1000}"
    cli.main(["reproduce", "--output", str(tmp_path), "--only", "06", "-y", size])
    for path in (paths := list(tmp_path.glob("*/notebooks/06*"))):
        shown = texts(path)
        assert shown.lower().count("too little data") > 3 and not re.search(
            "clearly|supported\\s*\\n", shown
        )
        assert "describes the full-size study" in shown and len(paths) == 2


def test_a_killed_kernel_in_a_folder_with_braces(tmp_path):
    notebook, path = (
        nbformat.read(all_notebooks()[0], 4),
        tmp_path / "{a} {}" / "bad.ipynb",
    )
    notebook.cells[2:] = [
        nbformat.v4.new_code_cell("import psutil; psutil.Process().kill()")
    ]
    path.parent.mkdir()
    nbformat.write(notebook, path)
    with (
        own_kernel(),
        pytest.raises(ValueError, match="bad stopped, as its kernel ended"),
    ):
        list(side_by_side([path], path.parent, {"runs": 1}, workers=1))


@pytest.mark.parametrize("typed", [["-p", "max_evals", "500.000"], ["-f", "size.yaml"]])
def test_papermill_loses_no_thousands(typed, tmp_path):
    (tmp_path / "size.yaml").write_text("max_evals: 500.000")
    command = [
        sys.executable,
        "-m",
        "papermill",
        ROOT / "notebooks" / "05_results.ipynb",
        "o.ipynb",
        *typed,
    ]
    with own_kernel():
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (
        done.returncode
        and "is 500.000, where the point may mark thousands" in done.stderr
    )


def test_figures_stops_every_kernel_when_one_notebook_fails(tmp_path):
    paths = [tmp_path / "slow.ipynb", tmp_path / "bad.ipynb"]
    for path, source in zip(
        paths, ["import time; time.sleep(600)", "1 / 0"], strict=True
    ):
        notebook = nbformat.read(all_notebooks()[0], 4)
        notebook.cells[2:] = [nbformat.v4.new_code_cell(source)]
        nbformat.write(notebook, path)
    before = set(psutil.Process().children())
    with (
        own_kernel(),
        pytest.raises(ValueError, match="bad failed in cell .*ZeroDivisionError"),
    ):
        list(side_by_side(paths, tmp_path, {}, workers=2))
    assert set(psutil.Process().children()) <= before


def test_the_default_profile_keeps_the_variants_section(tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(ROOT / "data" / "variants.csv", tmp_path / "data")
    notebook = nbformat.read(ROOT / "notebooks" / "07_validation.ipynb", 4)
    committed = next(cell for cell in notebook.cells if "lab.saved" in cell.source)
    notebook.cells = [*notebook.cells[:5], committed]
    nbformat.write(notebook, tmp_path / "07.ipynb")
    with own_kernel():
        execute(tmp_path / "07.ipynb", tmp_path / "07.ipynb", {"variants": "none"})
    assert texts(tmp_path / "07.ipynb").endswith(
        "\n".join(o.data["text/plain"] for o in committed.outputs)
    )
    for name in ("papers_summary.csv", "epsde_without_bounds.tex"):
        written, kept = (
            root / "figures" / "07_validation" / name for root in (tmp_path, ROOT)
        )
        assert written.read_text("utf-8") == kept.read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_every_committed_table_compiles_and_fits_the_page(tmp_path):
    tables = "".join(
        path.read_text("utf-8") + "\\clearpage\n"
        for path in sorted(ROOT.glob("figures/*/*.tex"))
    )
    packages = r"\usepackage[a4paper,margin=25mm]{geometry}\usepackage{booktabs,graphicx,longtable}"
    (tmp_path / "all.tex").write_text(
        rf"\documentclass{{article}}{packages}\begin{{document}}{tables}\end{{document}}",
        "utf-8",
    )
    for _ in range(2):  # longtable settles its widths in the second pass
        log = run(
            "pdflatex",
            "-halt-on-error",
            "-interaction=nonstopmode",
            "all",
            cwd=tmp_path,
            errors="replace",
        )
    assert tables and not re.findall("Overfull.*|Float too large.*", log)
