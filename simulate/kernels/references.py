"""Named tuples that kernels pass as one pointer.

numba passes a tuple field by field, and an array as seven words. A stepper has hundreds of those, and writing
them out for every call of every part took much of the time of a compilation.
"""

from __future__ import annotations

from hashlib import sha256
from typing import Any

from numba.core import cgutils, types
from numba.core.datamodel import default_manager, models
from numba.core.types.containers import BaseNamedTuple, BaseTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    register_model,
    typeof_impl,
    unbox,
)

from simulate.kernels.parts import REFERENCED

_TYPE_OF_TUPLE = typeof_impl.dispatch(tuple)
_DATA = default_manager[types.int64[:]].get_field_position("data")


class Reference(types.Type):
    """The numba type of such a pointer. A field that is a named tuple is read as a reference too."""

    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        # The name goes into symbols, which must differ for types that differ.
        super().__init__(f"{self.instance_class.__name__}_{sha256(str(target).encode()).hexdigest()[:16]}")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return Reference(kind) if isinstance(kind, BaseNamedTuple) else kind

    def read(self, builder: Any, pointer: Any, name: str) -> Any:
        place = cgutils.gep_inbounds(builder, pointer, 0, self.target.fields.index(name))
        kind = self.field(name)
        if not isinstance(kind, types.Array):
            return place if isinstance(kind, Reference) else _constant_at(builder, place)
        # LLVM keeps the mark on loads of single words, so an array's address is loaded again with it.
        address = _constant_at(builder, cgutils.gep_inbounds(builder, place, 0, _DATA))
        return builder.insert_value(builder.load(place), address, _DATA)

    def unbox(self, value: Any, context: Any) -> Any:
        """The tuple lives on the stack of the kernel's entry from Python."""
        pointer = cgutils.alloca_once(
            context.builder, context.context.get_value_type(self.target), zfill=True
        )
        self._fill(context, value, pointer)
        return NativeValue(pointer, context.pyapi.c_api_error())

    def _fill(self, context: Any, value: Any, pointer: Any) -> None:
        builder, python = context.builder, context.pyapi
        for at, kind in enumerate(map(self.field, self.target.fields)):
            item, place = python.tuple_getitem(value, at), cgutils.gep_inbounds(builder, pointer, 0, at)
            if isinstance(kind, Reference):
                kind._fill(context, item, place)
            elif isinstance(kind, types.Array):  # This cannot fail, since the type was read from the item.
                python.numba_array_adaptor(item, builder.bitcast(place, python.voidptr))
            else:
                builder.store(context.unbox(kind, item).value, place)


def _constant_at(builder: Any, place: Any) -> Any:
    """A load with the mark that no store changes it."""
    value = builder.load(place)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


def _type_of(value: Any, context: Any) -> Any:
    kind = _TYPE_OF_TUPLE(value, context)
    return Reference(_in_place(kind)) if type(value) in REFERENCED else kind


def _in_place(kind: Any) -> Any:
    """A tuple within another lies inside it, even if it is passed by reference when it stands alone."""
    if isinstance(kind, BaseNamedTuple):
        return BaseTuple.from_types(list(map(_in_place, kind)), kind.instance_class)
    return kind.target if isinstance(kind, Reference) else kind


typeof_impl.register(tuple, _type_of)
register_model(Reference)(_Model)
infer_getattr(_Fields)
unbox(Reference)(Reference.unbox)
lower_getattr_generic(Reference)(lambda _, builder, kind, pointer, name: kind.read(builder, pointer, name))
