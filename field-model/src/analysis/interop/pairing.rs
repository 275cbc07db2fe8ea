//! Finds the native partner of each C# type by its name.

use std::borrow::Cow;
use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::crossing::{Crossings, may_mirror};
use super::enumerator_names::EnumeratorNames;
use super::report::Unpaired;
use crate::graph::{
    Cause, Definition, Encoding, Graph, Kind, Member, MemberKind, Shape, TypeFlags,
};
use crate::limits;
use crate::names::bindings::{folded, member_key, segments, stem};
use crate::names::query::short_name;
use crate::names::rust;
use crate::names::stable::StableName;
use crate::walk::{Equivalence, hash, shallow_hash};

/// How many enclosing scopes can tell types with one short name apart.
const SCOPES: usize = 3;

/// So many members of a native type are enough to judge by, however many C# types have its name.
const SAMPLED_MEMBERS: usize = 1024;

/// How closely two names agree, the closest first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum NameMatch {
    Same,
    Stem,
    /// Without regard to case and underscores.
    Folded,
}

impl NameMatch {
    const ALL: [Self; 3] = [Self::Same, Self::Stem, Self::Folded];

    fn key(self, short: &str) -> Cow<'_, str> {
        match self {
            Self::Same => short.into(),
            Self::Stem => stem(short).into(),
            Self::Folded => folded(stem(short)).into(),
        }
    }
}

/// A native type that a name leads to, with the [`member_hash`] that tells it from the others.
#[derive(Clone, Copy)]
struct Candidate<'g> {
    ty: Definition<'g>,
    hash: u64,
}

#[derive(PartialEq, Eq, Hash)]
struct NameKey {
    closeness: NameMatch,
    is_enum: bool,
    /// One of the name's [`scoped_names`].
    name: String,
}

/// The native types by name. A key has one more candidate than the limit if there are more.
#[derive(Default)]
struct NameIndex<'g>(HashMap<NameKey, SmallVec<[Candidate<'g>; 1]>>);

/// A name with each number of its scopes, from the most to none. With `may_be_global`, the last but one is a form that
/// only a type outside every scope has.
fn scoped_names(name: &str, closeness: NameMatch, may_be_global: bool) -> Vec<String> {
    let mut segments = segments(name);
    let mut scoped = closeness
        .key(segments.next().unwrap_or_default())
        .into_owned();
    let mut names = vec![scoped.clone()];
    if may_be_global {
        names.push(format!("{scoped}/"));
    }
    for scope in segments.take(SCOPES) {
        scoped = format!("{scoped}/{}", folded(stem(scope)));
        names.push(scoped.clone());
    }
    names.reverse();
    names
}

/// A hash of a native type's members, which tells two versions of it apart.
pub(super) fn member_hash(ty: Definition<'_>) -> u64 {
    shallow_hash(ty, &SameBytes)
}

/// Members whose bytes are read in the same way, whatever their types are called.
struct SameBytes;

impl<'g> Equivalence<'g> for SameBytes {
    fn of_definition(&self, _: Definition<'g>) -> u64 {
        0
    }

    fn of_member(&self, member: Member<'g>) -> Option<u64> {
        if !member.kind().is_placed() && member.kind() != MemberKind::Enumerator {
            return None;
        }
        let element = member.ty().innermost();
        let is_float = element.encoding() == Some(Encoding::Float);
        Some(hash((member.size(), element.size(), is_float)))
    }
}

impl<'g> NameIndex<'g> {
    /// `rename` gives the name under which a native type is found, if it is to be found at all.
    fn new(natives: &[&'g Graph], rename: impl Fn(&str) -> Option<String>) -> Self {
        let mut index = Self::default();
        let mut hashes = HashMap::default();
        for native in natives {
            let types = native.types().map(|ty| (ty.name(), ty));
            let typedefs = native
                .type_names()
                .filter_map(|typedef| Some((typedef.name(), typedef.ty().definition()?)));
            for (name, ty) in types.chain(typedefs) {
                let name = StableName::new(name, native.language());
                if !name.made_up
                    && !ty.flags().contains(TypeFlags::LOCAL)
                    && let Some(name) = rename(&name.text)
                {
                    let hash = *hashes.entry(ty).or_insert_with(|| member_hash(ty));
                    index.add(&name, Candidate { ty, hash });
                }
            }
        }
        index
    }

    fn add(&mut self, name: &str, new: Candidate<'g>) {
        let is_enum = new.ty.kind() == Kind::Enum;
        let is_global = short_name(name) == name;
        for closeness in NameMatch::ALL {
            for name in scoped_names(name, closeness, is_global) {
                let key = NameKey {
                    closeness,
                    is_enum,
                    name,
                };
                let known = self.0.entry(key).or_default();
                let is_new = known.iter().all(|candidate| candidate.hash != new.hash);
                if is_new && known.len() <= limits::INTEROP_CANDIDATES {
                    known.push(new);
                }
            }
        }
    }

    /// The types whose names are that close to the name of `managed`, and that share the most scopes with it.
    fn candidates(
        &self,
        managed: Definition<'g>,
        closeness: NameMatch,
    ) -> Option<&[Candidate<'g>]> {
        let is_enum = managed.kind() == Kind::Enum;
        for name in scoped_names(&managed.name(), closeness, true) {
            if let Some(found) = self.0.get(&NameKey {
                closeness,
                is_enum,
                name,
            }) {
                return Some(found);
            }
        }
        None
    }
}

/// The native type with the closest name in any of `indexes`, or why there is none.
fn find_partner<'g>(
    managed: Definition<'g>,
    indexes: [&NameIndex<'g>; 2],
) -> Result<Definition<'g>, String> {
    for closeness in NameMatch::ALL {
        for index in indexes {
            let Some(candidates) = index.candidates(managed, closeness) else {
                continue;
            };
            let native = choose(managed, candidates)?;
            if may_be_chance(native, closeness) && !have_like_members(managed, native) {
                return Err(unlike_members(native));
            }
            return Ok(native);
        }
    }
    Err("no native type has its name".to_owned())
}

