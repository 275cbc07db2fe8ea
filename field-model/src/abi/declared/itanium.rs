//! The Itanium ABI's rules, for a class that is not plain old data or has no tail padding.

use foldhash::HashSet;
use indexmap::IndexSet;

use super::{ClassId, Declaration, Layout, VirtualBase};

type Ids = IndexSet<ClassId, foldhash::fast::RandomState>;

struct Builder<'a> {
    class: &'a Declaration<'a>,
    layout: Layout,
    /// Where the next part may start. An empty base may lie past it.
    data_end: u64,
    /// Two objects of one empty class may not have one address.
    taken: HashSet<(ClassId, u64)>,
}

pub(super) fn layout(class: &Declaration<'_>) -> Option<Layout> {
    let (mut virtual_bases, mut shared) = (Ids::default(), Ids::default());
    for &(id, is_virtual) in class.bases {
        virtual_bases.extend(is_virtual.then_some(id));
        virtual_bases.extend(class.classes[id].virtual_bases.iter().map(|base| base.id));
        shared.extend(&class.classes[id].virtual_primaries);
    }
    let plain_primary = class
        .plain_bases()
        .find(|(_, base)| base.starts_with_vtable())
        .map(|(id, _)| id);
    let is_nearly_empty = |&id: &ClassId| {
        class.classes[id].starts_with_vtable() && class.classes[id].base_size == class.pointer_size
    };
    let nearly_empty = virtual_bases.iter().copied().filter(is_nearly_empty);
    let virtual_primary = nearly_empty
        .min_by_key(|id| shared.contains(id))
        .filter(|_| plain_primary.is_none());
    // Where the empty classes inside a shared base lie is not worked out.
    if shared
        .iter()
        .any(|&id| !class.classes[id].empty_objects.is_empty())
    {
        return None;
    }
    shared.extend(virtual_primary);

    let layout = Layout {
        alignment: class.alignment,
        bases: class.bases.iter().map(|&(id, _)| (id, None)).collect(),
        primary: plain_primary.or(virtual_primary),
        is_empty: class.is_empty(),
        ..Layout::default()
    };
    let mut builder = Builder {
        class,
        layout,
        data_end: 0,
        taken: HashSet::default(),
    };
    builder.non_virtual_part(
        virtual_primary,
        class.adds_virtuals || !virtual_bases.is_empty(),
    );
    for id in virtual_bases {
        let offset = if shared.contains(&id) {
            (Some(id) == virtual_primary).then_some(0)
        } else {
            Some(builder.add(id))
        };
        builder.layout.virtual_bases.push(VirtualBase {
            id,
            offset,
            is_displaced: false,
        });
    }
    let Builder {
        mut layout,
        mut taken,
        ..
    } = builder;
    layout
        .empty_objects
        .iter()
        .for_each(|object| _ = taken.remove(object));
    layout.virtual_empty_objects.extend(taken);
    layout.virtual_primaries.extend(shared);
    layout.size = layout.size.max(1).next_multiple_of(layout.alignment);
    Some(layout)
}

impl Builder<'_> {
    fn non_virtual_part(&mut self, virtual_primary: Option<ClassId>, is_dynamic: bool) {
        let class = self.class;
        if let Some(id) = virtual_primary {
            self.add(id);
        } else if self.layout.primary.is_none() && is_dynamic {
            self.layout.has_own_vtable_pointer = true;
            self.layout.alignment = self
                .layout
                .alignment
                .max(class.pointer_size.min(class.pack));
            self.data_end = class.pointer_size;
        }
        let mut bases: Vec<_> = class.plain_bases().map(|(id, _)| id).collect();
        bases.sort_by_key(|&id| Some(id) != self.layout.primary);
        for id in bases {
            let offset = self.add(id);
            self.layout.set_offset(id, offset);
        }
        let layout = &mut self.layout;
        layout.fields_start = self.data_end;
        self.data_end = self.data_end.max(class.fields.end.unwrap_or(0));
        self.taken.extend(
            class
                .fields
                .empty_objects
                .iter()
                .copied()
                .chain(layout.is_empty.then_some((class.id, 0))),
        );
        layout.size = layout.size.max(self.data_end);
        layout.alignment = layout.alignment.max(class.fields.alignment);
        layout.base_size = if layout.is_empty { 0 } else { layout.size };
        layout.base_alignment = layout.alignment;
        layout.empty_objects.extend(&self.taken);
    }

    /// Adds the non-virtual part of a base, and gives its offset.
    fn add(&mut self, id: ClassId) -> u64 {
        let base = &self.class.classes[id];
        let objects = |offset: u64| {
            base.empty_objects
                .iter()
                .map(move |&(empty, inside)| (empty, offset + inside))
        };
        let is_free = |offset| !objects(offset).any(|object| self.taken.contains(&object));
        let (mut offset, mut alignment) = (0, base.base_alignment);
        if !base.is_empty || !is_free(0) {
            alignment = alignment.min(self.class.pack);
            offset = self.data_end.next_multiple_of(alignment);
            while !is_free(offset) {
                offset += alignment;
            }
        }
        self.taken.extend(objects(offset));
        if !base.is_empty {
            self.data_end = offset + base.base_size;
        }
        self.layout.size = self.layout.size.max(
            offset
                + if base.is_empty {
                    base.size
                } else {
                    base.base_size
                },
        );
        self.layout.alignment = self.layout.alignment.max(alignment);
        offset
    }
}
