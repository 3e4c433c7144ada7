"""The PDF of figures/thesis.tex, which the book offers if LaTeX can make it."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from vdelib.support.resources import ROOT

PDF = "thesis.pdf"
OFFER = (
    f'To lay them beside the thesis, get them all as <a download href="{PDF}">one '
    "PDF</a>, in its order."
)


def write_pdf(folder: Path) -> bool:
    """Make the PDF in this folder, and tell whether that could be done."""
    if not shutil.which("pdflatex"):
        print(f"There is no pdflatex, so the book does not offer {PDF}.")
        return False
    with tempfile.TemporaryDirectory() as scratch:
        options = ["-halt-on-error", "-interaction=nonstopmode"]
        command = ["pdflatex", *options, f"-output-directory={scratch}", "thesis"]
        done = subprocess.run(
            command, cwd=ROOT / "figures", capture_output=True, errors="replace"
        )
        if done.returncode != 0:  # a small installation may lack a package
            ending = "\n".join(done.stdout.splitlines()[-15:])
            print(f"{ending}\npdflatex failed, so the book does not offer {PDF}.")
            return False
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(scratch, PDF), folder)
    return True