/// A program may hold one full name in several versions, as it does when its libraries were built with other headers.
/// The one with the most members in common, and then the fewest others, is meant. Types with other full names are never
/// chosen between.
fn choose<'g>(
    managed: Definition<'g>,
    candidates: &[Candidate<'g>],
) -> Result<Definition<'g>, String> {
    let first = candidates[0].ty;
    if candidates.len() == 1 {
        return Ok(first);
    }
    let mut ranked = Vec::new();
    for &Candidate { ty, .. } in candidates {
        if ty.name_bytes() != first.name_bytes() {
            return Err(ask_for_mapping(first, ty));
        }
        let distance = (Reverse(shared_members(managed, ty)), ty.members().len());
        ranked.push((distance, ty));
    }
    ranked.sort_by_key(|&(distance, _)| distance);
    let ((best_distance, best), (next_distance, next)) = (ranked[0], ranked[1]);
    if best_distance == next_distance || candidates.len() > limits::INTEROP_CANDIDATES {
        return Err(ask_for_mapping(best, next));
    }
    Ok(best)
}

fn unlike_members(native: Definition<'_>) -> String {
    let name = native.name();
    format!("`{name}` is named like it, but its members are not")
}

fn ask_for_mapping(first: Definition<'_>, second: Definition<'_>) -> String {
    format!("{}; choose one in a mapping file", ambiguity(first, second))
}

/// Whether the names may be alike by chance, so that the members must be alike too. `_FOO` and `tagFOO` are habits of
/// C, which has no scopes; a type that is private to one file, or a variant of a Rust enum, is seldom meant.
fn may_be_chance(native: Definition<'_>, closeness: NameMatch) -> bool {
    let name = StableName::new(native.name(), native.graph().language());
    // Only a typedef leads here, and C++ programs give their own templates everyday names.
    if !name.made_up && name.text.ends_with('>') {
        return true;
    }
    match closeness {
        NameMatch::Same => name.is_file_local() || rust::is_in_enum(&name.text),
        NameMatch::Stem => short_name(&name.text) != name.text,
        NameMatch::Folded => true,
    }
}

pub(super) fn ambiguity(first: Definition<'_>, second: Definition<'_>) -> String {
    format!(
        "both {} and {} have that name",
        first.cited(),
        second.cited()
    )
}

