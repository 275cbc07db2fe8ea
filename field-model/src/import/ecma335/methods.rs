//! Reads methods, which are most of an assembly and bear on no layout.
//!
//! A definition only reserves places for them. Their rows are read and their signatures decoded in batches, on all
//! cores and apart from the graph. Then each distinct type of a batch gets its node, in the order of the batches, so
//! the graph is the same for any number of threads.

use std::ops::Range;

use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::flags::MethodAttributes;
use ecma335_tables::signature::{CallingConvention, MethodSignature, Primitive, Type};
use ecma335_tables::table::MethodDef;
use ecma335_tables::{Handle, Run, Token};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use smallvec::SmallVec;

use super::builder::{Builder, ModuleId, SubjectId};
use super::members::{self, Reader};
use super::module::Definition;
use super::signature::{self, Context};
use crate::graph::{Datum, MemberData, MemberFlags, MemberKind, Name, Source, TypeId};

/// A batch ends with the type that brings it to this many methods.
const BATCH: usize = 2048;

/// How many bytes of signatures a batch decodes for each method. The rest count against the import's own limit.
const BYTES_PER_METHOD: usize = 32;

/// A type whose methods are to be read.
pub(super) struct Owner<'a> {
    id: SubjectId,
    module: ModuleId,
    source: Source<'a>,
    ty: Definition<'a>,
    arguments: Option<TypeId>,
    methods: Run<'a, MethodDef>,
}

/// What generic parameters mean: the module, an instance's arguments, and the type's and the method's own names.
type Scope<'a> = (ModuleId, Option<TypeId>, [SmallVec<[&'a [u8]; 2]>; 2]);

/// The first type, and generic method, that has a scope.
type Declarer<'a> = (Definition<'a>, Option<Handle<'a, MethodDef>>);

/// A signature. Its return and parameter types are a stretch of [`Batch::uses`].
struct Function {
    types: Range<usize>,
    convention: CallingConvention,
}

/// The methods of some types. All but `methods` holds each distinct thing once.
pub(super) struct Batch<'a> {
    owners: Vec<Owner<'a>>,
    scopes: IndexMap<Scope<'a>, Declarer<'a>, RandomState>,
    /// With the scope of each.
    types: IndexSet<(Type, u32), RandomState>,
    /// The place of each primitive in `types`, by its code. Half of all types are these, and need no hashing.
    primitives: [Option<u32>; Primitive::Object as usize + 1],
    uses: Vec<u32>,
    functions: Vec<Function>,
    /// Each `ty` is a place in `functions`, or `NONE` for a method that is left to [`Reader::method`].
    methods: Vec<MemberData>,
}

/// Reads the methods of `owners` while `meanwhile` runs on this thread.
pub(super) fn read<'a>(owners: Vec<Owner<'a>>, meanwhile: impl FnOnce()) -> Vec<Batch<'a>> {
    let mut groups: Vec<Vec<Owner<'a>>> = Vec::new();
    let mut count = 0;
    for owner in owners {
        let methods = owner.methods.len();
        match groups.last_mut() {
            Some(group) if count < BATCH => group.push(owner),
            _ => {
                groups.push(vec![owner]);
                count = 0;
            }
        }
        count += methods;
    }
    if groups.len() <= 1 {
        meanwhile();
        return groups.into_iter().map(Batch::read).collect();
    }
    let mut batches = Vec::new();
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| groups.into_par_iter().map(Batch::read).collect_into_vec(&mut batches));
        meanwhile();
    });
    batches
}

impl<'a> Batch<'a> {
    fn read(owners: Vec<Owner<'a>>) -> Self {
        let count = owners.iter().map(|owner| owner.methods.len()).sum();
        let mut batch = Self {
            owners: Vec::new(),
            scopes: IndexMap::default(),
            types: IndexSet::with_capacity_and_hasher(count / 4, RandomState::default()),
            primitives: Default::default(),
            uses: Vec::new(),
            functions: Vec::new(),
            methods: Vec::with_capacity(count),
        };
        let mut known = HashMap::<(u32, u32), TypeId>::with_capacity_and_hasher(count / 2, RandomState::default());
        let mut allowance = count * BYTES_PER_METHOD;
        for owner in &owners {
            let of_type = signature::parameter_names(owner.ty.generic_params());
            let plain = batch.scope((owner.module, None, Default::default()), owner.ty, None);
            let scope_with = |batch: &mut Self, method: Option<Handle<'a, MethodDef>>| {
                let of_method =
                    method.map_or(Some(SmallVec::new()), |it| signature::parameter_names(it.generic_params()));
                Some(batch.scope((owner.module, owner.arguments, [of_type.clone()?, of_method?]), owner.ty, method))
            };
            let own = scope_with(&mut batch, None);
            for method in owner.methods.clone() {
                let mut digest = || {
                    let name = Name::in_file(owner.source.file, owner.source.bytes, method.name().ok()?.as_bytes())?;
                    let blob = method.signature().ok()?;
                    let scope = if signature::is_generic(blob) { scope_with(&mut batch, Some(method)) } else { own }?;
                    let key = (method.raw().signature.0, scope);
                    if let Some(&function) = known.get(&key) {
                        return Some((name, function));
                    }
                    allowance = allowance.checked_sub(blob.bytes().len())?;
                    let function = batch.function(MethodSignature::parse(blob).ok()?, scope, plain);
                    known.insert(key, function);
                    Some((name, function))
                };
                let (name, function) = digest().unwrap_or((Name::EMPTY, TypeId::NONE));
                batch.methods.push(member(method, name, function));
            }
        }
        Self { owners, ..batch }
    }

    fn scope(&mut self, scope: Scope<'a>, ty: Definition<'a>, method: Option<Handle<'a, MethodDef>>) -> u32 {
        let entry = self.scopes.entry(scope);
        let index = entry.index();
        entry.or_insert((ty, method));
        index as u32
    }

    /// `plain` is the module's scope without generic parameters.
    fn function(&mut self, signature: MethodSignature, scope: u32, plain: u32) -> TypeId {
        let start = self.uses.len();
        for ty in std::iter::once(signature.return_type).chain(signature.parameters) {
            let mut intern = |ty, scope| self.types.insert_full((ty, scope)).0 as u32;
            self.uses.push(match ty {
                Type::Primitive(code) => *self.primitives[code as usize].get_or_insert_with(|| intern(ty, plain)),
                Type::Class(named) | Type::ValueType(named) if !matches!(named, TypeDefOrRef::TypeSpec(_)) => {
                    intern(ty, plain)
                }
                _ => intern(ty, scope),
            });
        }
        self.functions.push(Function { types: start..self.uses.len(), convention: signature.convention });
        TypeId(self.functions.len() as u32 - 1)
    }
}

