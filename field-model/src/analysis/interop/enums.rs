//! Compares a C# enum with a native one: the size, and the values of the enumerators that both name.

use super::enumerator_names::EnumeratorNames;
use super::report::{Mismatch, Outcome, Problem};
use super::values::integer;
use crate::graph::{Definition, Encoding, Member, Type, Value};

/// The size of an enum that `is_used` is judged at each field and parameter that has it, and not here.
pub(super) fn compare(managed: Definition<'_>, native: Definition<'_>, is_used: bool) -> Outcome {
    if let Some(why) = native.incomplete().or(managed.incomplete()) {
        return Outcome::unknown(why);
    }
    let (Some(size), Some(native_size)) = (managed.size(), native.size()) else {
        return Outcome::unknown("the size of its underlying type is unknown");
    };
    let mut outcome = Outcome::default();
    if size != native_size && !is_used {
        let message = format!("its size is {size}, and the native size is {native_size}");
        let underlying = integer(native_size, native.underlying());
        let fix = format!("give it the underlying type `{underlying}`");
        let mismatch = Mismatch::new(Problem::Size, None, None, message, fix);
        outcome.mismatches.push(mismatch);
    }
    let names = EnumeratorNames::new(native.enumerators());
    let mut has_compared = false;
    let enumerators = Vec::from_iter(managed.enumerators());
    for (&enumerator, partner) in enumerators.iter().zip(names.partners(&enumerators)) {
        if let Some(partner) = partner
            && let Some(Value::Integer(value)) = enumerator.value()
            && let Some(Value::Integer(wanted)) = partner.value()
        {
            has_compared = true;
            if !have_same_bits(value, wanted, size.min(native_size)) {
                let mismatch = wrong_value(managed, (enumerator, value), (partner, wanted));
                outcome.mismatches.push(mismatch);
            }
        } else {
            outcome.unmatched.push(enumerator.name().into_owned());
        }
    }
    if !has_compared {
        outcome.unknown = Some("none of its enumerators is named like a native one".to_owned());
    }
    outcome
}

/// How many values an integer of `size` bytes has.
fn modulus(size: u64) -> i128 {
    1 << (8 * size.clamp(1, 8))
}

/// Whether a signed or an unsigned integer of `size` bytes can hold `value`.
fn fits(value: i128, size: u64) -> bool {
    (-modulus(size) / 2..modulus(size)).contains(&value)
}

/// Only the bits count: C's enums are signed where bindings' flags are not.
fn have_same_bits(value: i128, other: i128, size: u64) -> bool {
    value == other || fits(value, size) && fits(other, size) && (value - other) % modulus(size) == 0
}

fn wrong_value(
    owner: Definition<'_>,
    (managed, value): (Member<'_>, i128),
    (native, wanted): (Member<'_>, i128),
) -> Mismatch {
    let (name, native_name) = (managed.name().into_owned(), native.name().into_owned());
    let message = format!("`{name}` is {value}, and the native `{native_name}` is {wanted}");
    let fix = value_fix(owner, &name, wanted);
    Mismatch::new(Problem::Value, Some(name), Some(native_name), message, fix)
}

/// Gives the value as the enum's own underlying type can hold it.
fn value_fix(managed: Definition<'_>, name: &str, wanted: i128) -> String {
    let size = managed.size().unwrap_or(8);
    if !fits(wanted, size) {
        return format!("remove `{name}`, or choose an underlying type that can hold {wanted}");
    }
    let is_signed = managed.underlying().and_then(Type::encoding) == Some(Encoding::Signed);
    let mut value = wanted.rem_euclid(modulus(size));
    if is_signed && value >= modulus(size) / 2 {
        value -= modulus(size);
    }
    format!("write `{name} = {value}`")
}
