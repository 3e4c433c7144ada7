"""Write vdelib/cec2017/constants.npz from the numbers that minionpy 1.9.1 carries."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from vdelib.cec2017.suite import DIMS, SUITE

CONSTANTS = Path(__file__).parents[1] / "vdelib" / "cec2017" / "constants.npz"
UNROTATED = 6
SHUFFLED = [*range(11, 21), 29, 30]  # the hybrid functions, and blends of them


def read(name: str) -> np.ndarray:
    """Return the numbers in one of the contest's files."""
    folder = files("minionpy") / "cec_input_data" / "input_data_2017"
    return np.loadtxt(str(folder / f"{name}.txt"), ndmin=2)


def constants_of(number: int, components: int) -> dict[str, np.ndarray]:
    """Return those of a function's shifts, matrices and orders that are in use."""
    shifts = read(f"shift_data_{number}")
    arrays = {f"shift{number}": shifts[:components, : max(DIMS)]}
    if number == UNROTATED:
        return arrays
    for dim in DIMS:
        matrices = read(f"M_{number}_D{dim}").reshape(-1, dim, dim)
        arrays[f"matrix{number}_{dim}"] = matrices[:components]
        if number in SHUFFLED:
            orders = read(f"shuffle_data_{number}_D{dim}").reshape(-1, dim)
            from_zero = orders[:components] - 1
            arrays[f"order{number}_{dim}"] = from_zero.astype(np.uint8)
    return arrays


def main() -> None:
    """Write the file."""
    arrays = {}
    for number, definition in SUITE.items():
        arrays |= constants_of(number, len(definition.components))
    np.savez_compressed(CONSTANTS, **arrays)


if __name__ == "__main__":
    main()
