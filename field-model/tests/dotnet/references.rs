//! Where referenced types are found, and what is said when they are not.

use std::fs;
use std::path::Path;

use field_model::ecma335_tables::table::ExportedType;
use field_model::{Cause, ErrorKind, Graph, LossKind, Options};

use crate::assembly::{Assembly, BYTE, INT, LONG, external};
use crate::fixture::{self, assert_unknown, bare, layout, losses, one, open, options};

/// Client.dll, in no folder that holds Tricky.dll.
fn client(options: Options) -> Graph {
    options
        .read(
            "elsewhere/Client.dll",
            fs::File::open(fixture::path("Client.dll")).unwrap(),
        )
        .unwrap()
        .graph()
        .unwrap()
}

#[test]
fn a_missing_assembly_costs_only_the_types_that_hold_or_extend_its_types() {
    let graph = client(options());
    for name in ["Embeds", "Derives", "DerivesFromInstance"] {
        assert_unknown(
            &graph,
            name,
            Cause::MissingReference,
            "assembly `Tricky`, which was not found; add its file",
        );
    }
    assert_eq!(layout(&graph, "Refers"), (vec![8, 0], 16));
    assert_eq!(losses(&graph), [(LossKind::Layouts, "Tricky")]);
}

#[test]
fn a_reference_can_be_a_file_or_a_folder() {
    for path in ["Tricky.dll", ""] {
        assert_eq!(
            layout(&client(options().reference(fixture::path(path))), "Embeds"),
            (vec![0, 8], 128)
        );
    }
}

#[test]
fn a_reference_assembly_is_not_trusted() {
    let graph = client(options().reference(fixture::path("ref")));
    assert_unknown(
        &graph,
        "Embeds",
        Cause::ReferenceAssembly,
        "hides private fields; add the real one",
    );
    assert_eq!(layout(&graph, "Alone"), (vec![0, 4], 8));
    let itself = open("ref/Tricky.dll", options()).graph().unwrap();
    assert_unknown(
        &itself,
        "Plain",
        Cause::ReferenceAssembly,
        "open the real one",
    );
}

#[test]
fn a_real_assembly_wins_over_a_reference_assembly_that_comes_first() {
    let graph = open(
        "Client.dll",
        options().reference(fixture::path("ref/Tricky.dll")),
    )
    .graph()
    .unwrap();
    assert_eq!(layout(&graph, "Embeds").1, 128);
}

#[test]
fn classes_need_no_core_library_and_its_structs_do() {
    let graph = open("Tricky.dll", bare()).graph().unwrap();
    assert_eq!(one(&graph, "Parent").heap_size(), Some(32));
    assert_unknown(
        &graph,
        "WithDate",
        Cause::MissingReference,
        "field `C`: `System.DateTime`",
    );
}

#[test]
fn a_forwarded_type_comes_from_the_file_that_defines_it() {
    let found = open("core/System.Runtime.dll", bare())
        .find("Guid")
        .unwrap();
    assert_eq!(found.size(), Some(16));
    assert!(
        found
            .definition()
            .origin()
            .unwrap()
            .file
            .ends_with("MiniCore.dll")
    );
}

/// An assembly whose struct `User` holds `Thing` from the assembly `home`.
fn user_of(home: &str) -> Assembly {
    let mut user = Assembly::new("Test");
    let home = user.writer.add_assembly_ref(home);
    let thing = user.writer.add_type_ref(home, "", "Thing");
    user.structure("User", &[BYTE, external(thing)]);
    user
}

fn write_forwarder(folder: &Path, from: &str, to: &str) {
    let mut assembly = Assembly::new(from);
    let (implementation, name) = (
        assembly.writer.add_assembly_ref(to).into(),
        assembly.writer.string("Thing"),
    );
    assembly.writer.push(ExportedType {
        name,
        implementation,
        ..ExportedType::default()
    });
    fs::write(folder.join(format!("{from}.dll")), assembly.bytes()).unwrap();
}

fn write_home(folder: &Path, name: &str, field: field_model::ecma335_tables::signature::Type) {
    let mut assembly = Assembly::new(name);
    assembly.structure("Thing", &[field]);
    fs::write(folder.join(format!("{name}.dll")), assembly.bytes()).unwrap();
}

#[test]
fn forwarders_are_followed_in_a_chain_but_not_in_a_circle() {
    let folder = tempfile::tempdir().unwrap();
    for (from, to) in [("A", "B"), ("B", "C"), ("X", "Y"), ("Y", "X")] {
        write_forwarder(folder.path(), from, to);
    }
    write_home(folder.path(), "C", LONG);
    let graph = |home| {
        user_of(home)
            .open(bare().reference(folder.path()))
            .graph()
            .unwrap()
    };
    assert_eq!(layout(&graph("A"), "User"), (vec![0, 8], 16));
    assert_unknown(
        &graph("X"),
        "User",
        Cause::MissingReference,
        "forwarded in a circle",
    );
}

