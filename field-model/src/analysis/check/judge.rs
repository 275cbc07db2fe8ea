//! Applies each rule to the types that it chooses.

use foldhash::{HashMap, HashSet};

use super::cache_lines;
use super::report::{Check, Finding, Limit};
use super::rules::{Rule, Rules};
use crate::analysis::sources::SourceFilter;
use crate::graph::{Definition, Graph, Kind, Node};
use crate::layout::once_each;
use crate::names::index::QuerySet;
use crate::names::query::Query;
use crate::names::{Finder, lookup_in};
use crate::text::counted;
use crate::{Error, ErrorKind, Result};

/// What one limit says of one type.
enum Outcome {
    Kept,
    /// The rest of a sentence about the type, and the members at fault.
    Broken(String, Vec<String>),
    Unknown(String),
}

impl Rules {
    /// Checks the types of `graphs`. `baseline` holds the earlier types that `max-growth` compares with, and it is an
    /// error if a rule needs them and there are none.
    ///
    /// A rule fails if one of its patterns matches nothing, or if it could judge nothing. A type that could not be
    /// judged fails the check if the rule names it, or if the check is `strict`.
    pub fn check<'g>(
        &'g self,
        graphs: &'g [Graph],
        baseline: &[Graph],
        strict: bool,
    ) -> Result<Check<'g>> {
        if let Some((line, _)) = self
            .rules
            .iter()
            .find(|(_, rule)| rule.max_growth.is_some() && baseline.is_empty())
        {
            let why = format!(
                "line {line}: `max-growth` needs a baseline; set `baseline` in this file, or give `--baseline`"
            );
            return Err(Error::in_file(ErrorKind::InvalidRequest, &self.path, why));
        }
        let mut earlier = HashMap::<_, Vec<_>>::default();
        baseline
            .iter()
            .flat_map(Graph::types)
            .for_each(|ty| earlier.entry(ty.source_name()).or_default().push(size(ty)));
        let finders = Vec::from_iter(graphs.iter().map(Graph::finder));
        let (mut findings, mut types) = (
            Vec::new(),
            indexmap::IndexSet::<_, foldhash::fast::RandomState>::default(),
        );
        for (line, rule) in &self.rules {
            let finding = |limit, definition, message, is_judged, fails| Finding {
                line: *line,
                rule: rule.name.clone(),
                limit,
                definition,
                members: Vec::new(),
                message,
                is_judged,
                fails,
            };
            let Choice {
                chosen,
                named,
                unmatched,
                declared,
            } = choose(rule, &finders);
            findings.extend(
                unmatched
                    .into_iter()
                    .map(|why| finding(Limit::Types, None, why, true, true)),
            );
            for name in declared.into_iter().filter(|_| strict) {
                findings.push(finding(
                    Limit::Types,
                    None,
                    format!("`{name}` was not judged: it is only declared"),
                    false,
                    true,
                ));
            }
            let mut judged = HashMap::<Limit, bool>::default();
            for &ty in &chosen {
                let name = ty.source_name();
                for (limit, outcome) in
                    outcomes(rule, ty, earlier.get(&name).map_or(&[], Vec::as_slice))
                {
                    *judged.entry(limit).or_default() |=
                        named.contains(&ty) || !matches!(outcome, Outcome::Unknown(_));
                    findings.push(match outcome {
                        Outcome::Kept => continue,
                        Outcome::Broken(how, members) => Finding {
                            members,
                            ..finding(limit, Some(ty), format!("`{name}`{how}"), true, true)
                        },
                        Outcome::Unknown(why) => {
                            let message = format!("`{name}` was not judged: {why}");
                            finding(
                                limit,
                                Some(ty),
                                message,
                                false,
                                strict || named.contains(&ty),
                            )
                        }
                    });
                }
            }
            for limit in Limit::ALL
                .iter()
                .filter(|limit| judged.get(limit) == Some(&false))
            {
                findings.push(finding(
                    Limit::Types,
                    None,
                    format!("`{limit}` could be judged for no type"),
                    true,
                    true,
                ));
            }
            types.extend(chosen);
        }
        let damaged = graphs
            .iter()
            .filter(|graph| strict && graph.may_lack_types());
        let omissions = damaged
            .map(|graph| {
                format!(
                    "{}: some of its types could not be read",
                    graph.path().display()
                )
            })
            .collect();
        Ok(Check {
            rules_path: &self.path,
            graphs,
            rules: self.rules.len(),
            types: types.into_iter().collect(),
            findings,
            omissions,
        })
    }
}

#[derive(Default)]
struct Choice<'g> {
    chosen: Vec<Definition<'g>>,
    /// Those that a pattern names, as opposed to a glob.
    named: HashSet<Definition<'g>>,
    /// A sentence for each pattern that chose nothing.
    unmatched: Vec<String>,
    /// The names that match, of types that no file defines.
    declared: Vec<String>,
}

