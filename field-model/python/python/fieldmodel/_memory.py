"""What `read` takes and gives, beside plain values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable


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


def reader(memory: Any, base: int) -> Callable[[int, int], bytes]:
    """A function that reads from a buffer at the address `base`, or from the caller's function."""
    if callable(memory):
        return lambda address, size: bytes(memory(address, size) or b"")
    view = memoryview(memory).cast("B")
    return lambda address, size: bytes(view[address - base : address - base + size]) if address >= base else b""
