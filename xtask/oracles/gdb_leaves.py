"""Run by gdb: print each scalar in the variable that VARIABLE names, as a line of JSON.

A path counts elements from 0, with the index that changes slowest first. A bit field has only its value.
"""

import json
import os
from collections.abc import Iterator
from typing import Any

import gdb

Leaf = dict[str, Any]

INTEGERS = (
    gdb.TYPE_CODE_INT,
    gdb.TYPE_CODE_CHAR,
    gdb.TYPE_CODE_BOOL,
    gdb.TYPE_CODE_ENUM,
    gdb.TYPE_CODE_RANGE,
)
# gdb does not take these sizes from the file. It gives a `func` of Go's 1 byte, and on AVR a pointer to a member 4,
# which would overlap the next field.
UNRECORDED_SIZES = (gdb.TYPE_CODE_FUNC, gdb.TYPE_CODE_MEMBERPTR)


def number(value: Any, ty: Any) -> float | None:
    if ty.code == gdb.TYPE_CODE_FLT:
        return float(value)
    if ty.code == gdb.TYPE_CODE_RANGE and ty.target().code not in INTEGERS:
        return None
    return int(value) if ty.code in INTEGERS else None


def leaves(value: Any, path: str, offset: int | None) -> Iterator[Leaf]:
    ty = value.type.strip_typedefs()
    if ty.code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
        for field in ty.fields():
            start = None if offset is None or field.bitsize else offset + field.bitpos // 8
            try:
                yield from leaves(value[field], f"{path}.{field.name}" if field.name else path, start)
            except (gdb.error, RuntimeError):
                # An array that is not allocated has no elements yet.
                yield {"path": f"{path}.{field.name}", "offset": start}
    elif ty.code == gdb.TYPE_CODE_ARRAY:
        first, last = ty.range()
        for index in range(last - first + 1):
            element = value[first + index]
            start = None
            if offset is not None and element.address is not None:
                start = offset + int(element.address) - int(value.address)
            yield from leaves(element, f"{path}[{index}]", start)
    elif ty.code == gdb.TYPE_CODE_STRING:
        start = int(value.address)
        for index, byte in enumerate(bytes(gdb.selected_inferior().read_memory(start, ty.sizeof))):
            yield {"path": f"{path}[{index}]", "offset": offset and offset + index, "size": 1, "value": byte}
    else:
        size = None if offset is None or ty.code in UNRECORDED_SIZES else ty.sizeof
        yield {"path": path, "offset": offset, "size": size, "value": number(value, ty)}


def main() -> None:
    name = os.environ["VARIABLE"]
    symbol = gdb.lookup_global_symbol(name) or gdb.lookup_global_symbol(f"<{name}>")
    value = symbol.value() if symbol else gdb.parse_and_eval(f"'{name}'")
    for leaf in leaves(value, "", 0):
        print(json.dumps(leaf))


main()
