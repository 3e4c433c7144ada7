"""Lists and numbers, as people type them into a parameter."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping

_QUOTED_SETTING = r"""(?<==)\s*('[^']*'|"[^"]*")"""  # as in name='a, b'
_BRACKET = r"[][()]"
_POINT_AND_THREE_DIGITS = r"[1-9]\d{0,2}\.\d{3}"  # 100.000 is a hundred, or 1e5
_GROUPED_THOUSANDS = r"\d{1,3}(([,\s'’]\d{3})+|(\.\d{3}){2,})"


def split(text: str, separator: str) -> Iterator[str]:
    """Split where the pattern `separator` matches outside brackets and quotes."""
    depth = 0
    start = 0
    pattern = f"{_QUOTED_SETTING}|{_BRACKET}|(?P<separator>{separator})"
    for match in re.finditer(pattern, text):
        if match[0] in ("(", "["):
            depth += 1
        elif match[0] in (")", "]"):
            depth -= 1
        elif match["separator"] and depth <= 0:
            yield text[start : match.start()]
            start = match.end()
    yield text[start:]


def entries(name: str, value: object, separator: str) -> list[object]:
    """Return the entries of a list, of text such as "[1, 9]", or of a mixture."""
    flat: list[object] = []
    if isinstance(value, str):
        without_brackets = re.sub(r"(?s)^[\[(](.*)[\])]$", r"\1", value.strip())
        parts = split(without_brackets, separator)
        flat += filter(None, (part.strip().strip("'\"") for part in parts))
    elif isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        for item in value:
            flat += entries(name, item, separator)
    else:
        flat.append(value)
    if not flat:
        raise ValueError(f"{name} must have at least one entry, not {value!r}")
    return flat


def refuse_ambiguous_point(name: str, text: str) -> None:
    """Raise a ValueError for a number whose point may mark thousands or decimals."""
    if re.fullmatch(_POINT_AND_THREE_DIGITS, text):
        raise ValueError(
            f"{name} is {text}, where the point may mark thousands or decimals. "
            f"Write {text.replace('.', '')} if you mean thousands."
        )


def number(name: str, value: object) -> object:
    """Return text such as "1e5" or "100,000" as a number, and all else as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    refuse_ambiguous_point(name, text)
    if re.fullmatch(_GROUPED_THOUSANDS, text):
        text = re.sub(r"\D", "", text)
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return value


def spellings(name: str, value: float, source: str) -> list[str]:
    """Return each way in which a command, YAML or code sets `name` to this number."""
    matching = []
    for text in re.findall(rf"\b{name}[ =:]+([-+]?\d[\w.]*)", source):
        readings = []
        with contextlib.suppress(ValueError):
            readings.append(float(text))
        with contextlib.suppress(ValueError):
            readings.append(int(text, 8))  # YAML takes 010 for 8
        if value in readings:
            matching.append(text)
    return matching
