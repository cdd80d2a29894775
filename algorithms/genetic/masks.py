"""Sets of jobs as the bits of 64-bit words, so that kernels can handle 64 jobs at a time.

Four operations are written twice. The plain Python function says what each does, and runs when
compilation is turned off. Kernels get a version in LLVM's instructions instead, because the
compiler turns a plain loop over 64 genes into many times as many instructions.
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


def matches(genes: Genes, first: int, other: Any) -> np.uint64:
    """Compare the 64 genes from `first` on with a machine, or with another chromosome's genes.

    Bit k of the result is set if they are equal for job `first + k`.
    """
    jobs = first + np.arange(BLOCK)
    equal = genes[jobs] == (other[jobs] if isinstance(other, np.ndarray) else other)
    return np.uint64(packed(equal, BLOCK)[0])


def copy_block(genes: Genes, first: int, target: Genes) -> None:
    """Copy the 64 genes from `first` on to the same place in another chromosome."""
    jobs = first + np.arange(BLOCK)
    target[jobs] = genes[jobs]


def bit_count(word: np.uint64) -> int:
    """Count the set bits of a word."""
    return int(word).bit_count()


def lowest_bit(word: np.uint64) -> np.uint64:
    """Return the position of the lowest set bit. The word must not be zero."""
    return np.uint64((int(word) & -int(word)).bit_length() - 1)


@inlined
def nth_bit(word: np.uint64, skip: int) -> int:
    """Return the position of the set bit that has `skip` set bits below it."""
    position = 0
    for width in (32, 16, 8, 4, 2, 1):
        lower = bit_count(word >> np.uint64(position) << np.uint64(BLOCK - width))
        beyond = skip >= lower
        position, skip = position + width * beyond, skip - lower * beyond
    return position


# The rest of this file holds the compiled versions. Each `overload` is called with the types of the
# arguments, and returns the function that kernels use.


@overload(matches)
def _compiled_matches(genes, first, other):  # type: ignore[no-untyped-def]
    if isinstance(other, types.Array):
        return lambda genes, first, other: _equal_blocks(
            genes, _address(genes, first), _address(other, first)
        )
    return lambda genes, first, other: _equal_to_machine(genes, _address(genes, first), other)


@overload(copy_block)
def _compiled_copy_block(genes, first, target):  # type: ignore[no-untyped-def]
    return lambda genes, first, target: _copy(
        genes, _address(genes, first), _address(target, first)
    )


@overload(bit_count)
def _compiled_bit_count(word):  # type: ignore[no-untyped-def]
    return lambda word: _count_ones(word)


@overload(lowest_bit)
def _compiled_lowest_bit(word):  # type: ignore[no-untyped-def]
    return lambda word: _count_trailing_zeros(word)


@inlined
def _address(genes: Genes, job: int) -> int:
    return genes.ctypes.data + job * genes.itemsize


def _block_at(builder: Any, genes: Any, address: Any) -> Any:
    """Turn an address into a pointer to a vector of 64 genes. `genes` is their array's type."""
    vector = ir.VectorType(ir.IntType(genes.dtype.bitwidth), BLOCK)
    return builder.inttoptr(address, vector.as_pointer())


def _equal_bits(builder: Any, left: Any, right: Any) -> Any:
    return builder.bitcast(builder.icmp_unsigned("==", left, right), ir.IntType(BLOCK))


@intrinsic  # type: ignore[untyped-decorator]
def _equal_blocks(typing: Any, genes: Any, address: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        blocks = (builder.load(_block_at(builder, genes, it), align=1) for it in values[1:])
        return _equal_bits(builder, *blocks)

    return types.uint64(genes, types.intp, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def _equal_to_machine(typing: Any, genes: Any, address: Any, machine: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = builder.load(_block_at(builder, genes, values[1]), align=1)
        # Put the machine into lane 0 of a vector, and then copy that lane to all 64.
        vector = builder.insert_element(block, values[2], ir.IntType(32)(0))
        lane_zero = ir.VectorType(ir.IntType(32), BLOCK)(None)
        return _equal_bits(builder, block, builder.shuffle_vector(vector, vector, lane_zero))

    return types.uint64(genes, types.intp, genes.dtype), generate


@intrinsic  # type: ignore[untyped-decorator]
def _copy(typing: Any, genes: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        block = builder.load(_block_at(builder, genes, values[1]), align=1)
        builder.store(block, _block_at(builder, genes, values[2]), align=1)

    return types.void(genes, types.intp, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def _count_ones(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _count_trailing_zeros(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.uint64(types.uint64), generate
