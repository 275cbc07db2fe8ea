//! Finds the native partner of each C# type by its name.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::crossing::{Crossings, may_mirror};
use super::enumerator_names::Names;
use super::report::Unpaired;
use crate::graph::{Definition, Encoding, Graph, Kind, Member, MemberKind, Shape, TypeFlags};
use crate::limits;
use crate::names::bindings::{folded, member_key, segments, stem};
use crate::names::query::short_name;
use crate::names::rust;
use crate::names::stable::StableName;
use crate::walk::{Equivalence, hash, shallow_hash};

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

/// A hash of a native type's members, which tells two versions of it apart.
pub(super) fn outline(ty: Definition<'_>) -> u64 {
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

impl<'g> Index<'g> {
    /// `rename` gives the name under which a native type is found, if it is to be found at all.
    fn new(natives: &[&'g Graph], rename: impl Fn(&str) -> Option<String>) -> Self {
        let (mut index, mut outlines) = (HashMap::default(), HashMap::default());
        for native in natives {
            let typedefs = native
                .type_names()
                .filter_map(|typedef| Some((typedef.name(), typedef.ty().definition()?)));
            for (name, ty) in native.types().map(|ty| (ty.name(), ty)).chain(typedefs) {
                let name = StableName::new(name, native.language());
                let is_written = !name.made_up && !ty.flags().contains(TypeFlags::LOCAL);
                let Some(name) = rename(&name.text).filter(|_| is_written) else {
                    continue;
                };
                let outline = *outlines.entry(ty).or_insert_with(|| outline(ty));
                for likeness in Likeness::ALL {
                    for key in keys(&name, likeness, short_name(&name) == name) {
                        let found: &mut Found<'g> = index
                            .entry((likeness, ty.kind() == Kind::Enum, key))
                            .or_default();
                        if found.len() <= limits::INTEROP_NAMESAKES
                            && found.iter().all(|known| known.1 != outline)
                        {
                            found.push((ty, outline));
                        }
                    }
                }
            }
        }
        Self(index)
    }

    /// `None` if no name is that much like this type's.
    fn partner(
        &self,
        managed: Definition<'g>,
        likeness: Likeness,
    ) -> Option<Result<Definition<'g>, String>> {
        let mut keys = keys(&managed.name(), likeness, true).into_iter();
        let found =
            keys.find_map(|key| self.0.get(&(likeness, managed.kind() == Kind::Enum, key)))?;
        let is_unlike = |(shared, fewer)| shared == 0 || 2 * shared < fewer;
        Some(choose(managed, found).and_then(|native| {
            match is_doubtful(native, likeness) && is_unlike(shared_members(managed, native)) {
                true => Err(format!(
                    "`{}` is named like it, but its members are not",
                    native.name()
                )),
                false => Ok(native),
            }
        }))
    }
}

/// A program may hold one full name in several versions, as it does when its libraries were built with other headers.
/// The one with the most members in common, and then the fewest others, is meant. Types with other full names are never
/// chosen between.
fn choose<'g>(managed: Definition<'g>, found: &Found<'g>) -> Result<Definition<'g>, String> {
    let (first, others) = (found[0].0, found[1..].iter().map(|&(ty, _)| ty));
    let unsure = |first, second| {
        Err(format!(
            "{}; choose one in a mapping file",
            ambiguity(first, second)
        ))
    };
    if let Some(other) = others
        .clone()
        .find(|ty| ty.name_bytes() != first.name_bytes())
    {
        return unsure(first, other);
    }
    if found.len() == 1 {
        return Ok(first);
    }
    let distance = |ty: Definition<'g>| {
        (
            std::cmp::Reverse(shared_members(managed, ty).0),
            ty.members().len(),
        )
    };
    let mut ranked: Vec<_> = [first]
        .into_iter()
        .chain(others)
        .map(|ty| (distance(ty), ty))
        .collect();
    ranked.sort_by_key(|&(distance, _)| distance);
    let is_clear = ranked[0].0 < ranked[1].0 && found.len() <= limits::INTEROP_NAMESAKES;
    if is_clear {
        Ok(ranked[0].1)
    } else {
        unsure(ranked[0].1, ranked[1].1)
    }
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

pub(super) fn ambiguity(first: Definition<'_>, second: Definition<'_>) -> String {
    format!(
        "both {} and {} have that name",
        first.cited(),
        second.cited()
    )
}

/// How many members are named alike, and how many the type with fewer has.
fn shared_members(managed: Definition<'_>, native: Definition<'_>) -> (usize, usize) {
    // Enough to judge by, however many C# types have the name.
    const SAMPLE: usize = 1024;
    let is_named =
        |member: &Member<'_>| matches!(member.kind(), MemberKind::Field | MemberKind::Enumerator);
    let (own, others) = (
        managed.members().filter(is_named),
        native.members().take(SAMPLE).filter(is_named),
    );
    let shared = if managed.kind() == Kind::Enum {
        let names = Names::new(others.clone());
        own.clone()
            .filter(|&value| names.partner(value).is_some())
            .count()
    } else {
        let names: HashSet<_> = others.clone().map(member_key).collect();
        own.clone()
            .filter(|&field| names.contains(&member_key(field)))
            .count()
    };
    (shared, own.count().min(others.count()))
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
    let without_prefix = |name: &str| {
        let short = short_name(name);
        let rests = prefixes.iter().filter_map(|prefix| {
            short
                .strip_prefix(prefix)
                .or_else(|| stem(short).strip_prefix(prefix))
        });
        let rest = rests
            .map(|rest| rest.trim_start_matches('_'))
            .filter(|rest| !rest.is_empty())
            .min_by_key(|rest| rest.len())?;
        Some(format!("{}{rest}", &name[..name.len() - short.len()]))
    };
    let prefixed = Index::new(
        if prefixes.is_empty() { &[] } else { natives },
        without_prefix,
    );
    let plain = Index::new(natives, |name| Some(name.to_owned()));
    let partner = |managed| {
        let mut found = Likeness::ALL
            .into_iter()
            .flat_map(|likeness| [&prefixed, &plain].map(|index| (index, likeness)));
        let native = found.find_map(|(index, likeness)| index.partner(managed, likeness));
        let native = native.unwrap_or_else(|| Err("no native type has its name".to_owned()))?;
        match is_handle(managed, native, crossings) {
            true => Err(format!(
                "it is a handle of the native `{}`, and does not mirror its members",
                native.name()
            )),
            false => Ok(native),
        }
    };
    let (mut partners, mut unpaired) = (Vec::new(), Vec::new());
    for assembly in assemblies {
        // Win32 metadata defines some names once for each processor, and only one of those has a layout.
        let laid_out: HashSet<_> = assembly
            .types()
            .filter(|ty| ty.size().is_some())
            .map(Definition::name_bytes)
            .collect();
        let mapped: HashSet<_> = assembly
            .types()
            .filter(|&ty| is_mapped(ty))
            .map(Definition::name_bytes)
            .collect();
        for managed in assembly
            .types()
            .filter(|&ty| may_mirror(ty) && !mapped.contains(ty.name_bytes()))
        {
            if managed.size().is_some() || !laid_out.contains(managed.name_bytes()) {
                match partner(managed) {
                    Ok(native) => partners.push((managed, native)),
                    Err(reason) => unpaired.push(Unpaired::new(managed, reason)),
                }
            }
        }
    }
    (partners, unpaired)
}

/// Whether a C# struct only gives a name to pointers to `native`: it is empty and pointed to, or it wraps such a pointer.
fn is_handle(managed: Definition<'_>, native: Definition<'_>, crossings: &Crossings<'_>) -> bool {
    let mut fields = managed.fields();
    match (fields.next(), fields.next()) {
        _ if managed.kind() != Kind::Struct
            || managed.size() >= native.size()
            || managed.size().is_none() =>
        {
            false
        }
        (None, _) => managed.size() == Some(1) && crossings.is_only_pointed_to(managed),
        (Some(only), None) => {
            let is_pointer = match only.ty().shape() {
                Shape::Primitive { name, .. } => name == "nint" || name == "nuint",
                shape => matches!(shape, Shape::Pointer { .. }),
            };
            let is_named_so = matches!(
                &*member_key(only),
                "handle" | "value" | "pointer" | "ptr" | "nativeptr" | "native"
            );
            is_pointer
                && is_named_so
                && only.size() == managed.size()
                && shared_members(managed, native).0 == 0
        }
        _ => false,
    }
}
