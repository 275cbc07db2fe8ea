//! Writes a graph as JSON Lines, formatting on all cores.

use std::io::Write;

use rayon::prelude::*;

use super::json::Json;
use super::shape::Copies;
use super::{LISTS, MARKER, VERSION};
use crate::graph::Node;
use crate::layout::dependency_order;
use crate::{Access, Definition, Format, Graph, Kind, Member, MemberKind, Placement, Result, Shape, Type, Value};

/// Definitions in one piece of work, and pieces between two writes. Small, so that the buffers stay in the cache.
const PIECE: usize = 128;
const PIECES: usize = 32;

impl Graph {
    /// Writes a header, one line of JSON for each of its [`types`](Self::types), and one for each other type that
    /// they hold by value. [`open`](crate::open) reads the result, in this release and in every later one.
    pub fn write_dump(&self, out: &mut dyn Write) -> Result<()> {
        let mut definitions: Vec<_> = self.types().collect();
        let listed = definitions.len();
        if self.definitions().count() > listed {
            let own: foldhash::HashSet<_> = self.listed.iter().copied().collect();
            definitions
                .extend(dependency_order(self.types()).types.into_iter().filter(|held| !own.contains(&held.id())));
        }
        let (copies, primitives) = Copies::new(self, &definitions);
        out.write_all(&self.header(listed, definitions.len() - listed, &primitives).0)?;

        let buffers = || std::iter::repeat_with(Json::default).take(PIECES).collect::<Vec<_>>();
        let (mut filling, mut filled) = (buffers(), buffers());
        // The empty batch at the end lets the last full one be written.
        for (number, batch) in definitions.chunks(PIECE * PIECES).chain([&[][..]]).enumerate() {
            // This thread writes one batch while the pool formats the next.
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| {
                    filling.iter_mut().for_each(|buffer| buffer.0.clear());
                    filling.par_iter_mut().zip(batch.par_chunks(PIECE)).enumerate().for_each(
                        |(piece, (out, types))| {
                            let mut lines = Lines { copies: &copies, out, spelling: String::new() };
                            for (position, &definition) in ((number * PIECES + piece) * PIECE..).zip(types) {
                                lines.line(definition, position < listed);
                            }
                        },
                    );
                });
                filled.iter().try_for_each(|buffer| out.write_all(&buffer.0))
            })?;
            std::mem::swap(&mut filling, &mut filled);
        }
        Ok(())
    }

    fn header(&self, types: usize, needs: usize, primitives: &[Type<'_>]) -> Json {
        let mut out = Json::default();
        out.raw("{").key(MARKER).number(VERSION).key("format").text(self.format().as_str());
        if let Some(target) = self.target() {
            out.key("target").text(target.as_str());
        }
        if let Some(view) = self.view() {
            out.key("view").text(view.as_str());
        }
        if let Some(os) = self.os() {
            out.key("os").text(os.as_str());
        }
        if let Some(identity) = self.identity() {
            out.key("identity").raw("{").key("guid").text(&identity.guid).key("age").number(identity.age).raw("}");
        }
        out.key("lines").number(types + needs).key("primitives").raw("[");
        for &primitive in primitives {
            if let Shape::Primitive { name, encoding } = primitive.shape() {
                out.item().raw("[").text(&*name).item().text(encoding.as_str());
                out.item().number(primitive.size().unwrap_or(0)).raw("]");
            }
        }
        out.raw("]}\n");
        out
    }
}

struct Lines<'a> {
    copies: &'a Copies,
    out: &'a mut Json,
    spelling: String,
}

