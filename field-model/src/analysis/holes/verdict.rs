//! What the rankings share when they are held to a limit.

use super::filter::Chosen;
use crate::LossKind;
use crate::analysis::budget::Judgement;
use crate::graph::Definition;
use crate::verdict::{Diagnostic, Inputs, OmissionKind, Policy, Remedy, Verdict, VerdictBuilder};

/// Gives the verdict on the types that were `chosen` from `inputs`. `rule` ends the id of each finding, and
/// `also_needs` are the kinds of loss that matter to this ranking alone.
pub(super) fn verdict<'g>(
    inputs: Inputs<'g>,
    chosen: &Chosen<'g>,
    rule: &'static str,
    also_needs: &[LossKind],
    judgements: Vec<(Definition<'g>, Judgement)>,
    policy: &Policy,
) -> Verdict {
    let mut verdict = VerdictBuilder::new(policy);
    let mut also_needs = also_needs.to_vec();
    if chosen.is_by_source {
        also_needs.push(LossKind::Sources);
    }
    for loss in inputs.losses {
        verdict.loss(loss, "");
    }
    for graph in inputs.graphs {
        verdict.losses_of(graph, &also_needs, "");
    }

    for (ty, judgement) in judgements {
        match judgement {
            Judgement::Broken { message, fix, .. } => {
                verdict.finding(Diagnostic::of_type(ty, rule, message).with_fix(fix));
            }
            Judgement::KeptIf(assumption) if verdict.is_strict() => {
                verdict.omission(Diagnostic::assumed(ty, assumption));
            }
            Judgement::Unknown { why, remedy } => {
                verdict.omission(Diagnostic::not_judged(ty, &why, remedy));
            }
            Judgement::DoesNotApply { why, remedy } if chosen.named.contains(&ty) => {
                verdict.omission(Diagnostic::not_judged(ty, &why, remedy));
            }
            Judgement::Kept | Judgement::KeptIf(_) | Judgement::DoesNotApply { .. } => {}
        }
    }
    for (name, graph) in &chosen.only_declared {
        let message = format!("`{name}` was not judged: it is only declared");
        verdict.omission(
            Diagnostic::omission(name, OmissionKind::NotJudged, message, Remedy::DEFINE)
                .in_file(graph.path()),
        );
    }

    let has_types = inputs
        .graphs
        .iter()
        .any(|graph| graph.types().next().is_some());
    if let Some(first) = inputs.graphs.first()
        && !has_types
        && verdict.is_empty()
    {
        let remedy = Remedy::new("build it with full debug information");
        verdict.nothing_judged(first.path(), "types", "there is no type to judge", remedy);
    }
    verdict.finish()
}
