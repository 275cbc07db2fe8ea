//! Decodes the methods of some types, without the graph, so that it can be done on any thread.
//!
//! Methods share signatures, and signatures share types. A batch keeps each distinct one once, which leaves little
//! work for the one thread that makes their nodes. A method has the index of its signature, a signature has the indexes
//! of its types, and a type has the index of its scope.

use std::ops::Range;

use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::signature::{CallingConvention, MethodSignature, Primitive, Type};
use ecma335_tables::table::{GenericParam, MethodDef};
use ecma335_tables::{Handle, Matches, Run};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};
use smallvec::SmallVec;

use crate::budget::Budget;
use crate::graph::{Name, Source, TypeId};
use crate::import::ecma335::assemblies::ModuleId;
use crate::import::ecma335::assemblies::module::TypeRow;
use crate::import::ecma335::named::NamedId;
use crate::import::ecma335::signature;

/// How many bytes of signatures a batch parses for each method. The rest count against the import's own limit.
const BYTES_PER_METHOD: usize = 32;

/// A batch copies the names of at most this many generic parameters for each method.
const MAX_PARAMETERS: usize = 32;

type MethodRow<'a> = Handle<'a, MethodDef>;
type ParameterNames<'a> = SmallVec<[&'a [u8]; 2]>;

/// A type whose methods are to be read.
pub(crate) struct Owner<'a> {
    pub(super) id: NamedId,
    pub(super) module: ModuleId,
    pub(super) source: Source<'a>,
    pub(super) ty: TypeRow<'a>,
    pub(super) arguments: Option<TypeId>,
    pub(super) methods: Run<'a, MethodDef>,
}

/// What the tokens and generic parameters in a signature mean. In equal scopes, equal bytes are the same type.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Scope<'a> {
    pub(super) module: ModuleId,
    /// The arguments of a generic instance.
    pub(super) arguments: Option<TypeId>,
    pub(super) type_parameters: ParameterNames<'a>,
    method_parameters: ParameterNames<'a>,
}

pub(super) struct Signature {
    /// A range of [`Batch::type_indexes`]: the return type, and then the parameters.
    pub(super) types: Range<usize>,
    pub(super) convention: CallingConvention,
}

#[derive(Clone, Copy)]
pub(super) struct Method {
    pub(super) name: Name,
    /// An index into [`Batch::signatures`].
    pub(super) signature: u32,
}

#[derive(Default)]
pub(crate) struct Batch<'a> {
    pub(super) owners: Vec<Owner<'a>>,
    /// One for each method of each owner. It is `None` for a method that is damaged or unusually large.
    pub(super) methods: Vec<Option<Method>>,
    pub(super) signatures: Vec<Signature>,
    /// Indexes into `types`.
    pub(super) type_indexes: Vec<u32>,
    /// Each type, with the index of its scope.
    pub(super) types: IndexSet<(Type, u32), RandomState>,
    /// Each scope, with the first type and generic method that have it.
    pub(super) scopes: IndexMap<Scope<'a>, (TypeRow<'a>, Option<MethodRow<'a>>), RandomState>,
}

/// A batch, with what is needed only while it is filled.
#[derive(Default)]
struct Decoder<'a> {
    batch: Batch<'a>,
    /// The index of each signature, by its blob and its scope.
    signatures: HashMap<(u32, u32), u32>,
    /// The index of each primitive type, by its code. Half of all types are these, and so need no hashing.
    primitives: [Option<u32>; Primitive::Object as usize + 1],
    signature_bytes: Budget,
}

/// The scopes that the methods of one type use.
struct OwnerScopes {
    /// That of the module alone, for types that mention no generic parameter.
    module: u32,
    /// That of the methods which have no generic parameters of their own.
    ty: Option<u32>,
}

