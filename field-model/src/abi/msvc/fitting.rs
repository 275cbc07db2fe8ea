//! Finds the footprints that fit the recorded offsets and size of a class.

use super::footprint::{Assumed, Footprint, UNPACKED, align, keep_plausible, powers, simplify};
use super::outline::Outline;
use crate::abi::classes::alignment_of;

impl Outline {
    /// The footprints of a class without virtual bases.
    pub(super) fn footprints(&self, steps: &mut usize) -> Vec<Footprint> {
        for limit in Assumed::limits() {
            let mut footprints = Vec::new();
            for (pack, start) in self.non_virtual_footprints(limit, steps) {
                let aligned = self
                    .with_class_alignment(start, 0)
                    .filter(|it| it.assumed.count() <= limit);
                footprints.extend(
                    aligned
                        .filter_map(|footprint| footprint.finish(footprint.size, pack, self.size)),
                );
            }
            if Assumed::settled(&footprints, limit).is_some() {
                return keep_plausible(footprints);
            }
        }
        // Something that is not recorded fills it: a vector type, unnamed bit fields, or a compiler's own rules.
        let footprint = |alignment| Footprint {
            size: self.size,
            alignment,
            required: 0,
            assumed: Assumed::empty(),
        };
        let any = powers(alignment_of(self.size)).map(footprint);
        any.flat_map(|footprint| {
            [
                footprint,
                Footprint {
                    required: footprint.alignment,
                    ..footprint
                },
            ]
        })
        .collect()
    }

    /// `footprint` with the alignment that its virtual bases require, and with each `alignas` that the class may have.
    pub(super) fn with_class_alignment(
        &self,
        footprint: Footprint,
        required: u64,
    ) -> impl Iterator<Item = Footprint> + use<> {
        let footprint = Footprint {
            required: footprint.required.max(required),
            ..footprint
        };
        let higher =
            powers(alignment_of(self.size)).filter(move |&required| required > footprint.required);
        std::iter::once(footprint).chain(higher.map(move |required| {
            Footprint {
                required,
                ..footprint
            }
            .assuming(Assumed::ALIGNAS)
        }))
    }

    /// Each packing, with each footprint that the class may have under it before its virtual bases are added. None
    /// assumes more than `limit` kinds of attribute.
    pub(super) fn non_virtual_footprints(
        &self,
        limit: u32,
        steps: &mut usize,
    ) -> Vec<(u64, Footprint)> {
        let (mut all, mut footprints) = (Vec::new(), Vec::new());
        // MSVC ignores a packing wider than a pointer.
        for pack in powers(self.pointer_size).chain([UNPACKED]) {
            if self
                .virtual_base_pointer
                .is_some_and(|offset| offset % self.pointer_size.min(pack) != 0)
            {
                continue;
            }
            self.recorded_parts(&mut footprints, pack, limit, steps);
            self.add_unrecorded_parts(&mut footprints, pack, limit);
            footprints
                .iter_mut()
                .for_each(|footprint| *footprint = self.with_pointers(*footprint, pack));
            footprints.retain(|footprint| {
                footprint.size <= self.size && footprint.assumed.count() <= limit
            });
            *steps += footprints.len();
            simplify(&mut footprints);
            all.extend(footprints.iter().map(|&footprint| (pack, footprint)));
        }
        all
    }

