"""What numba_internals.py relies on. After an upgrade of numba, read these failures first.

numba is imported only inside tests, so that a name which has gone fails its own test, and not the whole file.
"""

import ast
import contextlib
import importlib
import inspect
import pkgutil
import re
from operator import attrgetter
from typing import Annotated

import numpy as np
import pytest

from seedmap_runtime.jit import Bundle, Counter, Int16, Int64s, Row, Table, kernel, routine, sources
from seedmap_runtime.jit.functions import primitive

INTERNALS = sources.ROOT / "seedmap_runtime/jit/numba_internals.py"
CONTEXT = "numba.core.registry:cpu_target.target_context"
LIBRARY = "numba.core.codegen:JITCodeLibrary"
TEMPLATES = "numba.core.typing.templates"

# Each private name, and what it is needed for.
NAMES = {
    "numba.core.cgutils:normalize_ir_text": "parsing the entry function's IR",
    "numba.core.compiler:Flags": "the options with which a function is lowered",
    "numba.core.compiler:CompilerBase.compile_extra": "lowering a function to IR",
    "numba.core.compiler:CompilerBase.define_pipelines": "choosing the passes, which is overridden",
    "numba.core.compiler_machinery:PassManager.add_pass": "choosing the passes",
    "numba.core.untyped_passes:TranslateByteCode": "lowering a function to IR",
    "numba.core.untyped_passes:FixupArgs": "lowering a function to IR",
    "numba.core.untyped_passes:IRProcessing": "lowering a function to IR",
    "numba.core.untyped_passes:ReconstructSSA": "lowering a function to IR",
    "numba.core.typed_passes:NopythonTypeInference": "lowering a function to IR",
    "numba.core.typed_passes:PreLowerStripPhis": "lowering a function to IR",
    "numba.core.typed_passes:AnnotateTypes": "lowering a function to IR",
    "numba.core.typed_passes:NativeLowering": "lowering a function to IR",
    "numba.core.typed_passes:NoPythonBackend": "lowering a function to IR",
    "numba.core.types:BaseFunction.get_call_type": "memoising the types of operators",
    "numba.core.cpu:CPUContext.get_abi_sizeof": "memoising the sizes of variables",
    f"{CONTEXT}.target_data": "memoising the sizes of variables",
    "numba.core.compiler_lock:global_compiler_lock": "compiling from several threads",
    "numba.core.cpu:FastMathOptions": "turning fast math off",
    "numba.core.registry:cpu_target.typing_context": "lowering a function to IR",
    "numba.core.types:Callable.get_call_type": "typing a call of a routine",
    "numba.core.types:Callable.get_call_signatures": "typing a call of a routine",
    "numba.core.types:Callable.get_impl_key": "finding the code for a call of a routine",
    "numba.core.types:Opaque": "giving a routine a value in compiled code",
    "numba.core.types:SliceType": "typing a[i:j]",
    "numba.core.types:slice2_type.has_step": "refusing a[i:j:k]",
    "numba.core.types:unliteral": "compiling a routine once for all constants",
    f"{TEMPLATES}:AbstractTemplate": "typing len, indexing and vector operators",
    f"{TEMPLATES}:infer_global": "typing len, indexing and vector operators",
    f"{TEMPLATES}:AttributeTemplate": "typing the fields of rows and bundles",
    f"{TEMPLATES}:infer_getattr": "typing the fields of rows and bundles",
    f"{LIBRARY}._optimize_functions": "skipping numba's optimisation, which is overridden",
    f"{LIBRARY}.finalize": "skipping numba's assembling, which is overridden",
    f"{LIBRARY}._get_module_for_linking": "linking a kernel's call tree",
    f"{LIBRARY}.add_linking_library": "recording which routines a function calls",
    f"{LIBRARY}.create_ir_module": "writing the entry function",
    f"{CONTEXT}.codegen": "making a library for a function's IR",
    f"{CONTEXT}.get_value_type": "the LLVM type of a vector or a field",
    f"{CONTEXT}.cast": "storing a number of another type",
    f"{CONTEXT}.get_dummy_value": "operations without a result",
    f"{CONTEXT}.insert_const_string": "the message of a failed bounds check",
    f"{CONTEXT}.make_helper": "reading the bounds of a slice",
    f"{CONTEXT}.call_conv.return_user_exc": "leaving a kernel after a failed bounds check",
    f"{CONTEXT}.call_internal": "calling a routine",
    f"{CONTEXT}.call_internal_no_propagate": "calling a kernel from its entry function",
    "numba.core.base:BaseContext.active_code_library": "recording which routines a function calls",
}
FLAGS = {
    "no_compile": "stopping at IR",
    "no_cpython_wrapper": "leaving out code that needs Python",
    "no_cfunc_wrapper": "leaving out an unused wrapper",
    "no_rewrites": "skipping passes for numpy's arrays",
    "nrt": "running without numba's runtime",
    "error_model": "division without a test for zero",
    "fastmath": "the same results on every processor",
    "forceinline": "@inline",
}


