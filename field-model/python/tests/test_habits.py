"""Typed findings, pickles, rows, and the arguments that `read` shares."""

import copy
import inspect
import multiprocessing
import operator
import pickle
import shutil
import struct
from pathlib import Path

import fieldmodel
import pytest


def again(anything):
    return pickle.loads(pickle.dumps(anything))


def test_findings_are_objects(sample):
    report = sample.holes(fail_over=16, allow="Player/*")
    (finding,) = report.findings
    assert (finding.id, finding.subject, finding.rule, finding.allowed) == ("Player/max-waste", "Player", "max-waste", True)
    assert finding.file.endswith("sample.cpp") and report.passes and report.omissions == []
    assert "class Player" in Path("codeview/sample.cpp").read_text().splitlines()[finding.line - 1]
    (omission,) = fieldmodel.validate(fieldmodel.open("nano/v1/App.pe")).omissions
    assert (omission.id, omission.rule, bool(omission.fix)) == ("App.pe/not-judged", "not-judged", True)
    changes = fieldmodel.open("diff/old.pdb").diff(fieldmodel.open("diff/new.pdb"), "Vec")
    assert changes.findings[0].id == "Vec.z/added"


def test_holes_and_uses_give_types(sample):
    (waste,) = sample.holes("Item").ranked
    assert (waste.type, waste.saves) == (sample["Item"], 16)
    (use,) = sample.uses("Vec3").uses
    assert use == fieldmodel.Use(sample["Entity"], sample["Entity"]["position"], "embeds", sample["Vec3"], 1)


def test_text_and_json_are_made_only_when_asked_for(sample):
    class Recording:
        def __getattr__(self, name):
            asked.append(name)
            return getattr(answer, name)

    answer, asked = sample.holes(fail_over=0)._answer, []
    report = fieldmodel.Report(Recording())
    assert report.findings and repr(report) and not {"text", "json"} & set(asked)
    assert str(report) == str(report) and asked.count("text") == 1 and "json" not in asked


def test_a_pickle_holds_a_path_and_a_name(tmp_path, monkeypatch):
    path = Path(shutil.copy("diff/old.pdb", tmp_path / "build.pdb"))
    new = shutil.copy("diff/new.pdb", tmp_path)
    monkeypatch.chdir(tmp_path)
    saved = pickle.dumps(fieldmodel.open("build.pdb")["Vec"])
    monkeypatch.chdir(tmp_path.parent)
    assert len(saved) < 500 + len(str(path))
    Path(new).replace(path)
    assert "z" in pickle.loads(saved)


def test_every_type_and_member_comes_back_equal(sample):
    for ty in sample.types:
        assert again(ty) == copy.deepcopy(ty) == ty
        assert again(ty.members) == ty.members
        assert [(each, each.name) for each in again([it.type for it in ty.members])] == [
            (it.type, it.type.name) for it in ty.members
        ]
    assert again(sample) is sample


def test_a_type_comes_back_equal_after_its_file_is_gone():
    types = [
        fieldmodel.open(Path("codeview/sample.pdb").read_bytes())["Player"],
        fieldmodel.open("exports/library-gcc.so").functions["open_with"].returns,
        fieldmodel.open("dotnet/Tricky.dll", references="dotnet/core")["KeyValuePair<byte,long>"],
        fieldmodel.open("dotnet/Tricky.dll", references="dotnet/core", target="x86")["WithReference"],
    ]
    assert again(types) == types and [ty.size for ty in again(types)] == [80, 8, 16, 16]
    assert types[3] != fieldmodel.open("dotnet/Tricky.dll", references="dotnet/core")["WithReference"]


def test_a_report_is_pickled_whole(sample):
    report = sample.holes(fail_over=16)
    back = again(report)
    assert (back.passes, back.findings, back.ranked) == (False, report.findings, report.ranked)
    assert (str(back), back.data) == (str(report), report.data)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_workers_get_files_and_types(sample, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(operator.attrgetter("size"), [sample["Vec3"], sample["Player"]]).get(300) == [12, 80]
        assert pool.apply_async(operator.getitem, (sample, "Item")).get(300) == sample["Item"]
        assert pool.apply_async(fieldmodel.File.holes, (sample, "Item")).get(300).ranked[0].saves == 16


def test_rows_have_what_llvm_pdbutil_prints(sample, witnessed):
    rows = sample.rows()
    for ty in (row for row in witnessed("codeview/sample.expected.jsonl") if "fields" in row and "<" not in row["name"]):
        own = [(row.owner_size, row.name, row.offset) for row in rows if (row.owner, row.kind) == (ty["name"], "field")]
        assert own == [(ty["size"], field["name"], field["offset"]) for field in ty["fields"]]
    assert all(sample.types[row.owner_index].name == row.owner for row in rows)
    player = {row.name: row for row in sample.rows("Play?r")}
    assert (player["Entity"].kind, player["level"].bit_offset, player["level"].bit_width) == ("base", 0, 7)
    assert {row.owner for row in player.values()} == {"Player"}
    with pytest.raises(fieldmodel.NotFoundError):
        sample.rows("Nobody")


def test_a_type_reads_with_the_arguments_of_a_file():
    of_file, of_type = (inspect.signature(each.read).parameters for each in (fieldmodel.File, fieldmodel.Type))
    assert set(of_file) - set(of_type) == {"name"}
    assert all(of_type[name].default == of_file[name].default for name in set(of_file) - {"self", "name"})
    file = fieldmodel.open("memory/world.pdb")
    first = file["Player"].read(Path("memory/world.dmp"), at=0x140003008, depth=1)
    assert (first["id"], first["next"].value["id"]) == (7, 8)
    assert file["Player"].read("memory/world.dmp", at="g_world+8")["id"] == 7
    assert file["Vec3"].read(struct.pack("<6f", *range(6)), base=64, count=2)[1] == {"x": 3, "y": 4, "z": 5}


def test_a_global_in_a_buffer_lies_where_it_was_linked():
    file, ram = fieldmodel.open("containers/libstdcxx.debug"), Path("containers/libstdcxx.ram").read_bytes()
    assert file.read("ram.state->list", ram, base=0x1000000) == [7, 8, 9]
    assert "_M_impl" in file.read("ram.state->list", ram, base=0x1000000, raw=True)
