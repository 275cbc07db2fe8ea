//! Compares every pair, and those that their fields lead to.

use foldhash::HashSet;
use indexmap::IndexMap;

use super::mapping::Mapping;
use super::outcome::{Nested, Outcome};
use super::report::{Interop, Mirror, Unpaired, Verdict};
use super::{advice, enums, pairing, structs};
use crate::analysis::pair_budget::PairBudget;
use crate::graph::{Binding, Definition, Graph, Kind, TypeId};
use crate::layout::Alignments;
use crate::{Error, Result};

impl Graph {
    /// Compares this assembly's structs, layout classes and enums with their partners in `native`.
    ///
    /// The assembly should be opened with [`View::Marshalled`](crate::View::Marshalled), for the native file's target.
    pub fn interop<'g>(&'g self, native: &'g Graph, mapping: &Mapping) -> Result<Interop<'g>> {
        self.interop_of(native, mapping, None)
    }

    /// As [`interop`](Self::interop), for the C# types that `queries` name (see [`Graph::matching`]) and for all that
    /// they hold by value.
    pub fn interop_types<'g>(
        &'g self,
        native: &'g Graph,
        mapping: &Mapping,
        queries: &[impl AsRef<str>],
    ) -> Result<Interop<'g>> {
        self.interop_of(native, mapping, Some(queries.iter().map(AsRef::as_ref).collect()))
    }

    fn interop_of<'g>(
        &'g self,
        native: &'g Graph,
        mapping: &Mapping,
        queries: Option<Vec<&str>>,
    ) -> Result<Interop<'g>> {
        if self.binding() != Binding::Name {
            let hint = if native.binding() == Binding::Name { "; the assembly comes first" } else { "" };
            return Err(Error::unsupported(self.path(), format!("this is not a .NET assembly{hint}")));
        }
        if native.binding() != Binding::Offset {
            return Err(Error::unsupported(native.path(), "this holds no native types; give a PDB or an object file"));
        }
        let (mut partners, mut unpaired) = pairing::pair(self, native, mapping)?;
        // Of each of these groups, some type must be compared. The mapping's partners come first.
        let mapped = mapping.entries.iter().filter(|entry| entry.native.is_some()).count();
        let mut required: Vec<_> = partners.iter().take(mapped).map(|&(managed, _)| vec![managed]).collect();
        if let Some(queries) = queries {
            let (mut chosen, mut named) = (HashSet::default(), Vec::new());
            let mut seen: HashSet<_> = partners.iter().map(|(managed, _)| managed.name_bytes()).collect();
            seen.extend(unpaired.iter().map(|unpaired| unpaired.managed.name_bytes()));
            for query in queries {
                let mut found = self.find_all(query)?;
                chosen.extend(found.iter().map(|ty| ty.id()));
                if query.contains(['*', '?']) {
                    named.push(found);
                    continue;
                }
                for &managed in found.iter().filter(|ty| seen.insert(ty.name_bytes())) {
                    let reason = "only structs, enums and classes with a layout are paired".to_owned();
                    unpaired.push(Unpaired { managed, reason });
                }
                // Win32 metadata defines some names once for each processor.
                found.sort_by_key(|ty| ty.name_bytes());
                named.extend(found.chunk_by(|a, b| a.name_bytes() == b.name_bytes()).map(<[_]>::to_vec));
            }
            required.retain(|group| chosen.contains(&group[0].id()));
            required.append(&mut named);
            partners.retain(|(managed, _)| chosen.contains(&managed.id()));
            unpaired.retain(|unpaired| chosen.contains(&unpaired.managed.id()));
        }
        let alignments = Alignments::new(partners.iter().map(|&(_, native)| native));
        let mut queue: IndexMap<_, _, foldhash::fast::RandomState> =
            partners.into_iter().map(|(managed, native)| ((managed.id(), native.id()), (managed, native))).collect();
        let (mut outcomes, mut holds, mut opened) = (Vec::new(), Vec::new(), HashSet::default());
        let mut budget = PairBudget::new(self, native);
        while let Some((_, &(managed, native))) = queue.get_index(outcomes.len()) {
            let outcome = match managed.kind() == Kind::Enum && native.kind() == Kind::Enum {
                _ if !budget.pay(managed, native) => {
                    Outcome::of(Verdict::Unknown("the types pair up in too many ways".to_owned()))
                }
                true => enums::compare(managed, native),
                false => structs::compare(managed, native, &alignments, &mut opened),
            };
            let number = |nested: &Nested<'g>| {
                queue.insert_full((nested.managed.id(), nested.native.id()), (nested.managed, nested.native)).0
            };
            holds.push(outcome.nested.iter().map(number).collect::<Vec<_>>());
            outcomes.push(outcome);
        }
        spread(&mut outcomes, &holds);

        let judged = queue.keys().zip(&outcomes).filter(|(_, outcome)| !matches!(outcome.verdict, Verdict::Unknown(_)));
        opened.extend(judged.map(|(&(managed, _), _)| managed));
        let missed = missed(required, &opened);
        opened.extend(queue.values().map(|(managed, _)| managed.id()));
        unpaired.retain(|unpaired| !opened.contains(&unpaired.managed.id()));
        unpaired.sort_by_key(|unpaired| unpaired.managed.name_bytes());
        let mirror =
            |((managed, native), Outcome { verdict, unmatched, .. })| Mirror { managed, native, verdict, unmatched };
        let mut pairs: Vec<_> = queue.into_values().zip(outcomes).map(mirror).collect();
        pairs.sort_by_key(|pair| pair.managed.name_bytes());
        let targets = self.target().zip(native.target()).filter(|(managed, native)| managed != native);
        let unlike = targets
            .map(|(own, native)| format!("the assembly is laid out for {own}, and the native file is for {native}"));
        Ok(Interop { pairs, unpaired, missed, warnings: unlike.into_iter().collect() })
    }
}

