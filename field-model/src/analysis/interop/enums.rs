//! Compares a C# enum with a native one: the size, and the values of the enumerators that both name.

use foldhash::HashMap;

use super::report::{Mismatch, Outcome, Problem};
use super::values::integer;
use crate::graph::{Definition, Encoding, Member, Value};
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

/// The size of an enum that `is_used` is judged at each field and parameter that has it, and not here.
pub(super) fn compare(managed: Definition<'_>, native: Definition<'_>, is_used: bool) -> Outcome {
    let incomplete = native.incomplete().or(managed.incomplete());
    let (Some(own_size), Some(size), None) = (managed.size(), native.size(), incomplete) else {
        return Outcome::unknown(incomplete.unwrap_or("the size of its underlying type is unknown"));
    };
    let mut outcome = Outcome::default();
    if own_size != size && !is_used {
        let message = format!("its size is {own_size}, and the native size is {size}");
        let fix = format!("give it the underlying type `{}`", integer(size, native.underlying()));
        outcome.mismatches.push(Mismatch::new(Problem::Size, None, None, message, fix));
    }
    // Only the bits count: C's enums are signed where bindings' flags are not.
    let bits = 8 * own_size.min(size).clamp(1, 8);
    let fits = |value: i128| (-(1 << (bits - 1))..1 << bits).contains(&value);
    let is_same = |own: i128, other: i128| own == other || fits(own) && fits(other) && (own - other) % (1 << bits) == 0;
    let (names, mut compared) = (Names::new(native.enumerators()), 0);
    for own in managed.enumerators() {
        let values = names.partner(own).and_then(|partner| Some((partner, own.value()?, partner.value()?)));
        let Some((partner, Value::Integer(value), Value::Integer(wanted))) = values else {
            outcome.unmatched.push(own.name().into_owned());
            continue;
        };
        compared += 1;
        if !is_same(value, wanted) {
            let (name, native_name) = (own.name().into_owned(), partner.name().into_owned());
            let message = format!("`{name}` is {value}, and the native `{native_name}` is {wanted}");
            let fix = value_fix(managed, &name, wanted);
            outcome.mismatches.push(Mismatch::new(Problem::Value, Some(name), Some(native_name), message, fix));
        }
    }
    if compared == 0 {
        outcome.unknown = Some("none of its enumerators is named like a native one".to_owned());
    }
    outcome
}

/// Gives the value as the enum's own underlying type can hold it.
fn value_fix(managed: Definition<'_>, name: &str, wanted: i128) -> String {
    let modulus = 1i128 << (8 * managed.size().unwrap_or(8).clamp(1, 8));
    if !(-modulus / 2..modulus).contains(&wanted) {
        return format!("remove `{name}`, or choose an underlying type that can hold {wanted}");
    }
    let is_signed = managed.underlying().and_then(|ty| ty.encoding()) == Some(Encoding::Signed);
    let unsigned = wanted.rem_euclid(modulus);
    format!("write `{name} = {}`", if is_signed && unsigned >= modulus / 2 { unsigned - modulus } else { unsigned })
}
