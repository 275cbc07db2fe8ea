//! One opened assembly, with the indexes that find its types by name.

use std::cell::OnceCell;
use std::collections::hash_map::Entry;

use ecma335_tables::coded_index::{Implementation, ResolutionScope, TypeDefOrRef};
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::table::{
    self, AssemblyRef, CustomAttribute, ExportedType, NestedClass, TypeDef, TypeRef,
};
use ecma335_tables::{Handle, Matches, Metadata, Name, Row, TableId};
use foldhash::HashMap;
use smallvec::SmallVec;

use crate::input::Input;
use crate::sorting::Sort;
use crate::{Target, limits};

/// The values of `SupportedArchitectureAttribute`, by which Win32 metadata gives one name several definitions.
const ARCHITECTURES: [(u8, Target); 3] = [(1, Target::X86), (2, Target::X64), (4, Target::Arm64)];

pub(crate) type TypeRow<'a> = Handle<'a, TypeDef>;

/// The row of the enclosing type or 0, the namespace, and the name.
type Key<'a> = (u32, Name<'a>, Name<'a>);

type Rows = SmallVec<[Row<TypeDef>; 2]>;

pub(crate) struct Module<'a> {
    pub(crate) input: &'a Input,
    pub(crate) metadata: &'a Metadata<'a>,
    pub(crate) name: String,
    /// It has `ReferenceAssemblyAttribute`.
    pub(crate) is_reference: bool,
    /// Its calls to native code convert their arguments: it has no `DisableRuntimeMarshallingAttribute`.
    pub(crate) marshals: bool,
    /// It describes native types.
    pub(crate) is_winmd: bool,
    pub(crate) is_ready_to_run: bool,
    /// The composite ReadyToRun image that it is a part of.
    composite: Option<Name<'a>>,
    /// It defines `System.Object`.
    pub(crate) is_core: bool,
    /// It was found in an installed .NET or Mono.
    pub(crate) is_installed: bool,
    /// The processor whose definitions of Win32 types are meant.
    pub(super) target: Target,
    by_name: OnceCell<HashMap<Key<'a>, TypeRow<'a>>>,
    by_stem: OnceCell<HashMap<&'a [u8], Rows>>,
    exports: OnceCell<HashMap<(Name<'a>, Name<'a>), Implementation>>,
    /// Enclosing and nested rows, sorted.
    nesting: OnceCell<Vec<(Row<TypeDef>, Row<TypeDef>)>>,
}

/// Whether it has `ReferenceAssemblyAttribute`.
pub(crate) fn is_reference_assembly(metadata: &Metadata<'_>) -> bool {
    assembly_has(metadata, "ReferenceAssemblyAttribute")
}

fn assembly_has(metadata: &Metadata<'_>, name: &str) -> bool {
    let assembly = metadata.assembly();
    assembly.is_some_and(|assembly| {
        attribute(assembly.custom_attributes(), COMPILER_SERVICES, name).is_some()
    })
}

