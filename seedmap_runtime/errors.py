"""The one exception that bad input raises, and one-line messages for every other failure."""

import errno
import signal

from seedmap_runtime.memory import is_shortage, limit_note, tells_of_shortage

_NO_THREAD = "can't start new thread"  # the text of Python's RuntimeError
_NO_TASK = "too little memory or too many processes{}; fewer --threads need less"


class SeedmapError(Exception):
    """Bad input, or a problem with the system. Its message is one line that names the cause."""


def describe(error: Exception) -> str:
    """Any exception as a one-line message."""
    if isinstance(error, SeedmapError):
        return str(error)
    if is_shortage(error):
        return f"out of memory{limit_note()}"
    if isinstance(error, RuntimeError) and _NO_THREAD in str(error):
        return f"cannot start a thread: {_NO_TASK.format(limit_note())}"
    if isinstance(error, OSError) and error.errno == errno.EAGAIN:  # from fork
        return f"cannot start a process: {_NO_TASK.format(limit_note())}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    # A library that cannot allocate may raise anything.
    kind = f"probably out of memory{limit_note()}" if limit_note() else "internal fault"
    return f"{kind}, {type(error).__name__}: {error} (-v 4 shows where)"


def describe_exit(program: str, status: int, log: str, cause: str) -> str:
    """Why a child process failed. `cause`, taken from its `log`, is used unless it ran out of resources."""
    if tells_of_shortage(log):
        return f"{program} ran out of memory{limit_note()}"
    if _NO_THREAD in log or "thread pool" in log or "Resource temporarily unavailable" in log:
        return f"{program} cannot start a thread: {_NO_TASK.format(limit_note())}"
    if status == -signal.SIGKILL:
        return f"{program} was killed, as happens when the system or the job is out of memory"
    if status < 0:
        cause = f"{program} was ended by a signal: {signal.strsignal(-status)}"
    return f"{cause or f'{program} failed'}{limit_note()}"