impl<'a> Builder<'a> {
    /// `None` if it has no methods to read.
    pub(super) fn owner(&mut self, id: SubjectId) -> Option<Owner<'a>> {
        let (module, ty) = self.subject(id).home?;
        let methods = ty.methods().ok().filter(|methods| methods.len() > 0)?;
        Some(Owner { id, module, source: self.source(module), ty, arguments: self.subject(id).arguments, methods })
    }

    /// Puts the methods in the places that their owners have reserved.
    pub(super) fn adopt_methods(&mut self, batch: Batch<'a>) {
        let context = |((module, arguments, [of_type, _]), (ty, method)): (Scope<'a>, Declarer<'a>)| {
            let of_type = if of_type.is_empty() { None } else { self.parameter_list(module, ty.generic_params()) };
            let of_method = method.and_then(|method| self.parameter_list(module, method.generic_params()));
            Context::new(module, arguments.or(of_type), of_method)
        };
        let contexts: Vec<_> = batch.scopes.into_iter().map(context).collect();
        let types: Vec<_> = batch.types.iter().map(|(ty, scope)| self.type_in(contexts[*scope as usize], ty)).collect();
        let function = |function: &Function| {
            let types = batch.uses[function.types.clone()].iter().map(|&index| types[index as usize]);
            let types = types.collect::<Option<SmallVec<[_; 16]>>>()?;
            Some(self.add_function(types[0], &types[1..], function.convention))
        };
        let functions: Vec<_> = batch.functions.iter().map(function).collect();

        let mut methods = batch.methods.into_iter();
        for owner in &batch.owners {
            let mut context = None;
            let start = self.subject_mut(owner.id).method_places.take();
            for (index, mut member) in methods.by_ref().take(owner.methods.len()).enumerate() {
                let Some(start) = start else { continue };
                match functions.get(member.ty.index()) {
                    Some(&Some(ty)) => member.ty = ty,
                    _ => member = self.read_alone(owner, &mut context, member),
                }
                self.graph.block().members[start as usize + index] = member;
            }
        }
    }

    /// The way for a method that is damaged or unusually large. It notes what is wrong.
    fn read_alone(&mut self, owner: &Owner<'a>, context: &mut Option<Context>, member: MemberData) -> MemberData {
        let row = Token::from_u32(member.record).and_then(Token::cast::<MethodDef>);
        let Some(method) = row.and_then(|row| self.module(owner.module).metadata.get(row).ok()) else { return member };
        let context = *context.get_or_insert_with(|| {
            let of_type = owner.arguments.or_else(|| self.parameter_list(owner.module, owner.ty.generic_params()));
            Context::new(owner.module, of_type, None)
        });
        let mut reader = Reader { builder: self, context, ty: owner.ty, fault: None };
        let member = reader.method(method);
        if let Some(fault) = reader.fault {
            self.note_incomplete(owner.id, owner.module, fault);
        }
        member
    }
}

pub(super) fn member(method: Handle<'_, MethodDef>, name: Name, ty: TypeId) -> MemberData {
    let attributes = method.flags();
    let mut member = MemberData::new(MemberKind::Method, name, ty, Datum::None);
    (member.access, member.record) = (members::access(attributes.access()), method.token().to_u32());
    member.flags.set(MemberFlags::STATIC, attributes.contains(MethodAttributes::STATIC));
    member.flags.set(MemberFlags::VIRTUAL, attributes.contains(MethodAttributes::VIRTUAL));
    member.flags.set(MemberFlags::NEW_SLOT, attributes.contains(MethodAttributes::NEW_SLOT));
    member.flags.set(MemberFlags::ABSTRACT, attributes.contains(MethodAttributes::ABSTRACT));
    member.flags.set(MemberFlags::SEALED, attributes.contains(MethodAttributes::FINAL));
    member
}
