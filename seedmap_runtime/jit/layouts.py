"""The shapes of data that kernels take: arrays, rows of tables, and bundles of those.

A kernel's annotations fix its signature, so each kernel is compiled exactly once.
"""

import dataclasses
import inspect
import struct
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self, dataclass_transform, get_args

import numpy as np
from numpy.typing import NDArray

# Fields of a Row.
Int8 = Annotated[int, np.int8]
Int16 = Annotated[int, np.int16]
Int32 = Annotated[int, np.int32]
Int64 = Annotated[int, np.int64]
UInt8 = Annotated[int, np.uint8]
UInt16 = Annotated[int, np.uint16]

# Arrays. A table of rows is spelled `Annotated[Table, SomeRow]`.
Table = NDArray[Any]
Bytes = Annotated[Table, np.uint8]
Int8s = Annotated[Table, np.int8]
Int16s = Annotated[Table, np.int16]
Int32s = Annotated[Table, np.int32]
Int64s = Annotated[Table, np.int64]
UInt16s = Annotated[Table, np.uint16]
UInt32s = Annotated[Table, np.uint32]
Float64s = Annotated[Table, np.float64]

# The one kind of bundle field that can be assigned to, in kernels and in Python.
Counter = Annotated[int, "counter"]


class Row:
    """One row of a table. Subclasses annotate their fields, and get a numpy `dtype`."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = inspect.get_annotations(cls, eval_str=True)
        cls.dtype = np.dtype([(name, get_args(hint)[1]) for name, hint in fields.items()], align=True)

    @classmethod
    def zeros(cls, count: int) -> Table:
        return np.zeros(count, cls.dtype)

    @classmethod
    def empty(cls, count: int) -> Table:
        return np.empty(count, cls.dtype)


class Slot(NamedTuple):
    """How a value is passed to machine code, as one word or, for an array, as address and length."""

    kind: str  # int, float, counter, array or bundle
    detail: Any = None  # an array's numpy scalar type or Row, or a bundle's class

    @classmethod
    def of(cls, hint: Any) -> "Slot":
        if hint in (int, bool):
            return cls("int")
        if hint is float:
            return cls("float")
        if hint == Counter:
            return cls("counter")
        if isinstance(hint, type) and issubclass(hint, Bundle):
            return cls("bundle", hint)
        if get_args(hint)[:1] == (Table,):
            return cls("array", get_args(hint)[1])
        raise TypeError(f"{hint} cannot be passed to a kernel")

    @property
    def size(self) -> int:
        return 2 if self.kind == "array" else 1

    def words(self, value: Any, name: str) -> tuple[int, ...]:
        if self.kind == "array":
            if value.dtype != element_dtype(self.detail) or value.ndim != 1 or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a flat, contiguous array of {self.detail.__name__}")
            return value.ctypes.data, len(value)
        if self.kind == "bundle":
            if not isinstance(value, self.detail):
                raise TypeError(f"{name} must be a {self.detail.__name__}")
            return (value._address,)
        return struct.unpack("q", struct.pack("d", value)) if self.kind == "float" else (int(value),)


@cache
def element_dtype(element: type) -> np.dtype[Any]:
    return element.dtype if issubclass(element, Row) else np.dtype(element)


def _counter(word: int) -> property:
    return property(lambda bundle: int(bundle._words[word]))


@dataclass_transform()
class Bundle:
    """Named arrays, numbers and other bundles, which reach a kernel as a single pointer.

    Subclasses are dataclasses. Only `Counter` fields can be assigned to; `replace` changes the others.
    """

    layout: ClassVar[dict[str, tuple[int, Slot]]]  # by field: its first word in `_words`, and its slot

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, eq=False, repr=False)
        cls.layout, word = {}, 0
        for name, hint in inspect.get_annotations(cls, eval_str=True).items():
            slot = Slot.of(hint)
            cls.layout[name] = word, slot
            if slot.kind == "counter":
                setattr(cls, name, _counter(word))
            word += slot.size

    def __post_init__(self) -> None:
        values = vars(self)
        words = [word for name, (_, slot) in self.layout.items() for word in slot.words(values[name], name)]
        values["_words"] = np.array(words, np.int64)
        values["_address"] = values["_words"].ctypes.data

    def __setattr__(self, name: str, value: Any) -> None:
        values = vars(self)
        if "_words" not in values:
            values[name] = value
        elif name in self.layout and self.layout[name][1].kind == "counter":
            values["_words"][self.layout[name][0]] = value
        else:
            raise AttributeError(f"{type(self).__name__}.{name} cannot be assigned to")

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # A copy must not keep the original's addresses.
        return type(self), tuple(getattr(self, name) for name in self.layout)

    def replace(self, **changes: Any) -> Self:
        return type(self)(**{name: getattr(self, name) for name in self.layout} | changes)
