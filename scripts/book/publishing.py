"""The built site's way into its folder, and the zip of the project that it offers."""

import hashlib
import shutil
import tempfile
from pathlib import Path

from vdelib.support.resources import ROOT

# A file in the site. Each line has a file of the last build, a tab, and its digest.
LISTING = ".book-files"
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
    "CHANGELOG.md",
    "LICENSE",
    "Makefile",
    "README.md",
    "pyproject.toml",
    "requirements.txt",
    "run",
    "run.cmd",
    ".gitignore",
    ".gitattributes",
]
_SCRATCH = shutil.ignore_patterns(
    *("__pycache__", ".ipynb_checkpoints", ".claims", "*.partial", ".DS_Store"),
    *("thesis.pdf", "thesis.aux", "thesis.log"),  # from a reader's own pdflatex
)


def pack_project(built: Path) -> None:
    """Write vdelib.zip, which has all that the README speaks of, but no history."""
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch, "vdelib")
        project.mkdir()
        for name in _FOLDERS:
            shutil.copytree(ROOT / name, project / name, ignore=_SCRATCH)
        for name in _FILES:
            shutil.copy(ROOT / name, project)
        shutil.make_archive(str(built / "vdelib"), "zip", scratch)


def _digest(path: Path) -> str | None:
    """Return a digest of a file's content, or None if there is no such file."""
    if not path.is_file():
        return None
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def _replaceable_files(site: Path) -> set[str]:
    """Return the files that the last build wrote, and that nobody has changed since."""
    listing = site / LISTING
    if not listing.exists():
        return set()
    names = set()
    for line in listing.read_text("utf-8").splitlines():
        name, _, digest = line.partition("\t")
        path = (site / name).resolve()
        if path.is_relative_to(site.resolve()) and _digest(path) == digest:
            names.add(name)
    return names


def refuse_to_overwrite(site: Path, names: list[str]) -> None:
    """Raise a ValueError if the site has one of these files as someone's work."""
    existing = {name for name in names if (site / name).exists()}
    protected = sorted(existing - _replaceable_files(site))
    if not protected:
        return
    subject = str(site / protected[0])
    if len(protected) > 1:
        subject += f", and {len(protected) - 1} more files,"
    raise ValueError(
        f"{subject} would be replaced, but the book did not write it as it is. "
        "Move it away, or build into another folder."
    )


def replace(site: Path, built: Path) -> None:
    """Replace the last build's files. Others, such as a host's settings, stay."""
    digests = {}
    for path in built.rglob("*"):
        if path.is_file():
            name = path.relative_to(built).as_posix()
            digests[name] = _digest(path)
    changing = [name for name in digests if _digest(site / name) != digests[name]]
    refuse_to_overwrite(site, changing)

    for name in _replaceable_files(site):
        (site / name).unlink()
    site.mkdir(parents=True, exist_ok=True)
    lines = [f"{name}\t{digests[name]}" for name in sorted(digests)]
    (site / LISTING).write_text("\n".join(lines), "utf-8")
    shutil.copytree(built, site, dirs_exist_ok=True)
