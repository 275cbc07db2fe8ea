//! Turns a managed signature into the one that native code sees.

use ecma335_tables::Handle;
use ecma335_tables::signature::{MethodSignature, Primitive, Type};
use ecma335_tables::table::{MethodDef, Param};
use foldhash::HashMap;

use super::style::Style;
use crate::abi::clr::{self, Argument, MarshalAs, Marshalled, Passing, unmanaged_type};
use crate::abi::coreclr;
use crate::graph::{Cause, Kind, Node, PointerKind, TypeId};
use crate::import::ecma335::assemblies::ModuleId;
use crate::import::ecma335::failure::Failure;
use crate::import::ecma335::layout::Layouts;
use crate::import::ecma335::members;
use crate::import::ecma335::named::{NamedId, Types};
use crate::import::ecma335::nodes::{Composite, Nodes};
use crate::import::ecma335::signature::{Context, Signatures};

/// How deep the callbacks in the signature of an import may nest.
const CALLBACK_DEPTH: usize = 16;

/// A signature as it is declared.
pub(super) struct Declared<'a> {
    pub(super) module: ModuleId,
    pub(super) parsed: MethodSignature,
    /// The result, and then the parameters.
    pub(super) types: Vec<TypeId>,
    /// The row of each of `types`, where it has one.
    pub(super) rows: Vec<Option<Handle<'a, Param>>>,
}

pub(super) struct Marshaller<'m, 'a> {
    pub(super) types: &'m mut Types<'a>,
    pub(super) signatures: &'m mut Signatures<'a>,
    layouts: &'m mut Layouts,
    /// The function pointer that each delegate becomes.
    callbacks: HashMap<NamedId, TypeId>,
    /// How many callbacks the current signature is inside.
    depth: usize,
}

impl<'m, 'a> Marshaller<'m, 'a> {
    pub(super) fn new(
        types: &'m mut Types<'a>,
        signatures: &'m mut Signatures<'a>,
        layouts: &'m mut Layouts,
    ) -> Self {
        Self {
            types,
            signatures,
            layouts,
            callbacks: HashMap::default(),
            depth: 0,
        }
    }

