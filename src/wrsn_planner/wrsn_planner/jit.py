"""How kernels are compiled by numba and cached, and the random generator that they share.

With NUMBA_DISABLE_JIT=1 every kernel stays plain Python. Only an `allocating` kernel may make
arrays. The others are built without reference counting, which costs more than their arithmetic.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum, EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from wrsn_planner.model import WrsnError

NUMBA_FROM, NUMBA_BELOW = "0.60", "0.69"
"""This file uses private parts of numba: `_nrt`, `_numba_type_`, and a dispatcher's `compile`,
`get_call_template` and `_cache`. Raise the bound, here and in pyproject.toml, once
tests/test_jit.py passes with the new release."""
_ADVICE = f"Run: pip install 'numba>={NUMBA_FROM},<{NUMBA_BELOW}'"

try:
    import numba
except ImportError as error:
    raise WrsnError(f"numba cannot be loaded ({error}). {_ADVICE}") from error


def _release(version: str) -> list[int]:
    return [int(number) for number in version.split(".")[:2] if number.isdigit()]


if not _release(NUMBA_FROM) <= _release(numba.__version__) < _release(NUMBA_BELOW):
    raise WrsnError(f"wrsn does not work with numba {numba.__version__}. {_ADVICE}")

Function = TypeVar("Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""One element of an array made by `records`. Writing to its attributes writes to the array."""
Records: TypeAlias = Any

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SPECIALISED: dict[tuple[object, ...], object] = {}
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1  # Park and Miller's constants for Lehmer's generator.


def record_type(**fields: type) -> np.dtype[Any]:
    """A record of `float`, `int` and `bool` fields, which lie in memory in this order."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)), align=True)


def records(shape: int | tuple[int, ...], kind: np.dtype[Any]) -> Records:
    return np.zeros(shape, kind)


def kernel(function: Function) -> Function:
    """Compiled where a kernel calls it. Where Python calls it, as a test may, it runs as Python."""
    return _internal(function, no_cpython_wrapper=True, forceinline=False)


def inline(function: Function) -> Function:
    """A kernel so small or so hot that passing its arguments would dominate."""
    return _internal(function, no_cpython_wrapper=True, forceinline=True)


def part(function: Function) -> Function:
    """A part of one kernel, which is merged into it before it is compiled.

    Each kernel is optimised again with all that it calls, so deep calls compile slowly.
    """
    return _internal(function, inline="always")


def entry(function: Function) -> Function:
    """A kernel that Python calls: cached on disk, and free of the interpreter lock."""
    return _cached(function, nogil=True, **_OPTIONS)


def allocating(function: Function) -> Function:
    """A cached kernel that may make arrays. Python and other such kernels may call it."""
    return _cached(function, no_cfunc_wrapper=True)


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
    if numba.config.DISABLE_JIT or function.signatures:
        return True
    _open_cache(function)
    index = getattr(function._cache, "_cache_file", None)
    return bool(index and index._load_index())


def _internal(function: Function, **options: object) -> Function:
    """The plain function, marked so that numba takes it for its compiled form."""
    if not numba.config.DISABLE_JIT:
        compiled = numba.njit(**options, **_OPTIONS)(function)
        # Otherwise each constant argument compiles a copy of its own.
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, keywords: template(
            tuple(numba.types.unliteral(arg) for arg in args), keywords
        )
        for name in ("_numba_type_", "py_func", "targetoptions"):
            setattr(function, name, getattr(compiled, name))
        vars(function)["compiled"] = compiled  # numba's type refers to it only weakly.
    return function


def _cached(function: Function, **options: object) -> Function:
    compiled = numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:
        load_or_compile = compiled.compile

        def on_first_use(signature: object) -> object:
            _open_cache(compiled)  # Only now is every callee sure to be defined.
            return load_or_compile(signature)

        compiled.compile = on_first_use
    return cast(Function, compiled)


def _open_cache(compiled: Any) -> None:
    """numba notices changes only in a kernel's own file, so the cache files are named after a
    fingerprint of all that the kernel reaches."""
    digest = hashlib.sha256(repr(list(_reached(compiled, set()))).encode()).hexdigest()
    compiled.py_func.__qualname__ = f"{compiled.py_func.__name__}_{digest[:12]}"
    with suppress(RuntimeError):  # No folder can be written to, so each process compiles.
        compiled.enable_caching()


def _reached(value: Any, seen: set[object]) -> Iterator[object]:
    """All that numba builds in from a value: code, options, constants and the order of fields."""
    if isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple | list | EnumType):
        yield getattr(value, "_fields", ()), [list(_reached(item, seen)) for item in value]
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, *_reached(value.co_consts, seen)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, int | float | complex | str | bytes | Enum | np.generic | np.dtype):
        yield value
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield value._fields, *_reached(list(value.__annotations__.values()), seen)
        yield from _reached(value.__new__.__defaults__, seen)
    elif not hasattr(value, "py_func"):
        yield getattr(value, "__name__", None)
    elif value in seen:
        yield value.__module__, value.__name__
    else:
        seen.add(value)
        yield sorted(value.targetoptions.items())
        yield from _reached(_ingredients(value.py_func), seen)


def _ingredients(function: FunctionType) -> list[object]:
    """A function's code, defaults and argument types, and the value of each name that it uses."""
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    names = sorted({name for code in codes for name in code.co_names})
    values = [function.__globals__.get(name) for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for module in values:  # A name may also be an attribute, as in `moves.NEIGHBOURS`.
        if isinstance(module, ModuleType):
            found = [vars(module).get(name) for name in names]
            known = [old for old in values if isinstance(old, ModuleType)]
            values += [new for new in found if not any(new is old for old in known)]
    return [codes[0], function.__defaults__, *function.__annotations__.values(), *values]


def random_state(seed: int) -> int:
    """A first value for the `random` field of a record that `uniform` draws from."""
    return int(np.random.default_rng(seed % 2**63).integers(1, _MODULUS))


@inline
def uniform(state: Record) -> float:
    """In (0, 1). Lehmer's generator needs no overflow, so plain Python draws the same numbers."""
    state.random = state.random * _MULTIPLIER % _MODULUS
    return float(state.random * (1 / _MODULUS))


@inline
def below(state: Record, count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return int(uniform(state) * count)
