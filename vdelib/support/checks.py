"""Checks of user input. Each error names the value and what is allowed."""

import math
import reprlib
import sys
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

_NUMBER = (int, float, np.integer, np.floating)


def whole(name: str, value: object, least: int = 1, most: int = 2**63 - 1) -> int:
    """`value` as an int. Floats such as 1e5 pass if they are whole."""
    if isinstance(value, _NUMBER) and not isinstance(value, bool):
        is_whole = isinstance(value, int) or float(value).is_integer()
        if is_whole and least <= int(value) <= most:
            return int(value)
    open_ended = most >= 2**63 - 1 and not (
        isinstance(value, int | float) and value > most
    )
    allowed = f"of at least {least}" if open_ended else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}")


def whole_among(name: str, value: object, allowed: Collection[int]) -> int:
    if not np.isscalar(value) or value not in allowed:
        raise ValueError(
            f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}"
        )
    return whole(name, value)


def real(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> float:
    """`value` as a finite float within the limits."""
    number = (
        float(value)
        if isinstance(value, _NUMBER) and not isinstance(value, bool)
        else math.nan
    )
    if math.isfinite(number) and least <= number <= most:
        return number
    allowed = (
        f" from {least:g} to {most:g}" if most < math.inf else f" of at least {least:g}"
    )
    raise ValueError(
        f"{name} must be a finite number{allowed if least > -math.inf else ''}, not {value!r}"
    )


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


def name_of(function: object, name: object) -> str:
    """`name`, or else the function's own."""
    return text(
        "name",
        getattr(function, "__name__", type(function).__name__)
        if name is None
        else name,
    )


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return value


def unmasked(values: object) -> object:
    """With NaN for what is masked or missing. numpy's conversions would take a masked value for a number."""
    missing = getattr(sys.modules.get("pandas"), "NA", np.ma.masked)
    if values is missing:
        return math.nan
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "fiubO":
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    if isinstance(values, list | tuple):
        return [
            value if isinstance(value, float) else unmasked(value) for value in values
        ]
    return values


def described(returned: object) -> str:
    shape = f" of shape {returned.shape}" if hasattr(returned, "shape") else ""
    return f"{reprlib.repr(returned)} ({type(returned).__name__}{shape})"


def real_array(returned: object) -> NDArray[np.float64] | None:
    try:
        values = np.asarray(unmasked(returned))
        if (
            values.dtype == object
        ):  # float() refuses None, which astype would turn into NaN
            return np.array(list(map(float, map(unmasked, values.flat)))).reshape(
                values.shape
            )  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return values.astype(float, copy=False) if values.dtype.kind in "fiub" else None
