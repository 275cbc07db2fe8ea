//! Runs a whole check, and finds what it was asked to look at and did not.

use foldhash::{HashMap, HashSet};

use super::allowances::Allowances;
use super::assembly::{Assembly, Views};
use super::choice::{Directory, Mapped, Request, requests};
use super::context::Context;
use super::crossing::may_mirror;
use super::judge::Judge;
use super::mapping::Mapping;
use super::options::InteropOptions;
use super::pairing::{self};
use super::prototypes::Prototypes;
use super::report::{Interop, Mirror, Unpaired, Verdict};
use crate::analysis::pair_budget::PairBudget;
use crate::graph::{Binding, Cause, Definition, Graph};
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, Result};

/// Compares the structs, layout classes, enums and imports of `assemblies` with their partners in `natives`.
///
/// ```
/// use field_model::analysis::interop::{self, Assembly, InteropOptions};
/// use field_model::{Options, Os};
///
/// let native = Options::new().functions(true).open("../fixtures/interop/calls.pdb")?.graph()?;
/// let options = Options::new().os(Os::Windows).reference("../fixtures/dotnet/core");
/// let assemblies = [Assembly::read(&options.open("../fixtures/interop/Calls.dll")?)?];
/// let report = interop::check(&assemblies, &[&native], &InteropOptions::new().functions(true))?;
/// for import in report.imports() {
///     import.mismatches.iter().for_each(|mismatch| println!("{}: {}", mismatch.id, mismatch.fix));
/// }
/// assert!(!report.passes());
/// # Ok::<(), field_model::Error>(())
/// ```
pub fn check<'g>(
    assemblies: &'g [Assembly],
    natives: &[&'g Graph],
    options: &InteropOptions,
) -> Result<Interop<'g>> {
    run(
        &Vec::from_iter(assemblies.iter().map(Assembly::views)),
        natives,
        options,
    )
}

impl Graph {
    /// Compares this assembly's structs, layout classes and enums with their partners in `native`.
    ///
    /// The assembly should be opened with [`View::Marshalled`](crate::View::Marshalled), for the native file's target.
    /// [`check`] also knows which structs cross unconverted, and compares functions.
    pub fn interop<'g>(&'g self, native: &'g Graph, mapping: &Mapping) -> Result<Interop<'g>> {
        run(
            &[Views {
                graph: self,
                unconverted: None,
            }],
            &[native],
            &InteropOptions::new().mapping(mapping.clone()),
        )
    }

    /// As [`interop`](Self::interop), for the C# types that `queries` name (see [`Graph::matching`]) and for all that
    /// they hold by value.
    pub fn interop_types<'g>(
        &'g self,
        native: &'g Graph,
        mapping: &Mapping,
        queries: &[impl AsRef<str>],
    ) -> Result<Interop<'g>> {
        let options = InteropOptions::new()
            .mapping(mapping.clone())
            .only(queries.iter().map(AsRef::as_ref));
        run(
            &[Views {
                graph: self,
                unconverted: None,
            }],
            &[native],
            &options,
        )
    }
}

