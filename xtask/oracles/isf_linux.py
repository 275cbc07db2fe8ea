"""Load a Linux symbol table as Volatility 3 does, and walk the kernel's own initial data with it.

    isf_linux.py TABLE VMLINUX

The kernel's ELF file stands in for a memory image: its data section holds the first task.
"""

import json
import sys
from pathlib import Path

from volatility3 import schemas
from volatility3.framework import contexts
from volatility3.framework.automagic import symbol_cache
from volatility3.framework.layers import physical
from volatility3.framework.objects import utility
from volatility3.framework.symbols import linux
from volatility3.framework.symbols.linux.extensions import network  # noqa: F401


def file_offset(kernel: bytes, address: int) -> int:
    """Where a 64-bit little-endian ELF file holds the byte at `address`."""

    def number(at: int, size: int = 8) -> int:
        return int.from_bytes(kernel[at : at + size], "little")

    for index in range(number(56, 2)):
        header = number(32) + index * number(54, 2)
        if number(header, 4) == 1 and 0 <= address - number(header + 16) < number(header + 32):
            return number(header + 8) + address - number(header + 16)
    sys.exit(f"the kernel has nothing at {address:#x}")


def main(table_path: Path, kernel_path: Path) -> None:
    document, kernel = json.loads(table_path.read_text()), kernel_path.read_bytes()
    if not schemas.validate(document, use_cache=False):
        sys.exit("the table does not follow Volatility's schema")
    banner = symbol_cache.LinuxIdentifier.get_identifier(document)
    if not banner or not banner.startswith(b"Linux version ") or banner not in kernel:
        sys.exit(f"Volatility finds the banner {banner!r}")

    context = contexts.Context()
    table = linux.LinuxKernelIntermedSymbols(context, "linux", "linux", table_path.resolve().as_uri())
    context.symbol_space.append(table)
    context.add_layer(physical.BufferDataLayer(context, "file", "file", kernel))
    for name in table.types:
        context.symbol_space.get_type(f"linux!{name}")

    symbol = table.get_symbol("init_task")
    task = context.object(symbol.type.vol.type_name, "file", file_offset(kernel, symbol.address))
    found = (utility.array_to_string(task.comm), int(task.pid), int(task.prio))
    if found != ("swapper", 0, 120):
        sys.exit(f"the first task reads as {found}")
    print(f"Volatility accepts {len(document['user_types'])} types, {len(document['symbols'])} symbols and the banner")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
