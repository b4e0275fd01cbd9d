"""The decorators that mark a function for compiling. None of them imports numba."""

import ctypes
import functools
import inspect
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar, cast

from index.jit import cache
from index.jit.layouts import Slot

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# numba's calling convention: 0 and -2 (returned None) are success, anything else is an exception.
_SUCCESS = (0, -2)


class Routine:
    """A function that only compiled code can call. It is compiled for the types that it is given."""

    def __init__(self, function: Callable[..., Any], inlined: bool = False) -> None:
        self.function, self.inlined = function, inlined
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError(f"{self.function.__name__} can only be called from a kernel")

    @property
    def _numba_type_(self) -> Any:
        from index.jit import compiler

        return compiler.RoutineType(self)


class Primitive(Routine):
    """An operation written in LLVM's terms: `function(emit, *operands)` gives the result's value.

    `returns` maps the operands' numba types to the result's, or is one of "int", "bool" and "none".
    """

    def __init__(self, function: Callable[..., Any], returns: str | Callable[..., Any]) -> None:
        super().__init__(function)
        self.returns = returns


class Kernel(Routine, Generic[Parameters, Result]):
    """A function that Python calls. It returns an int, a float, a bool or None."""

    def __init__(self, function: Callable[Parameters, Result]) -> None:
        super().__init__(function)
        hints = inspect.get_annotations(function, eval_str=True)
        self.returns = hints.pop("return")
        self.slots = {name: Slot.of(hint) for name, hint in hints.items()}
        self._arguments = ctypes.c_int64 * sum(slot.size for slot in self.slots.values())
        self._native: Any = None

    def load(self) -> None:
        """Makes the machine code ready, compiling it if the cache lacks it."""
        if self._native is None:
            prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)
            self._native = prototype(cache.address_of(self))

    def __call__(self, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        self.load()
        if kwargs or len(args) != len(self.slots):
            args = inspect.signature(self.function).bind(*args, **kwargs).args  # type: ignore[assignment]
        words = [
            word for (name, slot), arg in zip(self.slots.items(), args) for word in slot.words(arg, name)
        ]
        result = ctypes.c_double() if self.returns is float else ctypes.c_int64()
        if self._native(self._arguments(*words), ctypes.byref(result)) not in _SUCCESS:
            raise IndexError(f"kernel {self.function.__name__} failed a check")
        return cast(Result, None if self.returns is None else self.returns(result.value))


def kernel(function: Callable[Parameters, Result]) -> Kernel[Parameters, Result]:
    return Kernel(function)


def routine(function: Function) -> Function:
    return cast(Function, Routine(function))


def inline(function: Function) -> Function:
    """A routine that is always merged into its caller: for a few lines, or for vectors in a hot loop."""
    return cast(Function, Routine(function, inlined=True))


def primitive(returns: str | Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return lambda function: Primitive(function, returns)
