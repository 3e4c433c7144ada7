"""The package as it is installed outside the checkout: from a wheel, or from git."""

import os
import shutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from lab_helpers import run, text_of

from vdelib.support.resources import ROOT

pytestmark = pytest.mark.extra


def files_to_install():
    """Return the paths, within the package, of all that the notebooks need."""
    package = ROOT / "vdelib"
    paths = {path.relative_to(package) for path in package.rglob("*.*")}
    patterns = [
        "notebooks/*.ipynb",
        "data/published/*",
        "data/runs/*",
        "data/complexity.csv",
    ]
    for pattern in patterns:
        paths |= {path.relative_to(ROOT) for path in ROOT.glob(pattern)}
    return {
        Path("vdelib", path)
        for path in paths
        if path.suffix != ".pyc" and not path.name.startswith(".")
        if "__pycache__" not in path.parts
    }


def test_a_wheel_has_the_code_the_notebooks_and_their_data(tmp_path):
    pytest.importorskip("build.env")
    options = ["--wheel", "--no-isolation", "--outdir", tmp_path]
    run(sys.executable, "-m", "build", *options, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = set(map(Path, archive.namelist()))
    assert files_to_install() - packed == set()


def commit_a_copy(repository):
    """Make a repository of the checkout's files, as they are now."""
    ignored = shutil.ignore_patterns(".*", "figures", "site", "store", "__pycache__")
    shutil.copytree(ROOT, repository, ignore=ignored)
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    settings += ["-c", "commit.gpgsign=false"]
    run("git", "init", cwd=repository)
    run("git", "add", ".", cwd=repository)
    run("git", *settings, "commit", "-m", "Test", cwd=repository)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Install the package from a git URL, and give the folder that it is in."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    folder = tmp_path_factory.mktemp("installed")
    repository = folder / "repository"
    commit_a_copy(repository)
    options = ["--no-deps", "--no-build-isolation", "--no-index"]
    options += ["--target", folder / "site"]
    run(sys.executable, "-m", "pip", "install", *options, f"git+{repository.as_uri()}")
    return folder / "site"


def python(site, *arguments):
    """Run Python with the installed package, and return what it printed."""
    environment = os.environ | {"PYTHONPATH": str(site)}
    environment.pop("MPLBACKEND", None)
    return run(sys.executable, *arguments, env=environment)


def vdelib(site, *arguments):
    """Run the installed command. Python can run vdelib.exe, as it ends in a zip."""
    command = next(site.glob("*/vdelib.exe"), site / "bin" / "vdelib")
    return python(site, command, *arguments)


def test_the_installed_package_is_whole_and_uses_its_own_notebooks(site):
    assert [path for path in files_to_install() if not (site / path).exists()] == []
    code = "from vdelib.support import resources; print(resources.NOTEBOOKS)"
    assert str(site) in python(site, "-c", code)


def test_it_reproduces_the_notebook_that_reads_the_papers_tables(site):
    size = "{functions: 'F1, 13', dims: 10, runs: 2, max_evals: 2e3, variants: sade}"
    options = ["--only", "07", "--output", "out", "--jobs", "1", "-y", size]
    assert "(0 shipped" in vdelib(site, "reproduce", *options)
    assert {path.name for path in Path("out").iterdir()} == {"reduced", "store"}
    assert "Computed with" in text_of("out/reduced/notebooks/07_validation.ipynb")
    assert list(Path("out/reduced/figures/07_validation").iterdir())


def test_it_redraws_a_part_of_the_thesis_from_the_shipped_runs(site):
    subset = ["-p", "functions", "9", "-p", "runs", "5", "-p", "dims", "10"]
    printed = vdelib(site, "figures", "--only", "05", "--output", "out", *subset)
    assert "(20 shipped, 0 from the store), 0 computed" in printed
    assert not Path("out/store").exists()
    assert Path("out/reduced/figures/05_convergence/F09_10D.pdf").exists()
    committed = pd.read_csv(ROOT / "data" / "runs.csv")
    expected = committed.query("function == 9 and dim == 10 and run <= 5")
    redrawn = pd.read_csv("out/reduced/data/runs.csv", dtype={"success_fes": float})
    assert redrawn.equals(expected.reset_index(drop=True))
