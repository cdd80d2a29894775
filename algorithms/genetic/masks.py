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


def _block(context: Any, builder: Any, kind: Any, genes: Any, first: Any) -> Any:
    """A pointer to 64 genes as one vector. LLVM makes a few instructions of work on that, and
    dozens of a plain loop."""
    start = builder.gep(context.make_array(kind)(context, builder, genes).data, [first])
    return builder.bitcast(
        start, ir.VectorType(ir.IntType(kind.dtype.bitwidth), BLOCK).as_pointer()
    )


def _matches(context: Any, genes: Any, first: Any, other: Any) -> Any:
    """A bit for each of 64 genes from `first` on that equals `other`: a machine or a chromosome."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ours = builder.load(_block(context, builder, genes, *values[:2]), align=1)
        if isinstance(other, types.Array):
            theirs = builder.load(_block(context, builder, other, values[2], values[1]), align=1)
        else:
            gene = context.cast(builder, values[2], other, genes.dtype)
            one = builder.insert_element(ours, gene, ir.IntType(32)(0))
            theirs = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), BLOCK)(None))
        return builder.bitcast(builder.icmp_unsigned("==", ours, theirs), ir.IntType(BLOCK))

    return types.uint64(genes, types.int64, other), build


def _copy_block(context: Any, genes: Any, first: Any, into: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        block = builder.load(_block(context, builder, genes, *values[:2]), align=1)
        builder.store(block, _block(context, builder, into, values[2], values[1]), align=1)

    return types.void(genes, types.int64, into), build


def _bit_count(context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, words: builder.ctpop(words[0])


matches, copy_block, bit_count = map(intrinsic, (_matches, _copy_block, _bit_count))


@inlined
def nth_bit(mask: np.uint64, skip: int) -> int:
    """The position of the set bit that has `skip` others below it."""
    position = 0
    for width in (32, 16, 8, 4, 2, 1):
        lower = int(np.int64(bit_count(mask >> np.uint64(position) << np.uint64(BLOCK - width))))
        beyond = skip >= lower
        position, skip = position + width * beyond, skip - lower * beyond
    return position
