"""Run each Linux plugin of Volatility 3 that needs no argument, once with each of two tables.

    volatility_plugins.py WORK GUEST FIXTURES [WORD...]

WORK has the symbol folders dwarf/ and btf/, and in tiny/ the tables of the kernels in FIXTURES. GUEST has a dump, and
what its machine printed. Volatility finds the table and the kernel by itself, once for each table. Each plugin then
runs in a fork of that process, so that none sees what another has done.
"""

import io
import json
import logging
import multiprocessing
import re
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import volatility3.plugins
import volatility3.symbols
from volatility3 import framework, schemas
from volatility3.framework import automagic, constants, contexts, interfaces, plugins
from volatility3.framework.automagic import mac, stacker, symbol_cache
from volatility3.framework.configuration import requirements
from volatility3.framework.layers import physical
from volatility3.framework.symbols.linux import LinuxKernelIntermedSymbols
from volatility3.framework.symbols.mac import MacKernelIntermedSymbols

Json = dict[str, Any]

# The first needs the path of a file, though it calls that optional. The second needs yara, and rules for it.
NEED_ARGUMENTS = ["linux.pagecache.InodePages"]
NEED_YARA = ("volatility3.plugins.linux.vmayarascan",)

# What fails in Volatility 2.28.2 with any table of ours, by the end of its message. docs/accuracy.md says why.
REFUSES_OTHER_PRODUCERS = "was created with version 0.8.0 or later"
OWN_FAULTS = {
    "linux.hidden_modules.Hidden_modules": REFUSES_OTHER_PRODUCERS,
    "linux.malware.hidden_modules.Hidden_modules": REFUSES_OTHER_PRODUCERS,
    "linux.sockscan.Sockscan": "'NoneType' object has no attribute 'socket'",
}

# So many of the variables that plugins read must have a type, though BTF gives them none.
LEAST_STAND_INS = 25


class Discarded(io.BytesIO, interfaces.plugins.FileHandlerInterface):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        io.BytesIO.__init__(self)
        interfaces.plugins.FileHandlerInterface.__init__(self, name)


class Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.add(record.getMessage())


def in_fork(job: Callable[[], Json]) -> Json:
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def run() -> None:
        try:
            sender.send(job())
        except Exception:
            sender.send({"error": traceback.format_exc(limit=-3)})

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    sender.close()
    result: Json = receiver.recv()
    process.join()
    return result


def needs_argument(name: str, plugin: Any) -> bool:
    given = (requirements.ListRequirement, interfaces.configuration.SimpleTypeRequirement)
    return name in NEED_ARGUMENTS or any(isinstance(it, given) and not it.optional for it in plugin.get_requirements())


def linux_plugins(words: list[str]) -> dict[str, Any]:
    failed = framework.import_files(volatility3.plugins, True)
    if broken := [name for name in failed if ".linux." in name and name not in NEED_YARA]:
        sys.exit(f"Volatility cannot load {broken}")
    every = {name: it for name, it in sorted(framework.list_plugins().items()) if name.startswith("linux.")}
    skipped = [name for name, plugin in every.items() if needs_argument(name, plugin)]
    print("these need an argument:", *skipped, *(name for name in failed if name in NEED_YARA))
    return {name: it for name, it in every.items() if name not in skipped and any(word in name for word in words)}


def run_plugin(context: Any, plugin: Any, found: Json) -> Json:
    """`found` has the names of the kernel and of its layer."""
    complaints, start = Complaints(), time.process_time()
    logging.getLogger().addHandler(complaints)
    path = f"each.{plugin.__name__}"
    for requirement in plugin.get_requirements():
        if isinstance(requirement, requirements.ModuleRequirement):
            context.config[f"{path}.{requirement.name}"] = found["kernel"]
        elif isinstance(requirement, requirements.TranslationLayerRequirement):
            context.config[f"{path}.{requirement.name}"] = found["layer"]
    constructed = plugins.construct_plugin(context, [], plugin, "each", None, Discarded)
    rows: list[list[str]] = []

    def add(node: Any, _: None) -> None:
        rows.append([re.sub(r"<[\w.]*\.(\w+) object at 0x\w+>", r"\1", str(value)) for value in node.values])

    constructed.run().populate(add, None)
    return {"rows": rows, "complaints": sorted(complaints.messages), "seconds": time.process_time() - start}


def run_all(folder: Path, dump: Path, chosen: dict[str, Any]) -> Json:
    volatility3.symbols.__path__ = [str(folder), *constants.SYMBOL_BASEPATHS]
    constants.CACHE_PATH = str(folder)
    context = contexts.Context()
    first = framework.list_plugins()["linux.pslist.PsList"]
    magic = automagic.choose_automagic(automagic.available(context), first)
    context.config["automagic.LayerStacker.single_location"] = dump.resolve().as_uri()
    context.config["automagic.LayerStacker.stackers"] = stacker.choose_os_stackers(first)
    kernel = plugins.construct_plugin(context, magic, first, "plugins", None, Discarded).config["kernel"]
    found = {"kernel": kernel, "layer": context.modules[kernel].layer_name}
    results = {}
    for name, plugin in chosen.items():
        results[name] = result = in_fork(lambda: run_plugin(context, plugin, found))  # noqa: B023
        outcome = result.get("error") or f"{len(result['rows'])} rows, {result['seconds']:.0f} s"
        print(f"{folder.name}: {name}: {outcome}", *result.get("complaints", [])[:3], flush=True)
    (folder / "results.txt").write_text(json.dumps(results, indent=1))
    return results


