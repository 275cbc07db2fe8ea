//! `read` on a whole process, on a kernel, and on memory that may be of another build or no memory at all.
//!
//! The values are those that the sources in fixtures/memory store.

use std::fs;

use object::{Object, ObjectSegment, ObjectSymbol};
use serde_json::json;

use crate::harness::{Run, fixture, run};
use crate::read::{self, from_bytes, read, value};
use crate::read_lists::BUILDS;

const WINDOWS: [&str; 2] = [
    "fixtures/memory/process/world.pdb",
    "fixtures/memory/process/world.dmp",
];
const LINUX: [&str; 2] = [
    "fixtures/memory/process/world",
    "fixtures/memory/process/world.core",
];
const NAMES: &str = "fixtures/memory/names.elf";
const KERNEL: &str = "fixtures/memory/kernel.elf";

fn bytes_of(name: &str) -> Vec<u8> {
    fs::read(fixture("memory").join(name)).unwrap()
}

fn json_from(words: &[&str], bytes: &[u8]) -> Run {
    from_bytes(&[words, &["--format", "json"]].concat(), bytes)
}

fn numbers(size: usize, all: &[u64]) -> Vec<u8> {
    all.iter()
        .flat_map(|number| number.to_le_bytes().into_iter().take(size))
        .collect()
}

/// A core file without notes, which has `bytes` at `address`.
fn core_with(address: u64, bytes: &[u8]) -> Vec<u8> {
    let size = bytes.len() as u64;
    [
        &b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0"[..],
        &numbers(2, &[4, 62, 1, 0]),
        &numbers(8, &[0, 64, 0]),
        &numbers(2, &[0, 0, 64, 56, 1, 0, 0, 0]),
        &numbers(4, &[1, 7]),
        &numbers(8, &[120, address, 0, size, size, 1]),
        bytes,
    ]
    .concat()
}

#[test]
fn a_pointer_to_a_base_shows_the_class_of_a_plugin() {
    for files in [WINDOWS, LINUX] {
        let plugin = value(files, "g_hooks.plugin", &["--depth", "1"]);
        assert_eq!(
            (&plugin["type"], &plugin["value"]),
            (&json!("Plugin"), &json!({"id": 1, "secret": 4242}))
        );
    }
}

/// On Linux the plugin only declares `Base`.
#[test]
fn a_plugin_inherits_the_members_that_its_host_defines() {
    for files in [WINDOWS, LINUX] {
        assert_eq!(value(files, "g_hooks.plugin->secret", &[]), 4242);
        assert_eq!(value(files, "plugin!s_plugin.id", &[]), 1);
    }
}

#[test]
fn a_pointer_to_a_function_or_a_global_has_its_name() {
    for files in [WINDOWS, LINUX] {
        read(files, "g_hooks", &[])
            .exits(0)
            .prints("plugin!s_plugin>")
            .prints("<enter")
            .prints("<g_counters+0x8>");
    }
}

/// The core file also has the library mapped a second time.
#[test]
fn the_globals_of_other_modules_are_read() {
    for files in [WINDOWS, LINUX] {
        assert_eq!(value(files, "plugin!g_loads", &[]), 42);
        assert_eq!(value(files, "g_loads", &[]), 42);
        read(files, "other!g_loads", &[])
            .exits(1)
            .complains("no module is called `other`");
    }
    assert_eq!(
        value(
            ["fixtures/memory/process/libplugin.so", LINUX[1]],
            "g_loads",
            &[]
        ),
        42
    );
}

#[test]
fn a_global_is_read_where_a_copy_relocation_moved_it() {
    assert_eq!(
        value(
            ["fixtures/memory/process/libplugin.so", LINUX[1]],
            "settings.level",
            &[]
        ),
        7
    );
    assert_eq!(value(LINUX, "plugin!settings.level", &[]), 7);
}

#[test]
fn each_thread_has_its_own_variables() {
    for (files, second) in [(WINDOWS, "1"), (LINUX, "2")] {
        assert_eq!(value(files, "t_depth", &[]), 42);
        assert_eq!(value(files, "t_depth", &["--thread", second]), 43);
        read(files, "t_depth", &["--thread", "3"])
            .exits(2)
            .complains("no thread 3");
    }
    assert_eq!(value(WINDOWS, "t_calls", &["--thread", "1"]), 143);
    read(LINUX, "t_calls", &[]).exits(2).complains("libc.so.6");
}