impl Lines<'_> {
    fn line(&mut self, definition: Definition<'_>, listed: bool) {
        self.out.raw(if listed { "{" } else { r#"{"needs":{"# });
        self.facts(definition);
        self.details(definition);
        let present = definition.members().fold(0u32, |kinds, member| kinds | 1 << member.kind() as u32);
        let is_enum = definition.kind() == Kind::Enum;
        for (key, kinds) in LISTS {
            let any = kinds.iter().any(|&kind| present & 1 << kind as u32 != 0);
            let always = match key {
                "bases" | "fields" | "methods" => !is_enum,
                // A nanoFramework image holds no constants, so an empty list would say too much.
                "enumerators" => is_enum && definition.graph().format() != Format::Nano,
                _ => false,
            };
            if any {
                self.out.key(key).raw("[");
                definition.members_of(kinds).for_each(|member| self.member(member));
                self.out.raw("]");
            } else if always {
                self.out.key(key).raw("[]");
            }
        }
        self.out.raw(if listed { "}\n" } else { "}}\n" });
    }

    fn facts(&mut self, definition: Definition<'_>) {
        let out = &mut *self.out;
        out.key("name").text(definition.name_bytes()).key("kind").text(definition.kind().as_str());
        out.optional("copy", self.copies.of(definition.ty()).filter(|&copy| copy > 0));
        out.optional("size", definition.size());
        match definition.placement() {
            Placement::Recorded => out.raw(r#","layout":"recorded""#),
            Placement::Computed => out.raw(r#","layout":"computed""#),
            Placement::Unknown(reason) => out
                .raw(r#","layout":"unknown""#)
                .key("cause")
                .text(reason.cause.as_str())
                .key("reason")
                .text(&reason.message),
        };
        out.optional("record", definition.origin().map(|origin| origin.record));
        let unique_name = definition.graph().bytes(definition.data.unique_name);
        if !unique_name.is_empty() {
            out.key("unique_name").text(unique_name);
        }
        if definition.access() != Access::Unspecified {
            out.key("access").text(definition.access().as_str());
        }
        out.flags("flags", definition.flags());
        if let Some(underlying) = definition.underlying() {
            self.shape("underlying", underlying);
        }
    }

    fn details(&mut self, definition: Definition<'_>) {
        let (details, graph) = (definition.details(), definition.graph());
        self.out.optional("base_size", details.base_size);
        self.out.optional("alignment", details.alignment);
        self.out.optional("pack", details.pack);
        self.out.optional("heap_size", details.heap_size);
        if let Some(blittable) = definition.blittable() {
            self.out.key("blittable").boolean(blittable.is_ok());
            if let Err(why) = blittable {
                self.out.key("not_blittable").text(why);
            }
        }
        if let Some(why) = definition.incomplete() {
            self.out.key("incomplete").text(why);
        }
        if let Some(instance) = definition.instance() {
            self.shape("instance", instance);
        }
        if definition.generic_parameters().len() > 0 {
            self.out.key("generic_parameters").raw("[");
            definition.generic_parameters().for_each(|parameter| _ = self.out.item().text(parameter.to_string()));
            self.out.raw("]");
        }
        if !details.variants.is_empty() {
            self.out.key("variants").raw("[");
            for variant in &details.variants {
                self.out
                    .item()
                    .raw("{")
                    .key("name")
                    .text(graph.bytes(variant.name))
                    .key("when")
                    .text(&variant.condition);
                self.shape("payload", graph.get(variant.payload));
                self.out.raw("}");
            }
            self.out.raw("]");
        }
    }

    fn shape(&mut self, key: &str, ty: Type<'_>) {
        self.copies.write(self.out.key(key), ty);
    }

    fn member(&mut self, member: Member<'_>) {
        let kind = member.kind();
        self.out.item().raw("{");
        let is_field = matches!(kind, MemberKind::Field | MemberKind::StaticField | MemberKind::Constant);
        if is_field || matches!(kind, MemberKind::Method | MemberKind::Enumerator) || !member.name_bytes().is_empty() {
            self.out.key("name").text(member.name_bytes());
        }
        if kind != MemberKind::Enumerator {
            self.member_type(member.ty());
        }
        if is_field {
            self.out.key("static").boolean(kind != MemberKind::Field);
        } else if kind.is_base() {
            self.out.key("virtual").boolean(kind != MemberKind::Base);
        } else if kind.is_placed() {
            self.out.key("kind").text(kind.as_str());
        }
        if kind == MemberKind::Constant {
            self.out.key("constant").boolean(true);
        }
        if let Some(offset) = member.offset() {
            self.out.key("offset").number(offset).optional("size", member.size());
        }
        if let Some(bits) = member.bits() {
            self.out.key("bit_offset").number(bits.offset).key("bit_size").number(bits.width);
        }
        self.datum(member);
        if member.access() != Access::Public {
            self.out.key("access").text(member.access().as_str());
        }
        self.out.flags("flags", member.flags());
        self.out.raw("}");
    }

    fn member_type(&mut self, ty: Type<'_>) {
        let ty = if let Node::BitField { storage, .. } = ty.node() { ty.graph().get(storage) } else { ty };
        if let Some(name) = self.copies.plain(ty) {
            self.out.key("type").text(name);
        } else {
            self.spelling.clear();
            ty.spell("", ty.graph().format().language(), &mut self.spelling);
            self.out.key("type").text(&self.spelling);
            self.shape("shape", ty);
        }
    }

    fn datum(&mut self, member: Member<'_>) {
        if member.offset().is_some() {
            return;
        }
        match member.kind() {
            MemberKind::StaticField => self.out.optional("static_index", member.slot()),
            _ => self.out.optional("slot", member.slot()),
        }
        if let Some(table) = member.vtable() {
            self.shape("vtable", table);
        }
        if let Some(why) = member.unknown() {
            self.out.key("unknown").text(&*why);
        }
        match member.value() {
            Some(Value::Integer(value)) => self.out.key("value").number(value),
            // As text, since JSON has no infinity and readers round long numbers.
            Some(Value::Float(value)) => self.out.key("float").text(format!("{value:?}")),
            Some(Value::Text(text)) => self.out.key("value").text(&*text),
            Some(Value::Null) => self.out.key("value").raw("null"),
            None => self.out,
        };
    }
}
