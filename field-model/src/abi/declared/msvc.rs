//! A declaration under Microsoft's ABI. Bases and fields are laid out first, and then pushed back to make room for the
//! hidden pointers.

use foldhash::HashSet;

use super::{Declaration, Layout, VirtualBase};
use crate::abi::rules::VirtualBaseOrder;
use crate::abi::rules::msvc::{self, Extent, RecordLayout};

struct Builder<'a> {
    class: &'a Declaration<'a>,
    record: RecordLayout,
    layout: Layout,
}

pub(super) fn layout(class: &Declaration<'_>) -> Layout {
    let pack = msvc::effective_pack(class.pack, class.pointer_size);
    let mut builder = Builder {
        class,
        record: RecordLayout::new(pack, class.pointer_size),
        layout: Layout {
            bases: class.bases.iter().map(|&(id, _)| (id, None)).collect(),
            is_empty: class.is_empty(),
            ..Layout::default()
        },
    };
    builder.add_non_virtual_bases();
    builder.add_fields_and_pointers();
    builder.add_virtual_bases();
    builder.finish()
}

fn as_base(base: &Layout) -> Extent {
    Extent {
        size: base.base_size,
        alignment: base.alignment,
        required_alignment: 0,
    }
}

impl Builder<'_> {
    /// Whether `base` must be kept apart from what is before it, since both have a zero-sized object where they meet.
    fn is_kept_apart(&self, follows_empty: bool, base: &Layout) -> bool {
        follows_empty && base.starts_empty && !self.class.overlays_empty_bases
    }

    fn add_non_virtual_bases(&mut self) {
        let mut bases: Vec<_> = self.class.non_virtual_bases().collect();
        msvc::sort_non_virtual_bases(&mut bases, |(_, base)| base.starts_with_vtable());
        if let Some(&(id, first)) = bases.first() {
            self.layout.starts_empty = first.starts_empty;
            if first.starts_with_vtable() {
                self.layout.primary = Some(id);
            }
        }
        for (id, base) in bases {
            let offset = if self.class.overlays_empty_bases && base.is_empty && base.base_size == 0
            {
                self.record.align_for(base.alignment);
                0
            } else {
                if self.is_kept_apart(self.layout.ends_empty, base) {
                    self.record.end += 1;
                }
                self.record.add_base(as_base(base))
            };
            self.layout.set_offset(id, offset);
            self.layout.ends_empty = base.ends_empty;
        }
    }

    fn add_fields_and_pointers(&mut self) {
        let class = self.class;
        self.record.alignment = self.record.alignment.max(class.fields.alignment);
        if let Some(ends_empty) = class.fields.ends_empty {
            self.layout.ends_empty = ends_empty;
        }
        self.inject_vbptr();
        if class.adds_virtuals && self.layout.primary.is_none() {
            self.inject_pointer(0, 0);
            self.layout.has_own_vtable_pointer = true;
        }
        if self.layout.has_own_vtable_pointer || self.layout.own_vbptr.is_some() {
            self.record.align_for(class.pointer_size);
        }
        // The fields have their final offsets already.
        self.layout.fields_start = self.record.end;
        self.record.end = self.record.end.max(class.fields.end.unwrap_or(0));
        self.record.end_non_virtual_part();
        self.layout.base_size = self.record.end;
    }

    fn inject_vbptr(&mut self) {
        let class = self.class;
        let has_virtual_base = class.bases.iter().any(|&(_, is_virtual)| is_virtual);
        let base_has_vbptr = class
            .non_virtual_bases()
            .any(|(_, base)| !base.virtual_bases.is_empty());
        if !has_virtual_base || base_has_vbptr {
            return;
        }
        // It comes after the base that was declared last, wherever that lies.
        let mut site = 0;
        for &(id, offset) in &self.layout.bases {
            if let Some(offset) = offset {
                site = offset + class.classes[id].base_size;
            }
        }
        let offset = msvc::align(site, class.pointer_size.min(self.record.pack));
        self.inject_pointer(site, offset);
        self.layout.own_vbptr = Some(offset);
    }

    /// Pushes back all that lies from `site` on, to make room for a pointer at `offset`.
    fn inject_pointer(&mut self, site: u64, offset: u64) {
        let distance = self
            .record
            .injection_distance(site, offset + self.class.pointer_size);
        let bases = self
            .layout
            .bases
            .iter_mut()
            .filter_map(|(_, offset)| offset.as_mut());
        for offset in bases.chain(&mut self.layout.own_vbptr) {
            if *offset >= site {
                *offset += distance;
            }
        }
        self.record.end += distance;
    }

    fn add_virtual_bases(&mut self) {
        let class = self.class;
        let mut order = VirtualBaseOrder::default();
        let mut inherited_vtordisps = HashSet::default();
        for &(id, is_virtual) in class.bases {
            let inherited = &class.classes[id].virtual_bases;
            msvc::add_virtual_bases(
                &mut order,
                id,
                is_virtual,
                inherited.iter().map(|base| base.id),
            );
            let with_vtordisp = inherited.iter().filter(|base| base.has_vtordisp);
            inherited_vtordisps.extend(with_vtordisp.map(|base| base.id));
        }
        let mut follows_empty = false;
        for id in order {
            let base = &class.classes[id];
            let has_vtordisp = inherited_vtordisps.contains(&id) || (class.needs_vtordisp)(id);
            if has_vtordisp || self.is_kept_apart(follows_empty, base) {
                self.record.add_vtordisp();
            }
            let offset = self.record.add_base(as_base(base));
            self.layout.virtual_bases.push(VirtualBase {
                id,
                offset: Some(offset),
                has_vtordisp,
            });
            follows_empty = base.ends_empty;
            self.layout.ends_empty = base.ends_empty;
        }
    }

    fn finish(self) -> Layout {
        let Self {
            class,
            record,
            mut layout,
        } = self;
        let complete = record.finish();
        layout.size = complete.size;
        layout.alignment = complete.alignment;
        let is_zero_sized = record.end == 0 && !(class.overlays_empty_bases && layout.is_empty);
        if is_zero_sized {
            layout.starts_empty = true;
            layout.ends_empty = true;
        }
        layout
    }
}
