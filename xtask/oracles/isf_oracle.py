#!/usr/bin/env python3
"""isf_oracle.py TABLE [PDB]: Volatility 3 validates and loads a table, and compares it with its own."""

import copy
import json
import logging
import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from volatility3 import schemas
from volatility3.framework import constants, contexts
from volatility3.framework.objects.templates import ReferenceTemplate
from volatility3.framework.symbols import intermed
from volatility3.framework.symbols.windows import pdbconv

Json = dict[str, Any]
SECTIONS = ("user_types", "enums", "symbols")

FIRST_RECORD = 0x1000
LF_POINTER = 0x1002
MEMBER_POINTER_MODES = (2, 3)
S_LPROCREF = b"\x27\x11"
KIND_TO_NAME = 12


def load(path: Path, table: Json) -> str:
    """Has Volatility build every type, and holds each member within its owner."""
    if not schemas.validate(table, use_cache=False):
        sys.exit("the table is not valid")
    context = contexts.Context()
    space = context.symbol_space
    space.append(intermed.IntermediateSymbolTable(context, "config", "table", path.resolve().as_uri(), validate=False))
    for name, entry in table["user_types"].items():
        for field, (offset, member) in space.get_type(f"table!{name}").vol.members.items():
            # Volatility looks up a member's struct only when the member is read.
            built = space.get_type(member.vol.type_name) if isinstance(member, ReferenceTemplate) else member
            if offset + built.size > entry["size"]:
                sys.exit(f"{name}.{field} ends past its owner")
    for name in table["enums"]:
        space.get_enumeration(f"table!{name}")
    for name in table["symbols"]:
        space["table"].get_symbol(name)
    return "loads {} types, {} enums, {} symbols".format(*(len(table[section]) for section in SECTIONS))


class Converter(pdbconv.PdbReader):  # type: ignore[misc]
    """pdbconv, made to pass over what it cannot read.

    It knows the records of C alone and stops at any other, but even a C program's PDB has C++ from the runtime.
    """

    types: Any
    user_types: Json
    enumerations: Json
    bases: Json

    def __init__(self, pdb: Path) -> None:
        super().__init__(contexts.Context(), pdb.resolve().as_uri(), database_name=pdb.name)
        self.inside_record = self.inside_symbols = False

    def consume_type(self, module: Any, offset: int, length: int) -> Any:
        if self.inside_record:
            return super().consume_type(module, offset, length)
        self.inside_record = True
        try:
            return super().consume_type(module, offset, length)
        except (TypeError, ValueError):
            return (None, None, None), length
        finally:
            self.inside_record = False

    def process_types(self, type_references: dict[str, int]) -> None:
        """Converts one definition at a time: the loop sees only that one, and look-ups see all."""
        every = self.types
        self.types = view = OneAtATime(every)
        found: Json = {"user_types": {}, "enums": {}, "bases": {}}
        for view.chosen, (_, name, _) in enumerate(every):
            if not name:
                continue
            try:
                view.is_first = True
                super().process_types(type_references)
            except (AttributeError, KeyError, TypeError, ValueError):
                continue
            found["user_types"] |= self.user_types
            found["enums"] |= self.enumerations
            found["bases"] |= self.bases
        self.user_types, self.enumerations, self.bases = found.values()

    def get_type_from_index(self, index: int) -> Any:
        if index >= FIRST_RECORD:
            leaf, _, value = self.types[index - FIRST_RECORD]
            # It takes a pointer to a member for a plain one, which has another size.
            if leaf == LF_POINTER and value.mode in MEMBER_POINTER_MODES:
                raise TypeError("a pointer to a member")
        return super().get_type_from_index(index)

    def read_symbol_stream(self) -> None:
        self.inside_symbols = True
        super().read_symbol_stream()
        self.inside_symbols = False

    def parse_string(self, structure: Any, *arguments: Any, **keywords: Any) -> Any:
        # It reads S_LPROCREF as a public symbol, and makes an address of what is a place in another stream.
        if self.inside_symbols:
            layer = self.context.layers[structure.vol.layer_name]
            if layer.read(structure.vol.offset - KIND_TO_NAME, 2) == S_LPROCREF:
                return ""
        return super().parse_string(structure, *arguments, **keywords)

    def convert_fields(self, fields: int) -> Any:
        # It takes the index 0, which means no fields, for one that counts from the end.
        if fields < 0:
            return {}
        if self.types[fields][0] is None:
            raise TypeError("the fields could not be read")
        return super().convert_fields(fields)


