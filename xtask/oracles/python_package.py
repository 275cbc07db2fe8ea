"""Runs the README's Python example on a file of each format, walks a list, and compares `ctypes` with the offsets of a PDB.

usage: python_package.py CHECKOUT PDB
"""

import ctypes
import re
import sys
import warnings
from pathlib import Path

import fieldmodel

SAMPLES = {
    "codeview/sample.pdb": "Player",
    "memory/world": "Player",
    "dotnet/Tricky.dll": "WithReference",
    "nano/v1/Devices.pe": "Device",
}


def run_example(root: Path) -> None:
    example = re.findall(r"```python\n(.*?)```", (root / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    for path, name in SAMPLES.items():
        print(f"  {path}: ", end="")
        exec(example.replace("game.pdb", (root / "fixtures" / path).as_posix()).replace("Player", name), {})


def walk_list(root: Path) -> None:
    folder = root / "fixtures/memory/lists"
    head = fieldmodel.open(folder / "world.pdb").attach(folder / "world.dmp")["g_head"]
    values = [node["value"].value() for node in head.walk("next")]
    if values != [10, 11, 12, 13]:
        sys.exit(f"the list in the dump holds {values}")


def compare_ctypes(pdb: str) -> None:
    types = fields = 0
    for ty in fieldmodel.open(pdb).types:
        if ty.kind == "enum" or ty.unknown:
            continue
        converted = ty.to_ctypes()
        if ctypes.sizeof(converted) != ty.size:
            sys.exit(f"{ty!r} takes {ctypes.sizeof(converted)} bytes in ctypes")
        for field in ty.fields:
            name = field.name + "_" if re.fullmatch("__.+__", field.name) else field.name
            if field.bits is None:
                agrees = getattr(converted, name).offset == field.offset
            else:
                value = converted()
                setattr(value, name, -1)
                low, width = field.bits
                agrees = int.from_bytes(bytes(value), "little") == ((1 << width) - 1) << (8 * (field.offset or 0) + low)
            if not agrees:
                sys.exit(f"{field!r} of {ty!r} lies elsewhere in ctypes")
        types, fields = types + 1, fields + len(ty.fields)
    if not types:
        sys.exit("no type was compared")
    print(f"  ctypes agrees on the sizes of {types} types and the offsets of {fields} fields")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fieldmodel.FileWarning)
    run_example(Path(sys.argv[1]))
    walk_list(Path(sys.argv[1]))
    compare_ctypes(sys.argv[2])
