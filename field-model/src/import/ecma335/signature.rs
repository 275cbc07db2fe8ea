//! Turns signatures into nodes.

use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::signature::{Array, CallingConvention, MethodSignature, Primitive, Type};
use ecma335_tables::table::{Field, GenericParam, MethodDef};
use ecma335_tables::{Blob, BlobIndex, Handle, Matches};
use smallvec::SmallVec;

use super::builder::{Builder, Composite, ModuleId};
use super::known::{Known, PRIMITIVES};
use super::module::COMPILER_SERVICES;
use crate::graph::{Convention, Kind, Node, PointerKind, Qualifiers, TypeId};

/// What the generic parameters in a signature stand for: lists of parameters or of arguments.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Context {
    pub(super) module: ModuleId,
    pub(super) of_type: TypeId,
    pub(super) of_method: TypeId,
}

impl Context {
    pub(super) fn new(module: ModuleId, of_type: Option<TypeId>, of_method: Option<TypeId>) -> Self {
        Self { module, of_type: of_type.unwrap_or(TypeId::NONE), of_method: of_method.unwrap_or(TypeId::NONE) }
    }
}

/// Whether a method with this signature has generic parameters of its own.
pub(super) fn is_generic(signature: Blob<'_>) -> bool {
    const GENERIC: u8 = 0x10;
    signature.bytes().first().is_some_and(|kind| kind & GENERIC != 0)
}

fn in_order(parameters: Matches<'_, GenericParam>) -> SmallVec<[Handle<'_, GenericParam>; 4]> {
    let mut parameters: SmallVec<[_; 4]> = parameters.collect();
    parameters.sort_by_key(|parameter| parameter.number());
    parameters
}

