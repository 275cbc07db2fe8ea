//! Ordinary trouble with inputs and outputs.

use std::fs;
use std::process::{Command, Stdio};

use crate::harness::{Run, command, fixture, root, run};
#[cfg(unix)]
use crate::saved::{dump, field, record};

const SAMPLE: &str = "fixtures/codeview/sample.pdb";

fn names(folder: &tempfile::TempDir) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn what_is_no_input_gets_a_clear_error() {
    let folder = tempfile::tempdir().unwrap();
    let (empty, text) = (
        folder.path().join("empty.pdb"),
        folder.path().join("notes.dll"),
    );
    fs::write(&empty, "").unwrap();
    fs::write(&text, "hello").unwrap();
    let cases = [
        (&empty, "the file is empty"),
        (&text, "not a PDB"),
        (&folder.path().join("gone"), "gone: "),
    ];
    for (path, cause) in cases {
        for name in ["list", "dump", "records", "holes", "validate"] {
            assert_eq!(
                Run::of(command().arg(name).arg(path))
                    .exits(2)
                    .complains(cause)
                    .stdout,
                ""
            );
        }
    }
    for (name, cause) in [
        ("dump", "this is a folder"),
        ("records", "this is a folder"),
        ("list", "no file here holds"),
    ] {
        assert_eq!(
            Run::of(command().arg(name).arg(folder.path()))
                .exits(2)
                .complains(cause)
                .stdout,
            ""
        );
    }
    run(["list", SAMPLE, "--ref", "no-such-folder"])
        .exits(2)
        .complains("no-such-folder: no such file or folder");
}

#[test]
fn a_truncated_file_of_each_format_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    for file in [
        "codeview/sample.pdb",
        "codeview/sample.obj",
        "dotnet/Tricky.dll",
        "nano/v1/Devices.pe",
        "nano/v2/Devices.pe",
    ] {
        let cut = folder.path().join("cut.bin");
        fs::write(&cut, &fs::read(fixture(file)).unwrap()[..700]).unwrap();
        Run::of(command().arg("dump").arg(&cut))
            .exits(2)
            .complains("cut.bin");
    }
}

