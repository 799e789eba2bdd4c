"""Lean code that kernels call at its address, which they are given at run time.

A part is optimised again in every kernel that reaches it. A subroutine is compiled and cached on its own,
once for all kernels, and only if some run needs it. That suits long code that most steps skip.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic

from simulate.kernels.compilation import kernel
from simulate.kernels.parts import UNCOUNTED, lean_part


class Subroutine:
    """It returns an integer, is always given arguments of the same types, and raises nothing."""

    def __init__(self, function: Callable[..., int]) -> None:
        self.__wrapped__ = function  # A fingerprint that gets here reads this, and not the address.
        self._dispatcher: Any = kernel(function, no_cpython_wrapper=True, **UNCOUNTED)
        self._address = 0

    def address(self, *example: object) -> int:
        """For arguments like these. It holds only in this process."""
        if not self._address:
            signature = tuple(map(numba.typeof, example))
            self._dispatcher.compile(signature)
            compiled = self._dispatcher.overloads[signature]
            assert compiled.signature.return_type == numba.int64
            self._address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        return self._address


@lean_part  # numba prepares for a call at the start of the function that makes it, so that is kept short.
def call_at(address: int, arguments: tuple[Any, ...]) -> Any:
    return _call_at(address, arguments)


@intrinsic  # type: ignore[untyped-decorator]
def _call_at(typing: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        convention, kinds = context.call_conv, (numba.int64, tuple(arguments))
        callee = builder.inttoptr(operands[0], convention.get_function_type(*kinds).as_pointer())
        return convention.call_function(builder, callee, *kinds, cgutils.unpack_tuple(builder, operands[1]))[
            1
        ]

    return numba.int64(address, arguments), generate
