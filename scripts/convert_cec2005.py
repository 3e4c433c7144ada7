"""Write vdelib/cec2005/constants.npz from the numbers that optproblems 1.3 carries."""

from pathlib import Path

import numpy as np
from optproblems import cec2005

CONSTANTS = Path(__file__).parents[1] / "vdelib" / "cec2005" / "constants.npz"
DIMS = (2, 10, 30, 50)
LARGEST = max(DIMS)
# The other functions share the constants of one of these.
SHIFTED = (1, 2, 3, 5, 6, 7, 8, 9, 11, 13, 14, 15, 18, 21, 24)
ROTATED = (3, 7, 8, 10, 11, 14, 16, 18, 21, 22, 24)


def shifts(number: int) -> np.ndarray:
    """Return a function's shifts, with a row for each of its components."""
    function = getattr(cec2005, f"F{number}")
    return np.atleast_2d(function.offsets)[:, :LARGEST]


def rotations(number: int, dim: int) -> np.ndarray:
    """Return a function's matrices, one for each of its components."""
    function = getattr(cec2005, f"F{number}")
    attribute = f"matrix{dim}D" if number < 15 else f"matrices{dim}D"
    return np.reshape(getattr(function, attribute), (-1, dim, dim))


def main() -> None:
    """Write the file."""
    arrays = {"shift12": np.atleast_2d(cec2005.F12.alpha)[:, :LARGEST]}
    for number in SHIFTED:
        arrays[f"shift{number}"] = shifts(number)
    for number in ROTATED:
        for dim in DIMS:
            arrays[f"matrix{number}_{dim}"] = rotations(number, dim)
    coefficients = {"A": cec2005.F5.A, "a": cec2005.F12.a, "b": cec2005.F12.b}
    for name, matrix in coefficients.items():
        arrays[name] = np.array(matrix, dtype=float)[:LARGEST, :LARGEST]
    np.savez_compressed(CONSTANTS, **arrays)


if __name__ == "__main__":
    main()
