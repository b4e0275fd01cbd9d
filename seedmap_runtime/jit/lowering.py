"""Teaches numba the project's arrays, rows, bundles and vectors.

numba's own array is seven words, counts references and wraps negative indices. An array here is an
address and a length, so that passing one to a routine, or slicing it, costs nothing.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from seedmap_runtime.jit import target, vectors
from seedmap_runtime.jit.layouts import Row, Slot, element_dtype
from seedmap_runtime.jit.numba_internals import (
    STEPLESS_SLICE,
    CodeWriter,
    SliceType,
    add_attribute_rule,
    add_call_rule,
    is_stepless_slice,
    without_literal,
)

I64, I8, I32 = ir.IntType(64), ir.IntType(8), ir.IntType(32)
ADDRESS = I8.as_pointer()
SPAN = ir.LiteralStructType([ADDRESS, I64])  # an array: its first element and its length


class _Keyed(types.Type):
    """A numba type with one parameter, `of`: an element type, a class or a number of lanes."""

    def __init__(self, of: Any) -> None:
        self.of = of
        super().__init__(f"{type(self).__name__}({getattr(of, '__name__', of)})")

    @property
    def key(self) -> Any:
        return self.of


class ArrayType(_Keyed):
    @property
    def dtype(self) -> np.dtype[Any]:
        return element_dtype(self.of)

    @property
    def item(self) -> Any:
        return RowType(self.of) if issubclass(self.of, Row) else _number_type(self.dtype)

    @property
    def vector(self) -> "VectorType":
        return VectorType(self.dtype)


class RowType(_Keyed):
    """A reference to one row of a table."""


class BundleType(_Keyed):
    """A reference to a bundle's words."""


