"""Checks of user input. Each error names the value and what is allowed."""

import math
import reprlib
import sys
from collections.abc import Collection
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

_LARGEST_INT64 = 2**63 - 1


def _is_number(value: object) -> TypeGuard[float]:
    """Tell whether this is a real number of Python's or numpy's, and not a bool."""
    if isinstance(value, bool):
        return False
    return isinstance(value, int | float | np.integer | np.floating)


def whole(name: str, value: object, least: int = 1, most: int = _LARGEST_INT64) -> int:
    """Return `value` as an int within the limits. A whole float such as 1e5 passes."""
    if _is_number(value):
        is_whole = isinstance(value, int) or float(value).is_integer()
        if is_whole and least <= int(value) <= most:
            return int(value)
    is_too_large = isinstance(value, int | float) and value > most
    if most < _LARGEST_INT64 or is_too_large:
        allowed = f"from {least} to {most}"
    else:
        allowed = f"of at least {least}"
    raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}")


def whole_among(name: str, value: object, allowed: Collection[int]) -> int:
    """Return `value` as an int, if it is one of the allowed."""
    if not np.isscalar(value) or value not in allowed:
        choices = ", ".join(map(str, allowed))
        raise ValueError(f"{name} must be one of {choices}, not {value!r}")
    return whole(name, value)


def real(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> float:
    """Return `value` as a finite float within the limits."""
    if _is_number(value):
        number = float(value)
        if math.isfinite(number) and least <= number <= most:
            return number
    if least == -math.inf:
        allowed = "a finite number"
    elif most == math.inf:
        allowed = f"a finite number of at least {least:g}"
    else:
        allowed = f"a finite number from {least:g} to {most:g}"
    raise ValueError(f"{name} must be {allowed}, not {value!r}")


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above 0."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    return number


def share(name: str, value: object) -> float:
    """Return `value` as a float from 0 to 1."""
    return real(name, value, 0, 1)


def flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def text(name: str, value: object) -> str:
    """Return `value` if it is one line of printable text, and not blank."""
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{name} must be one line of text, not {value!r}")
    return value


def name_of(function: object, name: object) -> str:
    """Return the checked `name`, or the function's own if it is None."""
    if name is None:
        name = getattr(function, "__name__", type(function).__name__)
    return text("name", name)


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    """Return `value` if it is one of the allowed texts."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return value


def unmasked(values: object) -> object:
    """Put NaN for what is masked or missing, which numpy would take for a number."""
    pandas = sys.modules.get("pandas")  # if it is not imported, this is not its NA
    if values is getattr(pandas, "NA", np.ma.masked):
        return math.nan
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "fiubO":
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    if isinstance(values, list | tuple):
        return [
            value if isinstance(value, float) else unmasked(value) for value in values
        ]
    return values


def described(returned: object) -> str:
    """Describe a value briefly for an error message, with its type and shape."""
    kind = type(returned).__name__
    if hasattr(returned, "shape"):
        kind += f" of shape {returned.shape}"
    return f"{reprlib.repr(returned)} ({kind})"


def real_array(returned: object) -> NDArray[np.float64] | None:
    """Return real numbers as an array of floats, and None for anything else."""
    try:
        values = np.asarray(unmasked(returned))
        if values.dtype == object:
            # float() refuses None, which astype would turn into NaN.
            numbers = [float(unmasked(value)) for value in values.flat]  # type: ignore[arg-type]
            return np.array(numbers).reshape(values.shape)
    except (TypeError, ValueError, OverflowError):
        return None
    if values.dtype.kind not in "fiub":
        return None
    return values.astype(float, copy=False)
