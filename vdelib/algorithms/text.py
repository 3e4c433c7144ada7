"""Settings as text, such as `vde3(alpha_F=[0.02, 0.2], on_limit=limit)`.

Nothing in the text is ever run.
"""

import ast
import itertools
import keyword
import math
import re
from collections.abc import Mapping

MOST_SETTINGS = 10_000
_WORDS = {"true": True, "false": False, "none": None}


def _literal(node: ast.expr, source: str) -> object:
    if isinstance(node, ast.Tuple | ast.List):
        return tuple(_literal(entry, source) for entry in node.elts)
    typed = ast.get_source_segment(source, node) or ""
    if re.fullmatch(r"[A-Za-z][\w/-]*", typed):  # labels print words without quotes
        return _WORDS.get(typed.lower(), typed)
    return ast.literal_eval(node)


def as_text(name: str, settings: Mapping[str, object]) -> str:
    """What `name_and_settings` reads back."""

    def typed(value: object) -> str:
        is_word = isinstance(value, str) and re.fullmatch(
            r"[A-Za-z]\w*(/\w+)*", value, re.A
        )
        return (
            str(value)
            if is_word and str(value).lower() not in {*_WORDS, *keyword.kwlist}
            else repr(value)
        )

    inside = ", ".join(f"{key}={typed(value)}" for key, value in settings.items())
    return f"{name}({inside})" if inside else name


def refuse_too_many(count: int) -> None:
    if count > MOST_SETTINGS:
        raise ValueError(
            f"algorithms may have up to {MOST_SETTINGS:,} settings at "
            f"once, not {count:,}"
        )


def name_and_settings(text: str) -> tuple[str, list[dict[str, object]]]:
    """Return the name before the brackets, and the settings in them.

    There is one set of settings for each point of a sweep.
    """
    name, bracket, rest = text.strip().removesuffix("(unverified)").partition("(")
    rest = re.sub(r"\\{1,2}", r"\\\\", rest)  # the \t of a name's \tfrac is no tab
    source = f"settings({' '.join(rest.splitlines())}" if bracket else "settings()"
    try:
        call = ast.parse(source, mode="eval").body
        if (
            not isinstance(call, ast.Call)
            or not isinstance(call.func, ast.Name)
            or call.args
        ):
            raise ValueError
        given = ((str(word.arg), word.value) for word in call.keywords)
        listed = {
            key: node.elts if isinstance(node, ast.List) else [node]
            for key, node in given
        }
        values = {
            key: [_literal(node, source) for node in nodes]
            for key, nodes in listed.items()
        }
        if len(values) < len(call.keywords) or not all(values.values()):
            raise ValueError
    except (SyntaxError, ValueError, TypeError, RecursionError):
        raise ValueError(
            "an algorithm's settings must be like vde3(alpha_F=0.2, r_F=[0.05, 0.2]), "
            f"each once and with plain numbers, words or tuples, not {text!r}"
        ) from None
    refuse_too_many(math.prod(map(len, values.values())))
    points = itertools.product(*values.values())
    return name.strip(), [dict(zip(values, point, strict=True)) for point in points]
