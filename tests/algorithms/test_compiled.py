import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from numba import njit

from algorithms.randomness import below, bits

CALLEE = "from algorithms.compiled import inlined\n@inlined\ndef callee():\n    return {}\n"
CALLER = """from algorithms.callee import callee
from algorithms.compiled import kernel, notify_on_compile
@kernel
def caller():
    return callee()
with notify_on_compile(lambda: print("compiling")):
    print(caller())
"""


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "algorithms"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(Path(__file__).parents[2] / "algorithms" / "compiled.py", package)
    (package / "caller.py").write_text(CALLER)

    def printed(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", "import algorithms.caller"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert [printed(1), printed(1), printed(2)] == [["compiling", "1"], ["1"], ["compiling", "2"]]


def test_the_stream_is_splitmix64():
    def plain(state):
        word = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    word, digit = njit(lambda stream: bits(stream)), njit(lambda stream: below(stream, 3))
    stream = np.array([7], np.uint64)
    expected = [plain((7 + k * 0x9E3779B97F4A7C15) % 2**64) for k in range(1, 5)]
    assert [word(stream) for _ in range(4)] == expected
    assert {digit(stream) for _ in range(100)} == {0, 1, 2}