    /// Fills `footprints` with those after the bases and fields. Each `size` is where they end.
    fn recorded_parts(
        &self,
        footprints: &mut Vec<Footprint>,
        pack: u64,
        limit: u32,
        steps: &mut usize,
    ) {
        let assumed = Assumed::PACK.when(pack != UNPACKED);
        footprints.clear();
        footprints.push(Footprint {
            size: 0,
            alignment: 1,
            required: u64::from(self.pointer_size == 8),
            assumed,
        });
        for part in &self.parts {
            let before = footprints.len();
            for option in part
                .footprints
                .iter()
                .filter(|it| part.offset & (it.placed_alignment(pack) - 1) == 0)
            {
                let alignment = if part.is_base {
                    option.alignment.min(pack)
                } else {
                    option.placed_alignment(pack)
                };
                for index in 0..before {
                    let footprint = footprints[index];
                    let assumed = footprint.assumed | option.assumed;
                    if assumed.count() <= limit {
                        footprints.push(Footprint {
                            size: footprint.size.max(part.offset + option.size),
                            alignment: footprint.alignment.max(alignment),
                            required: footprint.required.max(option.required),
                            assumed,
                        });
                    }
                }
            }
            footprints.drain(..before);
            *steps += footprints.len();
            if footprints.len() > before {
                simplify(footprints);
            }
        }
    }

    /// Adds what `alignas` on a field, anonymous members and unnamed bit fields may have done.
    fn add_unrecorded_parts(&self, footprints: &mut Vec<Footprint>, pack: u64, limit: u32) {
        let fields = self.parts.iter().filter(|part| !part.is_base);
        let Some(most) = fields
            .map(|field| alignment_of(field.offset | self.size))
            .max()
        else {
            return;
        };
        let mut vary = |assumed: Assumed, variants: &dyn Fn(Footprint, &mut Vec<Footprint>)| {
            let before = footprints.len();
            for index in 0..before {
                let footprint = footprints[index].assuming(assumed);
                if footprint.assumed.count() <= limit {
                    variants(footprint, footprints);
                }
            }
            if footprints.len() > before {
                simplify(footprints);
            }
        };
        vary(Assumed::ALIGNAS, &|footprint, out| {
            let raise = |to| Footprint {
                alignment: footprint.alignment.max(to),
                required: footprint.required.max(to),
                ..footprint
            };
            out.extend(powers(most).map(raise));
        });
        // The tail padding of an over-aligned anonymous member is not packed away.
        vary(Assumed::empty(), &|footprint, out| {
            let wider = powers(footprint.required).filter(|&to| to > pack);
            out.extend(wider.map(|to| Footprint {
                size: align(footprint.size, to),
                ..footprint
            }));
        });
        if self.has_bit_fields {
            vary(Assumed::UNNAMED_BITS, &|footprint, out| {
                for unit in powers(8) {
                    let aligned = Footprint {
                        alignment: footprint.alignment.max(unit.min(pack)),
                        ..footprint
                    };
                    out.extend([
                        aligned,
                        Footprint {
                            size: align(footprint.size, unit.min(pack)) + unit,
                            ..aligned
                        },
                    ]);
                }
                out.extend((1..8).map(|more| Footprint {
                    size: footprint.size + more,
                    ..footprint
                }));
            });
        }
        // Packing would have closed a wider hole, unless something unnamed is in it.
        for footprint in footprints
            .iter_mut()
            .filter(|footprint| self.widest_hole >= pack.max(footprint.required))
        {
            *footprint = footprint.assuming(Assumed::UNNAMED_BITS);
        }
    }

    /// Adds the hidden pointers, and rounds the size up. MSVC lays out the rest first, then pushes what follows a
    /// pointer back by a multiple of the alignment.
    fn with_pointers(&self, mut footprint: Footprint, pack: u64) -> Footprint {
        if let Some(pointer) = self.virtual_base_pointer
            && self.parts.iter().all(|part| part.offset <= pointer)
        {
            let site = if self.parts.is_empty() {
                pointer
            } else {
                footprint.size.min(pointer)
            };
            let room = pointer + self.pointer_size - site;
            footprint.size = site + align(room, footprint.alignment.max(footprint.required));
        }
        if self.has_vtable_pointer {
            footprint.size = footprint.size.max(self.pointer_size);
        }
        if self.has_vtable_pointer || self.virtual_base_pointer.is_some() {
            footprint.alignment = footprint.alignment.max(self.pointer_size.min(pack));
        }
        Footprint {
            size: align(footprint.size, footprint.alignment.min(pack)),
            ..footprint
        }
    }
}
