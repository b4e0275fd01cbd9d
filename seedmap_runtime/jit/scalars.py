"""Bit and memory operations for kernels, which Python has no operator for. Byte order is little-endian."""

from typing import Any

from seedmap_runtime.jit.functions import primitive


@primitive("int")
def count_ones(emit: Any, word: Any) -> Any:
    return emit.builder.ctpop(word)


@primitive("int")
def trailing_zeros(emit: Any, word: Any) -> Any:
    """64 for a word of 0."""
    return emit.builder.cttz(word, emit.ir.IntType(1)(0))


@primitive("int")
def leading_zeros(emit: Any, word: Any) -> Any:
    """64 for a word of 0."""
    return emit.builder.ctlz(word, emit.ir.IntType(1)(0))


@primitive("int")
def shift_down(emit: Any, word: Any, bits: Any) -> Any:
    """`word >> bits` with zeros shifted in, for `bits` below 64."""
    return emit.builder.lshr(word, bits)


@primitive("int")
def shift_pair(emit: Any, high: Any, low: Any, bits: Any) -> Any:
    """The low word of the 128 bits `high:low` shifted down by `bits` modulo 64."""
    return emit.call("llvm.fshr.i64", emit.word, high, low, bits)


@primitive("int")
def swap_bytes(emit: Any, word: Any) -> Any:
    return emit.builder.bswap(word)


@primitive("int")
def float_bits(emit: Any, number: Any) -> Any:
    """A float's 64 bits, as IEEE 754 lays them out."""
    return emit.builder.bitcast(number, emit.word)


@primitive("int")
def step_unless_above(emit: Any, step: Any, key: Any, bound: Any) -> Any:
    """`step` if `key <= bound`, and else 0. It is not compiled to a branch, which would be mispredicted."""
    chosen = emit.builder.select(emit.builder.icmp_signed("<=", key, bound), step, emit.word(0))
    chosen.set_metadata("unpredictable", emit.builder.module.add_metadata([]))
    return chosen


@primitive("none")
def prefetch(emit: Any, array: Any, at: Any) -> None:
    """Starts loading `array[at]` into the cache. An index outside the array is harmless."""
    read, keep_close, data = map(emit.ir.IntType(32), (0, 3, 1))
    emit.call(
        "llvm.prefetch.p0", emit.ir.VoidType(), emit.address(emit.kinds[0], array, at), read, keep_close, data
    )


@primitive("none")
def copy(emit: Any, target: Any, at: Any, source: Any) -> None:
    """Copies all of `source` to `target[at]` onward. The two may overlap."""
    if emit.kinds[0] != emit.kinds[2]:
        raise TypeError(f"cannot copy {emit.kinds[2]} into {emit.kinds[0]}")
    size = emit.builder.mul(emit.builder.extract_value(source, 1), emit.word(emit.kinds[0].dtype.itemsize))
    emit.move_bytes(
        emit.address(emit.kinds[0], target, at, size), emit.builder.extract_value(source, 0), size
    )


def _reader(size: int, signed: bool) -> Any:
    def read(emit: Any, array: Any, at: Any) -> Any:
        value = emit.load(emit.address(emit.kinds[0], array, at, size), emit.ir.IntType(8 * size))
        return (emit.builder.sext if signed else emit.builder.zext)(value, emit.word)

    return primitive("int")(read)


def _writer(size: int) -> Any:
    def write(emit: Any, array: Any, at: Any, value: Any) -> None:
        narrow = emit.builder.trunc(value, emit.ir.IntType(8 * size))
        emit.store(emit.address(emit.kinds[0], array, at, size), narrow)

    return primitive("none")(write)


# read_x(array, at) and write_x(array, at, value): the integer that starts at array[at], aligned or not.
read_uint16, read_int32, read_int64 = _reader(2, False), _reader(4, True), _reader(8, True)
write_int16, write_int32, write_int64 = _writer(2), _writer(4), _writer(8)
