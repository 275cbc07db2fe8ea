"""Members as the rows of a table."""

from __future__ import annotations

from typing import NamedTuple


class Row(NamedTuple):
    """A field, a base or a hidden pointer. What is unknown or does not apply is `None`."""

    owner: str
    owner_index: int | None
    """The position of the owner in `File.types`, which tells apart those of one name. A type of another file has none."""
    owner_size: int | None
    name: str
    kind: str
    type: str
    offset: int | None
    size: int | None
    bit_offset: int | None
    bit_width: int | None
    slot: int | None
