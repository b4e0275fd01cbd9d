"""How a long job tells its caller how far it is."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

# Used as `with progress(title) as advance`. Each `advance(share)` adds to the fraction that is done.
Progress = Callable[[str], AbstractContextManager[Callable[[float], object]]]


def no_progress(title: str) -> AbstractContextManager[Callable[[float], object]]:
    return nullcontext(lambda share: None)
