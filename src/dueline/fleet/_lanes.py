"""Eight unsigned integers at a time, for the matching kernel's inner loop.

LLVM's own vectoriser gives up on rows as short as a fleet's, so the kernel spells its vectors
out. They are portable: LLVM lowers them to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Lanes{bits}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.bits))


def _vector(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), LANES)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = _vector(array_type.dtype.bitwidth)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _load(_: Any, array: Any, index: Any, like: Any) -> Any:
    """``array.flat[index:index + LANES]``, widened to the integers of the array ``like``."""
    bits = like.dtype.bitwidth

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = builder.load(_pointer(context, builder, array, *arguments[:2]), align=4)
        return values if array.dtype.bitwidth == bits else builder.zext(values, _vector(bits))

    return Lanes(bits)(array, types.int64, like), build


def _store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, values), build


def _spread(_: Any, value: Any, like: Any) -> Any:
    """``value`` in every lane, as the integers of the array ``like``."""
    bits = like.dtype.bitwidth

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        scalar = context.cast(builder, arguments[0], types.int64, like.dtype)
        first = builder.insert_element(_vector(bits)(None), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _vector(32)(None))

    return Lanes(bits)(types.int64, like), build


def _where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_unsigned("<", *arguments[:2]), *arguments[2:])

    return then(left, right, then, otherwise), build


def _least(_: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        scalar = ir.IntType(values.bits)
        name = f"llvm.vector.reduce.umin.v{LANES}i{values.bits}"
        kind = ir.FunctionType(scalar, [_vector(values.bits)])
        least = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
        return least if values.bits == 64 else builder.zext(least, ir.IntType(64))

    return types.int64(values), build


def _lane_by_lane(instruction: str) -> Any:
    def operation(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return left(left, right), build

    return intrinsic(operation)


load, store, spread = intrinsic(_load), intrinsic(_store), intrinsic(_spread)
where_less, least = intrinsic(_where_less), intrinsic(_least)
plus, minus, times, bit_or = (_lane_by_lane(name) for name in ("add", "sub", "mul", "or_"))
