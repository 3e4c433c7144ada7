"""The printed names of algorithms and functions."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

from vdelib.support import checks

# Each one's printed name, colour and kind of line. The colours are Okabe and Ito's and Paul Tol's, which
# stay distinct with colour blindness.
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
    marked: add "(unverified)" to FADE, whose constants we could not check against its paper.
    """
    is_unverified = marked and label.partition("(")[0] == "fade"
    return (
        KNOWN[label][0] if label in KNOWN else label
    ) + " (unverified)" * is_unverified


def _as_seen(label: str) -> str:
    return " ".join(
        unicodedata.normalize("NFKC", title(str(label), marked=True)).split()
    )


def titles(labels: Iterable[str]) -> dict[str, str]:
    """Each algorithm's printed name, by its label. Those that would print alike are told apart.

    labels: as a study's tables have them.

    >>> report.titles(["vde3", "de", "DE"])
    {'vde3': 'VDE-3', 'de': 'DE [de]', 'DE': 'DE'}
    """
    names = {label: title(str(label), marked=True) for label in labels}
    counts, taken = Counter(map(_as_seen, names)), set()
    for label, name in names.items():
        name += f" [{label}]" * (counts[_as_seen(label)] > 1 and name != label)
        while _as_seen(name) in taken:
            name += "*"
        names[label] = name
        taken.add(_as_seen(name))
    return names


def parts(
    labels: Iterable[str], most: int, always: Iterable[str] = ()
) -> list[list[str]]:
    """Split algorithms into groups, so that each group's table fits a page, or its graph can be read.

    labels: of the algorithms.
    most: in a group; a page has room for about four columns, and a graph for eight curves. An algorithm
        that prints like one in the group joins it beyond that, so that `titles` tells the two apart.
    always: those that every group begins with, such as the baseline.

    >>> report.parts(["de", "vde1", "vde2", "vde3"], 3, always=["de"])
    [['de', 'vde1', 'vde2'], ['de', 'vde3']]
    """
    labels, first = list(dict.fromkeys(labels)), list(dict.fromkeys(always))
    rest = [label for label in labels if label not in first]
    room = checks.whole("most", most, len(first) + 1) - len(first)
    groups = [
        first + rest[start : start + room]
        for start in range(0, max(len(rest), 1), room)
    ]
    return [
        g + [k for k in rest if k not in g and _as_seen(k) in map(_as_seen, g)]
        for g in groups
    ]


def function_title(function: object) -> str:
    return function if isinstance(function, str) else f"F{function}"
