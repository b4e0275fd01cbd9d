"""Drives numba: the one place that sets its flags.

Left to itself, numba optimises and assembles every function, and again inside each caller. Here it only
lowers each to LLVM IR; a kernel's whole call tree is then optimised once.
"""

import inspect
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, compiler, cpu, errors, types, typing
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model

from index.jit import lowering, target
from index.jit.cache import ENTRY_SYMBOL
from index.jit.functions import Kernel, Primitive, Routine


class _Unoptimised(JITCodeLibrary):
    """Keeps the IR of one function, and what it calls."""

    def _optimize_functions(self, module: Any) -> None:
        """Left for the whole call tree."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class RoutineType(types.Callable, types.Opaque):
    """What numba sees when a kernel names a routine or a primitive."""

    def __init__(self, routine: Routine) -> None:
        self.routine = routine
        super().__init__(f"routine({routine.function.__qualname__})")

    @property
    def key(self) -> Routine:
        return self.routine

    def get_call_type(self, context: Any, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        operands = tuple(map(lowering.widened, args))
        if kws:
            raise errors.TypingError(f"{self.name} takes no keyword arguments")
        if isinstance(self.routine, Primitive):
            return typing.signature(lowering.result_type(self.routine.returns, operands), *operands)
        if len(operands) != len(inspect.signature(self.routine.function).parameters):
            raise errors.TypingError(f"{self.name} was given {len(operands)} arguments")
        return _lower(self.routine, operands).signature

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Routine:
        _register_call(self.routine)
        return self.routine


register_model(RoutineType)(models.OpaqueModel)


@cache
def _register_call(routine: Routine) -> None:
    @lower_builtin(routine, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
        if isinstance(routine, Primitive):
            return lowering.Emitter(context, builder, signature).run(routine.function, args)
        lowered = _lower(routine, tuple(signature.args))
        context.active_code_library.add_linking_library(lowered.library)
        return context.call_internal(builder, lowered.fndesc, signature, args)


@cache
def _lower(routine: Routine, operands: tuple[Any, ...], returns: Any = None) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.fastmath = cpu.FastMathOptions(False)  # results must not depend on the instruction set
    flags.forceinline = routine.inlined
    context = cpu_target.target_context
    library = _Unoptimised(context.codegen(), routine.function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, routine.function, operands, returns, flags, {}, library
    )


def compile_kernel(kernel: Kernel[..., Any], cpu_level: str) -> bytes:
    """An object file whose one symbol is `int32 entry(int64 *arguments, void *result)`."""
    with global_compiler_lock:
        operands = tuple(map(lowering.slot_type, kernel.slots.values()))
        returns = {None: types.none, float: types.float64}.get(kernel.returns, types.int64)
        lowered = _lower(kernel, operands, returns)
        module = binding.parse_assembly(cgutils.normalize_ir_text(str(_entry(kernel, lowered))))
        for library in _call_tree(lowered.library, {}):
            module.link_in(library._get_module_for_linking(), preserve=True)
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != ENTRY_SYMBOL:
                symbol.linkage = "internal"
        machine = target.machine(cpu_level)
        passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(3))
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))


def _call_tree(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    if library not in found:
        found[library] = None
        if isinstance(library, _Unoptimised):  # numba's own libraries already hold their callees
            for callee in library._linking_libraries:
                _call_tree(callee, found)
    return found


def _entry(kernel: Kernel[..., Any], lowered: Any) -> Any:
    """The function that unpacks a kernel's arguments from an array of words."""
    context, words_type = cpu_target.target_context, lowering.WORD.as_pointer()
    module = lowered.library.create_ir_module("entry")
    function = ir.Function(module, ir.FunctionType(ir.IntType(32), [words_type] * 2), ENTRY_SYMBOL)
    builder = ir.IRBuilder(function.append_basic_block())
    words, result = function.args
    args, word = [], 0
    for slot in kernel.slots.values():
        args.append(lowering.load_slot(context, builder, words, word, slot))
        word += slot.size
    status, value = context.call_internal_no_propagate(builder, lowered.fndesc, lowered.signature, args)
    if kernel.returns is not None:
        builder.store(value, builder.bitcast(result, value.type.as_pointer()))
    builder.ret(status.code)
    return module
