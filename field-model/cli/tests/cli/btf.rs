//! BTF. The witnesses are bpftool, and the DWARF of the same objects.

use std::fs;
use std::path::Path;

use field_model::{Format, Graph, Kind, Options, Shape, Target, Value};
use serde_json::Value as Json;

use crate::harness::{Run, fixture, list, piped, run, text};

pub(crate) fn on(command: &str, file: &str, rest: &[&str]) -> Run {
    run([command, &format!("fixtures/btf/{file}")]
        .iter()
        .chain(rest))
}

pub(crate) fn read(file: &str) -> Vec<u8> {
    fs::read(fixture("btf").join(file)).unwrap()
}

fn graph(file: &str) -> Graph {
    let file = field_model::open(fixture("btf").join(file));
    file.unwrap().graph().unwrap()
}

/// With no other file in reach.
fn alone(bytes: &[u8]) -> field_model::Result<Graph> {
    let options = Options::new().default_search(false);
    options.read("input", bytes)?.graph()
}

fn bpftool(file: &str) -> Vec<Json> {
    let dump: Json = serde_json::from_slice(&read(file)).unwrap();
    list(&dump["types"]).to_vec()
}

/// The name, first bit and stated width of each named member of `record`, and of its anonymous members.
fn members_by_bpftool(types: &[Json], record: &Json, start: u64) -> Vec<(String, u64, u64)> {
    let mut members = Vec::new();
    for member in list(&record["members"]) {
        let first = start + member["bits_offset"].as_u64().unwrap();
        let inner = types.iter().find(|it| it["id"] == member["type_id"]);
        match (text(&member["name"]), inner) {
            ("(anon)", Some(inner)) => members.extend(members_by_bpftool(types, inner, first)),
            (name, _) => {
                let width = member["bitfield_size"].as_u64().unwrap_or(0);
                members.push((name.to_owned(), first, width));
            }
        }
    }
    members
}

#[test]
fn every_named_type_agrees_with_bpftool() {
    for (file, witness, is_big_endian, least) in [
        ("vmlinux.btf", "vmlinux.json", false, 30),
        ("vmlinux", "vmlinux.json", false, 30),
        ("module.btf", "module.json", false, 2),
        ("module.ko.xz", "module.json", false, 2),
        ("module.ko.zst", "module.json", false, 2),
        ("distilled.ko", "module.json", false, 2),
        ("probe-bpfel.o", "probe-bpfel.json", false, 8),
        ("probe-bpfeb.o", "probe-bpfeb.json", true, 8),
    ] {
        let (graph, types) = (graph(file), bpftool(witness));
        assert_eq!(graph.format(), Format::Btf);
        let mut with_base = types.clone();
        if witness == "module.json" {
            with_base.extend(bpftool("vmlinux.json"));
        }
        let mut compared = 0;
        for theirs in &types {
            let (name, kind) = (text(&theirs["name"]), text(&theirs["kind"]));
            if name == "(anon)" || !["STRUCT", "UNION", "ENUM", "ENUM64"].contains(&kind) {
                continue;
            }
            compared += 1;
            let mut same_name = graph.types().filter(|ours| ours.name() == name);
            let is_same = same_name.any(|ours| {
                if ours.size() != theirs["size"].as_u64() {
                    return false;
                }
                if ours.kind() == Kind::Enum {
                    // bpftool's JSON has a negative value as its low 32 bits.
                    let values = list(&theirs["values"]).iter();
                    return values.map(|it| it["val"].as_i64().unwrap() as i32).eq(ours
                        .enumerators()
                        .map(|it| match it.value() {
                            Some(Value::Integer(value)) => value as i32,
                            other => panic!("{other:?}"),
                        }));
                }
                let mut members = Vec::new();
                for field in ours.fields() {
                    let mut first = 8 * field.offset().unwrap();
                    let width = field.bits().map_or(0, |bits| u64::from(bits.width));
                    if let Some(bits) = field.bits() {
                        first += match is_big_endian {
                            true => 8 * field.size().unwrap() - u64::from(bits.offset) - width,
                            false => u64::from(bits.offset),
                        };
                    }
                    members.push((field.name().into_owned(), first, width));
                }
                members == members_by_bpftool(&with_base, theirs, 0)
            });
            assert!(is_same, "{file}: {theirs}");
        }
        assert!(compared >= least, "{file}: {compared}");
    }
}

