//! Turns signatures into nodes.

use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::signature::{Array, MethodSignature, Type};
use ecma335_tables::table::{Field, GenericParam, MethodDef};
use ecma335_tables::{Blob, BlobIndex, Handle, Matches};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::assemblies::ModuleId;
use super::assemblies::module::COMPILER_SERVICES;
use super::known::Known;
use super::named::Types;
use super::nodes::Composite;
use crate::graph::{Kind, Node, PointerKind, TypeId};
use crate::sorting::Sort;

/// What the generic parameters in a signature stand for: lists of parameters or of arguments.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Context {
    pub(super) module: ModuleId,
    pub(super) of_type: TypeId,
    pub(super) of_method: TypeId,
}

impl Context {
    pub(super) fn new(
        module: ModuleId,
        of_type: Option<TypeId>,
        of_method: Option<TypeId>,
    ) -> Self {
        Self {
            module,
            of_type: of_type.unwrap_or(TypeId::NONE),
            of_method: of_method.unwrap_or(TypeId::NONE),
        }
    }
}

/// Whether a method with this signature has generic parameters of its own.
pub(super) fn is_generic(signature: Blob<'_>) -> bool {
    const GENERIC: u8 = 0x10;
    signature
        .bytes()
        .first()
        .is_some_and(|kind| kind & GENERIC != 0)
}

pub(super) fn in_order(
    parameters: Matches<'_, GenericParam>,
) -> SmallVec<[Handle<'_, GenericParam>; 4]> {
    let mut parameters: SmallVec<[_; 4]> = parameters.collect();
    parameters.order_by_key(|parameter| parameter.number());
    parameters
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Format(#[from] ecma335_tables::Error),
    #[error("it names generic parameter {0}, which does not exist")]
    NoParameter(u32),
    #[error("its signature expands past the limits")]
    Limit,
}

type Converted = Result<TypeId, Fault>;

/// The nodes that signatures were turned into.
#[derive(Default)]
pub(super) struct Signatures<'a> {
    /// By the index of the blob.
    converted: HashMap<(u32, Context), TypeId>,
    /// The node of each generic parameter, by its name.
    parameters: HashMap<&'a [u8], TypeId>,
    steps_taken: usize,
}

impl<'a> Signatures<'a> {
    pub(super) fn field_type(
        &mut self,
        types: &mut Types<'a>,
        context: Context,
        field: Handle<'a, Field>,
    ) -> TypeId {
        self.cached(types, context, field.raw().signature, |converter| {
            converter.convert(&field.ty()?, 0)
        })
    }

    pub(super) fn method_type(
        &mut self,
        types: &mut Types<'a>,
        context: Context,
        method: Handle<'a, MethodDef>,
    ) -> TypeId {
        let is_generic = method.signature().is_ok_and(is_generic);
        let of_method = if is_generic {
            self.parameters(types, context.module, method.generic_params())
        } else {
            None
        };
        let context = Context {
            of_method: of_method.unwrap_or(TypeId::NONE),
            ..context
        };
        self.cached(types, context, method.raw().signature, |converter| {
            converter.function(&method.ty()?, 0)
        })
    }

    /// The node of a type that is parsed already, or `None` if it is damaged.
    pub(super) fn parsed_type(
        &mut self,
        types: &mut Types<'a>,
        context: Context,
        ty: &Type,
    ) -> Option<TypeId> {
        Converter {
            signatures: self,
            types,
            context,
        }
        .convert(ty, 0)
        .ok()
    }

    /// A base or an interface: the type itself, and not a reference to it.
    pub(super) fn supertype(
        &mut self,
        types: &mut Types<'a>,
        context: Context,
        ty: ecma335_tables::Result<Option<TypeDefOrRef>>,
    ) -> Option<TypeId> {
        let mut converter = Converter {
            signatures: self,
            types,
            context,
        };
        let converted = ty
            .transpose()?
            .map_err(Fault::from)
            .and_then(|ty| converter.named(ty, 0));
        Some(converted.unwrap_or_else(|fault| types.nodes.unknown(fault)))
    }

