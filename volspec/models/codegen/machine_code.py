"""Compiles LLVM text for this processor, and loads the machine code into this process."""

from functools import cache
from threading import Lock
from typing import Any

import llvmlite
import llvmlite.binding as llvm

_in_llvm = Lock()  # LLVM serves one thread at a time


@cache
def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on every platform
        return llvm.get_host_cpu_name(), ""


def _new_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # Constants addressed relative to the code need no register. The engine keeps the two adjacent.
    near = {"reloc": "pic", "codemodel": "small"} if target.name.startswith("x86") else {}
    return target.create_target_machine(*_processor(), opt=2, jit=True, **near)


@cache
def _toolchain() -> tuple[Any, Any]:
    """A compiler, and the engine that holds the code for as long as the process lives."""
    machine = _new_machine()
    return machine, llvm.create_mcjit_compiler(
        llvm.parse_assembly(""), _new_machine(), use_lmm=True
    )


def target() -> tuple[object, ...]:
    """All that machine code depends on, apart from the text."""
    return llvm.get_process_triple(), _processor(), llvmlite.__version__


def compile_module(text: str) -> bytes:
    with _in_llvm:
        machine, module = _toolchain()[0], llvm.parse_assembly(text)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        return machine.emit_object(module)


def load_function(code: bytes, name: str) -> int:
    """The function's address, which stays valid until the process ends."""
    with _in_llvm:
        engine = _toolchain()[1]
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine.get_function_address(name)
