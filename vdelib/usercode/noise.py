"""Fresh random numbers for each copy of an objective, which would all draw the same."""

import hashlib
import random
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from vdelib.engine.landscapes.problem import SuiteProblem

AnyGenerator: TypeAlias = Any  # they share no base class

_KINDS = (np.random.Generator, np.random.RandomState, random.Random, SuiteProblem)


def is_torch_generator(value: object) -> bool:
    """Tell whether it is a generator of torch, without importing that."""
    kind = getattr(sys.modules.get("torch"), "Generator", None)
    return kind is not None and isinstance(value, kind)


def is_generator(value: object, known: Sequence[object]) -> bool:
    """Tell whether `reseed` takes it, and it is no part of a `known` generator."""
    if isinstance(value, np.random.BitGenerator):
        return all(_bit_generator(generator) is not value for generator in known)
    if isinstance(value, random.SystemRandom):  # which has no state
        return False
    return isinstance(value, _KINDS) or is_torch_generator(value)


def _bit_generator(generator: object) -> object:
    """Return the bit generator inside one of numpy's generators, or else None."""
    if isinstance(generator, np.random.RandomState):
        return generator._bit_generator
    return getattr(generator, "bit_generator", None)


def reseed(generators: Sequence[AnyGenerator], *identity: object) -> None:
    """Give each generator a state that depends only on `identity` and on its place.

    The global generators of numpy, Python and torch are reseeded too.
    """
    all_generators = [np.random, random, *generators]
    torch_generator = getattr(sys.modules.get("torch"), "default_generator", None)
    if torch_generator is not None:
        all_generators.append(torch_generator)
    for place, generator in enumerate(all_generators):
        seed = hashlib.sha256(repr((identity, place)).encode()).digest()
        _set_seed(generator, seed)


def _set_seed(generator: AnyGenerator, seed: bytes) -> None:
    """Seed a generator, in the way that its kind needs."""
    words = np.frombuffer(seed, "<u4")
    if isinstance(generator, SuiteProblem):
        generator.reseed(seed.hex())
    elif isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(words).state
    elif isinstance(generator, np.random.Generator):
        _set_seed(generator.bit_generator, seed)
    elif isinstance(generator, np.random.RandomState):
        kind: AnyGenerator = type(_bit_generator(generator))
        generator.set_state(kind(words).state)
    elif hasattr(generator, "manual_seed"):  # torch's
        generator.manual_seed(int.from_bytes(seed[:8]))
    elif generator is np.random:
        generator.seed(words)
    else:  # Python's
        generator.seed(seed)
