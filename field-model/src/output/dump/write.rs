//! Writes a graph as JSON Lines, formatting on all cores.

use std::io::Write;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::json::Json;
use super::shape::Copies;
use crate::Result;
use crate::graph::{Access, Definition, Graph, Kind, Member, MemberKind, Node, Placement, Shape, Type, TypeId, Value};
use crate::import::dump::{LISTS, MARKER, VERSION};
use crate::layout::dependency_order;

/// Definitions in one piece of work, and pieces between two writes. Small, so that the buffers stay in the cache.
const PIECE: usize = 128;
const PIECES: usize = 32;

/// How many composed types each thread remembers the text of, and how long that text may be.
const RECENT: usize = 2048;
const RECENT_BYTES: usize = 512;

impl Graph {
    /// Writes a header, one line of JSON for each of its [`types`](Self::types), and one for each other type that
    /// they hold by value. [`open`](crate::open::open) reads the result, in this release and in every later one.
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

        // One for each thread, so no lock is ever waited for.
        let caches: Vec<_> = (0..rayon::current_num_threads()).map(|_| Mutex::new(Vec::new())).collect();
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
                            let mut recent = caches[rayon::current_thread_index().unwrap_or(0) % caches.len()]
                                .lock()
                                .unwrap_or_else(PoisonError::into_inner);
                            recent.resize(RECENT, (None, Vec::new()));
                            let mut lines =
                                Lines { copies: &copies, out, spelling: String::new(), recent: &mut recent };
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
    recent: &'a mut [(Option<TypeId>, Vec<u8>)],
}

impl Lines<'_> {
    fn line(&mut self, definition: Definition<'_>, listed: bool) {
        self.out.raw(if listed { "{" } else { r#"{"needs":{"# });
        self.facts(definition);
        self.details(definition);
        let present = definition.members().fold(0u32, |kinds, member| kinds | 1 << member.kind() as u32);
        let is_enum = definition.kind() == Kind::Enum;
        for (key, kinds) in LISTS {
            let wanted = kinds.iter().fold(0, |wanted, &kind| wanted | 1 << kind as u32);
            let always = match key {
                "bases" | "fields" | "methods" => !is_enum,
                // A nanoFramework image holds no constants, so an empty list would say too much.
                "enumerators" => is_enum && definition.graph().has_enumerators(),
                _ => false,
            };
            if present & wanted != 0 {
                self.out.key(key).raw("[");
                for member in definition.members().filter(|member| wanted & 1 << member.kind() as u32 != 0) {
                    match member.offset() {
                        Some(offset) if member.kind() == MemberKind::Field => self.field(member, offset),
                        _ => self.member(member),
                    }
                }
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
        let details = definition.details();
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
            for variant in definition.variants() {
                self.out.item().raw("{").key("name").text(&*variant.name()).key("when").text(variant.condition());
                self.shape("payload", variant.payload());
                self.out.raw("}");
            }
            self.out.raw("]");
        }
    }

    fn shape(&mut self, key: &str, ty: Type<'_>) {
        self.copies.write(self.out.key(key), ty);
    }

    /// An instance field with an offset. Most of a dump is these, so the text between their values is joined.
    #[inline]
    fn field(&mut self, field: Member<'_>, offset: u64) {
        self.out.item().raw(r#"{"name":""#).unquoted(field.name_bytes()).raw(r#"","type":""#);
        let (ty, bits) = match field.ty().node() {
            Node::BitField { storage, offset, width } => (field.ty().graph().get(storage), Some((offset, width))),
            _ => (field.ty(), None),
        };
        self.type_text(ty);
        self.out.raw(r#","static":false,"offset":"#).number(offset);
        if let Some(size) = ty.size() {
            self.out.raw(r#","size":"#).number(size);
        }
        if let Some((offset, width)) = bits {
            self.out.raw(r#","bit_offset":"#).number(offset).raw(r#","bit_size":"#).number(width);
        }
        self.end_member(field);
    }

    #[inline(never)]
    fn member(&mut self, member: Member<'_>) {
        let kind = member.kind();
        self.out.item().raw("{");
        let is_field = matches!(kind, MemberKind::Field | MemberKind::StaticField | MemberKind::Constant);
        if is_field || matches!(kind, MemberKind::Method | MemberKind::Enumerator) || !member.name_bytes().is_empty() {
            self.out.key("name").text(member.name_bytes());
        }
        if kind != MemberKind::Enumerator {
            self.out.key("type").raw("\"");
            self.type_text(member.ty().without_bits());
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
        self.end_member(member);
    }

    #[inline]
    fn end_member(&mut self, member: Member<'_>) {
        if member.access() != Access::Public {
            self.out.key("access").text(member.access().as_str());
        }
        self.out.flags("flags", member.flags());
        self.out.raw("}");
    }

    /// The rest of the string after `"type":"`, and then the shape unless the name says it all.
    #[inline]
    fn type_text(&mut self, ty: Type<'_>) {
        match self.copies.plain(ty) {
            Some(name) => _ = self.out.unquoted(name).raw("\""),
            None => self.composed_type(ty),
        }
    }

    #[inline(never)]
    fn composed_type(&mut self, ty: Type<'_>) {
        // Many members have the same few pointers and arrays, so what was written for one is copied for the next.
        let recent = ty.id().index() % RECENT;
        if self.recent[recent].0 == Some(ty.id()) {
            return self.out.0.extend_from_slice(&self.recent[recent].1);
        }
        let start = self.out.0.len();
        self.spelling.clear();
        ty.spell("", ty.graph().language(), &mut self.spelling);
        self.out.unquoted(self.spelling.as_bytes()).raw("\"");
        self.shape("shape", ty);
        if self.out.0.len() - start <= RECENT_BYTES {
            let (id, text) = &mut self.recent[recent];
            *id = Some(ty.id());
            text.clear();
            text.extend_from_slice(&self.out.0[start..]);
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
