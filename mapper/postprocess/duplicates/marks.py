"""Two bits for each template, which say whether it is a duplicate, and the flags and tags that follow."""

import threading

import numpy as np

from mapper.io.bam.keyed import TEMPLATE_SHIFT, Keyed
from mapper.io.bam.layout import DUPLICATE, FLAG, SIZE
from mapper.io.bam.reader import Records, padded_buffer, record_at
from mapper.io.bam.record import size_of
from mapper.io.kernel_text import put_byte, put_bytes, put_word, word_of
from seedmap_runtime.jit import Bytes, Int64s, Table, inline, kernel
from seedmap_runtime.jit.scalars import read_uint16, write_int16, write_int32

LIBRARY_COPY, OPTICAL_COPY = 1, 2
_LIBRARY_TAG, _OPTICAL_TAG = word_of("DTZLB"), word_of("DTZSQ")
_TAG_BYTES = 6


class Marks:
    """Threads may add marks at once. A template is added once at most."""

    def __init__(self, templates: int) -> None:
        self._bits, self._lock = np.zeros((templates >> 2) + 1, np.uint8), threading.Lock()

    def add(self, templates: Int64s, is_optical: Table | bool = False) -> None:
        values = np.where(is_optical, OPTICAL_COPY, LIBRARY_COPY) << 2 * (templates & 3)
        with self._lock:
            np.add.at(self._bits, templates >> 2, values.astype(np.uint8))

    def flagged(self, batch: Keyed) -> Keyed:
        """Sets the flag in all records of duplicates, in place."""
        flag_duplicates(batch.records, batch.serials, self._bits)
        return batch

    def tagged(self, batch: Keyed) -> Keyed:
        """A copy in which all records of duplicates have DT."""
        starts, out = (
            np.empty_like(batch.starts),
            padded_buffer(len(batch.content) + _TAG_BYTES * len(batch.keys)),
        )
        tag_duplicates(batch.records, batch.serials, self._bits, starts, out)
        return batch._replace(starts=starts, data=out)


@inline
def _mark_of(bits: Bytes, serial: int) -> int:
    template = serial >> TEMPLATE_SHIFT
    return bits[template >> 2] >> 2 * (template & 3) & 3


@kernel
def flag_duplicates(records: Records, serials: Int64s, bits: Bytes) -> None:
    """serials: (records,)"""
    for number in range(len(serials)):
        record = record_at(records, number)
        flag = read_uint16(record, FLAG) & ~DUPLICATE
        write_int16(record, FLAG, flag | DUPLICATE * int(_mark_of(bits, serials[number]) != 0))


@kernel
def tag_duplicates(records: Records, serials: Int64s, bits: Bytes, starts: Int64s, out: Bytes) -> None:
    """serials: (records,); starts: (records + 1,) of the records in `out`"""
    at = starts[0] = 0
    for number in range(len(serials)):
        record, mark = record_at(records, number), _mark_of(bits, serials[number])
        end = put_bytes(out, at, record[: size_of(record)])
        if mark:
            end = put_byte(out, put_word(out, end, _OPTICAL_TAG if mark == OPTICAL_COPY else _LIBRARY_TAG), 0)
            write_int32(out, at + SIZE, end - at - 4)
        at = starts[number + 1] = end
