import _thread
import json
import os
import struct
import subprocess
import sysconfig
import threading
from pathlib import Path

import fieldmodel
import pytest


def test_holes_and_reordering(sample):
    item = sample["Item"]
    assert item.holes()[:2] == [(1, 7), (18, 2)]
    size, members = item.reorder()
    assert (size, members[0][1].name) == (16, "name")
    assert [(row["name"], row["saves"]) for row in sample.holes("Item")["types"]] == [("Item", 16)]


def test_uses(sample):
    assert {row["user"] for row in sample.uses("Vec3").data} == {"Entity"}
    assert "World" in str(sample.uses("Vec3", transitive=True))


def test_diff_passes_only_without_a_break(sample):
    assert fieldmodel.open(sample.dump().encode()).diff(sample).passes
    report = fieldmodel.open("diff/old.pdb").diff(fieldmodel.open("diff/new.pdb"))
    assert not report and "breaking" in str(report)


def test_interop():
    bindings, native = fieldmodel.open("interop/Bindings.dll", references="dotnet/core"), fieldmodel.open("interop/native.pdb")
    report = bindings.interop(native, mapping="interop/names.txt")
    assert not report.passes and any(pair.get("mismatches") for pair in report["pairs"])


def test_validate():
    images = [fieldmodel.open(f"nano/v1/{name}.pe") for name in ("mscorlib", "App")]
    assert [finding["rule"] for finding in fieldmodel.validate(*images).data] == ["nano-missing-assembly"]
    assert fieldmodel.validate(*images, allow="nano-missing-assembly").passes
    alone = fieldmodel.validate(images[1])
    assert not alone.passes
    assert [(omission["class"], omission["id"]) for omission in alone.data] == [("omission", "App.pe/not-judged")]


def test_a_saved_report_allows_what_it_has(sample, tmp_path):
    report = sample.holes(fail_over=16)
    assert [finding["id"] for finding in report["findings"]] == ["Player/max-waste"]
    saved = tmp_path / "known.json"
    saved.write_text(json.dumps(report.data))
    assert [sample.holes(fail_over=limit, baseline=saved).passes for limit in (16, 15)] == [True, False]


def test_check():
    report = fieldmodel.open("queries/engine.pdb").check("queries/fieldmodel.toml")
    assert not report.passes and "game::Particle" in str(report)


def test_exports(sample):
    assert "struct Item {" in sample.export("c", "Item") and "class Player" in sample.export("cpp")
    assert json.loads(sample.export("isf"))["user_types"]["Player"]["size"] == 80


def test_a_type_is_read_from_a_buffer_and_through_a_function(sample):
    data = struct.pack("<3f", 1.5, -2, 4)
    assert sample["Vec3"].read(data) == {"x": 1.5, "y": -2, "z": 4}
    assert sample["Vec3"].read(lambda address, size: data[address - 0x100 :][:size], 0x100)["z"] == 4
    assert sample["Vec3"].read(memoryview(data)[:8])["z"] is None


def test_an_exception_in_the_function_reaches_the_caller(sample):
    with pytest.raises(ZeroDivisionError):
        sample["Vec3"].read(lambda address, size: 1 / 0, 0)


@pytest.mark.parametrize("symbols, dump", [("world.pdb", "world.dmp"), ("world", "world.core")])
def test_a_dump_holds_what_the_program_wrote(symbols, dump):
    file = fieldmodel.open(f"memory/{symbols}")
    first = file.read("g_world.players[0]", f"memory/{dump}", depth=1)
    assert (first["id"], first["health"], first["position"]["x"]) == (7, -12, 1.5)
    assert first["next"].value["id"] == 8


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_long_work_lets_other_threads_run_and_stops_on_ctrl_c(tmp_path):
    # Opening a pipe that nobody writes to never ends. Only another thread can interrupt it.
    os.mkfifo(tmp_path / "pipe")
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        fieldmodel.open(tmp_path / "pipe")


def test_the_command_is_installed():
    program = Path(sysconfig.get_path("scripts"), "fieldmodel")
    shown = subprocess.run([program, "show", "codeview/sample.pdb", "Item"], capture_output=True, text=True)
    assert shown.returncode == 0 and "// size 32" in shown.stdout
    assert subprocess.run([program, "diff", "diff/old.pdb", "diff/new.pdb"], capture_output=True).returncode == 1
