"""Print the numbers and strings in each member of `*g`, as lldb's formatters for libc++ show them.

Each line is `= member JSON`. A member that lldb cannot read is left out.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import lldb


def leaves(value: Any) -> Iterator[object]:
    ty = value.GetType().GetCanonicalType().GetUnqualifiedType()
    if value.GetError().Fail():
        raise TypeError(value.GetError().GetCString())
    if re.match(r"std::(__1::)?basic_string", ty.GetName()):
        quoted = re.fullmatch(r'[uL]?"(.*)"', value.GetSummary() or "")
        if not quoted:
            raise TypeError("it has no summary")
        yield quoted[1]
    elif re.match(r"std::(__1::)?(unique|shared|weak)_ptr<", ty.GetName()):
        yield from leaves(value.GetChildAtIndex(0).Dereference())
    elif re.match(r"std::(__1::)?atomic<bool>", ty.GetName()):
        yield bool(value.GetChildAtIndex(0).GetValueAsUnsigned())
    elif ty.GetBasicType() == lldb.eBasicTypeBool:
        yield bool(value.GetValueAsUnsigned())
    elif ty.GetTypeFlags() & lldb.eTypeIsInteger:
        yield value.GetValueAsSigned() if ty.GetTypeFlags() & lldb.eTypeIsSigned else value.GetValueAsUnsigned()
    else:
        for child in value:
            yield from leaves(child)


def __lldb_init_module(debugger: Any, _: object) -> None:
    for member in debugger.GetSelectedTarget().FindFirstGlobalVariable("g").Dereference():
        try:
            print("=", member.GetName(), json.dumps(list(leaves(member))))
        except TypeError as error:
            print("!", member.GetName(), error)
