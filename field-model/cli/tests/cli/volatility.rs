//! The tables of kernels. `nm` is the witness for addresses, and DWARF for the types that BTF lacks.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::btf::{boot_image, on, put, read};
use crate::harness::{Run, run};

/// "Linux version 1.0-tiny (builder) #1\n\0", as `base64` prints it.
const BANNER: &str = "TGludXggdmVyc2lvbiAxLjAtdGlueSAoYnVpbGRlcikgIzEKAA==";

const MAP: &str = "System.map-1.0-tiny";

fn export(file: &str, symbols: &[&str]) -> Run {
    let flags = symbols.iter().flat_map(|path| ["--symbols", path]);
    run(["export", file, "--to", "isf"].into_iter().chain(flags))
}

/// The address of each symbol in what `nm` printed.
fn addresses(listing: &str) -> BTreeMap<String, u64> {
    let text = String::from_utf8(read(listing)).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with(' '));
    let entry = |line: &str| {
        (
            line[19..].to_owned(),
            u64::from_str_radix(&line[..16], 16).unwrap(),
        )
    };
    lines.map(entry).collect()
}

#[track_caller]
fn assert_is_the_kernels(table: &Value) {
    for (name, address) in addresses(MAP) {
        assert_eq!(table["symbols"][&name]["address"], address, "{name}");
    }
    assert_eq!(table["symbols"]["linux_banner"]["constant_data"], BANNER);
    assert!(table["metadata"]["linux"].is_object());
}

#[test]
fn a_symbol_has_the_type_of_its_extern_declaration() {
    let table = export("fixtures/btf/with-dwarf.elf", &[]).exits(0).json();
    assert_is_the_kernels(&table);
    let array = |name: &str, count: u64| json!({"kind": "array", "count": count, "subtype": {"kind": "base", "name": name}});
    assert_eq!(table["symbols"]["_text"]["type"], array("char", 0));
    assert_eq!(table["symbols"]["boot_levels"]["type"], array("short", 2));
    // Plugins make objects of functions too.
    assert_eq!(table["symbols"]["wake_up"]["type"]["name"], "void");
}

#[test]
fn btf_and_a_system_map_make_the_table_that_dwarf_does() {
    let dwarf = export("fixtures/btf/with-dwarf.elf", &[]).json();
    let folder = tempfile::tempdir().unwrap();
    let image = put(folder.path(), "vmlinuz", &boot_image("vmlinux.zst"));
    export(&image, &[])
        .exits(2)
        .complains("neither its System.map nor")
        .complains("--symbols");
    put(folder.path(), MAP, &read(MAP));
    let btf = export(&image, &[]).exits(0).json();
    assert_is_the_kernels(&btf);
    for name in ["init_task", "module_kset", "taint_flags", "run_queue"] {
        assert_eq!(btf["symbols"][name], dwarf["symbols"][name], "{name}");
    }
    let unnamed = |table: &Value| {
        let name = table["symbols"]["tk_core"]["type"]["name"].as_str();
        table["user_types"][name.unwrap()].clone()
    };
    assert_eq!(unnamed(&btf), unnamed(&dwarf));
    for name in ["task_struct", "descriptor", "kernel_cap_t"] {
        assert_eq!(btf["user_types"][name], dwarf["user_types"][name], "{name}");
    }
    run(["globals", &image, "--kind", "public"])
        .exits(0)
        .prints("init_mm");
}

/// The System.map, with `change` made to each address.
fn changed_map(change: impl Fn(&str, u64) -> u64) -> Vec<u8> {
    let lines = addresses(MAP).into_iter();
    let lines = lines.map(|(name, address)| format!("{:016x} D {name}\n", change(&name, address)));
    String::from_iter(lines).into_bytes()
}

#[test]
fn kallsyms_of_a_running_kernel_serves_as_its_map() {
    let folder = tempfile::tempdir().unwrap();
    let mut moved = changed_map(|_, address| address + 0x5c0_0000);
    moved.extend(b"ffffffffc05e4000 t init_task\t[dummy]\n");
    let copy = put(folder.path(), "copy", &moved);
    let image = put(folder.path(), "vmlinuz", &read("vmlinux"));
    assert_is_the_kernels(&export(&image, &[&copy]).exits(0).json());
    let raw = put(folder.path(), "raw", &read("vmlinux.btf"));
    export(&raw, &[&copy])
        .exits(2)
        .complains("only the vmlinuz tells how far");
}

