"""How the search's functions are compiled. With NUMBA_DISABLE_JIT=1 they stay plain Python.

Kernels allocate nothing, so they are built without reference counting, which would otherwise
cost more than the arithmetic.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""One element of an array made by `records`. Writing to its attributes writes to the array."""
Records: TypeAlias = Any

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SPECIALISED: dict[tuple[object, ...], object] = {}


def record_type(*, floats: str = "", ints: str = "", flags: str = "") -> np.dtype[Any]:
    """A record with the fields that are named, separated by spaces."""
    kinds = ((floats, np.float64), (ints, np.int64), (flags, np.bool_))
    fields = [(name, kind) for names, kind in kinds for name in names.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)), align=True)


def records(shape: int | tuple[int, ...], kind: np.dtype[Any]) -> Records:
    return np.zeros(shape, kind)


def kernel(function: Function) -> Function:
    """A function that only compiled code calls."""
    return _internal(function, forceinline=False)


def inline(function: Function) -> Function:
    """A kernel so small or so hot that passing its arguments would dominate."""
    return _internal(function, forceinline=True)


def part(function: Function) -> Function:
    """A part of one kernel, which is merged into it before it is compiled.

    Each kernel is optimised again with all that it calls, so deep calls compile slowly.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls: cached on disk, and free of the interpreter lock."""
    # numba notices changes only in the entry's own file, so the cache is named after all the
    # code that the entry reaches.
    function.__qualname__ += "_" + _fingerprint(function)
    return cast(Function, cached(numba.njit(nogil=True, **_OPTIONS)(function)))


def cached(compiled: Any) -> Any:
    """A function from `numba.njit`, with its code kept on disk where that can be done."""
    if not numba.config.DISABLE_JIT:
        with suppress(RuntimeError):  # no folder can be written to, so each process compiles
            compiled.enable_caching()
    return compiled


def specialised(function: Function, *arguments: object) -> Function:
    """An entry for arguments of these very types, which are numbers or tuples of arrays.

    numba takes milliseconds at each call to work out the types of so many record arrays.
    """
    if numba.config.DISABLE_JIT:
        return function
    arrays = (array for argument in arguments if isinstance(argument, tuple) for array in argument)
    key = (function, *((array.dtype, array.ndim, array.flags.c_contiguous) for array in arrays))
    if key not in _SPECIALISED:
        _SPECIALISED[key] = cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
    return cast(Function, _SPECIALISED[key])


def is_cached(function: Any) -> bool:
    """Whether calling an entry will not have to compile it."""
    if numba.config.DISABLE_JIT:
        return True
    index = getattr(function._cache, "_cache_file", None)
    return bool(function.signatures or (index and index._load_index()))


def _internal(function: Function, *, forceinline: bool) -> Function:
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=forceinline, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        # Otherwise each constant argument compiles a copy of its own.
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, keywords: template(
            tuple(numba.types.unliteral(arg) for arg in args), keywords
        )
    return cast(Function, compiled)


def _fingerprint(function: Callable[..., Any]) -> str:
    digest = hashlib.sha256()
    reached = [function]
    for current in reached:
        code = current.__code__
        digest.update(code.co_code + repr((code.co_consts, code.co_names)).encode())
        for name in code.co_names:
            value = current.__globals__.get(name)
            if isinstance(value, int | float):
                digest.update(repr(value).encode())
            elif hasattr(value, "py_func") and cast(Any, value).py_func not in reached:
                reached.append(cast(Any, value).py_func)
    return digest.hexdigest()[:10]
