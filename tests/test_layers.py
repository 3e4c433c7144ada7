"""Imports run downward, as docs/architecture.md says."""

import ast

import pytest

from vdelib import suites
from vdelib.resources import ROOT

LAYERS = [
    {"cli"},
    {"arenas"},
    {"lab"},
    {"report"},
    {"study"},
    {"optimize"},
    {"algorithms", "usercode", "suites"},
    set(suites.NAMES),
    {"landscapes"},
    {"problem", "theory"},
    {"native", "checks", "drawing", "files", "memory", "progress", "resources"},
    {"sources", "reference"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
FILES = sorted(set((ROOT / "vdelib").rglob("*.py")) - {ROOT / "vdelib" / "__init__.py"})


@pytest.mark.parametrize("part", sorted(DEPTH))
def test_what_a_part_imports(part):
    files = [path for path in FILES if path.relative_to(ROOT).with_suffix("").parts[1] == part]
    nodes = [node for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
    names = [
        [*node.module.split("."), alias.name]
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("vdelib")
        for alias in node.names
    ]
    others = [name for name in names if name[1] not in (part, "__version__")]
    if part == "report":  # the one name that it offers from above
        others = [name for name in others if name[-1] != "Lab"]
    assert files and all(DEPTH[name[1]] > DEPTH[part] and name[-1][0] != "_" for name in others)
    if part in ("study", "optimize", "algorithms"):
        assert not {name[1] for name in others} & set(suites.NAMES)
