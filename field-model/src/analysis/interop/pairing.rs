//! Finds the native partner of each C# type, by the mapping or by name.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::enums;
use super::mapping::Mapping;
use super::report::Unpaired;
use crate::graph::{Definition, Encoding, Graph, Kind, Member, MemberKind, TypeFlags, TypeId};
use crate::names::bindings::{folded, member_key, segments, stem};
use crate::names::query::short_name;
use crate::names::stable::StableName;
use crate::names::{csharp, rust};
use crate::{Result, limits};

/// How many enclosing scopes can tell types with one short name apart.
const SCOPES: usize = 3;

/// How closely two names agree, the closest first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Likeness {
    Same,
    Stem,
    /// Without regard to case and underscores.
    Folded,
}

impl Likeness {
    const ALL: [Self; 3] = [Self::Same, Self::Stem, Self::Folded];

    fn key(self, short: &str) -> Cow<'_, str> {
        match self {
            Self::Same => short.into(),
            Self::Stem => stem(short).into(),
            Self::Folded => folded(stem(short)).into(),
        }
    }
}

/// The unlike types that a key leads to, each with a hash of its members. One past the limit shows that there are more.
type Found<'g> = SmallVec<[(Definition<'g>, u64); 1]>;

/// Native types by likeness, by whether they are enums, and by their name within each number of scopes.
struct Index<'g>(HashMap<(Likeness, bool, String), Found<'g>>);

/// A name's keys from the most scopes to none. The last but one is for a type that is in no scope.
fn keys(name: &str, likeness: Likeness, global: bool) -> Vec<String> {
    let mut parts = segments(name);
    let mut keys = vec![likeness.key(parts.next().unwrap_or_default()).into_owned()];
    let mut scoped = keys[0].clone();
    keys.extend(global.then(|| format!("{scoped}/")));
    for scope in parts.take(SCOPES) {
        scoped = format!("{scoped}/{}", folded(stem(scope)));
        keys.push(scoped.clone());
    }
    keys.reverse();
    keys
}

impl<'g> Index<'g> {
    fn new(native: &'g Graph) -> Self {
        let (mut index, state) = (HashMap::default(), foldhash::quality::RandomState::default());
        let typedefs = native.type_names().filter_map(|typedef| Some((typedef.name(), typedef.ty().definition()?)));
        for (name, ty) in native.types().map(|ty| (ty.name(), ty)).chain(typedefs) {
            let name = StableName::new(name, native.language());
            if name.made_up || ty.flags().contains(TypeFlags::LOCAL) {
                continue;
            }
            let members = ty.members().filter(|member| member.kind().is_placed()).chain(ty.enumerators());
            let outline = members.fold(state.hash_one(ty.size()), |all, member| {
                let value = member.value().map(|value| value.to_string());
                let element = member.ty().innermost();
                let read_as = (element.size(), element.encoding() == Some(Encoding::Float));
                state.hash_one((
                    all,
                    member.name_bytes(),
                    member.offset(),
                    member.size(),
                    member.bits(),
                    read_as,
                    value,
                ))
            });
            for likeness in Likeness::ALL {
                for key in keys(&name.text, likeness, short_name(&name.text) == name.text) {
                    let found: &mut Found<'g> = index.entry((likeness, ty.kind() == Kind::Enum, key)).or_default();
                    if found.len() <= limits::INTEROP_RIVALS && found.iter().all(|known| known.1 != outline) {
                        found.push((ty, outline));
                    }
                }
            }
        }
        Self(index)
    }