/// What `show` prints, without the lines that say where it is from.
fn shown(file: &str, rest: &[&str]) -> String {
    let shown = on("show", file, rest).exits(0);
    assert_eq!(shown.stderr, "");
    let lines = shown.stdout.lines();
    let kept = lines.filter(|line| !line.starts_with(&format!("// {file}")));
    Vec::from_iter(kept).join("\n")
}

#[test]
fn types_are_shown_as_from_the_dwarf_of_the_same_build() {
    let names = "task_struct descriptor atomic_t task_state error wide --expand";
    let names = Vec::from_iter(names.split(' '));
    for (btf, dwarf) in [
        ("vmlinux", "with-dwarf.elf"),
        ("vmlinux.btf", "with-dwarf.elf"),
        ("kernel-x86.btf", "kernel-x86.o"),
        ("probe-bpfel.o", "probe-bpfel-dwarf.o"),
        ("probe-bpfeb.o", "probe-bpfeb-dwarf.o"),
    ] {
        assert_eq!(shown(btf, &names), shown(dwarf, &names), "{btf}");
    }
    assert_eq!(
        shown("probe-bpfeb.o", &["event"]),
        shown("probe-bpfeb-dwarf.o", &["event"])
    );
}

#[test]
fn btf_and_dwarf_of_one_build_do_not_differ() {
    let diff = on(
        "diff",
        "with-dwarf.elf",
        &["fixtures/btf/vmlinux.btf", "--format", "json"],
    );
    let diff = diff.exits(0).json();
    assert_eq!(
        (&diff["breaking"], &diff["compatible"]),
        (&0.into(), &0.into())
    );
    on("diff", "vmlinux.btf", &["fixtures/btf/other-build.btf"])
        .exits(1)
        .prints("numa_node");
}

#[test]
fn a_stripped_kernel_is_read_by_the_symbols_of_its_map() {
    let arguments = [
        "task_struct.comm",
        "--at",
        "init_task",
        "--from",
        "fixtures/btf/vmlinux",
    ];
    on("read", "vmlinux", &arguments)
        .exits(0)
        .prints("\"swapper\"");
}

#[test]
fn a_selection_answers_as_the_whole_graph_does() {
    let (one, all) = (["task_struct", "--expand"], ["task_struc?", "--expand"]);
    assert_eq!(shown("vmlinux", &one), shown("vmlinux", &all));
    let file = field_model::open(fixture("btf/vmlinux")).unwrap();
    let task = file.find("struct task_struct").unwrap();
    let mm = task.fields().find(|field| field.name() == "mm").unwrap();
    let Shape::Pointer { target, .. } = mm.ty().shape() else {
        panic!("`mm` is a pointer");
    };
    assert!(target.definition().is_none(), "it is only pointed to");
    on("show", "vmlinux", &["wake_up"])
        .exits(0)
        .prints("int wake_up(task_struct* task, task_state state)");
    on("show", "vmlinux", &["task_strukt"])
        .exits(1)
        .complains("did you mean `task_struct`");
}

#[test]
fn dwarf_wins_where_a_file_has_both_or_its_debug_file_is_found() {
    assert_eq!(graph("with-dwarf.elf").format(), Format::Dwarf);
    assert_eq!(graph("probe-bpfel-dwarf.o").format(), Format::Dwarf);
    let options = Options::new().symbols(fixture("btf/with-dwarf.elf"));
    let file = options.open(fixture("btf/vmlinux")).unwrap();
    assert_eq!(file.graph().unwrap().format(), Format::Dwarf);
}

#[test]
fn the_processor_comes_from_the_file_or_from_its_types() {
    assert_eq!(graph("vmlinux.btf").target(), Some(Target::X64));
    assert_eq!(graph("kernel-x86.btf").target(), Some(Target::X86));
    assert_eq!(graph("module.btf").target(), Some(Target::X64));
    assert_eq!(graph("probe-bpfeb.o").machine().pointer_size, Some(8));
}