/// The fields and enumerators among the first `count` members.
fn named_members(ty: Definition<'_>, count: usize) -> impl Iterator<Item = Member<'_>> {
    let members = ty.members().take(count);
    members.filter(|member| matches!(member.kind(), MemberKind::Field | MemberKind::Enumerator))
}

/// How many members are named alike.
fn shared_members(managed: Definition<'_>, native: Definition<'_>) -> usize {
    let members = named_members(managed, usize::MAX);
    let native_members = named_members(native, SAMPLED_MEMBERS);
    if managed.kind() == Kind::Enum {
        let names = EnumeratorNames::new(native_members);
        let partners = names.partners(&Vec::from_iter(members));
        partners.into_iter().flatten().count()
    } else {
        let names: HashSet<_> = native_members.map(member_key).collect();
        members
            .filter(|&field| names.contains(&member_key(field)))
            .count()
    }
}

/// Whether at least half the members of the type with fewer are named like the other's.
fn have_like_members(managed: Definition<'_>, native: Definition<'_>) -> bool {
    let shared = shared_members(managed, native);
    let count = named_members(managed, usize::MAX).count();
    let native_count = named_members(native, SAMPLED_MEMBERS).count();
    shared > 0 && 2 * shared >= count.min(native_count)
}

/// Whether each member of `managed` is named like one of `native`.
pub(super) fn has_all_names_of(native: Definition<'_>, managed: Definition<'_>) -> bool {
    let count = named_members(managed, usize::MAX).count();
    count > 0 && shared_members(managed, native) == count
}

/// Whether a C# type is for C# alone, and has the name of `native` by chance: no signature leads to it, it has no
/// certain native form, and the two have no member's name in common.
fn is_namesake(managed: Definition<'_>, native: Definition<'_>, crossings: &Crossings<'_>) -> bool {
    let cause = managed.placement().reason().map(|reason| reason.cause);
    matches!(cause, Some(Cause::NotMarshallable | Cause::Undetermined))
        && !crossings.is_reached(managed)
        && shared_members(managed, native) == 0
}

type Partners<'g> = Vec<(Definition<'g>, Definition<'g>)>;

/// Pairs the types of `assemblies`, except those that `is_mapped` has a partner for or leaves out.
pub(super) fn pair<'g>(
    assemblies: &[&'g Graph],
    natives: &[&'g Graph],
    prefixes: &[&str],
    crossings: &Crossings<'g>,
    is_mapped: impl Fn(Definition<'g>) -> bool,
) -> (Partners<'g>, Vec<Unpaired<'g>>) {
    let prefixed = if prefixes.is_empty() {
        NameIndex::default()
    } else {
        NameIndex::new(natives, |name| without_prefix(name, prefixes))
    };
    let plain = NameIndex::new(natives, |name| Some(name.to_owned()));
    let mut partners = Vec::new();
    let mut unpaired = Vec::new();
    for assembly in assemblies {
        for managed in types_to_pair(assembly, &is_mapped) {
            match find_partner(managed, [&prefixed, &plain]) {
                Ok(native) if is_handle(managed, native, crossings) => {
                    let reason = format!(
                        "it is a handle of the native `{}`, and does not mirror its members",
                        native.name()
                    );
                    unpaired.push(Unpaired::new(managed, reason));
                }
                Ok(native) if is_namesake(managed, native, crossings) => {
                    unpaired.push(Unpaired::new(managed, unlike_members(native)));
                }
                Ok(native) => partners.push((managed, native)),
                Err(reason) => unpaired.push(Unpaired::new(managed, reason)),
            }
        }
    }
    (partners, unpaired)
}

/// `name` without the longest of `prefixes` that its last segment starts with.
fn without_prefix(name: &str, prefixes: &[&str]) -> Option<String> {
    let short = short_name(name);
    let rest = prefixes
        .iter()
        .filter_map(|prefix| {
            short
                .strip_prefix(prefix)
                .or(stem(short).strip_prefix(prefix))
        })
        .map(|rest| rest.trim_start_matches('_'))
        .filter(|rest| !rest.is_empty())
        .min_by_key(|rest| rest.len())?;
    let scopes = &name[..name.len() - short.len()];
    Some(format!("{scopes}{rest}"))
}

fn types_to_pair<'g>(
    assembly: &'g Graph,
    is_mapped: impl Fn(Definition<'g>) -> bool,
) -> Vec<Definition<'g>> {
    let mut laid_out = HashSet::default();
    let mut mapped = HashSet::default();
    for ty in assembly.types() {
        if ty.size().is_some() {
            laid_out.insert(ty.name_bytes());
        }
        if is_mapped(ty) {
            mapped.insert(ty.name_bytes());
        }
    }
    let mut types = Vec::new();
    for ty in assembly.types() {
        // Win32 metadata defines some names once for each processor, and only one of those has a layout.
        let is_for_other_processor = ty.size().is_none() && laid_out.contains(ty.name_bytes());
        if may_mirror(ty) && !mapped.contains(ty.name_bytes()) && !is_for_other_processor {
            types.push(ty);
        }
    }
    types
}

/// Whether a C# struct only gives a name to pointers to `native`: it is empty and never used by value, or it wraps such a pointer.
fn is_handle(managed: Definition<'_>, native: Definition<'_>, crossings: &Crossings<'_>) -> bool {
    let is_smaller = managed.size().is_some() && managed.size() < native.size();
    if managed.kind() != Kind::Struct || !is_smaller {
        return false;
    }
    let mut fields = managed.fields();
    match (fields.next(), fields.next()) {
        (None, _) => managed.size() == Some(1) && !crossings.is_held_by_value(managed),
        (Some(only), None) => {
            is_handle_field(only)
                && only.size() == managed.size()
                && shared_members(managed, native) == 0
        }
        _ => false,
    }
}

fn is_handle_field(field: Member<'_>) -> bool {
    const NAMES: [&str; 6] = ["handle", "value", "pointer", "ptr", "nativeptr", "native"];
    let is_pointer = match field.ty().shape() {
        Shape::Primitive { name, .. } => name == "nint" || name == "nuint",
        shape => matches!(shape, Shape::Pointer { .. }),
    };
    is_pointer && NAMES.contains(&&*member_key(field))
}