    fn partner(&self, managed: Definition<'g>) -> Result<Definition<'g>, String> {
        let name = managed.name();
        for likeness in Likeness::ALL {
            let mut keys = keys(&name, likeness, true).into_iter();
            let Some(found) = keys.find_map(|key| self.0.get(&(likeness, managed.kind() == Kind::Enum, key))) else {
                continue;
            };
            let native = choose(managed, found)?;
            let is_unlike = |(shared, fewer)| shared == 0 || 2 * shared < fewer;
            if is_doubtful(native, likeness) && is_unlike(shared_members(managed, native)) {
                return Err(format!("`{}` is named like it, but its members are not", native.name()));
            }
            return Ok(native);
        }
        Err("no native type has its name".to_owned())
    }
}

/// A program may hold one full name in several versions, as it does when its libraries were built with other headers.
/// The one with the most members in common, and then the fewest others, is meant. Types with other full names are never
/// chosen between.
fn choose<'g>(managed: Definition<'g>, found: &Found<'g>) -> Result<Definition<'g>, String> {
    let (first, others) = (found[0].0, found[1..].iter().map(|&(ty, _)| ty));
    let unsure = |first, second| Err(format!("{}; choose one in a mapping file", ambiguity(first, second)));
    if let Some(other) = others.clone().find(|ty| ty.name_bytes() != first.name_bytes()) {
        return unsure(first, other);
    }
    if found.len() == 1 {
        return Ok(first);
    }
    let distance = |ty: Definition<'g>| (std::cmp::Reverse(shared_members(managed, ty).0), ty.members().len());
    let mut ranked: Vec<_> = [first].into_iter().chain(others).map(|ty| (distance(ty), ty)).collect();
    ranked.sort_by_key(|&(distance, _)| distance);
    let is_clear = ranked[0].0 < ranked[1].0 && found.len() <= limits::INTEROP_RIVALS;
    if is_clear { Ok(ranked[0].1) } else { unsure(ranked[0].1, ranked[1].1) }
}

/// Whether the names may be alike by chance, so that the members must be alike too. `_FOO` and `tagFOO` are habits of
/// C, which has no scopes; a type that is private to one file, or a variant of a Rust enum, is seldom meant.
fn is_doubtful(native: Definition<'_>, likeness: Likeness) -> bool {
    let name = StableName::new(native.name(), native.graph().language());
    match likeness {
        // Only a typedef leads here, and C++ programs give their own templates everyday names.
        _ if !name.made_up && name.text.ends_with('>') => true,
        Likeness::Same => name.is_file_local() || rust::is_in_enum(&name.text),
        Likeness::Stem => short_name(&name.text) != name.text,
        Likeness::Folded => true,
    }
}

fn ambiguity(first: Definition<'_>, second: Definition<'_>) -> String {
    format!("both {} and {} have that name", first.cited(), second.cited())
}

/// How many members are named alike, and how many the type with fewer has.
fn shared_members(managed: Definition<'_>, native: Definition<'_>) -> (usize, usize) {
    // Enough to judge by, however many C# types have the name.
    const SAMPLE: usize = 1024;
    let is_named = |member: &Member<'_>| matches!(member.kind(), MemberKind::Field | MemberKind::Enumerator);
    let (own, others) = (managed.members().filter(is_named), native.members().take(SAMPLE).filter(is_named));
    let shared = if managed.kind() == Kind::Enum {
        let names = enums::Names::new(others.clone());
        own.clone().filter(|&value| names.partner(value).is_some()).count()
    } else {
        let names: HashSet<_> = others.clone().map(member_key).collect();
        own.clone().filter(|&field| names.contains(&member_key(field))).count()
    };
    (shared, own.count().min(others.count()))
}

/// Whether a C# type is of the sort that is handed to native code.
fn may_mirror(ty: Definition<'_>) -> bool {
    let has_layout = ty.flags().intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT);
    let name = StableName::new(ty.name(), ty.graph().language());
    // The type of an anonymous member is compared as part of its owner.
    let is_part = ty.flags().contains(TypeFlags::NESTED) && csharp::is_anonymous_member_type(&name.text);
    (matches!(ty.kind(), Kind::Struct | Kind::Enum) || ty.kind() == Kind::Class && has_layout)
        && !name.made_up
        && !is_part
}

type Partners<'g> = Vec<(Definition<'g>, Definition<'g>)>;

pub(super) fn pair<'g>(
    assembly: &'g Graph,
    native: &'g Graph,
    mapping: &Mapping,
) -> Result<(Partners<'g>, Vec<Unpaired<'g>>)> {
    let (mut partners, mut unpaired) = (Vec::new(), Vec::new());
    let mut mapped = HashSet::<TypeId>::default();
    if !mapping.entries.is_empty() {
        let (own, others) = (Directory::new(assembly), Directory::new(native));
        for entry in &mapping.entries {
            let managed = own.find(&entry.managed).map_err(|cause| mapping.error(entry.line, cause))?;
            mapped.insert(managed.id());
            match &entry.native {
                Some(name) => {
                    partners.push((managed, others.find(name).map_err(|cause| mapping.error(entry.line, cause))?))
                }
                None => unpaired.push(Unpaired { managed, reason: "the mapping file leaves it out".to_owned() }),
            }
        }
    }
    let index = Index::new(native);
    // Win32 metadata defines some names once for each processor, and only one of those has a layout.
    let laid_out: HashSet<_> = assembly.types().filter(|ty| ty.size().is_some()).map(Definition::name_bytes).collect();
    for managed in assembly.types().filter(|&ty| may_mirror(ty) && !mapped.contains(&ty.id())) {
        if managed.size().is_some() || !laid_out.contains(managed.name_bytes()) {
            match index.partner(managed) {
                Ok(native) => partners.push((managed, native)),
                Err(reason) => unpaired.push(Unpaired { managed, reason }),
            }
        }
    }
    Ok((partners, unpaired))
}

/// Answers a mapping's names without a pass over all types for each.
struct Directory<'g> {
    graph: &'g Graph,
    by_short_name: HashMap<String, Vec<Definition<'g>>>,
    by_name: HashMap<Cow<'g, str>, Vec<Definition<'g>>>,
}

impl<'g> Directory<'g> {
    fn new(graph: &'g Graph) -> Self {
        let mut directory = Self { graph, by_short_name: HashMap::default(), by_name: HashMap::default() };
        for ty in graph.types() {
            directory.by_short_name.entry(short_name(&ty.name()).to_owned()).or_default().push(ty);
            directory.by_name.entry(ty.name()).or_default().push(ty);
        }
        directory
    }

    fn find(&self, name: &str) -> Result<Definition<'g>, String> {
        let found = match self.by_name.get(name).or_else(|| self.by_short_name.get(name)) {
            Some(found) => Cow::Borrowed(found),
            None => Cow::Owned(self.graph.find_all(name).map_err(|error| error.to_string())?),
        };
        let mut laid_out = found.iter().copied().filter(|ty| ty.size().is_some());
        match (laid_out.next(), laid_out.next()) {
            (Some(first), Some(second)) => Err(format!("{}; give a full name or a number", ambiguity(first, second))),
            (only, _) => Ok(only.unwrap_or(found[0])),
        }
    }
}
