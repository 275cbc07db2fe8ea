//! Suggests a fix for a fault in a struct, in words and as an [`Edit`].

use super::bytes::NativeBytes;
use super::context::Context;
use super::faults::Fault;
use super::repair::{Arrangement, Edit};
use super::report::Problem;
use super::sides::Sides;
use super::type_advice::{TypeAdviser, whole_equivalent};
use super::values::equivalent;
use crate::graph::Kind;
use crate::text::counted;

/// The values that `Pack` can usefully have.
const PACKS: [u64; 4] = [8, 4, 2, 1];

pub(super) struct Fix {
    pub(super) words: String,
    pub(super) edit: Edit,
}

impl Fix {
    fn new(words: impl Into<String>, edit: Edit) -> Self {
        Self {
            words: words.into(),
            edit,
        }
    }
}

pub(super) struct Adviser<'a, 'g> {
    pub(super) sides: &'a Sides<'g>,
    pub(super) context: &'a Context<'g>,
    /// Whether the marshaller converts the type wherever it crosses, so that `MarshalAs` and `CharSet` have an effect.
    pub(super) converted: bool,
}

impl Adviser<'_, '_> {
    pub(super) fn advise(&self, fault: Fault) -> Fix {
        let mut fix = match (fault.managed, fault.native) {
            (Some(index), Some(partner)) => match fault.problem {
                Problem::Offset => self.offset_fix(index, partner),
                Problem::Type => self.other_type(index, partner),
                _ => self.type_fix(index, partner),
            },
            (Some(index), None) => self.removal(index, ""),
            (None, Some(missing)) => self.addition(missing, fault.offset, fault.offset, ""),
            (None, None) => self.size_fix(),
        };
        if let Edit::Retype(index, _) | Edit::Remove(index) = fix.edit
            && self.is_in_unchangeable_struct(index)
        {
            let managed = &self.sides.managed;
            let (root, path) = (managed.path(managed.all[index].root), managed.path(index));
            fix.words = format!(
                "give `{root}` a new type, whose fields are as now except for `{path}`: {}",
                fix.words
            );
        }
        fix
    }

    /// Whether a field lies within a struct that is right as it is, or that the user cannot change.
    fn is_in_unchangeable_struct(&self, index: usize) -> bool {
        let managed = &self.sides.managed;
        let Some(owner) = managed.all[index].member.owner().definition() else {
            return false;
        };
        !managed.is_root(index)
            && (self.context.is_foreign(owner) || self.context.partner(owner).is_some())
    }

    /// For a field whose struct or enum stands for another native type.
    fn other_type(&self, index: usize, partner: usize) -> Fix {
        let native = &self.sides.native.all[partner];
        let ty = match native.element.definition() {
            Some(ty) if !native.is_array => self.context.mirror_of(ty),
            _ => whole_equivalent(native, self.context),
        };
        let words = format!("declare `{}` as {ty}", self.sides.managed.path(index));
        Fix::new(words, Edit::Retype(index, partner))
    }

    fn type_fix(&self, index: usize, partner: usize) -> Fix {
        let (managed, native) = self.sides.fields(index, partner);
        if native.size() == 0 {
            let words =
                "leave it out: the native array has no length, and its elements follow the struct";
            return Fix::new(words, Edit::Remove(index));
        }
        let adviser = TypeAdviser {
            sides: self.sides,
            context: self.context,
            managed,
            native,
        };
        let words = adviser.advise(self.converted);
        let mut fillers = Vec::new();
        for filler in self.sides.fillers_within(index, partner) {
            fillers.push(format!("`{}`", self.sides.managed.path(filler)));
        }
        if fillers.is_empty() {
            return Fix::new(words, Edit::Retype(index, partner));
        }
        let words = format!("{words}; then remove {}", fillers.join(", "));
        Fix::new(words, Edit::Widen(index, partner))
    }

