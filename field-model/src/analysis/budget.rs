//! Holds one type to a budget of bytes, for `check` and for `holes`.

use foldhash::HashSet;

use super::fixes;
use super::reorder::Reorderers;
use crate::graph::{Cause, Definition, FrameworkType, Kind, runtime_label};
use crate::layout::Padding;
use crate::text::counted;
use crate::verdict::{Remedy, has_no_layout_by_nature};
use crate::{Runtime, Setting};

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
        /// What would mend it.
        fix: String,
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
    /// Holds `amount` to `limit`. `what` says what `ty` does, such as `takes 24 bytes`. `fix` is given the excess.
    pub(crate) fn of_amount(
        ty: Definition<'_>,
        what: &str,
        amount: u64,
        limit: u64,
        fix: impl FnOnce(u64) -> String,
    ) -> Self {
        if amount <= limit {
            return Self::Kept;
        }
        let message = format!("`{}` {what}, over the limit of {limit}", ty.source_name());
        Self::Broken {
            message,
            members: Vec::new(),
            fix: fix(amount - limit),
        }
    }

    fn severity(&self) -> u8 {
        match self {
            Self::DoesNotApply { .. } => 0,
            Self::Kept => 1,
            Self::KeptIf(_) => 2,
            Self::Unknown { .. } => 3,
            Self::Broken { .. } => 4,
        }
    }

    fn text(&self) -> &str {
        match self {
            Self::Kept => "",
            Self::KeptIf(text) => text,
            Self::Broken { message, .. } => message,
            Self::Unknown { why, .. } | Self::DoesNotApply { why, .. } => why,
        }
    }

    /// The same, for a layout that rests on a type from the libraries of another runtime.
    fn into_estimate(self, stand_in: &FrameworkType) -> Self {
        match self {
            Self::Kept => Self::KeptIf(SAME_FRAMEWORK_TYPES),
            Self::Broken { message, .. } => Self::Unknown {
                why: format!("if {}, {message}", stand_in.assumption()),
                remedy: ADD_LIBRARIES,
            },
            other => other,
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

/// What a pass rests on where the libraries of a runtime were not found.
pub(crate) const SAME_FRAMEWORK_TYPES: &str = "the framework's types have the same private fields on the runtimes whose libraries were not found";

const ADD_LIBRARIES: Remedy = Remedy::by(
    Setting::Runtime,
    "choose the runtime, or install the others so that their libraries are found",
);

/// Holds `ty` to a limit on each runtime that its file may run on, and gives the worst judgement.
///
/// `judge` gets the type as one runtime lays it out, and that runtime if there are several.
pub(crate) fn judge_on_each_runtime<'g>(
    ty: Definition<'g>,
    judge: &dyn Fn(Definition<'g>, Option<Runtime>) -> Judgement,
) -> Judgement {
    if !ty.graph().leaves_runtime_open() {
        return judge(ty, None);
    }
    let runtimes = ty.graph().runtimes();
    let mut worst: Option<Judgement> = None;
    let mut worst_on = Vec::new();
    for &runtime in runtimes {
        let Some(there) = ty.on_runtime(runtime) else {
            continue;
        };
        let mut judgement = judge(there, Some(runtime));
        if let Some(stand_in) = there.stand_in(runtime) {
            judgement = judgement.into_estimate(stand_in);
        }
        match &worst {
            Some(known) if known.severity() > judgement.severity() => {}
            Some(known) if known.severity() == judgement.severity() => {
                if known.text() == judgement.text() {
                    worst_on.push(runtime);
                }
            }
            _ => {
                worst = Some(judgement);
                worst_on = vec![runtime];
            }
        }
    }
    let mut worst = worst.unwrap_or_else(|| judge(ty, None));
    if worst_on != runtimes
        && let Judgement::Broken { message: text, .. } | Judgement::Unknown { why: text, .. } =
            &mut worst
    {
        *text += &format!(" (on {})", runtime_label(&worst_on));
    }
    worst
}

/// Whether `ty` has at most `limit` bytes of padding. A layout that is known in part is judged by its bounds.
pub(crate) fn judge_waste<'g>(
    ty: Definition<'g>,
    limit: u64,
    reorderers: &Reorderers<'g>,
) -> Judgement {
    if ty.kind() == Kind::Enum {
        return Judgement::Kept;
    }
    let fix = |_| fixes::for_waste(ty, limit, reorderers.of(ty));
    let cannot_be_over = || ty.most_padding().is_some_and(|most| most <= limit);
    let why = match ty.placed() {
        Ok((size, members)) => {
            let mut waste = Padding::of(size, &members).bytes();
            if waste > limit {
                waste = reorderers.of(ty).alignments.padding(size, &members).bytes();
            }
            if waste > limit {
                return Judgement::of_amount(
                    ty,
                    &format!("wastes {}", counted(waste, "byte")),
                    waste,
                    limit,
                    fix,
                );
            }
            return match members.iter().find_map(|placed| placed.member.assumption()) {
                Some(assumption) if !cannot_be_over() => Judgement::KeptIf(assumption),
                _ => Judgement::Kept,
            };
        }
        Err(why) => why,
    };
    let least = ty.least_padding_with(&reorderers.of(ty).alignments);
    if least > limit {
        return Judgement::of_amount(
            ty,
            &format!("wastes at least {}", counted(least, "byte")),
            least,
            limit,
            fix,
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
