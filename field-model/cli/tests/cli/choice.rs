//! Which types a name, `--own` and `--source` choose in C++, Rust and .NET builds.

use std::fs;

use serde_json::json;

use crate::harness::{fixture, list, piped, run, text};

fn names(arguments: &[&str]) -> Vec<String> {
    let listed = run(["list", "--format", "json"].iter().chain(arguments)).exits(0);
    let listed = listed.json();
    let names = list(&listed).iter().map(|ty| text(&ty["name"]).to_owned());
    names.collect()
}

#[test]
fn a_standard_template_is_named_and_shown_without_its_defaults() {
    // As MSVC spells them.
    let string = "std::basic_string<char,std::char_traits<char>,std::allocator<char> >";
    let vector = "std::vector<int,std::allocator<int> >";
    let header = json!({"fieldmodel_dump": 1, "format": "codeview", "lines": 4});
    let mut dump = format!("{header}\n");
    for name in [string, vector, "std::vector<int,Pool<int> >"] {
        let line =
            json!({"name": name, "kind": "class", "layout": "recorded", "size": 8, "fields": []});
        dump += &format!("{line}\n");
    }
    let field =
        |name, ty, offset| json!({"name": name, "type": ty, "static": false, "offset": offset});
    let fields = [field("name", string, 0), field("scores", vector, 8)];
    dump += &json!({"name": "User", "kind": "struct", "layout": "recorded", "size": 16, "fields": fields}).to_string();

    piped(&["show", "User"], &dump)
        .prints("std::string name;")
        .prints("std::vector<int> scores;");
    for (query, recorded) in [
        ("std::string", string),
        ("std::vector<int>", vector),
        ("vector<int>", vector),
    ] {
        for command in ["show", "list"] {
            let found = piped(&[command, query, "--format", "json"], &dump)
                .exits(0)
                .json();
            let found = Vec::from_iter(list(&found).iter().map(|ty| text(&ty["name"])));
            assert_eq!(found, [recorded], "{command} {query}");
        }
    }
    piped(&["show", "std::vector<long>"], &dump).exits(1);
}

/// A dump in which `User` derives from `base`, whose one member is `first`, and has a member `name` of the type `held`.
fn user_of(base: &str, held: &str) -> String {
    let field =
        |name, ty, offset| json!({"name": name, "type": ty, "static": false, "offset": offset});
    let class = |name, size, bases, fields| json!({"name": name, "kind": "struct", "layout": "recorded", "size": size, "bases": bases, "fields": fields});
    let header = json!({"fieldmodel_dump": 1, "format": "codeview", "lines": 3, "primitives": [["int", "signed", 4]]});
    let bases = json!([{"type": base, "virtual": false, "offset": 0, "size": 4}]);
    let lines = [
        header,
        class(base, 4, json!([]), json!([field("first", "int", 0)])),
        class(held, 4, json!([]), json!([field("length", "int", 0)])),
        class("User", 8, bases, json!([field("name", held, 4)])),
    ];
    lines.map(|line| line.to_string()).join("\n")
}

const VECTOR: &str = "std::vector<int, std::allocator<int> >";
const STRING: &str = "std::basic_string<char, std::char_traits<char>, std::allocator<char> >";

#[test]
fn at_prints_no_default_arguments_and_takes_its_own_path_back() {
    let dump = user_of(VECTOR, STRING);
    let found = piped(&["at", "User", "0", "name"], &dump)
        .prints("std::vector<int>::first")
        .prints("std::string");
    assert!(!found.stdout.contains("allocator"), "{}", found.stdout);
    for path in ["std::vector<int>::first", "vector<int>::first"] {
        let found = piped(&["at", "User", path, "--format", "json"], &dump);
        assert_eq!(found.exits(0).json()[0]["offset"], 0);
    }
    let found = piped(&["at", "User", "name", "--format", "json"], &dump);
    assert_eq!(found.json()[0]["type"], STRING);
}

#[test]
fn diff_prints_no_default_arguments_and_keeps_two_abis_apart() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = ["old.jsonl", "new.jsonl"].map(|name| folder.path().join(name));
    let newer = STRING.replace("std::basic", "std::__cxx11::basic");
    fs::write(&old, user_of(VECTOR, STRING)).unwrap();
    fs::write(&new, user_of(VECTOR, &newer)).unwrap();
    let changes = run(["diff", old.to_str().unwrap(), new.to_str().unwrap()])
        .prints("std::string")
        .prints("std::__cxx11::string");
    assert!(!changes.stdout.contains("allocator"), "{}", changes.stdout);
}

