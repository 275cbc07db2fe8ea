//! Applies each rule to the types that it chooses.

use foldhash::HashSet;
use indexmap::IndexSet;

use super::baselines::Baselines;
use super::cache_lines;
use super::choice::Choice;
use super::growth::{EarlierTypes, judge_size};
use super::report::{BrokenRule, Check, Limit};
use super::rules::{Rule, Rules};
use crate::analysis::budget::{Judgement, judge_on_each_runtime, judge_waste};
use crate::analysis::reorder::Reorderers;
use crate::graph::{Definition, Graph};
use crate::names::Finder;
use crate::verdict::{Diagnostic, Inputs, OmissionKind, Policy, Remedy, VerdictBuilder};
use crate::{Error, ErrorKind, LossKind, Result, Runtime, Setting};

impl Rules {
    /// Checks the types of `inputs`. It is an error if a rule has `max-growth` and `baselines` holds no build.
    ///
    /// A dump cannot be laid out anew, so assemblies follow that build in all that their options leave open.
    pub fn check<'g>(
        &'g self,
        inputs: impl Into<Inputs<'g>>,
        baselines: &Baselines,
        policy: &Policy,
    ) -> Result<Check<'g>> {
        self.check_inputs(inputs.into(), baselines, &baselines.allowed_by(policy))
    }

    fn check_inputs<'g>(
        &'g self,
        inputs: Inputs<'g>,
        baselines: &Baselines,
        policy: &Policy,
    ) -> Result<Check<'g>> {
        let mut graphs: Vec<&Graph> = inputs.graphs.iter().collect();
        if let Some(model) = baselines
            .graphs()
            .iter()
            .find(|graph| graph.view().is_some())
        {
            for graph in &mut graphs {
                *graph = graph.laid_out_like(model)?;
            }
        }
        let mut verdict = VerdictBuilder::new(policy);
        let by_source = self.rules.iter().any(|(_, rule)| !rule.sources().is_all());
        let also_needs: &[LossKind] = if by_source { &[LossKind::Sources] } else { &[] };
        for loss in inputs.losses {
            verdict.loss(loss, "");
        }
        for graph in &graphs {
            verdict.losses_of(graph, also_needs, "");
        }
        let earlier = self.earlier_types(baselines, &mut verdict)?;

        let finders: Vec<Finder<'g>> = graphs.iter().map(|graph| graph.finder()).collect();
        let mut judge = Judge {
            rules: self,
            earlier,
            verdict,
            types: IndexSet::default(),
            broken: Vec::new(),
            not_judged: Vec::new(),
            has_omission: HashSet::default(),
            assumed: HashSet::default(),
        };
        for (line, rule) in &self.rules {
            judge.apply(*line, rule, Choice::new(rule, &finders));
        }
        Ok(Check {
            rules_path: &self.path,
            graphs,
            rules: self.rules.len(),
            types: judge.types.into_iter().collect(),
            broken: judge.broken,
            not_judged: judge.not_judged,
            assumed: judge.assumed.len(),
            verdict: judge.verdict.finish(),
        })
    }

    /// What `max-growth` compares with. A type that the baseline has lost would pass as new.
    fn earlier_types<'b>(
        &self,
        baselines: &'b Baselines,
        verdict: &mut VerdictBuilder<'_>,
    ) -> Result<EarlierTypes<'b>> {
        let Some((line, _)) = self
            .rules
            .iter()
            .find(|(_, rule)| rule.max_growth.is_some())
        else {
            return Ok(EarlierTypes::new(&[]));
        };
        let Some(build) = &baselines.build else {
            let cause = format!(
                "line {line}: `max-growth` needs a baseline; name an earlier build or a dump of it"
            );
            return Err(Error::in_file(ErrorKind::InvalidRequest, &self.path, cause)
                .mended_by(Setting::Baseline));
        };
        for loss in build.losses() {
            verdict.loss(loss, "baseline:");
        }
        for graph in build.iter() {
            verdict.losses_of(graph, &[], "baseline:");
        }
        Ok(EarlierTypes::new(build))
    }
}

