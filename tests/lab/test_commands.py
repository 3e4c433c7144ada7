"""The options of the `vdelib` command, and papermill's."""

import subprocess
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from lab_helpers import PAPERMILL, run, save, text_of, write_notebook

from vdelib import cli
from vdelib.lab.notebooks import all_notebooks, own_kernel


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
    assert list(tmp_path.iterdir()) == []


def test_the_runs_are_computed_on_the_cluster_that_is_named(distributed):
    size = "{functions: 1, dims: 10, runs: 2, max_evals: 2000}"
    command = ["figures", "--only", "F1 10-D", "--output", ".", "-y", size]
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        cli.main([*command, "--scheduler", cluster.scheduler_address])
        (worker,) = cluster.workers.values()
        assert worker.state.executed_count == 4 * 2


@pytest.mark.extra
def test_the_quick_profile_leaves_the_full_size_results_alone():
    save({"data/runs.csv": "full size"})
    quick = ["reproduce", "--profile", "quick", "--output", ".", "--jobs", "1"]
    cli.main([*quick, "--only", "05_results", "-p", "functions", "9"])
    assert Path("data/runs.csv").read_text("utf-8") == "full size"
    assert len(pd.read_csv("reduced/data/runs.csv")) == 4 * 10
    tables = list(Path("reduced/figures/05_results").glob("*.tex"))
    assert tables
    assert all("Reduced study" in table.read_text("utf-8") for table in tables)


def test_init_copies_the_notebooks_and_keeps_a_users_file(capsys):
    save({"mine/00_start_here.ipynb": "mine"})
    cli.main(["init", "mine"])
    assert "kept your 00_start_here" in capsys.readouterr().out
    assert Path("mine/00_start_here.ipynb").read_text("utf-8") == "mine"
    for source in all_notebooks()[1:]:
        copy = nbformat.read(Path("mine", source.name), 4)
        original = nbformat.read(source, 4)
        assert [c.source for c in copy.cells] == [c.source for c in original.cells]
        assert not any(cell.get("outputs") for cell in copy.cells)


@pytest.mark.parametrize(
    "chapter", ["05_results", pytest.param("05_convergence", marks=pytest.mark.extra)]
)
def test_papermill_runs_a_copy_with_one_of_everything(chapter):
    cli.main(["init", "mine"])
    size = "{functions: 9, algorithms: VDE-3, runs: 1, n_jobs: 1}"
    arguments = [f"mine/{chapter}.ipynb", "out.ipynb", "-y", size]
    with own_kernel():
        run(*PAPERMILL, *arguments, "-p", "max_evals", "1e2")
    assert "Computed with" in text_of("out.ipynb")
    if chapter == "05_results":
        assert "nothing to be compared with" in text_of("out.ipynb")


@pytest.mark.parametrize(
    "arguments",
    [
        ["-p", "max_evals", "500.000"],
        pytest.param(["-f", "size.yaml"], marks=pytest.mark.extra),
    ],
)
def test_papermill_loses_no_thousands(arguments):
    save({"size.yaml": "max_evals: 500.000"})
    cell = "from vdelib import report\nlab = report.Lab('x', globals())"
    write_notebook(Path("in.ipynb"), "max_evals = 1000", cell)
    command = [*PAPERMILL, "in.ipynb", "out.ipynb", *arguments]
    with own_kernel():
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert "is 500.000, where the point may mark thousands" in done.stderr
