"""The machine code for other operating systems and processors."""

import re
import struct
from functools import cache

import llvmlite.binding as llvm
import numpy as np
import pytest
from fitted_models import SP500, fit_together, series_of

import volspec
from volspec.evaluation import confidence_set
from volspec.models import version
from volspec.models.catalog.names import parse_model
from volspec.models.catalog.parameters import expand_model
from volspec.models.codegen.llvm_loops import kernel_text
from volspec.models.kernels import cache as kernels
from volspec.models.kernels.batches import evaluate_points
from volspec.models.kernels.likelihood import likelihood_scan
from volspec.models.optimize.interleaving import run_searches
from volspec.native import machine_code
from volspec.native.machine_code import Processor

WINDOWS, LINUX = "x86_64-pc-windows-msvc", "x86_64-unknown-linux-gnu"
AVX2, AVX512 = "+avx2,+fma", "+avx2,+fma,+avx512f,+avx512dq,+avx512vl"
TARGETS = [
    Processor(WINDOWS, is_portable=True),
    Processor(WINDOWS, "haswell", AVX2),
    Processor(WINDOWS, "skylake-avx512", AVX512),
    Processor(WINDOWS, "znver4", AVX512),
    Processor("arm64-apple-darwin23.0.0", "apple-m1"),
    Processor("arm64-apple-darwin24.0.0", "apple-m4"),
    Processor("aarch64-unknown-linux-gnu", "cortex-a72"),
    Processor("aarch64-unknown-linux-gnu", "neoverse-v2"),
    Processor(LINUX, "sandybridge", "+avx"),
]
MODEL = "aparch(1,1)-ar(1)-t"
X86_64_BIT_ADDRESS = 1  # the one kind of ELF relocation that reaches all memory


@cache
def kernel_module(has_fma):
    return kernel_text(likelihood_scan(expand_model(parse_model(MODEL))), "kernel", has_fma)[0]


def elf_links(code):
    """The names that an ELF object takes from outside, and the kinds of relocation in its code."""
    (start,), (count,) = struct.unpack_from("<Q", code, 40), struct.unpack_from("<H", code, 60)
    sections = [struct.unpack_from("<IIQQQQII", code, start + 64 * n) for n in range(count)]
    names, relocations = set(), set()
    for _, kind, _, _, offset, size, strings, patched in sections:
        for at in range(offset, offset + size, 24) if kind in (2, 4) else ():
            name, _, section, _ = struct.unpack_from("<IHHQ", code, at)
            if kind == 4 and sections[patched][2] & 4:
                relocations.add(struct.unpack_from("<I", code, at + 8)[0])
            elif kind == 2 and name and not section:
                names.add(code[sections[strings][4] + name :].partition(b"\0")[0].decode())
    return names, relocations


def mach_o_imports(code):
    at = 32
    while (command := struct.unpack_from("<6I", code, at))[0] != 2:
        at += command[1]
    symbols = [struct.unpack_from("<IB", code, command[2] + 16 * n) for n in range(command[3])]
    return {code[command[4] + x :].partition(b"\0")[0] for x, kind in symbols if not kind & 0x0E}


@pytest.mark.parametrize("target", TARGETS, ids=lambda each: f"{each.triple} {each.name}")
def test_the_code_is_in_a_format_that_loads_there_and_needs_no_library(target):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    functions = [evaluate_points, confidence_set._count_range]
    functions += [run_searches] * (target.name in ("znver4", "apple-m1"))
    modules = [(kernel_module(target.has_fma), "none"), *((x.text(), x.effort) for x in functions)]
    for text, effort in modules:
        code = machine_code.compile_module(text, effort, target)
        if "apple" in target.triple:
            assert code[:8] == struct.pack("<II", 0xFEEDFACF, 0x0100000C)
            assert not mach_o_imports(code)
            continue
        assert code[:4] == b"\x7fELF" and code[18] == (62 if target.is_x86 else 183)
        names, relocations = elf_links(code)
        assert names <= ({"__chkstk"} if target.triple == WINDOWS else set())
        assert target.triple != WINDOWS or relocations <= {X86_64_BIT_ADDRESS}


def test_llvm_is_given_no_freedom_in_rounding():
    for text in (kernel_module(True), kernel_module(False), run_searches.text()):
        assert not re.search(r"\b(contract|fast|reassoc|arcp|afn|fmuladd)\b", text)
    assert not re.search("call .*llvm.fma", kernel_module(False))


@pytest.fixture
def fit_on(monkeypatch, tmp_path):
    def fit_on(target):
        monkeypatch.setattr(machine_code, "processor", lambda: target)
        monkeypatch.setattr(kernels, "_loaded", {})
        (fits,) = fit_together([MODEL], series_of(SP500[:400])).values()
        return version.arithmetic(), np.append(fits.loglik, fits.values)

    volspec.fit(SP500[:400])
    machine_code._engine()
    monkeypatch.setenv("VOLSPEC_CACHE", str(tmp_path))
    return fit_on


def test_processors_that_share_a_key_give_the_same_bits(fit_on):
    own = machine_code.processor()
    targets = [own, Processor(own.triple, is_portable=True), Processor(own.triple)]
    if own.is_x86 and "+avx2" in own.features and own.has_fma:
        targets += [
            own._replace(name="haswell", features=AVX2),
            own._replace(name="sandybridge", features="+avx"),
        ]
    by_key = {}
    for key, numbers in map(fit_on, targets):
        np.testing.assert_array_equal(by_key.setdefault(key, numbers), numbers)
    assert "without FMA" in by_key and len(by_key) == 1 + own.has_fma


@pytest.mark.parametrize(("setting", "is_portable"), [("1", True), ("0", False), ("", False)])
def test_the_setting_for_portable_code(setting, is_portable, monkeypatch):
    monkeypatch.setenv("VOLSPEC_PORTABLE", setting)
    found = machine_code.processor.__wrapped__()
    assert found.is_portable == is_portable
    assert not is_portable or (found.name, found.features, found.has_fma) == ("generic", "", False)
    monkeypatch.setenv("VOLSPEC_PORTABLE", "perhaps")
    with pytest.raises(volspec.InputError, match="Set it to 1 or 0"):
        machine_code.processor.__wrapped__()
