"""The ``dueline`` command."""

import ctypes
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from dueline import __version__
from dueline._errors import DuelineWarning, InputError
from dueline.cli._console import tell

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# glibc's M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_MAX and M_ARENA_MAX: one heap for all threads.
_KEEP_FREED_MEMORY = {-1: 2**30, -2: 2**26, -4: 0, -8: 1}

COMMANDS = ("audit", "watch", "simulate", "stress", "sweep", "reproduce", "size", "city", "example")
BAD_INPUT = 2
CRASHED = 70  # Python's own status for that is 1, which here means --fail-on
PIPE_CLOSED = 141  # as a shell reports a program that a closed pipe has ended


def collect_garbage_rarely() -> None:
    """Imports make many objects and little garbage, and would be scanned over and over."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def reuse_freed_memory() -> None:
    """Otherwise each block of a large log gets new pages, which slows an audit by over a tenth."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # not glibc
            for setting, size in _KEEP_FREED_MEMORY.items():
                ctypes.CDLL(None).mallopt(setting, size)


def _app(arguments: list[str]) -> typer.Typer:
    """Loading a command takes time, so where one is named the others are left out."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        app.command(name)(import_module(f"dueline.cli.{name}").command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"dueline {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Do this system's missed deadlines ever stop?"""


class _PipeClosed(BaseException):
    """Not an OSError, which Click and Rich would turn into status 1."""


class _Stream:
    """A standard stream that is given up at its first failed write."""

    def __init__(self, stream: TextIO, *, is_needed: bool) -> None:
        self._stream, self._is_needed = stream, is_needed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._giving_up():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._giving_up():
            self._stream.flush()

    @contextmanager
    def _giving_up(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # What is still buffered would fail again as Python exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if self._is_needed and isinstance(error, BrokenPipeError):
                raise _PipeClosed from None
            if self._is_needed:
                raise InputError(f"Can't write to standard output: {error.strerror}.") from error


@contextmanager
def _guarded_streams() -> Iterator[None]:
    """Losing the messages ends no command. Losing its output does."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or Path(os.devnull).open("w")  # noqa: SIM115
        setattr(sys, name, _Stream(stream, is_needed=name == "stdout"))
    try:
        yield
    finally:
        sys.stdout.flush()


def main() -> None:
    collect_garbage_rarely()
    if sys.argv[1:2] == ["audit"]:
        reuse_freed_memory()
    try:
        with _guarded_streams():
            run(sys.argv[1:])
    except _PipeClosed:
        sys.exit(PIPE_CLOSED)
    except InputError as error:
        _stop(error.with_flags)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in a compiled library is no Exception
        traceback.print_exc()
        sys.exit(CRASHED)
    finally:
        gc.freeze()  # spares the last collection at exit


def run(arguments: list[str]) -> None:
    """Run a command. Bad input ends in one message and exit status 2."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", DuelineWarning)
        warnings.showwarning = lambda message, *_, **__: tell(
            "Warning", getattr(message, "with_flags", str(message))
        )
        try:
            _app(arguments)(args=arguments, prog_name="dueline")
        except InputError as error:
            _stop(error.with_flags)
        except OSError as error:
            _stop(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except MemoryError:
            _stop("The machine ran out of memory. Try a smaller input, or fewer runs or workers.")


def _stop(message: str) -> None:
    tell("Error", message)
    sys.exit(BAD_INPUT)
