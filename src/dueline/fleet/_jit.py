"""How the engine is compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can allocate, and passing state around costs no reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def record(**fields: type) -> np.dtype[Any]:
    """The type of an array whose items have these fields, read as attributes in compiled code."""
    return np.dtype(list(fields.items()), align=True)


def compiled(function: Function) -> Function:
    """A function that only compiled code may call."""
    return cast(Function, _internal(function, forceinline=False))


def inlined(function: Function) -> Function:
    """Like ``compiled``, for a few lines in an inner loop."""
    return cast(Function, _internal(function, forceinline=True))


def entry_point(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It releases the GIL, and is cached on disk where possible."""
    # Numba drops a cached function only when its own file changes. It names the cache after the
    # function, so naming that after all of the engine's source makes any change count.
    source = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{hashlib.sha256(source).hexdigest()[:16]}"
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
