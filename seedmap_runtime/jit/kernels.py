"""Calling compiled code from Python."""

import ctypes
import inspect
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar, cast

from seedmap_runtime.jit import cache
from seedmap_runtime.jit.functions import EntryPoint
from seedmap_runtime.jit.layouts import words_of

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class Kernel(EntryPoint, Generic[Parameters, Result]):
    """A compiled function that Python calls. It returns an int, a float, a bool or None."""

    def __init__(self, function: Callable[Parameters, Result]) -> None:
        super().__init__(function)
        self._arguments = ctypes.c_int64 * sum(slot.size for slot in self.slots.values())
        self._native: Any = None

    def load(self) -> None:
        """Makes the machine code ready, compiling it if the cache lacks it."""
        if self._native is None:
            prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)
            self._native = prototype(cache.address_of(self))

    def __call__(self, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        if self._native is None:
            self.load()
        if kwargs or len(args) != len(self.slots):
            args = inspect.signature(self.function).bind(*args, **kwargs).args  # type: ignore[assignment]
        result = ctypes.c_double() if self.returns is float else ctypes.c_int64()
        if self._native(self._arguments(*words_of(self.slots, args)), ctypes.addressof(result)):
            raise IndexError(f"kernel {self.function.__name__} failed a check")
        return cast(Result, None if self.returns is None else self.returns(result.value))


def kernel(function: Callable[Parameters, Result]) -> Kernel[Parameters, Result]:
    return Kernel(function)