#[test]
fn variables_are_listed_and_a_kernels_have_addresses() {
    let map = String::from_utf8(read("System.map-1.0-tiny")).unwrap();
    let kernel = graph("vmlinux");
    let queue = kernel.globals().find(|it| it.name() == "run_queue");
    let address = queue.unwrap().address().unwrap();
    assert!(map.contains(&format!("{address:x} D run_queue")));
    let probe = graph("probe-bpfel.o");
    let globals = probe
        .globals()
        .map(|it| format!("{} {} {}", it.kind(), it.ty(), it.name()));
    let mut globals = Vec::from_iter(globals);
    globals.sort();
    let expected = [
        "static volatile int dropped",
        "variable event last_event",
        "variable task_struct copy",
    ];
    assert_eq!(globals, expected);
    let place = |graph: &Graph, name: &str| {
        let global = graph.globals().find(|it| it.name() == name).unwrap();
        global
            .section()
            .map(|(section, offset)| format!("{section}+{offset}"))
    };
    for name in ["copy", "dropped", "last_event"] {
        let dwarf = graph("probe-bpfel-dwarf.o");
        assert!(place(&probe, name).is_some());
        assert_eq!(place(&probe, name), place(&dwarf, name));
    }
    assert_eq!(
        place(&graph("vmlinux.btf"), "first_per_cpu").unwrap(),
        ".data..percpu+0"
    );
}

/// A `bzImage` with one setup sector, as the boot protocol of x86 has it.
pub(crate) fn boot_image(compressed: &str) -> Vec<u8> {
    let mut payload = read(compressed);
    if !compressed.ends_with(".gz") {
        payload.extend((read("vmlinux").len() as u32).to_le_bytes());
    }
    let mut image = vec![0; 1024 + 16];
    image[..2].copy_from_slice(b"MZ");
    image[0x1f1] = 1;
    image[0x1fe..0x208].copy_from_slice(b"\x55\xaa\xeb\x6aHdrS\x0f\x02");
    image[0x248] = 16;
    image[0x24c..0x250].copy_from_slice(&(payload.len() as u32).to_le_bytes());
    [image, payload, vec![0x90; 100]].concat()
}

#[test]
fn compressed_kernels_open() {
    let size = graph("with-dwarf.elf").find("task_struct").unwrap().size();
    let check = |bytes: &[u8]| {
        let graph = alone(bytes).unwrap();
        assert_eq!(graph.find("task_struct").unwrap().size(), size);
        assert_eq!(graph.warnings().len(), 0);
    };
    for file in ["vmlinux.gz", "vmlinux.lz4", "vmlinux.xz", "vmlinux.zst"] {
        let (payload, image) = (read(file), boot_image(file));
        check(&payload);
        check(&image);
        for size_after in [&[][..], &[1, 2, 3, 4]] {
            let len = (payload.len() + size_after.len()) as u32;
            let header = [*b"MZ\0\0", *b"zimg", 16u32.to_le_bytes(), len.to_le_bytes()];
            check(&[header.as_flattened(), &payload, size_after].concat());
        }
        let cut = alone(&image[..image.len() - 200]).unwrap_err();
        assert!(
            cut.to_string()
                .contains("ends within its compressed kernel")
        );
    }
    // The flat image of arm64 has no section headers, and may hold the BTF of eBPF programs too.
    let mut flat = vec![0; 0x40];
    flat[0x38..0x3c].copy_from_slice(b"ARM\x64");
    check(
        &[
            flat,
            raw(&[INT], b"\0int\0"),
            read("vmlinux.btf"),
            vec![7; 9],
        ]
        .concat(),
    );

    let mut bzip2 = boot_image("vmlinux.gz");
    bzip2[1040..1043].copy_from_slice(b"BZh");
    piped(&["list"], bzip2)
        .exits(2)
        .complains("not compressed with gzip, lz4, xz or zstd");
}

pub(crate) fn put(root: &Path, path: &str, bytes: &[u8]) -> String {
    let path = root.join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, bytes).unwrap();
    path.to_str().unwrap().to_owned()
}

#[test]
fn a_module_finds_its_kernel_and_refuses_another() {
    let root = tempfile::tempdir().unwrap();
    let module = "usr/lib/modules/1.0-tiny/kernel/drivers/module.ko.xz";
    let module = put(root.path(), module, &read("module.ko.xz"));
    run(["list", &module])
        .exits(2)
        .complains("its BTF is split")
        .complains("--ref");
    run(["list", &module, "--ref", "fixtures/btf/other-build.btf"])
        .exits(2)
        .complains("other-build.btf (it is from another build");
    for flag in ["--ref", "--symbols"] {
        run(["show", &module, "driver", flag, "fixtures/btf/vmlinux.zst"])
            .exits(0)
            .prints("list_head list;");
    }
    put(
        root.path(),
        "boot/vmlinuz-1.0-tiny",
        &boot_image("vmlinux.lz4"),
    );
    let listed = run(["list", &module]).exits(0).prints("driver");
    assert!(!listed.stdout.contains("list_head"), "it is the kernel's");
    run(["at", &module, "driver", "16"])
        .exits(0)
        .prints("list.prev");
}

