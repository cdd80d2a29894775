"""The cache of kernels, and the kernels' helpers."""

import os
import pkgutil
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numba import njit
from numba.extending import is_jitted

import algorithms
from algorithms.genetic import masks
from algorithms.randomness import below, bits, fill, uniform

CLEAN = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
CALLEE = """from algorithms.compiled import inlined
@inlined
def callee(values):
    return values[{index}]
"""
# The view has two entries. Without a check, index 2 reads the next entry of the whole array.
CALLER = """import numpy
from algorithms.callee import callee
from algorithms.compiled import kernel
from algorithms.pauses import watching
@kernel
def caller(values):
    return callee(values)
with watching(lambda: print("compiling")):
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
    for name in "compiled.py", "kernel_cache.py", "locks.py", "pauses.py":
        shutil.copy(Path(__file__).parents[2] / "algorithms" / name, package)
    (package / "caller.py").write_text(CALLER)

    def run(index, before="", imports="", **settings):
        (package / "callee.py").write_text(imports + CALLEE.format(index=index))
        command = [sys.executable, "-B", "-c", f"{before}\nimport algorithms.caller"]
        output = subprocess.check_output(command, cwd=tmp_path, env=CLEAN | settings, text=True)
        return " ".join(output.split())

    return run


@pytest.fixture
def start(run, tmp_path):
    """Start a process that may import the same kernel, which is then not yet called."""
    (tmp_path / "algorithms" / "callee.py").write_text(CALLEE.format(index=1))
    (tmp_path / "algorithms" / "caller.py").write_text(CALLER.partition("with watching")[0])
    options = {"cwd": tmp_path, "env": CLEAN, "stdout": subprocess.PIPE, "text": True}
    return lambda *words: subprocess.Popen([sys.executable, "-B", "-c", *words], **options)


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
        return equal, on, masks.bit_count(on), masks.lowest_bit(on)

    compiled, largest = njit(operations), np.iinfo(gene_type).max
    for first in 0, 1, 64, 65:
        genes, other = np.random.default_rng(first).choice([0, 1, largest], (2, 129))
        genes, other = genes.astype(gene_type), other.astype(gene_type)
        equal, on = (int(masks.matches(genes, first, it)) for it in (other, largest))
        expected = equal, on, on.bit_count(), (on & -on).bit_length() - 1
        assert compiled(genes, other, first, largest) == expected


def test_a_damaged_cache_is_replaced(run, tmp_path):
    assert run(1) == "compiling 1"
    for pattern, end in ("*.nbc", bytes(40)), ("*.nbi", b""):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:-40] + end)
        assert [run(1), run(1)] == ["compiling 1", "1"]


def test_another_processor_has_its_own_folder(run, tmp_path):
    assert [run(1), run(1, NUMBA_CPU_NAME="generic"), run(1)] == ["compiling 1"] * 2 + ["1"]
    assert len({path.parent for path in tmp_path.rglob("*.nbi")}) == 2


def test_a_users_own_kernels_keep_their_folder(run, tmp_path):
    before = "import algorithms.caller, numba\nprint(numba.config.CACHE_DIR)"
    assert run(1, before, NUMBA_CACHE_DIR="chosen") == "compiling 1 chosen"
    assert len(list(tmp_path.glob("chosen/makespan/**/*.nbc"))) == 1


def test_a_cache_that_cannot_be_written_costs_only_time(run):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    assert [run(1, limit), run(1), run(1)] == ["compiling 1", "compiling 1", "1"]


def test_first_compiles_at_the_same_time_keep_their_types_apart(start, tmp_path):
    """Each process pauses between choosing a file's name and writing it, as on a slow disk."""
    code = """import sys, time, numpy
from numba.core.caching import IndexDataCacheFile as File
save = File._save_index
File._save_index = lambda *arguments: (time.sleep(1.5), save(*arguments))
from algorithms.caller import caller
print(*(caller(numpy.arange(3, dtype=name)) for name in sys.argv[1:]))"""
    both = [start(code, name) for name in ("int8", "float64")]
    assert [process.communicate()[0] for process in both] == ["1\n", "1.0\n"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert start(code, "int8", "float64").communicate()[0] == "1 1.0\n"


def test_only_one_of_the_processes_that_need_a_kernel_compiles_it(start):
    code = """from algorithms.caller import caller, numpy
caller(numpy.arange(3))
print(len(caller.stats.cache_hits))"""
    both = [start(code) for _ in range(2)]
    assert sorted(process.communicate()[0] for process in both) == ["0\n", "1\n"]


def test_a_process_that_is_killed_while_it_compiles_holds_up_no_other(start, tmp_path):
    code = """import os, numba.core.caching
numba.core.caching.Cache.save_overload = lambda *_: os.kill(os.getpid(), 9)
from algorithms.caller import caller, numpy"""
    call = "\nprint(caller(numpy.arange(3)))"
    assert start(code + call).communicate()[0] == ""
    assert len(list(tmp_path.rglob("caller.lease"))) == 1
    assert start(code.splitlines()[-1] + call).communicate(timeout=60)[0] == "1\n"


def test_every_kernel_of_ours_stops_the_clocks():
    """A function that Python can call must come from `kernel`, and not from numba itself."""
    names = [it.name for it in pkgutil.walk_packages(algorithms.__path__, "algorithms.")]
    modules = [import_module(name) for name in names if ".models." not in name]
    compiled = {it for module in modules for it in vars(module).values() if is_jitted(it)}
    kernels = [it for it in compiled if not it.targetoptions.get("no_cpython_wrapper")]
    assert kernels
    assert [it for it in kernels if "_compile_for_args" not in vars(it)] == []
