//! `validate`, on the fixtures and on modules that are written to break one rule.

use field_model::ecma335_tables::coded_index::TypeDefOrRef;
use field_model::ecma335_tables::flags::{FieldAttributes, TypeAttributes};
use field_model::ecma335_tables::signature::{Primitive, Type};
use field_model::ecma335_tables::table::{FieldLayout, TypeDef};
use field_model::ecma335_tables::{Row, write::Writer};
use serde_json::{Value, json};

use crate::harness::{Run, fixture, piped, root, run};

const INT: Type = Type::Primitive(Primitive::I4);
const STRING: Type = Type::Primitive(Primitive::String);

/// The struct in this row. The first after `<Module>` is row 2.
fn value(row: u32) -> Type {
    Type::ValueType(TypeDefOrRef::TypeDef(Row::<TypeDef>::new(row)))
}

/// Adds a struct with the fields `f0`, `f1` and so on. It is explicit if there are offsets.
fn add_struct(writer: &mut Writer, name: &str, types: &[Type], offsets: &[u32]) {
    let core = writer.add_assembly_ref("System.Runtime");
    let base = writer.add_type_ref(core, "System", "ValueType");
    let layout = if offsets.is_empty() {
        TypeAttributes::SEQUENTIAL_LAYOUT
    } else {
        TypeAttributes::EXPLICIT_LAYOUT
    };
    writer.add_type(
        TypeAttributes::PUBLIC | TypeAttributes::SEALED | layout,
        "N",
        name,
        base,
    );
    for (index, ty) in types.iter().enumerate() {
        let field = writer.add_field(FieldAttributes::PUBLIC, &format!("f{index}"), ty.clone());
        if let Some(&offset) = offsets.get(index) {
            writer.push(FieldLayout { offset, field });
        }
    }
}

fn validate_bytes(bytes: Vec<u8>, arguments: &[&str]) -> Run {
    piped(&[&["validate"], arguments].concat(), bytes)
}

fn validate(arguments: &[&str], build: impl FnOnce(&mut Writer)) -> Run {
    let mut writer = Writer::new("Rules");
    build(&mut writer);
    validate_bytes(writer.finish().unwrap(), arguments)
}

/// The rule, type, member and targets of each finding.
fn findings(build: impl FnOnce(&mut Writer)) -> Value {
    let report = validate(&["--format", "json"], build).json();
    report
        .as_array()
        .unwrap()
        .iter()
        .map(|it| json!([it["rule"], it["type"], it["member"], it["targets"]]))
        .collect()
}

fn with_literal(writer: &mut Writer, name: &str) {
    add_struct(writer, "T", &[], &[]);
    writer.add_field(
        FieldAttributes::PUBLIC | FieldAttributes::LITERAL,
        name,
        INT,
    );
}

#[test]
fn finding_is_one_line_with_rule_token_and_names() {
    assert_eq!(
        validate(&[], |writer| with_literal(writer, "a\n\x1b"))
            .exits(1)
            .stdout,
        "<stdin>: error[field-literal-static]: 0x04000001 N.T::a\\u{a}\\u{1b}: the field is Literal but not Static\n\
         1 error in 1 file\n"
    );
}

#[test]
fn cls_rules_need_the_flag() {
    let build = |writer: &mut Writer| {
        add_struct(writer, "T", &[INT], &[]);
        writer.add_field(FieldAttributes::PUBLIC, "F0", INT);
    };
    validate(&[], build).exits(0);
    validate(&["--cls"], build)
        .exits(1)
        .prints("cls[field-duplicate-cls]: 0x04000002 N.T::F0")
        .prints("1 CLS finding");
}

