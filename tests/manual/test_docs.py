"""The manual's examples run, its links hold, and its reference is complete.

A page is followed from top to bottom in an empty folder, as a reader would follow it.
"""

import re
import shlex
import shutil
import socket
import subprocess
import sysconfig
import tomllib
import venv
from pathlib import Path

import nbformat
import psutil
import pytest
import run
from markdown_it import MarkdownIt

import vdelib
from vdelib import report
from vdelib.lab.notebooks import all_notebooks, own_kernel
from vdelib.support.resources import NOTEBOOKS, ROOT

README = ROOT / "README.md"
DOCS = ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
MARKDOWN = MarkdownIt().enable("table")

# What is added to each command of the manual, by how the command begins.
TINY_STUDY = ["-y", "{functions: [9], runs: 5, max_evals: 3000, n_jobs: 1}"]
ONLY_ON_THIS_MACHINE = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
ADDED = {
    "papermill": TINY_STUDY,
    "vdelib figures": TINY_STUDY,
    "vdelib reproduce": TINY_STUDY,
    "vdelib repeat": [],
    "dask scheduler": ONLY_ON_THIS_MACHINE,
    "dask worker": [*ONLY_ON_THIS_MACHINE, "--nworkers=1"],
}
# How the examples begin that are not run here, and why. Tests below check some of them.
NOT_RUN = {
    "./run": "It installs packages into the project, and may start these very tests.",
    "pip install": "It would change the environment of the tests.",
    "cd figures": "It only leads to the next command.",
    "pdflatex thesis": "tests/lab/test_document.py runs it in that folder.",
    "from dask_jobqueue": "It needs SLURM.",
}


