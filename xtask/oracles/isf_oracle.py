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
from volatility3.framework import contexts
from volatility3.framework.symbols import intermed
from volatility3.framework.symbols.windows import pdbconv

Json = dict[str, Any]


def load(path: Path, table: Json) -> str:
    """Has Volatility build every type, and holds each member within its owner."""
    if not schemas.validate(table, use_cache=False):
        sys.exit("the table is not valid")
    context = contexts.Context()
    loaded = intermed.IntermediateSymbolTable(context, "config", "table", path.resolve().as_uri(), validate=False)
    context.symbol_space.append(loaded)
    for name, entry in table["user_types"].items():
        built = context.symbol_space.get_type(f"table!{name}")
        for field, (offset, member) in built.vol.members.items():
            if offset + member.size > entry["size"]:
                sys.exit(f"{name}.{field} ends past its owner")
    for name in table["enums"]:
        loaded.get_enumeration(name)
    for name in table["symbols"]:
        loaded.get_symbol(name)
    return f"loads {len(table['user_types'])} types, {len(table['enums'])} enums, {len(table['symbols'])} symbols"


def places(entry: Json) -> set[tuple[Any, ...]]:
    """All that must agree in a struct or union."""
    found: set[tuple[Any, ...]] = {(entry["size"],)}
    for name, field in entry["fields"].items():
        kind = field["type"]
        found.add((name, field["offset"], kind.get("bit_position"), kind.get("bit_length")))
    return found


def differences(ours: Json, theirs: Json) -> list[str]:
    """What Volatility's table says and ours does not. Of several with one name it keeps one, and we number them."""
    namesakes = defaultdict(list)
    for section in ("user_types", "enums", "symbols"):
        for name, entry in ours[section].items():
            for key in {name, re.sub(r"_\d+$", "", name), entry.get("linkage_name", name)}:
                namesakes[section, key].append(entry)
    wrong = []
    for name, entry in theirs["user_types"].items():
        if not any(places(entry) <= places(it) for it in namesakes["user_types", name]):
            wrong.append(f"type {name}")
    for name, entry in theirs["enums"].items():
        if not any(it["size"] == entry["size"] for it in namesakes["enums", name]):
            wrong.append(f"enum {name}")
    for name, entry in theirs["symbols"].items():
        candidates = namesakes["symbols", name] + namesakes["symbols", entry.get("linkage_name", name)]
        if name not in ours["symbols"] or not any(it["address"] == entry["address"] for it in candidates):
            wrong.append(f"symbol {name}")
    for key in ("GUID", "age", "machine_type"):
        if ours["metadata"]["windows"]["pdb"][key] != theirs["metadata"]["windows"]["pdb"][key]:
            wrong.append(key)
    return wrong


def compare(ours: Json, pdb: Path) -> str:
    reader = pdbconv.PdbReader(contexts.Context(), pdb.resolve().as_uri(), database_name=pdb.name)
    refusal = ""
    try:
        theirs = reader.get_json()
    except Exception as error:  # It knows only the records of C programs, and fails in many ways on others.
        reader.read_pdb_info_stream()
        reader.read_symbol_stream()
        theirs = {"user_types": {}, "enums": {}, "symbols": reader.symbols, "metadata": reader.metadata}
        refusal = f" (pdbconv cannot read its types: {type(error).__name__}: {str(error)[:60]})"
    wrong = differences(ours, theirs)
    if wrong:
        sys.exit(f"{len(wrong)} differ from pdbconv: " + "; ".join(wrong[:20]))
    spoiled = copy.deepcopy(theirs)
    for section, key in (("user_types", "size"), ("enums", "size"), ("symbols", "address")):
        for entry in spoiled[section].values():
            entry[key] = -1
    counts = [len(theirs[section]) for section in ("user_types", "enums", "symbols")]
    if len(differences(ours, spoiled)) != sum(counts):
        sys.exit("wrong sizes and addresses were not all noticed")
    return "agrees with pdbconv on {} types, {} enums, {} symbols".format(*counts) + refusal


def main() -> None:
    logging.disable(logging.WARNING)
    path = Path(sys.argv[1])
    table = json.loads(path.read_text(encoding="utf-8"))
    print("; ".join([load(path, table)] + [compare(table, Path(pdb)) for pdb in sys.argv[2:]]))


if __name__ == "__main__":
    main()
