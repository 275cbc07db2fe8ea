//! Lays examples out from their declarations.

use super::example::{Example, position};
use crate::abi::declared::{Declaration, Fields, Layout};
use crate::graph::{Abi, MemberKind};

#[track_caller]
pub(super) fn check(abi: Abi, pointer_size: u64, examples: &[Example]) {
    let mut layouts = Vec::new();
    for example in examples {
        let layout = lay_out(abi, pointer_size, examples, example, &layouts);
        let name = example.name;
        assert_eq!(layout.size, example.size, "{name}");
        assert_eq!(
            layout.base_size,
            example.non_virtual_size.unwrap_or(layout.base_size),
            "{name}"
        );
        assert_eq!(
            layout.has_own_vtable_pointer, example.has_own_vtable_pointer,
            "{name}"
        );
        assert_eq!(layout.own_vbptr, example.own_vbptr, "{name}");
        if let Some(&(size, offset)) = example.fields.first() {
            let alignment = size.min(example.pack.unwrap_or(size));
            assert_eq!(
                layout.fields_start.next_multiple_of(alignment),
                offset,
                "{name}"
            );
        }
        for (base, &(_, offset)) in example.direct_bases().zip(&layout.bases) {
            assert_eq!(
                offset,
                (base.kind == MemberKind::Base).then_some(base.offset),
                "{name}"
            );
        }
        assert_eq!(
            layout.virtual_bases.len(),
            example.virtual_bases().count(),
            "{name}"
        );
        for found in &layout.virtual_bases {
            let base = example
                .virtual_bases()
                .find(|base| base.name == examples[found.id].name)
                .unwrap();
            // An indirect primary base is not allocated.
            assert_eq!(
                found.offset.unwrap_or(base.offset),
                base.offset,
                "{} in {name}",
                base.name
            );
            assert_eq!(
                found.has_vtordisp,
                example.vtordisps.iter().any(|word| word + 4 == base.offset),
                "{name}"
            );
        }
        layouts.push(layout);
    }
}

fn lay_out(
    abi: Abi,
    pointer_size: u64,
    examples: &[Example],
    example: &Example,
    layouts: &[Layout],
) -> Layout {
    let pack = example.pack.unwrap_or(u64::MAX);
    let bases: Vec<_> = example
        .direct_bases()
        .map(|base| {
            (
                position(examples, base.name),
                base.kind == MemberKind::VirtualBase,
            )
        })
        .collect();
    let fields = Fields {
        end: example
            .fields
            .iter()
            .map(|(size, offset)| offset + size)
            .max(),
        alignment: example
            .fields
            .iter()
            .map(|&(size, _)| size.min(pack))
            .max()
            .unwrap_or(1),
        ..Fields::default()
    };
    let is_overridden = |base: usize| {
        let mut overrides = example.methods.iter().filter(|method| method.is_override);
        example.has_constructor && overrides.any(|method| method.slot.0 == examples[base].name)
    };
    let declaration = Declaration {
        id: layouts.len(),
        classes: layouts,
        bases: &bases,
        pointer_size,
        pack,
        alignment: 1,
        fields: &fields,
        adds_virtuals: example.methods.iter().any(|method| !method.is_override),
        needs_vtordisp: &is_overridden,
        overlays_empty_bases: false,
    };
    declaration.layout(abi).unwrap()
}
