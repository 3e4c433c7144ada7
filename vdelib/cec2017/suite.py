"""The 29 definitions of Awad et al. (2016), as the organisers' code has them.

NOTICE has the credits.
"""

from typing import NamedTuple

from vdelib.cec2017.basic import Later as L
from vdelib.engine.landscapes.basic import Basic as B

DIMS = (10, 30, 50, 100)


class Ingredient(NamedTuple):
    """A basic function of `scale` times its entries.

    Cigar and discus are elliptic, with other weights.
    """

    kind: int
    scale: float = 1.0
    weights: tuple[float, float] | None = None  # of the first entry, and of the others


class Component(NamedTuple):
    # Each part has its share of the entries, in tenths.
    parts: tuple[tuple[Ingredient, int], ...]
    sigma: float = 1.0
    height: float = 1.0  # λ


class Definition(NamedTuple):
    name: str
    components: tuple[Component, ...]


CIGAR, DISCUS = (
    Ingredient(B.ELLIPTIC, weights=(1, 1e6)),
    Ingredient(B.ELLIPTIC, weights=(1e6, 1)),
)
ELLIPTIC, ACKLEY, SCAFFER = (
    Ingredient(B.ELLIPTIC),
    Ingredient(B.ACKLEY),
    Ingredient(B.SCAFFER),
)
ROSENBROCK, RASTRIGIN = (
    Ingredient(B.ROSENBROCK, 0.02048),
    Ingredient(B.RASTRIGIN, 0.0512),
)
F8F2, GRIEWANK = Ingredient(B.SHIFTED_F8F2, 0.05), Ingredient(B.GRIEWANK, 6)
WEIERSTRASS, SCHWEFEL = Ingredient(B.WEIERSTRASS, 0.005), Ingredient(L.SCHWEFEL, 10)
ZAKHAROV, SCHAFFER_7, LEVY = (
    Ingredient(L.ZAKHAROV),
    Ingredient(L.SCHAFFER_7),
    Ingredient(L.LEVY),
)
KATSUURA, HAPPY_CAT, HGBAT = (
    Ingredient(kind, 0.05) for kind in (L.KATSUURA, L.HAPPY_CAT, L.HGBAT)
)
LUNACEK = Ingredient(L.TWO_BOWLS, 0.2)

# fmt: off
_SIMPLE = {
    1: ("Bent cigar", CIGAR), 3: ("Zakharov", ZAKHAROV), 4: ("Rosenbrock", ROSENBROCK),
    5: ("Rastrigin", RASTRIGIN), 6: ("Schaffer F7", SCHAFFER_7),
    7: ("Lunacek's bi-Rastrigin", LUNACEK), 8: ("Rastrigin, again", RASTRIGIN),
    9: ("Levy", LEVY), 10: ("Schwefel", SCHWEFEL),
}
_HYBRIDS = {
    11: ((ZAKHAROV, 2), (ROSENBROCK, 4), (RASTRIGIN, 4)),
    12: ((ELLIPTIC, 3), (SCHWEFEL, 3), (CIGAR, 4)),
    13: ((CIGAR, 3), (ROSENBROCK, 3), (LUNACEK, 4)),
    14: ((ELLIPTIC, 2), (ACKLEY, 2), (SCHAFFER_7, 2), (RASTRIGIN, 4)),
    15: ((CIGAR, 2), (HGBAT, 2), (RASTRIGIN, 3), (ROSENBROCK, 3)),
    16: ((SCAFFER, 2), (HGBAT, 2), (ROSENBROCK, 3), (SCHWEFEL, 3)),
    17: ((KATSUURA, 1), (ACKLEY, 2), (F8F2, 2), (SCHWEFEL, 2), (RASTRIGIN, 3)),
    18: ((ELLIPTIC, 2), (ACKLEY, 2), (RASTRIGIN, 2), (HGBAT, 2), (DISCUS, 2)),
    19: ((CIGAR, 2), (RASTRIGIN, 2), (F8F2, 2), (WEIERSTRASS, 2), (SCAFFER, 2)),
    20: ((HGBAT, 1), (KATSUURA, 1), (ACKLEY, 2), (RASTRIGIN, 2), (SCHWEFEL, 2),
         (SCHAFFER_7, 2)),
}
_COMPOSITIONS = {  # each ingredient with σ and λ
    21: ((ROSENBROCK, 10, 1), (ELLIPTIC, 20, 1e-6), (RASTRIGIN, 30, 1)),
    22: ((RASTRIGIN, 10, 1), (GRIEWANK, 20, 10), (SCHWEFEL, 30, 1)),
    23: ((ROSENBROCK, 10, 1), (ACKLEY, 20, 10), (SCHWEFEL, 30, 1), (RASTRIGIN, 40, 1)),
    24: ((ACKLEY, 10, 10), (ELLIPTIC, 20, 1e-6), (GRIEWANK, 30, 10),
         (RASTRIGIN, 40, 1)),
    25: ((RASTRIGIN, 10, 10), (HAPPY_CAT, 20, 1), (ACKLEY, 30, 10),
         (DISCUS, 40, 1e-6), (ROSENBROCK, 50, 1)),
    26: ((SCAFFER, 10, 5e-4), (SCHWEFEL, 20, 1), (GRIEWANK, 20, 10),
         (ROSENBROCK, 30, 1), (RASTRIGIN, 40, 10)),
    27: ((HGBAT, 10, 10), (RASTRIGIN, 20, 10), (SCHWEFEL, 30, 2.5),
         (CIGAR, 40, 1e-26), (ELLIPTIC, 50, 1e-6), (SCAFFER, 60, 5e-4)),
    28: ((ACKLEY, 10, 10), (GRIEWANK, 20, 10), (DISCUS, 30, 1e-6),
         (ROSENBROCK, 40, 1), (HAPPY_CAT, 50, 1), (SCAFFER, 60, 5e-4)),
}
# fmt: on
SUITE = {
    n: Definition(name, (Component(((what, 10),)),))
    for n, (name, what) in _SIMPLE.items()
}
SUITE |= {
    n: Definition(f"Hybrid {n - 10}", (Component(parts),))
    for n, parts in _HYBRIDS.items()
}
SUITE |= {
    n: Definition(
        f"Composition {n - 20}",
        tuple(Component(((what, 10),), *rest) for what, *rest in recipe),
    )
    for n, recipe in _COMPOSITIONS.items()
}
SUITE |= {
    n: Definition(
        f"Composition {n - 20}",
        tuple(map(Component, map(_HYBRIDS.__getitem__, of), (10, 30, 50))),
    )
    for n, of in {29: (15, 16, 17), 30: (15, 18, 19)}.items()
}
