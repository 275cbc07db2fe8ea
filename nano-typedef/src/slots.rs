//! Where the interpreter puts each field, and what an instance takes from the heap.

use alloc::vec;
use alloc::vec::Vec;

use crate::rows::{FieldDef, TypeDef};
use crate::{DataType, ImageSet, Index, Semantics, Table, Type, TypeDefFlags, TypeId, Unknown};

/// The size of a heap block on a 32-bit device, in bytes. An object's header takes one, and so does each field.
#[doc(alias = "CLR_RT_HeapBlock")]
pub const HEAP_BLOCK_SIZE: u32 = 12;

/// What `new` takes from the heap of a 32-bit device, in bytes. A finalizer's record is not counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeapCost<'a> {
    /// The object itself: a block for its header, and one for each instance field, inherited ones included.
    pub object: u32,
    /// The objects that are made with it: a field of a struct type points at one of its own.
    pub structs: Result<u64, Unknown<'a>>,
}

/// A value for each type of each image.
type PerType<'a, T> = Vec<Vec<Result<T, Unknown<'a>>>>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Sizes<'a> {
    /// How many instance fields a type has, with its bases'.
    fields: PerType<'a, u64>,
    /// How many blocks its struct fields take, with its bases'.
    struct_blocks: PerType<'a, u64>,
    first_static: Vec<Vec<u32>>,
}

/// A type's own share of a sum, and the types whose sums are added to it.
type Share<'a> = Result<(u64, Vec<TypeId>), Unknown<'a>>;

