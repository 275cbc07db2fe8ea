//! Runs a whole check, and finds what it was asked to look at and did not.

use foldhash::{HashMap, HashSet};

use super::allowances::Allowances;
use super::assembly::{Views, with_functions};
use super::choice::{Directory, Mapped, Request, requests};
use super::context::Context;
use super::crossing::{Passed, may_mirror};
use super::function_pointers::{FunctionNames, Pointers};
use super::judge::Judge;
use super::loader::{Loader, Resolution};
use super::mapping::Mapping;
use super::options::InteropOptions;
use super::pairing;
use super::report::{Agreement, Interop, Mirror, Unpaired};
use super::runtimes::{self, Run};
use super::verdict::{self, Task};
use crate::analysis::pair_budget::PairBudget;
use crate::graph::{Binding, Cause, Definition, Function, Graph};
use crate::{Error, ErrorKind, Result, Runtime};

/// Compares the structs, layout classes, enums and imports of `assemblies` with their partners in `natives`.
///
/// Each assembly is laid out for the processor and the system of the native files, unless it was opened for others, and
/// each struct is compared in the layout in which it crosses.
///
/// ```
/// use field_model::analysis::interop::{self, InteropOptions};
///
/// let native = field_model::open("../fixtures/interop/calls.pdb")?.graph()?;
/// let options = field_model::Options::new().reference("../fixtures/dotnet/core");
/// let assembly = options.open("../fixtures/interop/Calls.dll")?.graph()?;
/// let report = interop::check(&[&assembly], &[&native], &InteropOptions::new().functions(true))?;
/// for failure in report.verdict().failures() {
///     println!("{}: {}", failure.id, failure.message);
/// }
/// assert!(!report.verdict().passes());
/// # Ok::<(), field_model::Error>(())
/// ```
pub fn check<'g>(
    assemblies: &[&'g Graph],
    natives: &[&'g Graph],
    options: &InteropOptions,
) -> Result<Interop<'g>> {
    require_sides(assemblies, natives)?;
    let mut views = Vec::new();
    for assembly in assemblies {
        views.push(Views::new(assembly, natives[0], options)?);
    }
    let natives: Result<Vec<_>> = natives
        .iter()
        .map(|native| with_functions(native, options))
        .collect();
    let natives = natives?;
    let mut runs = Vec::new();
    for (runtimes, views) in runtimes::groups(&views) {
        runs.push(run(runtimes, &views, &natives, options)?);
    }
    runtimes::merge(runs, &options.mapping)
}

impl Graph {
    /// Compares this assembly's structs, layout classes and enums with their partners in `native`, as [`check`] does.
    pub fn interop<'g>(&'g self, native: &'g Graph, mapping: &Mapping) -> Result<Interop<'g>> {
        check(
            &[self],
            &[native],
            &InteropOptions::new().mapping(mapping.clone()),
        )
    }

    /// As [`interop`](Self::interop), for the C# types that `queries` name (see [`Graph::find_all`]) and for all that
    /// they hold by value. Without any query, it compares all types.
    pub fn interop_types<'g>(
        &'g self,
        native: &'g Graph,
        mapping: &Mapping,
        queries: &[impl AsRef<str>],
    ) -> Result<Interop<'g>> {
        let options = InteropOptions::new()
            .mapping(mapping.clone())
            .types(queries.iter().map(AsRef::as_ref));
        check(&[self], &[native], &options)
    }
}

/// The types and imports that a check is about.
struct Chosen<'g> {
    /// Each C# type with the native one that it has by its name or by the mapping file.
    partners: Vec<(Definition<'g>, Definition<'g>)>,
    unpaired: Vec<Unpaired<'g>>,
    imports: Vec<Function<'g>>,
    /// What the mapping file pairs or a query names.
    required: Vec<Request<'g>>,
}

