//! Compares a C# enum with a native one: the size, and the values of the enumerators that both name.

use super::enumerator_names::Names;
use super::report::{Mismatch, Outcome, Problem};
use super::values::integer;
use crate::graph::{Definition, Encoding, Value};

/// The size of an enum that `is_used` is judged at each field and parameter that has it, and not here.
pub(super) fn compare(managed: Definition<'_>, native: Definition<'_>, is_used: bool) -> Outcome {
    let incomplete = native.incomplete().or(managed.incomplete());
    let (Some(own_size), Some(size), None) = (managed.size(), native.size(), incomplete) else {
        return Outcome::unknown(
            incomplete.unwrap_or("the size of its underlying type is unknown"),
        );
    };
    let mut outcome = Outcome::default();
    if own_size != size && !is_used {
        let message = format!("its size is {own_size}, and the native size is {size}");
        let fix = format!(
            "give it the underlying type `{}`",
            integer(size, native.underlying())
        );
        outcome
            .mismatches
            .push(Mismatch::new(Problem::Size, None, None, message, fix));
    }
    // Only the bits count: C's enums are signed where bindings' flags are not.
    let bits = 8 * own_size.min(size).clamp(1, 8);
    let fits = |value: i128| (-(1 << (bits - 1))..1 << bits).contains(&value);
    let is_same = |own: i128, other: i128| {
        own == other || fits(own) && fits(other) && (own - other) % (1 << bits) == 0
    };
    let (names, mut compared) = (Names::new(native.enumerators()), 0);
    for own in managed.enumerators() {
        let values = names
            .partner(own)
            .and_then(|partner| Some((partner, own.value()?, partner.value()?)));
        let Some((partner, Value::Integer(value), Value::Integer(wanted))) = values else {
            outcome.unmatched.push(own.name().into_owned());
            continue;
        };
        compared += 1;
        if !is_same(value, wanted) {
            let (name, native_name) = (own.name().into_owned(), partner.name().into_owned());
            let message =
                format!("`{name}` is {value}, and the native `{native_name}` is {wanted}");
            let fix = value_fix(managed, &name, wanted);
            outcome.mismatches.push(Mismatch::new(
                Problem::Value,
                Some(name),
                Some(native_name),
                message,
                fix,
            ));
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
    format!(
        "write `{name} = {}`",
        if is_signed && unsigned >= modulus / 2 {
            unsigned - modulus
        } else {
            unsigned
        }
    )
}
