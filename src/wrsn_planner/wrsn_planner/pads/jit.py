"""How the pad search is compiled. Unlike routing's kernels, these make arrays of their own."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from wrsn_planner.routing.search.jit import cached

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Cached on disk. The cache sees changes only in a function's own file, so each calls only
    functions of that file."""
    return cast(Function, cached(numba.njit(no_cfunc_wrapper=True)(function)))
