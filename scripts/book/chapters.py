"""A saved notebook as a chapter: its outputs become parts of the page, with their files and anchors."""

import base64
import html
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from PIL import Image

import vdelib
from book import dials
from vdelib.lab.index import ITEMS

_FORMATS = {"png": "PNG", "pdf": "PDF", "csv": "CSV", "tex": "LaTeX"}
_LIVE_ONLY = re.compile(
    r"<!-- live -->.*?<!-- /live -->", re.S
)  # text about what needs a kernel
_GALLERY = "05_convergence"


def anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())


def _raw(content: str) -> str:
    return f"`````{{raw}} html\n{content}\n`````"


def _files(chapter: str, name: str, *endings: str) -> str:
    links = [
        f'<a download href="../figures/{chapter}/{name}.{end}">{_FORMATS[end]}</a>'
        for end in endings
    ]
    return f'<span class="files">{" ".join(links)}</span>'


def _figure(
    picture: NotebookNode, caption: NotebookNode, chapter: str, identity: str
) -> str:
    name, width = (
        picture.metadata["vdelib"]["file"],
        picture.metadata["image/png"]["width"],
    )
    source, description = (
        f"../figures/{chapter}/{name}.png",
        html.escape(picture.data["text/plain"]),
    )
    text = re.sub(r"</?p\b[^>]*>", "", caption.data["text/html"])
    return (
        f'<figure{identity}><a class="enlarge" href="{source}">'
        f'<img src="{source}" alt="{description}" width="{width}"></a>'
        f"<figcaption>{text} {_files(chapter, name, 'png', 'pdf')}</figcaption></figure>"
    )


def _gallery() -> str:
    items, rows = [item for item in ITEMS if item.chapter == _GALLERY], []
    for number, same in itertools.groupby(
        items, lambda item: min(item.own["functions"])
    ):
        name, cells = html.escape(vdelib.cec2005.problem(number).name), ""
        for item in same:
            link = f'class="enlarge" href="../figures/{_GALLERY}/{item.file}.png" title="{item.title}: {name}"'
            cells += f"<td><a {link}>{item.title}</a> {_files(_GALLERY, item.file, 'pdf')}</td>"
        rows.append(f'<tr>{cells}<td class="wordy">{name}</td></tr>')
    table = _raw(
        f'<div class="scrolls" id="gallery"><table class="gallery">{"".join(rows)}</table></div>'
    )
    parts = f"## All {len(items)} problems", "Click one to see it.", table
    return "\n\n".join(parts)


def _outputs(cell: NotebookNode, chapter: str) -> Iterator[str]:
    """As Markdown."""
    outputs = list(cell.outputs)
    for tag in cell.metadata.get("tags", []):
        if tag.startswith("dial-"):
            yield _raw(dials.as_html(tag.removeprefix("dial-")))
            return
    while outputs:
        output = outputs.pop(0)
        data, noted = output.get("data", {}), output.get("metadata", {})
        role, name = (noted.get("vdelib", {}).get(key) for key in ("role", "file"))
        identity = ""
        for item in ITEMS:
            if (item.chapter, item.file) == (chapter, name) and chapter != _GALLERY:
                identity = f' id="{anchor(item.title)}"'
        if role == "figure":
            yield _raw(_figure(output, outputs.pop(0), chapter, identity))
        elif role == "table":
            files = _files(chapter, name, "csv", "tex")
            yield _raw(
                f'<div class="result"{identity}>{data["text/html"]}{files}</div>'
            )
        elif role == "status":
            continue
        elif "text/markdown" in data:
            yield data["text/markdown"]
        elif "image/png" in data:
            raise ValueError(
                f"{chapter} shows a picture without a caption; show it with lab.figure"
            )
        elif "text/html" in data:
            yield _raw(
                f'<div class="{role or "result scrolls"}">{data["text/html"]}</div>'
            )
        else:
            yield f"`````text\n{data.get('text/plain') or output.text}\n`````"
    for tag in cell.metadata.get("tags", []):
        if tag.startswith("with-dial-"):
            yield _raw(dials.as_html(tag.removeprefix("with-dial-")))


