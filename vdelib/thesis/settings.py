"""The settings that the thesis chooses for each function (section 4.1, Table 6)."""

from vdelib.engine.problem import Traits


def thesis_defaults(key: str, traits: Traits) -> dict[str, float]:
    """NP and CR."""
    NP = traits.pop_sizes.get(key, max(20, min(10 * traits.dim, 100)))
    return {"pop_size": NP, "CR": 0.1 if traits.separable else 0.9}
