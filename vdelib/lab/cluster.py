"""The connection to the Dask cluster that the parameter `scheduler` names."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client


def connect(scheduler: str) -> "Client":
    """Return a client of the scheduler at this address, or raise a ValueError."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            f"scheduler={scheduler!r} needs Dask: install vdelib with its dask extra"
        ) from None
    try:
        return Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"scheduler must be a Dask scheduler's address, not {scheduler!r}: {error}"
        ) from None