#[test]
fn sarif_result_points_at_its_rule_and_its_row() {
    let mut writer = Writer::new("Rules");
    with_literal(&mut writer, "Limit");
    let bytes = writer.finish().unwrap();
    let log = validate_bytes(bytes.clone(), &["--format", "sarif"])
        .exits(1)
        .json();
    let (driver, result) = (
        &log["runs"][0]["tool"]["driver"],
        &log["runs"][0]["results"][0],
    );
    assert_eq!(
        (&log["version"], &result["level"]),
        (&json!("2.1.0"), &json!("error"))
    );
    assert_eq!(
        driver["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
        "field-literal-static"
    );
    let location = &result["locations"][0];
    assert_eq!(
        location["logicalLocations"][0]["fullyQualifiedName"],
        "N.T::Limit"
    );
    assert_eq!(
        bytes[location["physicalLocation"]["region"]["byteOffset"]
            .as_u64()
            .unwrap() as usize],
        0x46
    );
}

#[test]
fn sarif_has_what_code_scanning_requires() {
    let log = |earlier_types: usize| {
        let done = validate(&["--format", "sarif"], |writer| {
            (0..earlier_types)
                .for_each(|number| add_struct(writer, &format!("S{number}"), &[INT], &[]));
            with_literal(writer, r"a[]\b");
        });
        done.exits(1).json()["runs"][0].take()
    };
    let (first, later) = (log(0), log(3));
    for rule in first["tool"]["driver"]["rules"].as_array().unwrap() {
        for key in ["shortDescription", "fullDescription", "help"] {
            assert!(
                rule[key]["text"]
                    .as_str()
                    .is_some_and(|text| (1..=1024).contains(&text.len())),
                "{key}: {rule}"
            );
        }
    }
    let result = &first["results"][0];
    let region = &result["locations"][0]["physicalLocation"]["region"];
    assert!(
        ["startLine", "startColumn", "endLine", "endColumn"]
            .iter()
            .all(|key| region[key] == 1),
        "{region}"
    );
    assert!(
        result["message"]["text"]
            .as_str()
            .unwrap()
            .contains(r"N.T::a[]\b:"),
        "{result}"
    );
    // The row moves, and the finding stays the same one.
    assert_ne!(
        result["properties"]["token"],
        later["results"][0]["properties"]["token"]
    );
    assert!(result["partialFingerprints"]["fieldmodelId/v1"].is_string());
    // GitHub works this one out itself, and warns of another.
    assert!(result["partialFingerprints"]["primaryLocationLineHash"].is_null());
    assert_eq!(
        result["partialFingerprints"],
        later["results"][0]["partialFingerprints"]
    );
}

#[test]
fn reference_at_offset_four_is_misaligned_only_on_64_bit_targets() {
    let build = |writer: &mut Writer| add_struct(writer, "T", &[STRING], &[4]);
    assert_eq!(
        findings(build),
        json!([["layout-reference-alignment", "N.T", "f0", ["x64", "arm64"]]])
    );
    validate(&[], build)
        .exits(1)
        .prints("0x04000001 N.T::f0")
        .prints("(on x64, arm64)");
    validate(&["--target", "x86"], build).exits(0);
    assert_eq!(
        findings(|writer| add_struct(writer, "T", &[STRING], &[8])),
        json!([])
    );
}

#[test]
fn field_four_bytes_after_a_reference_overlaps_it_only_on_64_bit_targets() {
    let at = |offset| findings(|writer| add_struct(writer, "T", &[STRING, INT], &[0, offset]));
    let found = at(4);
    assert_eq!(
        (&found[0][0], &found[0][3]),
        (&json!("layout-reference-overlap"), &json!(["x64", "arm64"]))
    );
    assert_eq!(at(8), json!([]));
}

#[test]
fn fault_that_both_the_tables_and_the_engine_show_is_reported_once() {
    let overlapped = findings(|writer| add_struct(writer, "T", &[STRING, INT], &[0, 0]));
    assert_eq!(
        overlapped,
        json!([["layout-reference-overlap", "N.T", "f0", null]])
    );
    let without_offset = findings(|writer| add_struct(writer, "T", &[INT, INT], &[0]));
    assert_eq!(
        without_offset,
        json!([["layout-missing", "N.T", "f1", null]])
    );
}

#[test]
fn reference_may_share_an_offset_only_with_a_struct_that_has_one_there() {
    let over = |inner: Type| {
        findings(|writer| {
            add_struct(writer, "Inner", &[inner], &[]);
            add_struct(writer, "T", &[STRING, value(2)], &[0, 0]);
            // It fails too, but only because `T` does.
            add_struct(writer, "Outer", &[value(3)], &[]);
        })
    };
    assert_eq!(over(STRING), json!([]));
    let found = over(INT);
    assert_eq!(
        (found.as_array().unwrap().len(), &found[0][0]),
        (1, &json!("layout-reference-overlap"))
    );
    assert_eq!(
        (&found[0][1], &found[0][3]),
        (&json!("N.T"), &json!(["x64", "x86", "arm64", "arm32"]))
    );
}

#[test]
fn struct_may_point_to_itself_but_not_contain_itself() {
    assert_eq!(
        findings(|writer| add_struct(writer, "T", &[Type::Pointer(value(2).into())], &[])),
        json!([])
    );
    let found = findings(|writer| add_struct(writer, "T", &[value(2)], &[]));
    assert_eq!(
        found,
        json!([["type-cycle", "N.T", "f0", ["x64", "x86", "arm64", "arm32"]]])
    );
}

#[test]
fn ref_field_is_unloadable_outside_a_ref_struct() {
    let found = findings(|writer| add_struct(writer, "T", &[Type::ByRef(INT.into())], &[]));
    assert_eq!(
        found,
        json!([[
            "type-unloadable",
            "N.T",
            "f0",
            ["x64", "x86", "arm64", "arm32"]
        ]])
    );
}

#[test]
fn missing_reference_is_an_omission_and_no_finding() {
    let done = validate(&[], |writer| {
        let absent = writer.add_assembly_ref("Absent");
        let foreign = writer.add_type_ref(absent, "N", "Foreign");
        add_struct(
            writer,
            "T",
            &[Type::ValueType(TypeDefOrRef::TypeRef(foreign))],
            &[],
        );
    });
    done.exits(1)
        .prints("whether `N.T` would load is not checked")
        .prints("no findings in 1 file; 1 omission\n")
        .complains("--ref");
}

#[test]
fn a_type_whose_rules_are_not_known_is_counted_as_not_checked() {
    let build = |writer: &mut Writer| {
        let core = writer.add_assembly_ref("System.Runtime");
        let base = writer.add_type_ref(core, "System", "ValueType");
        // Both bits together mean extended layout, which only .NET 11 has.
        let extended = TypeAttributes::SEQUENTIAL_LAYOUT | TypeAttributes::EXPLICIT_LAYOUT;
        writer.add_type(
            TypeAttributes::PUBLIC | TypeAttributes::SEALED | extended,
            "N",
            "T",
            base,
        );
        writer.add_field(FieldAttributes::PUBLIC, "f0", INT);
    };
    validate(&[], build)
        .exits(1)
        .prints("whether `N.T` would load is not checked");
    validate(&["--allow", "<stdin>:N.T/*"], build).exits(0);
}

#[test]
fn truncated_file_is_checked_as_far_as_it_goes() {
    let mut writer = Writer::new("Rules");
    with_literal(&mut writer, "Limit");
    let mut bytes = writer.finish().unwrap();
    bytes.truncate(bytes.len() - 8);
    validate_bytes(bytes.clone(), &[])
        .exits(1)
        .prints("[metadata-truncated]")
        .prints("N.T::Limit")
        .prints("2 errors");
    bytes.truncate(40);
    validate_bytes(bytes, &[]).exits(2).complains("truncated");
}

#[test]
fn damaged_entry_of_a_package_is_a_finding_with_its_name() {
    let mut bytes = std::fs::read(fixture("ecma335/Forms.nupkg")).unwrap();
    let stored_copy = bytes
        .windows(4)
        .position(|window| window == b"BSJB")
        .unwrap();
    bytes[stored_copy] = 0;
    validate_bytes(bytes, &[])
        .exits(1)
        .prints("<stdin>!ref/net10.0/Forms.DLL: error[entry-unreadable]")
        .prints("1 error");
}

#[test]
fn file_without_rules_is_refused() {
    run(["validate", "fixtures/ecma335/Forms.pdb"])
        .exits(2)
        .complains("portable PDB");
    run(["validate", "fixtures/codeview/sample.pdb"])
        .exits(2)
        .complains("only .NET assemblies and nanoFramework");
    let dump = run(["dump", "fixtures/dotnet/field-ptr.dll"])
        .exits(0)
        .stdout;
    validate_bytes(dump.into_bytes(), &[])
        .exits(2)
        .complains("this is neither");
}

#[test]
fn manual_lists_every_rule() {
    let manual = std::fs::read_to_string(root().join("docs/validation.md")).unwrap();
    let rows: Vec<_> = field_model::Rule::all()
        .map(|it| format!("| `{}` | {} | {} |", it.id(), it.class(), it.summary()))
        .collect();
    let missing: Vec<_> = rows.iter().filter(|row| !manual.contains(*row)).collect();
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn a_rule_is_allowed_by_its_name() {
    let allowing = |rule| validate(&["--allow", rule], |writer| with_literal(writer, "a"));
    allowing("field-literal-static")
        .exits(0)
        .prints("no findings in 1 file; 1 allowed");
    allowing("type-cycle").exits(1);
    allowing("no-such-rule")
        .exits(2)
        .complains("there is no rule `no-such-rule`");
}

#[test]
fn a_baseline_allows_its_findings_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("known.json");
    std::fs::write(
        &path,
        validate(&["--format", "json"], |writer| with_literal(writer, "a")).stdout,
    )
    .unwrap();
    let arguments = ["--baseline", path.to_str().unwrap()];
    // Another type comes first now, so the token has changed.
    let moved = |writer: &mut Writer| {
        add_struct(writer, "Before", &[INT], &[]);
        with_literal(writer, "a");
    };
    validate(&arguments, moved).exits(0).prints("1 allowed");
    validate(&arguments, |writer| with_literal(writer, "b"))
        .exits(1)
        .complains("allows 1 finding that this run");
    validate(&["--baseline", "Cargo.toml"], moved)
        .exits(2)
        .complains("a baseline is a report of an earlier check");
}

#[test]
fn an_enum_without_exactly_one_instance_field_is_an_error() {
    for fields in [0, 2] {
        let found = findings(|writer| {
            let core = writer.add_assembly_ref("System.Runtime");
            let base = writer.add_type_ref(core, "System", "Enum");
            writer.add_type(
                TypeAttributes::PUBLIC | TypeAttributes::SEALED,
                "N",
                "E",
                base,
            );
            let special = FieldAttributes::PUBLIC
                | FieldAttributes::SPECIAL_NAME
                | FieldAttributes::RT_SPECIAL_NAME;
            ["value__", "more"][..fields]
                .iter()
                .for_each(|name| _ = writer.add_field(special, name, INT));
        });
        assert_eq!(
            found,
            json!([[
                "type-unloadable",
                "N.E",
                null,
                ["x64", "x86", "arm64", "arm32"]
            ]])
        );
    }
}
