"""The printed names of algorithms and functions."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

from vdelib.support import checks

# Each algorithm's printed name, colour and kind of line. The colours are Okabe and
# Ito's and Paul Tol's, which stay distinct with colour blindness.
KNOWN = {
    "de": ("DE", "#000000", 0),
    "vde1": ("VDE-1", "#0072B2", 1),
    "vde2": ("VDE-2", "#009E73", 2),
    "vde3": ("VDE-3", "#D55E00", 3),
    "fade": ("FADE", "#888888", 1),
    "sade": ("SaDE", "#CC79A7", 0),
    "jde": ("jDE", "#E69F00", 0),
    "jade": ("JADE", "#56B4E9", 0),
    "epsde": ("EPSDE", "#999933", 3),
    "code": ("CoDE", "#882255", 2),
    "shade": ("SHADE", "#44AA99", 1),
    "lshade": ("L-SHADE", "#332288", 0),
    "jso": ("jSO", "#EE3377", 1),
    "lsrtde": ("L-SRTDE", "#997700", 0),
    "auto": ("auto", "#009988", 0),
}


def title(label: str, marked: bool = False) -> str:
    """An algorithm's name as its authors print it, such as "VDE-3" for "vde3".

    label: as a study's tables have it. An unknown one is returned as it is.
    marked: add "(unverified)" to FADE, whose constants we could not check against its
        paper.
    """
    name = KNOWN[label][0] if label in KNOWN else label
    without_settings = label.partition("(")[0]
    if marked and without_settings == "fade":
        return f"{name} (unverified)"
    return name


def _as_seen(label: str) -> str:
    """Return a label's printed name, less the differences that a reader cannot see."""
    name = title(str(label), marked=True)
    words = unicodedata.normalize("NFKC", name).split()
    return " ".join(words)


def titles(labels: Iterable[str]) -> dict[str, str]:
    """Each algorithm's printed name by its label, with no two printed alike.

    labels: as a study's tables have them.

    >>> report.titles(["vde3", "de", "DE"])
    {'vde3': 'VDE-3', 'de': 'DE [de]', 'DE': 'DE'}
    """
    labels = list(dict.fromkeys(labels))
    counts = Counter(map(_as_seen, labels))
    names = {}
    taken = set()
    for label in labels:
        name = title(str(label), marked=True)
        has_lookalike = counts[_as_seen(label)] > 1
        if has_lookalike and name != label:
            name += f" [{label}]"
        while _as_seen(name) in taken:
            name += "*"
        names[label] = name
        taken.add(_as_seen(name))
    return names


def parts(
    labels: Iterable[str], most: int, always: Iterable[str] = ()
) -> list[list[str]]:
    """Split algorithms into groups that each fit a table on a page, or a graph.

    labels: of the algorithms.
    most: in a group; a page has room for about four columns, and a graph for eight
        curves. An algorithm that prints like one in the group joins it beyond that, so
        that `titles` tells the two apart.
    always: those that every group begins with, such as the baseline.

    >>> report.parts(["de", "vde1", "vde2", "vde3"], 3, always=["de"])
    [['de', 'vde1', 'vde2'], ['de', 'vde3']]
    """
    leading = list(dict.fromkeys(always))
    others = [label for label in dict.fromkeys(labels) if label not in leading]
    most = checks.whole("most", most, len(leading) + 1)
    if not others:
        return [leading]
    room = most - len(leading)
    groups = []
    for start in range(0, len(others), room):
        group = leading + others[start : start + room]
        printed = set(map(_as_seen, group))
        outside = [label for label in others if label not in group]
        lookalikes = [label for label in outside if _as_seen(label) in printed]
        groups.append(group + lookalikes)
    return groups


def function_title(function: object) -> str:
    """Return a function's printed name: "F9" for 9, and a name as it is."""
    return function if isinstance(function, str) else f"F{function}"
