"""The forms that a callback may take: ours, and those of scipy."""

import inspect
import warnings
from collections.abc import Callable

import numpy as np

from vdelib.optimize.search import Search

_SCIPYS_TOL = 0.01
_FORMS = "(result), (x, fun), or scipy's (intermediate_result) or (xk, convergence)"


def _convergence(search: Search) -> float:
    """Return scipy's measure, which is above 1 once the members' values agree to 1%."""
    values = search.member_values
    if not (values < search.feasible_below).all():
        return 0.0
    tiny = np.finfo(float).eps
    with np.errstate(all="ignore"):
        size = abs(values.mean() + (search.bias or 0))
        relative_spread = values.std() / (size + tiny)
        return float(_SCIPYS_TOL / (relative_spread + tiny))


def _in_its_form(callback: Callable[..., object]) -> Callable[[Search], object]:
    """Return a function that gives the callback what its signature asks for."""

    def with_result(search: Search) -> object:
        return callback(search.result)

    def with_result_by_name(search: Search) -> object:
        return callback(intermediate_result=search.result)

    def with_x_and_fun(search: Search) -> object:
        result = search.result
        return callback(result.x, result.fun)

    def with_convergence(search: Search) -> object:
        result = search.result
        if result.nit == 0:  # scipy has no call for the first population
            return False
        if "convergence" in keywords:
            return callback(result.x, convergence=_convergence(search))
        return callback(result.x, _convergence(search))

    try:
        signature = inspect.signature(callback)
    except (TypeError, ValueError):  # some built-in functions have none
        return with_result
    parameters = signature.parameters.values()
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    positional = [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    required = sum(p.default is p.empty for p in positional)
    first_name = positional[0].name if positional else ""
    second_name = positional[1].name if len(positional) > 1 else ""

    if required <= 2 and second_name.startswith("conv"):
        return with_convergence
    if required == 1 and "convergence" in keywords:
        return with_convergence
    if not positional and "intermediate_result" in keywords:
        return with_result_by_name

    takes_two = required == 2
    arguments = ("x", "fun") if takes_two else ("result",)
    try:
        signature.bind(*arguments)
    except TypeError:
        raise ValueError(f"callback must take {_FORMS}, not {signature}") from None
    expects_fun = takes_two and second_name.startswith("f")
    if first_name == "xk" and not expects_fun:
        given = "(x, fun)" if takes_two else "the whole result"
        warnings.warn(
            f"callback{signature} is given {given}. scipy's form is (xk, convergence).",
            stacklevel=4,
        )
    return with_x_and_fun if takes_two else with_result


def checked_callback(callback: object) -> Callable[[Search], bool]:
    """Return a function that calls the callback, and says whether the run must stop."""
    if not callable(callback):
        raise ValueError(f"callback must be a function, not {callback!r}")
    call = _in_its_form(callback)

    def wants_to_stop(search: Search) -> bool:
        try:
            return bool(call(search))
        except StopIteration:  # scipy's other way to stop
            return True

    return wants_to_stop
