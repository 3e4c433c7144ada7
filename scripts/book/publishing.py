"""The built site's way into its folder, and the zip of the project that it offers."""

import hashlib
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from vdelib.support.resources import ROOT

LISTING = ".book-files"  # in the site: each file that the last build wrote, and after a tab its digest
_FOLDERS = [
    "vdelib",
    "notebooks",
    "figures",
    "data",
    "docs",
    "scripts",
    "tests",
    "benchmarks",
    ".ci",
]
_FILES = [
    "LICENSE",
    "Makefile",
    "README.md",
    "pyproject.toml",
    "requirements.txt",
    "run",
    "run.cmd",
]
_SCRATCH = shutil.ignore_patterns(
    "__pycache__", ".ipynb_checkpoints", ".claims", "*.partial", ".DS_Store"
)


def pack_project(built: Path) -> None:
    """All that the README speaks of, without the history."""
    with tempfile.TemporaryDirectory() as scratch:
        (project := Path(scratch, "vdelib")).mkdir()
        for name in _FOLDERS:
            shutil.copytree(ROOT / name, project / name, ignore=_SCRATCH)
        for name in [*_FILES, ".gitignore", ".gitattributes"]:
            shutil.copy(ROOT / name, project)
        shutil.make_archive(str(built / "vdelib"), "zip", scratch)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def _is_our_front_page(path: Path) -> bool:
    return path.is_file() and all(
        mark in path.read_bytes() for mark in (b"vdelib</title>", b"_static/")
    )


def _ours(site: Path, names: Iterable[str]) -> set[str]:
    """The files that a build wrote, and that nobody has changed since."""
    if (site / LISTING).exists():
        noted = dict(
            line.partition("\t")[::2]
            for line in (site / LISTING).read_text("utf-8").splitlines()
        )
    elif _is_our_front_page(site / "index.html"):  # of a release that kept no list
        pages = (
            p
            for folder in ("notebooks", "docs", "_images")
            for p in site.glob(f"{folder}/*")
        )
        pages = (
            path.relative_to(site).as_posix()
            for path in pages
            if path.suffix in (".html", ".png")
        )
        noted = dict.fromkeys([*names, *pages], "")
    else:
        return set()
    if not noted.get("index.html") and not _is_our_front_page(site / "index.html"):
        noted.pop("index.html", None)  # earlier releases noted no digests
    present = (name for name in noted if (site / name).is_file())
    inside = (
        name
        for name in present
        if (site / name).resolve().is_relative_to(site.resolve())
    )
    return {name for name in inside if noted[name] in ("", _digest(site / name))}


def refuse_to_overwrite(site: Path, names: list[str]) -> None:
    if foreign := sorted(
        {name for name in names if (site / name).exists()} - _ours(site, names)
    ):
        more = f", and {len(foreign) - 1} more files," * (len(foreign) > 1)
        raise ValueError(
            f"{site / foreign[0]}{more} would be replaced, but the book did not write it as it is. "
            "Move it away, or build into another folder."
        )


def replace(site: Path, built: Path) -> None:
    """What an earlier build wrote goes. Other files, such as a host's settings, stay."""
    new = {
        path.relative_to(built).as_posix(): _digest(path)
        for path in built.rglob("*")
        if path.is_file()
    }
    changing = [
        name
        for name in new
        if not (site / name).is_file() or _digest(site / name) != new[name]
    ]
    refuse_to_overwrite(site, changing)
    for name in _ours(site, new):
        (site / name).unlink()
    site.mkdir(parents=True, exist_ok=True)
    (site / LISTING).write_text(
        "\n".join(f"{name}\t{new[name]}" for name in sorted(new)), "utf-8"
    )
    shutil.copytree(built, site, dirs_exist_ok=True)
