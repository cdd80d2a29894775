"""The cache of kernels, the fallbacks for numba's undocumented parts, and the kernels' helpers."""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numba import njit

from algorithms.genetic import masks
from algorithms.randomness import below, bits, fill, uniform

CALLEE = """from algorithms.compiled import inlined
@inlined
def callee(values):
    return values[{index}]
"""
# The view has two entries. Without a check, index 2 reads the next entry of the whole array.
CALLER = """import numpy
from algorithms.callee import callee
from algorithms.compiled import kernel, notify_on_compile
@kernel
def caller(values):
    return callee(values)
with notify_on_compile(lambda: print("compiling")):
    try:
        print(caller(numpy.arange(3)[:2]))
    except IndexError:
        print("IndexError")
"""


@pytest.fixture
def run(tmp_path):
    """Run a kernel that reads one entry of an array, in a new process, and return its output."""
    package = tmp_path / "algorithms"
    package.mkdir()
    (package / "__init__.py").touch()
    for name in "compiled.py", "kernel_cache.py":
        shutil.copy(Path(__file__).parents[2] / "algorithms" / name, package)
    (package / "caller.py").write_text(CALLER)
    clean = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}

    def run(index, before="", imports="", **settings):
        (package / "callee.py").write_text(imports + CALLEE.format(index=index))
        command = [sys.executable, "-B", "-c", f"{before}\nimport algorithms.caller"]
        output = subprocess.check_output(command, cwd=tmp_path, env=clean | settings, text=True)
        return " ".join(output.split())

    return run


def test_the_cache_is_used_until_a_callee_in_another_file_changes(run):
    assert [run(0), run(0), run(1)] == ["compiling 0", "0", "compiling 1"]


def test_the_cache_is_used_until_a_constant_in_another_file_changes(run, tmp_path):
    outputs = []
    for value in 0, 0, 1:
        (tmp_path / "algorithms" / "constants.py").write_text(f"INDEX = {value}")
        outputs.append(run("INDEX", imports="from algorithms.constants import INDEX\n"))
    assert outputs == ["compiling 0", "0", "compiling 1"]


def test_the_cache_keeps_checked_and_unchecked_code_apart(run):
    outputs = [run(2, NUMBA_BOUNDSCHECK=checked) for checked in "0101"]
    assert outputs == ["compiling 2", "compiling IndexError", "2", "IndexError"]


def test_there_is_no_cache_if_numba_ignores_our_folder(run):
    ignore = "from numba.core import caching\ndel caching.CacheImpl._locator_classes[0]"
    assert [run(0, ignore), run(1, ignore)] == ["compiling 0", "compiling 1"]


@pytest.mark.parametrize(
    ("removal", "output"),
    [
        (
            "from numba.core import cpu, options\n"
            "for name in '_nrt', 'no_cfunc_wrapper', 'no_cpython_wrapper', 'forceinline':\n"
            "    delattr(options.DefaultOptions, name), delattr(cpu._options_mixin, name)\n"
            "cpu.CPUTargetOptions.finalize = lambda self, flags, _: setattr(flags, 'nrt', True)",
            "compiling 1",
        ),
        (
            "import numba, sys\n"
            "sys.modules['numba.core.options'] = sys.modules['numba.core.event'] = None",
            "1",
        ),
    ],
    ids=["options", "modules"],
)
def test_kernels_run_without_the_undocumented_parts_of_numba(run, removal, output):
    assert run(1, removal) == output


def splitmix64(seed, count):
    for k in range(1, count + 1):
        word = (seed + k * 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        yield word ^ word >> 31


@pytest.mark.kernels
def test_the_stream_is_splitmix64():
    @njit
    def draws(stream, values):
        fill(stream, values)
        return uniform(stream), below(stream, 1000), bits(stream)

    *words, for_below, for_bits = splitmix64(7, 7)
    values = np.empty(4)
    last, number, word = draws(np.array([7], np.uint64), values)
    assert [*values, last] == [(it >> 11) / 2**53 for it in words]
    assert (number, word) == ((for_below >> 32) * 1000 >> 32, for_bits)


@pytest.mark.parametrize("gene_type", [np.uint8, np.uint16, np.uint32])
def test_compiled_masks_match_their_plain_twins(gene_type):
    def operations(genes, other, first, machine):
        equal, on = masks.matches(genes, first, other), masks.matches(genes, first, machine)
        masks.copy_block(genes, first, other)
        return equal, on, masks.bit_count(on), masks.lowest_bit(on)

    compiled, largest = njit(operations), np.iinfo(gene_type).max
    for first in 0, 1, 64, 65:
        genes, other = np.random.default_rng(first).choice([0, 1, largest], (2, 129))
        genes, other, twin = (it.astype(gene_type) for it in (genes, other, other))
        assert compiled(genes, other, first, largest) == operations(genes, twin, first, largest)
        assert np.array_equal(other, twin)


def test_a_damaged_cache_is_replaced(run, tmp_path):
    assert run(1) == "compiling 1"
    for pattern in "*.nbc", "*.nbi", "*.json":
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:-40] + bytes(40))
        assert [run(1), run(1)] == ["compiling 1", "1"]


def test_another_processor_has_its_own_folder(run, tmp_path):
    assert [run(1), run(1, NUMBA_CPU_NAME="generic"), run(1)] == ["compiling 1"] * 2 + ["1"]
    assert len({path.parent for path in tmp_path.rglob("*.nbi")}) == 2


def test_a_cache_that_cannot_be_written_costs_only_time(run):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    assert [run(1, limit), run(1), run(1)] == ["compiling 1", "compiling 1", "1"]


def test_first_compiles_at_the_same_time_keep_their_types_apart(run, tmp_path):
    """Each process pauses between choosing a file's name and writing it, as on a slow disk."""
    run(1)
    shutil.rmtree(tmp_path / "algorithms" / "__pycache__")
    (tmp_path / "algorithms" / "caller.py").write_text(CALLER.partition("with notify")[0])
    code = """import sys, time, numpy
from numba.core.caching import IndexDataCacheFile as File
save = File._save_index
File._save_index = lambda *arguments: (time.sleep(0.7), save(*arguments))
from algorithms.caller import caller
print(*(caller(numpy.arange(3, dtype=name)) for name in sys.argv[1:]))"""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    start = partial(subprocess.Popen, cwd=tmp_path, env=clean, stdout=subprocess.PIPE, text=True)
    both = [start([sys.executable, "-B", "-c", code, name]) for name in ("int8", "float64")]
    assert [process.communicate()[0] for process in both] == ["1\n", "1.0\n"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert (
        start([sys.executable, "-B", "-c", code, "int8", "float64"]).communicate()[0] == "1 1.0\n"
    )
