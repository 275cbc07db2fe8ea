//! A misspelt name gets the suggestions of the whole graph, from a graph that holds far less.
#![cfg(all(feature = "codeview", feature = "dwarf"))]

use std::collections::BTreeSet;
use std::path::Path;

use field_model::{Graph, Options};

const FILES: [&str; 9] = [
    "codeview/sample.pdb",
    "codeview/enums.pdb",
    "dwarf/enums.o",
    "dwarf/records.so",
    "dwarf/records-lto.so",
    "dwarf/records-s390x.so",
    "dwarf/shapes.so",
    "dwarf/shapes-units.so",
    "memory/world",
];

/// Slips of the keyboard in a sample of the names of `graph`.
fn misspellings(graph: &Graph) -> BTreeSet<String> {
    let mut names = Vec::from_iter(graph.types().map(|ty| ty.name()));
    names.extend(graph.typedefs().map(|typedef| typedef.name()));
    names.extend(graph.globals().map(|global| global.name()));
    names.extend(graph.functions().map(|function| function.name()));
    let mut slips = BTreeSet::from(["zzzqqq".to_owned()]);
    for name in names.iter().step_by(names.len().div_ceil(30)) {
        let name = name.split('<').next().unwrap();
        let word = name.rsplit(':').next().unwrap();
        if word.len() > 3 && word.is_ascii() {
            slips.insert(format!("{}{}", &word[..1], &word[2..]));
            slips.insert(word[..word.len() - 1].to_owned());
            slips.insert(format!("{name}q"));
            slips.insert(word.to_uppercase());
        }
    }
    slips
}

#[test]
fn a_selection_suggests_what_the_whole_graph_does() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures");
    for name in FILES {
        let options = Options::new().functions(true).exports(true);
        let file = options.open(fixtures.join(name)).unwrap();
        let whole = file.graph().unwrap();
        let mut from_small_graphs = 0;
        for slip in misspellings(&whole) {
            let selected = file.select_named(&[&slip]).unwrap();
            let answer = |graph: &Graph| match graph.lookup(&slip) {
                Ok(found) => format!("{} found", found.len()),
                Err(error) => error.to_string(),
            };
            assert_eq!(answer(&selected), answer(&whole), "{name}");
            if answer(&selected).contains("did you mean")
                && selected.types().count() < whole.types().count()
            {
                from_small_graphs += 1;
            }
            if let Err(expected) = whole.find_all(&slip) {
                let error = file.select(&[&slip]).unwrap_err();
                assert_eq!(error.to_string(), expected.to_string(), "{name}");
            }
        }
        // With link-time optimisation, a unit leaves its names to others.
        assert!(from_small_graphs > 0 || name.contains("lto"), "{name}");
    }
}