#[test]
fn standard_input_reads_as_the_file_does() {
    for file in [
        "codeview/sample.pdb",
        "dotnet/field-ptr.dll",
        "nano/v2/mscorlib.pe",
    ] {
        let piped = Run::of(
            command()
                .args(["list", "-"])
                .write_stdin(fs::read(fixture(file)).unwrap()),
        )
        .exits(0);
        assert_eq!(
            piped.stdout,
            Run::of(command().arg("list").arg(fixture(file))).stdout
        );
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut dump = Command::new(env!("CARGO_BIN_EXE_fieldmodel"));
    let output = dump
        .current_dir(root())
        .args(["dump", "fixtures/codeview/tricky.pdb"])
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!(
        (output.status.code(), &output.stderr[..]),
        (Some(0), &b""[..])
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    run(["dump", SAMPLE, "-o", "/dev/full"])
        .exits(2)
        .complains("/dev/full: No space left");
    let mut list = Command::new(env!("CARGO_BIN_EXE_fieldmodel"));
    let output = list
        .current_dir(root())
        .args(["list", SAMPLE])
        .stdout(fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
}

#[cfg(target_os = "linux")]
#[test]
fn paths_may_hold_spaces_and_any_bytes() {
    use std::os::unix::ffi::OsStrExt;
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = [&b"my game \xff\x1b.pdb"[..], b"out \xfe.txt"]
        .map(|name| folder.path().join(std::ffi::OsStr::from_bytes(name)));
    fs::copy(fixture("codeview/sample.pdb"), &input).unwrap();
    Run::of(
        command()
            .arg("show")
            .arg(&input)
            .arg("Vec3")
            .arg("-o")
            .arg(&output),
    )
    .exits(0);
    assert!(
        fs::read_to_string(&output)
            .unwrap()
            .starts_with("// my game \u{fffd}\\u{1b}.pdb")
    );
}

#[test]
fn the_output_never_replaces_an_input() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["sample.pdb", "sample.dll"] {
        fs::copy(fixture("codeview").join(name), folder.path().join(name)).unwrap();
    }
    fs::hard_link(folder.path().join("sample.pdb"), folder.path().join("link")).unwrap();
    // The DLL is not the output, but its PDB is.
    for (input, output) in [
        ("sample.pdb", "./sample.pdb"),
        ("sample.pdb", "link"),
        ("sample.dll", "sample.pdb"),
        ("sample.dll", "sample.dll"),
    ] {
        for name in ["dump", "list", "records", "holes"] {
            Run::of(
                command()
                    .current_dir(&folder)
                    .args([name, input, "-o", output]),
            )
            .exits(2)
            .complains("this is an input");
        }
    }
    assert_eq!(
        fs::read(folder.path().join("sample.pdb")).unwrap(),
        fs::read(fixture("codeview/sample.pdb")).unwrap()
    );
}

#[test]
fn a_failed_run_leaves_the_old_output_and_a_good_one_replaces_it() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("out.txt");
    fs::write(&output, "old").unwrap();
    Run::of(
        command()
            .args(["show", SAMPLE, "Nobody", "-o"])
            .arg(&output),
    )
    .exits(1);
    assert_eq!(fs::read_to_string(&output).unwrap(), "old");
    assert_eq!(
        Run::of(command().args(["show", SAMPLE, "Vec3", "-o"]).arg(&output))
            .exits(0)
            .stdout,
        ""
    );
    assert!(fs::read_to_string(&output).unwrap().contains("float z;"));
    assert_eq!(names(&folder), ["out.txt"]);
    Run::of(
        command()
            .args(["list", SAMPLE, "-o"])
            .arg(folder.path().join("no/such")),
    )
    .exits(2)
    .complains("no/such");
}

#[test]
fn colour_needs_a_terminal_or_a_request() {
    assert!(
        !run(["show", SAMPLE, "Player"])
            .exits(0)
            .stdout
            .contains('\x1b')
    );
    run(["show", SAMPLE, "Player", "--color", "always"]).prints("\x1b[31m");
    let forced = |no_color| {
        Run::of(
            command()
                .args(["show", SAMPLE, "Player"])
                .env("CLICOLOR_FORCE", "1")
                .env("NO_COLOR", no_color),
        )
        .stdout
    };
    assert!(forced("").contains('\x1b') && !forced("1").contains('\x1b'));
}

#[cfg(unix)]
fn shell(folder: &tempfile::TempDir, script: &str) -> Run {
    let mut shell = assert_cmd::Command::new("/bin/sh");
    Run::of(
        shell
            .current_dir(folder)
            .args(["-c", script, env!("CARGO_BIN_EXE_fieldmodel")])
            .arg(root().join(SAMPLE)),
    )
}

#[cfg(target_os = "linux")]
#[test]
fn output_to_a_descriptor_joins_what_the_shell_writes_there() {
    let (folder, listing) = (
        tempfile::tempdir().unwrap(),
        run(["list", SAMPLE]).exits(0).stdout,
    );
    for (name, number, mode) in [
        ("/dev/stdout", 1, ">"),
        ("/dev/stderr", 2, ">>"),
        ("/proc/self/fd/1", 1, ">>"),
        ("/dev/fd/5", 5, ">>"),
    ] {
        let commands =
            format!(r#"echo before >&{number}; "$0" list "$1" -o {name}; echo after >&{number}"#);
        shell(
            &folder,
            &format!(": >log; {{ {commands}; }} {number}{mode}log"),
        )
        .exits(0);
        assert_eq!(
            fs::read_to_string(folder.path().join("log")).unwrap(),
            format!("before\n{listing}after\n"),
            "{name}"
        );
    }
}

#[cfg(unix)]
#[test]
fn standard_output_is_not_appended_to_an_input() {
    let folder = tempfile::tempdir().unwrap();
    shell(&folder, r#"cat "$1" >a.pdb; "$0" list a.pdb >>a.pdb"#)
        .exits(2)
        .complains("this is an input");
    assert_eq!(
        fs::read(folder.path().join("a.pdb")).unwrap(),
        fs::read(root().join(SAMPLE)).unwrap()
    );
}

#[cfg(unix)]
#[test]
fn output_through_a_link_keeps_the_link() {
    let folder = tempfile::tempdir().unwrap();
    shell(
        &folder,
        r#"ln -s new.txt link && "$0" list "$1" -o link && test -L link && grep -q Player new.txt"#,
    )
    .exits(0);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_leaves_no_file_behind() {
    use std::os::unix::process::ExitStatusExt;

    // Each of these types prints 100,000 lines, so the command is still writing when the signal comes.
    let inputs = tempfile::tempdir().unwrap();
    let level = |n: u64| {
        let inner = if n == 0 {
            "int".to_owned()
        } else {
            format!("T{}", n - 1)
        };
        record(
            format!("T{n}"),
            8 << n,
            [field("a", &inner, 0), field("b", &inner, 4 << n)],
        )
    };
    let input = dump(
        &inputs,
        "deep.jsonl",
        "codeview",
        &Vec::from_iter((0..50).map(level)),
    );
    for (signal, number) in [("INT", 2), ("TERM", 15)] {
        let folder = tempfile::tempdir().unwrap();
        let mut show = Command::new(env!("CARGO_BIN_EXE_fieldmodel"));
        let mut child = show
            .current_dir(&folder)
            .arg("show")
            .arg(&input)
            .args(["*", "--expand", "-o", "out"])
            .spawn()
            .unwrap();
        while names(&folder).is_empty() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        // Tests that run as a background job ignore Ctrl-C, and so does the command then. The second signal ends it.
        shell(
            &inputs,
            &format!(
                "kill -{signal} {0}; kill -TERM {0} 2>/dev/null; true",
                child.id()
            ),
        )
        .exits(0);
        assert!([Some(number), Some(15)].contains(&child.wait().unwrap().signal()));
        assert_eq!(names(&folder), [""; 0]);
    }
}

/// `diff` opens both files before it reads either, and waits for the second, which is a pipe.
#[cfg(unix)]
#[test]
fn a_file_that_changes_while_it_is_read_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    for change in [": >a.pdb", "tr Pp Qq <\"$1\" 1<>a.pdb"] {
        let start = r#"rm -f pipe; mkfifo pipe; cat "$1" >a.pdb; touch -t 200101010000 a.pdb"#;
        let script =
            format!(r#"{start}; {{ {change}; cat "$1"; }} >pipe & "$0" diff a.pdb pipe -o out"#);
        shell(&folder, &script)
            .exits(2)
            .complains("a.pdb: the file changed while it was read");
        assert_eq!(names(&folder), ["a.pdb", "pipe"]);
    }
}

#[cfg(unix)]
#[test]
fn a_graph_outlives_the_truncation_of_its_file_and_tells_of_it() {
    let folder = tempfile::tempdir().unwrap();
    let (path, other) = (folder.path().join("a.pdb"), folder.path().join("b.pdb"));
    let bytes = fs::read(root().join(SAMPLE)).unwrap();
    let open = || {
        fs::write(&path, &bytes)
            .map(|()| field_model::open(&path).unwrap().graph().unwrap())
            .unwrap()
    };
    let has_player = |graph: &field_model::Graph| {
        graph.watching(|| graph.types().any(|ty| ty.name() == "Player"))
    };

    let graph = open();
    fs::write(&other, "another file takes its name")
        .and_then(|()| fs::rename(&other, &path))
        .unwrap();
    assert!(has_player(&graph).unwrap());

    let graph = open();
    fs::File::create(&path).unwrap();
    assert_eq!(has_player(&graph).unwrap_err().path(), Some(&*path));
}
