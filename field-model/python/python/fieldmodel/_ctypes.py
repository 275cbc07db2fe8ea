"""Types as `ctypes` classes with the same layout."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from ._errors import UnknownLayoutError
from ._native import Member, Type

if TYPE_CHECKING:
    from typing_extensions import TypeAlias

    CType: TypeAlias = type[ctypes._CDataType]
    Field: TypeAlias = tuple[str, CType] | tuple[str, CType, int]

RECORDS = ("struct", "class", "union")
SIGNED: dict[int, CType] = {1: ctypes.c_int8, 2: ctypes.c_int16, 4: ctypes.c_int32, 8: ctypes.c_int64}
UNSIGNED: dict[int, CType] = {1: ctypes.c_uint8, 2: ctypes.c_uint16, 4: ctypes.c_uint32, 8: ctypes.c_uint64}
OTHERS: dict[tuple[str, int], CType] = {
    ("float", 4): ctypes.c_float,
    ("float", 8): ctypes.c_double,
    ("bool", 1): ctypes.c_bool,
    ("char", 1): ctypes.c_char,
}
# A field under one of these names would replace a part of the class.
RESERVED = re.compile(r"__.+__|_(abstract|align|anonymous|as_parameter|fields|layout|pack|swappedbytes)_")


def convert(root: Type) -> CType:
    """The class for `root`. Each type's class is made after those of the types that it holds, without recursion."""
    known: dict[Type, CType] = {}
    entered = {root}
    way = [(root, _held(root))]
    while way:
        ty, held = way[-1]
        inner = next((each for each in held if each not in known), None)
        if inner is None:
            known[ty] = _new(ty, known)
            way.pop()
        elif inner in entered:
            raise UnknownLayoutError(f"{inner.name!r} holds itself")
        else:
            entered.add(inner)
            way.append((inner, _held(inner)))
    return known[root]


def _held(ty: Type) -> Iterator[Type]:
    if ty.kind == "array" and ty.target is not None:
        yield ty.target
    elif ty.size is None or ty.unknown:
        raise UnknownLayoutError(f"the layout of {ty.name!r} is unknown: {ty.unknown or 'the file gives it no size'}")
    elif ty.kind in RECORDS:
        yield from (member.type for _, member in _fields(ty))


def _new(ty: Type, known: dict[Type, CType]) -> CType:
    if ty.kind == "array" and ty.target is not None:
        return known[ty.target] * (ty.count or 0)
    size = ty.size or 0
    if ty.kind in RECORDS:
        return _record(ty, size, known)
    return _scalar(ty, size, OTHERS.get((ty.kind, size)))


def _scalar(ty: Type, size: int, special: CType | None = None) -> CType:
    kind = ty.target.kind if ty.kind == "enum" and ty.target is not None else ty.kind
    plain = special or (SIGNED if kind == "signed" else UNSIGNED).get(size)
    if plain is None:
        return ctypes.c_uint8 * size
    return getattr(plain, "__ctype_be__" if ty.byte_order == "big" else "__ctype_le__", plain)


def _fields(ty: Type) -> Iterator[tuple[int, Member]]:
    """Its own fields, and then the inherited ones, with their offsets."""
    for start, base in ty._base_subobjects():
        for field in base.fields:
            if field.offset is not None:
                yield start + field.offset, field


def _record(ty: Type, size: int, known: dict[Type, CType]) -> CType:
    """Fields that overlap go into different anonymous structs of one anonymous union."""
    layers: list[list[Field]] = [[]]
    ends, names = [0], set()
    named = []
    for offset, member in _fields(ty):
        name = member.name + "_" if RESERVED.fullmatch(member.name) else member.name
        if name in names:
            name = f"{member.owner.name}::{member.name}@{offset}"
        names.add(name)
        named.append((offset, name, member))
    for offset, name, member in sorted(named, key=lambda entry: entry[0]):
        width = member.size or 0
        if member.bits is None or width not in UNSIGNED:
            entries: list[Field] = [(name, known[member.type])]
            width = ctypes.sizeof(entries[0][1])
        else:
            unit, (low, bits) = _scalar(member.type, width), member.bits
            parts = [(f"_below_{name}", low), (name, bits), (f"_above_{name}", 8 * width - low - bits)]
            entries = [(label, unit, count) for label, count in parts if count]
        free = [at for at, end in enumerate(ends) if end <= offset]
        if not free:
            layers.append([])
            ends.append(0)
        at = free[0] if free else len(layers) - 1
        layers[at] += _padding(at, ends[at], offset) + entries
        ends[at] = offset + width
    layers[0] += _padding(0, ends[0], size)
    if len(layers) == 1:
        return _class(ty.name, ctypes.Structure, layers[0])
    arms: list[Field] = [(f"_layer_{at}", _class(ty.name, ctypes.Structure, layer)) for at, layer in enumerate(layers)]
    return _class(ty.name, ctypes.Union, arms, _anonymous_=[arm[0] for arm in arms])


def _padding(layer: int, start: int, end: int) -> list[Field]:
    return [(f"_padding_{layer}_{start}", ctypes.c_uint8 * (end - start))] if end > start else []


def _class(name: str, base: type, fields: list[Field], **more: list[str]) -> CType:
    return cast("CType", type(name.replace("\0", ""), (base,), {"_pack_": 1, "_layout_": "ms", **more, "_fields_": fields}))