#[test]
fn a_distilled_base_gives_sizes_and_the_kernel_gives_members() {
    let graph = alone(&read("distilled.ko")).unwrap();
    let driver = graph.find("driver").unwrap();
    let list = driver.fields().find(|it| it.name() == "list").unwrap();
    assert_eq!((list.offset(), list.size()), (Some(8), Some(16)));
    assert!(list.ty().definition().unwrap().incomplete().is_some());
    assert!(graph.losses().any(|loss| loss.part == "list_head"));
    assert!(!graph.losses().any(|loss| loss.part == "task_struct"));
    // It is made to be loaded into other builds too.
    for kernel in ["fixtures/btf/vmlinux.btf", "fixtures/btf/other-build.btf"] {
        assert_eq!(
            shown("distilled.ko", &["driver", "--expand", "--ref", kernel]),
            shown("module.btf", &["driver", "--expand"])
        );
    }
}

#[test]
fn a_linked_program_has_the_btf_of_each_object() {
    let ours = graph("linked.so");
    // GCC writes a vector as `void`.
    assert!(ours.losses().map(|loss| &loss.part).eq(["Counters"]));
    let dwarf = field_model::open(fixture("dwarf/records.so"));
    let dwarf = dwarf.unwrap().graph().unwrap();
    let nodes = |graph: &Graph| {
        let named = graph.types().filter(|ty| ty.name() == "State");
        std::collections::BTreeSet::from_iter(named.map(|ty| ty.size()))
    };
    assert_eq!(nodes(&dwarf).len(), 2, "each source has its own");
    assert_eq!(nodes(&ours), nodes(&dwarf));

    let exports = |path: &str| {
        let file = Options::new().exports(true).open(fixture(path));
        let graph = file.unwrap().graph().unwrap();
        let symbols = graph.exports().unwrap().symbols();
        let variables = symbols.filter_map(|it| it.global());
        std::collections::BTreeMap::from_iter(
            variables.map(|it| (it.name().into_owned(), it.size())),
        )
    };
    let (ours, dwarf) = (exports("btf/linked.so"), exports("dwarf/records.so"));
    for name in ["last_packet", "engine"] {
        assert_eq!(ours[name], dwarf[name]);
    }
}

#[test]
fn records_has_every_kind_with_its_tags() {
    let records = on("records", "probe-bpfeb.o", &[]).exits(0);
    let ours = records.stdout.lines().filter(|line| line.starts_with("0x"));
    let types = bpftool("probe-bpfeb.json");
    let kinds = types.iter().map(|it| text(&it["kind"]));
    assert!(ours.map(|line| line.split(' ').nth(1).unwrap()).eq(kinds));
    records
        .prints("name=\"rcu\"")
        .prints("name=\"key\"")
        .prints("component_idx=1");
}

const INT: &[u32] = &[1, 1 << 24, 4, 1 << 24 | 32];
const NAMES: &[u8] = b"\0int\0S\0a\0b\0";
const S: u32 = 5;
const A: u32 = 7;
const B: u32 = 9;

/// Little-endian BTF of `records`.
fn raw(records: &[&[u32]], strings: &[u8]) -> Vec<u8> {
    with_layouts(records, strings, &[])
}

fn with_layouts(records: &[&[u32]], strings: &[u8], layouts: &[u32]) -> Vec<u8> {
    let (words, layouts_len) = (records.concat(), 4 * layouts.len() as u32);
    let len = 4 * words.len() as u32;
    let header = [
        0x0001_eb9f,
        32,
        0,
        len,
        len + layouts_len,
        strings.len() as u32,
        len,
        layouts_len,
    ];
    let words = header.iter().chain(&words).chain(layouts);
    let bytes = words.flat_map(|word| word.to_le_bytes());
    bytes.chain(strings.iter().copied()).collect()
}

#[test]
fn without_kind_flag_a_bit_field_has_an_integer_of_its_own() {
    // The example of the kernel's documentation: 4 bits, 2 bits on from bit 100.
    let narrow: &[u32] = &[1, 1 << 24, 4, 2 << 16 | 4];
    let graph = alone(&raw(&[narrow, &[S, 4 << 24 | 1, 16, A, 1, 100]], NAMES)).unwrap();
    let field = graph.find("S").unwrap().fields().next().unwrap();
    let bits = field.bits().unwrap();
    assert_eq!((field.offset(), bits.offset, bits.width), (Some(12), 6, 4));
}

