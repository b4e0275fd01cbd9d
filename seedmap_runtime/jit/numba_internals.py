"""Every use of numba's private API. Other files use only `numba.types` and `numba.extending`.

Any release of numba may change what is used here. tests/seedmap_runtime/jit/test_numba_internals.py has a
test for each thing, which says what it is needed for.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, compiler, cpu, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global

SliceType = types.SliceType  # the class of the types of all slices
STEPLESS_SLICE = types.slice2_type
_OPEN_END = np.iinfo(np.int64).max  # the `stop` that numba gives a[i:]

# Kernels have no closures, generators or counted references, which numba's other passes are for.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Holds numba's lock, as its compiler is not thread-safe. Meanwhile two slow look-ups are memoised.

    numba searches all its templates again for every operator, and asks LLVM for the size of every variable.
    """
    with (
        global_compiler_lock,
        _replaced(types.BaseFunction, "get_call_type", _call_type),
        _replaced(cpu.CPUContext, "get_abi_sizeof", lambda context, kind: _size_of(kind)),
    ):
        yield


@contextlib.contextmanager
def _replaced(owner: type, name: str, method: Callable[..., Any]) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, method)
    try:
        yield
    finally:
        setattr(owner, name, original)


_search_templates = types.BaseFunction.get_call_type
_signatures: dict[tuple[Any, ...], Any] = {}  # by function and operand types


def _call_type(function: Any, context: Any, operands: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    if keywords:
        return _search_templates(function, context, operands, keywords)
    if all(isinstance(kind, types.Number | types.Boolean) for kind in operands):
        operands = tuple(map(without_literal, operands))
    key = (function, *operands)
    if key not in _signatures:
        _signatures[key] = _search_templates(function, context, operands, keywords)
    return _signatures[key]


@cache
def _size_of(machine_type: Any) -> int:
    return int(machine_type.get_abi_size(cpu_target.target_context.target_data))


def without_literal(kind: Any) -> Any:
    """numba gives each constant a type of its own. This is the ordinary type behind it."""
    return types.unliteral(kind)


def is_stepless_slice(kind: Any) -> bool:
    return isinstance(kind, SliceType) and not kind.has_step


def add_call_rule(function: Any, rule: Callable[..., Any]) -> None:
    """Types calls of `function`: `rule(*operand types)` gives a signature, or None if it does not apply."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            return rule(*args)


def add_attribute_rule(owner: type, rule: Callable[[Any, str], Any]) -> None:
    """Types the attributes of a class of types: `rule(type, name)` gives a type, or None if there is none."""

    @infer_getattr
    class Template(AttributeTemplate):
        key = owner

        def generic_resolve(self, kind: Any, name: str) -> Any:
            return rule(kind, name)


class CallableType(types.Callable, types.Opaque):
    """The type of a global that compiled code can call. Subclasses supply the two methods below."""

    def signature_for(self, operands: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        raise NotImplementedError

    def implementation(self) -> Any:
        """The object for which `lower_builtin` has registered the call's code."""
        raise NotImplementedError

    def get_call_type(self, context: Any, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        return self.signature_for(args, kws)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True  # none is fixed, and any may be asked for

    def get_impl_key(self, signature: Any) -> Any:
        return self.implementation()


class _UnoptimisedLibrary(JITCodeLibrary):
    """Holds one function's IR as numba wrote it, with no optimising, linking or assembling."""

    def _optimize_functions(self, module: Any) -> None:
        """The kernel's whole call tree is optimised later, once."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for step in _PASSES:
            passes.add_pass(step)
        passes.finalize()
        return [passes]


class Lowered:
    """A Python function as unoptimised LLVM IR, for one set of operand types."""

    def __init__(
        self, function: Callable[..., Any], operands: tuple[Any, ...], returns: Any, inlined: bool
    ) -> None:
        """With `returns` None, numba infers the result's type."""
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
        flags.nrt = False  # numba's runtime is absent when cached code is loaded
        flags.error_model = "numpy"  # division does not test for zero
        flags.fastmath = cpu.FastMathOptions(False)  # results must not depend on the instruction set
        flags.forceinline = inlined
        context = cpu_target.target_context
        library = _UnoptimisedLibrary(context.codegen(), function.__qualname__)
        pipeline = _Compiler(cpu_target.typing_context, context, library, operands, returns, flags, {})
        self._result = pipeline.compile_extra(function)
        self.signature = self._result.signature

    def new_module(self, name: str) -> Any:
        """An empty `llvmlite.ir` module, with the function's target and data layout."""
        return self._result.library.create_ir_module(name)

    def linked_into(self, module: Any) -> Any:
        """An `llvmlite.binding` module that holds `module`, this function, and all that it calls."""
        linked = binding.parse_assembly(cgutils.normalize_ir_text(str(module)))
        for library in _call_tree(self._result.library, {}):
            linked.link_in(library._get_module_for_linking(), preserve=True)
        return linked


def _call_tree(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    if library not in found:
        found[library] = None
        if isinstance(library, _UnoptimisedLibrary):  # numba's own libraries already hold their callees
            for callee in library._linking_libraries:
                _call_tree(callee, found)
    return found


class CodeWriter:
    """Writes the IR that depends on numba's conventions. `builder` is llvmlite's, and writes all other IR."""

    def __init__(self, context: Any, builder: Any) -> None:
        """`context` is what numba passes to a lowering function, or None outside of one."""
        self._context = cpu_target.target_context if context is None else context
        self.builder = builder

    def machine_type(self, kind: Any) -> Any:
        """The LLVM type of a numba type."""
        return self._context.get_value_type(kind)

    def cast(self, value: Any, kind: Any, wanted: Any) -> Any:
        return self._context.cast(self.builder, value, kind, wanted)

    def none(self) -> Any:
        """The value of an operation that has no result."""
        return self._context.get_dummy_value()

    def c_string(self, text: str) -> Any:
        return self._context.insert_const_string(self.builder.module, text)

    def slice_bounds(self, kind: Any, value: Any, length: Any) -> tuple[Any, Any]:
        """A slice's start and stop. An open end becomes `length`."""
        bounds = self._context.make_helper(self.builder, kind, value)
        is_open = self.builder.icmp_signed("==", bounds.stop, length.type(_OPEN_END))
        return bounds.start, self.builder.select(is_open, length, bounds.stop)

    def raise_index_error(self) -> None:
        self._context.call_conv.return_user_exc(self.builder, IndexError, ("out of bounds",))

    def call_lowered(self, callee: Lowered, signature: Any, args: list[Any]) -> Any:
        """A call from one compiled function to another. An exception passes on to the caller's caller."""
        self._context.active_code_library.add_linking_library(callee._result.library)
        return self._context.call_internal(self.builder, callee._result.fndesc, signature, args)

    def call_and_catch(self, callee: Lowered, args: list[Any]) -> tuple[Any, Any]:
        """A call from outside numba's code. Gives an int32 that is 1 if the callee raised, and the result."""
        status, value = self._context.call_internal_no_propagate(
            self.builder, callee._result.fndesc, callee.signature, args
        )
        return self.builder.zext(status.is_error, ir.IntType(32)), value
