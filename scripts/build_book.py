"""Build the static site from the notebooks as they are saved, and from docs/. Nothing is run."""

import argparse
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from sphinx.cmd.build import build_main

from vdelib.lab.notebooks import all_notebooks
from vdelib.resources import ROOT

LINKED = ["LICENSE", "data/published/README.md", "vdelib/cec2005/NOTICE", "vdelib/cec2017/NOTICE"]
CONF = """
project = html_title = "vdelib"
author = ""
extensions = ["myst_nb"]
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "sphinx_book_theme"
html_theme_options = {"use_download_button": False, "home_page_in_toc": True}
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["static"], ["book.css"]
"""
# The tables and captions bring styles that were made for JupyterLab.
CSS = """
:root, html[data-theme] { --jp-layout-color0: var(--pst-color-background); }
html[data-theme="dark"] .bd-content div.cell_output .text_html { background: none; color: inherit; }
div.cell_output { padding: 0; }
div.cell_output table { font-size: 85%; white-space: nowrap; }
div.cell_output td[style], div.cell_output caption { white-space: normal; }
div.cell_output td[style] { min-width: 14em; }
div.cell_output img { background: white; }
section > p code.literal span.pre { white-space: normal; overflow-wrap: anywhere; }
span.math { display: inline-block; max-width: 100%; overflow: auto hidden; vertical-align: middle; }
"""


def folded(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """With what JupyterLab collapses, and the parameters, behind a click; a caption is the alt text."""
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        is_parameters = "parameters" in cell.metadata.get("tags", [])
        if is_parameters or cell.metadata.get("jupyter", {}).get("source_hidden"):
            purpose = re.match(r"# (.*?)\.", cell.source)
            prompt = "Parameters" if is_parameters else f"Code: {purpose[1]}" if purpose else "Code"
            cell.metadata["tags"] = ["hide-input"]
            cell.metadata["mystnb"] = {"code_prompt_show": prompt, "code_prompt_hide": prompt}
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                output.metadata["image/png"] = {"alt": output.data["text/plain"]}
    return notebook


def stage(folder: Path) -> None:
    """Lay the pages out as in the checkout, so that their links hold."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    manual = list(dict.fromkeys(re.findall(r"^\| \[.*?\]\((docs/\S+\.md)\)", readme, re.M)))
    pages = [path.relative_to(ROOT) for path in ROOT.glob("docs/*.md")]
    for name in [*pages, *LINKED, *re.findall(r"\]\((figures/\S+)\)", readme)]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    (folder / "notebooks").mkdir()
    chapters = all_notebooks()
    for path in chapters:
        nbformat.write(folded(nbformat.read(path, 4)), folder / "notebooks" / path.name)
    parts = {
        "The thesis": [f"notebooks/{path.name}" for path in chapters if path.name < "07"],
        "Beyond the thesis": [f"notebooks/{path.name}" for path in chapters if path.name >= "07"],
        "Manual": [*manual, "data/published/README.md"],
    }
    for caption, names in parts.items():
        readme += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n" + "\n".join(names) + "\n```\n"
    (folder / "index.md").write_text(readme, encoding="utf-8")
    (folder / "conf.py").write_text(CONF)
    (folder / "static").mkdir()
    (folder / "static" / "book.css").write_text(CSS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", nargs="?", type=Path, default=ROOT / "site", help="default: site")
    site = parser.parse_args().site
    with tempfile.TemporaryDirectory() as scratch:
        stage(source := Path(scratch, "source"))
        failed = build_main(
            ["-q", "-W", "--keep-going", str(source), f"{scratch}/html", "-d", f"{scratch}/trees"]
        )
        if failed:
            sys.exit(failed)
        shutil.copytree(Path(scratch, "html"), site, dirs_exist_ok=True)
    print(f"Open {site / 'index.html'}")