impl<'g> Chosen<'g> {
    /// Pairs the types, and tells `context` of the pairs.
    fn all(
        assemblies: &[&'g Graph],
        natives: &[&'g Graph],
        mapped: &Mapped<'g>,
        context: &mut Context<'g>,
        options: &InteropOptions,
    ) -> Self {
        let prefixes = options.all_prefixes();
        let (mut partners, mut unpaired) =
            pairing::pair(assemblies, natives, &prefixes, &context.crossings, |ty| {
                mapped.names(ty)
            });
        partners.extend(&mapped.partners);
        for &(managed, native) in &partners {
            context.add_partner(managed, native);
        }
        for &managed in &mapped.left_out {
            if may_mirror(managed) && !context.is_foreign(managed) {
                unpaired.push(Unpaired::left_out(managed));
            }
        }
        let required = mapped.partners.iter().map(|&(managed, _)| Request {
            types: vec![managed],
            ..Request::default()
        });
        Self {
            partners,
            unpaired,
            imports: assemblies
                .iter()
                .flat_map(|graph| graph.functions())
                .collect(),
            required: required.collect(),
        }
    }

    /// Keeps only what was `asked` for.
    fn narrow(&mut self, asked: Vec<Request<'g>>, context: &Context<'g>, with_imports: bool) {
        let types: HashSet<_> = asked
            .iter()
            .flat_map(|request| &request.types)
            .copied()
            .collect();
        self.required
            .retain(|request| types.contains(&request.types[0]));
        self.partners.retain(|(managed, _)| types.contains(managed));
        self.unpaired
            .retain(|unpaired| types.contains(&unpaired.managed));
        if with_imports {
            let imports: HashSet<_> = asked
                .iter()
                .flat_map(|request| &request.imports)
                .copied()
                .collect();
            self.imports.retain(|import| imports.contains(import));
        }
        for request in asked.iter().filter(|request| !request.is_glob) {
            let Some(&ty) = request.types.first() else {
                continue;
            };
            if (!may_mirror(ty) || context.is_foreign(ty)) && context.partner(ty).is_none() {
                let reason =
                    "only the structs, enums and layout classes of the given assemblies are paired";
                self.unpaired.push(Unpaired::new(ty, reason));
            }
        }
        self.required.extend(asked);
    }
}

fn run<'g>(
    runtimes: Vec<Runtime>,
    views: &[Views<'g>],
    natives: &[&'g Graph],
    options: &InteropOptions,
) -> Result<Run<'g>> {
    let assemblies: Vec<&Graph> = views.iter().map(|views| views.graph).collect();
    let needs_names = !options.queries.is_empty() || !options.mapping.entries.is_empty();
    let directory = Directory::new(assemblies.iter().copied().filter(|_| needs_names));
    let mapped = Mapped::new(&options.mapping, &directory, natives)?;
    let mut context = Context::new(views, natives[0]);
    context
        .left_out
        .extend(mapped.left_out.iter().map(|ty| ty.name_bytes()));

    let mut chosen = Chosen::all(&assemblies, natives, &mapped, &mut context, options);
    let mut loader = Loader::new(natives, &chosen.imports);
    let prefixes = options.all_prefixes();
    let names = FunctionNames::new(loader.function_names(), &prefixes);
    let pointers = Pointers::pair(&assemblies, &mapped.entry_points, &names, &context);
    loader.assign_libraries(&chosen.imports, &pointers);
    chosen.imports.extend(&pointers.all);
    let all_imports = chosen.imports.clone();
    if !options.queries.is_empty() {
        let asked = requests(&options.queries, &directory, options.functions)?;
        chosen.narrow(asked, &context, options.functions);
    }
    let Chosen {
        partners,
        mut unpaired,
        mut imports,
        mut required,
    } = chosen;
    let chosen_imports = imports.len();
    imports.retain(|import| !mapped.imports_left_out.contains(import));
    if options.functions {
        imports.sort_by_cached_key(|import| import.name());
    }
    let (mut imports, mut unpaired_pointers): (Vec<_>, Vec<_>) =
        imports.into_iter().partition(|import| {
            import.library().is_some() || pointers.entry_points.contains_key(import)
        });
    let of_given_libraries = imports
        .iter()
        .filter(|&&import| loader.has_library_of(import));
    let passed = Passed::by(of_given_libraries.copied());
    if !options.functions {
        imports.clear();
        unpaired_pointers.clear();
    }
    let mut resolved = Vec::new();
    for import in imports {
        let entry_point = pointers.entry_points.get(&import).map(String::as_str);
        resolved.push((import, loader.resolve(import, entry_point)));
    }

    let mut judge = Judge::new(&context, Allowances::new(&options.mapping, &options.policy));
    for &(managed, native) in &partners {
        for layout in context.crossings.layouts(managed) {
            if mapped.names(managed) {
                judge.add(layout, native);
            } else {
                judge.add_by_name(layout, native);
            }
        }
    }
    for (import, resolution) in &resolved {
        if let Resolution::Found(prototype) = resolution {
            judge.add_import(*import, prototype);
        }
    }
    let mut graphs: Vec<&Graph> = assemblies.iter().chain(natives).copied().collect();
    graphs.extend(views.iter().flat_map(|views| views.unconverted));
    judge.run(
        PairBudget::new(graphs.iter().copied()),
        natives,
        options.functions,
    );
    let mut judged_imports = Vec::new();
    for (import, resolution) in resolved {
        judged_imports.push(judge.import(import, &loader.subject(import), resolution));
    }
    let (mut pairs, mut compared) = judge.take_mirrors();
    excuse_convenience_types(&mut pairs);

    compared.extend(pairs.iter().map(|pair| pair.managed.name_bytes()));
    unpaired.retain(|unpaired| !compared.contains(unpaired.managed.name_bytes()));
    unpaired.sort_by_key(|unpaired| unpaired.managed.name_bytes());
    unpaired.dedup_by_key(|unpaired| unpaired.managed);
    for pair in &pairs {
        if let Agreement::Unknown(_) = pair.agreement {
            compared.remove(pair.managed.name_bytes());
        }
    }
    let mut called = HashSet::default();
    for import in &judged_imports {
        if !matches!(import.agreement, Agreement::Unknown(_)) {
            called.insert(import.managed);
        }
    }
    required.retain(|request| {
        let has_type = request
            .types
            .iter()
            .any(|ty| compared.contains(ty.name_bytes()));
        !has_type && !request.imports.iter().any(|import| called.contains(import))
    });
    let mut missed: Vec<Definition<'g>> = required
        .iter()
        .flat_map(|request| &request.types)
        .copied()
        .collect();
    missed.sort_by_key(|ty| ty.name_bytes());
    missed.dedup_by_key(|ty| ty.name_bytes());

    let task = Task {
        runtimes: &runtimes,
        loader: &loader,
        left_out: &mapped.imports_left_out,
        passed,
        missed_imports: required
            .into_iter()
            .flat_map(|request| request.imports)
            .collect(),
        needs_imports: options.functions
            && (options.queries.is_empty() || !judged_imports.is_empty()),
    };
    let mut report = Interop {
        assembly: assemblies[0].path(),
        graphs,
        imports_left_out: chosen_imports - judged_imports.len() - unpaired_pointers.len(),
        unpaired_pointers,
        functions: options.functions,
        pairs,
        imports: judged_imports,
        unpaired,
        missed,
        warnings: unlike_machines(&assemblies, natives[0]),
        omitted: HashSet::default(),
        verdict: Default::default(),
    };
    let mut allowances = judge.allowances;
    report.omitted = verdict::judge(&report, &task, &mut allowances);

    let types = assemblies.iter().flat_map(|graph| graph.types());
    let skipped_types = types.filter(|&ty| may_mirror(ty) && !compared.contains(ty.name_bytes()));
    let skipped_imports = all_imports
        .into_iter()
        .filter(|import| !called.contains(import));
    let skipped = skipped_types
        .map(Definition::name)
        .chain(skipped_imports.map(Function::name));
    let (verdict, unused_lines) = allowances.finish(skipped, options.functions)?;
    report.verdict = verdict;
    Ok(Run {
        runtimes,
        report,
        unused_lines,
    })
}

/// Bindings often have a convenient type under the native name, and copy it into a private one that crosses. The first
/// is no fault for having no native form. An import that did pass it would have a finding of its own.
fn excuse_convenience_types(pairs: &mut [Mirror<'_>]) {
    let agreeing = pairs
        .iter()
        .filter(|pair| matches!(pair.agreement, Agreement::Agrees));
    let stand_ins: HashMap<_, _> = agreeing.map(|pair| (pair.native, pair.managed)).collect();
    for pair in pairs {
        let cause = pair.managed.placement().reason().map(|reason| reason.cause);
        if let (Some(Cause::NotMarshallable), Some(other)) = (cause, stand_ins.get(&pair.native)) {
            let why = format!(
                "it has no native form, and `{}` crosses in its place",
                other.name()
            );
            pair.agreement = Agreement::Unknown(why.clone());
            pair.not_compared = Some(why);
            pair.mismatches.clear();
        }
    }
}

/// Refuses files that are on the wrong side, or for unlike machines.
fn require_sides(assemblies: &[&Graph], natives: &[&Graph]) -> Result<()> {
    let (Some(_), Some(first)) = (assemblies.first(), natives.first()) else {
        return Err(Error::new(
            ErrorKind::InvalidRequest,
            "an interop check needs an assembly and a native file",
        ));
    };
    if let Some(other) = assemblies
        .iter()
        .find(|graph| graph.binding() != Binding::Name)
    {
        let hint = if first.binding() == Binding::Name {
            "; the assembly comes first"
        } else {
            ""
        };
        return Err(Error::unsupported(
            other.path(),
            format!("this is not a .NET assembly{hint}"),
        ));
    }
    if let Some(other) = natives
        .iter()
        .find(|graph| graph.binding() != Binding::Offset)
    {
        return Err(Error::unsupported(
            other.path(),
            "this holds no native types; give a PDB or an object file",
        ));
    }
    let machine = (first.target(), first.system());
    if let Some(other) = natives
        .iter()
        .find(|graph| (graph.target(), graph.system()) != machine)
    {
        let cause = format!(
            "this is for another processor or system than {}; check each by itself",
            first.path().display()
        );
        return Err(Error::in_file(
            ErrorKind::InvalidRequest,
            other.path(),
            cause,
        ));
    }
    Ok(())
}

/// A warning for each processor or system that an assembly is laid out for, and that `native` is not built for.
fn unlike_machines(assemblies: &[&Graph], native: &Graph) -> Vec<String> {
    let mut warnings = Vec::new();
    for assembly in assemblies {
        let (own, other) = match (assembly.target(), native.target(), assembly.os()) {
            (Some(own), Some(other), _) if own != other => (own.as_str(), other.as_str()),
            (_, _, Some(own)) if own != native.system() => (own.as_str(), native.system().as_str()),
            _ => continue,
        };
        let warning =
            format!("the assembly is laid out for {own}, and the native file is for {other}");
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    warnings
}
