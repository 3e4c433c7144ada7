"""What a release has offered is still offered. To pin additions before a release, run this file."""

import argparse
import ast
import inspect
import json
from pathlib import Path

import nbformat
import pytest
from test_help import PUBLIC

from vdelib import cli
from vdelib.support.resources import NOTEBOOKS

RECORD = Path(__file__).with_name("released_interface.json")


def signature(thing):
    """Each parameter as it is written, such as `*paths` or `runs=25`, with `*` before the keyword-only."""
    try:
        given = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):  # a property, a module, or a subclass of str
        return []
    written = []
    for p in given:
        if p.kind is p.KEYWORD_ONLY and not any(
            entry.startswith("*") for entry in written
        ):
            written.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        default = getattr(p.default, "__name__", None) or repr(p.default)
        written.append(
            stars + p.name + (f"={default}" if p.default is not p.empty else "")
        )
    return written


def flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            yield from action.choices
            continue
        for flag in action.option_strings or [action.dest]:
            yield f"{flag} nargs={action.nargs} default={action.default}"
            yield from (f"{flag} {choice}" for choice in action.choices or ())


def parameters(path):
    (cell,) = (
        c
        for c in nbformat.read(path, 4).cells
        if "parameters" in c.metadata.get("tags", [])
    )
    return [ast.unparse(line) for line in ast.parse(cell.source).body]


def interface():
    parser = cli._parser()
    commands = next(
        a for a in parser._actions if isinstance(a, argparse._SubParsersAction)
    ).choices
    return {
        "names": {name: signature(thing) for name, thing in PUBLIC.items()},
        "commands": {
            name: list(flags(each))
            for name, each in {"vdelib": parser, **commands}.items()
        },
        "notebooks": {
            path.stem: parameters(path) for path in sorted(NOTEBOOKS.glob("*.ipynb"))
        },
    }


def takes_every_call_of(new, old):
    def by_position(entries):
        return entries[
            : next(
                (k for k, entry in enumerate(entries) if entry[0] == "*"), len(entries)
            )
        ]

    is_optional = all("=" in entry or entry[0] == "*" for entry in set(new) - set(old))
    keeps_order = by_position(new)[: len(by_position(old))] == by_position(old)
    return set(old) - {"*"} <= set(new) and is_optional and keeps_order


def test_every_released_call_still_works():
    now, released = interface()["names"], json.loads(RECORD.read_text("utf-8"))["names"]
    assert [
        n
        for n, old in released.items()
        if n not in now or not takes_every_call_of(now[n], old)
    ] == []


@pytest.mark.parametrize("kind", ["commands", "notebooks"])
def test_every_released_flag_and_parameter_is_there_with_its_default(kind):
    now, released = interface()[kind], json.loads(RECORD.read_text("utf-8"))[kind]
    assert [
        (name, e)
        for name, old in released.items()
        for e in old
        if e not in now.get(name, [])
    ] == []


@pytest.mark.parametrize(
    ("new", "works"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, True),
        (lambda a, b=1, c=2: 0, True),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_that_check_sees_each_kind_of_break(new, works):
    assert (
        takes_every_call_of(signature(new), signature(lambda a, b=1, *, c=2: 0))
        == works
    )


@pytest.mark.parametrize(
    "path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_imports_only_public_names(path):
    cells = (
        ast.parse(cell.source)
        for cell in nbformat.read(path, 4).cells
        if cell.cell_type == "code"
    )
    imports = [
        n
        for cell in cells
        for n in ast.walk(cell)
        if isinstance(n, ast.Import | ast.ImportFrom)
    ]
    names = {
        ".".join(filter(None, [getattr(n, "module", ""), a.name]))
        for n in imports
        for a in n.names
    }
    public = {
        f"vdelib.{name}" for full in PUBLIC for name in (full, full.rpartition(".")[0])
    }
    assert {name for name in names if name.startswith("vdelib.")} - public == set()


if __name__ == "__main__":
    parts = (
        f' "{kind}": {{\n'
        + ",\n".join(f"  {json.dumps(n)}: {json.dumps(e)}" for n, e in named.items())
        + "\n }"
        for kind, named in interface().items()
    )
    RECORD.write_text("{\n" + ",\n".join(parts) + "\n}\n", "utf-8")
