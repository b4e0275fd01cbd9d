"""Compiles a kernel to an object file.

By default numba optimises and assembles every function, and again inside each caller. Here it only
lowers each to LLVM IR, and a kernel's whole call tree is then optimised once.
"""

import contextlib
import gc
import inspect
from collections.abc import Iterator
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba import TypingError, types
from numba.extending import lower_builtin, models, register_model, typeof_impl

from seedmap_runtime.jit import lowering, target
from seedmap_runtime.jit.functions import ENTRY_SYMBOL, EntryPoint, Primitive, Routine
from seedmap_runtime.jit.numba_internals import CallableType, Lowered, compiling

# A round figure. At the default of 700, collecting garbage took 7% of a compilation.
_OBJECTS_PER_COLLECTION = 200_000


class RoutineType(CallableType):
    """What numba sees when a kernel names a routine or a primitive."""

    def __init__(self, routine: Routine) -> None:
        self.routine = routine
        super().__init__(f"routine({routine.function.__qualname__})")

    @property
    def key(self) -> Routine:
        return self.routine

    def signature_for(self, operands: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        operands = tuple(map(lowering.widened, operands))
        if keywords:
            raise TypingError(f"{self.name} takes no keyword arguments")
        if isinstance(self.routine, Primitive):
            return lowering.result_type(self.routine.returns, operands)(*operands)
        if len(operands) != len(inspect.signature(self.routine.function).parameters):
            raise TypingError(f"{self.name} was given {len(operands)} arguments")
        return _lower(self.routine, operands).signature

    def implementation(self) -> Routine:
        _register_call(self.routine)
        return self.routine


register_model(RoutineType)(models.OpaqueModel)


@typeof_impl.register(Routine)
def _type_of_routine(routine: Routine, _: Any) -> RoutineType:
    return RoutineType(routine)


@cache
def _register_call(routine: Routine) -> None:
    @lower_builtin(routine, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
        emit = lowering.Emitter(context, builder, signature)
        if isinstance(routine, Primitive):
            return emit.run(routine.function, args)
        return emit.call_lowered(_lower(routine, tuple(signature.args)), signature, args)


@cache
def _lower(routine: Routine, operands: tuple[Any, ...], returns: Any = None) -> Lowered:
    return Lowered(routine.function, operands, returns, routine.inlined)


def compile_kernel(kernel: EntryPoint, cpu_level: str) -> bytes:
    """An object file that exports only ENTRY_SYMBOL."""
    with compiling(), _rare_collections():
        operands = tuple(map(lowering.slot_type, kernel.slots.values()))
        returns = {None: types.none, float: types.float64}.get(kernel.returns, types.int64)
        lowered = _lower(kernel, operands, returns)
        module = lowered.linked_into(_entry_module(kernel, lowered))
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != ENTRY_SYMBOL:
                symbol.linkage = "internal"
        machine = target.machine(cpu_level)
        passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(3))
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))


@contextlib.contextmanager
def _rare_collections() -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _entry_module(kernel: EntryPoint, lowered: Lowered) -> Any:
    """Defines ENTRY_SYMBOL, which unpacks the arguments from an array of words and calls the kernel."""
    module, words_type = lowered.new_module("entry"), lowering.I64.as_pointer()
    function = ir.Function(module, ir.FunctionType(lowering.I32, [words_type] * 2), ENTRY_SYMBOL)
    builder = ir.IRBuilder(function.append_basic_block())
    emit, (words, result) = lowering.Emitter(None, builder), function.args
    args, word = [], 0
    for slot in kernel.slots.values():
        args.append(emit.load_slot(words, word, slot))
        word += slot.size
    has_raised, value = emit.call_and_catch(lowered, args)
    if kernel.returns is not None:
        builder.store(value, builder.bitcast(result, value.type.as_pointer()))
    builder.ret(has_raised)
    return module