    pub(super) fn declared(
        &mut self,
        module: ModuleId,
        method: Handle<'a, MethodDef>,
    ) -> Result<Declared<'a>, Failure> {
        let params = method.params().map_err(damaged)?;
        // Many rows may share one long signature.
        let steps = method.signature().map_err(damaged)?.bytes().len() + params.len();
        if !self.signatures.spend(self.types, steps) {
            return Err(damaged("its signature expands past the limits"));
        }
        let function =
            self.signatures
                .method_type(self.types, Context::new(module, None, None), method);
        let mut declared = self.declared_as(module, function, method.ty().map_err(damaged)?)?;
        for param in params {
            if let Some(row) = declared.rows.get_mut(usize::from(param.sequence())) {
                *row = Some(param);
            }
        }
        Ok(declared)
    }

    pub(super) fn declared_as(
        &self,
        module: ModuleId,
        function: TypeId,
        parsed: MethodSignature,
    ) -> Result<Declared<'a>, Failure> {
        let graph = &self.types.nodes.graph;
        let Node::Function {
            returns,
            parameters,
            ..
        } = graph.node(function)
        else {
            return Err(damaged(graph.get(function)));
        };
        let types: Vec<_> = std::iter::once(returns)
            .chain(graph.get(parameters).elements().map(|ty| ty.id()))
            .collect();
        Ok(Declared {
            module,
            parsed,
            rows: vec![None; types.len()],
            types,
        })
    }

    /// What native code sees of the result, and then of each parameter.
    pub(super) fn convert(
        &mut self,
        declared: &Declared<'a>,
        style: Style,
    ) -> Vec<Result<TypeId, Failure>> {
        let parsed =
            std::iter::once(&declared.parsed.return_type).chain(&declared.parsed.parameters);
        let convert = |(index, parsed): (usize, &Type)| {
            let (ty, row) = (declared.types[index], declared.rows[index]);
            let marshal_as = row
                .map_or(Ok(None), |row| row.marshal())
                .map_err(damaged)?
                .map(members::marshal_as);
            let passing = if index == 0 {
                Passing::Result
            } else {
                Passing::Value
            };
            self.value(declared.module, (ty, parsed), marshal_as, style, passing)
        };
        parsed
            .take(declared.types.len())
            .enumerate()
            .map(convert)
            .collect()
    }

    /// The function whose result and parameters are written as `written`, and cross as `native`.
    pub(super) fn function(
        &mut self,
        written: &[TypeId],
        native: &[Result<TypeId, Failure>],
        style: Style,
        is_variadic: bool,
    ) -> TypeId {
        let (int, machine) = (self.types.primitive(Primitive::I4), self.types.machine);
        let nodes = &mut self.types.nodes;
        let stored = |(&declared, native): (&TypeId, &Result<TypeId, Failure>)| match native {
            Ok(storage) => nodes.stored(declared, *storage),
            Err(failure) => nodes.unknown(failure.message()),
        };
        let mut all: Vec<_> = written.iter().zip(native).map(stored).collect();
        if let Some(index) = style.locale.filter(|&index| index < all.len()) {
            all.insert(index + 1, int);
        }
        if style.returns_status {
            let result = std::mem::replace(&mut all[0], int);
            all.extend(
                (result != Nodes::VOID)
                    .then(|| nodes.compose(Composite::Pointer(result, PointerKind::Reference))),
            );
        }
        nodes.function(all[0], &all[1..], style.convention(machine, is_variadic))
    }

    fn value(
        &mut self,
        module: ModuleId,
        (ty, parsed): (TypeId, &Type),
        marshal_as: Option<MarshalAs>,
        style: Style,
        passing: Passing,
    ) -> Result<TypeId, Failure> {
        let (is_native, marshals) = (
            self.types.assemblies[module].is_winmd,
            self.types.assemblies[module].marshals,
        );
        match (self.types.nodes.get(ty), parsed.unmodified()) {
            _ if ty == Nodes::VOID && passing == Passing::Result => return Ok(ty),
            (
                Node::Pointer {
                    target,
                    kind: PointerKind::Reference,
                    ..
                },
                Type::ByRef(parsed),
            ) => {
                if passing != Passing::Value {
                    return Err(refused(clr::Cause::NoArgumentForm));
                }
                // Visual Basic's strings are declared by reference, and passed by value.
                if marshal_as.is_some_and(|it| it.kind == unmanaged_type::VB_BY_REF_STR) {
                    return self.value(module, (target, parsed), None, style, passing);
                }
                let storage = self.value(
                    module,
                    (target, parsed),
                    marshal_as,
                    style,
                    Passing::Reference,
                )?;
                return Ok(self.address_of(target, storage));
            }
            (_, Type::FunctionPointer(parsed)) if marshals || passing != Passing::Reference => {
                return self.function_pointer(module, ty, parsed);
            }
            _ => self.lay_out_target(ty),
        }
        if is_native {
            return self.delegate(ty).unwrap_or(Ok(ty));
        }
        let machine = self.types.machine;
        let (operand, class) = self.layouts.classify(self.types, self.signatures, ty)?;
        let whole = if operand.is_array {
            Marshalled::Array(&class)
        } else {
            class
        };
        if !marshals {
            return coreclr::check_unconverted(whole, passing)
                .map(|()| ty)
                .map_err(refused);
        }
        let ansi = style.char_set.is_ansi(machine.windows);
        let is_function = marshal_as.is_none_or(|it| it.kind == unmanaged_type::FUNCTION_PTR);
        let argument = coreclr::native_argument(machine, whole, marshal_as, ansi, passing);
        // Mono passes what CoreCLR passes in the same forms. It also accepts more, by rules that are not known here.
        let unknown = |cause| {
            Failure::new(
                Cause::Undetermined,
                format!("it {cause} in .NET, and Mono's rule is not known"),
            )
        };
        match argument.map_err(|cause| {
            if machine.is_mono() {
                unknown(cause)
            } else {
                refused(cause)
            }
        })? {
            Argument::Value(_) if is_function && let Some(callback) = self.delegate(ty) => callback,
            Argument::Value(unit) => Ok(operand.native_type(self.types, unit)),
            Argument::AddressOf(unit) => {
                let storage = operand.native_type(self.types, unit);
                Ok(self.address_of(
                    if operand.is_array {
                        operand.element
                    } else {
                        storage
                    },
                    storage,
                ))
            }
        }
    }

    fn address_of(&mut self, declared: TypeId, storage: TypeId) -> TypeId {
        let target = self.types.nodes.stored(declared, storage);
        self.types
            .nodes
            .compose(Composite::Pointer(target, PointerKind::Reference))
    }

    /// Lays out the struct or enum that `ty` is or points to, which may be another assembly's.
    fn lay_out_target(&mut self, mut ty: TypeId) {
        while let Node::Pointer {
            target,
            kind: PointerKind::Raw,
            ..
        } = self.types.nodes.get(ty)
        {
            ty = target;
        }
        if let Some(id) = self.types.named(ty) {
            self.layouts.lay_out(self.types, self.signatures, id);
        }
    }

    /// What native code sees of the function pointer `ty`.
    pub(super) fn function_pointer(
        &mut self,
        module: ModuleId,
        ty: TypeId,
        parsed: &MethodSignature,
    ) -> Result<TypeId, Failure> {
        let Node::Pointer { target, .. } = self.types.nodes.graph.get(ty).storage().node() else {
            return Ok(ty);
        };
        if !self.signatures.spend(self.types, parsed.parameters.len()) {
            return Err(damaged("its signature expands past the limits"));
        }
        let declared = self.declared_as(module, target, parsed.clone())?;
        self.callback(
            &declared,
            Style::of_pointer(&self.types.assemblies[module], parsed),
        )
    }

    /// If `ty` refers to a delegate with a signature of its own, the function pointer that it becomes.
    pub(super) fn delegate(&mut self, ty: TypeId) -> Option<Result<TypeId, Failure>> {
        let id = self.types.named(self.types.nodes.without_reference(ty))?;
        let named = Some(&self.types[id])
            .filter(|it| it.kind == Some(Kind::Delegate) && it.arguments.is_none())?;
        let (module, delegate) = named.found()?;
        if let Some(&known) = self.callbacks.get(&id) {
            return Some(Ok(known));
        }
        let invoke = members::invoke_method(delegate)?;
        // This stands for a delegate inside its own signature.
        let opaque = self
            .types
            .nodes
            .compose(Composite::Pointer(Nodes::VOID, PointerKind::Raw));
        self.callbacks.insert(id, opaque);
        let pointer = self
            .declared(module, invoke)
            .and_then(|it| self.callback(&it, Style::of_delegate(delegate)));
        match pointer {
            Ok(pointer) => self.callbacks.insert(id, pointer),
            Err(_) => self.callbacks.remove(&id),
        };
        Some(pointer)
    }

    /// Whether a delegate has been converted as a parameter, a result or a field.
    pub(super) fn is_passed(&self, delegate: NamedId) -> bool {
        self.callbacks.contains_key(&delegate)
    }

    fn callback(&mut self, declared: &Declared<'a>, style: Style) -> Result<TypeId, Failure> {
        if self.depth == CALLBACK_DEPTH {
            return Err(damaged(format_args!(
                "callbacks nest deeper than the limit of {}",
                self.depth
            )));
        }
        self.depth += 1;
        let native = self.convert(declared, style);
        self.depth -= 1;
        let function = self.function(&declared.types, &native, style, false);
        Ok(self
            .types
            .nodes
            .compose(Composite::Pointer(function, PointerKind::Raw)))
    }
}

pub(super) fn damaged(why: impl std::fmt::Display) -> Failure {
    Failure::new(Cause::Damaged, why.to_string())
}

fn refused(cause: clr::Cause) -> Failure {
    Failure::new(Cause::NotMarshallable, format!("it {cause}"))
}
