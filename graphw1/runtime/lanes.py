"""Eight numbers at a time, inside kernels, for loops too short for the compiler to vectorize.

Lanes hold float64 or int64. They take ``+``, ``-``, ``*``, ``^``, ``&`` and ``|``, with each other or with
a number. A set of lanes is the low eight bits of an integer. LLVM turns all this into whatever
vector instructions the processor has.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from graphw1.runtime.jit import Array

LANES = 8
Lanes = Any  # exists only in compiled code

_numba: Any = extending  # its type hints do not describe how it is called
_cgutils: Any = cgutils
_WHOLE = ir.IntType(64)
_PLACES, _FLAGS = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(1), LANES)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")  # type: ignore[no-untyped-call]


@_numba.register_model(_Lanes)
def _model(manager: Any, lanes: _Lanes) -> Any:
    vector = ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES)
    return _numba.models.PrimitiveModel(manager, lanes, vector)


_REALS, _WHOLES = _Lanes(types.float64), _Lanes(types.int64)


def aligned(size: int, dtype: type = np.float64) -> Array:
    """An empty array that starts a cache line, so that no load of lanes straddles two."""
    array: Array = np.empty(size + LANES, dtype)
    return array[-array.ctypes.data // 8 % LANES :][:size]


def _operation(result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """The signature and the code of an intrinsic that is ``emit(builder, *operands)``."""
    return result(*operands), lambda _context, code, _signature, args: emit(code, *args)


def _spread(code: Any, number: Any) -> Any:
    if isinstance(number.type, ir.VectorType):
        return number
    first = code.insert_element(ir.VectorType(number.type, LANES)(None), number, _WHOLE(0))
    return code.shuffle_vector(first, first, _PLACES(None))


def _lesser(code: Any, new: Any, old: Any) -> Any:
    return code.select(code.fcmp_ordered("<", new, old), new, old)


def _fold(combine: Callable[..., Any], code: Any, lanes: Any) -> Any:
    for stride in (4, 2, 1):
        opposite = _PLACES([lane ^ stride for lane in range(LANES)])
        lanes = combine(code, code.shuffle_vector(lanes, lanes, opposite), lanes)
    return code.extract_element(lanes, _WHOLE(0))


def _address(context: Any, code: Any, kind: Any, array: Any, at: Any) -> Any:
    array = context.make_array(kind)(context, code, array)
    if context.enable_boundscheck:
        for index in (at, code.add(at, _WHOLE(LANES - 1))):
            _cgutils.do_boundscheck(context, code, index, array.nitems)
            with code.if_then(code.icmp_signed("<", index, _WHOLE(0))):
                context.call_conv.return_user_exc(code, IndexError, ("index is negative",))
    vector = context.get_value_type(_Lanes(kind.dtype))
    return code.bitcast(code.gep(array.data, [at]), vector.as_pointer())


@_numba.intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """``array[at : at + 8]``, all of which must exist."""

    def build(context: Any, code: Any, _: Any, args: Any) -> Any:
        return code.load(_address(context, code, array, *args), align=8)

    return _Lanes(array.dtype)(array, types.int64), build


@_numba.intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Write ``array[at : at + 8]``."""

    def build(context: Any, code: Any, _: Any, args: Any) -> None:
        code.store(args[2], _address(context, code, array, *args[:2]), align=8)

    return types.none(array, types.int64, _Lanes(array.dtype)), build


@_numba.intrinsic
def spread(_: Any, number: Any) -> Any:
    """One float in every lane."""
    return _operation(_REALS, (types.float64,), _spread)


@_numba.intrinsic
def count_from(_: Any, first: Any) -> Any:
    """Eight integers in a row."""
    steps = ir.VectorType(_WHOLE, LANES)([*range(LANES)])
    return _operation(_WHOLES, (types.int64,), lambda code, k: code.add(_spread(code, k), steps))


@_numba.intrinsic
def reinterpret(_: Any, lanes: Any) -> Any:
    """The bits of floats as integers, or those of integers as floats."""
    other, number = (_WHOLES, _WHOLE) if lanes == _REALS else (_REALS, ir.DoubleType())
    return _operation(other, (lanes,), lambda code, x: code.bitcast(x, ir.VectorType(number, LANES)))


@_numba.intrinsic
def lesser(_: Any, new: Any, old: Any) -> Any:
    """The minimum in each lane; `old` where `new` is NaN."""
    return _operation(_REALS, (_REALS, _REALS), _lesser)


@_numba.intrinsic
def least(_: Any, lanes: Any) -> Any:
    """The minimum over the lanes."""
    return _operation(types.float64, (_REALS,), partial(_fold, _lesser))


@_numba.intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum over the lanes."""
    return _operation(types.float64, (_REALS,), partial(_fold, ir.IRBuilder.fadd))


@_numba.intrinsic
def equal(_: Any, lanes: Any, number: Any) -> Any:
    """The set of the lanes that hold `number`."""

    def emit(code: Any, x: Any, y: Any) -> Any:
        compare = code.fcmp_ordered if lanes == _REALS else code.icmp_signed
        return code.zext(code.bitcast(compare("==", x, _spread(code, y)), ir.IntType(8)), _WHOLE)

    return _operation(types.int64, (lanes, lanes.dtype), emit)


@_numba.intrinsic
def where(_: Any, chosen: Any, inside: Any, outside: Any) -> Any:
    """`inside` in the set of `chosen` lanes, and `outside` in the others."""

    def emit(code: Any, bits: Any, x: Any, y: Any) -> Any:
        return code.select(code.bitcast(code.trunc(bits, ir.IntType(8)), _FLAGS), x, y)

    return _operation(inside, (types.int64, inside, inside), emit)


def _define(function: Callable[..., Any], instructions: dict[_Lanes, str]) -> None:
    """Let an operator take lanes on its left, and lanes or a number on its right."""

    def typer(left: Any, right: Any) -> Any:
        fits = left in instructions and types.unliteral(right) in (left, left.dtype)  # type: ignore[no-untyped-call]
        return left if fits else None

    def build(_: Any, code: Any, signature: Any, args: Any) -> Any:
        return getattr(code, instructions[signature.args[0]])(args[0], _spread(code, args[1]))

    _numba.type_callable(function)(lambda _: typer)
    _numba.lower_builtin(function, _Lanes, types.Any)(build)


_define(operator.add, {_REALS: "fadd", _WHOLES: "add"})
_define(operator.sub, {_REALS: "fsub", _WHOLES: "sub"})
_define(operator.mul, {_REALS: "fmul"})
_define(operator.xor, {_WHOLES: "xor"})
_define(operator.and_, {_WHOLES: "and_"})
_define(operator.or_, {_WHOLES: "or_"})
