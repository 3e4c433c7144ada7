"""The page of the public docstrings."""

import functools
import inspect
import re
from collections.abc import Iterator
from types import ModuleType

import vdelib
from vdelib.algorithms import rules
from vdelib.report.stats.contrasts import Contrast
from vdelib.report.stats.estimates import Estimate
from vdelib.report.stats.rankings import Ranking
from vdelib.report.stats.verdicts import Verdict
from vdelib.support.resources import ROOT

_MODULES = ["algorithms", "reference", "report", "theory", "cec2005", "cec2017", "bbob"]
# Classes that users are handed, but never import.
_HANDED = [
    Contrast,
    Estimate,
    Ranking,
    Verdict,
    rules.Generation,
    rules.Outcome,
    rules.OwnGeneration,
    rules.OwnOutcome,
]
# The methods of an algorithm are the engine's business, so they are not listed.
_MODULES_OF_ALGORITHMS = ("vdelib.algorithms.", "vdelib.thesis.", "vdelib.reference")
_ARGUMENT = re.compile(r"^(\w+(?:, \w+)*): ", re.M)  # such as "F, CR: "
_MARKUP = re.compile(r"([<$]|(?<!\*)\*(?!\*))")  # <, $ and a lone *


def _escaped(text: str) -> str:
    """Escape what Markdown would take for markup, except between backticks."""
    parts = text.split("`")
    for index in range(0, len(parts), 2):
        parts[index] = _MARKUP.sub(r"\\\1", parts[index])
    return "`".join(parts)


def _docstring(thing: object) -> str:
    """Return a docstring as Markdown: its arguments as a list, its example as code."""
    docstring = inspect.getdoc(thing) or ""
    prose, prompt, example = docstring.partition(">>> ")
    markdown = _escaped(_ARGUMENT.sub(r"- **`\1`**: ", prose))
    if example:
        markdown += f"```pycon\n{prompt}{example}\n```"
    return markdown


def _signature(thing: object) -> str:
    """Return the public arguments without their types, which the text gives."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return ""
    parameters = []
    for name, parameter in signature.parameters.items():
        if name != "self" and not name.startswith("_"):
            parameters.append(parameter.replace(annotation=parameter.empty))
    return str(inspect.Signature(parameters))


def _has_public_methods(thing: object) -> bool:
    """Say whether this is a class whose methods users call."""
    if not inspect.isclass(thing):
        return False
    return thing in _HANDED or not thing.__module__.startswith(_MODULES_OF_ALGORITHMS)


def _is_documented_method(name: str, member: object, manual: str) -> bool:
    """Say whether a method or property has a docstring, and the manual names it."""
    is_property = isinstance(member, property | functools.cached_property)
    if name.startswith("_") or not (is_property or inspect.isfunction(member)):
        return False
    mention = re.search(rf"[`.]{name}[`(]", manual)
    return bool(mention and inspect.getdoc(member))


def _entry(name: str, thing: object, manual: str) -> Iterator[str]:
    """Yield the paragraphs about one public name."""
    yield f"### {name}"
    yield f"```python\n{name}{_signature(thing)}\n```"
    yield _docstring(thing)
    if _has_public_methods(thing):
        for member_name, member in inspect.getmembers(thing):
            if _is_documented_method(member_name, member, manual):
                yield f"#### `{name}.{member_name}{_signature(member)}`"
                yield _docstring(member)


def _entries(module: ModuleType, prefix: str, manual: str) -> Iterator[str]:
    """Yield the paragraphs about all of a module's public names."""
    for name in module.__all__:
        thing = getattr(module, name)
        if not inspect.ismodule(thing):
            yield from _entry(prefix + name, thing, manual)


def page() -> str:
    """Return the whole page as Markdown."""
    manual = (ROOT / "docs" / "api.md").read_text("utf-8")
    manual += (ROOT / "docs" / "own-algorithm.md").read_text("utf-8")
    paragraphs = [
        "# Every public name",
        "This is what Jupyter shows for a name followed by `?`. "
        "The [API reference](api.md) is shorter.",
        "## vdelib",
        *_entries(vdelib, "", manual),
    ]
    for name in _MODULES:
        paragraphs.append(f"## vdelib.{name}")
        paragraphs += _entries(getattr(vdelib, name), f"{name}.", manual)
    paragraphs.append("## What you are handed")
    for kind in _HANDED:
        paragraphs += _entry(kind.__name__, kind, manual)
    return "\n\n".join(paragraphs) + "\n"
