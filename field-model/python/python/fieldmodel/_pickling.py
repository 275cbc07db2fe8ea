"""Pickles of types and members. They name their file, and hold no layout."""

from __future__ import annotations

from typing import Callable

from ._errors import NotFoundError
from ._file import load_file
from ._native import Member, Type
from ._opening import Opening


def load_type(opening: Opening, part: bool | str, number: int, indirection: int, name: str) -> Type:
    return load_file(opening)._source.find_again(part, number, indirection, name)


def reduce_member(member: Member) -> tuple[Callable[[Type, str, int], Member], tuple[Type, str, int]]:
    owner = member.owner
    return load_member, (owner, member.name, _named(owner, member.name).index(member))


def load_member(owner: Type, name: str, position: int) -> Member:
    named = _named(owner, name)
    if position >= len(named):
        raise NotFoundError(f"{owner.name!r} no longer has that member {name!r}")
    return named[position]


def _named(owner: Type, name: str) -> list[Member]:
    return [member for member in owner.members if member.name == name]
