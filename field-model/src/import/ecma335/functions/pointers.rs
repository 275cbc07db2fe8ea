//! Lists the function pointers and delegates through which an assembly may call native code without a `DllImport`.

use ecma335_tables::flags::FieldAttributes;
use ecma335_tables::signature::{CallingConvention, Type};
use ecma335_tables::table::Field;
use ecma335_tables::{Handle, Name};

use super::call::{Declared, Marshaller, damaged};
use super::signature::describe;
use super::style::Style;
use crate::LossKind;
use crate::graph::{FunctionData, ImportData, Kind, Node, TypeId};
use crate::import::ecma335::assemblies::ModuleId;
use crate::import::ecma335::assemblies::module::{self, INTEROP_SERVICES, TypeRow};
use crate::import::ecma335::failure::Failure;
use crate::import::ecma335::members;
use crate::import::ecma335::named::NamedId;
use crate::import::ecma335::signature::Context;

/// A signature that native code may be called by.
type Callable<'a> = (Result<Declared<'a>, Failure>, Style);

/// It must run after all else that passes callbacks has been converted.
pub(super) fn read(marshaller: &mut Marshaller<'_, '_>) {
    let mut delegates = Vec::new();
    for module in marshaller.types.assemblies.own() {
        // The delegates of Win32 metadata are the types of callbacks.
        if marshaller.types.assemblies[module].is_winmd {
            continue;
        }
        for ty in marshaller.types.assemblies[module].types() {
            if ty.generic_params().len() > 0 {
                continue;
            }
            if let Err(error) = read_type(marshaller, module, ty, &mut delegates) {
                let part = format!("function pointers of {}", ty.token());
                let cause = format!("{part}: {error}");
                marshaller
                    .types
                    .lose(LossKind::Symbols, module, part, cause);
            }
        }
    }
    for (position, id) in delegates {
        let is_callback = marshaller.is_passed(id);
        let pointer = &mut marshaller.types.nodes.graph.function_pointers[position];
        if let Some(import) = &mut pointer.import {
            import.is_callback = is_callback;
        }
    }
}

/// Adds to `delegates` the position of each pointer that is a delegate type.
fn read_type<'a>(
    marshaller: &mut Marshaller<'_, 'a>,
    module: ModuleId,
    ty: TypeRow<'a>,
    delegates: &mut Vec<(usize, NamedId)>,
) -> ecma335_tables::Result<()> {
    let node = marshaller.types.of_definition(module, ty);
    let Some(id) = marshaller.types.named(node) else {
        return Ok(());
    };
    if marshaller.types[id].kind == Some(Kind::Enum) {
        return Ok(());
    }
    if let Some(callable) = of_delegate(marshaller, id) {
        let position = marshaller.types.nodes.graph.function_pointers.len();
        let (name, short_name) = (module::full_name(ty)?, ty.name()?);
        let import = ImportData::new(ty.token().to_u32());
        if add(
            marshaller,
            module,
            (&name, short_name.as_bytes()),
            callable,
            import,
        ) {
            delegates.push((position, id));
        }
    }
    // A type whose fields are damaged has its loss already.
    for field in ty.fields().into_iter().flatten() {
        let mut import = ImportData::new(field.token().to_u32());
        let Some(callable) = of_field(marshaller, module, field, &mut import) else {
            continue;
        };
        let Some(short_name) = written_name(field.name()?) else {
            continue;
        };
        if !field.flags().contains(FieldAttributes::STATIC) {
            import.holder = node;
        }
        let name = module::member_name(Some(ty), short_name)?;
        add(marshaller, module, (&name, short_name), callable, import);
    }
    Ok(())
}

/// For the field behind a property, the property's name. `None` for the compiler's other fields.
fn written_name(name: Name<'_>) -> Option<&[u8]> {
    match name.as_bytes().strip_prefix(b"<") {
        Some(rest) => rest.strip_suffix(b">k__BackingField"),
        None => Some(name.as_bytes()),
    }
}

/// For a delegate with `UnmanagedFunctionPointer`.
fn of_delegate<'a>(marshaller: &mut Marshaller<'_, 'a>, id: NamedId) -> Option<Callable<'a>> {
    let named = &marshaller.types[id];
    if named.kind != Some(Kind::Delegate) || named.arguments.is_some() {
        return None;
    }
    let (module, delegate) = named.found()?;
    let attribute = "UnmanagedFunctionPointerAttribute";
    module::attribute(delegate.custom_attributes(), INTEROP_SERVICES, attribute)?;
    let declared = marshaller.declared(module, members::invoke_method(delegate)?);
    Some((declared, Style::of_delegate(delegate)))
}

/// For a field that holds an unmanaged function pointer, or such a delegate.
fn of_field<'a>(
    marshaller: &mut Marshaller<'_, 'a>,
    module: ModuleId,
    field: Handle<'a, Field>,
    import: &mut ImportData,
) -> Option<Callable<'a>> {
    let context = Context::new(module, None, None);
    let ty = marshaller
        .signatures
        .field_type(marshaller.types, context, field);
    let Node::Pointer { target, .. } = marshaller.types.nodes.graph.get(ty).storage().node() else {
        return None;
    };
    if !matches!(marshaller.types.nodes.get(target), Node::Function { .. }) {
        let id = marshaller.types.named(target)?;
        import.delegate = target;
        return of_delegate(marshaller, id);
    }
    // Many rows may share one long signature.
    let length = field.signature().ok()?.bytes().len();
    if !marshaller.signatures.spend(marshaller.types, length) {
        let failure = damaged("its signature expands past the limits");
        return Some((Err(failure), Style::default()));
    }
    let parsed = field.ty().ok()?;
    let Type::FunctionPointer(parsed) = parsed.unmodified() else {
        return None;
    };
    if parsed.convention == CallingConvention::Default {
        return None;
    }
    let style = Style::of_pointer(&marshaller.types.assemblies[module], parsed);
    let declared = marshaller.declared_as(module, target, (**parsed).clone());
    Some((declared, style))
}

/// Returns false if the names are past the limits.
fn add<'a>(
    marshaller: &mut Marshaller<'_, 'a>,
    module: ModuleId,
    (name, short_name): (&[u8], &[u8]),
    (declared, style): Callable<'a>,
    mut import: ImportData,
) -> bool {
    // Many rows may share one long name, and each gets a copy.
    if !marshaller
        .signatures
        .spend(marshaller.types, name.len() / 8)
    {
        let cause =
            "the names of its function pointers expand past the limit, so some are left out";
        let part = "names of function pointers";
        marshaller
            .types
            .lose(LossKind::Symbols, module, part, cause);
        return false;
    }
    import.converts = marshaller.types.assemblies[module].marshals;
    import.module = marshaller.types.source(module).file;
    let mut parameter_names = Vec::new();
    let signature: Result<TypeId, Failure> = declared.and_then(|declared| {
        let names = &mut parameter_names;
        describe(
            marshaller,
            (&declared, &declared),
            style,
            &mut import,
            names,
        )
    });
    let types = &mut *marshaller.types;
    let signature = signature.unwrap_or_else(|failure| types.nodes.unknown(failure.message()));
    let name = types.nodes.graph.block().text(name);
    let pointer = FunctionData {
        entry_point: types.borrow(module, short_name),
        parameter_names,
        import: Some(Box::new(import)),
        ..FunctionData::new(name, signature)
    };
    types.nodes.graph.function_pointers.push(pointer);
    true
}
