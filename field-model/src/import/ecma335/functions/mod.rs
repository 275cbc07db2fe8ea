//! Reads the functions that an assembly imports, with their signatures as native code sees them.
//!
//! [`Function::signature`](crate::Function::signature) says how to read the result.

mod call;
mod generated;
mod pointers;
mod signature;
mod style;

use ecma335_tables::signature::Type;
use ecma335_tables::table::{Field, ImplMap, MethodDef};
use ecma335_tables::{Handle, Token};

use self::call::Marshaller;
use self::style::Style;
use super::assemblies::{ModuleId, module};
use super::failure::Failure;
use super::layout::Layouts;
use super::named::{NamedId, Types};
use super::signature::Signatures;
use crate::LossKind;
use crate::graph::{FunctionData, ImportData, MemberKind, Name, Node, PointerKind, TypeId};

type Method<'a> = Handle<'a, MethodDef>;

/// Lists the imports and the function pointers, and gives the fields that hold callbacks their native signatures.
pub(super) fn read<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    layouts: &mut Layouts,
) {
    let mut marshaller = Marshaller::new(types, signatures, layouts);
    for module in marshaller.types.assemblies.own() {
        let metadata = marshaller.types.assemblies[module].metadata;
        let declarations = generated::declarations(metadata);
        for row in metadata.rows::<ImplMap>() {
            let function = generated::method_of(row).and_then(|method| {
                let assembly = &marshaller.types.assemblies[module];
                // C++/CLI calls the native code of its own image through rows that name no entry point.
                let is_import = !row.import_name()?.is_empty();
                let method =
                    method.filter(|it| is_import && assembly.is_for_target(it.custom_attributes()));
                method
                    .map(|it| {
                        import(
                            &mut marshaller,
                            module,
                            row,
                            it,
                            declarations.get(&it.id()).copied(),
                        )
                    })
                    .transpose()
            });
            match function {
                Ok(function) => marshaller.types.nodes.graph.functions.extend(function),
                Err(error) => {
                    let part = format!("import {}", row.token());
                    let cause = format!("{part}: {error}");
                    marshaller
                        .types
                        .lose(LossKind::Symbols, module, part, cause);
                }
            }
        }
    }
    for id in marshaller.types.ids() {
        describe_callbacks(&mut marshaller, id);
    }
    pointers::read(&mut marshaller);
}

/// `declaration` is the method that the user wrote, if the source generator wrote `method`.
fn import<'a>(
    marshaller: &mut Marshaller<'_, 'a>,
    module: ModuleId,
    row: Handle<'a, ImplMap>,
    method: Method<'a>,
    declaration: Option<Method<'a>>,
) -> ecma335_tables::Result<FunctionData> {
    let short_name = declaration.unwrap_or(method).name()?;
    let name = module::member_name(method.owner(), short_name.as_bytes())?;
    let (entry_point, library) = (
        row.import_name()?,
        row.metadata().get(row.import_scope())?.name()?,
    );
    let assembly = &marshaller.types.assemblies[module];
    let style = Style::of_import(assembly, row, method);
    let mut import = ImportData {
        suffix: style
            .suffix(marshaller.types.machine, row)
            .filter(|_| !assembly.is_winmd),
        converts: assembly.marshals && !assembly.is_winmd,
        ..ImportData::new(declaration.unwrap_or(method).token().to_u32())
    };
    import.module = marshaller.types.source(module).file;
    let mut parameter_names = Vec::new();
    let signature = signature(
        marshaller,
        module,
        (method, declaration),
        style,
        &mut import,
        &mut parameter_names,
    );
    let Marshaller {
        types, signatures, ..
    } = marshaller;
    let signature = signature.unwrap_or_else(|failure| types.nodes.unknown(failure.message()));
    // Many rows may share one long name, and each would get a copy.
    let name = match signatures.spend(types, name.len() / 8) {
        true => types.nodes.graph.block().text(name),
        false => types.borrow(module, short_name.as_bytes()),
    };
    Ok(FunctionData {
        entry_point: types.borrow(module, entry_point.as_bytes()),
        library: types.borrow(module, library.as_bytes()),
        parameter_names,
        import: Some(Box::new(import)),
        ..FunctionData::new(name, signature)
    })
}

fn signature<'a>(
    marshaller: &mut Marshaller<'_, 'a>,
    module: ModuleId,
    (method, declaration): (Method<'a>, Option<Method<'a>>),
    mut style: Style,
    import: &mut ImportData,
    parameter_names: &mut Vec<Name>,
) -> Result<TypeId, Failure> {
    let declared = marshaller.declared(module, method)?;
    let written = declaration
        .map(|method| marshaller.declared(module, method))
        .transpose()?;
    let written = written
        .as_ref()
        .filter(|it| it.types.len() == declared.types.len())
        .unwrap_or(&declared);
    if let Some(declaration) = declaration {
        style.has_string_marshaller = style::names_string_marshaller(declaration);
    }
    signature::describe(
        marshaller,
        (&declared, written),
        style,
        import,
        parameter_names,
    )
}

/// Gives each field that holds a function pointer, or a delegate that is marshalled as one, its native signature.
fn describe_callbacks(marshaller: &mut Marshaller<'_, '_>, id: NamedId) {
    let types = &mut *marshaller.types;
    let (Some(module), Some(run)) = (
        types[id].module(),
        types.definition_mut(id).map(|it| it.members),
    ) else {
        return;
    };
    for index in 0..marshaller.types.nodes.graph.members(run).len() {
        let graph = &marshaller.types.nodes.graph;
        let member = graph.members(run)[index];
        let Node::Pointer {
            target,
            kind: PointerKind::Raw,
            ..
        } = graph.get(member.ty).storage().node()
        else {
            continue;
        };
        let (declared, storage) = match (graph.node(member.ty), graph.node(target)) {
            _ if member.kind != MemberKind::Field => continue,
            (Node::Stored { .. }, Node::Declared { .. }) => continue,
            (Node::Stored { declared, .. }, _) => (declared, marshaller.delegate(declared)),
            (_, Node::Function { .. }) => {
                let metadata = marshaller.types.assemblies[module].metadata;
                let row = Token::from_u32(member.record).and_then(Token::cast::<Field>);
                let parsed = row.and_then(|row| metadata.get(row).ok()?.ty().ok());
                let Some(Type::FunctionPointer(parsed)) = parsed.as_ref().map(Type::unmodified)
                else {
                    continue;
                };
                (
                    member.ty,
                    Some(marshaller.function_pointer(module, member.ty, parsed)),
                )
            }
            _ => continue,
        };
        let nodes = &mut marshaller.types.nodes;
        if let Some(Ok(storage)) = storage
            && let Node::Pointer { .. } = nodes.get(storage)
        {
            nodes.graph.members_mut(run)[index].ty = nodes.stored(declared, storage);
        }
    }
}
