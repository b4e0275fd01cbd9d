"""Limits on memory, and recognising the errors by which libraries report a lack of it."""

import errno
import mmap
import re
import resource

_LIMITS = {"ulimit -v": resource.RLIMIT_AS, "ulimit -d": resource.RLIMIT_DATA}
# From the dynamic loader, libc, LLVM, OpenBLAS, zstd, htslib, samtools and Python.
_SHORTAGE = re.compile(
    r"failed to map segment|cannot map zero-fill|(cannot|couldn't|unable to) allocate|bad_alloc|MemoryError"
    r"|(out of|not enough) memory|allocation (still )?failed",
    re.IGNORECASE,
)


def memory_limit() -> tuple[int, str] | None:
    """The lowest limit on this process: its bytes, and the command that sets it."""
    limits = ((resource.getrlimit(kind)[0], command) for command, kind in _LIMITS.items())
    return min((limit for limit in limits if limit[0] != resource.RLIM_INFINITY), default=None)


def limit_note() -> str:
    """Text about the memory limit to append to a message. Empty if there is no limit."""
    limit = memory_limit()
    return f" (`{limit[1]}` limits this process to {limit[0] >> 20:,} MB of memory)" if limit else ""


def tells_of_shortage(text: str) -> bool:
    return _SHORTAGE.search(text) is not None


def is_shortage(error: BaseException | None) -> bool:
    """Whether the error, or one that led to it, is a lack of memory."""
    if error is None:
        return False
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno == errno.ENOMEM
    if isinstance(error, MemoryError) or tells_of_shortage(str(error)):
        return True
    return is_shortage(error.__cause__ or error.__context__)


def require_room(size: int) -> None:
    """Raises MemoryError unless that many bytes are left. For use before native code that would abort."""
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
    except OSError as error:
        raise MemoryError from error
