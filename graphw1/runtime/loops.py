"""A `range` for loops in kernels that mostly take only a few turns.

LLVM unrolls and vectorizes a loop as if it were long. For a short one, the tests that this puts in
front cost more than the loop itself, and the copies take long to compile.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils

_numba: Any = extending  # the type hints of Numba's low-level parts do not describe their use
_cgutils: Any = cgutils
_imputils: Any = imputils


class _Few(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("few", types.int64)


@_numba.register_model(_Few)
def _model(manager: Any, kind: _Few) -> Any:
    whole = types.int64
    members = [("next", types.EphemeralPointer(whole)), ("stop", whole), ("step", whole)]
    return _numba.models.StructModel(manager, kind, members)


@_numba.intrinsic
def few(_: Any, stop: Any, step: Any = 1) -> Any:
    """``range(0, stop, step)``, compiled as it is written. The step must be positive."""

    def build(context: Any, code: Any, signature: Any, args: Any) -> Any:
        loop = context.make_helper(code, signature.return_type)
        loop.next = _cgutils.alloca_once_value(code, args[0].type(0))
        loop.stop, loop.step = args[0], args[0].type(1) if step == 1 else args[1]
        return loop._getvalue()

    return _Few()(types.int64, types.Omitted(1) if step == 1 else types.int64), build


@_numba.lower_builtin("iternext", _Few)
@_imputils.iternext_impl(_imputils.RefType.UNTRACKED)
def _advance(context: Any, code: Any, signature: Any, args: Any, result: Any) -> None:
    loop = context.make_helper(code, signature.args[0], args[0])
    now = code.load(loop.next)
    result.set_valid(code.icmp_signed("<", now, loop.stop))
    result.yield_(now)
    code.store(code.add(now, loop.step, flags=["nsw", "nuw"]), loop.next)
    # An empty instruction, which LLVM cannot see through and so leaves the loop alone.
    barrier = code.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
    barrier.attributes.add("readnone")