impl<'a> Module<'a> {
    pub(crate) fn new(input: &'a Input, metadata: &'a Metadata<'a>) -> Self {
        let assembly = metadata.assembly();
        let module_name = metadata
            .rows::<table::Module>()
            .next()
            .and_then(|module| module.name().ok());
        let name = assembly
            .and_then(|assembly| assembly.name().ok())
            .or(module_name)
            .unwrap_or_default();
        let is_object = |ty: TypeRow<'_>| {
            ty.raw().extends.get() == 0
                && ty.name().is_ok_and(|name| name == "Object")
                && ty.namespace().is_ok_and(|name| name == "System")
        };
        Self {
            input,
            metadata,
            name: name.to_string(),
            is_reference: is_reference_assembly(metadata),
            marshals: !assembly_has(metadata, "DisableRuntimeMarshallingAttribute"),
            is_winmd: metadata.is_winmd(),
            is_ready_to_run: metadata
                .image()
                .is_some_and(|image| image.is_ready_to_run()),
            composite: metadata.image().and_then(|image| image.composite_image()),
            is_core: metadata.row_count(TableId::AssemblyRef) == 0
                && metadata.rows().any(is_object),
            is_installed: false,
            target: Target::default(),
            by_name: OnceCell::new(),
            by_stem: OnceCell::new(),
            exports: OnceCell::new(),
            nesting: OnceCell::new(),
        }
    }

    /// Whether the two were compiled to native code together, so that neither can change without the other.
    pub(crate) fn is_compiled_with(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.composite.is_some() && self.composite == other.composite)
    }

    /// The assembly that it takes `System.Object` from.
    pub(crate) fn core_reference(&self) -> Option<Handle<'a, AssemblyRef>> {
        let is_root = |reference: &Handle<'_, TypeRef>| {
            reference
                .namespace()
                .is_ok_and(|namespace| namespace == "System")
                && reference.name().is_ok_and(|name| {
                    ["Object", "ValueType", "Enum"]
                        .iter()
                        .any(|root| name == *root)
                })
        };
        match self.metadata.rows().find(is_root)?.resolution_scope() {
            Ok(Some(ResolutionScope::AssemblyRef(row))) => self.metadata.get(row).ok(),
            _ => None,
        }
    }

    /// Its types, without `<Module>`.
    pub(crate) fn types(&self) -> impl Iterator<Item = TypeRow<'a>> + use<'a> {
        self.metadata.rows().skip(1)
    }

    /// The type with this name, inside `enclosing` if that is given. Of several, the first that fits the target.
    pub(crate) fn find(
        &self,
        enclosing: Option<Row<TypeDef>>,
        namespace: Name<'a>,
        name: Name<'a>,
    ) -> Option<TypeRow<'a>> {
        let index = self.by_name.get_or_init(|| {
            let count = self.metadata.row_count(TableId::TypeDef) as usize;
            let mut index = HashMap::with_capacity_and_hasher(count, Default::default());
            for (key, ty) in self.types().filter_map(|ty| Some((key_of(ty).ok()?, ty))) {
                match index.entry(key) {
                    Entry::Vacant(vacant) => _ = vacant.insert(ty),
                    Entry::Occupied(mut first) if self.other_targets(*first.get()).is_some() => {
                        _ = first.insert(ty)
                    }
                    Entry::Occupied(_) => {}
                }
            }
            index
        });
        let key = enclosing.map_or((0, namespace, name), |row| {
            (row.get(), Name::default(), name)
        });
        index.get(&key).copied()
    }

    /// A Win32 signature names one processor's definition of a type, and means whichever fits the target.
    pub(crate) fn for_target(&self, ty: TypeRow<'a>) -> TypeRow<'a> {
        let fitting = || match key_of(ty).ok()? {
            (0, namespace, name) => self.find(None, namespace, name),
            _ => None,
        };
        self.other_targets(ty).and_then(|_| fitting()).unwrap_or(ty)
    }

    /// The types whose names have the same [`stem`] as `name`.
    pub(crate) fn with_stem(&self, name: &[u8]) -> Vec<TypeRow<'a>> {
        let index = self.by_stem.get_or_init(|| {
            let mut index: HashMap<_, SmallVec<_>> = HashMap::default();
            for (name, ty) in self.types().filter_map(|ty| Some((ty.name().ok()?, ty))) {
                index
                    .entry(stem(name.as_bytes()))
                    .or_default()
                    .push(ty.id());
            }
            index
        });
        index
            .get(stem(name))
            .into_iter()
            .flatten()
            .filter_map(|&row| self.metadata.get(row).ok())
            .collect()
    }

    /// Where a type that this assembly forwards, or keeps in another module, is.
    pub(crate) fn export(&self, namespace: Name<'a>, name: Name<'a>) -> Option<Implementation> {
        let entry = |export: Handle<'a, ExportedType>| match export.implementation().ok()?? {
            Implementation::ExportedType(_) => None,
            home => Some(((export.namespace().ok()?, export.name().ok()?), home)),
        };
        self.exports
            .get_or_init(|| self.metadata.rows().filter_map(entry).collect())
            .get(&(namespace, name))
            .copied()
    }

    pub(crate) fn nested_in(&self, enclosing: Row<TypeDef>) -> SmallVec<[Row<TypeDef>; 8]> {
        let nesting = self.nesting.get_or_init(|| {
            let rows = self.metadata.rows::<NestedClass>();
            let mut pairs: Vec<_> = rows
                .map(|row| (row.enclosing_class(), row.nested_class()))
                .collect();
            pairs.order();
            pairs
        });
        let first = nesting.partition_point(|pair| pair.0 < enclosing);
        nesting[first..]
            .iter()
            .take_while(|pair| pair.0 == enclosing)
            .map(|pair| pair.1)
            .collect()
    }

    /// If a Win32 type, or one around it, is defined for other processors alone: their names.
    pub(crate) fn other_targets(&self, ty: TypeRow<'a>) -> Option<Vec<Target>> {
        if !self.is_winmd {
            return None;
        }
        let mut enclosing =
            std::iter::successors(Some(ty), |&ty| enclosing_of(ty).ok()?).take(MAX_DEPTH);
        self.excluded_by(enclosing.find_map(|ty| architectures(ty.custom_attributes()))?)
    }

    /// Whether a Win32 function with these attributes exists on the target.
    pub(crate) fn is_for_target(&self, attributes: Matches<'a, CustomAttribute>) -> bool {
        !self.is_winmd
            || architectures(attributes)
                .and_then(|attribute| self.excluded_by(attribute))
                .is_none()
    }

    /// The processors that a `SupportedArchitectureAttribute` names, unless the target is one of them.
    fn excluded_by(&self, attribute: Handle<'_, CustomAttribute>) -> Option<Vec<Target>> {
        let mask = first_argument(attribute)? as u8;
        let targets: Vec<_> = ARCHITECTURES
            .iter()
            .filter(|(bit, _)| mask & bit != 0)
            .map(|&(_, target)| target)
            .collect();
        (!targets.contains(&self.target)).then_some(targets)
    }

    /// Whether `ty` is a plain type with this namespace and name.
    pub(crate) fn is_named(&self, ty: TypeDefOrRef, namespace: &str, name: &str) -> bool {
        self.metadata
            .type_name(ty)
            .ok()
            .flatten()
            .is_some_and(|found| found.is(namespace, name))
    }
}