/// The types of the groups of which none was compared, by name.
fn missed<'g>(mut groups: Vec<Vec<Definition<'g>>>, compared: &HashSet<TypeId>) -> Vec<Definition<'g>> {
    groups.retain(|group| group.iter().all(|ty| !compared.contains(&ty.id())));
    let mut missed = groups.concat();
    missed.sort_by_key(|ty| ty.name_bytes());
    missed.dedup_by_key(|ty| ty.name_bytes());
    missed
}

/// A struct differs, or is unknown, if one that it holds does or is.
fn spread(outcomes: &mut [Outcome<'_>], holds: &[Vec<usize>]) {
    let mut holders = vec![Vec::new(); outcomes.len()];
    for (at, held) in holds.iter().enumerate() {
        let structs = held.iter().enumerate().filter(|&(field, _)| outcomes[at].nested[field].fields.is_some());
        structs.for_each(|(field, &held)| holders[held].push((at, field)));
    }
    for differs in [true, false] {
        let is_source = |verdict: &Verdict| match verdict {
            Verdict::Agrees => false,
            other => differs == matches!(other, Verdict::Differs(_)),
        };
        let mut pending: Vec<_> = (0..outcomes.len()).filter(|&at| is_source(&outcomes[at].verdict)).collect();
        while let Some(at) = pending.pop() {
            for &(holder, field) in &holders[at] {
                let Outcome { verdict, offset, nested, .. } = &mut outcomes[holder];
                let nested = &nested[field];
                pending
                    .extend((!is_source(verdict) && (differs || matches!(verdict, Verdict::Agrees))).then_some(holder));
                if differs && nested.offset <= *offset {
                    (*verdict, *offset) = (Verdict::Differs(advice::nested(nested)), nested.offset);
                } else if matches!(verdict, Verdict::Agrees) {
                    *verdict =
                        Verdict::Unknown(format!("it holds `{}`, which was not compared", nested.managed.name()));
                }
            }
        }
    }
}
