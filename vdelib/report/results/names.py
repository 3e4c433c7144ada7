"""The printed names of algorithms and functions."""

_TITLES = {
    "de": "DE",
    "vde1": "VDE-1",
    "vde2": "VDE-2",
    "vde3": "VDE-3",
    "fade": "FADE",
    "sade": "SaDE",
    "jde": "jDE",
    "jade": "JADE",
    "epsde": "EPSDE",
    "code": "CoDE",
    "shade": "SHADE",
    "lshade": "L-SHADE",
    "jso": "jSO",
    "lsrtde": "L-SRTDE",
}


def title(label: str, marked: bool = False) -> str:
    """An algorithm's name as its authors print it, such as "VDE-3" for "vde3".

    label: as a study's tables have it. An unknown one is returned as it is.
    marked: add "(unverified)" to FADE, whose constants we could not check against its paper.
    """
    is_unverified = marked and label.partition("(")[0] == "fade"
    return _TITLES.get(label, label) + " (unverified)" * is_unverified


def function_title(function: object) -> str:
    return function if isinstance(function, str) else f"F{function}"
