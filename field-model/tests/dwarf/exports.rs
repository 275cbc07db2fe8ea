//! The exports of one library on each system. The sources in fixtures/exports say what is expected.
#![cfg(feature = "codeview")]

use field_model::graph::{ExportKind, ExportedSymbol, Passing, Special};
use field_model::{Convention, Graph, Options, Shape};

const LIBRARIES: [&str; 6] = [
    "library-gcc.so",
    "library-clang.so",
    "library.dylib",
    "library-mingw.dll",
    "library.dll",
    "library-x86.dll",
];

fn read(name: &str, options: Options) -> Graph {
    let path = crate::fixture("../exports").join(name);
    options.open(path).unwrap().graph().unwrap()
}

fn graph(name: &str) -> Graph {
    read(name, Options::new().exports(true))
}

fn export<'g>(graph: &'g Graph, name: &str) -> ExportedSymbol<'g> {
    let found = graph.exports().unwrap().default_version(name);
    found.unwrap_or_else(|| panic!("{graph:?} lacks {name}"))
}

fn signature(symbol: ExportedSymbol<'_>) -> Option<String> {
    let function = symbol.function().filter(|found| found.has_signature())?;
    Some(function.signature().to_string())
}

#[test]
fn each_export_has_its_own_type() {
    for name in LIBRARIES {
        let graph = graph(name);
        assert!(graph.exports().unwrap().is_library(), "{name}");
        for (function, expected) in [
            ("take", "int (Owner, Copied)"),
            ("reset", "void ()"),
            ("first_int", "int (int*)"),
            ("first_char", "unsigned int (char*)"),
        ] {
            let found = signature(export(&graph, function));
            assert_eq!(found.as_deref(), Some(expected), "{name}: {function}");
        }
        let table = export(&graph, "table");
        assert_eq!(table.kind(), ExportKind::Variable);
        assert_eq!(table.global().unwrap().size(), Some(16), "{name}");
        assert_eq!(table.size(), name.ends_with(".so").then_some(16));
        assert_eq!(graph.exports().unwrap().named("helper").len(), 0);
    }
}

#[test]
fn overloaded_methods_have_their_own_signatures_and_a_this() {
    for name in LIBRARIES {
        let graph = graph(name);
        let mut found = Vec::new();
        for symbol in graph.exports().unwrap().symbols() {
            if symbol.readable_name().starts_with("geo::Shape::move(") {
                let this = symbol.function().unwrap().this().unwrap().to_string();
                assert!(this.starts_with("geo::Shape*"), "{name}: {this}");
                found.push((symbol.readable_name(), signature(symbol).unwrap()));
            }
        }
        found.sort();
        let expected = [
            (
                "geo::Shape::move(geo::Point)".into(),
                "void (geo::Point)".into(),
            ),
            ("geo::Shape::move(int)".into(), "void (int)".into()),
        ];
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
fn a_library_has_the_name_that_clients_load() {
    for (name, expected) in [
        ("library-gcc.so", "library.so.1"),
        ("library.dylib", "@rpath/library.1.dylib"),
        ("library.dll", "library.dll"),
    ] {
        let graph = graph(name);
        assert_eq!(graph.exports().unwrap().library_name().unwrap(), expected);
    }
}

#[test]
fn a_dll_has_ordinals_forwarders_and_conventions() {
    let x64 = graph("library.dll");
    assert_eq!(export(&x64, "reset").ordinal(), Some(7));
    let allocate = export(&x64, "allocate");
    assert_eq!(allocate.forwarder().unwrap(), "NTDLL.RtlAllocateHeap");
    let unnamed = export(&x64, "");
    assert_eq!(unnamed.readable_name(), "#20");
    assert_eq!(signature(unnamed).unwrap(), "int (int*)");

    let x86 = graph("library-x86.dll");
    let area = export(&x86, "_area@4").function().unwrap();
    let Shape::Function { convention, .. } = area.signature().shape() else {
        panic!("`area` has no signature");
    };
    assert_eq!(convention, Convention::Stdcall);
}

#[test]
fn versions_and_aliases_lead_to_their_own_functions() {
    let graph = graph("versions.so");
    let mut versions = Vec::new();
    for symbol in graph.exports().unwrap().named("open_file") {
        let (name, signature) = (symbol.to_string(), signature(symbol).unwrap());
        versions.push(format!(
            "{name} {} {signature}",
            symbol.is_default_version()
        ));
    }
    let expected = [
        "open_file@LIB_1 false int (int)",
        "open_file@LIB_2 true long (const char*, long)",
    ];
    assert_eq!(versions, expected);
    assert!(export(&graph, "half").is_weak());
    assert_eq!(
        signature(export(&graph, "half")).unwrap(),
        "double (double)"
    );
    let depth = export(&graph, "depth");
    assert_eq!(depth.kind(), ExportKind::ThreadLocal);
    assert_eq!(depth.global().unwrap().ty().to_string(), "int");
}

#[test]
fn a_signature_that_is_not_recorded_is_unknown() {
    let graph = graph("versions.so");
    assert!(export(&graph, "pick").is_indirect());
    for name in ["pick", "brief", "assembled", "promoted"] {
        assert_eq!(export(&graph, name).kind(), ExportKind::Function);
        assert_eq!(signature(export(&graph, name)), None, "{name}");
    }
}

#[test]
fn a_file_without_a_table_has_unknown_exports() {
    for name in ["library.dylib.dSYM", "../dwarf/records-v2.o"] {
        assert!(graph(name).exports().is_none(), "{name}");
    }
}

/// lld does not repeat the exports in the PDB.
#[test]
fn a_pdb_has_the_exports_of_the_image_beside_it() {
    assert_eq!(export(&graph("library.pdb"), "reset").ordinal(), Some(7));
    let alone = Options::new().exports(true).default_search(false);
    assert!(read("library.pdb", alone.clone()).exports().is_none());
    let other_build = alone.symbols(crate::fixture("../exports/library-x86.dll"));
    assert!(read("library.pdb", other_build).exports().is_none());
}

#[test]
fn special_members_are_as_exact_as_the_compiler_records_them() {
    for (name, passing, destructor, copy) in [
        (
            "library-gcc.so",
            None,
            Special::UserProvided,
            Special::Defaulted,
        ),
        (
            "library-clang.so",
            Some(Passing::ByReference),
            Special::Declared,
            Special::Declared,
        ),
        ("library.dll", None, Special::Declared, Special::Declared),
    ] {
        let graph = graph(name);
        let (owner, copied) = (graph.find("Owner").unwrap(), graph.find("Copied").unwrap());
        assert_eq!(owner.passing(), passing, "{name}");
        assert_eq!(owner.special_members().unwrap().destructor, destructor);
        let members = copied.special_members().unwrap();
        assert_eq!(members.copy_constructor, copy, "{name}");
        assert_eq!(members.destructor, Special::Implicit, "{name}");
    }
}

#[test]
fn exports_reach_unnamed_types_and_no_private_ones() {
    for name in LIBRARIES {
        let graph = read(name, Options::new().only_exported(true));
        let mut fields = Vec::new();
        for ty in graph.types() {
            fields.extend(ty.fields().map(|field| field.name().into_owned()));
        }
        fields.sort();
        let expected = [
            "handle", "height", "level", "origin", "value", "width", "x", "y",
        ];
        assert_eq!(fields, expected, "{name}");
    }
}
