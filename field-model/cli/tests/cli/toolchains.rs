//! Other processors, languages and compilers. The sources in fixtures/dwarf/toolchains assert or state what is expected.

use serde_json::{Value, json};

use crate::harness::{Run, fixture, list, piped, run};

fn on(command: &str, file: &str, rest: &[&str]) -> Run {
    let file = format!("fixtures/dwarf/toolchains/{file}");
    run([command, &file].iter().chain(rest))
}

fn shown(file: &str, name: &str) -> Value {
    let run = on("show", file, &[name, "--format", "json"]).exits(0);
    assert_eq!(run.stderr, "", "{file}");
    run.json()[0].take()
}

fn saving(file: &str, name: &str) -> Value {
    on("show", file, &[name, "--reorder", "--format", "json"]).json()[0]["reordered"]["saves"]
        .take()
}

/// The values of `keys` in each member of the type `name`.
fn members(file: &str, name: &str, keys: &[&str]) -> Value {
    let ty = shown(file, name);
    let row = |member: &Value| Value::from_iter(keys.iter().map(|&key| member[key].clone()));
    list(&ty["members"]).iter().map(row).collect()
}

fn places(file: &str, name: &str) -> Value {
    members(file, name, &["offset", "size"])
}

fn read(file: &str, name: &str) -> Value {
    on("read", file, &[name, "--format", "json"])
        .exits(0)
        .json()
}

#[test]
fn a_pointer_may_be_smaller_than_an_address() {
    assert_eq!(
        places("msp430.o", "P"),
        json!([[0, 1], [2, 4], [6, 2], [8, 1]])
    );
    assert_eq!(
        places("msp430.o", "M"),
        json!([[0, 1], [2, 2], [4, 4], [8, 1]])
    );
    assert_eq!(
        places("avr.o", "P"),
        json!([[0, 1], [1, 4], [5, 2], [7, 1]])
    );
    assert_eq!(
        places("avr.o", "M"),
        json!([[0, 1], [1, 2], [3, 4], [7, 1]])
    );
    // The last is its method.
    assert_eq!(
        places("msp430.o", "B"),
        json!([[0, 2], [2, 1], [4, 4], [null, null]])
    );
}

/// The offsets are those of clang's `-fdump-record-layouts`.
#[test]
fn a_virtual_base_is_aligned_as_the_scalars_of_its_processor_are() {
    for (file, offset) in [("avr.o", 3), ("msp430.o", 4), ("aligned-short.o", 4)] {
        let found = members(file, "V", &["name", "offset"]);
        assert!(list(&found).contains(&json!(["B", offset])), "{found}");
    }
}

#[test]
fn the_alternate_file_of_dwz_is_not_taken_for_a_build_without_types() {
    run(["list", "fixtures/dwarf/records-dwz.so.alternate"])
        .complains("open a file that refers to it");
}

#[test]
fn a_char_has_the_sign_that_the_file_states() {
    assert_eq!(read("signed-char.so", "g"), json!({"c": -5, "b": -2}));
    assert_eq!(read("unsigned-char.so", "g"), json!({"c": 251, "b": 6}));
}

#[test]
fn a_long_double_has_the_form_of_its_system() {
    assert_eq!(read("android.so", "wide"), 1.5);
    assert_eq!(read("scalars.so", "wide"), 1.5);
}

#[test]
fn a_double_is_aligned_to_four_on_i386() {
    assert_eq!(saving("i386.o", "D"), 4);
}

#[test]
fn a_new_order_puts_other_members_in_the_unit_of_a_bit_field() {
    assert_eq!(saving("i386.o", "Bits"), 12);
}

#[test]
fn a_dump_keeps_the_machine() {
    for (file, name, expected) in [
        ("msp430.o", "P", "from 10 to 8"),
        ("c2000.elf", "Control", "1:0"),
    ] {
        let dump = on("dump", file, &[]).exits(0).stdout;
        piped(&["show", name, "--reorder"], &dump)
            .exits(0)
            .prints(expected);
        assert_eq!(piped(&["dump"], &dump).stdout, dump);
    }
    for file in ["byte-order.so", "scalars.so", "stranger.elf"] {
        let dump = on("dump", file, &[]).exits(0).stdout;
        assert_eq!(piped(&["dump"], &dump).stdout, dump);
    }
}

#[test]
fn a_type_may_have_a_byte_order_of_its_own() {
    let expected = json!({
        "port": 80, "version": 4, "length": 5, "rest": 7, "kind": 2, "high": 6, "low": 9, "pair": [1, -2], "ratio": 0.5
    });
    assert_eq!(read("byte-order.so", "g"), expected);
    // The first bit field takes the high half of byte 2.
    let bits = members("byte-order.so", "Header", &["offset", "size", "bit_offset"]);
    assert_eq!(bits[1], json!([0, 4, 12]));
    on("at", "byte-order.so", &["Header", "2"])
        .exits(0)
        .prints("version");
}

#[test]
fn a_byte_of_the_c2000_has_sixteen_bits() {
    on("show", "c2000.elf", &["Clock"])
        .exits(0)
        .prints("FAST = 512");
    assert_eq!(places("c2000.elf", "Hook"), json!([[0, 2], [2, 1]]));
    let bits = members(
        "c2000.elf",
        "Control",
        &["offset", "bit_offset", "bit_size"],
    );
    assert_eq!(bits, json!([[0, 0, 4], [0, 4, 10], [1, 0, 12]]));
    assert_eq!(shown("c2000.elf", "Control")["padding"]["bits"], 6);
    on("export", "c2000.elf", &["--to", "c"])
        .exits(2)
        .complains("its bytes have 16 bits");
}

