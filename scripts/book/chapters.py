"""A saved notebook as a chapter, whose outputs are parts of the page."""

import base64
import html
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image

import vdelib
from book import dials
from vdelib.lab.index import ITEMS, Item

_FORMATS = {"png": "PNG", "pdf": "PDF", "csv": "CSV", "tex": "LaTeX"}
# Text about what needs a kernel.
_LIVE_ONLY = re.compile(r"<!-- live -->.*?<!-- /live -->", re.S)
_GALLERY = "05_convergence"


def anchor(title: str) -> str:
    """Return the id that a title has in a page, such as table-4."""
    return re.sub(r"\W+", "-", title.lower())


def _raw(content: str) -> str:
    """Return Markdown that passes this HTML on untouched."""
    return f"`````{{raw}} html\n{content}\n`````"


def _tags(cell: NotebookNode) -> list[str]:
    """Return a cell's tags."""
    return cell.metadata.get("tags", [])


def _dials(cell: NotebookNode, prefix: str) -> list[str]:
    """Return, as Markdown, the dials that a cell's tags name after this prefix."""
    names = [tag.removeprefix(prefix) for tag in _tags(cell) if tag.startswith(prefix)]
    return [_raw(dials.as_html(name)) for name in names]


def _role(output: NotebookNode) -> str | None:
    """Return what `Lab` showed an output as, such as "figure" or "answer"."""
    return output.get("metadata", {}).get("vdelib", {}).get("role")


def _file_name(output: NotebookNode) -> str:
    """Return the name, without an ending, of the files of a figure or table."""
    return output.metadata["vdelib"]["file"]


def _id_attribute(chapter: str, name: str) -> str:
    """Return the HTML id of one of the thesis's items, or nothing for any other."""
    if chapter != _GALLERY:
        for item in ITEMS:
            if item.chapter == chapter and item.file == name:
                return f' id="{anchor(item.title)}"'
    return ""


def _downloads(chapter: str, name: str, *endings: str) -> str:
    """Return the links to the files of a figure or table."""
    links = []
    for ending in endings:
        address = f"../figures/{chapter}/{name}.{ending}"
        links.append(f'<a download href="{address}">{_FORMATS[ending]}</a>')
    return f'<span class="files">{" ".join(links)}</span>'


def _figure(picture: NotebookNode, caption: NotebookNode, chapter: str) -> str:
    """Return a figure's HTML, which takes its picture from figures/."""
    name = _file_name(picture)
    address = f"../figures/{chapter}/{name}.png"
    description = html.escape(picture.data["text/plain"])
    width = picture.metadata["image/png"]["width"]
    image = f'<img src="{address}" alt="{description}" width="{width}">'
    link = f'<a class="enlarge" href="{address}">{image}</a>'
    text = re.sub(r"</?p\b[^>]*>", "", caption.data["text/html"])
    downloads = _downloads(chapter, name, "png", "pdf")
    legend = f"<figcaption>{text} {downloads}</figcaption>"
    return f"<figure{_id_attribute(chapter, name)}>{link}{legend}</figure>"


def _table(output: NotebookNode, chapter: str) -> str:
    """Return a table's HTML, with the links to its files."""
    name = _file_name(output)
    content = output.data["text/html"] + _downloads(chapter, name, "csv", "tex")
    return f'<div class="result"{_id_attribute(chapter, name)}>{content}</div>'


def _with_links_to_chapters(markdown: str) -> str:
    """Lead links to an item's file to its chapter, where `links` aims at the item."""
    for item in ITEMS:
        markdown = markdown.replace(f"]({item.address})", f"]({item.chapter}.ipynb)")
    return markdown


def _other_output(output: NotebookNode, chapter: str) -> str:
    """Return, as Markdown, an output that has no files."""
    data = output.get("data", {})
    if "text/markdown" in data:
        return _with_links_to_chapters(data["text/markdown"])
    if "image/png" in data:
        raise ValueError(
            f"{chapter} shows a picture without a caption; show it with lab.figure"
        )
    if "text/html" in data:
        classes = _role(output) or "result scrolls"
        return _raw(f'<div class="{classes}">{data["text/html"]}</div>')
    text = data.get("text/plain") or output.text
    return f"`````text\n{text}\n`````"


def _as_markdown(outputs: list[NotebookNode], chapter: str) -> Iterator[str]:
    """Yield the outputs of a cell as Markdown."""
    remaining = iter(outputs)
    for output in remaining:
        role = _role(output)
        if role == "figure":
            caption = next(remaining)
            yield _raw(_figure(output, caption, chapter))
        elif role == "table":
            yield _raw(_table(output, chapter))
        elif role != "status":
            yield _other_output(output, chapter)


def _function_number(graph: Item) -> int:
    """Return the number of the function that a convergence graph shows."""
    return min(graph.own["functions"])


def _gallery_cell(graph: Item, function_name: str) -> str:
    """Return the table cell that leads to one convergence graph."""
    address = f"../figures/{_GALLERY}/{graph.file}.png"
    tooltip = f"{graph.title}: {function_name}"
    link = f'<a class="enlarge" href="{address}" title="{tooltip}">{graph.title}</a>'
    return f"<td>{link} {_downloads(_GALLERY, graph.file, 'pdf')}</td>"


