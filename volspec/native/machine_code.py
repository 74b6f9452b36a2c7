"""Compiles LLVM text for a processor, and loads machine code into this process."""

import os
from functools import cache
from threading import Lock
from typing import Any, Literal, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from volspec.errors import InputError, Problem

# What LLVM improves before it chooses instructions: nothing, scalar loops, or long loops too.
Effort = Literal["none", "loops", "vectors"]

_in_llvm = Lock()  # LLVM serves one thread at a time
_SWITCH = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


class Processor(NamedTuple):
    triple: str  # the architecture and the operating system
    name: str = "generic"
    features: str = ""
    is_portable: bool = False

    @property
    def is_x86(self) -> bool:
        return self.triple.startswith("x86")

    @property
    def lanes(self) -> int:
        """How many numbers a kernel computes at once. Narrower registers are used in pairs."""
        return 8 if "+avx512f" in self.features.split(",") else 4

    @property
    def has_fma(self) -> bool:
        """Whether a * b + c is rounded only once. Portable code never does that."""
        is_arm = self.triple.startswith(("aarch64", "arm64"))
        return not self.is_portable and (is_arm or "+fma" in self.features.split(","))


@cache
def processor() -> Processor:
    """This machine's, or the simplest of its architecture under VOLSPEC_PORTABLE."""
    triple, setting = llvm.get_process_triple(), os.environ.get("VOLSPEC_PORTABLE", "")
    if (is_portable := _SWITCH.get(setting.strip().lower())) is None:
        raise InputError(Problem(f"VOLSPEC_PORTABLE is '{setting}'.", "Set it to 1 or 0."))
    if is_portable:
        return Processor(triple, is_portable=True)
    try:
        return Processor(triple, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list the features on every platform
        return Processor(triple)


def identity() -> tuple[object, ...]:
    """All that machine code depends on, apart from its text."""
    return processor(), llvmlite.__version__


def _new_machine(target: Processor) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, options = target.triple, {}
    if "windows" in triple:
        # LLVM can load only ELF objects there. On Windows itself, llvmlite asks for them.
        triple += "-elf" * (os.name != "nt")
    elif target.is_x86:
        # Constants addressed relative to the code need no register. The engine keeps them adjacent.
        options = {"reloc": "pic", "codemodel": "small"}
    return llvm.Target.from_triple(triple).create_target_machine(
        target.name, target.features, opt=2, jit=True, **options
    )


_machine = cache(_new_machine)


@cache
def _engine() -> Any:
    """It holds the code for as long as the process lives."""
    return llvm.create_mcjit_compiler(
        llvm.parse_assembly(""), _new_machine(processor()), use_lmm=True
    )


def compile_module(text: str, effort: Effort = "none", target: Processor | None = None) -> bytes:
    with _in_llvm:
        machine, module = _machine(target or processor()), llvm.parse_assembly(text)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        if effort != "none":
            module.verify()
            tuning = llvm.PipelineTuningOptions(speed_level=2 if effort == "vectors" else 1)
            tuning.loop_vectorization = tuning.loop_interleaving = effort == "vectors"
            tuning.loop_unrolling = tuning.slp_vectorization = False
            passes = llvm.create_pass_builder(machine, tuning)
            passes.getModulePassManager().run(module, passes)
        return machine.emit_object(module)


def load_function(code: bytes, name: str) -> int:
    """The function's address, which stays valid until the process ends."""
    with _in_llvm:
        engine = _engine()
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine.get_function_address(name)
