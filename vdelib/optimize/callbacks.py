"""The forms that a callback may take: ours, and those of scipy's `differential_evolution`."""

import inspect
import warnings
from collections.abc import Callable

import numpy as np

from vdelib.optimize.constraints import INFEASIBLE
from vdelib.optimize.search import Search

_SCIPYS_TOL = 0.01
_FORMS = "(result), (x, fun), or scipy's (intermediate_result) or (xk, convergence)"


def _convergence(search: Search) -> float:
    """scipy's measure at its default `tol`: above 1 once the members' values agree to 1%."""
    values, tiny = search.run.pop.f[: search.run.state.NP], np.finfo(float).eps
    if not (values < (INFEASIBLE if search.constraints else np.inf)).all():
        return 0.0
    with np.errstate(all="ignore"):
        return float(
            _SCIPYS_TOL
            / (values.std() / (abs(values.mean() + (search.bias or 0)) + tiny) + tiny)
        )


def _in_its_form(callback: Callable[..., object]) -> Callable[[Search], object]:
    try:
        signature = inspect.signature(callback)
    except (TypeError, ValueError):  # some built-in functions have none
        return lambda search: callback(search.result)
    parameters = signature.parameters.values()
    names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    required = sum(
        p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty for p in parameters
    )
    second = names[1] if len(names) > 1 else ""

    # scipy has no call for the first population.
    if required <= 2 and second.startswith("conv"):
        return lambda s: s.result.nit and callback(s.result.x, _convergence(s))
    if required == 1 and "convergence" in keywords:
        return lambda s: (
            s.result.nit and callback(s.result.x, convergence=_convergence(s))
        )
    if not names and "intermediate_result" in keywords:
        return lambda s: callback(intermediate_result=s.result)
    try:
        signature.bind(*range(2 if required == 2 else 1))
    except TypeError:
        raise ValueError(f"callback must take {_FORMS}, not {signature}") from None
    if names[:1] == ["xk"] and not (required == 2 and second.startswith("f")):
        given = "(x, fun)" if required == 2 else "the whole result"
        warnings.warn(
            f"callback{signature} is given {given}. scipy's form is (xk, convergence).",
            stacklevel=4,
        )
    return lambda s: (
        callback((result := s.result).x, result.fun)
        if required == 2
        else callback(s.result)
    )


def checked_callback(callback: object) -> Callable[[Search], bool]:
    """A function that says whether the callback wants the run to stop."""
    if not callable(callback):
        raise ValueError(f"callback must be a function, not {callback!r}")
    call = _in_its_form(callback)

    def wants_to_stop(search: Search) -> bool:
        try:
            return bool(call(search))
        except StopIteration:  # scipy's other way to stop
            return True

    return wants_to_stop
