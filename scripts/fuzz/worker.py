"""Runs cases in another process, with bounds checks on, so that a crash or a hang is one more fault."""

import faulthandler
import multiprocessing
import os
import re
import signal
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Self

from scripts.fuzz.result import Result
from scripts.validation.faults import Fault

Case = Callable[[int, Path], Result]

HANG_SECONDS = 600  # the first case may have to compile the kernels
STDERR = "stderr.txt"


class Worker:
    """The process starts with the first case, and again after each crash."""

    def __init__(self, timeout: float = HANG_SECONDS) -> None:
        self._timeout, self._process = timeout, None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def run(self, case: Case, seed: int, folder: Path) -> Result:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / STDERR).write_text("")
        if self._process is None:
            self._start()
        self._pipe.send((case, seed, folder))
        if not self._pipe.poll(self._timeout):
            self._stop()
            return Result([Fault("hang", f"no answer in {self._timeout:g} s")])
        try:
            return self._pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            status = self._process.exitcode
            self._stop()
            cause = signal.Signals(-status).name if status < 0 else f"exit status {status}"
            return Result([Fault(f"crash: {cause}", _stderr_of(folder))])

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit kernels without checks
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()

    def _stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None


def _serve(pipe: Connection) -> None:
    os.environ["SEEDMAP_CHECKS"] = "1"
    faulthandler.enable()
    while True:
        case, seed, folder = pipe.recv()
        with (folder / STDERR).open("w") as file:
            os.dup2(file.fileno(), 2)
        try:
            result = case(seed, folder)
        except Exception as error:
            result = Result([_fault_of(error, _stderr_of(folder))])
        pipe.send(result)


def _fault_of(error: Exception, stderr: str) -> Fault:
    """Its kind names where it arose: a failed bounds check prints its routine."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    bounds = re.search(r"out of bounds in [^:]*", stderr)
    kind = bounds[0] if bounds else f"{type(error).__name__} in {Path(frame.filename).stem}.{frame.name}"
    return Fault(kind, stderr + "".join(traceback.format_exception(error, limit=-4))[-3000:])


def _stderr_of(folder: Path) -> str:
    return (folder / STDERR).read_text(errors="replace")[:3000]
