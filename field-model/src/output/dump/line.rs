//! Writes one line of a dump: a definition, a typedef, a global, a function or an export.

use std::borrow::Cow;

use foldhash::HashMap;

use super::json::Json;
use super::shape::Copies;
use crate::abi::classes::is_special;
use crate::abi::overriding::is_virtual;
use crate::graph::{
    Access, Binding, Definition, Discriminant, ExportedSymbol, Function, Global, Kind, Member,
    MemberKind, Node, Placement, SourceLine, SpecialMembers, Type, TypeId, Typedef, Value, Variant,
};
use crate::import::dump::LISTS;

/// How many composed types each thread remembers the text of, and how long that text may be.
pub(super) const RECENT: usize = 2048;
const RECENT_BYTES: usize = 512;

/// What one line describes.
#[derive(Clone, Copy)]
pub(super) enum Line<'g> {
    Listed(Definition<'g>),
    /// A type that is not listed, but that something listed holds by value.
    Needed(Definition<'g>),
    Typedef(Typedef<'g>),
    Global(Global<'g>),
    Function(Function<'g>),
    /// With the number of its function or global among those of one name, and what it reaches through types that have
    /// no line.
    Export(ExportedSymbol<'g>, u32, &'g [Type<'g>]),
}

pub(super) struct Lines<'a> {
    pub(super) copies: &'a Copies,
    /// How each source file is written. It is empty if sources are left out.
    pub(super) sources: &'a HashMap<Cow<'a, str>, Vec<u8>>,
    /// Whether what changes when code only moves is written.
    pub(super) has_positions: bool,
    pub(super) out: &'a mut Json,
    pub(super) spelling: String,
    pub(super) recent: &'a mut [(Option<TypeId>, Vec<u8>)],
}

impl Lines<'_> {
    pub(super) fn write(&mut self, line: Line<'_>) {
        let (start, end) = match line {
            Line::Listed(_) => ("{", "}\n"),
            Line::Needed(_) => (r#"{"needs":{"#, "}}\n"),
            Line::Typedef(_) => (r#"{"typedef":{"#, "}}\n"),
            Line::Global(_) => (r#"{"global":{"#, "}}\n"),
            Line::Function(_) => (r#"{"function":{"#, "}}\n"),
            Line::Export(..) => (r#"{"export":{"#, "}}\n"),
        };
        self.out.raw(start);
        match line {
            Line::Listed(definition) => self.definition(definition, true),
            // Most of the text of a class such as `std::vector` is methods that bear on no layout.
            Line::Needed(definition) => {
                let graph = definition.graph();
                // A dump is written again as it is.
                let is_compiled = graph.binding() == Binding::Offset && graph.options().is_some();
                self.definition(
                    definition,
                    !is_compiled || definition.members().any(is_virtual),
                );
            }
            Line::Typedef(typedef) => self.typedef(typedef),
            Line::Global(global) => self.global(global),
            Line::Function(function) => self.function(function),
            Line::Export(symbol, copy, reaches) => self.export(symbol, copy, reaches),
        }
        self.out.raw(end);
    }

    fn typedef(&mut self, typedef: Typedef<'_>) {
        self.out
            .key("name")
            .text(typedef.name_bytes())
            .key("type")
            .raw("\"");
        self.type_text(typedef.target());
        self.source(typedef.source());
    }

    fn global(&mut self, global: Global<'_>) {
        self.out
            .key("name")
            .text(global.name_bytes())
            .key("kind")
            .text(global.kind().as_str())
            .key("type")
            .raw("\"");
        self.type_text(global.ty());
        self.out.optional("address", global.address());
        if let Some((section, offset)) = global.section() {
            self.out.key("section").text(&*section);
            self.out.optional("offset", Some(offset));
        }
        self.out.optional("size", global.size());
        if let Some(why) = global.unknown() {
            self.out.key("unknown").text(&*why);
        }
        self.value(global.value());
        self.source(global.source());
    }

    pub(super) fn source(&mut self, source: Option<SourceLine<'_>>) {
        if let Some(source) = source
            && let Some(file) = self.sources.get(&*source.file)
        {
            self.out
                .key("source")
                .raw("{")
                .key("file")
                .0
                .extend_from_slice(file);
            self.out.key("line").number(source.line).raw("}");
        }
    }

    fn definition(&mut self, definition: Definition<'_>, with_all_methods: bool) {
        self.facts(definition);
        self.details(definition);
        let present = definition
            .members()
            .fold(0u32, |kinds, member| kinds | 1 << member.kind() as u32);
        let is_enum = definition.kind() == Kind::Enum;
        for (key, kinds) in LISTS {
            let wanted = kinds
                .iter()
                .fold(0, |wanted, &kind| wanted | 1 << kind as u32);
            let always = match key {
                "bases" | "fields" | "methods" => !is_enum,
                // A nanoFramework image holds no constants, so an empty list would say too much.
                "enumerators" => is_enum && definition.graph().has_enumerators(),
                _ => false,
            };
            if present & wanted != 0 {
                self.out.key(key).raw("[");
                for member in definition
                    .members()
                    .filter(|member| wanted & 1 << member.kind() as u32 != 0)
                {
                    if !with_all_methods
                        && member.kind() == MemberKind::Method
                        && !is_special(member, &definition.name())
                    {
                        continue;
                    }
                    match member.offset() {
                        Some(offset) if member.kind() == MemberKind::Field => {
                            self.field(member, offset)
                        }
                        _ => self.member(member),
                    }
                }
                self.out.raw("]");
            } else if always {
                self.out.key(key).raw("[]");
            }
        }
    }

    fn facts(&mut self, definition: Definition<'_>) {
        let out = &mut *self.out;
        out.key("name")
            .text(definition.name_bytes())
            .key("kind")
            .text(definition.kind().as_str());
        out.optional(
            "copy",
            self.copies.of(definition.ty()).filter(|&copy| copy > 0),
        );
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
        self.source(definition.source());
    }

    fn details(&mut self, definition: Definition<'_>) {
        let details = definition.details();
        self.out.optional("base_size", definition.own_base_size());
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
        if let Some(passing) = definition.passing() {
            self.out.key("passing").text(passing.as_str());
        }
        if let Some(members) = definition.special_members()
            && members != SpecialMembers::default()
        {
            let members = serde_json::to_string(&members).unwrap_or_default();
            self.out.key("special_members").raw(&members);
        }
        if let Some(instance) = definition.instance() {
            self.shape("instance", instance);
        }
        if definition.generic_parameters().len() > 0 {
            self.out.key("generic_parameters").raw("[");
            definition
                .generic_parameters()
                .for_each(|parameter| _ = self.out.item().text(parameter.to_string()));
            self.out.raw("]");
        }
        if !details.variants.is_empty() {
            self.out.key("variants").raw("[");
            definition
                .variants()
                .for_each(|variant| self.variant(variant));
            self.out.raw("]");
        }
    }

    fn variant(&mut self, variant: Variant<'_>) {
        self.out
            .item()
            .raw("{")
            .key("name")
            .text(&*variant.name())
            .key("when")
            .text(variant.condition());
        let signed = variant
            .owner()
            .tag()
            .is_some_and(|tag| tag.ty().is_signed());
        let mut tag = |key, value: i128| match signed {
            true => _ = self.out.key(key).number(value),
            false => _ = self.out.key(key).number(value.cast_unsigned()),
        };
        match *variant.discriminant() {
            Discriminant::Value(value) => tag("tag", value),
            Discriminant::Range { first, last } => {
                tag("first_tag", first);
                tag("last_tag", last);
            }
            _ => {}
        }
        self.shape("payload", variant.payload());
        self.out.raw("}");
    }

    pub(super) fn shape(&mut self, key: &str, ty: Type<'_>) {
        self.copies.write(self.out.key(key), ty);
    }

    /// An instance field with an offset. Most of a dump is these, so the text between their values is joined.
    #[inline]
    fn field(&mut self, field: Member<'_>, offset: u64) {
        self.out
            .item()
            .raw(r#"{"name":""#)
            .unquoted(field.name_bytes())
            .raw(r#"","type":""#);
        let (ty, bits) = match field.ty().node() {
            Node::BitField {
                storage,
                offset,
                width,
            } => (field.ty().graph().get(storage), Some((offset, width))),
            _ => (field.ty(), None),
        };
        self.type_text(ty);
        self.out.raw(r#","static":false,"offset":"#).number(offset);
        if let Some(size) = ty.size() {
            self.out.raw(r#","size":"#).number(size);
        }
        if let Some((offset, width)) = bits {
            self.out
                .raw(r#","bit_offset":"#)
                .number(offset)
                .raw(r#","bit_size":"#)
                .number(width);
        }
        self.out.optional("alignment", field.alignment());
        self.end_member(field);
    }

    #[inline(never)]
    fn member(&mut self, member: Member<'_>) {
        let kind = member.kind();
        self.out.item().raw("{");
        let is_field = matches!(
            kind,
            MemberKind::Field | MemberKind::StaticField | MemberKind::Constant
        );
        if is_field
            || matches!(kind, MemberKind::Method | MemberKind::Enumerator)
            || !member.name_bytes().is_empty()
        {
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
            self.out
                .key("offset")
                .number(offset)
                .optional("size", member.size());
        }
        if let Some(bits) = member.bits() {
            self.out
                .key("bit_offset")
                .number(bits.offset)
                .key("bit_size")
                .number(bits.width);
        }
        self.out.optional("alignment", member.alignment());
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
    pub(super) fn composed_type(&mut self, ty: Type<'_>) {
        // Many members have the same few pointers and arrays, so what was written for one is copied for the next.
        let recent = ty.written_id().index() % RECENT;
        if self.recent[recent].0 == Some(ty.written_id()) {
            return self.out.0.extend_from_slice(&self.recent[recent].1);
        }
        let start = self.out.0.len();
        self.spelling.clear();
        ty.spell("", ty.graph().language(), &mut self.spelling);
        self.out.unquoted(self.spelling.as_bytes()).raw("\"");
        self.shape("shape", ty);
        if self.out.0.len() - start <= RECENT_BYTES {
            let (id, text) = &mut self.recent[recent];
            *id = Some(ty.written_id());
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
        self.value(member.shared_value());
    }

    fn value(&mut self, value: Option<Value<'_>>) {
        match value {
            Some(Value::Integer(value)) => self.out.key("value").number(value),
            // As text, since JSON has no infinity and readers round long numbers.
            Some(Value::Float(value)) => self.out.key("float").text(format!("{value:?}")),
            Some(Value::Text(text)) => self.out.key("value").verbatim(&text),
            Some(Value::Null) => self.out.key("value").raw("null"),
            None => self.out,
        };
    }
}
