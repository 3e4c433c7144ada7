"""Write vdelib/cec2005/constants.npz from the numbers that optproblems 1.3 carries."""

from pathlib import Path

import numpy as np
from optproblems import cec2005

DIMS = (2, 10, 30, 50)
LARGEST = max(DIMS)
# The other functions share the constants of one of these.
SHIFTED = (1, 2, 3, 5, 6, 7, 8, 9, 11, 13, 14, 15, 18, 21, 24)
ROTATED = (3, 7, 8, 10, 11, 14, 16, 18, 21, 22, 24)


def main() -> None:
    arrays = {"shift12": np.array([cec2005.F12.alpha])[:, :LARGEST]}
    for number in SHIFTED:
        arrays[f"shift{number}"] = np.atleast_2d(
            getattr(cec2005, f"F{number}").offsets
        )[:, :LARGEST]
    for number in ROTATED:
        attribute = "matrix" if number < 15 else "matrices"
        for dim in DIMS:
            matrices = getattr(getattr(cec2005, f"F{number}"), f"{attribute}{dim}D")
            arrays[f"matrix{number}_{dim}"] = np.reshape(matrices, (-1, dim, dim))
    for name, matrix in {
        "A": cec2005.F5.A,
        "a": cec2005.F12.a,
        "b": cec2005.F12.b,
    }.items():
        arrays[name] = np.array(matrix, dtype=float)[:LARGEST, :LARGEST]
    np.savez_compressed(
        Path(__file__).parents[1] / "vdelib" / "cec2005" / "constants.npz", **arrays
    )


if __name__ == "__main__":
    main()