    fn cached(
        &mut self,
        types: &mut Types<'a>,
        context: Context,
        blob: BlobIndex,
        convert: impl FnOnce(&mut Converter<'_, 'a>) -> Converted,
    ) -> TypeId {
        if let Some(&id) = self.converted.get(&(blob.0, context)) {
            return id;
        }
        // The steps are counted first, so that many rows cannot make the work quadratic by overlapping in one long blob.
        let length = types.assemblies[context.module]
            .metadata
            .blob(blob)
            .map_or(0, |blob| blob.bytes().len());
        let converted = match self.spend(types, length) {
            true => convert(&mut Converter {
                signatures: self,
                types,
                context,
            }),
            false => Err(Fault::Limit),
        };
        let id = converted.unwrap_or_else(|fault| types.nodes.unknown(fault));
        self.converted.insert((blob.0, context), id);
        id
    }

    /// Counts steps against the limit, unless they would pass it. Returns whether they may be taken.
    pub(super) fn spend(&mut self, types: &Types<'a>, steps: usize) -> bool {
        let fits = steps <= types.assemblies.expansion_limit() - self.steps_taken;
        self.steps_taken += if fits { steps } else { 0 };
        fits
    }

    /// The list of a type's or a method's generic parameters, if it has any.
    pub(super) fn parameters(
        &mut self,
        types: &mut Types<'a>,
        module: ModuleId,
        parameters: Matches<'a, GenericParam>,
    ) -> Option<TypeId> {
        if parameters.len() == 0 {
            return None;
        }
        let node = |parameter: Handle<'a, GenericParam>| match parameter.name() {
            Ok(name) => *self.parameters.entry(name.as_bytes()).or_insert_with(|| {
                let name = types.borrow(module, name.as_bytes());
                types.nodes.add(Node::GenericParameter { name })
            }),
            Err(error) => types.nodes.unknown(error),
        };
        let nodes = in_order(parameters).into_iter().map(node).collect();
        Some(types.nodes.list(nodes))
    }
}

/// Converts one signature.
struct Converter<'c, 'a> {
    signatures: &'c mut Signatures<'a>,
    types: &'c mut Types<'a>,
    context: Context,
}

impl Converter<'_, '_> {
    /// WinMD files do not always mark value types as such, so there the definition decides.
    fn is_by_value(&mut self, ty: TypeId, marked: bool) -> bool {
        if !self.types.assemblies[self.context.module].is_winmd {
            return marked;
        }
        self.types
            .named(ty)
            .map(|id| &self.types[id])
            .map_or(marked, |named| match named.kind {
                Some(kind) => matches!(kind, Kind::Struct | Kind::Enum),
                None => marked || named.known == Some(Known::Guid),
            })
    }

    fn named(&mut self, ty: TypeDefOrRef, depth: usize) -> Converted {
        let metadata = self.types.assemblies[self.context.module].metadata;
        match ty {
            TypeDefOrRef::TypeDef(row) => {
                let ty = self.types.assemblies[self.context.module].for_target(metadata.get(row)?);
                Ok(self.types.of_definition(self.context.module, ty))
            }
            TypeDefOrRef::TypeRef(row) => Ok(self
                .types
                .of_reference(self.context.module, metadata.get(row)?)?),
            TypeDefOrRef::TypeSpec(row) => {
                let spec = metadata.get(row)?;
                if !self
                    .signatures
                    .spend(self.types, spec.signature()?.bytes().len())
                {
                    return Err(Fault::Limit);
                }
                let id = self.convert(&spec.ty()?, depth + 1)?;
                Ok(self.types.nodes.without_reference(id))
            }
        }
    }

