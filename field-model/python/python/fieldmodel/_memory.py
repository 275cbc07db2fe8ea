"""What `read` takes and gives, beside plain values."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable

from ._opening import Path, absolute

if TYPE_CHECKING:
    from typing_extensions import Buffer, TypeAlias

    Memory: TypeAlias = Path | Buffer | Callable[[int, int], Buffer | None] | None


@dataclass(frozen=True)
class Pointer:
    """A pointer that was followed. `type` names the real class where a vtable tells it."""

    address: int
    value: Any
    type: str

    def __index__(self) -> int:
        return self.address


@dataclass(frozen=True)
class Unknown:
    """A value that cannot be read, as its offset or its type is unknown. Memory that is absent is `None`."""

    reason: str


def path_of(memory: object) -> str | None:
    return absolute(memory) if isinstance(memory, (str, os.PathLike)) else None


def reader(buffer: Buffer, base: int) -> Callable[[int, int], bytes]:
    """A function that reads from a buffer at the address `base`. It sees what is written there later."""
    view = memoryview(buffer).cast("B")
    return lambda address, size: view[address - base : address - base + size].tobytes() if address >= base else b""


def copied(buffer: Buffer) -> bytes:
    return memoryview(buffer).tobytes()
