//! What the entries of one chunk share: the spellings of types, and the paths of source files.

use std::borrow::Cow;

use foldhash::HashMap;
use indexmap::IndexSet;
use serde::ser::{Serialize, SerializeSeq, Serializer};

use super::catalog::Catalog;
use crate::analysis::locate::is_open_array;
use crate::graph::{Kind, Language, Shape, SourceLine, Type, TypeId};
use crate::limits::{REPORT_SPELLING, TYPE_DEPTH};
use crate::names::defaults::{without_default_arguments, without_defaults};
use crate::output::source_links::Linker;
use crate::text::shortened;

pub(super) struct Pool<'a, 'g> {
    pub(super) catalog: &'a Catalog<'g>,
    spellings: Vec<Spelling>,
    /// A type is equal to its typedefs, which are spelled differently.
    numbers: HashMap<(Type<'g>, Option<TypeId>, Language), usize>,
    files: IndexSet<Cow<'g, str>>,
}

struct Spelling {
    text: String,
    /// The entries that it leads to.
    targets: Vec<u32>,
    /// The entry whose members lie inside it, if there are any.
    held: Option<u32>,
    /// The lengths of its arrays, outermost first.
    counts: Vec<u64>,
    /// The size of an element of the innermost array.
    stride: Option<u64>,
    /// Whether the outermost array may go on past its end, where nothing follows it.
    is_open: bool,
    /// What is left of an array after one index, after two, and so on.
    elements: Vec<String>,
}

impl<'a, 'g> Pool<'a, 'g> {
    pub(super) fn new(catalog: &'a Catalog<'g>) -> Self {
        Self {
            catalog,
            spellings: Vec::new(),
            numbers: HashMap::default(),
            files: IndexSet::new(),
        }
    }

    /// The number of the spelling of `ty`.
    pub(super) fn spelling(&mut self, ty: Type<'g>, language: Language) -> usize {
        let (ty, catalog) = (ty.without_bits(), self.catalog);
        *self
            .numbers
            .entry((ty, ty.typedef().map(|typedef| typedef.id()), language))
            .or_insert_with(|| {
                let opens = ty.innermost().definition().filter(|held| {
                    held.kind() != Kind::Enum
                        && held.members().any(|member| member.kind().is_placed())
                });
                let (mut counts, mut elements) = (Vec::new(), Vec::new());
                for (count, element) in dimensions(ty) {
                    counts.push(count);
                    elements.push(spelled(element, language, catalog));
                }
                self.spellings.push(Spelling {
                    text: spelled(ty, language, catalog),
                    targets: catalog.targets(ty).into_vec(),
                    held: opens.and_then(|held| catalog.details(held)),
                    counts,
                    stride: ty.innermost().size(),
                    is_open: language != Language::Rust && is_open_array(ty),
                    elements,
                });
                self.spellings.len() - 1
            })
    }

    /// The number of the file, and the line.
    pub(super) fn source(&mut self, source: Option<SourceLine<'g>>) -> Option<(usize, u32)> {
        source.map(|source| (self.files.insert_full(source.file).0, source.line))
    }
}

fn spelled(ty: Type<'_>, language: Language, catalog: &Catalog<'_>) -> String {
    let recorded = ty.declare("", language);
    let is_comparison = catalog.graphs().nth(1).is_some();
    let text = if is_comparison {
        without_default_arguments(&recorded)
    } else {
        without_defaults(&recorded)
    };
    shortened(&text, REPORT_SPELLING)
}

/// The length and the element of each of its arrays, outermost first.
fn dimensions(mut ty: Type<'_>) -> Vec<(u64, Type<'_>)> {
    let mut dimensions = Vec::new();
    while let (Shape::Array { element, count }, true) =
        (ty.storage().shape(), dimensions.len() < TYPE_DEPTH)
    {
        dimensions.push((count.unwrap_or(0), element));
        ty = element;
    }
    dimensions
}

/// The details of some entries, with the pool that they refer to.
pub(super) struct Chunk<'a, 'g, Details> {
    pub(super) entries: Vec<Details>,
    pub(super) pool: Pool<'a, 'g>,
}

/// A [`Chunk`] as the page has it.
#[derive(serde::Serialize)]
struct WrittenChunk<'c, Details> {
    spellings: &'c [Spelling],
    files: Vec<Cow<'c, str>>,
    /// The address of each file, if it has one.
    links: Vec<Option<String>>,
    entries: &'c [Details],
}

impl<Details: Serialize> Chunk<'_, '_, Details> {
    pub(super) fn written(&self, linker: &Linker<'_>) -> impl Serialize {
        let (mut files, mut links) = (Vec::new(), Vec::new());
        for recorded in &self.pool.files {
            let shown = self.pool.catalog.redaction.path(recorded);
            links.push(linker.address(recorded, &shown));
            files.push(shown);
        }
        WrittenChunk {
            spellings: &self.pool.spellings,
            files,
            links,
            entries: &self.entries,
        }
    }
}

/// A list in the order of the fields, without the last ones where they say nothing.
impl Serialize for Spelling {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(None)?;
        list.serialize_element(&self.text)?;
        list.serialize_element(&self.targets)?;
        if self.held.is_some() || !self.counts.is_empty() {
            list.serialize_element(&self.held)?;
            list.serialize_element(&self.counts)?;
        }
        if !self.counts.is_empty() {
            list.serialize_element(&self.stride)?;
            list.serialize_element(&self.is_open)?;
            list.serialize_element(&self.elements)?;
        }
        list.end()
    }
}
