"""How the engine is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit, types

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can allocate, and passing state around costs no reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A function that only compiled code may call."""
    return cast(Function, _internal(function, forceinline=False))


def inlined(function: Function) -> Function:
    """Like ``compiled``, for a few lines in an inner loop."""
    return cast(Function, _internal(function, forceinline=True))


def entry_point(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It releases the GIL, and is cached on disk where possible."""
    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder for the cache
        return njit(nogil=True, **_OPTIONS)(function)


def _internal(function: Callable[..., Any], *, forceinline: bool) -> Any:
    dispatcher = njit(no_cpython_wrapper=True, forceinline=forceinline, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    # Left alone, Numba compiles a new copy for every constant and width of integer passed in.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return dispatcher


def _widened(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
