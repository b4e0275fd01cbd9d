"""The decorators that mark a function for compiling. None of them imports numba."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from seedmap_runtime.jit.layouts import Slot

Function = TypeVar("Function", bound=Callable[..., Any])

# A compiled kernel is `int32 seedmap_entry(int64 *arguments, void *result)`. It returns 0 unless it raised.
ENTRY_SYMBOL = "seedmap_entry"


class Routine:
    """A function that only compiled code can call. It is compiled for the types that it is given."""

    def __init__(self, function: Callable[..., Any], inlined: bool = False) -> None:
        self.function, self.inlined = function, inlined
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError(f"{self.function.__name__} can only be called from a kernel")


class Primitive(Routine):
    """An operation that writes its own LLVM IR: `function(emit, *operands)` gives the result's value.

    `emit` is a `lowering.Emitter`.

    `returns` maps the operands' numba types to the result's, or is one of "int", "bool" and "none".
    """

    def __init__(self, function: Callable[..., Any], returns: str | Callable[..., Any]) -> None:
        super().__init__(function)
        self.returns = returns


class EntryPoint(Routine):
    """A routine whose annotations fix its signature: all that the compiler needs to know of a kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        hints = inspect.get_annotations(function, eval_str=True)
        self.returns = hints.pop("return")
        self.slots = {name: Slot.of(hint) for name, hint in hints.items()}


def routine(function: Function) -> Function:
    return cast(Function, Routine(function))


def inline(function: Function) -> Function:
    """A routine that is always inlined. Use it for a few lines, or for vectors in a hot loop."""
    return cast(Function, Routine(function, inlined=True))


def primitive(returns: str | Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return lambda function: Primitive(function, returns)
