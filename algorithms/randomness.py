"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood 2014), whose state is one word.

Passing a NumPy generator to a kernel takes longer than a whole generation of some algorithms.

SplitMix64 computes modulo 2⁶⁴. It is written with `np.add` and `np.multiply`, because in plain
Python the operators `+` and `*` give a warning when they wrap around.
"""

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined
from instances.instance import Floats, Ints

Stream = NDArray[np.uint64]
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


def new_stream(rng: np.random.Generator) -> Stream:
    """Start a stream from the next 64 bits of `rng`."""
    return rng.bit_generator.random_raw(1)


@inlined
def bits(stream: Stream) -> np.uint64:
    """Draw 64 random bits."""
    stream[0] = np.add(stream[0], _INCREMENT)
    return _mixed(stream[0])


@inlined
def _mixed(word: np.uint64) -> np.uint64:
    word = np.multiply(word ^ (word >> np.uint64(30)), np.uint64(0xBF58476D1CE4E5B9))
    word = np.multiply(word ^ (word >> np.uint64(27)), np.uint64(0x94D049BB133111EB))
    return np.uint64(word ^ (word >> np.uint64(31)))


@inlined
def uniform(stream: Stream) -> float:
    """Draw a number uniformly from [0, 1)."""
    return float(np.int64(bits(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Stream, count: int) -> int:
    """Draw a whole number uniformly from 0 to `count` − 1. The count must be far below 2³²."""
    return int(np.int64((bits(stream) >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))


@inlined
def fill(stream: Stream, values: Floats) -> None:
    """Fill `values` with draws of `uniform`, in a loop that the compiler can vectorise."""
    state = stream[0]
    for k in range(len(values)):
        state = np.add(state, _INCREMENT)
        values[k] = np.int64(_mixed(state) >> np.uint64(11)) * 2.0**-53
    stream[0] = state


@inlined
def shuffle(stream: Stream, values: Ints) -> None:
    """Put `values` in random order."""
    for last in range(len(values) - 1, 0, -1):
        other = below(stream, last + 1)
        values[last], values[other] = values[other], values[last]