    fn convert(&mut self, ty: &Type, depth: usize) -> Converted {
        if depth > MAX_DEPTH {
            return Err(Fault::Limit);
        }
        let depth = depth + 1;
        let composite = match ty {
            Type::Primitive(primitive) => return Ok(self.types.primitive(*primitive)),
            Type::Class(named) | Type::ValueType(named) => {
                let id = self.named(*named, depth)?;
                let by_value = self.is_by_value(id, matches!(ty, Type::ValueType(_)));
                return Ok(self.types.as_field(id, by_value));
            }
            Type::TypeParameter(number) => return self.argument(self.context.of_type, *number),
            Type::MethodParameter(number) => return self.argument(self.context.of_method, *number),
            Type::Pointer(target) => {
                Composite::Pointer(self.convert(target, depth)?, PointerKind::Raw)
            }
            Type::ByRef(target) => {
                Composite::Pointer(self.convert(target, depth)?, PointerKind::Reference)
            }
            Type::FunctionPointer(function) => {
                Composite::Pointer(self.function(function, depth)?, PointerKind::Raw)
            }
            Type::SzArray(element) => {
                let element = self.convert(element, depth)?;
                Composite::Pointer(
                    self.types
                        .nodes
                        .compose(Composite::ManagedArray(element, 0)),
                    PointerKind::Object,
                )
            }
            Type::Array(array) => return self.array(array, depth),
            Type::GenericInstance(instance) => {
                let generic = self.named(instance.definition, depth)?;
                if let Node::Unknown(_) = self.types.nodes.get(generic) {
                    return Ok(generic);
                }
                let arguments = instance
                    .arguments
                    .iter()
                    .map(|argument| self.convert(argument, depth));
                let arguments = arguments.collect::<Result<_, _>>()?;
                let arguments = self.types.nodes.list(arguments);
                let id = self
                    .types
                    .nodes
                    .compose(Composite::Instance { generic, arguments });
                if instance.is_value_type {
                    return Ok(id);
                }
                Composite::Pointer(id, PointerKind::Object)
            }
            Type::Modified(modified) => {
                let inner = self.convert(&modified.ty, depth)?;
                if !self.types.assemblies[self.context.module].is_named(
                    modified.modifier,
                    COMPILER_SERVICES,
                    "IsVolatile",
                ) {
                    return Ok(inner);
                }
                Composite::Volatile(inner)
            }
            Type::Pinned(inner) => return self.convert(inner, depth),
        };
        Ok(self.types.nodes.compose(composite))
    }

    fn argument(&self, list: TypeId, number: u32) -> Converted {
        self.types
            .nodes
            .graph
            .get(list)
            .elements()
            .nth(number as usize)
            .map(|ty| ty.id())
            .ok_or(Fault::NoParameter(number))
    }

    /// In Win32 metadata an array with a shape lies in place, as in C.
    fn array(&mut self, array: &Array, depth: usize) -> Converted {
        let element = self.convert(&array.element, depth)?;
        if self.types.assemblies[self.context.module].is_winmd
            && array.sizes.len() == array.rank as usize
        {
            let dimension = |inner, &count: &u32| {
                self.types
                    .nodes
                    .compose(Composite::InlineArray(inner, count.into()))
            };
            return Ok(array.sizes.iter().rev().fold(element, dimension));
        }
        let object = self.types.nodes.compose(Composite::ManagedArray(
            element,
            array.rank.clamp(1, 255) as u8,
        ));
        Ok(self.types.nodes.reference_to(object))
    }

    fn function(&mut self, signature: &MethodSignature, depth: usize) -> Converted {
        let returns = self.convert(&signature.return_type, depth)?;
        let parameters = signature
            .parameters
            .iter()
            .map(|parameter| self.convert(parameter, depth));
        let parameters: SmallVec<[_; 8]> = parameters.collect::<Result<_, _>>()?;
        Ok(self
            .types
            .nodes
            .function(returns, &parameters, signature.convention))
    }
}
