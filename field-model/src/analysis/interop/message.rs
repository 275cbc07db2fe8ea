//! Words what differs between two fields, or two sizes.

use super::fields::{Class, Field};
use super::report::Problem;
use super::sides::{Fault, Sides};
use super::values::character_size;
use crate::graph::Language;
use crate::text::counted;

const AFTER_FIXES: &str = "once the other faults are fixed, ";

fn declaration(field: &Field<'_>, path: &str, language: Language) -> String {
    let bits = field
        .member
        .bits()
        .map(|bits| format!(" : {}", bits.width))
        .unwrap_or_default();
    format!("`{}{bits}`", field.member.ty().declare(path, language))
}

/// How a field's bytes are read, for two fields whose sizes and offsets show no difference.
fn reading(field: &Field<'_>) -> String {
    let one = match (field.class, character_size(field.element)) {
        (Class::Pointer, Some(size)) => {
            format!("a pointer to characters of {}", counted(size, "byte"))
        }
        (Class::Pointer, None) => format!("a `{}`", field.element),
        (Class::Float, _) => "a floating-point number".to_owned(),
        (Class::Integer, _) => "an integer".to_owned(),
        (Class::Struct, _) => format!("a `{}`", field.element),
    };
    match field.is_array {
        true => format!(
            ", in elements of {}, each {one}",
            counted(field.width, "byte")
        ),
        false => format!(", as {one}"),
    }
}

impl Sides<'_> {
    pub(super) fn message(&self, fault: Fault) -> String {
        let (own, other) = (
            fault.managed.map(|at| &self.managed.all[at]),
            fault.native.map(|at| &self.native.all[at]),
        );
        let has_moved =
            fault.problem == Problem::Offset && own.is_some_and(|own| own.start != own.found_at);
        let looks_alike = own
            .zip(other)
            .is_some_and(|(own, other)| own.size() == other.size())
            && matches!(fault.problem, Problem::Width | Problem::Encoding);

        let managed = fault.managed.zip(own).map(|(at, own)| {
            let how = match other {
                _ if own.is_cut => ", but only its first element is copied".to_owned(),
                Some(_) if own.com.is_some() => format!(", as `{}`", own.element),
                Some(other) if own.in_place_of(other).is_some() => ", in place".to_owned(),
                _ if looks_alike => reading(own),
                _ => String::new(),
            };
            let (when, start) = if has_moved {
                (AFTER_FIXES, own.start)
            } else {
                ("", own.found_at)
            };
            let declared = declaration(own, &self.managed.path(at), Language::CSharp);
            format!(
                "{when}{declared} is {} at offset {start}{how}",
                counted(own.size(), "byte")
            )
        });
        let native = fault.native.zip(other).map(|(at, other)| {
            let declared = declaration(other, &self.native.path(at), self.native.owner.language());
            let how = match own {
                _ if fault.problem == Problem::Type => ", and has other members".to_owned(),
                Some(own) if looks_alike && !own.is_cut => reading(other),
                _ => String::new(),
            };
            format!(
                "the native {declared} is {} at offset {}{how}",
                counted(other.size(), "byte"),
                other.start
            )
        });
        match (managed, native) {
            (Some(managed), Some(native)) => format!("{managed}; {native}"),
            (Some(managed), None) => format!("{managed}; the native type has no such field"),
            (None, Some(native)) if other.is_some_and(|other| other.used().0 < fault.offset) => {
                format!(
                    "{native}; C# has fields for its bytes up to offset {}",
                    fault.offset
                )
            }
            (None, Some(native)) => format!("{native}; C# has no such field"),
            (None, None) => {
                let when = if self.managed.owner.size() == Some(self.managed.size) {
                    ""
                } else {
                    AFTER_FIXES
                };
                format!(
                    "{when}its size is {}, and the native size is {}",
                    self.managed.size, self.native.size
                )
            }
        }
    }
}