@pytest.fixture(autouse=True)
def _fresh_code(monkeypatch, tmp_path):
    """Cached code would hide a change in numba."""
    monkeypatch.setenv("SEEDMAP_CACHE_DIR", str(tmp_path))
    # With numba imported and the compiler not, later tests would compile in child processes.
    with contextlib.suppress(Exception):
        importlib.import_module("seedmap_runtime.jit.compiler")


@contextlib.contextmanager
def relying_on(promise):
    try:
        yield
    except Exception as error:
        raise AssertionError(
            f"numba_internals.py relies on this, which no longer holds: {promise}"
        ) from error


@pytest.mark.parametrize("name", NAMES)
def test_a_private_name_exists(name):
    with relying_on(f"{name} exists; it is needed for {NAMES[name]}"):
        assert pkgutil.resolve_name(name) is not None


@pytest.mark.parametrize("flag", FLAGS)
def test_a_flag_exists(flag):
    with relying_on(f"the compiler has the flag {flag}; it is needed for {FLAGS[flag]}"):
        assert flag in pkgutil.resolve_name("numba.core.compiler:Flags").options


def test_the_compiler_takes_its_arguments_in_order():
    expected = ["typingctx", "targetctx", "library", "args", "return_type", "flags", "locals"]
    with relying_on(f"CompilerBase's parameters are {expected}"):
        parameters = inspect.signature(pkgutil.resolve_name("numba.core.compiler:CompilerBase")).parameters
        assert list(parameters) == expected


def test_numba_is_left_as_it_was_for_other_users():
    from numba.core import cpu, types

    from seedmap_runtime.jit.numba_internals import compiling

    before = types.BaseFunction.get_call_type, cpu.CPUContext.get_abi_sizeof
    with contextlib.suppress(ZeroDivisionError), compiling():
        raise ZeroDivisionError
    assert (types.BaseFunction.get_call_type, cpu.CPUContext.get_abi_sizeof) == before


