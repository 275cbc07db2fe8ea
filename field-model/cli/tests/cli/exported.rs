//! Exports and functions in the commands. The sources in fixtures/exports say what is expected.

use std::fs;

use serde_json::Value;

use crate::harness::{fixture, list, piped, run, text};

const GCC: &str = "fixtures/exports/library-gcc.so";
const DLL: &str = "fixtures/exports/library.dll";
const VERSIONS: &str = "fixtures/exports/versions.so";

fn lines(dump: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    dump.lines().map(parse).collect()
}

/// The names in the lines that have `key`.
fn names(dump: &str, key: &str) -> Vec<String> {
    let mut names = Vec::new();
    for line in lines(dump).iter().skip(1) {
        if let Some(inner) = line.get(key) {
            names.push(text(&inner["name"]).to_owned());
        }
    }
    names
}

#[test]
fn a_function_is_shown_by_its_name_in_the_source_or_for_the_linker() {
    run(["show", GCC, "open_with"])
        .exits(0)
        .prints("handle_t open_with(callback_t callback, const char* format, ...);")
        .prints("exported as open_with");
    run(["show", GCC, "_ZNK3geo5Shape7cornersEv"])
        .exits(0)
        .prints("int geo::Shape::corners() const;");
    run(["show", DLL, "Shape::move"])
        .exits(0)
        .prints("void geo::Shape::move(int);")
        .prints("void geo::Shape::move(geo::Point);");
    run(["show", VERSIONS, "open_file"])
        .exits(0)
        .prints("exported as open_file@LIB_1")
        .prints("exported as open_file@@LIB_2");

    let shown = run(["show", GCC, "area", "--format", "json"]).json();
    assert_eq!(list(&shown).len(), 1);
    assert_eq!(shown[0]["returns"], "int");
    assert_eq!(shown[0]["parameters"][0]["name"], "canvas");
}

#[test]
fn a_function_without_a_signature_is_not_shown_as_taking_nothing() {
    let shown = run(["show", VERSIONS, "brief"]).exits(0);
    let shown = shown.prints("brief(?);").prints("no recorded signature");
    assert!(!shown.stdout.contains("void"));
    // Its resolver returns `void*`.
    assert!(!run(["show", VERSIONS, "pick"]).stdout.contains("void"));
    let header = run(["export", VERSIONS, "--to", "c"]).exits(0);
    header.prints("the function `brief` is left out: it has no recorded signature");
}

#[test]
fn a_dump_keeps_the_exports_and_their_functions() {
    for library in [GCC, DLL, VERSIONS, "fixtures/exports/library.dylib"] {
        let saved = run(["dump", library]).exits(0).stdout;
        assert_eq!(lines(&saved)[0]["fieldmodel_dump"], 3);
        assert_eq!(piped(&["dump"], &saved).exits(0).stdout, saved);
    }
    let saved = run(["dump", DLL]).stdout;
    piped(&["show", "?move@Shape@geo@@QEAAXH@Z"], &saved)
        .exits(0)
        .prints("void geo::Shape::move(int);");
    piped(&["show", "?move@Shape@geo@@QEAAXUPoint@2@@Z"], &saved)
        .exits(0)
        .prints("void geo::Shape::move(geo::Point);");

    let wrong = saved.replace(r#""function":"reset""#, r#""function":"rest""#);
    piped(&["list"], wrong)
        .exits(2)
        .complains("it exports `rest`, which no earlier line describes");
}

#[test]
fn exported_keeps_what_the_exports_reach() {
    for library in [GCC, DLL] {
        for command in [&["list"][..], &["dump"], &["export", "--to", "cpp"]] {
            let whole = [command, &[library]].concat();
            run(&whole).exits(0).prints("Impl");
            let narrowed = run([&whole[..], &["--exported"]].concat());
            assert!(!narrowed.exits(0).prints("Owner").stdout.contains("Impl"));
        }
        // Only a variable and a pointer typedef lead to the structs that have these.
        run(["dump", library, "--exported"])
            .prints(r#"{"name":"level","type":"int""#)
            .prints(r#"{"name":"height","type":"int""#);
        run(["dump", library, "Impl", "--exported"])
            .exits(1)
            .complains("no type named `Impl`");
    }
    run(["list", "fixtures/dwarf/records-v2.o", "--exported"])
        .exits(2)
        .complains("its exports are not known");
}

#[test]
fn a_private_type_does_not_count_in_a_diff_of_the_exports() {
    let saved = run(["dump", GCC]).stdout;
    let changed = saved.replace(
        r#"{"name":"Impl","kind":"struct","size":4"#,
        r#"{"name":"Impl","kind":"struct","size":8"#,
    );
    piped(&["diff", GCC], &changed).exits(1).prints("Impl");
    piped(&["diff", GCC, "--exported"], &changed).exits(0);
}

#[test]
fn an_older_baseline_guards_the_types_that_the_new_exports_reach() {
    let old = fs::read_to_string(fixture("dumps/v2/dwarf.jsonl")).unwrap();
    assert!(names(&old, "export").is_empty());
    piped(&["diff", "fixtures/dwarf/records.so", "--exported"], &old).exits(0);

    let saved = run(["dump", GCC, "Owner", "Impl"]).stdout;
    let grown = |name: &str| {
        let start = format!(r#"{{"name":"{name}","kind":"struct","size":"#);
        saved.replace(&format!("{start}4"), &format!("{start}8"))
    };
    piped(&["diff", GCC, "--exported"], grown("Impl")).exits(0);
    piped(&["diff", GCC, "--exported"], grown("Owner")).exits(1);
}

#[test]
fn a_dump_of_some_sources_keeps_every_export() {
    let whole = run(["dump", VERSIONS]).stdout;
    let some = run(["dump", VERSIONS, "--source", "versions.c"])
        .exits(0)
        .stdout;
    assert_eq!(names(&some, "export"), names(&whole, "export"));

    let saved = run(["dump", GCC]).stdout;
    let mut moved = Vec::new();
    for mut line in lines(&saved) {
        if line["name"] == "Impl" || line["name"] == "Owner" {
            line["source"]["file"] = "/usr/include/system.h".into();
        }
        moved.push(line.to_string());
    }
    let own = piped(&["dump", "--own"], moved.join("\n")).exits(0).stdout;
    assert!(lines(&own).iter().all(|line| line["name"] != "Impl"));
    // An export takes it by value.
    assert!(names(&own, "needs").contains(&"Owner".to_owned()));
}

#[test]
fn headers_declare_the_functions_and_variables() {
    run(["export", GCC, "--to", "c"])
        .exits(0)
        .prints("FIELDMODEL_C int32_t table[4];")
        .prints("FIELDMODEL_C handle_t open_with(callback_t callback, const char *format, ...);")
        .prints("FIELDMODEL_C int32_t geo_Shape_corners(const struct geo_Shape *self);")
        .prints("the function `take` is left out: it passes a class");
    run(["export", "fixtures/exports/library-x86.dll", "--to", "cpp"])
        .exits(0)
        .prints("int32_t __stdcall area(")
        .prints(
            "namespace geo { extern int32_t __thiscall Shape_corners(const geo::Shape *self); }",
        );
}
