//! Symbols without types, and the places that `--at` takes.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use field_model::codeview_leaf::Pdb;
use field_model::codeview_leaf::write::{MsfWriter, PdbWriter, TypeWriter};
use serde_json::Value;

use crate::harness::{Run, fixture, list, run, text};

const WORLD: &str = "fixtures/memory/world";

fn fieldmodel(arguments: &str) -> Run {
    run(arguments.split(' '))
}

fn globals(arguments: &str) -> Vec<Value> {
    let run = fieldmodel(&format!("globals {arguments} --format json"));
    list(&run.exits(0).json()).to_vec()
}

fn names(arguments: &str) -> Vec<String> {
    let found = globals(arguments);
    Vec::from_iter(found.iter().map(|global| text(&global["name"]).to_owned()))
}

/// A line of `nm --format=sysv`.
struct Listed {
    name: String,
    value: u64,
    is_data: bool,
    size: Option<u64>,
    section: String,
}

fn nm(file: &str) -> Vec<Listed> {
    let listing = fs::read_to_string(fixture(&format!("libraries/{file}.nm.txt"))).unwrap();
    let mut symbols = Vec::new();
    for line in listing.lines() {
        let cells = Vec::from_iter(line.split('|').map(str::trim));
        if let [name, value, _, kind, size, _, section] = cells[..] {
            symbols.push(Listed {
                name: name.to_owned(),
                value: u64::from_str_radix(value, 16).unwrap(),
                is_data: kind == "OBJECT",
                size: u64::from_str_radix(size, 16).ok(),
                section: section.to_owned(),
            });
        }
    }
    assert!(symbols.len() > 5, "{listing}");
    symbols
}

fn address_by_nm(file: &str, name: &str) -> u64 {
    nm(file).iter().find(|it| it.name == name).unwrap().value
}

/// `world.pdb` without its types, as Microsoft publishes most PDBs.
fn stripped_pdb(folder: &Path) -> PathBuf {
    let whole = fs::read(fixture("memory/world.pdb")).unwrap();
    let pdb = Pdb::parse(&whole).unwrap();
    let mut streams =
        Vec::from_iter((0..pdb.stream_count()).map(|at| pdb.read_stream(at).unwrap()));
    streams[2] = PdbWriter::default()
        .streams(&TypeWriter::new())
        .swap_remove(4);
    // The flags of the DBI stream.
    streams[3].as_mut().unwrap()[56] |= 2;
    let path = folder.join("world.pdb");
    fs::write(&path, MsfWriter::default().write(&streams).unwrap()).unwrap();
    path
}

#[test]
fn variables_and_public_symbols_together_are_what_nm_lists() {
    let expected = nm("module.so");
    let found = globals("fixtures/libraries/module.so --kind variable,static,public");
    assert_eq!(found.len(), expected.len() + 2, "{found:#?}");
    for symbol in expected {
        let is_it =
            |global: &&Value| global["name"] == *symbol.name && global["address"] == symbol.value;
        let global = found.iter().find(is_it).expect(&symbol.name);
        assert_eq!(global["size"].as_u64(), symbol.size, "{global}");
        assert_eq!(global["kind"] == "public", global.get("type").is_none());
    }
    let by_default = names("fixtures/libraries/module.so");
    assert!(by_default.contains(&"first".to_owned()) && !by_default.contains(&"probe".to_owned()));
}

#[test]
fn an_alias_has_the_address_of_its_symbol() {
    let alias = &globals("fixtures/libraries/module.so primary")[0];
    assert_eq!(alias["address"], address_by_nm("module.so", "first"));
    assert_eq!(alias["type"], "device");
}

#[test]
fn an_executables_copy_of_a_librarys_variable_is_one_of_its_globals() {
    let copy = &globals("fixtures/libraries/host console")[0];
    assert_eq!(copy["name"], "parts::console");
    assert_eq!(copy["type"], "parts::Stream");
    assert_eq!(copy["address"], address_by_nm("host", "_ZN5parts7consoleE"));
}

#[test]
fn a_modules_globals_have_the_sections_and_offsets_that_nm_gives() {
    for file in ["module.ko", "module-clang.ko"] {
        let path = format!("fixtures/libraries/{file}");
        let mut expected = BTreeSet::new();
        for symbol in nm(file) {
            if symbol.is_data && !symbol.name.starts_with(".L") {
                expected.insert((symbol.section, symbol.value, symbol.size));
            }
        }
        let variables = globals(&path);
        let mut found = BTreeSet::new();
        for global in &variables {
            assert!(global.get("address").is_none());
            let (offset, size) = (global["offset"].as_u64().unwrap(), global["size"].as_u64());
            found.insert((text(&global["section"]).to_owned(), offset, size));
        }
        assert_eq!(found, expected, "{file}");

        let in_section = |name: &str| {
            let global = variables.iter().find(|global| global["name"] == name);
            text(&global.expect(name)["section"])
        };
        assert_eq!(in_section("probe::calls"), ".bss");
        assert_eq!(in_section("remove_device::calls"), ".data");
        assert_eq!(
            names(&format!("{path} --at .data..read_mostly+3")),
            ["enabled"]
        );
        assert_eq!(names(&format!("{path} --at probe+4")), ["probe"]);
        fieldmodel(&format!("globals {path}"))
            .exits(0)
            .prints(".data..read_mostly+0x0");

        let folder = tempfile::tempdir().unwrap();
        let saved = folder.path().join("module.jsonl");
        let saved = saved.to_str().unwrap();
        run(["dump", &path, "-o", saved]).exits(0);
        let again = run(["globals", saved]).exits(0).stdout;
        assert_eq!(again, run(["globals", &path]).exits(0).stdout);
    }
}