#[test]
fn a_compressed_core_file_is_unpacked() {
    for extension in ["zst", "gz", "xz", "lz4"] {
        let bytes = bytes_of(&format!("lists/world.core.{extension}"));
        let words = [BUILDS[1][0], "g_head->value"];
        assert_eq!(json_from(&words, &bytes).exits(0).json(), 10);
        json_from(&words, &bytes[..bytes.len() / 2])
            .exits(2)
            .complains("cannot be unpacked");
    }
}

#[test]
fn a_known_type_of_file_is_plain_bytes_only_with_a_base() {
    for (start, advice) in [
        (&b"PK\x03\x04"[..], "unpack it"),
        (b"KDUMP   ", "convert it"),
        (b"PAGEDU64", "Windows kernel dump"),
        (b"!<arch>\n", "static library"),
    ] {
        json_from(&[KERNEL, "u8"], start).exits(2).complains(advice);
        assert_eq!(
            json_from(&[KERNEL, "u8", "--base", "0"], start)
                .exits(0)
                .json(),
            start[0]
        );
    }
}

/// {11, 22} at 0x5000 in a `MINIDUMP_MEMORY_LIST`, and {33, 44} at 0x9000 in a `MINIDUMP_MEMORY64_LIST`.
fn minidump_with_two_lists() -> Vec<u8> {
    [
        b"MDMP".to_vec(),
        numbers(4, &[0xa793, 2, 32, 0, 0, 0, 0, 5, 20, 56, 9, 32, 84]),
        numbers(4, &[1, 0x5000, 0, 8, 76, 11, 22]),
        numbers(8, &[1, 116, 0x9000, 8]),
        numbers(4, &[33, 44]),
    ]
    .concat()
}

#[test]
fn both_lists_of_a_minidump_are_read_as_far_as_they_go() {
    let dump = minidump_with_two_lists();
    let two = |address, bytes| {
        json_from(
            &[KERNEL, "int", "--at", address, "--count", "2", "--force"],
            bytes,
        )
    };
    assert_eq!(two("0x5000", &dump).exits(0).json(), json!([11, 22]));
    assert_eq!(two("0x9000", &dump).exits(0).json(), json!([33, 44]));
    let cut = two("0x9000", &dump[..dump.len() - 4]);
    assert_eq!(cut.complains("cut short").json(), json!([33, null]));
}

#[test]
fn a_dump_that_tells_nothing_of_its_build_is_refused() {
    for symbols in [read::WINDOWS[0], read::LINUX[0]] {
        let (dump, words) = (
            minidump_with_two_lists(),
            [symbols, "int", "--at", "0x5000"],
        );
        json_from(&words, &dump).exits(2).complains("nothing tells");
        let vouched = json_from(&[&words[..], &["--load-address", "0"]].concat(), &dump);
        assert_eq!(vouched.exits(0).json(), 11);
    }
}

#[test]
fn a_damaged_name_costs_no_other_module() {
    let mut dump = bytes_of("process/world.dmp");
    let first_name = dump
        .windows(6)
        .position(|bytes| bytes == b"C\0:\0\\\0")
        .unwrap();
    dump[first_name - 4..first_name].fill(0xff);
    assert_eq!(
        json_from(&[WINDOWS[0], "plugin!g_loads"], &dump)
            .exits(0)
            .json(),
        42
    );
}

#[test]
fn constants_that_a_minidump_lacks_come_from_the_program() {
    let mut dump = bytes_of("process/world.dmp");
    // The run of the constants is moved out of the way.
    let page = value(WINDOWS, "g_hooks.motto", &[]).as_u64().unwrap() & !0xfff;
    let descriptor = numbers(8, &[page, 0x1000]);
    let at = dump
        .windows(16)
        .position(|bytes| bytes == descriptor)
        .unwrap();
    dump[at + 5] = 1;
    from_bytes(&[WINDOWS[0], "g_hooks.motto"], &dump)
        .exits(0)
        .prints("\"onward\"");
}

#[test]
fn packed_relocations_and_tags_are_undone() {
    for (path, text) in [
        ("first.name", "\"first\""),
        ("first.next->name", "\"last\""),
        ("tagged->name", "\"last\""),
    ] {
        run(["read", "fixtures/memory/android.so", path])
            .exits(0)
            .prints(text);
    }
}

