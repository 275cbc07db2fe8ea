//! Microsoft's rules. Bases and fields are laid out first, and then pushed back to make room for the hidden pointers.

use indexmap::IndexMap;

use super::{Declaration, Layout, VirtualBase};

/// A `vtordisp` word has four bytes on every target, and so has the padding between two empty virtual bases.
const DISPLACEMENT: u64 = 4;

pub(super) fn layout(class: &Declaration<'_>) -> Layout {
    // A packing wider than a pointer is ignored.
    let pack = if class.pack > class.pointer_size {
        u64::MAX
    } else {
        class.pack
    };
    let mut layout = Layout {
        alignment: 1,
        is_empty: class.is_empty(),
        ..Layout::default()
    };
    layout.bases = class.bases.iter().map(|&(id, _)| (id, None)).collect();
    plain_bases(class, pack, &mut layout);
    layout.alignment = layout.alignment.max(class.fields.alignment);
    layout.ends_empty = class.fields.ends_empty.unwrap_or(layout.ends_empty);
    hidden_pointers(class, pack, &mut layout);
    layout.size = class
        .fields
        .end
        .unwrap_or(0)
        .max(layout.fields_start)
        .next_multiple_of(layout.alignment);
    layout.base_size = layout.size;
    virtual_bases(class, pack, &mut layout);
    // On x86 nothing rounds a class up after its virtual bases.
    if class.pointer_size == 8 {
        layout.size = layout.size.next_multiple_of(layout.alignment);
    }
    if layout.size == 0 {
        layout.size = 1;
        if !(class.overlays_empty_bases && layout.is_empty) {
            (layout.starts_empty, layout.ends_empty) = (true, true);
        }
    }
    layout
}

/// Those that start with a vtable pointer come first.
fn plain_bases(class: &Declaration<'_>, pack: u64, layout: &mut Layout) {
    let mut bases: Vec<_> = class.plain_bases().collect();
    bases.sort_by_key(|(_, base)| !base.starts_with_vtable());
    if let Some(&(id, first)) = bases.first() {
        layout.primary = first.starts_with_vtable().then_some(id);
        layout.starts_empty = first.starts_empty;
    }
    for (id, base) in bases {
        let is_kept_apart = layout.ends_empty && base.starts_empty && !class.overlays_empty_bases;
        let alignment = base.alignment.min(pack);
        if class.overlays_empty_bases && base.is_empty && base.base_size == 0 {
            layout.set_offset(id, 0);
        } else {
            let offset =
                (layout.fields_start + u64::from(is_kept_apart)).next_multiple_of(alignment);
            layout.set_offset(id, offset);
            layout.fields_start = offset + base.base_size;
        }
        (layout.alignment, layout.ends_empty) = (layout.alignment.max(alignment), base.ends_empty);
    }
}

fn hidden_pointers(class: &Declaration<'_>, pack: u64, layout: &mut Layout) {
    let pointer_alignment = class.pointer_size.min(pack);
    let push_back = |layout: &mut Layout, from: u64, room: u64| {
        let distance = room.next_multiple_of(layout.alignment);
        let offsets = layout
            .bases
            .iter_mut()
            .filter_map(|(_, offset)| offset.as_mut());
        offsets
            .filter(|offset| **offset >= from)
            .for_each(|offset| *offset += distance);
        layout.fields_start += distance;
        distance
    };
    let is_shared = class
        .plain_bases()
        .any(|(_, base)| !base.virtual_bases.is_empty());
    if !is_shared && class.bases.iter().any(|&(_, is_virtual)| is_virtual) {
        // It comes after the base that was declared last, wherever that lies.
        let last = layout
            .bases
            .iter()
            .rev()
            .find_map(|&(id, offset)| Some(offset? + class.classes[id].base_size));
        let site = last.unwrap_or(0);
        let offset = site.next_multiple_of(pointer_alignment);
        push_back(layout, site, offset + class.pointer_size - site);
        layout.own_base_pointer = Some(offset);
    }
    if class.adds_virtuals && layout.primary.is_none() {
        let distance = push_back(layout, 0, class.pointer_size);
        layout.own_base_pointer = layout.own_base_pointer.map(|offset| offset + distance);
        layout.has_own_vtable_pointer = true;
    }
    if layout.has_own_vtable_pointer || layout.own_base_pointer.is_some() {
        layout.alignment = layout.alignment.max(pointer_alignment);
    }
}

/// Each comes after its own virtual bases.
fn virtual_bases(class: &Declaration<'_>, pack: u64, layout: &mut Layout) {
    let mut all = IndexMap::<_, bool, foldhash::fast::RandomState>::default();
    for &(id, is_virtual) in class.bases {
        for inherited in &class.classes[id].virtual_bases {
            *all.entry(inherited.id).or_default() |= inherited.is_displaced;
        }
        if is_virtual {
            all.entry(id).or_default();
        }
    }
    let mut follows_empty = false;
    for (id, is_displaced) in all {
        let (base, is_displaced) = (&class.classes[id], is_displaced || (class.displaces)(id));
        if is_displaced || follows_empty && base.starts_empty && !class.overlays_empty_bases {
            layout.size = layout.size.next_multiple_of(DISPLACEMENT.min(pack)) + DISPLACEMENT;
            layout.alignment = layout.alignment.max(DISPLACEMENT.min(pack));
        }
        let offset = layout.size.next_multiple_of(base.alignment.min(pack));
        layout.virtual_bases.push(VirtualBase {
            id,
            offset: Some(offset),
            is_displaced,
        });
        (layout.size, layout.alignment) = (
            offset + base.base_size,
            layout.alignment.max(base.alignment.min(pack)),
        );
        (follows_empty, layout.ends_empty) = (base.ends_empty, base.ends_empty);
    }
}