def lowered(inlined=False):
    from numba import types

    from seedmap_runtime.jit.numba_internals import Lowered

    return Lowered(lambda a, b: a * 1.5 + a // b, (types.int64, types.int64), None, inlined)


def ir_of(function):
    return str(function.linked_into(function.new_module("test")))


@pytest.mark.parametrize(
    "field",
    ["fndesc", "signature", "library._finalized", "library._final_module", "library._linking_libraries"],
)
def test_a_lowered_function_has_a_field(field):
    with relying_on(f"the result of compile_extra has {field}; it is needed for calling and linking"):
        assert attrgetter(field)(lowered()._result) is not None


def test_functions_are_left_unoptimised():
    with relying_on("a library's overrides keep numba from optimising; or compiling takes far longer"):
        assert "alloca" in ir_of(lowered())


def test_the_flags_have_their_effects():
    with relying_on("a function can be lowered to IR alone"):
        plain, inlined = ir_of(lowered()), ir_of(lowered(inlined=True))
    with relying_on("forceinline marks a function alwaysinline"):
        assert "alwaysinline" in inlined and "alwaysinline" not in plain
    with relying_on("without wrappers and nrt, code needs neither Python nor numba's runtime"):
        assert not re.search(r"@_?(Py|NRT_|cfunc)", plain)
    with relying_on("without fastmath, floating-point operations are exact"):
        assert "fmul double" in plain
    with relying_on("under the numpy error model, division raises nothing"):
        assert "picklebuf" not in plain


@primitive("none")
def fail_if(emit, is_bad):
    with emit.builder.if_then(is_bad):
        emit.raise_index_error()


@routine
def checked_half(number):
    fail_if(number % 2 == 1)
    return number // 2


def test_routines_are_called_and_their_exceptions_reach_python():
    @kernel
    def half(number: int) -> int:
        return checked_half(number)

    with relying_on("a types.Callable can be called, and its library is linked into the kernel"):
        assert half(42) == 21
    with relying_on("an exception passes through call_internal, and sets the status's is_error"):
        try:
            half(1)
        except IndexError:
            return
        raise AssertionError("nothing was raised")


def test_slices_have_their_bounds():
    @kernel
    def measure(numbers: Int64s) -> None:
        numbers[0], numbers[1], numbers[2] = len(numbers[2:]), len(numbers[:3]), len(numbers[1:5])

    numbers = np.zeros(9, np.int64)
    with relying_on("a slice has start and stop, an open stop is the largest int64, and None is no error"):
        measure(numbers)
        assert numbers[:3].tolist() == [7, 3, 4]


class Point(Row):
    x: Int16


class Points(Bundle):
    rows: Annotated[Table, Point]
    total: Counter


def test_fields_are_typed():
    @kernel
    def add_up(points: Points) -> None:
        points.rows[1] = points.rows[0]
        points.total = points.rows[0].x + points.rows[1].x

    points = Points(np.array([(-7,), (0,)], Point.dtype), 0)
    with relying_on("templates are asked through generic and generic_resolve"):
        add_up(points)
        assert points.total == -14


def test_a_failed_bounds_check_raises(monkeypatch, capfd):
    @kernel
    def tenth(numbers: Int64s) -> int:
        return numbers[9]

    monkeypatch.setenv("SEEDMAP_CHECKS", "1")
    with relying_on("insert_const_string gives a C string, and return_user_exc leaves the function"):
        with contextlib.suppress(IndexError):
            tenth(np.zeros(10, np.int64)[:9])
            raise AssertionError("nothing was raised")
        assert "8 bytes at index 9 of 9" in capfd.readouterr().err


def numba_imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.partition(".")[0] == "numba")
        elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "numba":
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_private_import_and_context_method_is_listed_here():
    listed = [f"{name.replace(':', '.')}." for name in NAMES]
    for name in numba_imports(INTERNALS):
        assert any(known.startswith(f"{name}.") for known in listed), name
    methods = set(re.findall(r"context\.(\w+)", INTERNALS.read_text()))
    assert methods and all(any(f".{method}." in known for known in listed) for method in methods)


def test_no_other_file_uses_the_private_api():
    public = re.compile(r"numba\.(types|TypingError|extending\.[a-z]\w*)")
    paths = {path for package in sources.PACKAGES for path in (sources.ROOT / package).rglob("*.py")}
    assert INTERNALS in paths
    for path in paths - {INTERNALS}:
        imports, text = list(numba_imports(path)), path.read_text()
        assert all(map(public.fullmatch, imports)), path
        assert not imports or path.parent == INTERNALS.parent, path
        if path.parent == INTERNALS.parent or "@primitive" in text:
            assert not re.search(r"context\.\w|\._result\b|_numba_type_", text), path
