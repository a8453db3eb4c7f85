"""Lines from standard input or a named pipe, read without ever blocking the clock."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import Empty, Queue
from typing import BinaryIO

from dueline.watch.lines import Lines, decode, encoding_of, whole_lines

_PIECE = 1 << 16


class Pipe:
    def __init__(self, name: str, opener: Callable[[], BinaryIO]) -> None:
        self.ended = False
        self._name = name
        self._pieces: Queue[bytes | OSError] = Queue(maxsize=4)
        self._next: bytes | OSError | None = None
        self._held = b""
        self._encoding = ""
        self._line = 1
        threading.Thread(target=self._pump, args=(opener,), daemon=True).start()

    def read(self) -> Lines | None:
        while not self.ended:
            self.wait(0)
            piece, self._next = self._next, None
            if piece is None:
                break
            if isinstance(piece, OSError):
                raise piece
            self._held += piece
            self.ended = not piece
            if len(self._held) < 4 and not (self._encoding or self.ended):
                continue
            self._encoding = self._encoding or encoding_of(self._held, self._name)
            if size := len(self._held) if self.ended else whole_lines(self._held, self._encoding):
                return self._take(size)
        return None

    def wait(self, seconds: float) -> None:
        if self._next is None:
            with suppress(Empty):
                self._next = self._pieces.get(timeout=seconds)

    def rest(self) -> None:
        """Nothing is read twice from a pipe, so ``read`` has given it all."""

    def written(self) -> None:
        """A pipe doesn't say."""

    def close(self) -> None:
        """The reading thread ends with the pipe, or with the process."""

    def _take(self, size: int) -> Lines:
        lines = Lines(self._name, self._line, decode(self._held[:size], self._encoding))
        self._held = self._held[size:]
        self._line += len(lines.texts) - 1
        return lines

    def _pump(self, opener: Callable[[], BinaryIO]) -> None:
        try:
            stream = opener()
            try:
                # A thread that waits inside a buffered stream would hold its lock at exit.
                read: Callable[[int], bytes] = partial(os.read, stream.fileno())
            except OSError:
                read = stream.read
            while piece := read(_PIECE):
                self._pieces.put(piece)
            self._pieces.put(b"")
        except OSError as error:
            self._pieces.put(error)