/// `llvm-pdbutil dump -publics` lists 35, of which three are those of variables. `fill` is at the start of `.text`.
#[test]
fn a_pdbs_public_symbols_are_listed_on_request() {
    let publics = globals(&format!("{WORLD}.pdb --kind public"));
    assert_eq!(publics.len(), 35 - 3);
    let fill = publics.iter().find(|it| it["name"] == "fill").unwrap();
    assert_eq!(fill["address"], 0x1000);
    assert_eq!(
        names(&format!("{WORLD}.pdb Player::tick --kind public")),
        ["?tick@Player@@UEAAXXZ"]
    );

    let folder = tempfile::tempdir().unwrap();
    let stripped = stripped_pdb(folder.path());
    let stripped = stripped.to_str().unwrap();
    run(["globals", stripped]).exits(2).complains("stripped");
    run(["globals", stripped, "--kind", "public"])
        .exits(0)
        .prints("?g_world@@3UWorld@@A")
        .complains("holds no types");
}

#[test]
fn a_stripped_library_has_the_symbols_that_it_exports() {
    let library = "fixtures/libraries/libparts.so";
    run(["globals", library]).exits(2);
    run(["globals", library, "--at", "parts::console+8"])
        .exits(0)
        .prints("_ZN5parts7consoleE")
        .complains("its debug file was not found");
}

#[test]
fn globals_at_takes_a_name() {
    for place in [
        "g_primes",
        "g_primes+0xf",
        "<g_primes+0x8>",
        "world!g_primes",
    ] {
        assert_eq!(names(&format!("{WORLD}.pdb --at {place}")), ["g_primes"]);
    }
    assert_eq!(names(&format!("{WORLD}.pdb --at g_primes+16")), ["g_third"]);
    assert_eq!(names(&format!("{WORLD}.pdb --at fill")), ["fill"]);
    fieldmodel(&format!("globals {WORLD}.pdb --at 0x1008"))
        .exits(1)
        .complains("it is `fill+0x8`, a symbol whose size is not recorded");
    fieldmodel(&format!("globals {WORLD}.pdb --at nowhere"))
        .exits(1)
        .complains("is called `nowhere`");
    fieldmodel(&format!("globals {WORLD}.pdb --at ffffffff81000000"))
        .exits(2)
        .complains("write 0xffffffff81000000");
}

/// The source sets `g_third` to `&g_primes[2]`.
#[test]
fn globals_at_takes_the_addresses_that_read_prints() {
    let pointer = |file: &str, memory: &str| {
        let read = fieldmodel(&format!("read {file} g_third --from {memory}")).exits(0);
        let (_, value) = read.stdout.split_once("= ").unwrap();
        value.split(' ').next().unwrap().to_owned()
    };
    let (pdb, exe) = (format!("{WORLD}.pdb"), format!("{WORLD}.exe"));
    let linked = pointer(&pdb, &exe);
    for file in [&pdb, &exe] {
        assert_eq!(names(&format!("{file} --at {linked}")), ["g_primes"]);
    }
    let loaded = pointer(WORLD, &format!("{WORLD}.core"));
    assert_eq!(
        names(&format!("{WORLD} --at {loaded} --from {WORLD}.core")),
        ["g_primes"]
    );
    assert_eq!(
        names(&format!(
            "{WORLD} --at {loaded} --load-address 0x555555554000"
        )),
        ["g_primes"]
    );
    fieldmodel(&format!("globals {WORLD} --at {loaded}"))
        .exits(1)
        .complains("--load-address");
}

#[test]
fn read_at_takes_a_name() {
    let folder = tempfile::tempdir().unwrap();
    let stripped = stripped_pdb(folder.path());
    for (file, memory) in [
        (format!("{WORLD}.pdb"), format!("{WORLD}.dmp")),
        (
            stripped.to_str().unwrap().to_owned(),
            format!("{WORLD}.dmp"),
        ),
        (WORLD.to_owned(), format!("{WORLD}.core")),
    ] {
        let read = |at: &str| run(["read", &file, "int", "--at", at, "--from", &memory]);
        read("g_primes+12").exits(0).prints("= 7;");
        read("world!g_primes").exits(0).prints("= 2;");
        read("nowhere")
            .exits(1)
            .complains("no symbol is called `nowhere`");
    }
    // The library's variable has moved into the program.
    let process = "fixtures/memory/process/world";
    for at in ["g_loads", "plugin!g_loads"] {
        fieldmodel(&format!(
            "read {process} int --at {at} --from {process}.core"
        ))
        .exits(0)
        .prints("= 42;");
    }
}

#[test]
fn a_symbol_without_a_type_is_told_from_a_misspelt_name() {
    fieldmodel(&format!("read {WORLD}.pdb _fltused --from {WORLD}.dmp"))
        .exits(2)
        .complains("`_fltused` is a symbol without a type, at 0x1400030e0");
}
