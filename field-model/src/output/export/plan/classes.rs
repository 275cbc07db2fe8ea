//! Turns flat records back into C++ classes, where inheritance gives the layout that the file records.
//!
//! A class is written with its bases only if the ABI's rules then put every base, hidden pointer and field at its
//! offset. Any other keeps its flat members.

use foldhash::HashSet;

use super::Planner;
use super::class_fit::{AttributeSearch, ClassLayouts, Fit, has_destructor, raised_alignment};
use super::packing::{self, Packer};
use super::record::{BaseSpecifier, Body, CppClass, Record};
use crate::abi::declared::{Fields, Layout};
use crate::abi::overriding::is_virtual;
use crate::abi::vtable::declared::{Method, Virtuals};
use crate::graph::{Abi, Definition, Kind, MemberKind};

/// Whether flat members say less of it than the source did.
fn has_hierarchy(definition: Definition<'_>) -> bool {
    definition.members().any(|member| {
        let is_base_or_hidden = member.kind().is_placed() && member.kind() != MemberKind::Field;
        is_base_or_hidden || is_virtual(member)
    })
}

/// The definition that a record is the whole of.
fn whole_definition<'g>(record: &Record<'g>) -> Option<Definition<'g>> {
    if record.is_base_subobject {
        return None;
    }
    record.source.definition()
}

impl<'g> Planner<'g> {
    /// Packs and pads each record, as a class where that can be.
    pub(super) fn fit_classes(&mut self) {
        let Some(abi @ (Abi::Msvc | Abi::Itanium)) = self.plan.graph.abi() else {
            return self.keep_all_flat();
        };
        let mut known = ClassLayouts::new(abi, self.plan.records.len());
        for position in 0..self.plan.order.len() {
            let index = self.plan.order[position];
            let Some(mut body) = self.plan.records[index].body.take() else {
                continue;
            };
            if let Some(class) = whole_definition(&self.plan.records[index])
                && class.kind() != Kind::Union
                && class.abi() == Some(abi)
                && let Err(why) = self.make_class(index, class, &mut body, &mut known)
                && has_hierarchy(class)
            {
                body.class = Some(Err(why));
            }
            if body.class().is_none() {
                self.pack_flat(index, &mut body, &mut known);
            }
            known.alignments[index] = known.layouts[index].alignment;
            self.plan.records[index].body = Some(body);
        }
    }

    fn keep_all_flat(&mut self) {
        for record in &mut self.plan.records {
            if whole_definition(record).is_some_and(has_hierarchy)
                && let Some(body) = &mut record.body
            {
                body.class = Some(Err("no C++ ABI is known to have laid it out".to_owned()));
            }
        }
        self.plan.pack();
    }

    fn pack_flat(&self, index: usize, body: &mut Body<'g>, known: &mut ClassLayouts<'g>) {
        let packer = Packer {
            plan: &self.plan,
            alignments: &known.alignments,
        };
        let stated = packing::stated_alignment(&self.plan.records[index]);
        // MSVC does not let a packed class lower a raised alignment, which the rules here leave out.
        let may_raise = known.abi == Abi::Itanium;
        let fields = Fields {
            alignment: packer.choose(body, stated, may_raise),
            ..known.fields(&body.group)
        };
        known.layouts[index] = Layout::plain(body.size, fields);
        packing::pad(&mut body.group, 0, body.size);
    }

    /// Replaces the flat `body` by that of a class, or says why it cannot.
    fn make_class(
        &mut self,
        index: usize,
        class: Definition<'g>,
        body: &mut Body<'g>,
        known: &mut ClassLayouts<'g>,
    ) -> Result<(), String> {
        if let Some(why) = &body.missing {
            return Err(why.clone());
        }
        let bases = self.direct_bases(class)?;
        let mut group = if has_hierarchy(class) {
            self.body(class, body.size, class.fields().collect())?.group
        } else {
            body.group.clone()
        };
        let fields = known.fields(&group);
        if !known.pay_for_bases(&bases) {
            return Err("the limit on the work for classes was reached".to_owned());
        }
        let inherited = bases
            .iter()
            .map(|base| (&known.virtuals[base.record], base.is_virtual()));
        let mut virtuals = Virtuals::inherited(inherited);
        let mut methods = self.methods(class, &virtuals, &mut known.signatures)?;

        let search = AttributeSearch {
            planner: self,
            known,
            index,
            class,
            methods: &methods,
            fields,
        };
        let fit = search.run(bases, &mut group).ok_or(
            "no packing gives its bases and fields their offsets, so it may have used `alignas`",
        )?;
        let primary = fit.layout.primary.map(|base| &known.virtuals[base]);
        virtuals.arrange(&mut methods, primary, known.abi)?;

        packing::pad(
            &mut group,
            fit.layout.fields_start,
            fit.fields.end.unwrap_or(0),
        );
        body.group = group;
        body.pack = fit.pack;
        let alignment = raised_alignment(class, known.abi);
        body.align = (alignment > fit.fields.alignment.max(1)).then_some(alignment);
        body.class = Some(Ok(declaration(&fit, methods, known.abi)));
        known.layouts[index] = fit.layout;
        known.virtuals[index] = virtuals;
        Ok(())
    }

    fn direct_bases(&self, class: Definition<'g>) -> Result<Vec<BaseSpecifier<'g>>, String> {
        let mut bases = Vec::new();
        let mut seen = HashSet::default();
        for member in class.bases() {
            let base = member.ty();
            if let Some(&record) = self.records.get(&base.storage().id())
                && seen.insert(record)
                && let Some(body) = &self.plan.records[record].body
            {
                if body.why_flat().is_some() {
                    return Err(format!("its base `{base}` has them"));
                }
                if !body.group.is_union {
                    bases.push(BaseSpecifier { record, member });
                    continue;
                }
            }
            return Err(format!("its base `{base}` is not defined here"));
        }
        Ok(bases)
    }
}

/// What the source must say for a compiler to choose the attributes of `fit`.
fn declaration<'g>(fit: &Fit<'g>, methods: Vec<Method<'g>>, abi: Abi) -> CppClass<'g> {
    let mut has_constructor = false;
    let mut vtordisp = None;
    if abi == Abi::Msvc {
        // Without a pragma, mode 1 holds for a class with a constructor or a destructor, and mode 0 for any other.
        match (fit.attributes.vtordisp, has_destructor(&methods)) {
            (0, false) | (1, true) => {}
            (1, false) => has_constructor = true,
            (mode, _) => vtordisp = Some(mode),
        }
    } else {
        // The tail padding of a POD is never reused.
        let would_be_pod = fit.bases.is_empty() && methods.is_empty();
        has_constructor = would_be_pod && (1..fit.layout.size).contains(&fit.layout.base_size);
    }
    CppClass {
        bases: fit.bases.clone(),
        methods,
        has_constructor,
        vtordisp,
        overlays_empty_bases: fit.attributes.overlays_empty_bases,
    }
}
