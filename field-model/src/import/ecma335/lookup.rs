//! Finds the types that a query names, generic instances included.

use ecma335_tables::signature::Primitive;
use ecma335_tables::table::{ExportedType, TypeDef};
use ecma335_tables::{Token, flags};
use indexmap::IndexSet;

use super::assemblies::ModuleId;
use super::assemblies::module::{self, TypeRow};
use super::known::PRIMITIVES;
use super::named::Types;
use super::nodes::Composite;
use super::type_name::{self, TypeName};
use crate::graph::{Kind, PointerKind, TypeId};
use crate::names::query::Query;
use crate::{Error, ErrorKind, Result, Setting};

/// Adds the matching definitions to those that the graph lists, or else the one type that the query spells.
pub(super) fn answer<'a>(types: &mut Types<'a>, query: &Query<'_>) -> Result<()> {
    let before = types.nodes.graph.listed.len();
    for module in types.assemblies.own() {
        let mut found = matches(types, module, query);
        // Of the definitions that Win32 metadata gives one name, only the target's own is meant.
        let fits = |ty: &TypeRow<'a>| types.assemblies[module].other_targets(*ty).is_none();
        if found.iter().any(fits) {
            found.retain(fits);
        }
        for ty in found {
            let node = types.of_definition(module, ty);
            types.nodes.graph.listed.push(node);
        }
    }
    if types.nodes.graph.listed.len() > before {
        return Ok(());
    }
    let answer = match TypeName::parse(query.text()) {
        Some(TypeName::Named { path, arguments }) if arguments.is_empty() => {
            Ok(exported(types, &path))
        }
        Some(name @ (TypeName::Named { .. } | TypeName::Nullable(_))) => {
            spelled(types, &name, true)
        }
        _ => Ok(None),
    };
    // `List<T>` is the generic type itself, unless there is a type named `T`.
    let answer = match (answer, query.generic()) {
        (Err(_) | Ok(None), Some(generic)) => return self::answer(types, &Query::new(generic)),
        (answer, _) => answer?,
    };
    if let Some(id) = answer.and_then(|id| types.named(types.nodes.without_reference(id))) {
        types[id].is_wanted = true;
        let node = types[id].node;
        types
            .nodes
            .graph
            .answers
            .push((query.text().to_owned(), node));
    }
    Ok(())
}

fn matches<'a>(types: &mut Types<'a>, id: ModuleId, query: &Query<'_>) -> Vec<TypeRow<'a>> {
    let module = &types.assemblies[id];
    let by_token = query
        .record()
        .and_then(Token::from_u32)
        .and_then(Token::cast::<TypeDef>);
    if let Some(ty) = by_token
        .filter(|row| row.get() > 1)
        .and_then(|row| module.metadata.get(row).ok())
    {
        return vec![ty];
    }
    let text = query.text();
    let mut found = if text.contains(['*', '?']) {
        module.types().collect()
    } else {
        module.with_stem(text.as_bytes())
    };
    found.retain(|&ty| match module::full_name(ty) {
        Ok(name) => query.matches(&String::from_utf8_lossy(&name)),
        Err(error) => {
            types.lose_name(id, ty, error);
            false
        }
    });
    found
}

/// A type that the file forwards to another assembly.
fn exported(types: &mut Types<'_>, path: &str) -> Option<TypeId> {
    types.assemblies.own().find_map(|module| {
        let names = types.assemblies[module].metadata.rows::<ExportedType>();
        let mut names = names.filter_map(|row| Some((row.namespace().ok()?, row.name().ok()?)));
        let (namespace, name) =
            names.find(|(namespace, name)| ends_at_scope(&format!("{namespace}.{name}"), path))?;
        let (module, ty) = types.assemblies.find(module, namespace, name).ok()?;
        Some(types.of_definition(module, ty))
    })
}

/// The type as a field would hold it. Not finding the outermost one is left for the caller to report.
fn spelled(types: &mut Types<'_>, name: &TypeName, is_outermost: bool) -> Result<Option<TypeId>> {
    let mut inner = |name| spelled(types, name, false).map(|id| id.unwrap_or(TypeId::NONE));
    let (path, arguments) = match name {
        TypeName::Pointer(target) => {
            let target = inner(target)?;
            return Ok(Some(
                types
                    .nodes
                    .compose(Composite::Pointer(target, PointerKind::Raw)),
            ));
        }
        TypeName::Array(element, rank) => {
            let element = inner(element)?;
            let array = types.nodes.compose(Composite::ManagedArray(element, *rank));
            return Ok(Some(types.nodes.reference_to(array)));
        }
        TypeName::Nullable(value) => match spelled(types, value, is_outermost)? {
            Some(value) if types.nodes.without_reference(value) == value => {
                ("System.Nullable", smallvec::smallvec![value])
            }
            reference => return Ok(reference.filter(|_| !is_outermost)),
        },
        TypeName::Named { path, arguments } => (
            path.as_str(),
            arguments.iter().map(inner).collect::<Result<_>>()?,
        ),
    };
    instantiate(types, path, arguments, is_outermost)
}

