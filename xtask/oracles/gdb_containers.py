"""Print the numbers and strings in each member of `*g`, as the printers of libstdc++ and Rust show them in gdb.

Each line is `= member JSON`. A member that gdb cannot read is left out.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import gdb

# What Rust's printers show beside the contents.
COUNTS = {"strong", "weak", "borrow"}


def text(shown: Any) -> str:
    if hasattr(shown, "length"):
        width = shown.type.strip_typedefs().target().sizeof
        data = gdb.selected_inferior().read_memory(shown.address, shown.length * width) if shown.length else b""
        return bytes(data).decode({1: "utf-8", 2: "utf-16-le", 4: "utf-32-le"}[width])
    raise TypeError("the printer gives no string")


def leaves(value: Any) -> Iterator[object]:
    if not isinstance(value, gdb.Value):
        yield value
        return
    ty = value.type.strip_typedefs().unqualified()
    name = ty.name or ""
    printer = gdb.default_visualizer(value)
    if re.match(r"(alloc::rc::Rc|alloc::sync::Arc)<(str|\[|dyn )", name):
        raise TypeError("the printers take this pointer for a thin one")
    if name.startswith("alloc::boxed::Box<str"):
        yield bytes(int(value["data_ptr"][index]) for index in range(int(value["length"]))).decode()
    elif name.startswith("alloc::boxed::Box<["):
        for index in range(int(value["length"])):
            yield from leaves(value["data_ptr"][index])
    elif name.startswith(("alloc::boxed::Box<dyn ", "&dyn ")):
        gdb.set_convenience_variable("wide", value)
        gdb.execute("set language rust")
        yield from leaves(gdb.parse_and_eval("*$wide"))
    elif printer is not None and getattr(printer, "display_hint", lambda: None)() == "string":
        yield text(printer.to_string())
    elif printer is not None and name.startswith("std::atomic<"):
        yield json.loads(printer.to_string().split()[-2])
    elif printer is not None:
        for label, child in getattr(printer, "children", list)():
            if label not in COUNTS:
                yield from leaves(child)
    elif re.match(r"std::sync::.*?(Mutex|RwLock)<", name):
        yield from leaves(value["data"]["value"])
    elif ty.code == gdb.TYPE_CODE_PTR:
        yield from leaves(value.dereference())
    elif ty.code == gdb.TYPE_CODE_ARRAY:
        for index in range(ty.range()[1] + 1):
            yield from leaves(value[index])
    elif ty.code == gdb.TYPE_CODE_STRUCT:
        if re.match(r"[\w:]*(OnceLock|LinkedList)<", name):
            raise TypeError("it has no printer")
        for field in ty.fields():
            if hasattr(field, "bitpos") and not field.artificial:
                yield from leaves(value[field])
    else:
        yield bool(value) if ty.code == gdb.TYPE_CODE_BOOL else int(value)


state = (gdb.lookup_global_symbol("g") or gdb.lookup_global_symbol("world::g")).value().dereference()
for member in state.type.fields():
    try:
        print("=", member.name, json.dumps(list(leaves(state[member]))))
    except (gdb.error, TypeError) as error:
        print("!", member.name, error)
