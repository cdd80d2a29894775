"""Sets of jobs as the bits of 64-bit words, so that kernels can handle 64 jobs at a time.

`matches` is written twice. The plain function says what it does, and runs when compilation is
turned off. Kernels get a version in LLVM's instructions. With a plain loop, `ga` and `ma` take a
sixth longer on a processor with AVX-512, and from a fifth to a third longer with only AVX2. Their
runs are most of `makespan run paper`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from algorithms.compiled import inlined

Genes = NDArray[np.unsignedinteger]
Masks = NDArray[np.uint64]
BLOCK = 64


def packed(flags: NDArray[np.bool_], n_jobs: int) -> Masks:
    """Pack the last axis into words, padded with zeros so that there is a bit for each job."""
    padded = np.zeros((*flags.shape[:-1], -(-n_jobs // BLOCK) * BLOCK), np.bool_)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view("<u8")


@inlined
def bit_count(word: np.uint64) -> int:
    """Count the set bits of a word. The compiler knows this loop, and makes it one instruction."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count


@inlined
def lowest_bit(word: np.uint64) -> np.uint64:
    """Return the position of the lowest set bit. The word must not be zero."""
    return np.uint64(bit_count(~word & (word - np.uint64(1))))


@inlined
def nth_bit(word: np.uint64, skip: int) -> int:
    """Return the position of the set bit that has `skip` set bits below it."""
    position = 0
    for width in (32, 16, 8, 4, 2, 1):
        lower = bit_count(word >> np.uint64(position) << np.uint64(BLOCK - width))
        beyond = skip >= lower
        position, skip = position + width * beyond, skip - lower * beyond
    return position


def matches(genes: Genes, first: int, other: Any) -> np.uint64:
    """Compare the 64 genes from `first` on with a machine, or with another chromosome's genes.

    Bit k of the result is set if they are equal for job `first + k`.
    """
    jobs = first + np.arange(BLOCK)
    equal = genes[jobs] == (other[jobs] if isinstance(other, np.ndarray) else other)
    return np.uint64(packed(equal, BLOCK)[0])


@overload(matches)
def _compiled_matches(genes, first, other):  # type: ignore[no-untyped-def]
    return lambda genes, first, other: _compare_vectors(genes, first, other)


@intrinsic  # type: ignore[untyped-decorator]
def _compare_vectors(typing: Any, genes: Any, first: Any, other: Any) -> Any:
    """numba calls this with the types of the arguments, and `generate` with their values."""
    vector = ir.VectorType(ir.IntType(genes.dtype.bitwidth), BLOCK)
    is_chromosome = isinstance(other, types.Array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def block_of(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, values[position])
            start = builder.gep(array.data, [values[1]])
            return builder.load(builder.bitcast(start, vector.as_pointer()), align=1)

        if is_chromosome:
            others = block_of(2)
        else:  # Put the machine into lane 0 of a vector, and then copy that lane to all 64.
            lanes = builder.insert_element(vector(None), values[2], ir.IntType(32)(0))
            lane_zero = ir.VectorType(ir.IntType(32), BLOCK)(None)
            others = builder.shuffle_vector(lanes, lanes, lane_zero)
        return builder.bitcast(builder.icmp_unsigned("==", block_of(0), others), ir.IntType(BLOCK))

    return types.uint64(genes, types.intp, other if is_chromosome else genes.dtype), generate