def against_guest(results: Json, console: str) -> list[str]:
    """What the guest printed, and a plugin that ran does not."""

    def said(label: str) -> list[list[str]]:
        return [line.split()[2:] for line in console.splitlines() if line.startswith(f"= {label} ")]

    def rows(name: str) -> list[list[str]]:
        found: list[list[str]] = results[name].get("rows", [])
        return found

    def lacks(name: str, text: str) -> bool:
        return name in results and not any(text in cell for row in rows(name) for cell in row)

    expected = [
        ("linux.lsmod.Lsmod", said("module")[0][0]),
        ("linux.ip.Link", "dummy0"),
        ("linux.sockstat.Sockstat", said("socket")[0][0]),
        ("linux.sockscan.Sockscan", said("socket")[0][0]),
        ("linux.kmsg.Kmsg", " ".join(said("banner")[0][:3])),
        ("linux.kallsyms.Kallsyms", "init_task"),
        ("linux.pagecache.Files", "/dummy.ko"),
        ("linux.psscan.PsScan", "child-361"),
    ]
    wrong = [f"{name} lacks `{text}`" for name, text in expected if lacks(name, text)]
    name = "linux.pslist.PsList"
    if name in results and sorted(row[1] for row in rows(name)) != sorted(it[0] for it in said("process")):
        wrong.append(f"{name} has other processes than /proc")
    return wrong


def outline(kind: Json, table: Json) -> Any:
    """A type, whatever its table calls it."""
    if "subtype" in kind:
        return kind["kind"], kind.get("count"), outline(kind["subtype"], table)
    if kind["kind"] == "base":
        return table["base_types"][kind["name"]]
    record = table["user_types"].get(kind.get("name"), {"fields": {}})
    return record.get("size"), {name: field["offset"] for name, field in record["fields"].items()}


def compare_tables(dwarf: Json, btf: Json) -> list[str]:
    """Each symbol in the table from BTF must have that address in the one from DWARF, and its type if it has one."""
    typed = {name: it for name, it in btf["symbols"].items() if it["type"].get("name") != "void"}
    wrong = []
    for name, symbol in btf["symbols"].items():
        other = dwarf["symbols"][name]
        is_retyped = name in typed and outline(other["type"], dwarf) != outline(symbol["type"], btf)
        if other["address"] != symbol["address"] or is_retyped:
            wrong.append(f"`{name}` is {symbol} from BTF, and {other} from DWARF")
    stand_ins = sum(symbol["address"] >= btf["symbols"]["_text"]["address"] for symbol in typed.values())
    print(f"{len(btf['symbols'])} symbols, {len(typed)} with types, {stand_ins} not per CPU; {len(wrong)} differ")
    return wrong if stand_ins >= LEAST_STAND_INS else ["too few symbols have types"]


def check_tiny_kernels(folder: Path, fixtures: Path) -> None:
    """Volatility loads the least that we take for a kernel, and finds the one of macOS in a memory."""
    context = contexts.Context()
    for name, kind in [("linux", LinuxKernelIntermedSymbols), ("mac", MacKernelIntermedSymbols)]:
        path = folder / f"{name}.json"
        if not schemas.validate(json.loads(path.read_text()), use_cache=False):
            sys.exit(f"{path} does not follow the schema")
        context.symbol_space.append(kind(context, name, name, path.resolve().as_uri(), validate=False))
    banner = symbol_cache.MacIdentifier.get_identifier(json.loads((folder / "mac.json").read_text()))
    linked_for, slide = 0x200000, 0x400000
    memory = bytes(linked_for + slide) + (fixtures / "xnu").read_bytes()
    context.add_layer(physical.BufferDataLayer(context, "memory", "memory", memory))
    if mac.MacIntelStacker.find_aslr(context, "mac", "memory", banner, memory.index(banner)) != slide:
        sys.exit("Volatility does not find the kernel of macOS")
    print("Volatility finds the banner and the slide of a stand-in for the kernel of macOS")


def main(work: Path, guest: Path, fixtures: Path, words: list[str]) -> None:
    constants.OFFLINE = True
    constants.CACHE_PATH = str(work)
    warnings.simplefilter("ignore", FutureWarning)
    chosen = linux_plugins(words or [""])
    check_tiny_kernels(work / "tiny", fixtures)
    wrong = compare_tables(*(json.loads((work / it / "linux/kernel.json").read_text()) for it in ("dwarf", "btf")))
    dwarf = in_fork(lambda: run_all(work / "dwarf", guest / "vmcore", chosen))
    btf = in_fork(lambda: run_all(work / "btf", guest / "vmcore", chosen))
    if error := dwarf.get("error") or btf.get("error"):
        sys.exit(error)
    for name in chosen:
        errors = [results[name].get("error", "").strip() for results in (dwarf, btf)]
        if name in OWN_FAULTS and all(error.endswith(OWN_FAULTS[name]) for error in errors):
            print(f"{name} fails with both tables, by a fault of its own")
            del btf[name]
        elif any(errors):
            wrong.append(f"{name} fails")
        elif (dwarf[name]["rows"], dwarf[name]["complaints"]) != (btf[name]["rows"], btf[name]["complaints"]):
            wrong.append(f"{name} prints other rows with each table")
    wrong += against_guest(btf, (guest / "console.txt").read_text(errors="replace"))
    if wrong or not chosen:
        sys.exit("\n".join(wrong) or "no plugin was chosen")
    counts = [len(result["rows"]) for result in btf.values()]
    print(f"{len(counts)} plugins run with both tables; {sum(map(bool, counts))} print rows, the same {sum(counts)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), Path(sys.argv[3]), sys.argv[4:])