/// `None` if one cannot be read, or if they are too many to be worth copying for each method.
pub(super) fn parameter_names(parameters: Matches<'_, GenericParam>) -> Option<SmallVec<[&[u8]; 2]>> {
    const MANY: usize = 32;
    let parameters = Some(parameters).filter(|parameters| parameters.len() <= MANY)?;
    in_order(parameters).iter().map(|parameter| Some(parameter.name().ok()?.as_bytes())).collect()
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

impl<'a> Builder<'a> {
    pub(super) fn field_type(&mut self, context: Context, field: Handle<'a, Field>) -> TypeId {
        self.cached(context, field.raw().signature, |builder| builder.convert(context, &field.ty()?, 0))
    }

    pub(super) fn method_type(&mut self, context: Context, method: Handle<'a, MethodDef>) -> TypeId {
        let is_generic = method.signature().is_ok_and(is_generic);
        let of_method = if is_generic { self.parameter_list(context.module, method.generic_params()) } else { None };
        let context = Context { of_method: of_method.unwrap_or(TypeId::NONE), ..context };
        self.cached(context, method.raw().signature, |builder| builder.function(context, &method.ty()?, 0))
    }

    /// A type from a signature that is decoded already; `None` if it is damaged.
    pub(super) fn type_in(&mut self, context: Context, ty: &Type) -> Option<TypeId> {
        self.convert(context, ty, 0).ok()
    }

    /// A base or an interface: the type itself, and not a reference to it.
    pub(super) fn supertype(
        &mut self,
        context: Context,
        ty: ecma335_tables::Result<Option<TypeDefOrRef>>,
    ) -> Option<TypeId> {
        let converted = ty.transpose()?.map_err(Fault::from).and_then(|ty| self.plain(context, ty, 0));
        Some(converted.unwrap_or_else(|fault| self.unknown(fault)))
    }

    fn cached(&mut self, context: Context, blob: BlobIndex, convert: impl FnOnce(&mut Self) -> Converted) -> TypeId {
        if let Some(&id) = self.signatures.get(&(blob.0, context)) {
            return id;
        }
        // Decoding is paid for first, so that many rows cannot make it quadratic by overlapping in one long blob.
        let length = self.module(context.module).metadata.blob(blob).map_or(0, |blob| blob.bytes().len());
        let id = self.spend(length).and_then(|()| convert(self)).unwrap_or_else(|fault| self.unknown(fault));
        self.signatures.insert((blob.0, context), id);
        id
    }

    fn spend(&mut self, steps: usize) -> Result<(), Fault> {
        self.signature_steps = self.signature_steps.checked_sub(steps).ok_or(Fault::Limit)?;
        Ok(())
    }

    pub(super) fn parameter_list(&mut self, module: ModuleId, parameters: Matches<'a, GenericParam>) -> Option<TypeId> {
        if parameters.len() == 0 {
            return None;
        }
        let node = |parameter: Handle<'a, GenericParam>| {
            let name = match parameter.name() {
                Ok(name) => name.as_bytes(),
                Err(error) => return self.unknown(error),
            };
            self.parameters.get(name).copied().unwrap_or_else(|| {
                let node = Node::GenericParameter { name: self.borrow(module, name) };
                let id = self.add(node, 0);
                self.parameters.insert(name, id);
                id
            })
        };
        let nodes = in_order(parameters).into_iter().map(node).collect();
        Some(self.list(nodes))
    }

    pub(super) fn primitive(&mut self, primitive: Primitive) -> TypeId {
        if let Some(index) = PRIMITIVES.iter().position(|entry| entry.0 == primitive) {
            return TypeId(index as u32);
        }
        let ty = self.core_type(primitive);
        if primitive == Primitive::TypedByRef { ty } else { self.object(ty) }
    }

    pub(super) fn object(&mut self, class: TypeId) -> TypeId {
        self.compose(Composite::Pointer(class, PointerKind::Object))
    }

    /// How a field, parameter or argument holds a named type. `by_value` is what its signature says.
    pub(super) fn held(&mut self, ty: TypeId, by_value: bool) -> TypeId {
        match self.subject_of(ty).and_then(|subject| self.subject(subject).known) {
            Some(Known::Primitive(primitive)) if by_value => self.primitive(primitive),
            _ if by_value => ty,
            _ => self.object(ty),
        }
    }

    /// WinMD files do not always mark value types as such, so there the definition decides.
    fn is_by_value(&mut self, context: Context, ty: TypeId, marked: bool) -> bool {
        if !self.module(context.module).is_winmd {
            return marked;
        }
        self.subject_of(ty).map(|subject| self.subject(subject)).map_or(marked, |subject| match subject.kind {
            Some(kind) => matches!(kind, Kind::Struct | Kind::Enum),
            None => marked || subject.known == Some(Known::Guid),
        })
    }

    fn plain(&mut self, context: Context, ty: TypeDefOrRef, depth: usize) -> Converted {
        let metadata = self.module(context.module).metadata;
        match ty {
            TypeDefOrRef::TypeDef(row) => {
                let ty = self.module(context.module).for_target(metadata.get(row)?);
                Ok(self.named(context.module, ty))
            }
            TypeDefOrRef::TypeRef(row) => Ok(self.referenced(context.module, metadata.get(row)?)?),
            TypeDefOrRef::TypeSpec(row) => {
                let spec = metadata.get(row)?;
                self.spend(spec.signature()?.bytes().len())?;
                let id = self.convert(context, &spec.ty()?, depth + 1)?;
                Ok(match self.graph.node(id) {
                    Node::Pointer { target, kind: PointerKind::Object, .. } => target,
                    _ => id,
                })
            }
        }
    }

    fn convert(&mut self, context: Context, ty: &Type, depth: usize) -> Converted {
        if depth > MAX_DEPTH {
            return Err(Fault::Limit);
        }
        let depth = depth + 1;
        let composite = match ty {
            Type::Primitive(primitive) => return Ok(self.primitive(*primitive)),
            Type::Class(named) | Type::ValueType(named) => {
                let id = self.plain(context, *named, depth)?;
                let by_value = self.is_by_value(context, id, matches!(ty, Type::ValueType(_)));
                return Ok(self.held(id, by_value));
            }
            Type::TypeParameter(number) => return self.argument(context.of_type, *number),
            Type::MethodParameter(number) => return self.argument(context.of_method, *number),
            Type::Pointer(target) => Composite::Pointer(self.convert(context, target, depth)?, PointerKind::Raw),
            Type::ByRef(target) => Composite::Pointer(self.convert(context, target, depth)?, PointerKind::Reference),
            Type::FunctionPointer(function) => {
                Composite::Pointer(self.function(context, function, depth)?, PointerKind::Raw)
            }
            Type::SzArray(element) => {
                let element = self.convert(context, element, depth)?;
                Composite::Pointer(self.compose(Composite::ManagedArray(element, 0)), PointerKind::Object)
            }
            Type::Array(array) => return self.array(context, array, depth),
            Type::GenericInstance(instance) => {
                let generic = self.plain(context, instance.definition, depth)?;
                if let Node::Unknown(_) = self.graph.node(generic) {
                    return Ok(generic);
                }
                let arguments = instance.arguments.iter().map(|argument| self.convert(context, argument, depth));
                let arguments = arguments.collect::<Result<_, _>>()?;
                let arguments = self.list(arguments);
                let id = self.compose(Composite::Instance { generic, arguments });
                if instance.is_value_type {
                    return Ok(id);
                }
                Composite::Pointer(id, PointerKind::Object)
            }
            Type::Modified(modified) => {
                let inner = self.convert(context, &modified.ty, depth)?;
                if !self.module(context.module).is_named(modified.modifier, COMPILER_SERVICES, "IsVolatile") {
                    return Ok(inner);
                }
                Composite::Volatile(inner)
            }
            Type::Pinned(inner) => return self.convert(context, inner, depth),
        };
        Ok(self.compose(composite))
    }

    fn argument(&self, list: TypeId, number: u32) -> Converted {
        self.graph.get(list).elements().nth(number as usize).map(|ty| ty.id()).ok_or(Fault::NoParameter(number))
    }

    /// In Win32 metadata an array with a shape lies in place, as in C.
    fn array(&mut self, context: Context, array: &Array, depth: usize) -> Converted {
        let element = self.convert(context, &array.element, depth)?;
        if self.module(context.module).is_winmd && array.sizes.len() == array.rank as usize {
            let dimension = |inner, &count: &u32| self.compose(Composite::InlineArray(inner, count.into()));
            return Ok(array.sizes.iter().rev().fold(element, dimension));
        }
        let object = self.compose(Composite::ManagedArray(element, array.rank.clamp(1, 255) as u8));
        Ok(self.object(object))
    }

    fn function(&mut self, context: Context, signature: &MethodSignature, depth: usize) -> Converted {
        let returns = self.convert(context, &signature.return_type, depth)?;
        let parameters = signature.parameters.iter().map(|parameter| self.convert(context, parameter, depth));
        let parameters: SmallVec<[_; 8]> = parameters.collect::<Result<_, _>>()?;
        Ok(self.add_function(returns, &parameters, signature.convention))
    }

    pub(super) fn add_function(
        &mut self,
        returns: TypeId,
        parameters: &[TypeId],
        calling: CallingConvention,
    ) -> TypeId {
        let depth = parameters.iter().chain([&returns]).map(|&ty| self.depth(ty)).max().unwrap_or(0);
        let parameters = if parameters.is_empty() {
            TypeId::NONE
        } else {
            let list = self.graph.block().list(parameters.iter().copied());
            self.add(list, depth)
        };
        let convention = match calling {
            CallingConvention::Default | CallingConvention::VarArg => Convention::Default,
            CallingConvention::StdCall => Convention::Stdcall,
            CallingConvention::FastCall => Convention::Fastcall,
            _ => Convention::Other,
        };
        let variadic = matches!(calling, CallingConvention::VarArg | CallingConvention::NativeVarArg);
        let function = Node::Function { returns, parameters, convention, variadic, this: Qualifiers::empty() };
        self.add(function, depth.saturating_add(1))
    }
}
