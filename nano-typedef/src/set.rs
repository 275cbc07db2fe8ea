//! Images that are deployed together, and the references between them.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use crate::limits::MAX_NESTING;
use crate::rows::{AssemblyRef, RowId, TypeDef, TypeRef};
use crate::slots::Sizes;
use crate::{Cause, Error, Format, Image, Index, Owners, Record, Semantics, Table, Version};

/// A type definition somewhere in an [`ImageSet`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct TypeId {
    /// The image's position in the set.
    pub image: usize,
    /// The row in that image.
    pub index: Index<TypeDef>,
}

/// Why something cannot be worked out from the images at hand. The messages describe the variants and their fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Unknown<'a> {
    #[error("assembly {assembly} {version} is missing")]
    MissingAssembly { assembly: &'a str, version: Version },
    #[error("assembly {assembly} is version {found}, and {}.{}.x.x is needed", needed.major, needed.minor)]
    WrongVersion {
        assembly: &'a str,
        needed: Version,
        found: Version,
    },
    #[error("assembly {assembly} has no type {namespace}{}{name}", if namespace.is_empty() { "" } else { "." })]
    MissingType {
        assembly: &'a str,
        namespace: &'a str,
        name: &'a str,
    },
    #[error("type {outer} of assembly {assembly} has no nested type {name}")]
    MissingNestedType {
        assembly: &'a str,
        outer: &'a str,
        name: &'a str,
    },
    #[error(
        "class {name} has no base class in its image; the processor drops a generic one from another assembly"
    )]
    DroppedBase { name: &'a str },
    #[error("a type derives from itself or contains itself")]
    Cycle,
    #[error("it depends on type arguments")]
    Generic,
    #[error("it needs more than the 65,535 heap blocks that an object can have")]
    TooLarge,
    #[error(transparent)]
    Damaged(#[from] Error),
}

type Known<'a, T> = Result<T, Unknown<'a>>;

/// The enclosing row (or none), the namespace of a top-level type, and the name.
type TypeKey<'a> = (Option<u16>, &'a str, &'a str);

/// Images that are deployed together. References resolve as on the device: by name and by major and minor version,
/// to the first image that fits.
///
/// A method that takes a position or a [`TypeId`] panics if the set has no image at that position.
#[derive(Debug, Clone)]
pub struct ImageSet<'a> {
    images: Vec<Image<'a>>,
    by_version: BTreeMap<(&'a str, u16, u16), usize>,
    types: Vec<BTreeMap<TypeKey<'a>, Index<TypeDef>>>,
    type_refs: Vec<Vec<Known<'a, TypeId>>>,
    owners: Vec<Owners>,
    pub(crate) sizes: Sizes<'a>,
}

fn types_by_name<'a>(image: &Image<'a>) -> BTreeMap<TypeKey<'a>, Index<TypeDef>> {
    let mut types = BTreeMap::new();
    for ty in image.rows::<TypeDef>() {
        let (outer, namespace) = match ty.enclosing_type.get() {
            None => (None, image.name(ty.namespace)),
            Some(RowId::TypeDef(outer)) => (Some(outer.get()), Ok("")),
            Some(_) => continue,
        };
        // A type whose name is damaged is one that no reference can find.
        if let (Ok(namespace), Ok(name)) = (namespace, image.name(ty.name)) {
            types.entry((outer, namespace, name)).or_insert(ty.index());
        }
    }
    types
}

impl<'a> ImageSet<'a> {
    /// Resolves the references between the images, and works out slots. What fails to resolve is kept with its reason.
    pub fn new(images: impl IntoIterator<Item = Image<'a>>) -> Self {
        let images: Vec<_> = images.into_iter().collect();
        let mut by_version = BTreeMap::new();
        for (position, image) in images.iter().enumerate() {
            if let Ok(name) = image.assembly_name() {
                let version = image.header().version;
                by_version
                    .entry((name, version.major, version.minor))
                    .or_insert(position);
            }
        }
        let (types, owners) = images
            .iter()
            .map(|image| (types_by_name(image), Owners::new(image)))
            .unzip();
        let mut set = Self {
            images,
            by_version,
            types,
            type_refs: Vec::new(),
            owners,
            sizes: Sizes::default(),
        };
        let resolve_all = |(position, image): (usize, &Image<'a>)| {
            image
                .rows::<TypeRef>()
                .map(|reference| set.look_up(position, &reference, 0))
                .collect()
        };
        set.type_refs = set.images.iter().enumerate().map(resolve_all).collect();
        set.sizes = Sizes::new(&set);
        set
    }

    /// The images, in the order given.
    pub fn images(&self) -> &[Image<'a>] {
        &self.images
    }

    /// The owners of an image's fields and methods.
    pub fn owners(&self, image: usize) -> &Owners {
        &self.owners[image]
    }