#[test]
fn the_first_folder_that_has_an_assembly_wins() {
    let [first, second] = [INT, LONG].map(|field| {
        let folder = tempfile::tempdir().unwrap();
        write_home(folder.path(), "Home", field);
        folder
    });
    let graph = user_of("Home")
        .open(bare().reference(first.path()).reference(second.path()))
        .graph()
        .unwrap();
    assert_eq!(layout(&graph, "User"), (vec![0, 4], 8));
}

#[test]
fn a_neighbour_wins_over_references_on_request_and_even_if_it_is_damaged() {
    let [own, other] = [INT, LONG].map(|field| {
        let folder = tempfile::tempdir().unwrap();
        write_home(folder.path(), "Home", field);
        folder
    });
    let user = own.path().join("Test.dll");
    fs::write(&user, user_of("Home").bytes()).unwrap();
    let graph = |options: Options| options.open(&user).unwrap().graph().unwrap();
    for reference in [other.path().to_owned(), other.path().join("Home.dll")] {
        let options = bare().reference(reference);
        assert_eq!(layout(&graph(options.clone()), "User").1, 16);
        assert_eq!(layout(&graph(options.prefer_neighbours(true)), "User").1, 8);
    }
    fs::write(own.path().join("Home.dll"), "").unwrap();
    let graph = graph(bare().reference(other.path()).prefer_neighbours(true));
    assert_unknown(&graph, "User", Cause::MissingReference, "which is damaged");
    assert_eq!(losses(&graph), [(LossKind::Layouts, "Home")]);
}

#[test]
fn an_assembly_name_does_not_lead_out_of_a_folder() {
    let folder = tempfile::tempdir().unwrap();
    write_home(folder.path(), "Home", INT);
    fs::create_dir(folder.path().join("inner")).unwrap();
    let graph = user_of("../Home")
        .open(bare().reference(folder.path().join("inner")))
        .graph()
        .unwrap();
    assert_unknown(&graph, "User", Cause::MissingReference, "was not found");
}

#[test]
fn an_open_generic_says_how_to_ask_for_an_instance() {
    assert_unknown(
        &open("Tricky.dll", options()).graph().unwrap(),
        "Box",
        Cause::OpenGeneric,
        "`Box<int>`",
    );
}

#[test]
fn an_instance_is_asked_for_as_csharp_writes_it() {
    let file = open("Tricky.dll", options());
    for (query, name, size) in [
        (
            "KeyValuePair<byte,long>",
            "System.Collections.Generic.KeyValuePair`2<byte, long>",
            16,
        ),
        (
            "KeyValuePair<Plain, System.Int32[]>",
            "System.Collections.Generic.KeyValuePair`2<Plain, int[]>",
            32,
        ),
        ("short?", "System.Nullable`1<short>", 4),
        ("(byte, string)", "System.ValueTuple`2<byte, string>", 16),
    ] {
        let found = file.find(query).unwrap();
        assert_eq!(
            (&*found.definition().name(), found.size()),
            (name, Some(size))
        );
    }
    let error = file.find("Box<Nothing>").unwrap_err();
    assert!(
        error.kind() == ErrorKind::NotFound && error.to_string().contains("`Nothing`"),
        "{error}"
    );
}

#[test]
fn one_type_opens_only_the_files_that_it_needs() {
    let file = open("Client.dll", options());
    let opens_tricky = |name| {
        file.find(name)
            .unwrap()
            .graph()
            .files()
            .any(|path| path.ends_with("Tricky.dll"))
    };
    assert!(!opens_tricky("Alone") && opens_tricky("Embeds"));
}

#[test]
fn bundles_and_packages_give_the_types_of_the_assembly_inside() {
    let types = |name: &str| {
        let graph = open(&format!("../ecma335/{name}"), options())
            .graph()
            .unwrap();
        graph
            .types()
            .map(|ty| (ty.name().into_owned(), ty.size()))
            .collect::<Vec<_>>()
    };
    let plain = types("Forms.dll");
    assert!(plain.iter().any(|(_, size)| size.is_some()));
    for container in [
        "Forms.nupkg",
        "bundle-v1.bin",
        "bundle-v2.bin",
        "bundle-v6.bin",
    ] {
        assert_eq!(types(container), plain, "{container}");
    }
}
