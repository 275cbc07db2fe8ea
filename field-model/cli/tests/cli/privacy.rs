//! Pages, dumps and SARIF hold no home folder and no private string.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Run, command, fixture, piped, run};
use crate::saved;

const OBJECTS: [&str; 2] = ["fixtures/privacy/dwarf.o", "fixtures/privacy/codeview.obj"];
const ASSEMBLY: &str = "fixtures/privacy/Keys.dll";
const REPOSITORY: &str = "https://example.com/blob/v1";

fn dump(file: &str) -> String {
    run(["dump", file]).exits(0).stdout
}

fn source_of(dump: &str, name: &str) -> String {
    let mut lines = dump
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let line = lines.find(|line| line["name"] == name).unwrap();
    line["source"]["file"].as_str().unwrap().replace('\\', "/")
}

#[test]
fn sources_count_from_the_build_folder_or_from_home() {
    for object in OBJECTS {
        let saved = dump(object);
        assert_eq!(source_of(&saved, "Player"), "../src/game.cpp");
        assert_eq!(source_of(&saved, "Vendored"), "~/vendor/vendored.h");
        assert_eq!(source_of(&saved, "System"), "/usr/include/system.h");
    }
}

#[test]
fn nothing_that_is_shared_names_the_builder_unless_asked() {
    let folder = tempfile::tempdir().unwrap();
    let rules = folder.path().join("rules.toml");
    fs::write(&rules, "[[rule]]\ntypes = \"*\"\nmax-size = 0\n").unwrap();
    let rules = rules.to_str().unwrap();
    let others = ["fixtures/dwarf/enums.o", "fixtures/diff/rebuilt-1.obj"];
    for (object, other) in OBJECTS.into_iter().zip(others) {
        let commands: [&[&str]; 6] = [
            &["dump", object],
            &["export", object, "--to", "html"],
            &["check", object, "--rules", rules, "--format", "html"],
            &["check", object, "--rules", rules, "--format", "sarif"],
            &["holes", object, "--fail-over", "0", "--format", "sarif"],
            &["diff", other, object, "--format", "html"],
        ];
        for arguments in commands {
            let shared = run(arguments).prints("game.cpp").stdout;
            assert!(
                !shared.contains("zoe") && !shared.contains("client/"),
                "{arguments:?}"
            );
            run(arguments.iter().chain(&["--keep-private"])).prints("zoe");
        }
    }
}

#[test]
fn only_strings_that_other_assemblies_see_are_kept() {
    let commands: [&[&str]; 4] = [
        &["dump", ASSEMBLY],
        &["dump", ASSEMBLY, "Keys", "Hidden+Inner", "Keys+Inner"],
        &["export", ASSEMBLY, "--to", "html"],
        &[
            "diff",
            "fixtures/diff/Old.dll",
            ASSEMBLY,
            "--format",
            "html",
        ],
    ];
    for arguments in commands {
        let shared = run(arguments)
            .prints("open-public")
            .prints("open-protected")
            .prints("open-nested")
            .prints("4242");
        assert!(!shared.stdout.contains("secret-"), "{arguments:?}");
        run(arguments.iter().chain(&["--keep-private"])).prints("secret-nested");
    }
}

#[test]
fn an_old_or_a_new_dump_does_not_differ_from_its_build() {
    for file in OBJECTS.into_iter().chain([ASSEMBLY]) {
        let whole = run(["dump", file, "--keep-private"]).exits(0).stdout;
        for saved in [dump(file), whole] {
            let report = piped(&["diff", file, "--format", "json"], saved).exits(0);
            assert_eq!(report.json()["types"], json!([]), "{file}");
        }
    }
}

#[test]
fn a_changed_public_string_is_found_against_a_dump() {
    let saved = dump(ASSEMBLY);
    assert!(saved.contains(r#""value":"/home/public/data""#));
    piped(&["diff", ASSEMBLY], saved.replace("open-public", "earlier"))
        .exits(1)
        .prints("earlier");
}

#[test]
fn a_dump_is_narrowed_by_source_as_its_build_is() {
    let choices: [&[&str]; 3] = [
        &["--own"],
        &["--source", "src"],
        &["--source", "/home/zoe/vendor"],
    ];
    for object in OBJECTS {
        for choice in choices {
            let names = |listed: Run| {
                let types = listed.exits(0).json();
                let sizes = types
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|ty| ty["size"].clone());
                let mut sizes: Vec<_> = sizes.map(|size| size.as_u64()).collect();
                sizes.sort();
                sizes
            };
            let list = [&["list", "--format", "json"], choice].concat();
            let of_build = names(run(list.iter().chain(&[object])));
            assert!(!of_build.contains(&Some(64)), "`System` is not chosen");
            assert_eq!(names(piped(&list, dump(object))), of_build);
        }
    }
}

#[test]
fn a_diff_by_a_whole_path_sees_what_only_the_dump_has() {
    let mut saved = dump(OBJECTS[0]);
    let count = saved.lines().count();
    let mut gone = saved::record("Gone", 12, []);
    gone["source"] = json!({"file": "../src/gone.h", "line": 1});
    saved = saved.replace(
        &format!("\"lines\":{}", count - 1),
        &format!("\"lines\":{count}"),
    );
    saved += &gone.to_string();
    let arguments = ["diff", OBJECTS[0], "--source", "/home/zoe/client/src"];
    piped(&arguments, saved).exits(1).prints("Gone");
}

#[test]
fn source_links_lead_to_the_same_file_from_a_build_and_from_its_dump() {
    let links = [
        format!("/home/zoe/client={REPOSITORY}"),
        format!("/home/zoe/client/src={REPOSITORY}/src"),
        format!("..={REPOSITORY}"),
    ];
    let expected = format!("{REPOSITORY}/src/game.cpp#L{{line}}");
    for link in &links {
        let export = ["export", "--to", "html", "--source-link", link];
        let of_build = run(export.iter().chain(&[OBJECTS[0]]));
        for page in [of_build, piped(&export, dump(OBJECTS[0]))] {
            let page = page.exits(0).prints(&expected).stdout;
            assert!(!page.contains("zoe") && !page.contains("vendored.h#"));
        }
    }
}

#[test]
fn names_that_differ_only_in_a_home_folder_stay_two_types() {
    let folder = tempfile::tempdir().unwrap();
    let lambda = |user| saved::record(format!("F<(lambda at /home/{user}/a.cpp:1:2)>"), 1, []);
    let old = saved::dump(&folder, "a.jsonl", "dwarf", &[lambda("zoe"), lambda("bob")]);
    let listed = piped(&["list", "--format", "json"], dump(old.to_str().unwrap())).exits(0);
    assert_eq!(
        listed.stdout.matches("F<(lambda at ~/a.cpp:1:2)>").count(),
        2
    );
}

#[test]
fn a_loss_names_no_home_folder() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("home/zoe/a.so");
    fs::create_dir_all(program.parent().unwrap()).unwrap();
    let old = fs::read_to_string(fixture("dumps/v2/dwarf.jsonl")).unwrap();
    let loss = json!([{
        "kind": "anything",
        "file": program,
        "part": "b.dwo",
        "cause": "`/Users/zoe/b.dwo` was not found",
        "fix": "put it beside the program",
    }]);
    let old = old.replacen(r#""lines""#, &format!(r#""losses":{loss},"lines""#), 1);
    for arguments in [&["dump", "-"][..], &["export", "-", "--to", "html"]] {
        let shared = Run::of(command().args(arguments).write_stdin(old.clone()));
        assert!(!shared.exits(0).prints("~/b.dwo").stdout.contains("zoe"));
    }
}