#[test]
fn a_declaration_to_paste_names_no_anonymous_namespace() {
    for namespace in ["(anonymous namespace)", "`anonymous namespace'"] {
        let held = format!("db::{namespace}::Key");
        let dump = user_of("Base", &held);
        piped(&["show", "User"], &dump).prints(&format!("{held} name;"));
        piped(&["show", "User", "--reorder"], &dump).prints(" db::Key name;");
    }
}

#[test]
fn the_framework_and_unity_are_not_a_folders_own() {
    let folder = tempfile::tempdir().unwrap();
    for (from, to) in [
        ("dotnet/Tricky.dll", "SystemOfMine.dll"),
        ("interop/Bindings.dll", "UnityEngine.CoreModule.dll"),
        ("interop/Calls.dll", "System.Text.Json.dll"),
    ] {
        fs::copy(fixture(from), folder.path().join(to)).unwrap();
    }
    let folder = folder.path().to_str().unwrap();
    let own = names(&["fixtures/dotnet/Tricky.dll", "--own"]);
    assert!(names(&[folder]).len() > own.len());
    assert_eq!(names(&[folder, "--own"]), own);
}

/// A program with one dependency, where Cargo would put both.
#[cfg(target_os = "linux")]
fn cargo_build(root: &std::path::Path) {
    const DEPENDENCY: &str = "registry/src/example.com-0123456789abcdef/bits-1.0.0/src/lib.rs";
    let main = "mod net; mod plain;
        struct Srv { a: u8, b: u64 }
        impl Srv { async fn run(&self) {} async fn start() {} }
        struct Job(u8);
        impl Job { async fn run(self: std::sync::Arc<Self>) {} }
        fn main() {
            let (server, job) = (Srv { a: 1, b: 2 }, std::sync::Arc::new(Job(1)));
            let point = plain::Point { a: 1, b: 2 };
            std::hint::black_box((server.run(), Srv::start(), job.run(), net::Conn::new(), point, bits::Set::new()));
        }";
    let with_new = |name| {
        format!(
            "pub struct {name}(u8, u32); impl {name} {{ pub fn new() -> Self {{ Self(1, 2) }} }}"
        )
    };
    for (path, source) in [
        (DEPENDENCY, &*with_new("Set")),
        ("src/main.rs", main),
        ("src/net.rs", &with_new("Conn")),
        ("src/plain.rs", "pub struct Point { pub a: u8, pub b: u16 }"),
        ("target/debug/.cargo-lock", ""),
        ("target/debug/build/app-0123456789abcdef/build.o", ""),
        ("target/debug/deps/stale.o", ""),
        ("target/debug/examples/demo-0123456789abcdef.exe", ""),
        ("target/debug/incremental/app/part.o", ""),
    ] {
        fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
        fs::write(root.join(path), source).unwrap();
    }
    for arguments in [
        format!("{DEPENDENCY} --crate-name bits --crate-type rlib --out-dir target/debug/deps"),
        "src/main.rs --crate-name app -o target/debug/app --extern bits -L target/debug/deps"
            .to_owned(),
    ] {
        let mut rustc =
            std::process::Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc
            .current_dir(root)
            .args(["-g", "--edition=2021", "-Awarnings"]);
        assert!(rustc.args(arguments.split(' ')).status().unwrap().success());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_cargo_build_is_chosen_by_crate_file_and_method() {
    let root = tempfile::tempdir().unwrap();
    cargo_build(root.path());
    let folder = root.path().join("target/debug");
    let folder = folder.to_str().unwrap();

    let all = run(["holes", folder]).exits(0).prints("bits::Set");
    assert_eq!(all.stderr, "");
    let own = run(["holes", folder, "--own"]).prints("app::Srv");
    assert!(!own.stdout.contains("bits::Set"), "{}", own.stdout);

    assert_eq!(
        names(&[folder, "--source", "src/net.rs"]),
        ["app::net::Conn"]
    );
    assert_eq!(
        names(&[folder, "--source", "src/plain.rs"]),
        ["app::plain::Point"]
    );
    run([
        "holes",
        folder,
        "Conn",
        "--fail-over",
        "0",
        "--format",
        "sarif",
    ])
    .exits(1)
    .prints("src/net.rs");

    for (query, future) in [
        ("Srv::run", "app::{impl#0}::run::{async fn}"),
        ("app::Srv::start", "app::{impl#0}::start::{async fn}"),
        ("Job::run", "app::{impl#1}::run::{async fn}"),
    ] {
        let shown = run(["show", folder, query]).exits(0).prints(future);
        assert_eq!(shown.stdout.matches("enum app::").count(), 1);
        run(["holes", folder, query, "--futures"])
            .prints(future)
            .prints("1 future ranked");
    }
    run(["show", folder, "Job::start"]).exits(1);
}
