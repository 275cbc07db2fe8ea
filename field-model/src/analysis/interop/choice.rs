//! Finds the types and imports that the mapping file and the queries name.

use foldhash::{HashMap, HashSet};

use super::allowances::endings;
use super::crossing::may_mirror;
use super::mapping::{Mapping, PartnerLine};
use super::pairing::{ambiguity, member_hash};
use crate::Result;
use crate::graph::{Definition, Function, Graph, Kind};
use crate::names::Finder;
use crate::names::query::Query;

pub(super) fn is_glob(query: &str) -> bool {
    query.contains(['*', '?'])
}

/// The imports of an assembly, and all its function pointers.
fn imports_of(graph: &Graph) -> impl Iterator<Item = Function<'_>> {
    let imports = graph.functions().filter(|found| found.library().is_some());
    imports.chain(graph.function_pointers())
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
        for (graph, _) in &graphs {
            for import in imports_of(graph) {
                let (name, entry_point) = (import.name(), import.entry_point());
                let keys: HashSet<_> = endings(&name).chain([&*entry_point]).collect();
                for key in keys {
                    imports.entry(key.to_owned()).or_default().push(import);
                }
            }
        }
        Self { graphs, imports }
    }

    fn imports(&self, query: &str) -> Vec<Function<'g>> {
        if !is_glob(query) {
            return self.imports.get(query).cloned().unwrap_or_default();
        }
        let query = Query::new(query);
        let all = self.graphs.iter().flat_map(|(graph, _)| imports_of(graph));
        all.filter(|import| query.matches(&import.name()) || query.matches(&import.entry_point()))
            .collect()
    }

    /// What `query` names. Failing the files' own types, it may name one that they use. Finding nothing is an error.
    pub(super) fn find(
        &self,
        query: &str,
        with_imports: bool,
    ) -> Result<(Vec<Definition<'g>>, Vec<Function<'g>>)> {
        let mut types = Vec::new();
        for (_, finder) in &self.graphs {
            types.extend(finder.matching(query));
        }
        let imports = if with_imports {
            self.imports(query)
        } else {
            Vec::new()
        };
        if types.is_empty() && imports.is_empty() {
            types = self.find_among_used(query)?;
        }
        Ok((types, imports))
    }

    /// Whether `query` names a type that could mirror a native one.
    fn has_mirror(&self, query: &str) -> bool {
        let mut finders = self.graphs.iter().map(|(_, finder)| finder);
        finders.any(|finder| finder.matching(query).into_iter().any(may_mirror))
    }

    fn find_among_used(&self, query: &str) -> Result<Vec<Definition<'g>>> {
        let mut types = Vec::new();
        let mut first_error = None;
        for (_, finder) in &self.graphs {
            match finder.find_all(query) {
                Ok(found) => types.extend(found),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        match first_error {
            Some(error) if types.is_empty() => Err(error),
            _ => Ok(types),
        }
    }

    /// The types of other files that these use, and that a glob matches.
    fn used(&self, glob: &str) -> Vec<Definition<'g>> {
        let query = Query::new(glob);
        let all = self
            .graphs
            .iter()
            .flat_map(|(graph, _)| graph.definitions());
        all.filter(|ty| query.matches(&ty.name())).collect()
    }
}

/// What the mapping file says.
#[derive(Default)]
pub(super) struct Mapped<'g> {
    pub(super) partners: Vec<(Definition<'g>, Definition<'g>)>,
    pub(super) left_out: Vec<Definition<'g>>,
    pub(super) imports_left_out: HashSet<Function<'g>>,
    /// The native function of each function pointer or delegate that a line pairs.
    pub(super) entry_points: HashMap<Function<'g>, String>,
    /// For each type that a line names, the first such line and the partner that it gives.
    lines: HashMap<Definition<'g>, (usize, Option<Definition<'g>>)>,
}

impl<'g> Mapped<'g> {
    pub(super) fn new(
        mapping: &Mapping,
        own: &Directory<'g>,
        natives: &[&'g Graph],
    ) -> Result<Self> {
        let mut mapped = Self::default();
        let mut native = None;
        for entry in &mapping.entries {
            let mut pointers = own.imports(&entry.managed);
            pointers.retain(|import| import.library().is_none());
            let added = match &entry.native {
                Some(name) if !pointers.is_empty() && !own.has_mirror(&entry.managed) => {
                    mapped.pair_pointers(entry, &pointers, name)
                }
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
        entry: &PartnerLine,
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
            first.name() == other.name() && member_hash(first) == member_hash(other)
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
        for ty in types {
            self.add(entry, ty, Some(partner))?;
        }
        Ok(())
    }

    fn pair_pointers(
        &mut self,
        entry: &PartnerLine,
        pointers: &[Function<'g>],
        name: &str,
    ) -> Result<(), String> {
        if let [first, second, ..] = pointers
            && !is_glob(&entry.managed)
        {
            let (first, second) = (first.name(), second.name());
            return Err(format!(
                "both `{first}` and `{second}` have that name; give a full name"
            ));
        }
        for &pointer in pointers {
            let known = self.entry_points.entry(pointer).or_insert(name.to_owned());
            if known != name {
                let pointer = pointer.name();
                return Err(format!("another line pairs `{pointer}` with `{known}`"));
            }
        }
        Ok(())
    }

    fn leave_out(&mut self, entry: &PartnerLine, own: &Directory<'g>) -> Result<(), String> {
        let (mut types, imports) = own
            .find(&entry.managed, true)
            .map_err(|error| error.to_string())?;
        if is_glob(&entry.managed) {
            types.extend(own.used(&entry.managed));
        }
        self.imports_left_out.extend(imports);
        for ty in types {
            self.add(entry, ty, None)?;
        }
        Ok(())
    }

    fn add(
        &mut self,
        entry: &PartnerLine,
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
    for &other in found {
        let is_another = match other.size() {
            Some(_) => other != first && !is_same(first, other),
            None => other.name_bytes() != first.name_bytes(),
        };
        if is_another {
            return Err(format!(
                "{}; give a full name or a number",
                ambiguity(first, other)
            ));
        }
    }
    Ok(first)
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
        // A delegate is asked for as an import.
        if !imports.is_empty() {
            types.retain(|ty| ty.kind() != Kind::Delegate);
        }
        if is_glob(query) {
            requests.push(Request {
                is_glob: true,
                types,
                imports,
            });
            continue;
        }
        // Win32 metadata defines some names once for each processor.
        types.sort_by_key(file_and_name);
        for same_name in types.chunk_by(|one, other| file_and_name(one) == file_and_name(other)) {
            requests.push(Request {
                types: same_name.to_vec(),
                ..Request::default()
            });
        }
        for import in imports {
            requests.push(Request {
                imports: vec![import],
                ..Request::default()
            });
        }
    }
    Ok(requests)
}

fn file_and_name<'g>(ty: &Definition<'g>) -> (*const Graph, &'g [u8]) {
    (std::ptr::from_ref(ty.graph()), ty.name_bytes())
}
