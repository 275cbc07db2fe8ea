//! The size of a type, and how much larger it is than in an earlier build.

use foldhash::HashMap;

use crate::analysis::budget::Judgement;
use crate::analysis::fixes;
use crate::analysis::reorder::Reorderers;
use crate::graph::{Definition, Graph, Member};
use crate::text::counted;
use crate::verdict::{Diagnostic, Remedy};
use crate::{Runtime, Setting};

const SAVE_AGAIN: Remedy = Remedy::by(
    Setting::Baseline,
    "save the baseline anew, from a build that has all of the type",
);

/// A nanoFramework type has a size only on the heap.
fn size(ty: Definition<'_>) -> Result<u64, String> {
    if let Some(size) = ty.size().or(ty.heap_size()) {
        return Ok(size);
    }
    match ty.placement().reason() {
        Some(reason) => Err(reason.message.clone()),
        None => Err("its size is unknown".to_owned()),
    }
}

pub(super) fn judge_size<'g>(
    ty: Definition<'g>,
    limit: u64,
    reorderers: &Reorderers<'g>,
) -> Judgement {
    let fix = |excess| fixes::for_size(ty, excess, reorderers.of(ty), "raise the limit");
    match size(ty) {
        Ok(size) => Judgement::of_amount(
            ty,
            &format!("takes {}", counted(size, "byte")),
            size,
            limit,
            fix,
        ),
        Err(why) => Judgement::without_layout(ty, why),
    }
}

/// The types of an earlier build, by names that a rebuild does not change.
pub(super) struct EarlierTypes<'b>(HashMap<String, Vec<Definition<'b>>>);

impl<'b> EarlierTypes<'b> {
    pub(super) fn new(graphs: &'b [Graph]) -> Self {
        let mut types = HashMap::<_, Vec<_>>::default();
        for ty in graphs.iter().flat_map(Graph::types) {
            types
                .entry(Diagnostic::subject_for(ty))
                .or_default()
                .push(ty);
        }
        Self(types)
    }

    /// `is_named` is whether the rule gives the name of `ty`, and so expects the baseline to have it.
    /// `runtime` is the one that `ty` is laid out for, if its file has several.
    pub(super) fn judge_growth<'g>(
        &self,
        ty: Definition<'g>,
        runtime: Option<Runtime>,
        is_named: bool,
        limit: u64,
        reorderers: &Reorderers<'g>,
    ) -> Judgement {
        let now = match size(ty) {
            Ok(size) => size,
            Err(why) => return Judgement::without_layout(ty, why),
        };
        let Some(candidates) = self.0.get(&Diagnostic::subject_for(ty)) else {
            if is_named {
                return unknown("the baseline does not have it".to_owned());
            }
            return Judgement::KeptIf("it is new, as the baseline does not have it");
        };
        let candidates: Vec<_> = candidates
            .iter()
            .filter_map(|&earlier| on_same_runtime(earlier, ty, runtime))
            .collect();
        if candidates.is_empty() {
            return Judgement::KeptIf(
                "it has not grown on the runtimes that the baseline does not have",
            );
        }
        // It cannot have grown by more than it has.
        if now <= limit || candidates.iter().any(|&earlier| is_unchanged(earlier, ty)) {
            return Judgement::Kept;
        }
        let (mut least, mut most) = (u64::MAX, 0);
        for earlier in candidates {
            match size(earlier) {
                Ok(size) => (least, most) = (least.min(size), most.max(size)),
                Err(why) => return unknown(format!("in the baseline, {why}")),
            }
        }
        let growth = now.saturating_sub(most);
        if growth <= limit && now.saturating_sub(least) > limit {
            return Judgement::Unknown {
                why: "the baseline has several types of this name, with different sizes".to_owned(),
                remedy: SAVE_AGAIN,
            };
        }
        let what = format!("grew by {}, from {most} to {now}", counted(growth, "byte"));
        let fix = |excess| fixes::for_size(ty, excess, reorderers.of(ty), "save the baseline anew");
        Judgement::of_amount(ty, &what, growth, limit, fix)
    }
}

/// `earlier` as it is on the runtime that `ty` is laid out for, if the two can be compared there.
fn on_same_runtime<'b>(
    earlier: Definition<'b>,
    ty: Definition<'_>,
    runtime: Option<Runtime>,
) -> Option<Definition<'b>> {
    let known = earlier.graph().runtimes();
    let Some(wanted) = runtime.or(ty.graph().runtime()) else {
        return Some(earlier);
    };
    // A file that has only one runtime is compared with whatever the baseline has.
    if runtime.is_some() && !known.is_empty() && !known.contains(&wanted) {
        return None;
    }
    let there = earlier.on_runtime(wanted)?;
    if !there.has_other_libraries_than(ty) {
        return Some(there);
    }
    // It is left to a runtime for which the baseline found these libraries, if there is one.
    let mut others = known.iter().filter_map(|&other| earlier.on_runtime(other));
    if others.any(|other| !other.has_other_libraries_than(ty)) {
        return None;
    }
    Some(there)
}

fn unknown(why: String) -> Judgement {
    Judgement::Unknown {
        why,
        remedy: SAVE_AGAIN,
    }
}

fn is_unchanged(earlier: Definition<'_>, ty: Definition<'_>) -> bool {
    fn place(field: Member<'_>) -> (&[u8], Option<u64>) {
        (field.name_bytes(), field.offset())
    }
    size(earlier) == size(ty) && earlier.fields().map(place).eq(ty.fields().map(place))
}
