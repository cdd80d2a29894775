"""Sets of jobs as the bits of 64-bit words, which kernels can scan 64 jobs at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from algorithms.compiled import inlined

Masks = NDArray[np.uint64]
BLOCK = 64


def packed(flags: NDArray[np.bool_], n_jobs: int) -> Masks:
    """The last axis as words, filled up with zeros to hold a bit for each job."""
    padded = np.zeros((*flags.shape[:-1], -(-n_jobs // BLOCK) * BLOCK), np.bool_)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view("<u8")


def _matches(context: Any, genes: Any, first: Any, other: Any) -> Any:
    """`matches(genes, first, other)`: a bit for each of the 64 genes from `first` on that equals
    `other`, which is a machine or another chromosome.

    It is spelled out for LLVM, which makes two instructions of it, but not of a plain loop.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.IntType(16), BLOCK)

        def block(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                start = builder.gep(
                    context.make_array(kind)(context, builder, value).data, [values[1]]
                )
                return builder.load(builder.bitcast(start, vector.as_pointer()), align=2)
            one = builder.insert_element(vector(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), BLOCK)(None))

        equal = builder.icmp_unsigned("==", block(genes, values[0]), block(other, values[2]))
        return builder.bitcast(equal, ir.IntType(BLOCK))

    return types.uint64(genes, types.int64, other), build


def _bit_count(context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, words: builder.ctpop(words[0])


matches, bit_count = intrinsic(_matches), intrinsic(_bit_count)


@inlined
def nth_bit(mask: np.uint64, skip: int) -> int:
    """The position of the set bit that has `skip` others below it."""
    position = 0
    for width in (32, 16, 8, 4, 2, 1):
        lower = int(np.int64(bit_count(mask >> np.uint64(position) << np.uint64(BLOCK - width))))
        beyond = skip >= lower
        position, skip = position + width * beyond, skip - lower * beyond
    return position
