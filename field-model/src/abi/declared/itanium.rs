//! A declaration under the Itanium ABI, for a class that is not a POD or has no tail padding.

use foldhash::HashSet;

use super::{ClassId, Declaration, Layout, VirtualBase};
use crate::abi::rules::VirtualBaseOrder;
use crate::abi::rules::itanium::{self, RecordLayout};
use crate::sorting::Sort;

struct Builder<'a> {
    class: &'a Declaration<'a>,
    record: RecordLayout,
    layout: Layout,
    /// The empty classes so far, with their offsets. Two subobjects of one type may not have one address.
    empty_objects: HashSet<(ClassId, u64)>,
}

pub(super) fn layout(class: &Declaration<'_>) -> Option<Layout> {
    let mut virtual_bases = VirtualBaseOrder::default();
    let mut virtual_primaries = VirtualBaseOrder::<ClassId>::default();
    for &(id, is_virtual) in class.bases {
        let base = &class.classes[id];
        let inherited = base.virtual_bases.iter().map(|base| base.id);
        itanium::add_virtual_bases(&mut virtual_bases, id, is_virtual, inherited);
        virtual_primaries.extend(&base.virtual_primaries);
    }
    // Where the empty classes inside an indirect primary base lie is not worked out.
    if virtual_primaries
        .iter()
        .any(|&id| !class.classes[id].empty_objects.is_empty())
    {
        return None;
    }

    let dynamic_base = class
        .non_virtual_bases()
        .find(|(_, base)| base.starts_with_vtable());
    let mut primary = dynamic_base.map(|(id, _)| id);
    let mut virtual_primary = None;
    if primary.is_none() {
        let nearly_empty = virtual_bases
            .iter()
            .copied()
            .filter(|&id| is_nearly_empty(class, id));
        virtual_primary =
            itanium::primary_virtual_base(nearly_empty, |id| virtual_primaries.contains(&id));
        virtual_primaries.extend(virtual_primary);
        primary = virtual_primary;
    }

    let mut builder = Builder::new(class, primary);
    if let Some(id) = virtual_primary {
        builder.add_base(id)?;
    } else if primary.is_none() && (class.adds_virtuals || !virtual_bases.is_empty()) {
        builder.add_vtable_pointer();
    }
    builder.add_non_virtual_bases()?;
    builder.add_fields();
    for id in virtual_bases {
        let offset = if Some(id) == virtual_primary {
            Some(0)
        } else if virtual_primaries.contains(&id) {
            None
        } else {
            Some(builder.add_base(id)?)
        };
        builder.layout.virtual_bases.push(VirtualBase {
            id,
            offset,
            has_vtordisp: false,
        });
    }
    builder.layout.virtual_primaries.extend(virtual_primaries);
    builder.finish()
}

fn is_nearly_empty(class: &Declaration<'_>, base: ClassId) -> bool {
    let base = &class.classes[base];
    itanium::is_nearly_empty(
        base.starts_with_vtable(),
        base.base_size,
        class.pointer_size,
    )
}

/// The empty classes in the non-virtual part of `base`, if that lies at `offset`.
fn empty_objects_at(base: &Layout, offset: u64) -> impl Iterator<Item = (ClassId, u64)> {
    base.empty_objects
        .iter()
        .map(move |&(id, inside)| (id, offset + inside))
}

impl<'a> Builder<'a> {
    fn new(class: &'a Declaration<'a>, primary: Option<ClassId>) -> Self {
        Self {
            class,
            record: RecordLayout {
                alignment: class.alignment,
                ..RecordLayout::EMPTY
            },
            layout: Layout {
                bases: class.bases.iter().map(|&(id, _)| (id, None)).collect(),
                primary,
                is_empty: class.is_empty(),
                ..Layout::default()
            },
            empty_objects: HashSet::default(),
        }
    }

    fn add_vtable_pointer(&mut self) {
        let size = self.class.pointer_size;
        self.record.add_data(size, size.min(self.class.pack));
        self.layout.has_own_vtable_pointer = true;
    }

    /// The primary base comes first, and the others as they are declared.
    fn add_non_virtual_bases(&mut self) -> Option<()> {
        let mut bases: Vec<_> = self.class.non_virtual_bases().map(|(id, _)| id).collect();
        bases.order_by_key(|&id| Some(id) != self.layout.primary);
        for id in bases {
            let offset = self.add_base(id)?;
            self.layout.set_offset(id, offset);
        }
        Some(())
    }

    /// The fields end the non-virtual part.
    fn add_fields(&mut self) {
        let fields = self.class.fields;
        self.layout.fields_start = self.record.data_size;
        self.record
            .add_data(fields.end.unwrap_or(0), fields.alignment);
        self.empty_objects.extend(&fields.empty_objects);
        if self.layout.is_empty {
            self.empty_objects.insert((self.class.id, 0));
        } else {
            self.layout.base_size = self.record.size;
        }
        self.layout.base_alignment = self.record.alignment;
        self.layout.empty_objects.extend(&self.empty_objects);
    }

    /// Adds the non-virtual part of a base, and gives its offset.
    fn add_base(&mut self, id: ClassId) -> Option<u64> {
        let base = &self.class.classes[id];
        let mut alignment = base.base_alignment.min(self.class.pack);
        let mut offsets = self.record.base_offsets(base.is_empty, alignment);
        let offset = offsets.find(|&offset| !self.has_conflict(base, offset))?;
        if itanium::clang_ignores_pack(base.is_empty, offset) {
            alignment = base.base_alignment;
        }
        if base.is_empty {
            self.record.add_empty_base(offset + base.size, alignment);
        } else {
            self.record.add_data(offset + base.base_size, alignment);
        }
        self.empty_objects.extend(empty_objects_at(base, offset));
        Some(offset)
    }

    fn has_conflict(&self, base: &Layout, offset: u64) -> bool {
        empty_objects_at(base, offset).any(|object| self.empty_objects.contains(&object))
    }

    fn finish(mut self) -> Option<Layout> {
        for object in &self.layout.empty_objects {
            self.empty_objects.remove(object);
        }
        self.layout.virtual_empty_objects.extend(self.empty_objects);
        self.layout.size = self.record.complete_size()?;
        self.layout.alignment = self.record.alignment;
        Some(self.layout)
    }
}
