import ctypes
import gc
import json
from pathlib import Path

import fieldmodel
import pytest


def test_a_pdb_has_the_sizes_and_offsets_that_llvm_pdbutil_prints(sample, witnessed):
    rows = [row for row in witnessed("codeview/sample.expected.jsonl") if "fields" in row and "<" not in row["name"]]
    assert len(rows) == 5
    for row in rows:
        ty = sample[row["name"]]
        assert (ty.kind, ty.size) == (row["kind"], row["size"])
        assert [(it.name, it.offset) for it in ty.fields] == [(it["name"], it["offset"]) for it in row["fields"]]


def test_an_assembly_has_the_offsets_of_the_runtime(witnessed):
    file = fieldmodel.open("dotnet/Tricky.dll", references="dotnet/core")
    assert (file.format, file.runtime, file.target) == ("ecma335", "net10", "x64")
    row = next(row for row in witnessed("dotnet/Tricky.managed.jsonl") if row["name"].endswith("WithReference"))
    assert [it.offset for it in file["WithReference"].fields] == [it["offset"] for it in row["fields"]]
    assert fieldmodel.open("dotnet/Tricky.dll", references="dotnet/core", target="x86")["WithReference"].size == 16


def test_dwarf_has_what_its_source_asserts():
    file = fieldmodel.open("dwarf/records.so")
    assert (file["Packet"].size, file["Packet"].offset_of("payload"), file["Packet"].offset_of("at.y")) == (48, 46, 16)
    assert file["Level"].enumerators == {"LOW": -2, "HIGH": 200}
    assert file.typedefs["Point"].size == 8


@pytest.mark.parametrize("name", ["vmlinux.btf", "vmlinux.xz"])
def test_btf_has_the_offsets_that_bpftool_prints(name):
    (task,) = (ty for ty in json.loads(Path("btf/vmlinux.json").read_text())["types"] if ty["name"] == "task_struct")
    expected = {it["name"]: it["bits_offset"] // 8 for it in task["members"] if it["name"] in ("priority", "tasks", "comm")}
    file = fieldmodel.open(f"btf/{name}")
    assert (file.format, file["task_struct"].size) == ("btf", task["size"])
    assert {name: file["task_struct"].offset_of(name) for name in ("priority", "tasks", "comm")} == expected


def test_an_image_has_slots_and_no_offsets():
    address = fieldmodel.open("nano/v1/Devices.pe")["Device"]["_address"]
    assert (address.slot, address.offset) == (1, None)


def test_a_file_is_a_mapping(sample):
    assert "Player" in sample and "Nobody" not in sample and sample.get("Nobody") is None
    assert {"Player", "World"} < set(sample) and len(sample) == len(sample.keys())
    assert dict(sample.items())["Vec3"] == sample["Vec3"]
    assert sample.globals["world"].type.size == 584
    assert "Player" in repr(sample["Player"]) and "health" in repr(sample["Player"]["health"])


def test_paths_and_bytes_open_alike():
    path = Path("codeview/sample.pdb")
    assert [fieldmodel.open(source)["Player"].size for source in (path, str(path), path.read_bytes())] == [80] * 3


def test_a_member_keeps_its_graph_alive():
    position = fieldmodel.open(Path("codeview/sample.pdb").read_bytes())["Entity"]["position"]
    gc.collect()
    assert [field.name for field in position.type.fields] == ["x", "y", "z"]


def test_offsets_lead_to_members_and_back(sample):
    player = sample["Player"]
    assert (player.offset_of("position.y"), player.at(0x10)[0].path) == (16, "Entity::position.y")
    assert player["level"].bits == (0, 7)


def test_an_unknown_offset_is_none_and_has_its_reason():
    generic = fieldmodel.open("dotnet/Order.dll", runtime="mono")["Table<K, V>.Slot"]
    assert generic.size is None and generic["Key"].offset is None
    assert "generic" in generic["Key"].unknown
    with pytest.raises(fieldmodel.UnknownLayoutError):
        generic.offset_of("Key")


def test_each_failure_has_its_class(sample):
    with pytest.raises(FileNotFoundError):
        fieldmodel.open("nothing.pdb")
    with pytest.raises(fieldmodel.FormatError):
        fieldmodel.open(b"no program")
    with pytest.raises(KeyError, match="Player"):
        sample["Plaier"]
    with pytest.raises(ValueError):
        fieldmodel.open("dotnet/Tricky.dll", target="z80")


def test_a_warning_points_at_the_caller():
    with pytest.warns(fieldmodel.FileWarning, match=".NET Framework") as caught:
        fieldmodel.open("dotnet/Order.dll")["Scalars"]
    assert caught[0].filename == __file__


def test_a_notebook_gets_a_byte_map_in_which_names_are_text():
    data = Path("codeview/sample.pdb").read_bytes().replace(b"equipped", b"<script>")
    page = fieldmodel.open(data)["Item"]._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page


@pytest.mark.parametrize("path", ["codeview/sample.pdb", "codeview/tricky.pdb", "dwarf/records.so", "dwarf/records-s390x.so"])
def test_ctypes_lays_a_class_out_alike(path):
    records = [ty for ty in fieldmodel.open(path).types if ty.kind != "enum" and not ty.unknown]
    assert len(records) > 4
    for ty in records:
        converted = ty.to_ctypes()
        assert ctypes.sizeof(converted) == ty.size, ty
        for field in (field for field in ty.fields if field.name and field.bits is None):
            assert getattr(converted, field.name).offset == field.offset, field


@pytest.mark.parametrize("name", ["__dict__", "__init__", "_fields_"])
def test_ctypes_renames_a_field_that_would_replace_a_part_of_the_class(name):
    data = Path("codeview/sample.pdb").read_bytes()
    plain, odd = (fieldmodel.open(it)["Item"] for it in (data, data.replace(b"equipped", name.encode())))
    converted = odd.to_ctypes()
    assert getattr(converted, name + "_").offset == plain["equipped"].offset
    assert len(bytes(converted())) == 32


def test_ctypes_reads_bit_fields_and_both_arms_of_a_union(sample):
    data = bytearray(80)
    data[44], data[64] = 0x85, 7
    player = sample["Player"].to_ctypes().from_buffer(data)
    assert (player.level, player.crouching, player.target, player.target_id) == (5, 1, 7, 7)
