"""A fork, a file that is rewritten, a change of folder, and types that nest without end."""

import ctypes
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import fieldmodel
import pytest

# The alarm ends a process that hangs. It does not outlast a fork, so each process sets its own.
FORKS = """
import os, signal, threading, warnings
import fieldmodel

warnings.simplefilter("ignore")
many = "".join(f'{{"name":"T{n}","kind":"struct","size":1,"layout":"recorded"}}\\n' for n in range(3000))
many = fieldmodel.open(('{"fieldmodel_dump":2,"format":"dwarf","lines":3000}\\n' + many).encode())

def use():
    old, new = fieldmodel.open("diff/old.pdb"), fieldmodel.open("diff/new.pdb")
    process = fieldmodel.open("memory/process/world.pdb").attach("memory/process/world.dmp")
    assert process["plugin!g_loads"].value() == 42
    assert "T1x" not in many and len(many) == 3000
    assert old.diff(new).findings and str(old.holes()) and old.dump() and old.export("html")
    assert fieldmodel.open("dwarf/records.so")["Packet"].reorder()[0] <= 48

def in_child(depth):
    child = os.fork()
    if child == 0:
        signal.alarm(120)
        use()
        done = []
        thread = threading.Thread(target=lambda: done.append(use()))
        thread.start()
        thread.join()
        os._exit(0 if done and (depth == 0 or in_child(depth - 1)) else 1)
    return os.waitpid(child, 0)[1] == 0

use()
assert in_child(1)
use()
"""

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
rewrites = pytest.mark.skipif(os.name == "nt", reason="Windows lets no mapped file shrink")


@needs_fork
@pytest.mark.parametrize("threads", ["1", "4"])
def test_a_forked_child_and_its_child_work_after_any_use_in_the_parent(threads):
    subprocess.run([sys.executable, "-c", FORKS], check=True, env={**os.environ, "RAYON_NUM_THREADS": threads})


def copy(folder, *paths):
    return [Path(shutil.copy(path, folder)) for path in paths]


@rewrites
@pytest.mark.parametrize("new", [b"", b"x" * 200_000], ids=["cut short", "longer"])
def test_every_call_raises_after_a_file_is_rewritten(tmp_path, new):
    (path,) = copy(tmp_path, "codeview/sample.pdb")
    file, unread, other = fieldmodel.open(path), fieldmodel.open(path), fieldmodel.open("codeview/sample.pdb")
    player, report = file["Player"], file.holes()
    health = player["health"]
    assert player.name == "Player"
    path.write_bytes(new)
    calls = [
        *(lambda name=name: getattr(player, name) for name in ("name", "size", "fields", "source", "unknown")),
        *(lambda name=name: getattr(file, name) for name in ("types", "typedefs", "globals", "functions")),
        *(player.show, player.reorder, player.to_ctypes, file.holes, file.dump, file.rows),
        lambda: file["Item"],
        lambda: unread["Item"],
        lambda: health.type,
        lambda: repr(health),
        lambda: player.at(0),
        lambda: player.read(bytes(80)),
        lambda: file.export("c"),
        lambda: file.uses("Vec3"),
        lambda: other.diff(file),
        lambda: str(report),
    ]
    for call in calls:
        with pytest.raises(OSError, match="sample.pdb: the file changed"):
            call()
    assert (health.name, health.offset) == ("health", other["Player"]["health"].offset)


@rewrites
def test_a_call_raises_after_a_companion_file_is_rewritten(tmp_path):
    library, symbols = copy(tmp_path, "codeview/sample.dll", "codeview/sample.pdb")
    player = fieldmodel.open(library)["Player"]
    symbols.write_bytes(b"x" * 100)
    with pytest.raises(OSError, match="sample.pdb"):
        player.show()


@rewrites
@pytest.mark.parametrize("changed", ["world.dmp", "world.pdb", "plugin.pdb"])
def test_a_value_raises_after_its_dump_or_a_module_is_rewritten(tmp_path, changed):
    folder = shutil.copytree("memory/process", tmp_path / "process")
    loads = fieldmodel.open(folder / "world.pdb").attach(folder / "world.dmp")["plugin!g_loads"]
    assert loads.value() == 42
    (folder / changed).write_bytes(b"")
    with pytest.raises(OSError, match=changed):
        loads.value()


@rewrites
def test_a_file_that_is_replaced_by_a_rename_stays_as_it_was(tmp_path):
    path, other = copy(tmp_path, "codeview/sample.pdb", "diff/new.pdb")
    file = fieldmodel.open(path)
    other.replace(path)
    assert [field.name for field in file["Vec3"].fields] == ["x", "y", "z"]


def test_a_change_of_folder_loses_no_companion_file(tmp_path, monkeypatch):
    (alone,) = copy(tmp_path, "codeview/sample.dll")
    beside, named = fieldmodel.open("codeview/sample.dll"), fieldmodel.open(alone, symbols="codeview")
    assembly = fieldmodel.open("dotnet/Tricky.dll", references="dotnet/core")
    process = fieldmodel.open("memory/process/world.pdb").attach("memory/process/world.dmp")
    expected = fieldmodel.open("dotnet/Tricky.dll", references="dotnet/core").dump()
    monkeypatch.chdir(tmp_path)
    assert (beside["Player"].size, named["Player"].size, beside.path) == (80, 80, "codeview/sample.dll")
    assert assembly.dump() == expected
    assert process["plugin!g_loads"].value() == 42


def structs(*lines):
    header = {"fieldmodel_dump": 2, "format": "dwarf", "lines": len(lines), "primitives": [["int", "signed", 4]]}
    lines = ({"kind": "struct", "size": 4, "layout": "recorded", **line} for line in lines)
    return fieldmodel.open("".join(json.dumps(line) + "\n" for line in (header, *lines)).encode())


def holding(name, inner):
    return {"name": name, "fields": [{"name": "inner", "type": inner, "static": False, "offset": 0, "size": 4}]}


def deriving(name, base):
    return {"name": name, "bases": [{"name": base, "type": base, "virtual": False, "offset": 0}]}


def test_ctypes_takes_nesting_of_any_depth():
    depth = 2 * sys.getrecursionlimit()
    file = structs(holding("T0", "int"), *(holding(f"T{level + 1}", f"T{level}") for level in range(depth)))
    value = file[f"T{depth}"].to_ctypes().from_buffer_copy((-7).to_bytes(4, "little", signed=True))
    for _ in range(depth + 1):
        assert ctypes.sizeof(value) == 4
        value = value.inner
    assert value == -7


@pytest.mark.parametrize("first, second", [(deriving, deriving), (deriving, holding), (holding, holding)])
def test_ctypes_refuses_types_that_hold_each_other(first, second):
    with pytest.raises(fieldmodel.UnknownLayoutError, match="holds itself"):
        structs(first("A", "B"), second("B", "A"))["A"].to_ctypes()


def test_ctypes_refuses_a_class_that_is_its_own_base():
    with pytest.raises(fieldmodel.UnknownLayoutError, match="holds itself"):
        fieldmodel.open("memory/cycles.elf")["Ring"].to_ctypes()