def _folded(cell: NotebookNode) -> NotebookNode:
    """Without its outputs. What JupyterLab collapses, and the parameters, are behind a click."""
    shown = nbformat.v4.new_code_cell(cell.source)
    is_parameters = "parameters" in cell.metadata.get("tags", [])
    if is_parameters or cell.metadata.get("jupyter", {}).get("source_hidden"):
        purpose = re.match(r"# (.*?)\.( |$)", cell.source, re.M)
        prompt = (
            "Parameters"
            if is_parameters
            else f"Code: {purpose[1]}"
            if purpose
            else "Code"
        )
        shown.metadata.update(
            tags=["hide-input"],
            mystnb={"code_prompt_show": prompt, "code_prompt_hide": prompt},
        )
    return shown


def refuse_a_mix(path: Path, figures: Path) -> None:
    """A page has its text from the saved notebook, and its pictures from `figures`: both of one run."""
    for output in (
        o for cell in nbformat.read(path, 4).cells for o in cell.get("outputs", [])
    ):
        data, noted = (
            output.get("data", {}),
            output.get("metadata", {}).get("vdelib", {}),
        )
        file = figures / path.stem / f"{noted.get('file')}.png"
        if data.get("text/plain", "").startswith("The files of this study go to"):
            reason = "was saved after a run with other parameters, unlike the files in figures/"
        elif noted.get("role") == "figure" and not _is_picture(
            file, base64.b64decode(data["image/png"])
        ):
            reason = f"shows another picture than figures/{path.stem}/{file.name}"
        elif output.output_type == "error":
            reason = "was saved after a run that failed"
        else:
            continue
        raise ValueError(
            f"{path.name} {reason}. Set its parameters back, and run: ./run notebooks {path.stem}"
        )


def _is_picture(file: Path, png: bytes) -> bool:
    if not file.exists():
        return False
    ours, theirs = (
        Image.open(io.BytesIO(content)) for content in (file.read_bytes(), png)
    )
    return ours.convert("RGBA").tobytes() == theirs.convert("RGBA").tobytes()


def as_chapter(path: Path) -> NotebookNode:
    notebook, text = nbformat.read(path, 4), nbformat.v4.new_markdown_cell
    cells = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            if path.stem == _GALLERY and cell.source.startswith("## Exercises"):
                cells.append(text(_gallery()))
            cells.append(text(_LIVE_ONLY.sub("", cell.source)))
        elif cell.source != "lab.versions()":
            is_dial = any(
                tag.startswith("dial-") for tag in cell.metadata.get("tags", [])
            )
            cells += [
                *[_folded(cell)] * (not is_dial),
                *map(text, _outputs(cell, path.stem)),
            ]
    heading, _, rest = cells[0].source.partition("\n")
    saved = (
        f'<p class="saved">This page is a saved run. To change or run anything on it, '
        f'<a download href="{path.name}">download the notebook</a> and '
        '<a href="../live.html">open it live</a>. '
        'The <a href="../docs/glossary.html">glossary</a> explains the terms.</p>'
    )
    cells[0].source = f"{heading}\n\n{_raw(saved)}\n{rest}"
    notebook.cells = cells
    return notebook


def opening(path: Path) -> str:
    """A notebook's answer and its figure, for the front page."""
    for cell in nbformat.read(path, 4).cells:
        roles = [
            o.get("metadata", {}).get("vdelib", {}).get("role")
            for o in cell.get("outputs", [])
        ]
        if "answer" in roles:
            cell.outputs = cell.outputs[roles.index("answer") :][:3]
            return "\n\n".join(_outputs(cell, path.stem)).replace(
                '"../figures/', '"figures/'
            )
    raise ValueError(f"{path} has no answer; run it first")
