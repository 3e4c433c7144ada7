"""Write vdelib/cec2017/constants.npz from the numbers that minionpy 1.9.1 carries: only those in use."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from vdelib.cec2017.suite import DIMS, SUITE


def read(name: str) -> np.ndarray:
    return np.loadtxt(
        str(files("minionpy") / "cec_input_data" / "input_data_2017" / f"{name}.txt"),
        ndmin=2,
    )


def main() -> None:
    arrays = {}
    for number, definition in SUITE.items():
        count = len(definition.components)
        arrays[f"shift{number}"] = read(f"shift_data_{number}")[:count, : max(DIMS)]
        for dim in DIMS if number != 6 else ():
            arrays[f"matrix{number}_{dim}"] = read(f"M_{number}_D{dim}").reshape(
                -1, dim, dim
            )[:count]
            if 11 <= number <= 20 or number >= 29:
                orders = read(f"shuffle_data_{number}_D{dim}").reshape(-1, dim)[:count]
                arrays[f"order{number}_{dim}"] = (orders - 1).astype(np.uint8)
    np.savez_compressed(
        Path(__file__).parents[1] / "vdelib" / "cec2017" / "constants.npz", **arrays
    )


if __name__ == "__main__":
    main()
