"""Jobs on threads. The engine releases the GIL, so threads use every core and share one city."""

import os
import threading
import time
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import TypeVar

from dueline._errors import InputError

Job = TypeVar("Job")

# Takes the work done, the work in all (None if unknown), and a label for a special stage.
Progress = Callable[[int, int | None, str | None], None]

_GRACE_SECONDS = 0.5
_MOST_WORKERS = 1024


def no_progress(done: int, total: int | None, label: str | None) -> None:
    """For work that nobody watches."""


def worker_count(workers: int | None) -> int:
    if workers is None:
        has_affinity = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    if not isinstance(workers, Integral) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be a number from 1 to {_MOST_WORKERS}, not {workers!r}.")
    return int(workers)


def prepare_engine(progress: Progress) -> None:
    from dueline.fleet.run import compile_engine, is_compiled

    if not is_compiled():
        progress(0, None, "Compiling the engine, which takes about half a minute, only this once")
    compile_engine()


def for_each(jobs: Iterable[Job], work: Callable[[Job], None], workers: int) -> None:
    """Do the jobs, and stop at the first error or at Ctrl-C.

    Compiled code can't be interrupted, and the standard thread pool would wait for it at exit.
    These threads are daemons, so a long run is abandoned instead.
    """
    queue, taking, stop = iter(jobs), threading.Lock(), threading.Event()
    errors: list[BaseException] = []

    def serve() -> None:
        try:
            while not stop.is_set():
                with taking:
                    job = next(queue, None)
                if job is None:
                    return
                work(job)
        except BaseException as error:
            errors.append(error)
            stop.set()

    threads = [threading.Thread(target=serve, daemon=True) for _ in range(workers)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive() and not stop.is_set():
                thread.join(0.1)
    finally:
        stop.set()
        patience = time.monotonic() + _GRACE_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, patience - time.monotonic()))
    if errors:
        raise errors[0]