    /// Adds a native field from offset `from` on, or the whole struct that it starts if C# has nothing of that.
    fn addition(&self, mut missing: usize, mut from: u64, before: u64, where_to: &str) -> Fix {
        let Sides {
            managed, native, ..
        } = self.sides;
        let (root, start) = (native.all[missing].root, native.all[missing].start);
        if native.all[root].start == from && self.lacks_all_of(root) {
            missing = root;
        }
        let (field, path) = (&native.all[missing], native.path(missing));
        let mut words = if from <= field.used().0 {
            from = start;
            let ty = whole_equivalent(field, self.context);
            format!("add `{path}`{where_to}, as {ty}")
        } else {
            let length = field.end - from;
            let ty = format!("an inline array of length {length} whose element is `byte`");
            format!("add the rest of `{path}`{where_to}, as {ty}")
        };
        if managed.is_explicit {
            words += &format!(", with `[FieldOffset({from})]`");
        }
        let edit = Edit::Insert {
            native: missing,
            from,
            before: before.min(from),
        };
        Fix::new(words, edit)
    }

    /// Whether one of the native type's own fields has nothing that stands for any part of it. A base is no field.
    fn lacks_all_of(&self, root: usize) -> bool {
        let native = &self.sides.native.all;
        let range = native[root].start..native[root].end;
        let mut links = self.sides.links.pairs();
        let mut unmatched = self.sides.unmatched_managed();
        !native[root].member.kind().is_base()
            && !links.any(|(_, partner)| native[partner].root == root)
            && !unmatched.any(|(_, field)| range.contains(&field.start))
    }

    /// Removes a field, or the whole struct that it starts if the native type has nothing of that.
    fn removal(&self, mut index: usize, why: &str) -> Fix {
        let Sides { managed, links, .. } = self.sides;
        let root = managed.all[index].root;
        let has_match = links
            .pairs()
            .any(|(matched, _)| managed.all[matched].root == root);
        if managed.all[root].start == managed.all[index].start && !has_match {
            index = root;
        }
        let words = format!("remove `{}`{why}", managed.path(index));
        Fix::new(words, Edit::Remove(index))
    }

    /// Tries the causes of a wrong offset in turn, from the most specific.
    fn offset_fix(&self, index: usize, partner: usize) -> Fix {
        let sides = self.sides;
        let (managed, native) = sides.fields(index, partner);
        let offset = native.start;
        let is_late = managed.start > offset;
        if is_late && native.is_bit_field() && self.shares_offset(partner) {
            let unit = equivalent(native.element, self.context);
            let words =
                format!("keep the bit fields at offset {offset} in one {unit}, and mask them out");
            return Fix::new(words, Edit::MergeBits(partner));
        }
        if sides.managed.is_explicit {
            let words = format!("write `[FieldOffset({offset})]`");
            return Fix::new(words, Edit::Move(index, partner));
        }
        if sides.native.owner.kind() == Kind::Union
            || is_late && NativeBytes::new(&sides.native).is_shared(native)
        {
            return explicit_layout("it is in a union", offset);
        }
        if self.is_out_of_order(index, partner) {
            return Fix::new("declare the fields in the native order", Edit::Reorder);
        }
        if is_late {
            if let Some(extra) = self.extra_before(index, partner) {
                return self.removal(extra, ", which the native type lacks");
            }
        } else if let Some(missing) = self.missing_before(index, partner) {
            let from = sides.native.all[missing].start;
            return self.addition(missing, from, managed.start, " before it");
        }
        // A field of another width has another alignment.
        if managed.width != native.width && !(managed.is_struct() && native.is_struct()) {
            return self.type_fix(index, partner);
        }
        self.packing_for_offset(index, offset)
            .unwrap_or_else(|| explicit_layout("the native field is aligned by hand", offset))
    }

    /// Whether another matched native field starts where this one does.
    fn shares_offset(&self, partner: usize) -> bool {
        let native = &self.sides.native.all;
        let mut links = self.sides.links.pairs();
        links.any(|(_, other)| other != partner && native[other].start == native[partner].start)
    }

    /// Whether some matched field lies before this one on one side, and after it on the other.
    fn is_out_of_order(&self, index: usize, partner: usize) -> bool {
        let (managed, native) = self.sides.fields(index, partner);
        self.sides.links.pairs().any(|(index, partner)| {
            let (other, other_native) = self.sides.fields(index, partner);
            other.start < managed.start && other_native.start > native.start
                || other.start > managed.start && other_native.start < native.start
        })
    }

