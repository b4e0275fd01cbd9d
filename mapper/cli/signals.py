"""Ending promptly and tidily on Ctrl-C, SIGTERM and a lost terminal."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

from mapper.io.destination import undo_all

GRACE_SECONDS = 2.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)
        super().__init__(f"stopped by {self.signal.name}")


@contextlib.contextmanager
def stopping_on_signals(report: Callable[[str], object]) -> Iterator[None]:
    """A signal raises Stopped in the main thread, so that temporary files are removed on the way out.

    A thread that is compiling cannot be stopped. So after GRACE_SECONDS, partial outputs are removed, the
    message goes to `report`, and the process exits.
    """

    def give_up(number: int) -> None:
        undo_all()
        report(str(Stopped(number)))
        os._exit(128 + number)

    def stop(number: int, frame: FrameType | None) -> None:
        for other in earlier:
            signal.signal(other, signal.SIG_IGN)  # a second Ctrl-C must not interrupt the tidying
        deadline = threading.Timer(GRACE_SECONDS, give_up, [number])
        deadline.daemon = True
        with contextlib.suppress(RuntimeError):  # no thread can be started, so there is no deadline
            deadline.start()
        received.append(number)
        raise Stopped(number)

    received: list[int] = []
    # A signal that is already ignored, as SIGHUP is under nohup, stays ignored.
    handled = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.getsignal(number) for number in handled}
    try:
        for number in handled:
            signal.signal(number, stop)
        yield
    finally:
        if received:  # a library may have swallowed the exception, or wrapped it in its own
            raise Stopped(received[0])
        for number, handler in earlier.items():
            signal.signal(number, handler)


def die_of(number: signal.Signals) -> int:
    """Ends the process by that signal, because only then does a shell stop its loop or script."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    return 128 + number  # reached by process 1 of a container, which such signals do not kill