class OneAtATime:
    """A list of records that has one item for a loop over it, and all for the look-ups that follow."""

    def __init__(self, records: list[Any]) -> None:
        self.records, self.chosen, self.is_first = records, 0, False

    def __len__(self) -> int:
        return 1

    def __getitem__(self, index: int) -> Any:
        index, self.is_first = self.chosen if self.is_first else index, False
        return self.records[index]


def outline(kind: Json, table: Json) -> Any:
    """As much of a member's type as decides which bits are read."""
    match kind["kind"]:
        case "array":
            return kind["count"], outline(kind["subtype"], table)
        case "bitfield":
            return kind["bit_position"], kind["bit_length"], outline(kind["type"], table)
        case "base":
            base = table["base_types"][kind["name"]]
            return base["size"], base["kind"] == "float"
        case "struct" | "union":
            return "record"
        case other:
            return other


def places(entry: Json, table: Json) -> set[tuple[Any, ...]]:
    """All that must agree in a struct or union."""
    fields = entry["fields"].items()
    return {(entry["size"],)} | {(name, field["offset"], outline(field["type"], table)) for name, field in fields}


def values(entry: Json) -> set[tuple[Any, ...]]:
    """The same for an enum. pdbconv gives a value as it is stored, which may be without its sign."""
    return {(entry["size"],)} | {(name, value % 256 ** entry["size"]) for name, value in entry["constants"].items()}


def differences(ours: Json, theirs: Json) -> list[str]:
    """What Volatility's table says and ours does not. Of several with one name it keeps one, and we number them."""
    by_name = defaultdict(list)
    for section in SECTIONS:
        for name, entry in ours[section].items():
            for key in {name, re.sub(r"_\d+$", "", name), entry.get("linkage_name", name)}:
                by_name[section, key].append(entry)
    wrong = []
    for name, entry in theirs["user_types"].items():
        if not any(places(entry, theirs) <= places(it, ours) for it in by_name["user_types", name]):
            wrong.append(f"type {name}")
    for name, entry in theirs["enums"].items():
        if not any(values(entry) == values(it) for it in by_name["enums", name]):
            wrong.append(f"enum {name}")
    for name, entry in theirs["symbols"].items():
        candidates = by_name["symbols", name] + by_name["symbols", entry.get("linkage_name", name)]
        if name not in ours["symbols"] or not any(it["address"] == entry["address"] for it in candidates):
            wrong.append(f"symbol {name}")
    for key, value in theirs["metadata"]["windows"]["pdb"].items():
        if ours["metadata"]["windows"]["pdb"][key] != value:
            wrong.append(key)
    return wrong


def compare(ours: Json, pdb: Path) -> str:
    theirs = json.loads(json.dumps(Converter(pdb).get_json()))
    wrong = differences(ours, theirs)
    if wrong:
        sys.exit(f"{len(wrong)} differ from pdbconv: " + "; ".join(wrong[:20]))
    spoiled = copy.deepcopy(theirs)
    for section, key in zip(SECTIONS, ("size", "size", "address"), strict=True):
        for entry in spoiled[section].values():
            entry[key] += 3 if section == "enums" else 1 << 40
    counts = [len(theirs[section]) for section in SECTIONS]
    if len(differences(ours, spoiled)) != sum(counts) or not theirs["user_types"]:
        sys.exit("the comparison does not notice wrong sizes and addresses")
    fields = sum(len(entry["fields"]) for entry in theirs["user_types"].values())
    return f"agrees with pdbconv on {counts[0]} types with {fields} fields, {counts[1]} enums, {counts[2]} symbols"


def main() -> None:
    constants.OFFLINE = True
    logging.disable(logging.WARNING)
    path = Path(sys.argv[1])
    table = json.loads(path.read_text(encoding="utf-8"))
    print("; ".join([load(path, table)] + [compare(table, Path(pdb)) for pdb in sys.argv[2:]]))


if __name__ == "__main__":
    main()
