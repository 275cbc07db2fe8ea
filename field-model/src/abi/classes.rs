//! Questions about C++ classes that do not depend on the ABI, and the bound on the work of solving them.

use std::sync::Arc;

use crate::budget::{Budget, Exhausted};
use crate::graph::{Kind, Member, MemberKind, RecordedClass, Type};
use crate::limits;
use crate::names::query::short_name;
use crate::walk::post_order;

/// Why something could not be worked out.
pub(crate) type Why = Arc<str>;

pub(crate) const VIRTUAL_BASES: &[MemberKind] =
    &[MemberKind::VirtualBase, MemberKind::IndirectVirtualBase];

/// The struct, class or union that a member is, or is an array of.
pub(super) fn held_class(member: Member<'_>) -> Option<RecordedClass<'_>> {
    let definition = member.ty().innermost().definition()?;
    (definition.kind() != Kind::Enum).then(|| definition.recorded())
}

/// Why the type of a base or field cannot be used.
pub(super) fn absent(ty: Type<'_>) -> Why {
    let ty = ty.innermost();
    match ty.definition() {
        Some(_) => format!("`{ty}` contains itself").into(),
        None => format!("the file has no definition of `{ty}`").into(),
    }
}

/// The reason for all that depends on an incomplete class.
pub(super) fn damaged(class: RecordedClass<'_>) -> Why {
    format!("the records of `{}` are damaged", class.name()).into()
}

/// The largest power of two that divides `number`.
pub(crate) fn alignment_of(number: u64) -> u64 {
    1 << number.trailing_zeros().min(63)
}

/// Whether a member is a pointer to a vtable. GCC describes one as a field.
pub(crate) fn is_vtable_pointer(member: Member<'_>) -> bool {
    match member.kind() {
        MemberKind::VtablePointer => true,
        MemberKind::Field => matches!(member.name_bytes().get(..6), Some(b"_vptr." | b"_vptr$")),
        _ => false,
    }
}

pub(super) fn constructors(class: RecordedClass<'_>) -> impl Iterator<Item = Member<'_>> {
    // MSVC repeats the template arguments in a constructor's name, and clang does not.
    let name = without_arguments(short_name(&class.name())).to_owned();
    class
        .methods()
        .filter(move |method| without_arguments(&method.name()) == name)
}

/// Whether `method` is a constructor, a destructor or an assignment of the class with this name. Those decide whether
/// the class is a POD.
pub(crate) fn is_special(method: Member<'_>, class_name: &str) -> bool {
    let name = method.name();
    name.starts_with('~')
        || name == "operator="
        || without_arguments(&name) == without_arguments(short_name(class_name))
}

/// The name of a template, given that of an instance.
pub(super) fn without_arguments(name: &str) -> &str {
    name.split_once('<').map_or(name, |(template, _)| template)
}

/// The classes that are members of `class`, of the kinds that `follows` accepts, from the last to the first.
pub(super) fn parts(
    class: RecordedClass<'_>,
    follows: fn(MemberKind) -> bool,
) -> impl Iterator<Item = RecordedClass<'_>> {
    let members = class.members().rev();
    members
        .filter(move |member| follows(member.kind()))
        .filter_map(held_class)
}

/// `roots` and the classes that they reach through their [`parts`], each after those that it reaches. A cycle is cut
/// where it closes.
pub(super) fn parts_first<'g>(
    roots: impl IntoIterator<Item = RecordedClass<'g>>,
    follows: fn(MemberKind) -> bool,
) -> Vec<RecordedClass<'g>> {
    post_order(roots, RecordedClass::id, |class| parts(class, follows)).sorted
}

/// The steps that solving `classes` may take.
pub(super) fn budget_for(classes: &[RecordedClass<'_>]) -> Budget {
    let members: usize = classes.iter().map(|class| class.members().len()).sum();
    let paid_for = members.saturating_mul(limits::INHERITANCE_STEPS_PER_MEMBER);
    Budget::new(limits::INHERITANCE_STEPS.saturating_add(paid_for))
}

impl From<Exhausted> for Why {
    fn from(_: Exhausted) -> Self {
        "the file's classes pass the limit on the work of laying them out".into()
    }
}
