//! Words what differs between two fields, or two sizes.

use super::faults::Fault;
use super::field::{Field, Representation};
use super::field_order;
use super::report::Problem;
use super::sides::Sides;
use super::values::{character_size, is_character};
use crate::graph::{Language, Shape};
use crate::text::counted;

const AFTER_FIXES: &str = "once the other faults are fixed, ";

impl Sides<'_> {
    pub(super) fn message(&self, fault: Fault) -> String {
        match (fault.managed, fault.native) {
            (Some(index), Some(partner)) => {
                let (managed, native) = self.fields(index, partner);
                let (remark, native_remark) = remarks(managed, native, fault.problem);
                let managed = self.managed_place(index, fault.problem);
                let native = self.native_place(partner);
                format!("{managed}{remark}; {native}{native_remark}")
            }
            (Some(index), None) => {
                let managed = self.managed_place(index, fault.problem);
                let is_truncated = self.managed.all[index].is_truncated;
                let remark = if is_truncated { TRUNCATED } else { "" };
                format!("{managed}{remark}; the native type has no such field")
            }
            (None, Some(missing)) => {
                let (native, offset) = (self.native_place(missing), fault.offset);
                if self.native.all[missing].used().0 < offset {
                    format!("{native}; C# has fields for its bytes up to offset {offset}")
                } else {
                    format!("{native}; C# has no such field")
                }
            }
            (None, None) => {
                let (size, native_size) = (self.managed.size, self.native.size);
                let has_changed = self.managed.owner.size() != Some(size);
                let when = if has_changed { AFTER_FIXES } else { "" };
                format!("{when}its size is {size}, and the native size is {native_size}")
            }
        }
    }

    fn managed_place(&self, index: usize, problem: Problem) -> String {
        let field = &self.managed.all[index];
        let declared = declaration(field, &self.managed.path(index), Language::CSharp);
        let size = counted(field.size(), "byte");
        if problem == Problem::Offset && field.start != field.original_start {
            format!(
                "{AFTER_FIXES}{declared} is {size} at offset {}",
                field.start
            )
        } else {
            format!("{declared} is {size} at offset {}", field.original_start)
        }
    }

    fn native_place(&self, index: usize) -> String {
        let field = &self.native.all[index];
        let declared = declaration(
            field,
            &self.native.path(index),
            self.native.owner.language(),
        );
        let size = counted(field.size(), "byte");
        format!("the native {declared} is {size} at offset {}", field.start)
    }
}

const TRUNCATED: &str = ", but only its first element is copied";

/// What to say of each of two fields, beside its size and its offset.
fn remarks(managed: &Field<'_>, native: &Field<'_>, problem: Problem) -> (String, String) {
    if problem == Problem::Type
        && let (Some(own), Some(other)) = (managed.held(), native.held())
        && field_order::is_reordered(own, other)
    {
        let order = |ty| format!(", with {}", field_order::in_words(ty));
        return (order(own), order(other));
    }
    let looks_alike =
        managed.size() == native.size() && matches!(problem, Problem::Width | Problem::Encoding);
    let remark = if managed.is_truncated {
        TRUNCATED.to_owned()
    } else if managed.com.is_some() {
        format!(", as `{}`", managed.element)
    } else if managed.in_place_of(native).is_some() {
        ", in place".to_owned()
    } else if looks_alike {
        reading(managed)
    } else {
        String::new()
    };
    let native_remark = if problem == Problem::Type {
        ", and has other members".to_owned()
    } else if looks_alike && !managed.is_truncated {
        reading(native)
    } else {
        String::new()
    };
    (remark, native_remark)
}

fn declaration(field: &Field<'_>, path: &str, language: Language) -> String {
    let declared = field.member.ty().declare(path, language);
    match field.member.bits() {
        Some(bits) => format!("`{declared} : {}`", bits.width),
        None => format!("`{declared}`"),
    }
}

/// How a field's bytes are read, for two fields whose sizes and offsets show no difference.
fn reading(field: &Field<'_>) -> String {
    let element = match (field.representation, character_size(field.element)) {
        (Representation::Pointer, Some(size)) => match field.element.storage().shape() {
            Shape::Pointer { target, .. } if !field.is_text() && !is_character(target) => {
                format!("a pointer to `{target}`")
            }
            _ => format!("a pointer to characters of {}", counted(size, "byte")),
        },
        (Representation::Pointer | Representation::Struct, _) => format!("a `{}`", field.element),
        (Representation::Float, _) => "a floating-point number".to_owned(),
        (Representation::Integer, _) => "an integer".to_owned(),
    };
    if field.is_array {
        let width = counted(field.width, "byte");
        format!(", in elements of {width}, each {element}")
    } else {
        format!(", as {element}")
    }
}
