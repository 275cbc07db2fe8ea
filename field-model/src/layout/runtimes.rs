//! Tells which runtimes lay a type out alike.

use crate::Runtime;
use crate::graph::{Definition, Kind, Member, runtime_label};
use crate::walk::{Equivalence, HashCache, hash};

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

/// Types are the same if their bytes lie alike. The names of private fields differ between frameworks.
struct SameBytes;

impl<'g> Equivalence<'g> for SameBytes {
    fn of_definition(&self, definition: Definition<'g>) -> u64 {
        match definition.placement().reason() {
            Some(reason) => hash(reason.cause),
            // Nothing embeds a class, so its alignment cannot be observed.
            None => hash(
                definition
                    .alignment()
                    .filter(|_| definition.kind() != Kind::Class),
            ),
        }
    }

    fn of_member(&self, member: Member<'g>) -> Option<u64> {
        let owner = member.owner().definition()?;
        let counts = member.kind().is_placed()
            && owner.placement().reason().is_none()
            && !owner.has_opaque_fields();
        counts.then(|| hash(member.size()))
    }

    fn is_only_positions(&self) -> bool {
        true
    }
}

/// Compares the layouts that a type has on several runtimes, or in its two views.
#[derive(Default)]
pub(crate) struct LayoutHashes<'g>(HashCache<'g>);

impl<'g> LayoutHashes<'g> {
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
        self.0.of(one, &SameBytes) == self.0.of(other, &SameBytes)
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
