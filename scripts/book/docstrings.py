"""The page of the public docstrings."""

import functools
import inspect
import re
from collections.abc import Iterator

import vdelib
from vdelib.algorithms import rules
from vdelib.report.stats.contrasts import Contrast
from vdelib.report.stats.estimates import Estimate
from vdelib.report.stats.rankings import Ranking
from vdelib.report.stats.verdicts import Verdict
from vdelib.support.resources import ROOT

_MODULES = ["algorithms", "reference", "report", "theory", "cec2005", "cec2017", "bbob"]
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


def _text(thing: object) -> str:
    """A list of the arguments, and the example as code."""
    text, marker, example = (inspect.getdoc(thing) or "").partition(">>> ")
    text = re.sub(
        r"^(\w+(?:, \w+)*): ", lambda m: f"- **`{m[1]}`**: ", text, flags=re.M
    )
    parts = text.split("`")
    parts[::2] = (
        re.sub(r"([<$]|(?<!\*)\*(?!\*))", r"\\\1", part) for part in parts[::2]
    )
    return "`".join(parts) + (f"```pycon\n{marker}{example}\n```" if example else "")


def _signature(thing: object) -> str:
    """Without the types, which the text gives in words."""
    try:
        given = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return ""
    plain = [
        p.replace(annotation=p.empty)
        for p in given
        if p.name != "self" and p.name[0] != "_"
    ]
    return str(inspect.Signature(plain))


def _entry(name: str, thing: object, manual: str) -> Iterator[str]:
    yield f"### {name}\n\n```python\n{name}{_signature(thing)}\n```\n\n{_text(thing)}"
    is_readable = inspect.isclass(thing) and not thing.__module__.startswith(
        ("vdelib.algorithms.", "vdelib.thesis.", "vdelib.reference")
    )
    for member, value in (
        inspect.getmembers(thing) if is_readable or thing in _HANDED else ()
    ):
        is_method = inspect.isfunction(value) or isinstance(
            value, property | functools.cached_property
        )
        if (
            is_method
            and member[0] != "_"
            and re.search(rf"[`.]{member}[`(]", manual)
            and inspect.getdoc(value)
        ):
            yield f"#### `{name}.{member}{_signature(value)}`\n\n{_text(value)}"


def page() -> str:
    manual = "".join(
        (ROOT / "docs" / f"{n}.md").read_text("utf-8") for n in ("api", "own-algorithm")
    )
    parts = [
        "# Every public name",
        "This is what Jupyter shows for a name followed by `?`. The [API reference](api.md) is shorter.",
    ]
    sections = {"vdelib": vdelib} | {
        f"vdelib.{name}": getattr(vdelib, name) for name in _MODULES
    }
    for title, module in sections.items():
        parts.append(f"## {title}")
        prefix = f"{title}.".removeprefix("vdelib.")
        for name in module.__all__:
            if not inspect.ismodule(thing := getattr(module, name)):
                parts += _entry(prefix + name, thing, manual)
    parts.append("## What you are handed")
    for kind in _HANDED:
        parts += _entry(kind.__name__, kind, manual)
    return "\n\n".join(parts) + "\n"