/// The kernel's one segment with its one pointer moved by `slide`, and the address that it was linked for.
fn moved_kernel(slide: u64) -> (u64, Vec<u8>) {
    let file = bytes_of("kernel.elf");
    let kernel = object::File::parse(&file[..]).unwrap();
    let segment = kernel.segments().next().unwrap();
    let task = object::ObjectSymbol::address(&kernel.symbol_by_name("init_task").unwrap());
    let mut bytes = segment.data().unwrap().to_vec();
    let offset = (task - segment.address()) as usize;
    bytes[offset..offset + 8].copy_from_slice(&(task + slide).to_le_bytes());
    (segment.address(), bytes)
}

#[test]
fn a_kernel_is_found_where_it_was_moved_to() {
    const SLIDE: u64 = 0x1a00_0000;
    let (address, bytes) = moved_kernel(SLIDE);
    let dump = core_with(address + SLIDE, &bytes);
    assert_eq!(
        json_from(&[KERNEL, "init_task.parent->pid"], &dump)
            .exits(0)
            .json(),
        7
    );
    assert_eq!(json_from(&[KERNEL, "counts[0]"], &dump).exits(0).json(), 10);
    assert_eq!(
        json_from(&[KERNEL, "counts[0]", "--cpu", "1"], &dump)
            .exits(0)
            .json(),
        11
    );
    json_from(&[KERNEL, "counts[0]", "--cpu", "2"], &dump)
        .exits(2)
        .complains("no CPU 2");

    let physical = core_with(address + 2 * SLIDE, &bytes);
    json_from(&[KERNEL, "init_task"], &physical)
        .exits(2)
        .complains("not at its virtual addresses");
    let other = core_with(address + SLIDE, &vec![1; bytes.len()]);
    json_from(&[KERNEL, "init_task"], &other)
        .exits(2)
        .complains("holds no kernel");
}

/// A minidump of one module at 0x7000, as Breakpad describes a Mach-O file. It has none of the module's memory.
fn minidump_of_mach_o(uuid: [u8; 16]) -> Vec<u8> {
    let guid = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15].map(|index| uuid[index]);
    let name = Vec::from_iter("records.dylib".bytes().map(u64::from));
    [
        b"MDMP".to_vec(),
        numbers(4, &[0xa793, 2, 32, 0, 0, 0, 0, 5, 4, 56, 4, 112, 60, 0]),
        numbers(4, &[1, 0x7000, 0, 0x1000, 0, 0, 197]),
        vec![0; 52],
        numbers(4, &[25, 172, 0, 0, 0, 0, 0, 0]),
        [b"RSDS", &guid[..], &[0; 5]].concat(),
        numbers(4, &[2 * name.len() as u64]),
        numbers(2, &name),
    ]
    .concat()
}

#[test]
fn a_mach_o_module_is_checked_by_its_uuid_and_gives_its_constants() {
    let file = fs::read(fixture("dwarf/records.dylib")).unwrap();
    let mut uuid = object::File::parse(&file[..])
        .unwrap()
        .mach_uuid()
        .unwrap()
        .unwrap();
    let words = ["fixtures/dwarf/records.dylib", "u32", "--at", "0x7000"];
    let magic = json_from(&words, &minidump_of_mach_o(uuid)).exits(0).json();
    assert_eq!(magic, object::macho::MH_MAGIC_64);
    uuid[0] ^= 1;
    json_from(&words, &minidump_of_mach_o(uuid))
        .exits(2)
        .complains("from another build");
}

#[test]
fn an_alias_is_read_where_its_symbol_is() {
    assert_eq!(value([NAMES, NAMES], "level", &[]), 3);
}

#[test]
fn statics_of_one_name_are_listed_with_their_types_and_addresses() {
    let bytes = bytes_of("names.elf");
    let file = object::File::parse(&*bytes).unwrap();
    for (ty, size, expected) in [("int", 4, 1), ("short", 2, 2)] {
        let mut symbols = file.symbols();
        let symbol = symbols.find(|symbol| symbol.name() == Ok("count") && symbol.size() == size);
        let address = format!("{:#x}", symbol.unwrap().address());
        read([NAMES, NAMES], "count", &[])
            .exits(2)
            .complains(&format!("`{ty}` at {address} ("));
        assert_eq!(value([NAMES, NAMES], ty, &["--at", &address]), expected);
    }
}

#[test]
fn a_constant_with_a_symbol_keeps_its_value() {
    run(["show", "fixtures/memory/constants.elf", "Limits::most"])
        .exits(0)
        .prints("const int Limits::most = 7;");
}
