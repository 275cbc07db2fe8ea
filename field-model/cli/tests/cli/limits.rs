//! Small files that describe something enormous, under `ulimit -v` and `timeout`.
#![cfg(target_os = "linux")]

use std::fs;

use field_model::codeview_leaf::TypeIndex;
use field_model::codeview_leaf::record::{
    Class, DataMember, Pointer, PointerAttributes, PointerMode, Procedure, Union,
};
use field_model::codeview_leaf::write::{PdbWriter, TypeWriter};

use crate::harness::{Run, fixture};

const MEMORY_KIB: u32 = 1 << 20;

/// Runs `line` with `_` as the input. Running out of memory aborts, and running out of time exits 124.
fn confined(file: &[u8], line: &str) -> Run {
    let input = tempfile::NamedTempFile::new().unwrap();
    fs::write(&input, file).unwrap();
    let script = format!(
        "ulimit -v {MEMORY_KIB}; exec timeout 100 \"$0\" {}",
        line.replace('_', "\"$1\"")
    );
    let mut shell = assert_cmd::Command::new("sh");
    // Each thread reserves address space for its stack and its heap.
    shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_fieldmodel")])
        .arg(input.path())
        .env("RAYON_NUM_THREADS", "2");
    Run::of(&mut shell)
}

fn every_command_answers(file: &[u8]) {
    let exports =
        ["c", "cpp", "rust", "csharp", "isf", "html"].map(|form| format!("export _ --to {form}"));
    let others = [
        "list _",
        "show _ Top --reorder",
        "holes _",
        "uses _ Top --transitive",
        "dump _",
        "diff _ _",
    ];
    for line in others.into_iter().chain(exports.iter().map(String::as_str)) {
        let run = confined(file, line);
        let code = i32::from(run.stderr.contains("no type was compared"));
        assert_eq!(run.code, Some(code), "{line}: {}", run.stderr);
    }
}

fn field(name: &str, ty: TypeIndex, offset: u64) -> DataMember<'_> {
    DataMember {
        name: name.into(),
        ty,
        offset,
        ..Default::default()
    }
}

fn pointer(types: &mut TypeWriter, pointee: TypeIndex) -> TypeIndex {
    let attributes = PointerAttributes::new(PointerMode::Pointer, 8);
    types
        .push(Pointer {
            pointee,
            attributes,
            class: None,
            representation: None,
        })
        .unwrap()
}

/// A PDB whose struct `Top` has one member.
fn holding(mut types: TypeWriter, ty: TypeIndex, size: u64) -> Vec<u8> {
    let fields = types.field_list([field("member", ty, 0)]).unwrap();
    types
        .push(Class {
            name: "Top".into(),
            size,
            fields,
            ..Default::default()
        })
        .unwrap();
    PdbWriter::default().write(&types).unwrap()
}

#[test]
fn a_pointer_chain_is_cut_at_the_limit_on_depth() {
    let mut types = TypeWriter::new();
    let deepest = (0..100_000).fold(TypeIndex::INT, |target, _| pointer(&mut types, target));
    let file = holding(types, deepest, 8);
    confined(&file, "show _ Top")
        .exits(0)
        .prints("…***")
        .prints("// size 8");
    every_command_answers(&file);
}

#[test]
fn a_signature_that_grows_at_each_level_is_cut() {
    let mut types = TypeWriter::new();
    let widest = (0..20).fold(TypeIndex::INT, |inner, _| {
        let arguments = types.argument_list(&[inner; 10]).unwrap();
        let function = types
            .push(Procedure {
                returns: inner,
                count: 10,
                arguments,
                ..Default::default()
            })
            .unwrap();
        pointer(&mut types, function)
    });
    let file = holding(types, widest, 8);
    confined(&file, "show _ Top").exits(0).prints("…");
    every_command_answers(&file);
}

#[test]
fn members_that_double_at_each_level_are_not_all_opened() {
    let mut types = TypeWriter::new();
    let outermost = (0..60).fold(TypeIndex::INT, |inner, level| {
        let fields = types
            .field_list([field("a", inner, 0), field("b", inner, 0)])
            .unwrap();
        types
            .push(Union {
                name: format!("U{level}").as_str().into(),
                size: 4,
                fields,
                ..Default::default()
            })
            .unwrap()
    });
    let file = holding(types, outermost, 4);
    confined(&file, "show _ Top --expand")
        .exits(0)
        .prints("some members stay closed, at the limit");
    confined(&file, "at _ Top 0")
        .exits(2)
        .complains("more ways down than the limit allows");
    every_command_answers(&file);
}

#[test]
fn a_shared_field_list_cannot_describe_a_billion_members() {
    let mut types = TypeWriter::new();
    let fields = types
        .field_list(vec![field("a", TypeIndex::INT, 0); 40_000])
        .unwrap();
    for _ in 0..25_000 {
        types
            .push(Class {
                name: "Same".into(),
                size: 4,
                fields,
                ..Default::default()
            })
            .unwrap();
    }
    let file = PdbWriter::default().write(&types).unwrap();
    for line in ["dump _", "show _ Same"] {
        confined(&file, line).exits(2).complains("past the limit");
    }
}

#[test]
fn a_claimed_decompressed_size_is_refused_before_it_is_allocated() {
    // After the magic: version, the directory's and chunk table's offsets, streams, compression and both sizes.
    let header: [u32; 12] = [0, 0, 80, 0, 80, 0, 5, 1, 16, u32::MAX, 0, 0];
    let magic = b"Microsoft MSFZ Container\r\n\x1aALD\0\0";
    let compressed = [
        &magic[..],
        header.map(u32::to_le_bytes).as_flattened(),
        &[0; 16],
    ]
    .concat();
    confined(&compressed, "list _").exits(2).complains("limit");

    let mut bundle = fs::read(fixture("ecma335/bundle-v6.bin")).unwrap();
    // Before an entry's path come its length, the kind, the compressed size and the size.
    let size = bundle
        .windows(13)
        .position(|text| text == b"sub/Forms.dll")
        .unwrap()
        - 18;
    bundle[size..size + 8].copy_from_slice(&(1u64 << 40).to_le_bytes());
    confined(&bundle, "list _").exits(2).complains("limit");
}

#[test]
fn a_dump_cannot_hold_endless_names_or_nesting() {
    let dump = |line: String| {
        format!("{{\"fieldmodel_dump\":1,\"format\":\"codeview\",\"lines\":1}}\n{line}\n")
    };
    let long = dump(format!(
        r#"{{"name":"{}","kind":"struct","size":1,"layout":"recorded"}}"#,
        "n".repeat(1 << 20)
    ));
    confined(long.as_bytes(), "list _")
        .exits(0)
        .complains("cut 1 name at the limit");
    let deep = dump(format!(
        r#"{{"name":"Top","kind":"struct","fields":{}"#,
        "[".repeat(1 << 20)
    ));
    confined(deep.as_bytes(), "list _")
        .exits(2)
        .complains("line 2");
}

#[test]
fn an_endless_input_is_an_error() {
    confined(b"", "list - </dev/zero")
        .exits(2)
        .complains("<stdin>: ");
}