/// Adds up shares along their dependencies, visiting each type once and without recursion.
fn sums<'a>(set: &ImageSet<'a>, share: impl Fn(TypeId) -> Share<'a>) -> PerType<'a, u64> {
    let type_counts = || {
        set.images()
            .iter()
            .map(|image| usize::from(image.row_count(Table::TypeDef)))
    };
    // A type keeps this value while it is on the stack, so whatever reaches it there has found a cycle.
    let mut sums: PerType<'a, u64> = type_counts()
        .map(|count| vec![Err(Unknown::Cycle); count])
        .collect();
    let mut seen: Vec<_> = type_counts().map(|count| vec![false; count]).collect();
    let mut stack: Vec<(TypeId, Option<Share<'a>>)> = Vec::new();
    for root in set.type_ids() {
        stack.push((root, None));
        while let Some((ty, visited)) = stack.pop() {
            if let Some(share) = visited {
                sums[ty.image][ty.index.at()] = share.and_then(|(own, parts)| {
                    parts.iter().try_fold(own, |sum, part| {
                        sum.checked_add(sums[part.image][part.index.at()]?)
                            .ok_or(Unknown::TooLarge)
                    })
                });
            } else if !core::mem::replace(&mut seen[ty.image][ty.index.at()], true) {
                let share = share(ty);
                stack.push((ty, Some(share.clone())));
                stack.extend(
                    share
                        .into_iter()
                        .flat_map(|(_, parts)| parts)
                        .map(|part| (part, None)),
                );
            }
        }
    }
    sums
}

fn blocks<'a>(fields: u64) -> Result<u32, Unknown<'a>> {
    u16::try_from(fields + 1)
        .map(u32::from)
        .map_err(|_| Unknown::TooLarge)
}

impl<'a> Sizes<'a> {
    pub(crate) fn new(set: &ImageSet<'a>) -> Self {
        let fields = sums(set, |ty| {
            Ok((
                set.row(ty)?.instance_field_count.into(),
                Vec::from_iter(set.base(ty)?),
            ))
        });
        let struct_blocks = sums(set, |ty| {
            let (mut own, mut parts) = (0, Vec::from_iter(set.base(ty)?));
            let image = &set.images()[ty.image];
            let owned = |field: &crate::Record<FieldDef>| {
                set.owners(ty.image).of(field.index()) == Some(ty.index)
            };
            for field in image.instance_fields(&*set.row(ty)?)?.filter(owned) {
                if let Some(inner) =
                    set.allocated_with(ty.image, &image.field_type(field.signature)?)?
                {
                    own += u64::from(blocks(fields[inner.image][inner.index.at()]?)?);
                    parts.push(inner);
                }
            }
            Ok((own, parts))
        });
        let first_static = set.images().iter().map(|image| {
            let mut next = 0;
            let first = |ty: crate::Record<TypeDef>| {
                next += u32::from(ty.static_field_count);
                next - u32::from(ty.static_field_count)
            };
            image.rows().map(first).collect()
        });
        Self {
            fields,
            struct_blocks,
            first_static: first_static.collect(),
        }
    }
}

impl<'a> ImageSet<'a> {
    /// The slot of a type's first instance field; the others follow in order. Slot 0 is the object's header, and the
    /// base classes' fields come next. These are the `FIELD__` constants of the native stubs.
    #[doc(alias = "FIELD__")]
    pub fn first_slot(&self, ty: TypeId) -> Result<u32, Unknown<'a>> {
        let own = self.row(ty)?.instance_field_count;
        Ok(blocks(self.sizes.fields[ty.image][ty.index.at()]?)? - u32::from(own))
    }

    /// The index of a type's first static field among all of its image's; the others follow in order.
    /// These are the `FIELD_STATIC__` constants of the native stubs, unless [`Rule::StubIndex`](crate::Rule) is broken.
    #[doc(alias = "FIELD_STATIC__")]
    pub fn first_static_index(&self, ty: TypeId) -> crate::Result<u32> {
        self.row(ty)
            .map(|_| self.sizes.first_static[ty.image][ty.index.at()])
    }

    /// Where a field lives: its slot or, if it is static, its index. `None` if no type owns it.
    pub fn place(
        &self,
        image: usize,
        field: Index<FieldDef>,
    ) -> Option<Result<Place, Unknown<'a>>> {
        let ty = TypeId {
            image,
            index: self.owners(image).of(field)?,
        };
        let row = self.row(ty).ok()?;
        let position = |first: Index<FieldDef>| u32::from(field.get().wrapping_sub(first.get()));
        Some(match position(row.first_static_field) {
            at if at < row.static_field_count.into() => {
                Ok(Place::Static(self.first_static_index(ty).ok()? + at))
            }
            _ => self
                .first_slot(ty)
                .map(|first| Place::Slot(first + position(row.first_instance_field))),
        })
    }

    /// The heap cost of an instance of a class or struct. `None` for a type that is not made of field blocks:
    /// a static class, interface, enum, delegate, array, string, weak reference, or a value that fits in a block.
    pub fn heap_cost(&self, ty: TypeId) -> Result<Option<HeapCost<'a>>, Unknown<'a>> {
        let (row, image) = (self.row(ty)?, &self.images()[ty.image]);
        let is_native = image.name(row.namespace) == Ok("System")
            && matches!(
                image.name(row.name),
                Ok("Array" | "Delegate" | "MulticastDelegate")
            );
        if !matches!(row.data_type, DataType::CLASS | DataType::VALUETYPE)
            || matches!(
                row.flags.semantics(),
                Semantics::Interface | Semantics::Enum
            )
            || row.flags.is_delegate()
            || row
                .flags
                .contains(TypeDefFlags::ABSTRACT | TypeDefFlags::SEALED)
            || is_native
        {
            return Ok(None);
        }
        let structs = self.sizes.struct_blocks[ty.image][ty.index.at()];
        Ok(Some(HeapCost {
            object: blocks(self.sizes.fields[ty.image][ty.index.at()]?)? * HEAP_BLOCK_SIZE,
            structs: structs.and_then(|blocks| {
                blocks
                    .checked_mul(HEAP_BLOCK_SIZE.into())
                    .ok_or(Unknown::TooLarge)
            }),
        }))
    }

    /// The struct that is allocated for a field of this type, if its value does not fit in the field's block.
    fn allocated_with(&self, image: usize, field: &Type) -> Result<Option<TypeId>, Unknown<'a>> {
        match field {
            Type::TypeParam(_) => Err(Unknown::Generic),
            Type::Instance(generic, _) => self.allocated_with(image, generic),
            Type::ValueType(row) => {
                let ty = self.resolve(image, *row)?;
                Ok((self.row(ty)?.data_type == DataType::VALUETYPE).then_some(ty))
            }
            _ => Ok(None),
        }
    }
}

/// Where the interpreter keeps a field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Place {
    /// In this block of an instance, counted from the header's.
    Slot(u32),
    /// At this index among the static fields of its image.
    Static(u32),
}