fn instantiate(
    types: &mut Types<'_>,
    path: &str,
    arguments: smallvec::SmallVec<[TypeId; 4]>,
    is_outermost: bool,
) -> Result<Option<TypeId>> {
    let keywords = PRIMITIVES.iter().map(|entry| (entry.1, entry.0));
    let mut keywords =
        keywords.chain([("string", Primitive::String), ("object", Primitive::Object)]);
    let is_it = |&(keyword, primitive): &(&str, Primitive)| {
        path == keyword || path.strip_prefix("System.") == Some(primitive.name())
    };
    if let Some((_, primitive)) = keywords.find(is_it).filter(|_| arguments.is_empty()) {
        return Ok(Some(types.primitive(primitive)));
    }
    let Some(mut id) = look_up(
        types,
        if path == "decimal" {
            "System.Decimal"
        } else {
            path
        },
        arguments.len(),
    )?
    else {
        if is_outermost {
            return Ok(None);
        }
        let cause = format!("no type named `{path}` in it or in the assemblies that were found");
        return Err(
            Error::in_file(ErrorKind::NotFound, types.nodes.graph.path(), cause)
                .mended_by(Setting::Reference),
        );
    };
    let by_value = types
        .named(id)
        .is_some_and(|id| matches!(types[id].kind, Some(Kind::Struct | Kind::Enum)));
    if !arguments.is_empty() {
        let arguments = types.nodes.list(arguments);
        id = types.nodes.compose(Composite::Instance {
            generic: id,
            arguments,
        });
    }
    Ok(Some(types.as_field(id, by_value)))
}

/// Searches for a name in the file, in its core library, and then in the assemblies that it references, nearest first.
fn look_up(types: &mut Types<'_>, path: &str, arity: usize) -> Result<Option<TypeId>> {
    let mut modules: IndexSet<_> = types.assemblies.own().collect();
    let object = types.core_type(Primitive::Object);
    modules.extend(
        types
            .named(object)
            .and_then(|object| types[object].module()),
    );
    let (mut next, mut expanded) = (0, 0);
    while let Some(&module) = modules
        .get_index(next.min(modules.len() - 1))
        .filter(|_| expanded < modules.len())
    {
        if next == modules.len() {
            modules.extend(types.assemblies.dependencies(modules[expanded]));
            expanded += 1;
        } else if let Some(ty) = best_in(types, module, path, arity)? {
            return Ok(Some(types.of_definition(module, ty)));
        } else {
            next += 1;
        }
    }
    Ok(None)
}

/// A full name wins over a short one, and a public type over others. Outside the file, only those two count.
fn best_in<'a>(
    types: &Types<'a>,
    id: ModuleId,
    path: &str,
    arity: usize,
) -> Result<Option<TypeRow<'a>>> {
    let module = &types.assemblies[id];
    let mut found = Vec::new();
    for ty in module.with_stem(path.as_bytes()) {
        let Ok(name) = ty.full_name() else { continue };
        let own_path = type_name::path_of(&name);
        let rank = (
            own_path == path,
            ty.flags().access() == flags::Access::Public,
            module.other_targets(ty).is_none(),
        );
        let is_visible = types.assemblies.is_own(id) || rank.0 || rank.1 || path.contains('.');
        if ty.generic_params().len() == arity && ends_at_scope(&own_path, path) && is_visible {
            found.push((rank, name, ty));
        }
    }
    let best = found.iter().map(|candidate| candidate.0).max();
    found.retain(|candidate| Some(candidate.0) == best);
    match &found[..] {
        [(_, first, _), (_, second, _), ..] if first != second => {
            let cause = format!("`{path}` may be `{first}` or `{second}`; give its full name");
            Err(Error::in_file(
                ErrorKind::InvalidRequest,
                types.nodes.graph.path(),
                cause,
            ))
        }
        _ => Ok(found.first().map(|candidate| candidate.2)),
    }
}

fn ends_at_scope(full: &str, tail: &str) -> bool {
    full.strip_suffix(tail)
        .is_some_and(|scope| scope.is_empty() || scope.ends_with('.'))
}
