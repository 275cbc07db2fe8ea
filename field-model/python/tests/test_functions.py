"""The sources in fixtures/exports say what is expected."""

import fieldmodel


def test_a_function_has_its_parameters_and_its_result() -> None:
    functions = fieldmodel.open("exports/library-gcc.so").functions
    open_with = functions["open_with"]
    assert [(name, ty.name) for name, ty in open_with.parameters] == [("callback", "callback_t"), ("format", "const char*")]
    assert open_with.variadic
    assert open_with.returns.size == 8
    assert functions["geo::Shape::corners"].this is not None


def test_exports_have_versions_and_no_made_up_signature() -> None:
    exports = fieldmodel.open("exports/versions.so").exports
    versions = [(each.version, each.is_default_version, each.function.name) for each in exports if each.name == "open_file"]
    assert versions == [("LIB_1", False, "old_open"), ("LIB_2", True, "new_open")]
    (brief,) = (each for each in exports if each.name == "brief")
    assert brief.type is None
    assert brief.function.parameters is None
    assert "-g1" in brief.function.unknown
    assert fieldmodel.open("dwarf/records-v2.o").exports is None


def test_only_what_is_exported_can_be_chosen() -> None:
    library = fieldmodel.open("exports/library.dll")
    baseline = fieldmodel.open(library.dump(exported=True).encode())
    assert "Impl" in library
    assert "Impl" not in baseline
    assert baseline.diff(library, exported=True).passes
    assert "Impl" not in library.export("c", exported=True)