class VectorType(_Keyed):
    @property
    def lanes(self) -> int:
        return int(vectors.VECTOR_BYTES // self.of.itemsize)

    @property
    def vector(self) -> "VectorType":
        return self

    @property
    def mask(self) -> "MaskType":
        return MaskType(self.lanes)


class MaskType(_Keyed):
    """One truth value per lane."""


def _model(kind: type, machine_type: Callable[[Any], Any]) -> None:
    @register_model(kind)
    class Model(models.PrimitiveModel):
        def __init__(self, manager: Any, numba_type: Any) -> None:
            super().__init__(manager, numba_type, machine_type(numba_type))


def stored_type(dtype: np.dtype[Any]) -> Any:
    if dtype.kind == "f":
        return ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    return ir.IntType(8 * dtype.itemsize)


_model(ArrayType, lambda _: SPAN)
_model(RowType, lambda _: ADDRESS)
_model(BundleType, lambda _: I64.as_pointer())
_model(VectorType, lambda vector: ir.VectorType(stored_type(vector.of), vector.lanes))
_model(MaskType, lambda mask: ir.VectorType(ir.IntType(1), mask.of))


def _number_type(dtype: np.dtype[Any]) -> Any:
    return types.float64 if dtype.kind == "f" else types.int64


def widened(kind: Any) -> Any:
    """One type for all integers, so that a routine is not compiled again for each literal."""
    kind = without_literal(kind)
    return types.int64 if isinstance(kind, types.Integer) else kind


def slot_type(slot: Slot) -> Any:
    if slot.kind in ("array", "bundle"):
        return (ArrayType if slot.kind == "array" else BundleType)(slot.detail)
    return types.float64 if slot.kind == "float" else types.int64


def result_type(returns: str | Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    if isinstance(returns, str):
        return {"int": types.int64, "bool": types.boolean, "none": types.none}[returns]
    return returns(*operands)


class Emitter(CodeWriter):
    """What a primitive writes its IR with. `kinds` are the numba types of its operands."""

    ir, word = ir, I64

    def __init__(self, context: Any, builder: Any, signature: Any = None) -> None:
        super().__init__(context, builder)
        if signature:
            self.kinds, self.result = signature.args, signature.return_type

    def run(self, function: Callable[..., Any], args: list[Any]) -> Any:
        value = function(self, *args)
        return self.none() if self.result == types.none else value

    def call(self, name: str, returns: Any, *args: Any) -> Any:
        """Calls an LLVM intrinsic or a function of the C library."""
        kind = ir.FunctionType(returns, [arg.type for arg in args])
        return self.builder.call(self._declared(name, kind), args)

    def _declared(self, name: str, kind: Any) -> Any:
        module = self.builder.module
        return module.globals[name] if name in module.globals else ir.Function(module, kind, name)

    def move_bytes(self, destination: Any, source: Any, size: Any) -> None:
        """C's memmove."""
        is_volatile = ir.IntType(1)(0)
        self.call("llvm.memmove.p0.p0.i64", ir.VoidType(), destination, source, size, is_volatile)

    def array(self, address: Any, length: Any) -> Any:
        return self.builder.insert_value(self.builder.insert_value(SPAN(ir.Undefined), address, 0), length, 1)

    def load_slot(self, words: Any, word: int, slot: Slot) -> Any:
        """The argument or the bundle's field that starts at `words[word]`."""
        builder = self.builder

        def load(offset: int, machine_type: Any) -> Any:
            address = builder.gep(words, [I64(word + offset)], inbounds=True)
            value = builder.load(builder.bitcast(address, machine_type.as_pointer()))
            if slot.kind != "counter":  # lets LLVM keep it in a register across stores
                value.set_metadata("invariant.load", builder.module.add_metadata([]))
            return value

        if slot.kind == "array":
            return self.array(load(0, ADDRESS), load(1, I64))
        return load(0, self.machine_type(slot_type(slot)))

    def address(self, kind: ArrayType, array: Any, at: Any, size: Any = None) -> Any:
        """The address of `array[at]`. With checks on, `size` bytes from there must lie within the array."""
        builder, step = self.builder, I64(kind.dtype.itemsize)
        offset = builder.mul(at, step, flags=["nsw"])
        if size is not None and target.checks_enabled():
            size = I64(size) if isinstance(size, int) else size
            limit = builder.mul(builder.extract_value(array, 1), step)
            negative = builder.icmp_signed("<", builder.or_(at, size), I64(0))
            outside = builder.or_(negative, builder.icmp_signed(">", builder.add(offset, size), limit))
            with builder.if_then(outside, likely=False):
                message = f"out of bounds in {builder.module.name}: %lld bytes at index %lld of %lld\n"
                text = self.c_string(message)
                report = ir.FunctionType(I32, [I32, text.type], var_arg=True)
                printer = self._declared("dprintf", report)
                builder.call(printer, [I32(2), text, size, at, builder.extract_value(array, 1)])
                self.raise_index_error()
        return builder.gep(builder.extract_value(array, 0), [offset])

    def load(self, address: Any, machine_type: Any) -> Any:
        return self.builder.load(self.builder.bitcast(address, machine_type.as_pointer()), align=1)

    def store(self, address: Any, value: Any) -> None:
        self.builder.store(value, self.builder.bitcast(address, value.type.as_pointer()), align=1)

    def load_number(self, address: Any, dtype: np.dtype[Any]) -> Any:
        value = self.load(address, stored_type(dtype))
        if dtype.kind == "f":
            return self.builder.fpext(value, ir.DoubleType())
        return (self.builder.sext if dtype.kind == "i" else self.builder.zext)(value, I64)

    def narrow(self, value: Any, kind: Any, dtype: np.dtype[Any]) -> Any:
        value = self.cast(value, kind, _number_type(dtype))
        return (self.builder.fptrunc if dtype.kind == "f" else self.builder.trunc)(value, stored_type(dtype))

    def as_vector(self, value: Any, kind: Any, vector: VectorType) -> Any:
        """A vector as it is, or a number in every lane."""
        if isinstance(kind, VectorType):
            return value
        empty = self.machine_type(vector)(None)
        first = self.builder.insert_element(empty, self.narrow(value, kind, vector.of), I32(0))
        return self.shuffle(first, first, [0] * vector.lanes)

    def shuffle(self, first: Any, second: Any, picks: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, ir.VectorType(I32, len(picks))(picks))


def _typing(function: Any) -> Callable[[Callable[..., Any]], None]:
    """Registers a rule from operand types to a signature, `result(*operands)`, or to None if it has none."""

    def register(rule: Callable[..., Any]) -> None:
        def for_our_types(*operands: Any) -> Any:
            return rule(*operands) if any(isinstance(kind, _Keyed) for kind in operands) else None

        add_call_rule(function, for_our_types)

    return register


@_typing(len)
def _type_len(array: Any) -> Any:
    return types.int64(array) if isinstance(array, ArrayType) else None


@lower_builtin(len, ArrayType)
def _len(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
    return builder.extract_value(args[0], 1)


@_typing(operator.getitem)
def _type_getitem(array: Any, at: Any) -> Any:
    if isinstance(array, ArrayType) and isinstance(at, types.Integer | types.Boolean):
        return array.item(array, types.int64)
    if isinstance(array, ArrayType) and is_stepless_slice(at):
        return array(array, STEPLESS_SLICE)
    return None


@lower_builtin(operator.getitem, ArrayType, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
    emit, kind = Emitter(context, builder), signature.args[0]
    address = emit.address(kind, args[0], args[1], kind.dtype.itemsize)
    return address if isinstance(kind.item, RowType) else emit.load_number(address, kind.dtype)


@lower_builtin(operator.getitem, ArrayType, SliceType)
def _slice(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
    emit, kind = Emitter(context, builder), signature.args[0]
    start, stop = emit.slice_bounds(signature.args[1], args[1], builder.extract_value(args[0], 1))
    length = builder.sub(stop, start)
    size = builder.mul(length, I64(kind.dtype.itemsize))
    return emit.array(emit.address(kind, args[0], start, size), length)


@_typing(operator.setitem)
def _type_setitem(array: Any, at: Any, value: Any) -> Any:
    if isinstance(array, ArrayType) and isinstance(at, types.Integer | types.Boolean):
        return types.none(array, types.int64, array.item)
    return None


@lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
    emit, kind = Emitter(context, builder), signature.args[0]
    address = emit.address(kind, args[0], args[1], kind.dtype.itemsize)
    if isinstance(kind.item, RowType):
        emit.move_bytes(address, args[2], I64(kind.dtype.itemsize))
    else:
        emit.store(address, emit.narrow(args[2], kind.item, kind.dtype))
    return emit.none()


def _type_row_field(row: RowType, name: str) -> Any:
    return _number_type(row.of.dtype[name]) if name in row.of.dtype.names else None


add_attribute_rule(RowType, _type_row_field)


@lower_getattr_generic(RowType)
def _get_row_field(context: Any, builder: Any, row: RowType, value: Any, name: str) -> Any:
    dtype, offset = row.of.dtype.fields[name]
    return Emitter(context, builder).load_number(builder.gep(value, [I64(offset)]), dtype)


@lower_setattr_generic(RowType)
def _set_row_field(context: Any, builder: Any, signature: Any, args: list[Any], name: str) -> None:
    emit, (dtype, offset) = Emitter(context, builder), signature.args[0].of.dtype.fields[name]
    emit.store(builder.gep(args[0], [I64(offset)]), emit.narrow(args[1], signature.args[1], dtype))


def _type_bundle_field(bundle: BundleType, name: str) -> Any:
    return slot_type(bundle.of.layout[name][1]) if name in bundle.of.layout else None


add_attribute_rule(BundleType, _type_bundle_field)


@lower_getattr_generic(BundleType)
def _get_bundle_field(context: Any, builder: Any, bundle: BundleType, value: Any, name: str) -> Any:
    return Emitter(context, builder).load_slot(value, *bundle.of.layout[name])


@lower_setattr_generic(BundleType)
def _set_counter(context: Any, builder: Any, signature: Any, args: list[Any], name: str) -> None:
    word, slot = signature.args[0].of.layout[name]
    if slot.kind != "counter":
        raise TypeError(f"{name} is no Counter, so it cannot be assigned to")
    value = Emitter(context, builder).cast(args[1], signature.args[1], types.int64)
    builder.store(value, builder.gep(args[0], [I64(word)]))


def _vector_operator(function: Any, operation: Callable[..., Any], compares: bool) -> None:
    """Lets `function` take two vectors, or a vector and a number."""

    def common(*kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, VectorType | MaskType)), None)

    @_typing(function)
    def _rule(*kinds: Any) -> Any:
        vector = common(*kinds)
        if vector is None or len(kinds) != 2:
            return None
        operands = [vector if isinstance(kind, _Keyed) else widened(kind) for kind in kinds]
        return (vector.mask if compares else vector)(*operands)

    def lower(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
        emit, vector = Emitter(context, builder), common(*signature.args)
        if isinstance(vector, MaskType):
            return operation(emit, False, *args)
        operands = [emit.as_vector(arg, kind, vector) for arg, kind in zip(args, signature.args)]
        return operation(emit, vector.of.kind == "i", *operands)

    for kinds in (
        (VectorType,) * 2,
        (VectorType, types.Integer),
        (types.Integer, VectorType),
        (MaskType,) * 2,
    ):
        lower_builtin(function, *kinds)(lower)


for _function, _operation in vectors.ARITHMETIC.items():
    _vector_operator(_function, _operation, compares=False)
for _function, _operation in vectors.COMPARISONS.items():
    _vector_operator(_function, _operation, compares=True)
