"""Whether a user's Numba function still does what its source says.

Numba copies the globals that a function reads into its machine code, and never looks at
them again. A fingerprint, and a worker that compiles the function anew, see their
present values instead. So the function is compiled once more here, and the two versions
of its code are compared. Numba keeps each in what it calls a library.
"""

import re
import warnings
import weakref
from types import FunctionType
from typing import Any, TypeAlias

Numba: TypeAlias = Any  # its classes share no base

# The lines of LLVM's text that count: instructions, and constants such as arrays.
_INSTRUCTION = r"  .*"
_CONSTANT = r"@(?!.*(?:pickle|NumbaEnv)).* constant .*"
_CODE_LINE = re.compile(rf"^(?:{_INSTRUCTION}|{_CONSTANT})$", re.MULTILINE)
# Names and reference numbers differ between two compilations. Strings do not.
_STRING = r'c"[^"]*"'
_NAME = r'[@%](?:"[^"]*"|[\w.$-]+)'
_REFERENCE = r"[#!]\d+"
_STRING_OR_NAME = re.compile(rf"(?P<string>{_STRING})|{_NAME}|{_REFERENCE}")

# For each library, the fingerprint that its function had when the two last agreed.
_confirmed: "weakref.WeakKeyDictionary[Numba, str | None]" = weakref.WeakKeyDictionary()


def is_compiled(value: object) -> bool:
    """Tell whether it was made by `njit`, `vectorize`, `guvectorize` or `cfunc`."""
    return type(value).__module__.startswith("numba") and hasattr(value, "__wrapped__")


def options(function: Numba) -> list[object]:
    """Return all that decides a function's machine code, besides its source."""
    compiler = _compiler(function)
    flags = sorted(getattr(compiler, "targetoptions", {}).items())
    local_types = getattr(compiler, "locals", {})
    declarations = sorted(f"{name}: {kind}" for name, kind in local_types.items())
    # Signatures count only if the user fixed them. Otherwise they come with each call.
    signatures = None
    if _has_machine_code(function) and not _takes_new_signatures(function):
        signatures = [str(signature) for signature in _libraries(function)]
    return [flags, declarations, signatures]


def first_outdated(digests: dict[Numba, str | None]) -> str | None:
    """Return the name of a function whose source now compiles to other code, if any.

    digests: each function, with the digest of its fingerprint.
    """
    up_to_date = {}
    for function, digest in digests.items():
        if not _has_machine_code(function):
            continue
        for signature, library in _libraries(function).items():
            if digest and _confirmed.get(library) == digest:
                continue
            if not _compiles_to(library, function, signature):
                return str(function.__wrapped__.__name__)
            up_to_date[library] = digest
    # Only now, since a caller that matches may hold an outdated callee.
    _confirmed.update(up_to_date)
    return None


def _is_cfunc(function: Numba) -> bool:
    """Tell whether it was made by `cfunc`."""
    return hasattr(function, "_sig")


def _has_machine_code(function: Numba) -> bool:
    """Tell whether it is compiled by itself. A stencil is compiled into its callers."""
    return hasattr(_compiler(function), "locals")


def _takes_new_signatures(function: Numba) -> bool:
    """Tell whether a call with other types compiles the function for those."""
    is_open_function = getattr(function, "_can_compile", False)
    is_open_ufunc = not getattr(function, "_frozen", True)
    return is_open_function or is_open_ufunc


def _compiler(function: Numba) -> Numba:
    """Return the object that has a function's source and its options."""
    if hasattr(function, "gufunc_builder"):  # guvectorize
        return function.gufunc_builder.nb_func
    if _is_cfunc(function):
        return function._compiler
    return getattr(function, "_dispatcher", function)  # vectorize, or else njit


def _libraries(function: Numba) -> dict[Numba, Numba]:
    """Return the library for each signature that a function has been compiled for."""
    if _is_cfunc(function):
        return {function._sig: function._library}
    overloads = _compiler(function).overloads.values()
    return {overload.signature: overload.library for overload in overloads}


def _compiles_to(library: Numba, function: Numba, signature: Numba) -> bool:
    """Tell whether compiling a function now gives the code that is in `library`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # the user has seen them
            old_code = _machine_code(library)
            new_code = _machine_code(_compiled_afresh(function, signature))
    except Exception:  # the source may no longer compile at all
        return False
    return old_code == new_code


def _machine_code(library: Numba) -> list[str]:
    """Return a library's instructions and constants, without their names."""
    text = str(library._get_module_for_linking())
    lines = _CODE_LINE.findall(text)
    return [_STRING_OR_NAME.sub(r"\g<string>", line) for line in lines]


def _compiled_afresh(function: Numba, signature: Numba) -> Numba:
    """Compile a copy of a function with its present globals, and return the library."""
    compiler = _compiler(function)
    source = compiler.py_func
    if _is_cfunc(function):
        types = (signature.args, signature.return_type)
        copy = type(function)(source, types, compiler.locals, compiler.targetoptions)
        copy.compile()
        return copy._library

    namespace = dict(source.__globals__)
    source_copy = FunctionType(
        source.__code__,
        namespace,
        source.__name__,
        source.__defaults__,
        source.__closure__,
    )
    copy = type(compiler)(
        source_copy, locals=compiler.locals, targetoptions=compiler.targetoptions
    )
    for name, value in namespace.items():
        if value is compiler:  # a function that calls itself must call the copy
            namespace[name] = copy
    copy.compile(signature)
    overload = next(iter(copy.overloads.values()))
    return overload.library
