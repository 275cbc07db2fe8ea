#!/usr/bin/env python3
"""Print what llvm-pdbutil reads in a PDB, in the JSON Lines form of `fieldmodel dump`.

    pdb_oracle.py FILE.pdb

It states only what llvm-pdbutil shows: a size that it cannot work out is left out.
"""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]
KINDS = {"LF_STRUCTURE": "struct", "LF_CLASS": "class", "LF_UNION": "union", "LF_INTERFACE": "interface", "LF_ENUM": "enum"}
PRIMITIVES = {
    1: (0x10, 0x20, 0x30, 0x68, 0x69, 0x70, 0x7C),
    2: (0x11, 0x21, 0x71, 0x72, 0x73, 0x7A),
    4: (0x08, 0x12, 0x22, 0x40, 0x74, 0x75, 0x7B),
    8: (0x13, 0x23, 0x41, 0x76, 0x77),
}
SIGNED = {0x10, 0x11, 0x12, 0x13, 0x68, 0x70, 0x72, 0x74, 0x76}
INDEX = r"(0x[0-9A-F]+)"


@dataclass
class Record:
    leaf: str
    name: str
    text: str

    def number(self, pattern: str) -> int | None:
        found = re.search(pattern, self.text)
        return int(found[1], 0) if found else None


class Types:
    def __init__(self, listing: str) -> None:
        parts = re.split(r"^ *(0x[0-9A-F]+) \| (\w+)[^\n`]*(?:`(.*)`)?$", listing, flags=re.MULTILINE)
        rows = zip(*(parts[start::4] for start in (1, 2, 3, 4)), strict=True)
        self.records = {int(index, 16): Record(leaf, name or "", text) for index, leaf, name, text in rows}

    def size(self, index: int | None) -> int | None:
        if index is None:
            return None
        if index < 0x1000:
            if index >> 8:
                return {4: 4, 6: 8}.get(index >> 8)
            return next((size for size, kinds in PRIMITIVES.items() if index in kinds), None)
        record = self.records[index]
        if record.leaf in KINDS and "forward ref" in record.text:
            return self.size(record.number(rf"forward ref \((?:->|<-) {INDEX}"))
        if record.leaf == "LF_POINTER":
            return None if "mode = data member" in record.text or "member fn" in record.text else 8 if "ptr64" in record.text else 4
        if inner := {"LF_MODIFIER": "referent = ", "LF_BITFIELD": "type = ", "LF_ENUM": "underlying type: "}.get(record.leaf):
            return self.size(record.number(inner + INDEX))
        return record.number(r"(?:sizeof|size:) (\d+)") or None

    def members(self, index: int | None) -> Iterator[Record]:
        for entry in re.split(r"^ +- ", self.records[index].text, flags=re.MULTILINE)[1:] if index else []:
            name = re.search(r"name = `(.*)`[,\]]|LF_ENUMERATE \[(.*) = ", entry)
            member = Record(entry.split()[0], (name[1] or name[2] or "") if name else "", entry[name.end() :] if name else entry)
            if member.leaf == "LF_INDEX":
                yield from self.members(member.number(INDEX))
            else:
                yield member

    def field(self, member: Record) -> Json:
        index = member.number(rf"Type = {INDEX}")
        field: Json = {"name": member.name, "static": False, "offset": member.number(r"offset = (\d+)")}
        if size := self.size(index):
            field["size"] = size
        if (bits := self.records.get(index or 0)) and bits.leaf == "LF_BITFIELD":
            field |= {"bit_offset": bits.number(r"bit offset = (\d+)"), "bit_size": bits.number(r"# bits = (\d+)")}
        return field

    def enumerator(self, member: Record, underlying: int) -> Json:
        bits = 8 * (self.size(underlying) or 8)
        value = (member.number(r"(-?\d+)") or 0) % (1 << bits)
        return {"name": member.name, "value": value - (1 << bits) if underlying in SIGNED and value >> bits - 1 else value}

    def base(self, member: Record) -> Json:
        name = self.records[member.number(rf"(?:type|base) = {INDEX}") or 0].name
        if member.leaf == "LF_VBCLASS":
            return {"type": name, "virtual": True}
        return {"type": name, "virtual": False, "offset": member.number(r"offset = (\d+)")}

    def definition(self, record: Record) -> Json:
        row: Json = {"name": record.name, "kind": KINDS[record.leaf]}
        members = list(self.members(record.number(rf"field list: {INDEX}")))
        if record.leaf == "LF_ENUM":
            underlying = record.number(rf"underlying type: {INDEX}") or 0
            return row | {"enumerators": [self.enumerator(member, underlying) for member in members]}
        row |= {"size": record.number(r"sizeof (\d+)"), "bases": [], "fields": [], "methods": []}
        for member in members:
            if member.leaf in ("LF_BCLASS", "LF_BINTERFACE", "LF_VBCLASS"):
                row["bases"].append(self.base(member))
            elif member.leaf == "LF_MEMBER":
                row["fields"].append(self.field(member))
            elif member.leaf == "LF_STMEMBER":
                row["fields"].append({"name": member.name, "static": True})
            elif member.leaf in ("LF_METHOD", "LF_ONEMETHOD"):
                row["methods"] += [{"name": member.name}] * (member.number(r"# overloads = (\d+)") or 1)
        return row


def main() -> None:
    tool = shutil.which("llvm-pdbutil-19") or shutil.which("llvm-pdbutil")
    if len(sys.argv) != 2 or not tool:
        sys.exit(__doc__ if tool else "llvm-pdbutil is not on PATH")
    listing = subprocess.run([tool, "dump", "-types", sys.argv[1]], check=True, stdout=subprocess.PIPE).stdout
    types = Types(listing.decode(errors="replace"))
    for record in types.records.values():
        if record.leaf in KINDS and "forward ref" not in record.text:
            print(json.dumps(types.definition(record)))


if __name__ == "__main__":
    main()
