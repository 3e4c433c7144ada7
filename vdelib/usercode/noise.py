"""Fresh random numbers for a copy of an objective. Left alone, every worker's copy would draw the same."""

import hashlib
import random
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from vdelib.engine.landscapes.problem import SuiteProblem

_KINDS = (np.random.Generator, np.random.RandomState, random.Random, SuiteProblem)


def _bits(generator: object) -> object:
    return getattr(generator, "bit_generator", None) or getattr(
        generator, "_bit_generator", None
    )


def is_generator(value: object, found: Sequence[object]) -> bool:
    """One that `reseed` takes, and no part of one that is already `found`."""
    if isinstance(value, np.random.BitGenerator):
        return all(_bits(generator) is not value for generator in found)
    kinds = (*_KINDS, getattr(sys.modules.get("torch"), "Generator", ()))
    return isinstance(value, kinds) and not isinstance(value, random.SystemRandom)


def reseed(generators: Sequence[Any], *identity: object) -> None:
    """Give these, and the global ones of numpy, Python and torch, states that depend on `identity` alone."""
    torchs = getattr(sys.modules.get("torch"), "default_generator", None)
    for place, generator in enumerate(
        [np.random, random, *generators, *filter(None, [torchs])]
    ):
        digest = hashlib.sha256(repr((identity, place)).encode())
        words = np.frombuffer(digest.digest(), "<u4")
        if isinstance(generator, SuiteProblem):
            generator.reseed(digest.hexdigest())
        elif isinstance(generator, np.random.BitGenerator):
            generator.state = type(generator)(words).state
        elif isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(words).state
        elif isinstance(generator, np.random.RandomState):
            generator.set_state(type(generator._bit_generator)(words).state)  # type: ignore[attr-defined, arg-type]
        elif hasattr(generator, "manual_seed"):
            generator.manual_seed(int.from_bytes(digest.digest()[:8]))
        else:
            generator.seed(words if generator is np.random else digest.digest())