#[test]
fn symbols_of_one_name_are_numbered_by_address_after_a_global_one() {
    let folder = tempfile::tempdir().unwrap();
    let more = b"30 t twin\n20 t twin\n40 T twin\n";
    let map = put(folder.path(), "map", &[&read(MAP)[..], more].concat());
    let table = export("fixtures/btf/vmlinux", &[&map]).exits(0).json();
    let address = |name| table["symbols"][name]["address"].as_u64();
    assert_eq!(
        ["twin", "twin_2", "twin_3"].map(address),
        [0x40, 0x20, 0x30].map(Some)
    );
}

#[test]
fn btf_alone_needs_the_banner_too() {
    let map = format!("fixtures/btf/{MAP}");
    export("fixtures/btf/vmlinux.btf", &[&map])
        .exits(2)
        .complains("a copy of /proc/version");
    let folder = tempfile::tempdir().unwrap();
    let version = put(
        folder.path(),
        "copy",
        b"Linux version 1.0-tiny (builder) #1\n",
    );
    assert_is_the_kernels(
        &export("fixtures/btf/vmlinux.btf", &[&map, &version])
            .exits(0)
            .json(),
    );
}

#[test]
fn a_map_that_is_not_the_kernels_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let image = put(folder.path(), "vmlinuz", &read("vmlinux"));
    let moved = |moved: &'static str| {
        changed_map(move |name, address| address + 64 * u64::from(name == moved))
    };
    let stub =
        b"ffffffffffffffff B The real System.map is in the linux-image-<version>-dbg package\n";
    for (map, why) in [
        (moved("__stop_BTF"), "from another build"),
        (moved("_etext"), "from another build"),
        (moved("linux_banner"), "from another build"),
        (changed_map(|_, _| 0), "shows to root alone"),
        (stub.to_vec(), "the real one is in the debug package"),
        ([read(MAP), b"ffff".to_vec()].concat(), "is not an address"),
    ] {
        let map = put(folder.path(), "map", &map);
        assert_eq!(export(&image, &[&map]).exits(2).complains(why).stdout, "");
    }
}

#[test]
fn the_kernel_of_macos_has_its_banner_and_absolute_addresses() {
    let table = export("fixtures/btf/xnu", &[]).exits(0).json();
    for (name, address) in addresses("xnu.txt") {
        assert_eq!(table["symbols"][&name[1..]]["address"], address, "{name}");
    }
    // "Darwin Kernel Version 19.6.0: tiny/RELEASE_X86_64\0"
    let banner = "RGFyd2luIEtlcm5lbCBWZXJzaW9uIDE5LjYuMDogdGlueS9SRUxFQVNFX1g4Nl82NAA=";
    assert_eq!(table["symbols"]["version"]["constant_data"], banner);
    assert_eq!(
        table["symbols"]["kernproc"]["type"]["subtype"]["name"],
        "proc"
    );
    assert_eq!(table["metadata"]["mac"]["types"][0]["kind"], "dwarf");
}

#[test]
fn a_table_that_volatility_cannot_use_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let dump = on("dump", "with-dwarf.elf", &[]).exits(0).stdout;
    let dump = put(folder.path(), "kernel.jsonl", dump.as_bytes());
    for (run, why) in [
        (
            export("fixtures/btf/xnu.dSYM", &[]),
            "lacks the text of `version`",
        ),
        (
            export("fixtures/btf/kernel-x86.o", &[]),
            "has no symbol table",
        ),
        (export(&dump, &[]), "has no symbol table"),
        (
            on("export", "with-dwarf.elf", &["--to", "isf", "list_head"]),
            "lack the type `task_struct`",
        ),
    ] {
        assert_eq!(run.exits(2).complains(why).stdout, "");
    }
}
