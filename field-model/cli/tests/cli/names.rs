//! The names by which people ask for types, and what they are told when a request cannot be met.

use crate::harness::{Run, command, run};

const TYPEDEFS: [&str; 2] = [
    "fixtures/codeview/typedefs.pdb",
    "fixtures/codeview/typedefs.obj",
];

#[test]
fn a_typedef_names_its_type_in_every_command() {
    for file in TYPEDEFS {
        run(["show", file, "Wire", "Sealed"])
            .exits(0)
            .prints("struct packet_header {")
            .prints("// size 5");
        run(["show", file, "Mode", "packet_header"])
            .exits(0)
            .prints("Fast = 1")
            .prints("int length;");
        run(["at", file, "Link", "2"])
            .exits(0)
            .prints("first.length + 1");
        run(["uses", file, "Wire"])
            .exits(0)
            .prints("packet_header first");
        run(["export", file, "--to", "c", "Wire"])
            .exits(0)
            .prints("packet_header");
        run(["diff", file, file, "Wire"])
            .exits(0)
            .prints("1 type unchanged");
        run(["show", file, "Wire", "Seeled"])
            .exits(1)
            .complains("did you mean `Sealed` or `sealed`?");
    }
}

#[test]
fn interop_pairs_by_a_typedef() {
    for file in TYPEDEFS {
        let check = |name| {
            run([
                "interop",
                "fixtures/interop/Bindings.dll",
                file,
                name,
                "--ref",
                "fixtures/dotnet/core",
            ])
        };
        check("Wire").exits(1).prints("`Pack = 1`");
        check("Mode").exits(0).prints("1 matching");
    }
}

#[test]
fn an_unnamed_type_is_ranked_with_a_number_that_finds_it() {
    let ranked = run(["holes", TYPEDEFS[0]]).exits(0).stdout;
    let number = ranked.split(['(', ')']).nth(1).unwrap();
    run(["show", TYPEDEFS[0], number])
        .exits(0)
        .prints("int count;");
}

#[test]
fn a_kind_of_record_that_is_absent_is_a_finding() {
    run(["records", TYPEDEFS[0], "--kind", "LF_STRUCT"])
        .exits(1)
        .complains("LF_STRUCTURE");
}

#[test]
fn a_flag_that_a_file_cannot_follow_gets_a_warning() {
    run(["list", TYPEDEFS[0], "--target", "x86"])
        .exits(0)
        .complains("`--target x86` does not apply");
    assert_eq!(
        run(["list", TYPEDEFS[0], "--target", "x64"])
            .exits(0)
            .stderr,
        ""
    );
    let dump = run([
        "dump",
        "fixtures/dotnet/Tricky.dll",
        "--ref",
        "fixtures/dotnet/core",
    ])
    .exits(0)
    .stdout;
    let listed = Run::of(
        command()
            .args(["list", "-", "--layout", "marshalled"])
            .write_stdin(dump),
    );
    listed.exits(0).complains("fixed as `managed`");
}

#[test]
fn a_limit_on_padding_does_not_pass_for_want_of_layouts() {
    run([
        "holes",
        "fixtures/dotnet/ref/Tricky.dll",
        "Plain",
        "--fail-over",
        "0",
    ])
    .exits(1)
    .prints("reference assembly");
}

#[test]
fn a_target_and_a_view_have_their_other_usual_names() {
    for (typed, target) in [("amd64", "x64"), ("aarch64", "arm64")] {
        let shown = run([
            "show",
            "fixtures/dotnet/Tricky.dll",
            "Plain",
            "--target",
            typed,
            "--layout",
            "marshaled",
        ]);
        shown
            .exits(0)
            .prints(&format!("marshalled layout, net10, {target}"));
    }
}
