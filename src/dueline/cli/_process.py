"""Settings for the whole process, which the command may change and the library must not."""

import ctypes
import gc
import sys
from contextlib import suppress

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# glibc's M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, in bytes.
_KEEP_FREED_MEMORY = {-1: 2**30, -2: 2**26, -3: 2**25}


def collect_garbage_rarely() -> None:
    """Imports make many objects and little garbage, and would be scanned over and over."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def reuse_freed_memory() -> None:
    """Otherwise each block of a large log gets new pages, which costs a tenth of an audit."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # not glibc
            for setting, size in _KEEP_FREED_MEMORY.items():
                ctypes.CDLL(None).mallopt(setting, size)
