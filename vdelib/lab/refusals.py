"""In a notebook, a refusal of the user's input shows its message, and no traceback."""

import contextlib
import functools
import traceback
from collections.abc import Iterator

from vdelib.usercode.modules import is_users


@contextlib.contextmanager
def without_traceback() -> Iterator[None]:
    """Have IPython show only the message of a refusal that the block raises.

    The exception is the same for whoever catches it, and `%debug` still has its frames.
    """
    try:
        yield
    except (ValueError, RuntimeError) as error:
        if _is_refusal(error):
            lines = [f"{type(error).__name__}: {error}"]
            # IPython calls this for the lines to show. A lambda could not be pickled.
            vars(error)["_render_traceback_"] = functools.partial(list, lines)
        raise


def _is_refusal(error: BaseException) -> bool:
    """Tell whether the library raised this on purpose, and no user's code had a part.

    Any other error is a bug, ours or the user's, and its lines are needed to find it.
    """
    frames = traceback.walk_tb(error.__traceback__)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    if not modules or any(map(is_users, modules)):
        return False
    if error.__cause__ and not _is_refusal(error.__cause__):
        return False
    last_line = traceback.extract_tb(error.__traceback__)[-1].line or ""
    is_on_purpose = modules[-1].startswith("vdelib.") and last_line.startswith("raise ")
    return is_on_purpose and bool(str(error))
