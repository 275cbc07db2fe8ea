//! Opens the files of fixtures/dotnet, and reads the answers that the tests ask for most.

use std::path::{Path, PathBuf};

use field_model::{Cause, Definition, File, Graph, LossKind, Options, Os, Runtime};

pub(crate) fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures/dotnet")
        .join(name)
}

/// No references, and the same answers on any host.
pub(crate) fn on_any_runtime() -> Options {
    Options::new().installed_dotnet(false).os(Os::Unix)
}

/// The same, with .NET 10 for an assembly that leaves the runtime open, as those that the tests write do.
pub(crate) fn bare() -> Options {
    on_any_runtime().default_runtime(Runtime::Net10)
}

/// With the fixtures' own core library.
pub(crate) fn options() -> Options {
    bare().reference(path("core"))
}

pub(crate) fn open(name: &str, options: Options) -> File {
    options.open(path(name)).unwrap()
}

#[track_caller]
pub(crate) fn one<'g>(graph: &'g Graph, name: &str) -> Definition<'g> {
    match graph.find_all(name).unwrap()[..] {
        [definition] => definition,
        ref several => panic!("`{name}` names {} types", several.len()),
    }
}

/// The offsets of a type's own fields, and its size.
#[track_caller]
pub(crate) fn layout(graph: &Graph, name: &str) -> (Vec<u64>, u64) {
    let definition = one(graph, name);
    assert_eq!(
        definition.placement().reason(),
        None,
        "`{name}` has no layout"
    );
    (
        definition
            .fields()
            .map(|field| field.offset().unwrap())
            .collect(),
        definition.size().unwrap(),
    )
}

/// Checks that a type has no layout, for this cause and with these words in the reason.
#[track_caller]
pub(crate) fn assert_unknown(graph: &Graph, name: &str, cause: Cause, words: &str) {
    let definition = one(graph, name);
    let reason = definition
        .placement()
        .reason()
        .unwrap_or_else(|| panic!("`{name}` has a layout"));
    assert!(
        reason.cause == cause && reason.message.contains(words),
        "{reason:?}"
    );
    assert_eq!(definition.size(), None);
    assert!(definition.fields().all(|field| field.offset().is_none()));
}

/// The kind and the part of each loss.
pub(crate) fn losses(graph: &Graph) -> Vec<(LossKind, &str)> {
    let losses = graph.losses();
    losses.map(|loss| (loss.kind, loss.part.as_str())).collect()
}
