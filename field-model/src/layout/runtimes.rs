//! Tells which runtimes lay a type out alike.

use foldhash::HashMap;

use crate::Runtime;
use crate::graph::{Definition, Kind, runtime_label};
use crate::walk::{hash, held_by_value, post_order};

/// What some runtimes make of a type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuntimeLayout<'g> {
    /// The runtimes.
    pub runtimes: Vec<Runtime>,
    /// The type as they lay it out or refuse it, or why that is not known. The text may hold names from the files.
    pub definition: Result<Definition<'g>, String>,
}

impl RuntimeLayout<'_> {
    /// `net8/net9`.
    pub fn label(&self) -> String {
        runtime_label(&self.runtimes)
    }
}

impl<'g> Definition<'g> {
    /// For a type that is unknown because it [depends on the runtime](crate::Cause::RuntimeDependent): each different
    /// answer, with the runtimes that give it. Any other type has none.
    pub fn runtime_layouts(self) -> Vec<RuntimeLayout<'g>> {
        if !self.depends_on_runtime() {
            return Vec::new();
        }
        LayoutHashes::default().runtime_layouts(self)
    }

    /// Whether it is one number, which each framework splits into other private fields.
    pub(crate) fn has_opaque_fields(self) -> bool {
        self.name_bytes() == b"System.Decimal"
    }
}

/// Hashes of where the bytes of types lie. Names are left out, as those of private fields differ between frameworks.
#[derive(Default)]
pub(crate) struct LayoutHashes<'g>(HashMap<Definition<'g>, u64>);

impl<'g> LayoutHashes<'g> {
    fn of(&mut self, ty: Definition<'g>) -> u64 {
        let is_new = |held: &Definition<'g>| !self.0.contains_key(held);
        let parts = |ty: Definition<'g>| ty.members().filter_map(held_by_value).filter(is_new);
        for ty in post_order(Some(ty).filter(is_new), Definition::id, parts).sorted {
            let hash = self.hash_of_parts(ty);
            self.0.insert(ty, hash);
        }
        self.0[&ty]
    }

    /// All that `ty` holds is hashed already.
    fn hash_of_parts(&self, ty: Definition<'g>) -> u64 {
        if let Some(reason) = ty.placement().reason() {
            return hash(reason.cause);
        }
        // Nothing embeds a class, so its alignment cannot be observed.
        let alignment = ty.alignment().filter(|_| ty.kind() != Kind::Class);
        let mut whole = hash((ty.size(), alignment));
        if ty.has_opaque_fields() {
            return whole;
        }
        for member in ty.members().filter(|member| member.kind().is_placed()) {
            // `System.Object` has no native form, and adds nothing as a base.
            let held = held_by_value(member).filter(|held| held.size().is_some());
            let inside = held.and_then(|held| self.0.get(&held));
            whole = hash((whole, member.offset(), member.size(), inside));
        }
        whole
    }

    /// Each different answer for `ty`, whose graph holds for several runtimes.
    pub(crate) fn runtime_layouts(&mut self, ty: Definition<'g>) -> Vec<RuntimeLayout<'g>> {
        let mut layouts: Vec<RuntimeLayout<'g>> = Vec::new();
        for &runtime in ty.graph().runtimes() {
            let definition = as_fact(ty, runtime);
            let is_same = |known: &&mut RuntimeLayout<'g>| match (&known.definition, &definition) {
                (Ok(known), Ok(next)) => self.are_alike(*known, *next),
                (Err(known), Err(next)) => known == next,
                _ => false,
            };
            match layouts.iter_mut().find(is_same) {
                Some(same) => same.runtimes.push(runtime),
                None => layouts.push(RuntimeLayout {
                    runtimes: vec![runtime],
                    definition,
                }),
            }
        }
        layouts
    }

    pub(crate) fn are_alike(&mut self, one: Definition<'g>, other: Definition<'g>) -> bool {
        self.of(one) == self.of(other)
    }
}

fn as_fact(ty: Definition<'_>, runtime: Runtime) -> Result<Definition<'_>, String> {
    let Some(there) = ty.on_runtime(runtime) else {
        return Err("nothing needs it there".to_owned());
    };
    match there.stand_in(runtime) {
        Some(found) => Err(format!(
            "it needs the private fields of `{}`, which was found only in {}",
            found.name, found.libraries
        )),
        None => Ok(there),
    }
}
