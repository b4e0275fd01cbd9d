"""Standard error: warnings, errors, the summary, and on a terminal a line of progress."""

import contextlib
import logging
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Self

from mapper.io.header import printable
from seedmap_runtime.log import log

WARNINGS, MESSAGES, DEBUGGING = 2, 3, 4  # bwa's levels of verbosity
REDRAW_SECONDS = 0.2
BAR_WIDTH = 24
_ERASE_LINE = "\r\x1b[K"


@dataclass(eq=False)
class _Task:
    title: str
    share: float = 0.0
    started: float = field(default_factory=time.monotonic)

    def advance(self, share: float) -> None:
        self.share += share

    def __str__(self) -> str:
        clock = "{}:{:02}".format(*divmod(int(time.monotonic() - self.started), 60))
        if self.share <= 0:
            return f"{self.title} {clock}"
        share = min(self.share, 1)
        return f"{self.title} [{'#' * int(share * BAR_WIDTH):<{BAR_WIDTH}}] {share:4.0%} {clock}"


class Console(logging.Handler):
    def __init__(self, verbosity: int) -> None:
        super().__init__(logging.WARNING)
        self.verbosity = verbosity
        on_terminal = sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shows_progress = on_terminal and verbosity >= MESSAGES
        self._tasks: list[_Task] = []
        self._drawing = threading.RLock()
        self._drawn = False
        self._closed = threading.Event()
        self._started = time.monotonic()

    @property
    def elapsed(self) -> str:
        return f"{time.monotonic() - self._started:.1f} s"

    def __enter__(self) -> Self:
        log.addHandler(self)
        if self._shows_progress:
            from seedmap_runtime.jit import cache

            cache.announce = self.progress
            with contextlib.suppress(RuntimeError):  # if no thread can start, the command will report it
                threading.Thread(target=self._keep_drawing, daemon=True).start()
        return self

    def __exit__(self, *fault: object) -> None:
        log.removeHandler(self)
        self._closed.set()
        self._write("")

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and self.verbosity >= DEBUGGING:
            self._write("".join(traceback.format_exception(*record.exc_info)))
        if self.verbosity >= WARNINGS:
            self._say(f"warning: {record.getMessage()}")

    def message(self, text: str) -> None:
        if self.verbosity >= MESSAGES:
            self._say(text)

    def error(self, text: str, cause: BaseException | None = None) -> None:
        if cause and self.verbosity >= DEBUGGING:
            self._write("".join(traceback.format_exception(cause)))
        self._say(f"error: {text}")

    @contextlib.contextmanager
    def progress(self, title: str) -> Iterator[Callable[[float], object]]:
        task = _Task(title)
        self._tasks.append(task)
        try:
            yield task.advance
        finally:
            self._tasks.remove(task)

    def _keep_drawing(self) -> None:
        while not self._closed.wait(REDRAW_SECONDS):
            tasks = list(self._tasks)
            # Show the newest task that has reported progress, or else the newest.
            shown = [task for task in tasks if task.share > 0] or tasks
            with self._drawing:
                if not self._closed.is_set():
                    self._write(str(shown[-1])[: _columns() - 1] if shown else "")
                    self._drawn = bool(shown)

    def _say(self, text: str) -> None:
        # Control characters from file names or content are escaped, so that a message stays one line
        # and cannot send commands to the terminal.
        self._write(f"seedmap: {printable(text)}\n")

    def _write(self, text: str) -> None:
        with self._drawing, contextlib.suppress(OSError):
            if sys.stderr is not None and (text or self._drawn):
                sys.stderr.write(_ERASE_LINE + text if self._drawn else text)
                sys.stderr.flush()
            self._drawn = False


def _columns() -> int:
    with contextlib.suppress(OSError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return 80
