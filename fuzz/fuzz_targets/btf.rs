//! Reads any bytes as a file with BTF, as the base of a module, and as the System.map of a kernel.
#![no_main]

use std::io::sink;

use field_model::resolve::InMemory;
use field_model::{ExportFormat, Options, Show};

const KERNEL: &[u8] = include_bytes!("../../fixtures/btf/vmlinux");
const MODULE: &[u8] = include_bytes!("../../fixtures/btf/module.btf");
const DISTILLED: &[u8] = include_bytes!("../../fixtures/btf/distilled.ko");
const MAP: &[u8] = include_bytes!("../../fixtures/btf/System.map-1.0-tiny");

fn read(bytes: &[u8], base: &[u8], map: &[u8]) {
    let others = InMemory::new()
        .file("vmlinux", base)
        .file("System.map", map);
    let options = Options::new().default_search(false).resolver(others);
    let Ok(file) = options
        .functions(true)
        .public_symbols(true)
        .read("input", bytes)
    else {
        return;
    };
    let Ok(graph) = file.graph() else {
        return;
    };
    file.write_records(&[], &mut sink()).unwrap();
    Show::new()
        .write_text(graph.types().take(8), &mut sink())
        .unwrap();
    // A selection gives each type the members that the whole graph does.
    if let Some(whole) = graph.types().find(|ty| ty.name() == "task_struct") {
        let part = file.select(&["task_struct"]).unwrap();
        let offsets =
            |ty: field_model::Definition<'_>| Vec::from_iter(ty.fields().map(|it| it.offset()));
        assert!(part.types().any(|ty| offsets(ty) == offsets(whole)));
    }
    if bytes.len().is_multiple_of(8) {
        let _ = graph.into_export(ExportFormat::Isf).write(&mut sink());
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match bytes {
        [b'0'..=b'9' | b'a'..=b'f', ..] => read(KERNEL, &[], bytes),
        [.., last] if last % 8 == 1 => read(MODULE, bytes, &[]),
        [.., last] if last % 8 == 2 => read(DISTILLED, bytes, &[]),
        _ => read(bytes, KERNEL, MAP),
    }
});