struct Judge<'a, 'g> {
    rules: &'g Rules,
    earlier: EarlierTypes<'a>,
    verdict: VerdictBuilder<'a>,
    types: IndexSet<Definition<'g>, foldhash::fast::RandomState>,
    broken: Vec<BrokenRule<'g>>,
    not_judged: Vec<(Definition<'g>, String)>,
    /// A type gets one omission, however many limits it has.
    has_omission: HashSet<Definition<'g>>,
    assumed: HashSet<Definition<'g>>,
}

impl<'g> Judge<'_, 'g> {
    fn apply(&mut self, line: u32, rule: &Rule, choice: Choice<'g>) {
        let broken_rule = |limit, definition, members| BrokenRule {
            line,
            name: rule.name.clone(),
            limit,
            definition,
            members,
        };
        for (pattern, message) in choice.unmatched {
            let finding = Diagnostic::new(pattern, Limit::Types.as_str(), message)
                .with_fix("correct the pattern, or take it out of the rule");
            self.verdict
                .finding(finding.at_line(&self.rules.path, line));
            self.broken
                .push(broken_rule(Limit::Types, None, Vec::new()));
        }

        let reorderers = Reorderers::new(&choice.types);
        let mut limits_in_use = HashSet::default();
        for &ty in &choice.types {
            let is_named = choice.named.contains(&ty);
            for (limit, judgement) in self.judgements(rule, ty, is_named, &reorderers) {
                match judgement {
                    Judgement::DoesNotApply { .. } if !is_named => continue,
                    Judgement::Kept => {}
                    Judgement::KeptIf(_) if !self.verdict.is_strict() => {
                        self.assumed.insert(ty);
                    }
                    Judgement::KeptIf(assumption) => {
                        self.omit(ty, Diagnostic::assumed(ty, assumption))
                    }
                    Judgement::Unknown { why, remedy }
                    | Judgement::DoesNotApply { why, remedy } => {
                        self.omit(ty, Diagnostic::not_judged(ty, &why, remedy));
                    }
                    Judgement::Broken {
                        message,
                        members,
                        fix,
                    } => {
                        let mut finding =
                            Diagnostic::of_type(ty, limit.as_str(), message).with_fix(fix);
                        if !members.is_empty() {
                            finding.subject = format!("{}.{}", finding.subject, members.join("+"));
                        }
                        self.verdict.finding(finding);
                        self.broken.push(broken_rule(limit, Some(ty), members));
                    }
                }
                limits_in_use.insert(limit);
            }
        }

        for limit in rule.limits() {
            if !choice.types.is_empty() && !limits_in_use.contains(&limit) {
                let message =
                    format!("`{limit}` applies to none of the types that the rule chooses");
                let remedy = Remedy::new("take the limit out of the rule");
                let subject = format!("{}:{limit}", rule.types.join(","));
                let omission =
                    Diagnostic::omission(subject, OmissionKind::NothingJudged, message, remedy);
                self.verdict
                    .omission(omission.at_line(&self.rules.path, line));
            }
        }
        self.types.extend(choice.types);
    }

    fn omit(&mut self, ty: Definition<'g>, omission: Diagnostic) {
        if self.has_omission.insert(ty) {
            let id = self.verdict.omission(omission).id.clone();
            self.not_judged.push((ty, id));
        }
    }

    fn judgements(
        &self,
        rule: &Rule,
        ty: Definition<'g>,
        is_named: bool,
        reorderers: &Reorderers<'g>,
    ) -> Vec<(Limit, Judgement)> {
        let mut all = Vec::new();
        let mut add = |limit, judge: &dyn Fn(Definition<'g>, Option<Runtime>) -> Judgement| {
            all.push((limit, judge_on_each_runtime(ty, judge)));
        };
        if let Some(limit) = rule.max_size {
            add(Limit::MaxSize, &|ty, _| judge_size(ty, limit, reorderers));
        }
        if let Some(limit) = rule.max_waste {
            add(Limit::MaxWaste, &|ty, _| judge_waste(ty, limit, reorderers));
        }
        if let Some(limit) = rule.max_growth {
            add(Limit::MaxGrowth, &|ty, runtime| {
                self.earlier
                    .judge_growth(ty, runtime, is_named, limit, reorderers)
            });
        }
        if let Some(paths) = &rule.apart {
            add(Limit::Apart, &|ty, _| {
                cache_lines::judge(rule, ty, paths, cache_lines::sharing, cache_lines::separate)
            });
        }
        if let Some(paths) = &rule.together {
            add(Limit::Together, &|ty, _| {
                cache_lines::judge(rule, ty, paths, cache_lines::spread, cache_lines::gather)
            });
        }
        all
    }
}
