"""Checks of user input. Each error names the value and what is allowed."""

import math
from collections.abc import Collection

import numpy as np
import psutil

_NUMBER = (int, float, np.integer, np.floating)


def whole(name: str, value: object, least: int = 1, most: int = 2**63 - 1) -> int:
    """`value` as an int. Floats such as 1e5 pass if they are whole."""
    if isinstance(value, _NUMBER) and not isinstance(value, bool):
        is_whole = isinstance(value, int) or float(value).is_integer()
        if is_whole and least <= int(value) <= most:
            return int(value)
    open_ended = most >= 2**63 - 1 and not (isinstance(value, int | float) and value > most)
    allowed = f"of at least {least}" if open_ended else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}")


def real(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float within the limits."""
    number = float(value) if isinstance(value, _NUMBER) and not isinstance(value, bool) else math.nan
    if math.isfinite(number) and least <= number <= most:
        return number
    allowed = f" from {least:g} to {most:g}" if most < math.inf else f" of at least {least:g}"
    raise ValueError(f"{name} must be a finite number{allowed if least > -math.inf else ''}, not {value!r}")


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    return number


def share(name: str, value: object) -> float:
    return real(name, value, 0, 1)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{name} must be one line of text, not {value!r}")
    return value


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return value


def fits_in_memory(request: str, needed: int) -> None:
    """Refuse a request that needs more than half of the machine's memory."""
    limit = psutil.virtual_memory().total // 2
    if needed > limit:
        raise ValueError(
            f"{request} would need about {needed / 1e9:,.1f} GB; "
            f"the limit is half of this machine's memory, {limit / 1e9:,.1f} GB"
        )
