//! Finds the types and imports that the mapping file and the queries name.

use foldhash::{HashMap, HashSet};

use super::allowances::endings;
use super::crossing::may_mirror;
use super::mapping::{Entry, Mapping};
use super::pairing::{ambiguity, outline};
use crate::Result;
use crate::graph::{Definition, Function, Graph};
use crate::names::Finder;
use crate::names::query::Query;

pub(super) fn is_glob(query: &str) -> bool {
    query.contains(['*', '?'])
}

/// The names in the files of one side.
pub(super) struct Directory<'g> {
    graphs: Vec<(&'g Graph, Finder<'g>)>,
    /// The imports by their entry points, and by their names with and without each scope.
    imports: HashMap<String, Vec<Function<'g>>>,
}

impl<'g> Directory<'g> {
    pub(super) fn new(graphs: impl Iterator<Item = &'g Graph>) -> Self {
        let graphs: Vec<_> = graphs.map(|graph| (graph, graph.finder())).collect();
        let mut imports = HashMap::<_, Vec<_>>::default();
        for import in graphs
            .iter()
            .flat_map(|(graph, _)| graph.functions())
            .filter(|it| it.library().is_some())
        {
            let (name, entry_point) = (import.name(), import.entry_point());
            let keys: HashSet<_> = endings(&name).chain([&*entry_point]).collect();
            keys.into_iter()
                .for_each(|key| imports.entry(key.to_owned()).or_default().push(import));
        }
        Self { graphs, imports }
    }

    fn imports(&self, query: &str) -> Vec<Function<'g>> {
        if !is_glob(query) {
            return self.imports.get(query).cloned().unwrap_or_default();
        }
        let (query, all) = (
            Query::new(query),
            self.graphs.iter().flat_map(|(graph, _)| graph.functions()),
        );
        all.filter(|it| query.matches(&it.name()) || query.matches(&it.entry_point()))
            .collect()
    }

    /// What `query` names. Failing the files' own types, it may name one that they use. Finding nothing is an error.
    pub(super) fn find(
        &self,
        query: &str,
        with_imports: bool,
    ) -> Result<(Vec<Definition<'g>>, Vec<Function<'g>>)> {
        let mut types: Vec<_> = self
            .graphs
            .iter()
            .flat_map(|(_, finder)| finder.matching(query))
            .collect();
        let imports = if with_imports {
            self.imports(query)
        } else {
            Vec::new()
        };
        if types.is_empty() && imports.is_empty() {
            let (found, errors): (Vec<_>, Vec<_>) = self
                .graphs
                .iter()
                .map(|(_, finder)| finder.find_all(query))
                .partition(Result::is_ok);
            types = if found.is_empty() { errors } else { found }
                .into_iter()
                .collect::<Result<Vec<_>>>()?
                .concat();
        }
        Ok((types, imports))
    }

    /// The types of other files that these use, and that a glob matches.
    fn used(&self, glob: &str) -> Vec<Definition<'g>> {
        let (query, all) = (
            Query::new(glob),
            self.graphs
                .iter()
                .flat_map(|(graph, _)| graph.definitions()),
        );
        all.filter(|ty| query.matches(&ty.name())).collect()
    }
}

/// What the mapping file says.
#[derive(Default)]
pub(super) struct Mapped<'g> {
    pub(super) partners: Vec<(Definition<'g>, Definition<'g>)>,
    pub(super) left_out: Vec<Definition<'g>>,
    pub(super) imports_left_out: HashSet<Function<'g>>,
    /// For each type that a line names, the first such line and the partner that it gives.
    lines: HashMap<Definition<'g>, (usize, Option<Definition<'g>>)>,
}

