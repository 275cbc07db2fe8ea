//! Gives findings their ids, and applies the `allow` lines of the mapping file beside the policy.

use std::borrow::Cow;
use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::mapping::Mapping;
use super::report::{Mismatch, Problem};
use crate::Result;
use crate::verdict::{Diagnostic, Policy, Verdict, VerdictBuilder};

/// `a.b+c`, then `b+c`, then `c`.
pub(super) fn endings(name: &str) -> impl Iterator<Item = &str> {
    let later_starts = name.match_indices(['.', '+']).map(|(at, _)| at + 1);
    std::iter::once(0)
        .chain(later_starts)
        .map(move |start| &name[start..])
}

/// Whether an id is about a whole signature, or about a parameter or a result.
fn is_about_a_signature(id: &str) -> bool {
    let Some((path, problem)) = id.rsplit_once('/') else {
        return false;
    };
    let last = path.rsplit('.').next().unwrap_or(path);
    matches!(
        problem.parse(),
        Ok(Problem::Arguments | Problem::Variadic | Problem::Convention | Problem::EntryPoint)
    ) || last == "result"
        || last.parse::<usize>().is_ok()
}

/// The C# type or import that findings are about.
pub(super) struct Subject<'g> {
    pub(super) name: Cow<'g, str>,
    /// For an import, its parameter list.
    pub(super) parameters: Option<String>,
    /// Whether another import has its name, so that its ids need the parameter list.
    pub(super) is_overloaded: bool,
}

impl<'g> Subject<'g> {
    pub(super) fn of_type(name: Cow<'g, str>) -> Self {
        Self {
            name,
            parameters: None,
            is_overloaded: false,
        }
    }
}

pub(super) struct Allowances<'a> {
    mapping: &'a Mapping,
    pub(super) verdict: VerdictBuilder<'a>,
    /// For the text of each `allow` line, the ids that it has matched.
    matched: HashMap<&'a str, BTreeSet<String>>,
}

impl<'a> Allowances<'a> {
    pub(super) fn new(mapping: &'a Mapping, policy: &'a Policy) -> Self {
        let matched = mapping
            .allowed
            .iter()
            .map(|(_, id)| (id.as_str(), BTreeSet::new()));
        Self {
            mapping,
            verdict: VerdictBuilder::new(policy),
            matched: matched.collect(),
        }
    }

    /// Gives `mismatch` its id, and marks it if it is allowed.
    pub(super) fn identify_mismatch(&mut self, subject: &Subject<'_>, mismatch: &mut Mismatch) {
        let field = match mismatch.field.as_ref().or(mismatch.native_field.as_ref()) {
            Some(field) => format!(".{field}"),
            None => String::new(),
        };
        let mut finding = Diagnostic::new(
            String::new(),
            mismatch.problem.as_str(),
            mismatch.message.as_str(),
        );
        self.identify(subject, &field, &mut finding);
        mismatch.id = finding.id;
        // A fault that only follows from an allowed one is marked already.
        mismatch.allowed |= finding.allowed;
    }

    pub(super) fn add_omission(&mut self, subject: &Subject<'_>, mut omission: Diagnostic) {
        self.identify(subject, "", &mut omission);
        self.verdict.omission(omission);
    }

    /// An import's id has a parameter list only while it is overloaded. What was allowed under the other form of its id
    /// stays allowed, so that adding or removing one overload changes nothing for the rest.
    fn identify(&mut self, subject: &Subject<'_>, field: &str, diagnostic: &mut Diagnostic) {
        let (name, rule) = (&subject.name, diagnostic.rule);
        let plain = format!("{name}{field}");
        let exact = format!(
            "{name}{}{field}",
            subject.parameters.as_deref().unwrap_or_default()
        );
        diagnostic.subject = if subject.is_overloaded {
            exact.clone()
        } else {
            plain.clone()
        };
        self.verdict.identify(diagnostic);
        if subject.is_overloaded && !diagnostic.allowed {
            diagnostic.allowed = self
                .verdict
                .accepts_message(&plain, rule, &diagnostic.message);
        } else if exact != plain {
            diagnostic.allowed |= self.verdict.accepts_id(&format!("{exact}/{rule}"));
        }
        if self.matched.is_empty() {
            return;
        }
        let ids = [
            diagnostic.id.clone(),
            format!("{exact}/{rule}"),
            format!("{plain}/{rule}"),
        ];
        for id in &ids {
            // A full id wins over the same text as the end of another.
            let line = endings(id).find(|ending| self.matched.contains_key(ending));
            if let Some(matched) = line.and_then(|line| self.matched.get_mut(line)) {
                matched.insert(ids[2].clone());
                diagnostic.allowed = true;
            }
        }
    }

    /// Gives the verdict, and the numbers of the lines that allow nothing. Fails for a line that allows findings of
    /// several types or imports. `skipped` gives the names of those that this check did not judge, of whose findings
    /// it knows nothing.
    pub(super) fn finish<'g>(
        mut self,
        skipped: impl Iterator<Item = Cow<'g, str>>,
        functions: bool,
    ) -> Result<(Verdict, Vec<usize>)> {
        let names: Vec<_> = skipped.collect();
        let skipped: HashSet<_> = names.iter().flat_map(|name| endings(name)).collect();
        let is_skipped = |id: &str| {
            let mut owners = id
                .match_indices(['.', '/', '(', '#'])
                .map(|(at, _)| &id[..at]);
            (!functions && is_about_a_signature(id)) || owners.any(|owner| skipped.contains(owner))
        };
        let mut unused = Vec::new();
        for (line, text) in &self.mapping.allowed {
            let mut ids = self.matched[text.as_str()].iter();
            match (ids.next(), ids.next()) {
                (Some(first), Some(second)) => {
                    let cause =
                        format!("`{text}` may be `{first}` or `{second}`; give the whole id");
                    return Err(self.mapping.error(*line, cause));
                }
                (None, _) if !is_skipped(text) => unused.push(*line),
                _ => {}
            }
        }
        self.verdict.excuse(is_skipped);
        Ok((self.verdict.finish(), unused))
    }
}
