"""The shapes of data that kernels take: arrays, rows of tables, and bundles of those.

A kernel's annotations fix its signature, so each kernel is compiled exactly once.
"""

import ctypes
import dataclasses
import inspect
import struct
from collections.abc import Iterable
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

_Field: Any = dataclasses.Field  # a default that `field(default_factory=...)` gives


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


def words_of(slots: dict[str, Slot], values: Iterable[Any]) -> list[int]:
    """The values as machine code takes them. This runs under the GIL for every chunk, so it calls little."""
    words: list[int] = []
    for (name, (kind, detail)), value in zip(slots.items(), values):
        if kind == "array":
            if value.dtype != element_dtype(detail) or value.ndim != 1 or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a flat, contiguous array of {detail.__name__}")
            words += value.ctypes.data, len(value)
        elif kind == "bundle":
            if not isinstance(value, detail):
                raise TypeError(f"{name} must be a {detail.__name__}")
            words.append(value._address)
        elif kind == "float":
            words += struct.unpack("q", struct.pack("d", value))
        else:
            words.append(int(value))
    return words


@cache
def element_dtype(element: type) -> np.dtype[Any]:
    return element.dtype if issubclass(element, Row) else np.dtype(element)


def _counter(word: int) -> property:
    return property(lambda bundle: bundle._words[word])


@dataclass_transform()
class Bundle:
    """Named arrays, numbers and other bundles, which reach a kernel as a single pointer.

    Subclasses declare their fields as dataclasses do. Only `Counter` fields can be assigned to; `replace`
    changes the others.
    """

    layout: ClassVar[dict[str, tuple[int, Slot]]]  # by field: its first word in `_words`, and its slot
    _slots: ClassVar[dict[str, Slot]]
    _defaults: ClassVar[dict[str, Any]]
    _word_array: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        hints = inspect.get_annotations(cls, eval_str=True)
        cls._slots = {name: Slot.of(hint) for name, hint in hints.items()}
        cls._defaults = {name: vars(cls)[name] for name in hints if name in vars(cls)}
        cls.layout, word = {}, 0
        for name, slot in cls._slots.items():
            cls.layout[name] = word, slot
            if slot.kind == "counter":
                setattr(cls, name, _counter(word))
            word += slot.size
        cls._word_array = ctypes.c_int64 * word

    def __init__(self, *values: Any, **named: Any) -> None:
        if named or len(values) != len(self._slots):
            values = self._completed(values, named)
        words = self._word_array(*words_of(self._slots, values))
        vars(self).update(zip(self._slots, values), _words=words, _address=ctypes.addressof(words))

    def _completed(self, values: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        """The value of every field, in order."""
        others, known = list(self._slots)[len(values) :], self._defaults | named
        if len(values) > len(self._slots) or not named.keys() <= set(others) <= known.keys():
            raise TypeError(f"{type(self).__name__} takes one value for each of {', '.join(self._slots)}")
        rest = [known[name] for name in others]
        return *values, *(one.default_factory() if isinstance(one, _Field) else one for one in rest)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self.layout or self.layout[name][1].kind != "counter":
            raise AttributeError(f"{type(self).__name__}.{name} cannot be assigned to")
        vars(self)["_words"][self.layout[name][0]] = int(value)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # A copy must not keep the original's addresses.
        return type(self), tuple(getattr(self, name) for name in self.layout)

    def replace(self, **changes: Any) -> Self:
        return type(self)(**{name: getattr(self, name) for name in self.layout} | changes)