pub(crate) const COMPILER_SERVICES: &str = "System.Runtime.CompilerServices";
pub(crate) const INTEROP_SERVICES: &str = "System.Runtime.InteropServices";

fn architectures(attributes: Matches<'_, CustomAttribute>) -> Option<Handle<'_, CustomAttribute>> {
    let mut attributes = attributes.take(limits::WIN32_ATTRIBUTES);
    attributes.find(|it| {
        it.class_name()
            .is_ok_and(|class| class.name == "SupportedArchitectureAttribute")
    })
}

pub(crate) fn attribute<'a>(
    mut attributes: impl Iterator<Item = Handle<'a, CustomAttribute>>,
    namespace: &str,
    name: &str,
) -> Option<Handle<'a, CustomAttribute>> {
    attributes.find(|attribute| {
        attribute
            .class_name()
            .is_ok_and(|class| class.is(namespace, name))
    })
}

/// An attribute's first argument as a 32-bit number. Like the runtime, this does not look at the constructor.
pub(crate) fn first_argument(attribute: Handle<'_, CustomAttribute>) -> Option<i32> {
    Some(i32::from_le_bytes(
        *attribute.value().ok()?.bytes().get(2..)?.first_chunk()?,
    ))
}

fn enclosing_of(ty: TypeRow<'_>) -> ecma335_tables::Result<Option<TypeRow<'_>>> {
    if ty.flags().is_nested() {
        ty.enclosing_type()
    } else {
        Ok(None)
    }
}

fn key_of(ty: TypeRow<'_>) -> ecma335_tables::Result<Key<'_>> {
    Ok(match enclosing_of(ty)? {
        Some(enclosing) => (enclosing.id().get(), Name::default(), ty.name()?),
        None => (0, ty.namespace()?, ty.name()?),
    })
}

/// The last part of a name, without its arity: `List` for ``System.Collections.Generic.List`1``.
fn stem(name: &[u8]) -> &[u8] {
    let last = name
        .rsplit(|byte| b".+:".contains(byte))
        .next()
        .unwrap_or(name);
    last.split(|&byte| byte == b'`').next().unwrap_or(last)
}

/// `Namespace.Type.member`, or the bare name for a member of `<Module>`.
pub(crate) fn member_name(
    owner: Option<TypeRow<'_>>,
    name: &[u8],
) -> ecma335_tables::Result<Vec<u8>> {
    let name = &name[..name.len().min(limits::CLR_NAME_LENGTH)];
    match owner.filter(|owner| owner.id().get() > 1) {
        Some(owner) => Ok([&full_name(owner)?[..], b".", name].concat()),
        None => Ok(name.to_vec()),
    }
}

/// ``Namespace.Outer`1+Inner``. It stops soon after [`limits::CLR_NAME_LENGTH`].
pub(crate) fn full_name(ty: TypeRow<'_>) -> ecma335_tables::Result<SmallVec<[u8; 128]>> {
    let mut chain: SmallVec<[TypeRow<'_>; 4]> = smallvec::smallvec![ty];
    while let Some(enclosing) = enclosing_of(chain[chain.len() - 1])? {
        if chain.len() == MAX_DEPTH {
            return ty.full_name().map(|name| name.as_bytes().into());
        }
        chain.push(enclosing);
    }
    let mut out = SmallVec::from_slice(chain[chain.len() - 1].namespace()?.as_bytes());
    for (position, part) in chain.iter().rev().enumerate() {
        if out.len() > limits::CLR_NAME_LENGTH {
            break;
        }
        out.extend(if position > 0 {
            Some(b'+')
        } else {
            (!out.is_empty()).then_some(b'.')
        });
        out.extend_from_slice(part.name()?.as_bytes());
    }
    Ok(out)
}