fn run<'g>(
    assemblies: &[Views<'g>],
    natives: &[&'g Graph],
    options: &InteropOptions,
) -> Result<Interop<'g>> {
    let graphs: Vec<_> = assemblies.iter().map(|views| views.graph).collect();
    let mut warnings = check_sides(&graphs, natives)?;
    let needs_names = options.queries.is_some() || !options.mapping.entries.is_empty();
    let directory = Directory::new(graphs.iter().copied().filter(|_| needs_names));
    let mapped = Mapped::new(&options.mapping, &directory, natives)?;
    let mut context = Context::new(assemblies, natives[0]);
    context
        .left_out
        .extend(mapped.left_out.iter().map(|ty| ty.name_bytes()));

    let prefixes = Vec::from_iter(
        options
            .prefixes
            .iter()
            .chain(&options.mapping.prefixes)
            .map(String::as_str),
    );
    let (mut partners, mut unpaired) =
        pairing::pair(&graphs, natives, &prefixes, &context.crossings, |ty| {
            mapped.names(ty)
        });
    partners.extend(&mapped.partners);
    partners
        .iter()
        .for_each(|&(managed, native)| context.add_partner(managed, native));
    let left_out = mapped
        .left_out
        .iter()
        .filter(|&&ty| may_mirror(ty) && !context.is_foreign(ty));
    unpaired.extend(left_out.map(|&managed| Unpaired::left_out(managed)));

    let all_imports = || graphs.iter().flat_map(|graph| graph.functions());
    let mut imports: Vec<_> = all_imports().collect();
    let mut required: Vec<_> = mapped
        .partners
        .iter()
        .map(|pair| Request {
            types: vec![pair.0],
            ..Request::default()
        })
        .collect();
    if let Some(queries) = &options.queries {
        let asked = requests(queries, &directory, options.functions)?;
        let types: HashSet<_> = asked
            .iter()
            .flat_map(|request| &request.types)
            .copied()
            .collect();
        let functions: HashSet<_> = asked
            .iter()
            .flat_map(|request| &request.imports)
            .copied()
            .collect();
        required.retain(|request| types.contains(&request.types[0]));
        partners.retain(|pair| types.contains(&pair.0));
        unpaired.retain(|unpaired| types.contains(&unpaired.managed));
        imports.retain(|import| !options.functions || functions.contains(import));
        let named = asked
            .iter()
            .filter(|request| !request.is_glob)
            .filter_map(|request| request.types.first());
        let reason =
            "only the structs, enums and layout classes of the given assemblies are paired";
        let others = named.filter(|&&ty| {
            (!may_mirror(ty) || context.is_foreign(ty)) && context.partner(ty).is_none()
        });
        unpaired.extend(others.map(|&managed| Unpaired::new(managed, reason)));
        required.extend(asked);
    }
    let chosen_imports = imports.len();
    imports.retain(|import| options.functions && !mapped.imports_left_out.contains(import));
    imports.sort_by_cached_key(|import| import.name());
    let prototypes = Prototypes::new(if options.functions { natives } else { &[] }, all_imports());
    let imports: Vec<_> = imports
        .into_iter()
        .map(|import| (import, prototypes.find(import)))
        .collect();

    let mut judge = Judge::new(
        &context,
        Allowances::new(&options.mapping, &options.baseline),
    );
    for &(managed, native) in &partners {
        context
            .crossings
            .layouts(managed)
            .for_each(|layout| judge.add(layout, native));
    }
    for (import, prototype) in &imports {
        prototype
            .iter()
            .for_each(|prototype| judge.add_import(*import, prototype));
    }
    let both = assemblies
        .iter()
        .flat_map(|views| views.unconverted)
        .chain(graphs.iter().chain(natives).copied());
    judge.run(PairBudget::new(both), natives, options.functions);
    let imports: Vec<_> = imports
        .into_iter()
        .map(|(import, prototype)| judge.import(import, prototype))
        .collect();
    let (mut pairs, mut compared) = judge.take_mirrors();
    excuse_namesakes(&mut pairs);

    let is_unknown = |verdict: &Verdict| matches!(verdict, Verdict::Unknown(_));
    compared.extend(pairs.iter().map(|pair| pair.managed.name_bytes()));
    unpaired.retain(|unpaired| !compared.contains(unpaired.managed.name_bytes()));
    unpaired.sort_by_key(|unpaired| unpaired.managed.name_bytes());
    unpaired.dedup_by_key(|unpaired| unpaired.managed);
    pairs
        .iter()
        .filter(|pair| is_unknown(&pair.verdict))
        .for_each(|pair| _ = compared.remove(pair.managed.name_bytes()));
    let called: HashSet<_> = imports
        .iter()
        .filter(|it| !is_unknown(&it.verdict))
        .map(|it| it.managed)
        .collect();
    required.retain(|request| {
        !request
            .types
            .iter()
            .any(|ty| compared.contains(ty.name_bytes()))
            && !request.imports.iter().any(|it| called.contains(it))
    });
    let mut missed: Vec<Definition<'g>> = required
        .iter()
        .flat_map(|request| &request.types)
        .copied()
        .collect();
    missed.sort_by_key(|ty| ty.name_bytes());
    missed.dedup_by_key(|ty| ty.name_bytes());

    let types = graphs.iter().flat_map(|graph| graph.types());
    let skipped = types
        .filter(|&ty| may_mirror(ty) && !compared.contains(ty.name_bytes()))
        .map(Definition::name);
    let skipped = skipped.chain(
        all_imports()
            .filter(|import| !called.contains(import))
            .map(|import| import.name()),
    );
    warnings.extend(judge.notes.iter());
    warnings.extend(judge.allowances.finish(skipped, options.functions)?);
    Ok(Interop {
        assembly: graphs[0].path(),
        imports_left_out: chosen_imports - imports.len(),
        missed_imports: required
            .into_iter()
            .flat_map(|request| request.imports)
            .collect(),
        needs_imports: options.functions && (options.queries.is_none() || !imports.is_empty()),
        functions: options.functions,
        strict: options.strict,
        pairs,
        imports,
        unpaired,
        missed,
        warnings,
    })
}

/// Bindings often have a convenient type under the native name, and copy it into a private one that crosses. The first
/// is no fault for having no native form. An import that did pass it would have a finding of its own.
fn excuse_namesakes(pairs: &mut [Mirror<'_>]) {
    let agreeing = pairs
        .iter()
        .filter(|pair| matches!(pair.verdict, Verdict::Agrees));
    let stand_ins: HashMap<_, _> = agreeing.map(|pair| (pair.native, pair.managed)).collect();
    for pair in pairs {
        let cause = pair.managed.placement().reason().map(|reason| reason.cause);
        if let (Some(Cause::NotMarshallable), Some(other)) = (cause, stand_ins.get(&pair.native)) {
            pair.verdict = Verdict::Unknown(format!(
                "it has no native form, and `{}` crosses in its place",
                other.name()
            ));
            pair.mismatches.clear();
        }
    }
}

/// Refuses files that are on the wrong side or for unlike machines, and warns of an assembly that is laid out for another.
fn check_sides(assemblies: &[&Graph], natives: &[&Graph]) -> Result<Warnings> {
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
    if let Some(other) = natives
        .iter()
        .find(|graph| (graph.target(), graph.system()) != (first.target(), first.system()))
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
    let mut warnings = Warnings::default();
    for assembly in assemblies {
        let targets = assembly
            .target()
            .zip(first.target())
            .filter(|(own, native)| own != native);
        let systems = assembly
            .os()
            .map(|own| (own, first.system()))
            .filter(|(own, native)| own != native);
        let unlike = targets
            .map(|(a, b)| (a.as_str(), b.as_str()))
            .or(systems.map(|(a, b)| (a.as_str(), b.as_str())));
        warnings.extend(unlike.map(|(own, native)| {
            format!("the assembly is laid out for {own}, and the native file is for {native}")
        }));
    }
    Ok(warnings)
}
