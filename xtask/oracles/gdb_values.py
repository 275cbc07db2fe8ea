"""Print the numbers in each object of the global that GLOBAL names, as gdb reads them. It runs inside gdb.

Each line is `= object address field value`. A Rust global is printed whole, as JSON.
"""

import json
import os
import struct
from typing import Any

import gdb


def numbers(value: Any, owner: str, name: str, address: int) -> None:
    ty = value.type.strip_typedefs()
    if ty.code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
        for field in ty.fields():
            if not field.artificial and (field.name or not field.bitsize):
                try:
                    inner = value[field]
                except gdb.error:  # gdb cannot name a base that is there twice.
                    continue
                numbers(inner, owner, field.name, address if field.bitsize else int(inner.address))
    elif ty.code == gdb.TYPE_CODE_ARRAY:
        for index in range(ty.range()[1] + 1):
            numbers(value[index], owner, name, int(value[index].address))
    elif ty.code == gdb.TYPE_CODE_FLT:
        print(f"= {owner} {address} {name} d{struct.unpack('Q', struct.pack('d', float(value)))[0]:x}")
    elif ty.code not in (gdb.TYPE_CODE_MEMBERPTR, gdb.TYPE_CODE_METHODPTR):
        print(f"= {owner} {address} {name} i{int(value) % 2**64:x}")


def rust(value: Any) -> Any:
    ty = value.type.strip_typedefs()
    if ty.code == gdb.TYPE_CODE_STRUCT:
        return {field.name: rust(value[field]) for field in ty.fields() if field.name and not field.artificial}
    return bool(value) if ty.code == gdb.TYPE_CODE_BOOL else int(value)


symbol = gdb.lookup_global_symbol(os.environ["GLOBAL"]) or gdb.lookup_static_symbol(os.environ["GLOBAL"])
whole = symbol.value()
if "::" in symbol.name:
    print("=", json.dumps(rust(whole)))
else:
    for room in whole.type.fields():
        if "value" in whole[room].type:
            numbers(whole[room]["value"], room.name, "", 0)
