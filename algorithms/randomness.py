"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood 2014) on a one-word state.

Handing a NumPy generator to a kernel costs more than a whole generation of some algorithms.
"""

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined
from instances.instance import Floats, Ints

Stream = NDArray[np.uint64]
_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.bit_generator.random_raw(1)


@inlined
def bits(stream: Stream) -> np.uint64:
    stream[0] += _STRIDE
    return _scrambled(stream[0])


@inlined
def _scrambled(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def uniform(stream: Stream) -> float:
    """Uniform on [0, 1)."""
    return float(np.int64(bits(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Stream, count: int) -> int:
    """Uniform on 0…count − 1, for a count far below 2³²."""
    return int(np.int64((bits(stream) >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))


@inlined
def fill(stream: Stream, values: Floats) -> None:
    """Many draws of `uniform`, in a loop that the compiler can vectorise."""
    state = stream[0]
    for k in range(len(values)):
        state += _STRIDE
        values[k] = np.int64(_scrambled(state) >> np.uint64(11)) * 2.0**-53
    stream[0] = state


@inlined
def shuffle(stream: Stream, values: Ints) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(stream, last + 1)
        values[last], values[other] = values[other], values[last]