    /// For a field that starts too late, the first unmatched C# field that takes its native place.
    fn extra_before(&self, index: usize, partner: usize) -> Option<usize> {
        let (managed, native) = self.sides.fields(index, partner);
        let (extra, _) = self
            .sides
            .unmatched_managed()
            .filter(|(_, field)| field.overlaps((native.start, managed.start)))
            .min_by_key(|(_, field)| field.start)?;
        Some(extra)
    }

    /// For a field that starts too early, the first native field since the previous match for which C# has no bytes.
    fn missing_before(&self, index: usize, partner: usize) -> Option<usize> {
        let sides = self.sides;
        let (managed, native) = sides.fields(index, partner);
        let mut gap = 0..native.start;
        for (index, partner) in sides.links.pairs() {
            let (earlier, earlier_native) = sides.fields(index, partner);
            if earlier.start < managed.start {
                gap.start = gap.start.max(earlier_native.end);
            }
        }
        let (missing, _) = sides
            .unmatched_native()
            .filter(|(_, field)| gap.contains(&field.start))
            .filter(|(_, field)| !self.has_bytes_before(field.range(), managed.start))
            .min_by_key(|(_, field)| field.start)?;
        Some(missing)
    }

    /// Whether a C# field that starts before `offset` has some of the bytes of `range`.
    fn has_bytes_before(&self, range: (u64, u64), offset: u64) -> bool {
        let mut leaves = self.sides.managed.leaves();
        leaves.any(|(_, field)| field.start < offset && field.overlaps(range))
    }

    /// Another `Pack` that moves a field to `offset`.
    fn packing_for_offset(&self, index: usize, offset: u64) -> Option<Fix> {
        let managed = &self.sides.managed;
        let root = managed.all[index].root;
        let position = managed
            .order
            .iter()
            .position(|&other| other == root)
            .unwrap_or(0);
        let root_offset = offset.checked_sub(managed.offset_in_root(index))?;
        self.packing_fix(position, |arranged| {
            arranged.starts.get(position) == Some(&root_offset)
        })
    }

    /// Another `Pack` that leaves the first `settled` fields where they are, and whose layout `helps` accepts.
    fn packing_fix(&self, settled: usize, helps: impl Fn(&Arrangement) -> bool) -> Option<Fix> {
        let Sides {
            managed, native, ..
        } = self.sides;
        if !managed.is_predictable {
            return None;
        }
        let now = managed.arrange(managed.pack)?;
        let is_packed = native
            .roots()
            .any(|field| field.alignment > native.alignment);
        let likeliest = is_packed.then_some(native.alignment);
        for pack in [likeliest, None].into_iter().chain(PACKS.map(Some)) {
            if pack != managed.pack
                && let Some(arranged) = managed.arrange(pack)
                && arranged.starts[..settled] == now.starts[..settled]
                && helps(&arranged)
            {
                let words = match pack {
                    Some(pack) => format!("write `Pack = {pack}` in its `StructLayout`"),
                    None => format!("remove `Pack = {}`", managed.pack?),
                };
                return Some(Fix::new(words, Edit::Pack(pack)));
            }
        }
        None
    }

    fn size_fix(&self) -> Fix {
        let (managed, size) = (&self.sides.managed, self.sides.native.size);
        if let Some(fix) = self.packing_fix(managed.order.len(), |arranged| arranged.size == size) {
            return fix;
        }
        let is_explicit_class = managed.is_explicit && managed.owner.kind() == Kind::Class;
        let words = if is_explicit_class && managed.size < size {
            let last = size - 1;
            format!(
                "add `[FieldOffset({last})] byte _end;`, as the runtime ignores `Size` on such a class"
            )
        } else if is_explicit_class {
            format!("make it a struct of {}", counted(size, "byte"))
        } else if size == 0 {
            "leave it out with `-` in a mapping file: a C# type takes at least one byte".to_owned()
        } else {
            format!("write `Size = {size}` in its `StructLayout`")
        };
        Fix::new(words, Edit::Resize)
    }
}

fn explicit_layout(why: &str, offset: u64) -> Fix {
    let words = format!(
        "{why}: use `LayoutKind.Explicit` and the native offsets, with `[FieldOffset({offset})]` here"
    );
    Fix::new(words, Edit::MakeExplicit)
}
