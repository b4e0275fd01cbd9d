"""Which source files a kernel's machine code depends on.

They are its own file and all of the project's files that this imports, however indirectly. Imports are found
by a regular expression, which is far quicker than parsing: only `from package.module import ...` is followed.
"""

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from seedmap_runtime.errors import SeedmapError

PACKAGES = ("index", "mapper", "seedmap_runtime")  # all that are installed
ROOT = Path(__file__).parents[__name__.count(".")]  # the folder that holds them

_FOLLOWED = "|".join([*PACKAGES, "scripts", "tests"])  # these two define kernels of their own
_IMPORT = re.compile(rf"\n *from ((?:{_FOLLOWED})\b[\w.]*) import (\([^)]*|.*)")


class Source(NamedTuple):
    digest: bytes
    imports: list[Path]  # the project's files only


def digests_of(*paths: Path) -> list[bytes]:
    """The sorted digests of these files and all that they import. They do not depend on where ROOT is."""
    found, queue = set(), list(paths)
    while queue:
        path = queue.pop()
        if path not in found:
            found.add(path)
            queue += read_source(path).imports
    return sorted(read_source(path).digest for path in found)


@cache
def read_source(path: Path) -> Source:
    try:
        text = path.read_text(encoding="utf-8")
    except OSError as error:
        raise SeedmapError(f"cannot read seedmap's own source file {path}: {error.strerror}") from error
    statements = _IMPORT.findall(f"\n{text}")
    imports = [file for module, names in statements for file in _imported_files(module, names)]
    return Source(hashlib.sha256(text.encode()).digest(), imports)


def _imported_files(module: str, names: str) -> list[Path]:
    """Of `from module import names`. If the module is a package, each name may be a file in it."""
    if file := _file_of(module):
        return [file]
    files = [_file_of(f"{module}.{name}") for name in ["__init__", *re.findall(r"\w+", names)]]
    return [file for file in files if file]


@cache
def _file_of(module: str) -> Path | None:
    """None for a package, or a name within one."""
    file = ROOT / f"{module.replace('.', '/')}.py"
    return file if file.exists() else None