fn choose<'g>(rule: &Rule, finders: &[Finder<'g>]) -> Choice<'g> {
    let matching =
        |pattern: &str| Vec::from_iter(finders.iter().flat_map(|finder| finder.matching(pattern)));
    let excluded: HashSet<_> = rule
        .exclude
        .iter()
        .flat_map(|pattern| matching(pattern))
        .collect();
    let sources = rule
        .source
        .iter()
        .fold(SourceFilter::new().own(rule.own), SourceFilter::source);
    let (mut choice, queries) = (
        Choice::default(),
        Vec::from_iter(rule.types.iter().map(|text| Query::new(text))),
    );
    let mut defined = HashSet::default();
    for (pattern, query) in rule.types.iter().zip(&queries) {
        let mut found = matching(pattern);
        defined.extend(found.iter().map(|ty| ty.name_bytes()));
        let any = !found.is_empty();
        found.retain(|&ty| !query.is_glob() || !(ty.is_debugger_helper() || ty.has_no_bytes()));
        found.retain(|&ty| !excluded.contains(&ty) && sources.accepts(ty));
        if found.is_empty() {
            choice.unmatched.push(match lookup_in(finders, pattern) {
                Err(error) => error.to_string(),
                Ok(_) if any => format!("the rule leaves out every type that `{pattern}` matches"),
                Ok(_) => {
                    format!("`{pattern}` names no struct, class, union or enum that is defined")
                }
            });
        }
        choice
            .named
            .extend(found.iter().filter(|_| !query.is_glob()));
        choice.chosen.extend(found);
    }
    // Of types that are alike the first stays, so that must be one which was named.
    choice
        .chosen
        .sort_by_key(|ty| (ty.name_bytes(), !choice.named.contains(ty)));
    let mut seen = HashSet::default();
    choice.chosen.retain(|&ty| seen.insert(ty));
    choice.chosen = once_each(choice.chosen);

    let (queries, exclusions) = (
        QuerySet::new(&queries),
        Vec::from_iter(rule.exclude.iter().map(|text| Query::new(text))),
    );
    let exclusions = QuerySet::new(&exclusions);
    for graph in finders
        .iter()
        .map(Finder::graph)
        .filter(|_| sources.is_all())
    {
        for entry in &graph.nodes {
            let Node::Declared { name, .. } = entry.node else {
                continue;
            };
            let bytes = graph.bytes(name);
            if queries.matches(bytes) && !exclusions.matches(bytes) && defined.insert(bytes) {
                choice.declared.push(graph.text(name).into_owned());
            }
        }
    }
    choice
}

/// A nanoFramework type has a size only on the heap.
fn size(ty: Definition<'_>) -> Result<u64, String> {
    let why = || {
        ty.placement()
            .reason()
            .map_or_else(|| "its size is unknown".to_owned(), ToString::to_string)
    };
    ty.size().or(ty.heap_size()).ok_or_else(why)
}

/// `earlier` has the sizes of the types of that name in the baseline.
fn outcomes(
    rule: &Rule,
    ty: Definition<'_>,
    earlier: &[Result<u64, String>],
) -> Vec<(Limit, Outcome)> {
    let over = |how: String, amount: u64, limit: u64| match amount > limit {
        true => Outcome::Broken(format!(" {how}, over the limit of {limit}"), Vec::new()),
        false => Outcome::Kept,
    };
    let by_size = |limit| {
        size(ty).map_or_else(Outcome::Unknown, |size| {
            over(format!("takes {}", counted(size, "byte")), size, limit)
        })
    };
    let by_waste = |limit| match ty.placed() {
        _ if ty.kind() == Kind::Enum => Outcome::Kept,
        Ok((size, members)) => {
            let waste = crate::Padding::of(size, &members).bytes();
            over(format!("wastes {}", counted(waste, "byte")), waste, limit)
        }
        Err(_) if ty.least_padding() > limit => over(
            format!("wastes at least {}", counted(ty.least_padding(), "byte")),
            u64::MAX,
            limit,
        ),
        Err(why) => Outcome::Unknown(why),
    };
    let by_growth = |limit| {
        let before = earlier
            .iter()
            .cloned()
            .collect::<Result<Vec<_>, _>>()
            .map_err(|why| format!("in the baseline, {why}"))?;
        let (Some(&least), Some(&most)) = (before.iter().min(), before.iter().max()) else {
            return Err("the baseline does not have it".to_owned());
        };
        let now = size(ty)?;
        if now.saturating_sub(least) > limit && now.saturating_sub(most) <= limit {
            return Err(
                "the baseline has several types of this name, with different sizes".to_owned(),
            );
        }
        let growth = now.saturating_sub(most);
        Ok(over(
            format!("grew by {}, from {most} to {now}", counted(growth, "byte")),
            growth,
            limit,
        ))
    };
    let by_lines =
        |paths: &[String], clash: fn(&Rule, &[_]) -> Option<cache_lines::Clash>| match paths
            .iter()
            .map(|path| cache_lines::bytes(ty, path))
            .collect::<Result<Vec<_>>>()
        {
            Err(error) if error.kind() == ErrorKind::UnknownLayout => {
                Outcome::Unknown(error.to_string())
            }
            Err(error) => Outcome::Broken(format!(": {error}"), Vec::new()),
            Ok(members) => clash(rule, &members).map_or(Outcome::Kept, |(pair, how)| {
                let mut pair = pair.to_vec();
                pair.dedup();
                let words = Vec::from_iter(
                    pair.iter()
                        .map(|&at| format!("`{}` at {}", paths[at], members[at].start())),
                );
                Outcome::Broken(
                    format!(": {} {how}", words.join(" and ")),
                    pair.iter().map(|&at| paths[at].clone()).collect(),
                )
            }),
        };
    let all = [
        rule.max_size.map(|limit| (Limit::MaxSize, by_size(limit))),
        rule.max_waste
            .map(|limit| (Limit::MaxWaste, by_waste(limit))),
        rule.max_growth.map(|limit| {
            (
                Limit::MaxGrowth,
                by_growth(limit).unwrap_or_else(Outcome::Unknown),
            )
        }),
        rule.apart
            .as_ref()
            .map(|paths| (Limit::Apart, by_lines(paths, cache_lines::sharing))),
        rule.together
            .as_ref()
            .map(|paths| (Limit::Together, by_lines(paths, cache_lines::spread))),
    ];
    all.into_iter().flatten().collect()
}
