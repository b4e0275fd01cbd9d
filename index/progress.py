"""How a long job tells its caller how far it is."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

# Given a title, a context manager that yields a function, to be told each further share that is done.
Progress = Callable[[str], AbstractContextManager[Callable[[float], object]]]


def no_progress(title: str) -> AbstractContextManager[Callable[[float], object]]:
    return nullcontext(lambda share: None)