def _gallery() -> str:
    """Return the section that leads to all convergence graphs, a function a row."""
    graphs = [item for item in ITEMS if item.chapter == _GALLERY]
    rows = ""
    for number, of_function in itertools.groupby(graphs, _function_number):
        name = html.escape(vdelib.cec2005.problem(number).name)
        cells = "".join(_gallery_cell(graph, name) for graph in of_function)
        rows += f'<tr>{cells}<td class="wordy">{name}</td></tr>'
    table = f'<table class="gallery">{rows}</table>'
    frame = _raw(f'<div class="scrolls" id="gallery">{table}</div>')
    return f"## All {len(graphs)} problems\n\nClick one to see it.\n\n{frame}"


def _fold_label(cell: NotebookNode) -> str | None:
    """Return the label that a cell's code is folded behind, or None if it is open."""
    if "parameters" in _tags(cell):
        return "Parameters"
    if not cell.metadata.get("jupyter", {}).get("source_hidden"):
        return None
    first_sentence = re.match(r"# (.*?)\.( |$)", cell.source, re.M)
    return f"Code: {first_sentence[1]}" if first_sentence else "Code"


def _code_alone(cell: NotebookNode) -> NotebookNode:
    """Return a cell without its outputs, folded if JupyterLab collapses it."""
    code = new_code_cell(cell.source)
    if label := _fold_label(cell):
        code.metadata["tags"] = ["hide-input"]
        code.metadata["mystnb"] = {"code_prompt_show": label, "code_prompt_hide": label}
    return code


def _book_cells(cell: NotebookNode, chapter: str) -> Iterator[NotebookNode]:
    """Yield the cells that stand in the book for one cell of a notebook."""
    if cell.cell_type == "markdown":
        if chapter == _GALLERY and cell.source.startswith("## Exercises"):
            yield new_markdown_cell(_gallery())
        yield new_markdown_cell(_LIVE_ONLY.sub("", cell.source))
    elif replacements := _dials(cell, "dial-"):
        yield from map(new_markdown_cell, replacements)
    elif cell.source != "lab.versions()":
        yield _code_alone(cell)
        yield from map(new_markdown_cell, _as_markdown(cell.outputs, chapter))
        yield from map(new_markdown_cell, _dials(cell, "with-dial-"))


def as_chapter(path: Path) -> NotebookNode:
    """Return a saved notebook with its outputs turned into text cells."""
    notebook = nbformat.read(path, 4)
    cells = []
    for cell in notebook.cells:
        cells += _book_cells(cell, path.stem)
    notice = (
        '<p class="saved">This page is a saved run. To change or run anything on it, '
        f'<a download href="{path.name}">download the notebook</a> and '
        '<a href="../live.html">open it live</a>. '
        'The <a href="../docs/glossary.html">glossary</a> explains the terms.</p>'
    )
    heading, _, introduction = cells[0].source.partition("\n")
    cells[0].source = f"{heading}\n\n{_raw(notice)}\n{introduction}"
    notebook.cells = cells
    return notebook


def opening(path: Path) -> str:
    """Return a notebook's answer and its figure, for the front page."""
    for cell in nbformat.read(path, 4).cells:
        roles = [_role(output) for output in cell.get("outputs", [])]
        if "answer" in roles:
            start = roles.index("answer")
            outputs = cell.outputs[start : start + 3]  # answer, picture and caption
            markdown = "\n\n".join(_as_markdown(outputs, path.stem))
            return markdown.replace('"../figures/', '"figures/')
    raise ValueError(f"{path} has no answer; run it first")


def _pixels(png: bytes) -> bytes:
    """Return a picture's pixels, which do not depend on how it was compressed."""
    return Image.open(io.BytesIO(png)).convert("RGBA").tobytes()


def _mismatch(output: NotebookNode, folder: Path) -> str | None:
    """Say why an output is not of the run that wrote this folder, if it is not."""
    data = output.get("data", {})
    if data.get("text/plain", "").startswith("The files of this study go to"):
        return (
            "was saved after a run with other parameters, unlike the files in figures/"
        )
    if output.output_type == "error":
        return "was saved after a run that failed"
    if _role(output) == "figure":
        file = folder / f"{_file_name(output)}.png"
        shown = _pixels(base64.b64decode(data["image/png"]))
        if not file.exists() or _pixels(file.read_bytes()) != shown:
            return f"shows another picture than figures/{folder.name}/{file.name}"
    return None


def refuse_a_mix(path: Path, figures: Path) -> None:
    """Raise a ValueError unless a notebook and its pictures are of the same run."""
    for cell in nbformat.read(path, 4).cells:
        for output in cell.get("outputs", []):
            if reason := _mismatch(output, figures / path.stem):
                raise ValueError(
                    f"{path.name} {reason}. Set its parameters back, "
                    f"and run: ./run notebooks {path.stem}"
                )
