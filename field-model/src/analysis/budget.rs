//! Holds one type to a budget of bytes, for `check` and for `holes`.

use foldhash::HashSet;

use crate::graph::{Cause, Definition, Kind};
use crate::layout::Padding;
use crate::text::counted;
use crate::verdict::{Remedy, has_no_layout_by_nature};

/// What one limit says of one type.
pub(crate) enum Judgement {
    Kept,
    /// It is kept if this holds.
    KeptIf(&'static str),
    Broken {
        /// A sentence about the type.
        message: String,
        /// The paths of the members at fault.
        members: Vec<String>,
    },
    /// Some of the values that it could have break the limit.
    Unknown {
        why: String,
        remedy: Remedy,
    },
    /// The type has no such quantity, for this reason. That is an omission only if the type was named.
    DoesNotApply {
        why: String,
        remedy: Remedy,
    },
}

impl Judgement {
    /// Holds `amount` to `limit`. `what` says what `ty` does, such as `takes 24 bytes`.
    pub(crate) fn of_amount(ty: Definition<'_>, what: &str, amount: u64, limit: u64) -> Self {
        if amount <= limit {
            return Self::Kept;
        }
        let message = format!("`{}` {what}, over the limit of {limit}", ty.source_name());
        Self::Broken {
            message,
            members: Vec::new(),
        }
    }

    /// For a type whose layout is not known, for the reason `why`.
    pub(crate) fn without_layout(ty: Definition<'_>, why: String) -> Self {
        let remedy = Remedy::for_type(ty);
        if has_no_layout_by_nature(ty) {
            Self::DoesNotApply { why, remedy }
        } else {
            Self::Unknown { why, remedy }
        }
    }
}

/// Whether `ty` has at most `limit` bytes of padding. A layout that is known in part is judged by its bounds.
pub(crate) fn judge_waste(ty: Definition<'_>, limit: u64) -> Judgement {
    if ty.kind() == Kind::Enum {
        return Judgement::Kept;
    }
    let cannot_be_over = || ty.most_padding().is_some_and(|most| most <= limit);
    let why = match ty.placed() {
        Ok((size, members)) => {
            let waste = Padding::of(size, &members).bytes();
            if waste > limit {
                return Judgement::of_amount(
                    ty,
                    &format!("wastes {}", counted(waste, "byte")),
                    waste,
                    limit,
                );
            }
            return match members.iter().find_map(|placed| placed.member.assumption()) {
                Some(assumption) if !cannot_be_over() => Judgement::KeptIf(assumption),
                _ => Judgement::Kept,
            };
        }
        Err(why) => why,
    };
    let least = ty.least_padding();
    if least > limit {
        return Judgement::of_amount(
            ty,
            &format!("wastes at least {}", counted(least, "byte")),
            least,
            limit,
        );
    }
    match ty.most_padding() {
        Some(most) if most <= limit => Judgement::Kept,
        Some(most) => Judgement::without_layout(
            ty,
            format!("it may waste up to {}, as {why}", counted(most, "byte")),
        ),
        None => Judgement::without_layout(ty, why),
    }
}

/// Takes out the types of a reference assembly that lies beside the assembly that it stands for, as in a project's
/// `obj` folder.
pub(crate) fn drop_reference_copies(types: &mut Vec<Definition<'_>>) {
    if !types.iter().copied().any(is_from_reference_assembly) {
        return;
    }
    let real = types.iter().filter(|&&ty| !is_from_reference_assembly(ty));
    let real: HashSet<&[u8]> = real.map(|ty| ty.name_bytes()).collect();
    types.retain(|&ty| !is_from_reference_assembly(ty) || !real.contains(ty.name_bytes()));
}

fn is_from_reference_assembly(ty: Definition<'_>) -> bool {
    let reason = ty.placement().reason();
    reason.is_some_and(|reason| reason.cause == Cause::ReferenceAssembly)
}