impl<'a> Batch<'a> {
    pub(super) fn decode(owners: Vec<Owner<'a>>) -> Self {
        let count: usize = owners.iter().map(|owner| owner.methods.len()).sum();
        let mut decoder = Decoder {
            signature_bytes: Budget::new(count * BYTES_PER_METHOD),
            ..Decoder::default()
        };
        decoder.signatures.reserve(count / 2);
        decoder.batch.types.reserve(count / 4);
        let mut methods = Vec::with_capacity(count);
        for owner in &owners {
            let (type_parameters, method_parameters) = Default::default();
            let module = Scope {
                module: owner.module,
                arguments: None,
                type_parameters,
                method_parameters,
            };
            let scopes = OwnerScopes {
                module: decoder.add_scope(module, owner, None),
                ty: decoder.scope(owner, None),
            };
            methods.extend(
                owner
                    .methods
                    .clone()
                    .map(|method| decoder.method(owner, &scopes, method)),
            );
        }
        Self {
            owners,
            methods,
            ..decoder.batch
        }
    }
}

impl<'a> Decoder<'a> {
    fn method(
        &mut self,
        owner: &Owner<'a>,
        scopes: &OwnerScopes,
        method: MethodRow<'a>,
    ) -> Option<Method> {
        let name = Name::in_file(
            owner.source.file,
            owner.source.bytes,
            method.name().ok()?.as_bytes(),
        )?;
        let blob = method.signature().ok()?;
        let scope = if signature::is_generic(blob) {
            self.scope(owner, Some(method))
        } else {
            scopes.ty
        }?;
        let key = (method.raw().signature.0, scope);
        if let Some(&signature) = self.signatures.get(&key) {
            return Some(Method { name, signature });
        }
        if !self.signature_bytes.try_spend(blob.bytes().len()) {
            return None;
        }
        let signature =
            self.add_signature(MethodSignature::parse(blob).ok()?, scope, scopes.module);
        self.signatures.insert(key, signature);
        Some(Method { name, signature })
    }

    /// The index of the scope of a type, or of one of its generic methods.
    fn scope(&mut self, owner: &Owner<'a>, method: Option<MethodRow<'a>>) -> Option<u32> {
        let scope = Scope {
            module: owner.module,
            arguments: owner.arguments,
            type_parameters: parameter_names(owner.ty.generic_params())?,
            method_parameters: method.map_or(Some(SmallVec::new()), |it| {
                parameter_names(it.generic_params())
            })?,
        };
        Some(self.add_scope(scope, owner, method))
    }

    fn add_scope(
        &mut self,
        scope: Scope<'a>,
        owner: &Owner<'a>,
        method: Option<MethodRow<'a>>,
    ) -> u32 {
        let entry = self.batch.scopes.entry(scope);
        let index = entry.index();
        entry.or_insert((owner.ty, method));
        index as u32
    }

    fn add_signature(&mut self, signature: MethodSignature, scope: u32, module_scope: u32) -> u32 {
        let Batch {
            types,
            type_indexes,
            signatures,
            ..
        } = &mut self.batch;
        let mut add = |ty, scope| types.insert_full((ty, scope)).0 as u32;
        let start = type_indexes.len();
        for ty in std::iter::once(signature.return_type).chain(signature.parameters) {
            type_indexes.push(match ty {
                Type::Primitive(code) => {
                    *self.primitives[code as usize].get_or_insert_with(|| add(ty, module_scope))
                }
                Type::Class(named) | Type::ValueType(named)
                    if !matches!(named, TypeDefOrRef::TypeSpec(_)) =>
                {
                    add(ty, module_scope)
                }
                _ => add(ty, scope),
            });
        }
        signatures.push(Signature {
            types: start..type_indexes.len(),
            convention: signature.convention,
        });
        signatures.len() as u32 - 1
    }
}

/// `None` if one cannot be read, or if there are too many.
fn parameter_names(parameters: Matches<'_, GenericParam>) -> Option<ParameterNames<'_>> {
    let parameters = Some(parameters).filter(|parameters| parameters.len() <= MAX_PARAMETERS)?;
    signature::in_order(parameters)
        .iter()
        .map(|parameter| Some(parameter.name().ok()?.as_bytes()))
        .collect()
}