#[test]
fn a_member_has_the_size_that_the_compiler_gave_it() {
    assert_eq!(
        places("scalars.so", "Atomic"),
        json!([[0, 1], [4, 4], [8, 8], [16, 1]])
    );
    assert_eq!(saving("scalars.so", "Atomic"), 4);
    // No `alignas` asks for the gaps around them.
    on("show", "scalars.so", &["Atomic"]).prints("3 bytes in 1 hole, 3 bytes of tail padding");
    assert_eq!(
        places("stranger.elf", "Larger"),
        json!([[0, 4], [4, 2], [6, 6]])
    );
}

#[test]
fn a_bit_precise_integer_is_given_no_width_that_the_file_lacks() {
    let types = members("scalars.so", "Precise", &["type"]);
    assert_eq!(types, json!([["char"], ["_BitInt"], ["unsigned _BitInt"]]));
    assert_eq!(
        read("scalars.so", "precise"),
        json!({"c": 120, "n": -3, "u": 5})
    );
}

#[test]
fn an_array_follows_the_bounds_and_the_order_of_its_language() {
    let expected = json!({"a": [1, 2, 3, 4], "grid": [[11, 21], [12, 22], [13, 23]], "label": [104, 101, 108, 108, 111]});
    assert_eq!(read("arrays.so", "m::g"), expected);
    let expected =
        json!({"name": [110, 97, 109, 101], "steps": [-3, 0, 1, 5], "bits": {"s": -2, "n": 13}});
    assert_eq!(read("ranges.so", "ranges__g"), expected);
}

#[test]
fn an_instance_variable_has_the_offset_of_its_symbol() {
    let found = members("ivars.o", "Dog", &["offset", "bit_offset"]);
    assert_eq!(
        found,
        json!([
            [0, null],
            [8, null],
            [16, null],
            [24, null],
            [28, 0],
            [28, 3]
        ])
    );
}

#[test]
fn a_class_of_ldc_is_not_packed() {
    let show = |name| on("show", "ldc.elf", &[name]).exits(0);
    let class = show("C").prints("// size 24, no padding");
    assert!(!class.stdout.contains("pack"), "{class:?}");
    show("P").prints("// size 8, alignment 1");
}

#[test]
fn a_function_of_go_is_a_pointer() {
    assert_eq!(places("go.elf", "main.T"), json!([[0, 1], [8, 8], [16, 1]]));
}

#[test]
fn a_field_of_a_packed_struct_of_zig_takes_the_bits_of_its_type() {
    let bits = members("zig.elf", "Flags", &["offset", "bit_offset", "bit_size"]);
    assert_eq!(bits, json!([[0, 0, 3], [0, 3, 1], [0, 4, 4], [0, 8, 24]]));
    assert_eq!(shown("zig.elf", "Flags")["size"], 4);
}

#[test]
fn simple_template_names_are_rebuilt_as_clang_writes_them() {
    let names = |file: &str| {
        let graph = field_model::open(fixture("dwarf/toolchains").join(file))
            .unwrap()
            .graph()
            .unwrap();
        let mut names = Vec::from_iter(graph.types().map(|ty| ty.name().into_owned()));
        for field in graph.types().flat_map(|ty| ty.fields()) {
            names.push(format!("{} {}", field.ty(), field.name()));
        }
        names.sort();
        names
    };
    for (full, file) in [
        ("full-names.o", "simple-names.o"),
        ("full-names-units.so", "simple-names-units.so"),
    ] {
        let expected = names(full);
        assert!(expected.iter().any(|name| name == "Out<long>::In"));
        assert_eq!(names(file), expected, "{file}");
        assert_eq!(shown(file, "Box<double>")["size"], 16);
    }
}

#[test]
fn a_module_defines_what_its_user_only_declares() {
    assert_eq!(
        places("modules.o", "Own"),
        json!([[0, 1], [8, 16], [24, 1]])
    );
    assert_eq!(shown("modules.o", "InModule")["name"], "InModule");
    let bytes = std::fs::read(fixture("dwarf/toolchains/modules.o")).unwrap();
    piped(&["list"], bytes).complains("the types of the module `M` were not found");
}

#[test]
fn a_definition_outside_its_namespace_is_found_by_its_declaration() {
    assert_eq!(places("specification.elf", "Team"), json!([[0, 4], [4, 4]]));
    assert_eq!(shown("specification.elf", "lib::List")["size"], 4);
}

#[test]
fn ebpf_web_assembly_and_xc16_open() {
    for file in ["ebpf.o", "wasm.o"] {
        assert_eq!(
            places(file, "event"),
            json!([[0, 1], [8, 8], [16, 4]]),
            "{file}"
        );
    }
    assert_eq!(places("xc16.elf", "Link"), json!([[0, 2], [2, 2]]));
}

#[test]
fn what_is_not_understood_is_unknown_and_no_union() {
    for (name, reason) in [
        ("Overlap", "`a` and `b` overlap"),
        ("PastEnd", "`b` passes the end"),
        ("VendorType", "not understood"),
        ("VendorClass", "unknown"),
        ("VendorOrder", "not understood"),
        ("VendorMember", "not understood"),
    ] {
        let run = on("show", "stranger.elf", &[name]).prints(reason);
        assert!(!run.stdout.contains("union {"), "{name}");
        assert!(
            !shown("stranger.elf", name)["padding"].is_object(),
            "{name}"
        );
    }
    on("show", "stranger.elf", &["Padded", "--reorder"])
        .prints("the alignment of `b` on this processor is not known");
}
