//! Take an input that fails a check, remove or damage any one part of it, and the check does not pass.
//!
//! Each check is set up so that nearly every type is a finding. A project could allow all of those findings but any one.
//! So after the damage the check must give an error, an omission or a new finding, or else still have every finding.
//!
//! `LOST_PARTS_SEEDS=50` tries more places to cut and more garbage.

mod checks;
mod damage;

use std::fs;
use std::path::Path;

use self::checks::Checker;
use self::damage::Damage;
use crate::harness::fixture;

/// A main file and its companions, each with its path beside the others.
struct Input(Vec<(String, Vec<u8>)>);

impl Input {
    fn of_fixtures(folder: &str, names: &[&str]) -> Self {
        let read = |name: &&str| {
            (
                name.to_string(),
                fs::read(fixture(folder).join(name)).unwrap(),
            )
        };
        Self(names.iter().map(read).collect())
    }

    fn write_to(&self, folder: &Path) {
        for (name, bytes) in &self.0 {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
    }
}

/// Tries every damage on every file of `input`: with the main file named, and with its folder named.
fn holds_for(input: &Input) {
    holds_but_for(input, |_| false);
}

fn holds_but_for(input: &Input, leaves_no_trace: impl Fn(&Damage) -> bool) {
    let folder = tempfile::tempdir().unwrap();
    input.write_to(folder.path());
    // Without another file, a folder that has lost its only one is an error, and that would prove little.
    fs::copy(
        fixture("codeview/typedefs.obj"),
        folder.path().join("bystander.obj"),
    )
    .unwrap();
    let main = folder.path().join(&input.0[0].0);
    let checkers = [Checker::new(&main), Checker::new(folder.path())];

    let seeds = std::env::var("LOST_PARTS_SEEDS").map_or(2, |count| count.parse().unwrap());
    let mut passes = Vec::new();
    for (position, (name, bytes)) in input.0.iter().enumerate() {
        let path = folder.path().join(name);
        for damage in Damage::all(bytes, seeds) {
            if leaves_no_trace(&damage) {
                continue;
            }
            match damage.apply(bytes) {
                Some(damaged) => fs::write(&path, damaged).unwrap(),
                // Nothing can tell that a folder once had another program in it.
                None if position == 0 => continue,
                None => fs::remove_file(&path).unwrap(),
            }
            for checker in &checkers {
                passes.extend(
                    checker
                        .wrong_passes()
                        .into_iter()
                        .map(|pass| format!("{name}, {damage:?}: {pass}")),
                );
            }
        }
        fs::write(&path, bytes).unwrap();
    }
    assert!(passes.is_empty(), "{}", passes.join("\n"));
}

macro_rules! inputs {
    ($($test:ident: $folder:literal, $names:expr;)*) => {
        $(
            #[test]
            fn $test() {
                holds_for(&Input::of_fixtures($folder, &$names));
            }
        )*
    };
}

inputs! {
    pdb: "codeview", ["sample.pdb"];
    compressed_pdb: "codeview", ["sample.pdz"];
    dll_with_its_pdb: "codeview", ["sample.dll", "sample.pdb"];
    coff_object: "codeview", ["sample.obj"];
    static_library: "codeview", ["sample.lib"];
    shared_object: "dwarf", ["records.so"];
    elf_object: "dwarf", ["records-v2.o"];
    archive: "dwarf", ["records-cortex-m.a"];
    zlib_sections: "dwarf", ["records-s390x.so"];
    zstd_sections: "dwarf", ["records-zstd.so"];
    debug_link: "dwarf", ["records-linked.so", "records-linked.so.debug"];
    dwz: "dwarf", ["records-dwz.so", "records-dwz.so.alternate"];
    link_time_optimisation: "dwarf", ["records-lto.so"];
    split_units: "dwarf", ["shapes-dwo.so", "shapes-dwo.so-0.dwo", "shapes-dwo.so-1.dwo"];
    split_package: "dwarf", ["shapes-dwp.so", "shapes-dwp.so.dwp"];
    type_units: "dwarf", ["shapes-units.so"];
    mingw_dll: "dwarf", ["shapes-mingw.dll"];
    mach_o_with_its_dsym: "dwarf", ["records.dylib", "records.dylib.dSYM/Contents/Resources/DWARF/records.dylib"];
    raw_btf: "btf", ["vmlinux.btf"];
    ebpf_object: "btf", ["probe-bpfel.o"];
    module_with_its_kernel: "btf", ["module.ko.xz", "vmlinux"];
    assembly: "ecma335", ["Forms.dll"];
    assembly_with_its_dependency: "dotnet", ["Client.dll", "Tricky.dll"];
    package: "ecma335", ["Forms.nupkg"];
    images: "nano/v2", ["App.pe", "Devices.pe", "mscorlib.pe"];
    dump: "dumps/v2", ["dwarf.jsonl"];
}

#[test]
fn bundle() {
    for name in ["bundle-v2.bin", "bundle-v6.bin"] {
        let bytes = fs::read(fixture("ecma335").join(name)).unwrap();
        holds_for(&Input(vec![("App.exe".to_owned(), bytes)]));
    }
}

#[test]
fn deployment() {
    for version in ["nano/v1", "nano/v2"] {
        let images = Input::of_fixtures(version, &["mscorlib.pe", "Devices.pe", "App.pe"]);
        let last = images.0[2].1.len();
        let joined: Vec<u8> = images.0.into_iter().flat_map(|(_, bytes)| bytes).collect();
        // Nothing refers to the application, so with every byte of it replaced, this is a sound deployment without it.
        let application = joined.len() - last..joined.len();
        holds_but_for(
            &Input(vec![("deployment.pe".to_owned(), joined)]),
            |damage| matches!(damage, Damage::Zeroed(range) | Damage::Overwritten(range, _) if *range == application),
        );
    }
}
