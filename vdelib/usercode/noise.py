"""The random generators that users' code draws from: to know, seed and restore them."""

import contextlib
import functools
import hashlib
import importlib
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from vdelib.engine.landscapes.problem import SuiteProblem

AnyGenerator: TypeAlias = Any  # they share no base class

# Numba's compiled helpers. With an import statement, mypy would find no names in it.
_helperlib = importlib.import_module("numba._helperlib")

_KINDS = (np.random.Generator, np.random.RandomState, random.Random, SuiteProblem)


def is_torch_generator(value: object) -> bool:
    """Tell whether it is a generator of torch, without importing that."""
    kind = getattr(sys.modules.get("torch"), "Generator", None)
    return kind is not None and isinstance(value, kind)


def is_generator(value: object, known: Sequence[object]) -> bool:
    """Tell whether `reseed` must be given it, and it is no part of a `known` one."""
    if global_name(value):
        return False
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


def global_name(value: object) -> str | None:
    """Return the name of a global generator, as "module:attribute", or else None."""
    if value is np.random.mtrand._rand:
        return "numpy.random.mtrand:_rand"
    if value is random._inst:
        return "random:_inst"
    if is_torch_generator(value) and value in _torch_globals():
        return "torch:default_generator"
    return None


def _torch_globals() -> list[AnyGenerator]:
    """Return the global generator of torch in a list, if torch is imported."""
    generator = getattr(sys.modules.get("torch"), "default_generator", None)
    return [] if generator is None else [generator]


def is_unseeded(value: object) -> bool:
    """Tell whether it is a generator that took its seed from the operating system."""
    if isinstance(value, SuiteProblem):
        return value.seed is None and "_rng" in vars(value)
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return is_unseeded(_bit_generator(value))
    if isinstance(value, np.random.BitGenerator):
        # numpy then takes 128 bits. Seeds that people choose are far shorter.
        entropy = getattr(value.seed_seq, "entropy", None)
        return isinstance(entropy, int) and entropy.bit_length() > 96
    return False


def reseed(generators: Sequence[AnyGenerator], *identity: object) -> None:
    """Give each generator a state that depends only on `identity` and on its place.

    The global generators of numpy, Python, torch and Numba are reseeded too.
    """
    for place, generator in enumerate(_with_globals(generators)):
        _set_seed(generator, _seed(identity, place))


@contextlib.contextmanager
def seeded(generators: Sequence[AnyGenerator], *identity: object) -> Iterator[None]:
    """Do as `reseed`, and put every generator back as it was when the block ends.

    A generator of numpy's that the block makes without a seed follows `identity` too.
    """
    with contextlib.ExitStack() as stack:
        for generator in _with_globals(generators):
            stack.callback(_restorer(generator))
        reseed(generators, *identity)

        # numpy calls this function for the seed of a generator that is given none.
        new_seed = random.Random(_seed(identity, "new")).getrandbits
        stack.enter_context(_replaced(np.random.bit_generator, "randbits", new_seed))

        # Dask's threads draw from Python's global generator to size up each message.
        dask_sizeof = sys.modules.get("dask.sizeof")
        if dask_sizeof:
            stack.enter_context(_replaced(dask_sizeof, "random", random.Random()))
        yield


@contextlib.contextmanager
def _replaced(module: ModuleType, name: str, value: object) -> Iterator[None]:
    """Give a module's global another value, until the block ends."""
    original = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, original)


def _with_globals(generators: Sequence[AnyGenerator]) -> list[AnyGenerator]:
    """Return the generators and the global ones. Seeded results depend on the order."""
    numbas = [
        _NumbaGenerator(_helperlib.rnd_get_np_state_ptr()),
        _NumbaGenerator(_helperlib.rnd_get_py_state_ptr()),
    ]
    return [np.random, random, *generators, *_torch_globals(), *numbas]


def _seed(identity: object, place: int | str) -> bytes:
    """Return a seed that is unrelated to that of any other identity or place."""
    return hashlib.sha256(repr((identity, place)).encode()).digest()


def _set_seed(generator: AnyGenerator, seed: bytes) -> None:
    """Seed a generator, in the way that its kind needs."""
    words = np.frombuffer(seed, "<u4")
    if isinstance(generator, SuiteProblem):
        generator.reseed(seed.hex())
    elif isinstance(generator, np.random.BitGenerator):
        # Unlike `state`, this has the seeds of the generators that it spawns.
        fresh: AnyGenerator = type(generator)(words)
        generator.__setstate__(fresh.__getstate__())  # type: ignore[attr-defined]
    elif isinstance(generator, np.random.Generator):
        _set_seed(generator.bit_generator, seed)
    elif isinstance(generator, np.random.RandomState):
        kind: AnyGenerator = type(_bit_generator(generator))
        generator.set_state(kind(words).state)
    elif hasattr(generator, "manual_seed"):  # torch's
        generator.manual_seed(int.from_bytes(seed[:8]))
    elif generator is np.random:
        generator.seed(words)
    else:  # Python's or Numba's
        generator.seed(seed)


def _restorer(generator: AnyGenerator) -> Callable[[], object]:
    """Return a function that gives a generator its present state again."""
    if isinstance(generator, SuiteProblem):
        return functools.partial(_set_attributes, generator, dict(vars(generator)))
    if isinstance(generator, np.random.BitGenerator):
        state: AnyGenerator = generator.__getstate__()
        return functools.partial(generator.__setstate__, state)  # type: ignore[attr-defined]
    if isinstance(generator, np.random.Generator):
        return _restorer(generator.bit_generator)
    if isinstance(generator, np.random.RandomState) or generator is np.random:
        state = generator.get_state(legacy=False)
        return functools.partial(generator.set_state, state)
    if hasattr(generator, "manual_seed"):  # torch's
        return functools.partial(generator.set_state, generator.get_state())
    return functools.partial(generator.setstate, generator.getstate())


def _set_attributes(owner: object, attributes: dict[str, object]) -> None:
    """Give an object these attributes, and no others."""
    vars(owner).clear()
    vars(owner).update(attributes)


@dataclass(frozen=True)
class _NumbaGenerator:
    """What `np.random` or `random` draws from in compiled code, in this thread."""

    address: int

    def seed(self, seed: bytes) -> None:
        """Start it from a seed."""
        _helperlib.rnd_seed(self.address, seed)

    def getstate(self) -> object:
        """Return its state."""
        return _helperlib.rnd_get_state(self.address)

    def setstate(self, state: object) -> None:
        """Give it a state that `getstate` returned."""
        _helperlib.rnd_set_state(self.address, state)
