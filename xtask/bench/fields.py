"""Reads the owner, name and offset of every field, and prints [median nanoseconds, resident bytes, count, checksum].

usage: fields.py ours|pdbparse|pyelftools FILE
"""

import json
import statistics
import sys
import time
import zlib
from collections.abc import Callable
from pathlib import Path

Fields = list[tuple[str, str, int | None]]
MEASURING_NANOSECONDS = 2_000_000_000
FEWEST_RUNS = 3


def ours() -> Callable[[str], Fields]:
    import fieldmodel

    return lambda path: [(ty.name, field.name, field.offset) for ty in fieldmodel.open(path).types for field in ty.fields]


def pdbparse() -> Callable[[str], Fields]:
    from pdbparse import parse

    def read(path: str) -> Fields:
        # Only the type stream is loaded, which is its quickest way.
        types = parse(path, fast_load=True).STREAM_TPI
        types.load()
        records = (it for it in types.types.values() if it.leaf_type in ("LF_STRUCTURE", "LF_CLASS", "LF_UNION"))
        lists = ((record.name, getattr(record.fieldlist, "substructs", ())) for record in records)
        return [(owner, it.name, it.offset) for owner, members in lists for it in members if it.leaf_type == "LF_MEMBER"]

    return read


def pyelftools() -> Callable[[str], Fields]:
    from elftools.elf.elffile import ELFFile

    def read(path: str) -> Fields:
        fields: Fields = []
        with open(path, "rb") as file:
            for unit in ELFFile(file).get_dwarf_info().iter_CUs():
                for entry in unit.iter_DIEs():
                    if entry.tag == "DW_TAG_member":
                        own, owner = entry.attributes, entry.get_parent().attributes["DW_AT_name"].value.decode()
                        place = own.get("DW_AT_data_member_location")
                        # The bit fields in this file are of `unsigned`, whose units start at multiples of four.
                        offset = place.value if place else own["DW_AT_data_bit_offset"].value // 32 * 4
                        fields.append((owner, own["DW_AT_name"].value.decode(), offset))
        return fields

    return read


def main(reader: str, path: str) -> None:
    read = {"ours": ours, "pdbparse": pdbparse, "pyelftools": pyelftools}[reader]()
    times: list[int] = []
    while sum(times) < MEASURING_NANOSECONDS or len(times) < FEWEST_RUNS:
        start = time.perf_counter_ns()
        fields = read(path)
        times.append(time.perf_counter_ns() - start)
    # The readers spell scopes and unnamed types in their own ways.
    distinct = {(owner.rpartition(":")[2], name, offset) for owner, name, offset in fields if "unnamed" not in owner}
    resident = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    checksum = sum(zlib.crc32(repr(field).encode()) for field in distinct)
    print(json.dumps([statistics.median_high(times), resident, len(distinct), checksum]))


if __name__ == "__main__":
    main(*sys.argv[1:])