impl<'g> Mapped<'g> {
    pub(super) fn new(
        mapping: &Mapping,
        own: &Directory<'g>,
        natives: &[&'g Graph],
    ) -> Result<Self> {
        let (mut mapped, mut native) = (Self::default(), None);
        for entry in &mapping.entries {
            let added = match &entry.native {
                Some(name) => {
                    let native =
                        native.get_or_insert_with(|| Directory::new(natives.iter().copied()));
                    mapped.pair(entry, own, native, name)
                }
                None => mapped.leave_out(entry, own),
            };
            added.map_err(|cause| mapping.error(entry.line, cause))?;
        }
        Ok(mapped)
    }

    pub(super) fn names(&self, ty: Definition<'g>) -> bool {
        self.lines.contains_key(&ty)
    }

    fn pair(
        &mut self,
        entry: &Entry,
        own: &Directory<'g>,
        native: &Directory<'g>,
        name: &str,
    ) -> Result<(), String> {
        let (mut types, _) = own
            .find(&entry.managed, false)
            .map_err(|error| error.to_string())?;
        let (natives, _) = native
            .find(name, false)
            .map_err(|error| error.to_string())?;
        // Several files, or several versions in one, may define a type alike.
        let partner = only(&natives, |first, other| {
            first.name() == other.name() && outline(first) == outline(other)
        })?;
        if is_glob(&entry.managed) {
            types.retain(|&ty| may_mirror(ty));
        } else {
            types = vec![only(&types, |_, _| false)?];
        }
        if types.is_empty() {
            return Err(format!(
                "`{}` matches no struct, enum or class with a layout",
                entry.managed
            ));
        }
        types
            .into_iter()
            .try_for_each(|ty| self.add(entry, ty, Some(partner)))
    }

    fn leave_out(&mut self, entry: &Entry, own: &Directory<'g>) -> Result<(), String> {
        let (mut types, imports) = own
            .find(&entry.managed, true)
            .map_err(|error| error.to_string())?;
        if is_glob(&entry.managed) {
            types.extend(own.used(&entry.managed));
        }
        self.imports_left_out.extend(imports);
        types
            .into_iter()
            .try_for_each(|ty| self.add(entry, ty, None))
    }

    fn add(
        &mut self,
        entry: &Entry,
        ty: Definition<'g>,
        partner: Option<Definition<'g>>,
    ) -> Result<(), String> {
        match self.lines.get(&ty) {
            Some(&(_, earlier)) if earlier == partner => {}
            Some(&(line, Some(earlier))) => {
                return Err(format!(
                    "line {line} pairs `{}` with `{}` already",
                    ty.name(),
                    earlier.name()
                ));
            }
            Some(&(line, None)) => {
                return Err(format!("line {line} leaves `{}` out already", ty.name()));
            }
            None => {
                self.lines.insert(ty, (entry.line, partner));
                match partner {
                    Some(partner) => self.partners.push((ty, partner)),
                    None => self.left_out.push(ty),
                }
            }
        }
        Ok(())
    }
}

/// The one of `found`, which is not empty, that has a layout. Win32 metadata defines some names for each processor.
fn only<'g>(
    found: &[Definition<'g>],
    is_same: impl Fn(Definition<'g>, Definition<'g>) -> bool,
) -> Result<Definition<'g>, String> {
    let laid_out = found.iter().copied().find(|ty| ty.size().is_some());
    let first = laid_out.unwrap_or(found[0]);
    let is_another = |&&ty: &&Definition<'g>| match ty.size() {
        Some(_) => ty != first && !is_same(first, ty),
        None => ty.name_bytes() != first.name_bytes(),
    };
    match found.iter().find(is_another) {
        Some(&second) => Err(format!(
            "{}; give a full name or a number",
            ambiguity(first, second)
        )),
        None => Ok(first),
    }
}

/// Something that was asked for. It is answered if any of its types or imports was compared.
#[derive(Default)]
pub(super) struct Request<'g> {
    pub(super) is_glob: bool,
    pub(super) types: Vec<Definition<'g>>,
    pub(super) imports: Vec<Function<'g>>,
}

/// What the queries ask for. A glob is one request, and a name is one for each thing that has it.
pub(super) fn requests<'g>(
    queries: &[String],
    own: &Directory<'g>,
    with_imports: bool,
) -> Result<Vec<Request<'g>>> {
    let mut requests = Vec::new();
    for query in queries {
        let (mut types, imports) = own.find(query, with_imports)?;
        if is_glob(query) {
            requests.push(Request {
                is_glob: true,
                types,
                imports,
            });
            continue;
        }
        // Win32 metadata defines some names once for each processor.
        types.sort_by_key(|ty| (std::ptr::from_ref(ty.graph()), ty.name_bytes()));
        let namesakes = types.chunk_by(|a, b| {
            std::ptr::eq(a.graph(), b.graph()) && a.name_bytes() == b.name_bytes()
        });
        requests.extend(namesakes.map(|types| Request {
            types: types.to_vec(),
            ..Request::default()
        }));
        requests.extend(imports.into_iter().map(|import| Request {
            imports: vec![import],
            ..Request::default()
        }));
    }
    Ok(requests)
}
