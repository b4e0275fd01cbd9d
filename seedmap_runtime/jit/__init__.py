"""How Python functions become machine code.

A `@kernel` is called from Python and runs without the GIL. It may call `@routine` and `@inline`
functions, and the primitives of `scalars` and `vectors`. numba compiles them all, once per machine.
Later runs load the cached machine code without importing numba, which saves most of a second.

Inside a kernel:

- Every integer is an int64, whatever its size in memory. `>>` keeps the sign; `shift_down` does not.
- Arrays have one dimension. They offer `len`, `a[i]` and `a[i:j]`, with no negative indices and no
  clamping of slices. An element of a table is a reference to its row; assigning to it copies a row.
- There are no closures, comprehensions or generators.
- Nothing is allocated: the caller passes scratch space.
- Nothing is bounds-checked, unless `SEEDMAP_CHECKS=1` is set.

The files, each of which imports only from lines below its own:

    background                 compiles a large kernel in a child process, while this one goes on
    kernels                    `@kernel`: passes arguments to machine code
    cache                      finds, stores and loads machine code
    isolation                  compiles in a child process
    compiler                   a kernel to an object file; imports numba
    lowering                   arrays, rows, bundles and vectors as LLVM IR; imports numba
    scalars, vectors, sorting  operations that kernels can call
    functions                  `@routine`, `@inline` and `@primitive`
    layouts                    the types of a kernel's arguments
    sources, target            the source files and the instruction set, on which cached code depends
    numba_internals            every use of numba's private API
"""

from seedmap_runtime.jit.functions import inline, routine
from seedmap_runtime.jit.kernels import Kernel, kernel
from seedmap_runtime.jit.layouts import (
    Bundle,
    Bytes,
    Counter,
    Float64s,
    Int8,
    Int8s,
    Int16,
    Int16s,
    Int32,
    Int32s,
    Int64,
    Int64s,
    Row,
    Table,
    UInt8,
    UInt16,
    UInt16s,
    UInt32s,
)

__all__ = [
    "Bundle",
    "Bytes",
    "Counter",
    "Float64s",
    "Int8",
    "Int8s",
    "Int16",
    "Int16s",
    "Int32",
    "Int32s",
    "Int64",
    "Int64s",
    "Kernel",
    "Row",
    "Table",
    "UInt8",
    "UInt16",
    "UInt16s",
    "UInt32s",
    "inline",
    "kernel",
    "routine",
]
