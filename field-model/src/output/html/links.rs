//! Which entries of a page a type's spelling leads to.

use foldhash::HashMap;
use serde::Serialize;
use smallvec::SmallVec;

use crate::graph::{Definition, Language, Shape, Type, TypeId};
use crate::limits::{REPORT_LINK_NODES, REPORT_SPELLING};
use crate::text::shortened;

/// The number of the entry that shows each definition of one graph.
pub(super) type Entries = HashMap<TypeId, u32>;

/// The entries that `ty` names, outermost first, and whether a pointer lies on the way to each.
pub(super) fn targets(ty: Type<'_>, entries: &Entries) -> SmallVec<[(u32, bool); 2]> {
    let (mut found, mut queue) = (SmallVec::new(), SmallVec::<[_; 8]>::from_elem((ty, false), 1));
    let mut next = 0;
    while let Some(&(ty, pointed)) = queue.get(next).filter(|_| next < REPORT_LINK_NODES) {
        next += 1;
        let room = REPORT_LINK_NODES.saturating_sub(queue.len());
        match ty.shape() {
            Shape::Definition(definition) => {
                found.extend(entries.get(&definition.id()).map(|&entry| (entry, pointed)));
                queue.extend(definition.instance().map(|instance| (instance, pointed)));
            }
            Shape::Pointer { target, class, .. } => {
                queue.extend([target].into_iter().chain(class).map(|ty| (ty, true)))
            }
            Shape::Array { element: inner, .. }
            | Shape::ManagedArray { element: inner, .. }
            | Shape::BitField { storage: inner, .. }
            | Shape::Modified { target: inner, .. }
            | Shape::Stored { declared: inner, .. } => queue.push((inner, pointed)),
            Shape::Function { returns, parameters, .. } => {
                queue.extend([returns].into_iter().chain(parameters.take(room)).map(|ty| (ty, false)));
            }
            Shape::Instance { generic, arguments } => {
                queue.push((generic, pointed));
                queue.extend(arguments.take(room).map(|ty| (ty, false)));
            }
            _ => {}
        }
    }
    found
}

/// The types that a chunk's rows have, each spelled once, with the entries that it leads to.
#[derive(Default, Serialize)]
#[serde(transparent)]
pub(super) struct Spellings {
    list: Vec<(String, Vec<u32>)>,
    /// The first part of the key tells a diff's two graphs apart.
    #[serde(skip)]
    places: HashMap<(usize, TypeId, Language), usize>,
}

impl Spellings {
    pub(super) fn place(&mut self, ty: Type<'_>, owner: Definition<'_>, entries: &Entries) -> usize {
        let ty = ty.without_bits();
        let key = (std::ptr::from_ref(entries).addr(), ty.id(), owner.language());
        *self.places.entry(key).or_insert_with(|| {
            let text = shortened(&ty.declare("", owner.language()), REPORT_SPELLING);
            self.list.push((text, targets(ty, entries).iter().map(|&(entry, _)| entry).collect()));
            self.list.len() - 1
        })
    }
}