#[test]
fn a_later_kind_is_passed_over_only_by_its_layout() {
    let records = [
        INT,
        &[0, 20 << 24 | 2, 0, 7, 8, 9],
        &[S, 4 << 24 | 1, 4, A, 1, 0],
    ];
    let mut layouts = [0; 21];
    layouts[20] = 4 << 8 | 4;
    let graph = alone(&with_layouts(&records, NAMES, &layouts)).unwrap();
    assert_eq!((graph.types().count(), graph.warnings().len()), (1, 0));
    let graph = alone(&raw(&records, NAMES)).unwrap();
    let loss = graph.losses().next().unwrap();
    assert!(
        loss.cause.contains("type 2, byte 0x10: unknown kind 20"),
        "{loss}"
    );
}

#[test]
fn what_btf_does_not_tell_is_unknown() {
    let pointers = raw(
        &[INT, &[0, 2 << 24, 1], &[S, 4 << 24 | 1, 8, A, 2, 0]],
        NAMES,
    );
    let size = |graph: Graph| graph.find("S").unwrap().fields().next().unwrap().size();
    assert_eq!(size(alone(&pointers).unwrap()), None);
    let file = Options::new()
        .target(Target::Arm64)
        .read("input", &pointers[..]);
    assert_eq!(size(file.unwrap().graph().unwrap()), Some(8));
    piped(&["show", "S"], &pointers).complains("--target");

    let graph = alone(&raw(&[&[S, 6 << 24 | 1, 8, A, 0]], NAMES)).unwrap();
    let cut = graph.find("S").unwrap().enumerators().next().unwrap();
    assert_eq!(
        cut.value(),
        None,
        "an old enum of 8 bytes has half of each value"
    );
}

#[test]
fn damage_costs_only_the_types_that_it_touches() {
    let sound: &[u32] = &[B, 4 << 24 | 1, 4, A, 1, 0];
    for (damaged, cause) in [
        (
            &[S, 4 << 24 | 1, 4, A, 99, 0][..],
            "a type that is not there",
        ),
        (&[S, 4 << 24 | 1, 2, A, 1, 0], "`a` passes the end"),
        (
            &[S, 4 << 24 | 2, 8, A, 1, 0, B, 1, 16],
            "`b` lies on the member before it",
        ),
        (
            &[S, 4 << 24 | 1, 4, 999, 1, 0],
            "a name in it cannot be read",
        ),
        (
            &[S, 4 << 24 | 1, 4, 0, 2, 0],
            "an anonymous member cannot be read",
        ),
        (
            &[S, 0x84 << 24 | 1, 8, A, 1, 40 << 24],
            "width of a bit field",
        ),
        (&[S, 6 << 24 | 1, 3, A, 0], "no enum has 3 bytes"),
    ] {
        let graph = alone(&raw(&[INT, damaged, sound], NAMES)).unwrap();
        let losses = Vec::from_iter(graph.losses());
        assert!(
            losses.iter().any(|loss| loss.cause.contains(cause)),
            "{losses:?}"
        );
        assert_eq!(graph.find("b").unwrap().padding().unwrap().bytes(), 0);
    }
}

#[test]
fn anonymous_members_cannot_multiply_without_end() {
    // Each union has 20 of the one before it.
    let mut records = vec![INT.to_vec()];
    for inner in 1..15 {
        let name = if inner == 1 { A } else { 0 };
        records.push([vec![0, 5 << 24 | 20, 4], [name, inner, 0].repeat(20)].concat());
    }
    let records = Vec::from_iter(records.iter().map(Vec::as_slice));
    let error = alone(&raw(&records, NAMES)).unwrap_err();
    assert!(error.to_string().contains("far more memory"), "{error}");
}

#[test]
fn the_exports_of_a_kernel_are_unknown_and_not_none() {
    let mut kernel = read("vmlinux");
    let name = kernel
        .windows(9)
        .rposition(|it| it == b".shstrtab")
        .unwrap();
    kernel[name..name + 9].copy_from_slice(b"__ksymtab");
    piped(&["list", "-", "--exported"], kernel)
        .exits(2)
        .complains("its exports are not known");
}
