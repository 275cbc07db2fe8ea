//! Compares a C# enum with a native one: the size, and the values of the enumerators that both name.

use foldhash::HashMap;

use super::advice::integer;
use super::outcome::Outcome;
use super::report::{Mismatch, Problem, Verdict};
use crate::graph::{Definition, Member, Value};
use crate::names::bindings::folded;

/// How many leading words a binding may drop from an enumerator, as `Red` does from `UI_COLOR_RED`.
const DROPPED_WORDS: usize = 8;

/// Native enumerators by the names that a binding may give them.
pub(super) struct Names<'g> {
    exact: HashMap<&'g [u8], Member<'g>>,
    /// With the number of words dropped. `None` where several drop equally few.
    loose: HashMap<String, (usize, Option<Member<'g>>)>,
}

impl<'g> Names<'g> {
    pub(super) fn new(enumerators: impl Iterator<Item = Member<'g>>) -> Self {
        let mut names = Self { exact: HashMap::default(), loose: HashMap::default() };
        for enumerator in enumerators {
            names.exact.insert(enumerator.name_bytes(), enumerator);
            let name = enumerator.name();
            let starts_word = |&at: &usize| match name.as_bytes()[at.saturating_sub(1)..=at] {
                [before, here] => {
                    before == b'_' && here != b'_' || before.is_ascii_lowercase() && here.is_ascii_uppercase()
                }
                _ => true,
            };
            for (dropped, at) in (0..name.len()).filter(starts_word).take(1 + DROPPED_WORDS).enumerate() {
                let known = names.loose.entry(folded(&name[at..])).or_insert((usize::MAX, None));
                if dropped <= known.0 {
                    *known = (dropped, (dropped < known.0).then_some(enumerator));
                }
            }
        }
        names
    }

    pub(super) fn partner(&self, managed: Member<'_>) -> Option<Member<'g>> {
        self.exact.get(managed.name_bytes()).copied().or_else(|| self.loose.get(&folded(&managed.name()))?.1)
    }
}

pub(super) fn compare<'g>(managed: Definition<'g>, native: Definition<'g>) -> Outcome<'g> {
    let (Some(own_size), Some(size), None) = (managed.size(), native.size(), native.incomplete()) else {
        let why = native.incomplete().unwrap_or("the size of its underlying type is unknown");
        return Outcome::of(Verdict::Unknown(why.to_owned()));
    };
    let mut first = (own_size != size).then(|| Mismatch {
        problem: Problem::Size,
        field: None,
        native_field: None,
        message: format!("its size is {own_size}, and the native size is {size}"),
        fix: format!("give it the underlying type `{}`", integer(size, native.underlying())),
    });
    // Only the bits count: C's enums are signed where bindings' flags are not.
    let bits = |enumerator: Member<'_>| match enumerator.value()? {
        Value::Integer(value) => Some(value & ((1 << (8 * size.min(8))) - 1)),
        _ => None,
    };
    let (names, mut unmatched) = (Names::new(native.enumerators()), Vec::new());
    for own in managed.enumerators() {
        match names.partner(own).and_then(|partner| Some((partner, own.value()?, partner.value()?))) {
            Some((partner, value, wanted)) if first.is_none() && bits(own) != bits(partner) => {
                first = Some(Mismatch {
                    problem: Problem::Value,
                    field: Some(own.name().into()),
                    native_field: Some(partner.name().into()),
                    message: format!("`{}` is {value}, and the native `{}` is {wanted}", own.name(), partner.name()),
                    fix: format!("write `{} = {wanted}`", own.name()),
                });
            }
            Some(_) => {}
            None => unmatched.push(own.name().into_owned()),
        }
    }
    Outcome { unmatched, ..Outcome::of(first.map_or(Verdict::Agrees, Verdict::Differs)) }
}
