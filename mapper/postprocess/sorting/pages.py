"""Has the system supply an array's memory ahead of its use."""

import ctypes
import mmap
import sys

from seedmap_runtime.jit import Table

_MADV_POPULATE_WRITE = 23  # since Linux 5.14; an older kernel refuses it, which only costs time
_LIBC = ctypes.CDLL(None)


def populate(array: Table) -> None:
    """Changes no byte, so another thread may write to the array meanwhile. Runs without the GIL."""
    if sys.platform == "linux" and array.nbytes:
        start = array.ctypes.data
        within = start % mmap.PAGESIZE
        _LIBC.madvise(
            ctypes.c_void_p(start - within), ctypes.c_size_t(array.nbytes + within), _MADV_POPULATE_WRITE
        )
