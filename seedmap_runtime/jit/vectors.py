"""Explicit vectors for kernels.

A vector is 64 bytes of integers, on every processor: LLVM spreads it over as many registers as it takes,
so results do not depend on the instruction set. Its lanes have the type of the array that it came from.

`+ - * & | ^ << >>`, `vmax` and `vmin` take two vectors, or a vector and a number. `+` and `-` saturate in
signed lanes, so that a score cannot overflow, and wrap in unsigned ones. Comparisons give a mask.
"""

import operator
from collections.abc import Callable
from typing import Any

from seedmap_runtime.jit.functions import primitive

VECTOR_BYTES = 64
Vector = Any  # for annotations; only numba knows a vector's real type


def _intrinsic(emit: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    return emit.call(f"llvm.{name}.v{kind.count}{kind.element}", kind, *vectors)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda emit, signed, a, b: (emit.builder.icmp_signed if signed else emit.builder.icmp_unsigned)(
        symbol, a, b
    )


ARITHMETIC: dict[Any, Callable[..., Any]] = {
    operator.add: lambda emit, signed, a, b: (
        _intrinsic(emit, "sadd.sat", a, b) if signed else emit.builder.add(a, b)
    ),
    operator.sub: lambda emit, signed, a, b: (
        _intrinsic(emit, "ssub.sat", a, b) if signed else emit.builder.sub(a, b)
    ),
    operator.mul: lambda emit, signed, a, b: emit.builder.mul(a, b),
    operator.and_: lambda emit, signed, a, b: emit.builder.and_(a, b),
    operator.or_: lambda emit, signed, a, b: emit.builder.or_(a, b),
    operator.xor: lambda emit, signed, a, b: emit.builder.xor(a, b),
    operator.lshift: lambda emit, signed, a, b: emit.builder.shl(a, b),
    operator.rshift: lambda emit, signed, a, b: (emit.builder.ashr if signed else emit.builder.lshr)(a, b),
}
COMPARISONS = {
    operator.eq: _comparison("=="),
    operator.ne: _comparison("!="),
    operator.lt: _comparison("<"),
    operator.le: _comparison("<="),
    operator.gt: _comparison(">"),
    operator.ge: _comparison(">="),
}


def _like_first(first: Any, *others: Any) -> Any:
    return first.vector


def _sign(vector: Any) -> str:
    return "s" if vector.of.kind == "i" else "u"


@primitive(_like_first)
def load(emit: Any, array: Any, at: Any) -> Any:
    """The vector that starts at `array[at]`."""
    address = emit.address(emit.kinds[0], array, at, VECTOR_BYTES)
    return emit.load(address, emit.machine_type(emit.result))


@primitive(_like_first)
def load_as(emit: Any, like: Any, array: Any, at: Any) -> Any:
    """Elements from `array[at]` on, extended or truncated to the lanes of `like`, an array or a vector."""
    dtype, wanted = emit.kinds[1].dtype, emit.machine_type(emit.result)
    address = emit.address(emit.kinds[1], array, at, wanted.count * dtype.itemsize)
    value = emit.load(address, emit.ir.VectorType(emit.ir.IntType(8 * dtype.itemsize), wanted.count))
    return _resize(emit, value, wanted.element, dtype.kind == "i")


@primitive(_like_first)
def load_bytes(emit: Any, like: Any, array: Any, byte: Any) -> Any:
    """The 64 bytes at that byte offset into `array`, read as the lanes of `like`."""
    step = emit.word(emit.kinds[1].dtype.itemsize)
    within = emit.builder.srem(byte, step)
    size = emit.builder.add(within, emit.word(VECTOR_BYTES))
    emit.address(emit.kinds[1], array, emit.builder.sdiv(byte, step), size)
    address = emit.builder.gep(emit.builder.extract_value(array, 0), [byte])
    return emit.load(address, emit.machine_type(emit.result))


@primitive("none")
def store(emit: Any, array: Any, at: Any, vector: Any) -> None:
    """Writes one element per lane from `array[at]` on, extended or truncated to the array's type."""
    size = emit.kinds[0].dtype.itemsize
    address = emit.address(emit.kinds[0], array, at, vector.type.count * size)
    emit.store(address, _resize(emit, vector, emit.ir.IntType(8 * size), _sign(emit.kinds[2]) == "s"))


def _resize(emit: Any, vector: Any, element: Any, signed: bool) -> Any:
    widen = emit.builder.sext if signed else emit.builder.zext
    convert = emit.builder.trunc if element.width < vector.type.element.width else widen
    return convert(vector, emit.ir.VectorType(element, vector.type.count))


@primitive("int")
def lane_count(emit: Any, like: Any) -> Any:
    return emit.word(emit.kinds[0].vector.lanes)


@primitive(_like_first)
def splat(emit: Any, like: Any, number: Any) -> Any:
    """`number` in every lane of a vector like `like`, which is an array or a vector."""
    return emit.as_vector(number, emit.kinds[1], emit.result)


@primitive(_like_first)
def ramp(emit: Any, like: Any) -> Any:
    """0, 1, 2, ..."""
    return emit.machine_type(emit.result)(list(range(emit.result.lanes)))


@primitive(_like_first)
def vmax(emit: Any, vector: Any, other: Any) -> Any:
    return _intrinsic(
        emit, f"{_sign(emit.result)}max", vector, emit.as_vector(other, emit.kinds[1], emit.result)
    )


@primitive(_like_first)
def vmin(emit: Any, vector: Any, other: Any) -> Any:
    return _intrinsic(
        emit, f"{_sign(emit.result)}min", vector, emit.as_vector(other, emit.kinds[1], emit.result)
    )


@primitive(lambda mask, yes, no: yes.vector)
def where(emit: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Lanes of the vector `yes` where the mask is true, and elsewhere of `no`, which may be a number."""
    return emit.builder.select(mask, yes, emit.as_vector(no, emit.kinds[2], emit.result))


@primitive("int")
def mask_bits(emit: Any, mask: Any) -> Any:
    """The mask as an integer, with lane 0 in the lowest bit."""
    return emit.builder.zext(emit.builder.bitcast(mask, emit.ir.IntType(mask.type.count)), emit.word)


def _reduce(emit: Any, name: str, vector: Any) -> Any:
    kind = vector.type
    value = emit.call(f"llvm.vector.reduce.{name}.v{kind.count}{kind.element}", kind.element, vector)
    return (emit.builder.sext if _sign(emit.kinds[0]) == "s" else emit.builder.zext)(value, emit.word)


@primitive("int")
def largest(emit: Any, vector: Any) -> Any:
    return _reduce(emit, f"{_sign(emit.kinds[0])}max", vector)


@primitive("int")
def total(emit: Any, vector: Any) -> Any:
    """The sum of the lanes, which for lanes of 8 or 16 bits cannot overflow."""
    element = emit.ir.IntType(32 if vector.type.element.width < 32 else 64)
    return _reduce(emit, "add", _resize(emit, vector, element, _sign(emit.kinds[0]) == "s"))


@primitive(_like_first)
def shift_up(emit: Any, vector: Any, below: Any) -> Any:
    """Each lane moves up by one. Lane 0 takes the last lane of `below`, which may be a number."""
    lanes = emit.result.lanes
    below = emit.as_vector(below, emit.kinds[1], emit.result)
    return emit.shuffle(below, vector, list(range(lanes - 1, 2 * lanes - 1)))


@primitive(_like_first)
def shift_back(emit: Any, vector: Any, above: Any) -> Any:
    """Each lane moves down by one. The last takes lane 0 of `above`, which may be a number."""
    above = emit.as_vector(above, emit.kinds[1], emit.result)
    return emit.shuffle(vector, above, list(range(1, emit.result.lanes + 1)))


@primitive(_like_first)
def splat_last(emit: Any, vector: Any) -> Any:
    return emit.shuffle(vector, vector, [emit.result.lanes - 1] * emit.result.lanes)


@primitive(_like_first)
def reverse(emit: Any, vector: Any) -> Any:
    return emit.shuffle(vector, vector, list(reversed(range(emit.result.lanes))))


@primitive(_like_first)
def running_max(emit: Any, vector: Any) -> Any:
    """Each lane becomes the largest of itself and all lanes below it."""
    lanes, step = emit.result.lanes, 1
    while step < lanes:
        # Each block's upper half sees the last lane of its lower half. The early steps then stay within
        # 128 bits, where shuffles are cheap on every processor.
        picks = [(lane // step) * step - 1 if lane & step else lane for lane in range(lanes)]
        vector = _intrinsic(emit, f"{_sign(emit.result)}max", vector, emit.shuffle(vector, vector, picks))
        step *= 2
    return vector
