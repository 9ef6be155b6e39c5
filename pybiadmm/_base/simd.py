"""Sixteen-lane vectors for Numba kernels.

The edge loops are short, so the set-up and remainder code of an auto-vectorised loop would cost
as much as its work. These types emit vector instructions directly; LLVM maps them to the
registers that the processor has. Rows are padded to whole vectors, so no remainder is left.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .numba_internals import cgutils, intrinsic, ir, models, overload, register_model, types
from .typing import Array

LANES = 16
_INDEX = ir.IntType(32)


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> Array:
    """Return zeros that start on a cache line."""
    if not (count := math.prod(shape)):
        return np.zeros(shape, dtype)
    raw = np.zeros(count + 16, dtype)
    start = -raw.__array_interface__["data"][0] % 64 // raw.itemsize
    return raw[start : start + count].reshape(shape)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: list[Any]) -> Any:
    view = context.make_array(kind)(context, builder, array)
    entry = cgutils.get_item_pointer(context, builder, kind, view, index)
    return builder.bitcast(entry, context.get_value_type(_Vector(kind.dtype)).as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))


@intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """Return row[start : start + LANES]."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, row, args[0], [args[1]]), align=4)

    return _Vector(row.dtype)(row, types.intp), emit


@intrinsic
def store(_: Any, row: Any, start: Any, value: Any) -> Any:
    """Set row[start : start + LANES], converting to the row's precision."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        lanes = _convert(context, builder, args[2], value.dtype, row.dtype)
        builder.store(lanes, _address(context, builder, row, args[0], [args[1]]), align=4)

    return types.void(row, types.intp, value), emit


@intrinsic
def prefetch(_: Any, row: Any, start: Any) -> Any:
    """Ask for the cache line of row[start], which may lie beyond the end."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = _address(context, builder, row, args[0], [args[1]])
        address = builder.bitcast(address, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(row, types.intp), emit


def _convert(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    if source == target:
        return value
    change = builder.fpext if target.bitwidth > source.bitwidth else builder.fptrunc
    return change(value, context.get_value_type(_Vector(target)))


@intrinsic
def widen(_: Any, value: Any) -> Any:
    """Return the vector in double precision."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _convert(context, builder, args[0], value.dtype, types.float64)

    return _Vector(types.float64)(value), emit


@intrinsic
def negative(_: Any, value: Any) -> Any:
    """Return minus the vector."""
    return value(value), lambda context, builder, signature, args: builder.fneg(args[0])


@intrinsic
def splat(_: Any, like: Any, number: Any) -> Any:
    """Return `number` in every lane, in the precision of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        blank = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        first = builder.insert_element(blank, args[1], _INDEX(0))
        return _shuffle(builder, first, blank, [0] * LANES)

    return _Vector(like.dtype)(like, like.dtype), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        lanes, width = args[0], LANES
        while width > 1:
            width //= 2
            low = _shuffle(builder, lanes, lanes, list(range(width)))
            high = _shuffle(builder, lanes, lanes, list(range(width, 2 * width)))
            lanes = builder.fadd(low, high)
        result = builder.extract_element(lanes, _INDEX(0))
        return context.cast(builder, result, value.dtype, types.float64)

    return types.float64(value), emit


@intrinsic
def any_up_to(_: Any, value: Any, limit: Any) -> Any:
    """Say whether some lane is at most its limit."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<=", *args), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value, value), emit


@intrinsic
def transpose_tile(_: Any, source: Any, i: Any, j: Any, target: Any) -> Any:
    """Copy the LANES x LANES tile at source[i, j] to target[j, i], transposed.

    Each vector is loaded in groups of 128 bits from several rows, so that lanes need move only
    within a group. Without AVX-512, moving them farther takes several times as long.
    """
    group = 128 // source.dtype.bitwidth
    zips = [
        [k - k % group + half + k % group // 2 + LANES * (k % 2) for k in range(LANES)]
        for half in (0, group // 2)
    ]

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        def entry(kind: Any, array: Any, corner: list[Any], *offsets: int) -> Any:
            index = [builder.add(at, at.type(k)) for at, k in zip(corner, offsets, strict=True)]
            return _address(context, builder, kind, array, index)

        def gathered(row: int, column: int) -> Any:
            pointer = ir.VectorType(context.get_value_type(source.dtype), group).as_pointer()
            entries = (
                entry(source, args[0], args[1:3], k, column) for k in range(row, LANES, group)
            )
            parts = [builder.load(builder.bitcast(one, pointer), align=4) for one in entries]
            while len(parts) > 1:
                joined, pairs = list(range(2 * LANES // len(parts))), range(0, len(parts), 2)
                parts = [_shuffle(builder, parts[k], parts[k + 1], joined) for k in pairs]
            return parts[0]

        for column in range(0, LANES, group):
            rows = [gathered(row, column) for row in range(group)]
            for _stage in range(group.bit_length() - 1):
                pairs = zip(rows[: group // 2], rows[group // 2 :], strict=True)
                rows = [_shuffle(builder, a, b, lanes) for a, b in pairs for lanes in zips]
            for k, lanes in enumerate(rows):
                place = entry(target, args[3], [args[2], args[1]], column + k, 0)
                builder.store(lanes, place, align=4)

    return types.void(source, types.intp, types.intp, target), emit


def _lanewise(rule: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda context, builder, signature, args: rule(builder, *args)

    return apply


def _operator(symbol: Any, instruction: str) -> None:
    apply = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    def combine(a: Any, b: Any) -> Any:
        return apply(a, b)

    def choose(a: Any, b: Any) -> Any:
        return combine if isinstance(a, _Vector) and a == b else None

    overload(symbol)(choose)


_operator(operator.add, "fadd")
_operator(operator.sub, "fsub")
_operator(operator.mul, "fmul")
_operator(operator.truediv, "fdiv")
larger = _lanewise(lambda ops, a, b: ops.select(ops.fcmp_ordered(">", a, b), a, b))
smaller = _lanewise(lambda ops, a, b: ops.select(ops.fcmp_ordered("<", a, b), a, b))
exceeds = _lanewise(lambda ops, a, b: ops.uitofp(ops.fcmp_ordered(">", a, b), a.type))
