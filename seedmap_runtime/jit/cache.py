"""Machine code on disk: one file per kernel, named by a hash of its sources and the toolchain.

numba's own cache is not used: it misses edits to a callee in another file, takes no lock, fails in
read-only installs, and needs numba imported to be read.
"""

import contextlib
import fcntl
import hashlib
import os
import platform
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import isolation, sources, target
from seedmap_runtime.jit.functions import ENTRY_SYMBOL, EntryPoint
from seedmap_runtime.memory import require_room

_DIGEST_SIZE = hashlib.sha256().digest_size

# A hook, entered with a title while a kernel is compiled here or by another process. The CLI sets it.
announce: Callable[[str], contextlib.AbstractContextManager[object]] = contextlib.nullcontext

_lock = threading.RLock()
_engines: dict[EntryPoint, Any] = {}  # LLVM frees loaded code with its engine, so these are kept


def address_of(kernel: EntryPoint) -> int:
    """Where the kernel's machine code starts in this process."""
    with _lock:
        binding = target.llvm()
        if kernel not in _engines:
            cpu = target.level()
            code = machine_code(kernel, cpu)
            require_room(target.LOADING_BYTES)
            engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target.machine(cpu))
            engine.add_object_file(binding.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _engines[kernel] = engine
        return int(_engines[kernel].get_function_address(ENTRY_SYMBOL))


def is_cached(kernel: EntryPoint, cpu: str) -> bool:
    return _find(_file_name(kernel, cpu)) is not None


def machine_code(kernel: EntryPoint, cpu: str) -> bytes:
    """The kernel as an object file. Processes that want it at once share one compilation."""
    name = _file_name(kernel, cpu)
    if code := _find(name):
        return code
    with announce(f"Compiling {kernel.function.__name__}, once"), _locked_folder(name) as folder:
        if code := _find(name):
            return code
        code = _compile(kernel, cpu)
        if folder:
            _store(folder / name, code)
        return code


def _compile(kernel: EntryPoint, cpu: str) -> bytes:
    if isolation.needs_child(kernel):
        return isolation.compile_in_child(kernel, cpu)
    from seedmap_runtime.jit import compiler  # only now, as it imports numba

    return compiler.compile_kernel(kernel, cpu)


def folders() -> Iterator[Path]:
    """Where kernels are looked for, in order. New ones go to the first that can be written to."""
    if chosen := os.environ.get("SEEDMAP_CACHE_DIR"):
        yield Path(chosen)
        if _is_writable(Path(chosen)):
            return
    with contextlib.suppress(RuntimeError):  # a user without a home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "seedmap"
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir()) / f"seedmap-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        # Use it only if it is ours and closed to others, who could otherwise plant code in it.
        status = private.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def folder_to_fill() -> Path:
    """Where new kernels go. Raises if there is no such folder, or SEEDMAP_CACHE_DIR is not writable."""
    chosen, folder = os.environ.get("SEEDMAP_CACHE_DIR"), next(filter(_is_writable, folders()), None)
    if folder is None or (chosen and folder != Path(chosen)):
        raise SeedmapError(
            f"cannot write to the cache {chosen or 'folder'}: SEEDMAP_CACHE_DIR can name another"
        )
    return folder


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def _find(name: str) -> bytes | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            digest, code = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
            if digest == hashlib.sha256(code).digest():
                return code
    return None


def _store(path: Path, code: bytes) -> None:
    """A cache that cannot be written only costs time, so failure is no error."""
    partial = path.with_name(f"{path.name}.{platform.node()}.{os.getpid()}")
    try:
        with contextlib.suppress(OSError):
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextlib.contextmanager
def _locked_folder(name: str) -> Iterator[Path | None]:
    folder = next(filter(_is_writable, folders()), None)
    with contextlib.ExitStack() as stack:
        if folder:
            with contextlib.suppress(OSError):  # some network file systems have no locks
                lock = stack.enter_context((folder / f"{name.partition('-')[0]}.lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder


def _file_name(kernel: EntryPoint, cpu: str) -> str:
    function = kernel.function
    facts = [function.__qualname__, sys.platform, platform.machine(), target.checks_enabled(), _toolchain()]
    digest = hashlib.sha256(repr(facts).encode())
    # This file imports the compiler, so an edit to the compiler makes every kernel stale.
    for source_digest in sources.digests_of(Path(function.__code__.co_filename), Path(__file__)):
        digest.update(source_digest)
    return f"{function.__module__}.{function.__name__}-{cpu}-{digest.hexdigest()[:24]}.o"


@cache
def _toolchain() -> tuple[str, ...]:
    """llvmlite's version stands for numba's too: they are released in pairs, and it imports quickly."""
    import llvmlite

    return llvmlite.__version__, *map(str, sys.version_info[:2])