    /// The position of the image that satisfies a reference to an assembly.
    pub fn find_assembly(&self, assembly: &'a str, version: Version) -> Known<'a, usize> {
        if let Some(&position) = self
            .by_version
            .get(&(assembly, version.major, version.minor))
        {
            return Ok(position);
        }
        Err(
            match self
                .by_version
                .range((assembly, 0, 0)..=(assembly, u16::MAX, u16::MAX))
                .next()
            {
                Some((_, &other)) => Unknown::WrongVersion {
                    assembly,
                    needed: version,
                    found: self.images[other].header().version,
                },
                None => Unknown::MissingAssembly { assembly, version },
            },
        )
    }

    /// The first type with this full name, as in `Namespace.Outer+Inner`.
    pub fn find_type(&self, full_name: &str) -> Option<TypeId> {
        let mut path = full_name.split('+');
        let outermost = path.next()?;
        let (namespace, name) = outermost.rsplit_once('.').unwrap_or(("", outermost));
        self.types.iter().enumerate().find_map(|(image, types)| {
            let outermost = *types.get(&(None, namespace, name))?;
            let index = path.clone().try_fold(outermost, |outer, name| {
                types.get(&(Some(outer.get()), "", name)).copied()
            })?;
            Some(TypeId { image, index })
        })
    }

    /// The definition that a `TypeDef`, `TypeRef` or `TypeSpec` row of an image stands for.
    /// For a generic instance, that is the generic type.
    pub fn resolve(&self, image: usize, row: impl Into<RowId>) -> Known<'a, TypeId> {
        let from = &self.images[image];
        match from.check_row(row.into())? {
            RowId::TypeDef(index) => Ok(TypeId { image, index }),
            RowId::TypeRef(index) => self.type_refs[image][index.at()],
            // A signature never yields a `TypeSpec`, so this recurs once.
            RowId::TypeSpec(index) => match from
                .type_signature(from.row(index)?.signature)?
                .definition()
            {
                Some(definition) => self.resolve(image, definition),
                None => Err(Unknown::Generic),
            },
            row => Err(from.row_error(row, Cause::NoTarget).into()),
        }
    }

    /// A type's row.
    pub fn row(&self, ty: TypeId) -> crate::Result<Record<TypeDef>> {
        self.images[ty.image].row(ty.index)
    }

    /// A type's full name.
    pub fn type_name(&self, ty: TypeId) -> crate::Result<String> {
        self.images[ty.image].type_name(ty.index)
    }

    /// A type's base class, if it has one.
    pub fn base(&self, ty: TypeId) -> Known<'a, Option<TypeId>> {
        let (row, image) = (self.row(ty)?, &self.images[ty.image]);
        match row.extends.get() {
            Some(base) => self.resolve(ty.image, base).map(Some),
            None if image.format() == Format::V1 || row.flags.semantics() != Semantics::Class => {
                Ok(None)
            }
            None => match (image.name(row.namespace)?, image.name(row.name)?) {
                ("System", "Object") => Ok(None),
                // The device would count slots from 1 and the native stubs would not, so neither can be trusted.
                (_, name) => Err(Unknown::DroppedBase { name }),
            },
        }
    }

    pub(crate) fn assembly(&self, image: usize, reference: &AssemblyRef) -> Known<'a, usize> {
        self.find_assembly(self.images[image].name(reference.name)?, reference.version)
    }

    pub(crate) fn type_ids(&self) -> impl Iterator<Item = TypeId> {
        self.images.iter().enumerate().flat_map(|(image, from)| {
            (0..from.row_count(Table::TypeDef)).map(move |index| TypeId {
                image,
                index: Index::new(index),
            })
        })
    }

    fn look_up(
        &self,
        position: usize,
        reference: &Record<TypeRef>,
        depth: usize,
    ) -> Known<'a, TypeId> {
        let from = &self.images[position];
        let name = from.name(reference.name)?;
        match reference.scope.get() {
            Some(RowId::AssemblyRef(index)) => {
                let image = self.assembly(position, &*from.row(index)?)?;
                match name.split_once('/').filter(|_| from.format() != Format::V1) {
                    Some((outermost, path)) => {
                        let (namespace, name) =
                            outermost.rsplit_once('.').unwrap_or(("", outermost));
                        path.split('/')
                            .try_fold(self.top_level(image, namespace, name)?, |outer, name| {
                                self.nested(outer, name)
                            })
                    }
                    None => self.top_level(image, from.name(reference.namespace)?, name),
                }
            }
            Some(RowId::TypeRef(_)) if depth >= MAX_NESTING => {
                Err(reference.error(Cause::TooDeep).into())
            }
            Some(RowId::TypeRef(outer)) => {
                self.nested(self.look_up(position, &from.row(outer)?, depth + 1)?, name)
            }
            _ => Err(reference.error(Cause::NoTarget).into()),
        }
    }

    fn top_level(&self, image: usize, namespace: &'a str, name: &'a str) -> Known<'a, TypeId> {
        match self.types[image].get(&(None, namespace, name)) {
            Some(&index) => Ok(TypeId { image, index }),
            None => Err(Unknown::MissingType {
                assembly: self.images[image].assembly_name()?,
                namespace,
                name,
            }),
        }
    }

    fn nested(&self, outer: TypeId, name: &'a str) -> Known<'a, TypeId> {
        if let Some(&index) = self.types[outer.image].get(&(Some(outer.index.get()), "", name)) {
            return Ok(TypeId { index, ..outer });
        }
        let image = &self.images[outer.image];
        Err(Unknown::MissingNestedType {
            assembly: image.assembly_name()?,
            outer: image.name(self.row(outer)?.name)?,
            name,
        })
    }
}