def markdown_of(path):
    """Return a page's text, or that of a notebook's Markdown cells."""
    if path.suffix != ".ipynb":
        return path.read_text("utf-8")
    cells = nbformat.read(path, 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def blocks_in(text):
    """Return the fenced blocks, each with its language as `info`."""
    return [token for token in MARKDOWN.parse(text) if token.type == "fence"]


def file_name_of(block):
    """Return the name in a first line such as "# mine.py", or None."""
    first_line = re.match(r"# (\w+\.\w+)\n", block.content)
    return first_line[1] if first_line else None


def is_diagram(block):
    """Tell whether a block only lists folders, and so is no example."""
    return block.info == "text" and re.search(r"\w/\s", block.content) is not None


def is_run(example):
    return not example.startswith(tuple(NOT_RUN))


def words_added_to(command):
    for beginning, words in ADDED.items():
        if command.startswith(beginning):
            return words
    raise ValueError(f"{command!r} is in neither ADDED nor NOT_RUN")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Reader:
    """Saves a page's files, runs its Python and gives its commands, in their order."""

    def __init__(self):
        self.variables = {"__name__": "__main__"}
        self.printed = ""
        self.servers = []
        self.port = free_port()  # for the cluster's scheduler

    def follow(self, text):
        text = text.replace("head:8786", f"127.0.0.1:{self.port}")
        for block in blocks_in(text):
            if name := file_name_of(block):
                Path(name).write_text(block.content, "utf-8")
            elif block.info == "python":
                self.execute(block.content)
            elif block.info == "sh":
                for command in filter(is_run, block.content.splitlines()):
                    self.give(command)
            elif not is_diagram(block):
                raise ValueError(f"no test covers this block:\n{block.content}")

    def execute(self, source):
        code = compile(source, "the example", "exec")
        if is_run(source):
            exec(code, self.variables)

    def give(self, command):
        program, *arguments = shlex.split(command, comments=True)
        path = shutil.which(program, path=sysconfig.get_path("scripts"))
        words = [path, *arguments, *words_added_to(command)]
        if command.startswith("dask scheduler"):
            words.append(f"--port={self.port}")
        if program == "dask":
            self.servers.append(psutil.Popen(words))
            return
        done = subprocess.run(words, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
        self.printed += done.stdout

    def stop_servers(self):
        for server in self.servers:
            for process in [*server.children(recursive=True), server]:
                process.kill()
            server.wait()


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """Give a reader in a folder that has only the notebooks."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(NOTEBOOKS, "notebooks")
    reader = Reader()
    with own_kernel():
        yield reader
    reader.stop_servers()


def name_of(path):
    return path.name


WITH_A_TEST_OF_THEIR_OWN = [DOCS / "batches.md", DOCS / "cluster.md"]
OTHER_PAGES = [
    page
    for page in PAGES
    if page not in WITH_A_TEST_OF_THEIR_OWN and blocks_in(markdown_of(page))
]


@pytest.mark.parametrize("page", OTHER_PAGES, ids=name_of)
def test_the_examples_run(page, reader):
    reader.follow(markdown_of(page))


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("```toml\nruns = 5\n```", "no test covers"),
        ("```yaml\nruns: 5\n```", "no test covers"),
        ("```text\nvdelib figures\n```", "no test covers"),
        ("```sh\nmake figures\n```", "neither ADDED nor NOT_RUN"),
    ],
)
def test_a_new_kind_of_example_is_not_passed_over(block, message):
    with pytest.raises(ValueError, match=message):
        Reader().follow(block)


@pytest.mark.extra
@pytest.mark.slow
def test_the_cluster(reader, distributed):
    reader.follow(markdown_of(DOCS / "cluster.md"))
    with distributed.Client(f"127.0.0.1:{reader.port}") as client:
        counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    runs_of_the_script = len(reader.variables["study"].runs)
    assert sum(counts.values()) > runs_of_the_script  # so the command sent runs too


@pytest.mark.extra
@pytest.mark.slow
def test_the_way_from_a_sweep_to_the_folder_that_is_handed_over(reader):
    before_the_edit, after_the_edit = markdown_of(DOCS / "batches.md").split("## 4.")
    reader.follow(before_the_edit)
    assert Path("studies/sweep/figures/13_your_own_study/sweep_spread.pdf").exists()

    rule = Path("mine.py")
    rule.write_text(rule.read_text("utf-8").replace("0.94", "0.9"), "utf-8")
    reader.follow(after_the_edit)
    assert "earlier/1" in Path("confirm.ipynb").read_text("utf-8")
    assert "15 of 15 runs are equal" in reader.printed

    sent = shutil.copytree("studies/confirm", Path("sent"))
    shutil.rmtree(sent / "earlier")
    rule.unlink()
    reader.give(
        "papermill notebooks/13_your_own_study.ipynb again.ipynb "
        "-f sent/13_your_own_study.yaml -p output other"
    )
    for table in sent.rglob("*.csv"):
        remade = "other/studies/confirm" / table.relative_to(sent)
        assert remade.read_bytes() == table.read_bytes(), table


@pytest.fixture(scope="module")
def manual():
    """Give the text of all pages."""
    return "\n".join(map(markdown_of, PAGES))


def test_what_run_is_asked_for_exists(manual):
    assert set(re.findall(r"\./run (\w+)", manual)) <= set(run.COMMANDS)
    benchmarks = (ROOT / "benchmarks" / "__main__.py").read_text("utf-8")
    parts = re.findall(r"\./run benchmark (\w+)", manual)
    assert parts
    assert [part for part in parts if f'"{part}":' not in benchmarks] == []


def test_what_pip_is_asked_for_exists(manual):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = re.findall(r"pip install .*\[(\w+)\]", manual)
    assert extras
    assert set(extras) <= set(project["optional-dependencies"])


def test_the_scripts_that_activate_an_environment_exist(manual, tmp_path):
    """They are not run, as each needs its own shell, and one needs Windows."""
    venv.create(tmp_path)
    made = {path.name for path in tmp_path.glob("*/*ctivate*")}
    named = set(re.findall(r"\.venv/(?:bin|Scripts)/([\w.]+)", manual))
    assert named
    assert named <= made


def links_in(text):
    """Yield the address of each link and picture."""
    for token in MARKDOWN.parse(text):
        for child in token.children or []:
            if address := child.attrGet("href") or child.attrGet("src"):
                yield address


def anchors_in(text):
    """Yield the anchor of each heading, as GitHub and the book make it."""
    tokens = MARKDOWN.parse(text)
    for token, heading in zip(tokens, tokens[1:], strict=False):
        if token.type == "heading_open":
            words = re.sub(r"[^\w\- ]", "", heading.content.lower())
            yield words.replace(" ", "-")


def broken_links(path):
    """Yield the links of a page or a notebook whose file or heading is missing."""
    for link in links_in(markdown_of(path)):
        if link.startswith("https://"):
            continue
        file, _, anchor = link.partition("#")
        target = path.parent / file if file else path
        if not target.exists():
            yield link
        elif anchor and anchor not in anchors_in(markdown_of(target)):
            yield f"the anchor of {link}"


@pytest.mark.parametrize(
    "path", [*PAGES, ROOT / "CHANGELOG.md", *all_notebooks()], ids=name_of
)
def test_the_links_lead_somewhere(path):
    assert list(broken_links(path)) == []


def test_a_broken_link_is_seen(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# It's `here`\n[1](#its-here) [2](a.md#there) [3](b.md)", "utf-8")
    assert list(broken_links(page)) == ["the anchor of a.md#there", "b.md"]


def test_the_readme_puts_each_page_into_one_group():
    front = pytest.importorskip("book.front")
    groups = front.manual_pages(markdown_of(README))
    assert list(groups) == [
        "Getting started",
        "How to do a job",
        "Reference",
        "Explanation",
    ]
    listed = [ROOT / page for pages in groups.values() for page in pages]
    assert sorted(listed) == sorted(DOCS.glob("*.md"))


@pytest.mark.parametrize(
    "module",
    [vdelib, vdelib.algorithms, vdelib.cec2005, vdelib.theory, report],
    ids=lambda module: module.__name__,
)
def test_the_reference_covers_all_that_is_exported(module):
    text = markdown_of(DOCS / "api.md") + markdown_of(DOCS / "algorithms.md")
    missing = [
        name for name in module.__all__ if not re.search(rf"`[\w.]*\b{name}\b", text)
    ]
    assert missing == []
