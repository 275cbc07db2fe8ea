//! Each container of .NET metadata through `list`, `records` and `validate`, and the rows that `records` decodes.

use crate::harness::{Run, fixture, piped, run};

fn read(path: &str) -> Vec<u8> {
    std::fs::read(fixture(path)).unwrap()
}

fn position(file: &[u8], bytes: &[u8]) -> usize {
    file.windows(bytes.len())
        .position(|window| window == bytes)
        .unwrap()
}

/// A PE32+ file whose sections stay where they are, with a Webcil header over the PE one.
fn webcil(mut file: Vec<u8>) -> Vec<u8> {
    let pe = position(&file, b"PE\0\0");
    let (count, directories) = (file[pe + 6], &file[pe + 24 + 112..]);
    let mut header = [
        b"WbIL",
        &[0, 0, 0, 0, count, 0, 0, 0][..],
        &directories[14 * 8..][..8],
        &[0; 8],
    ]
    .concat();
    directories[16 * 8..]
        .chunks(40)
        .take(count.into())
        .for_each(|section| header.extend(&section[8..24]));
    file[..header.len()].copy_from_slice(&header);
    file
}

#[test]
fn every_container_gives_the_types_of_the_assembly_in_it() {
    let plain = read("ecma335/Forms.dll");
    let listed = piped(&["list"], &plain)
        .exits(0)
        .prints("Forms.Signatures<T>.Inner.Deep")
        .stdout;
    let wrapped = [
        "bundle-v1.bin",
        "bundle-v2.bin",
        "bundle-v6.bin",
        "Forms.nupkg",
    ];
    let wrapped = wrapped.map(|name| read(&format!("ecma335/{name}")));
    let files = wrapped.into_iter().chain([
        plain[position(&plain, b"BSJB")..].to_vec(),
        webcil(plain.clone()),
        plain,
    ]);
    // One of the 12 types needs the core library, in each of the package's two builds. Webcil is left out as a whole.
    let omissions = [
        "1 omission",
        "1 omission",
        "1 omission",
        "2 omissions",
        "1 omission",
        "1 omission",
        "1 omission",
    ];
    for (file, omissions) in files.zip(omissions) {
        // Webcil leaves the runtime open.
        let list = piped(&["list", "--runtime", "net10"], &file);
        assert_eq!(list.exits(0).stdout, listed);
        piped(&["records", "--kind", "FieldLayout"], &file)
            .exits(0)
            .prints("offset=536");
        piped(&["validate"], &file)
            .exits(1)
            .prints(&format!("no findings in 1 file; {omissions}\n"));
    }
}

#[test]
fn webcil_is_held_to_the_desktop_runtimes_rules_only_on_request() {
    let file = webcil(read("ecma335/Forms.dll"));
    piped(&["validate"], &file)
        .exits(1)
        .prints("WebAssembly")
        .complains("--target");
    piped(
        &[
            "validate",
            "--target",
            "x86",
            "--ref",
            "fixtures/dotnet/core",
        ],
        &file,
    )
    .exits(0);
}

#[test]
fn shuffled_fields_are_shown_as_their_source_has_them() {
    let dump = run(["dump", "fixtures/dotnet/field-ptr.dll"])
        .exits(0)
        .stdout;
    let types = dump
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let mut declared = Vec::new();
    for ty in types {
        for field in ty["fields"].as_array().into_iter().flatten() {
            let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
            declared.push(format!(
                "{} {}.{}",
                text(&field["type"]),
                text(&ty["name"]),
                text(&field["name"])
            ));
        }
    }
    declared.retain(|field| !field.contains(" System."));
    assert_eq!(
        declared.join("; "),
        "int First.A; string First.B; long First.C; byte Second.D; double Second.E; short Second.F; \
         object Last.G; Second Last.H"
    );
    run(["validate", "fixtures/dotnet/field-ptr.dll"]).exits(0);
}

#[test]
fn records_names_the_entry_that_it_cannot_list() {
    let mut package = read("ecma335/Forms.nupkg");
    let stored_copy = position(&package, b"BSJB");
    package[stored_copy] = 0;
    piped(&["records"], &package)
        .exits(2)
        .prints("lib/net10.0/Forms.dll")
        .complains("ref/net10.0/Forms.DLL");
}

#[test]
fn records_decodes_blobs_as_the_source_wrote_them() {
    let expected = [
        "Int32 modreq(System.Runtime.CompilerServices.IsVolatile)",
        "Byte**",
        "String[][]",
        "!0[0..., 0...]",
        "System.Collections.Generic.KeyValuePair`2<!0, Int64>",
        "method StdCall Void (Int32)",
        "!!0 <1>(!!0&, !0)",
        "VarArg Void (Int32, ..., Double)",
        "Int32& pinned",
        "ByValTStr, SizeConst = 260",
        "LPArray, ArraySubType = U2, SizeParamIndex = 1",
        "18446744073709551615",
        "-1.25",
        r#"\"π𝄞\""#,
        r#"Forms.NoteAttribute(null, typeof(Forms.Wide), 1099511627776, 2.5, [1, -1], Field = 1099511627776, Mixed = [\"a\", 3, null])"#,
        "Forms.TypedAttribute`1<UInt16>(513)",
        "data=[0102030405]",
    ];
    expected.into_iter().fold(
        run(["records", "fixtures/ecma335/Forms.dll"]).exits(0),
        Run::prints,
    );
}
