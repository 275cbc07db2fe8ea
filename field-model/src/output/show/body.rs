//! The members that take a place in an instance, in the order of their offsets.

use super::heading::{access_prefix, assumed_access, closing, is_object, keyword, source_name};
use super::{Gutter, Printer, Tone};
use crate::graph::{Access, Definition, Format, Kind, Language, Member, MemberFlags, MemberKind, Shape};
use crate::layout::{Padding, Part, Placed, parts};
use crate::text::counted;
use crate::{View, limits};

/// The type whose members are being printed: the outermost one, or one that was opened inside it.
struct Frame {
    language: Language,
    /// Its offset within the outermost type.
    origin: u64,
    depth: usize,
    padding: Padding,
    /// The C++ access label in force.
    access: Access,
}

impl Printer<'_> {
    pub(super) fn body<'g>(&mut self, owner: Definition<'g>, size: u64, members: &[Placed<'g>]) {
        let graph = owner.graph();
        if let (Kind::Class | Kind::Delegate, Some(View::Managed), Some(target)) =
            (owner.kind(), graph.view(), graph.target())
        {
            let word = i128::from(target.pointer_size());
            for (offset, what) in [(-2 * word, "object header"), (-word, "method table pointer")] {
                self.sheet.note(
                    Gutter::Columns(self.options.number(offset), self.options.number(word)),
                    Tone::Remark,
                    what,
                );
            }
        }
        self.members(owner, size, members, 0, 0);
    }

    fn members<'g>(&mut self, owner: Definition<'g>, size: u64, members: &[Placed<'g>], origin: u64, depth: usize) {
        let (language, padding) = (owner.language(), Padding::of(size, members));
        let mut frame = Frame { language, origin, depth, padding, access: assumed_access(owner) };
        if owner.has_variants() {
            return self.variants(owner, members, &mut frame);
        }
        let parts = if language == Language::CSharp {
            // C# has no anonymous unions: fields that overlap are simply listed.
            let mut flat = members.to_vec();
            flat.sort_by_key(|placed| (placed.start, placed.end > placed.start));
            flat.into_iter().map(Part::Member).collect()
        } else {
            parts(owner, members, self.alignments)
        };
        if owner.kind() == Kind::Union {
            self.arms(&parts, &mut frame);
        } else {
            self.sequence(&parts, 0, &mut frame);
        }
        if frame.padding.tail > 0 {
            self.sheet.note(self.span(&frame, size - frame.padding.tail, size), Tone::Waste, "tail padding");
        }
    }

    fn span(&self, frame: &Frame, start: u64, end: u64) -> Gutter {
        Gutter::Columns(
            self.options.number(i128::from(frame.origin) + i128::from(start)),
            self.options.number(end - start),
        )
    }

    fn sequence(&mut self, parts: &[Part<'_>], mut cursor: u64, frame: &mut Frame) {
        for (at, part) in parts.iter().enumerate() {
            if part.start() > cursor {
                // An empty base may stand in the middle of a hole.
                let holes = &frame.padding.holes;
                let around = holes[..holes.partition_point(|hole| hole.offset <= cursor)].last();
                let (tone, what) = match around {
                    Some(hole) if part.start() <= hole.offset + hole.size => (Tone::Waste, "hole"),
                    _ => (Tone::Remark, "unused in this arm"),
                };
                self.sheet.note(self.span(frame, cursor, part.start()), tone, what);
            }
            self.part(part, parts.get(at + 1), frame);
            cursor = cursor.max(part.end());
        }
    }

    fn arms(&mut self, arms: &[Part<'_>], frame: &mut Frame) {
        for arm in arms {
            match arm {
                // Outside a struct, these would read as lying on top of each other.
                Part::Unit(fields)
                    if fields.len() > 1 || fields[0].member.bits().is_some_and(|bits| bits.offset > 0) =>
                {
                    self.block(self.span(frame, arm.start(), arm.end()), "struct {", "};", |this| {
                        this.part(arm, None, frame)
                    });
                }
                Part::Unit(fields) => self.member(fields[0], frame),
                _ => self.part(arm, None, frame),
            }
        }
    }

    fn block(&mut self, gutter: Gutter, open: &str, close: &str, inside: impl FnOnce(&mut Self)) {
        self.sheet.line(gutter, open, "");
        self.sheet.indent += 1;
        inside(self);
        self.sheet.indent -= 1;
        self.sheet.line(Gutter::Blank, close, "");
    }

    fn part(&mut self, part: &Part<'_>, next: Option<&Part<'_>>, frame: &mut Frame) {
        self.mark_cache_line(frame.origin.saturating_add(part.start()));
        // An anonymous union can hold no access label, so it goes in front.
        part.first().into_iter().for_each(|first| self.label_access(first.member, frame.language, &mut frame.access));
        let (gutter, close) = (self.span(frame, part.start(), part.end()), closing(frame.language));
        match part {
            Part::Member(placed) => self.member(*placed, frame),
            Part::Unit(fields) => self.unit(fields, next, frame),
            Part::Struct(group) => {
                self.block(gutter, "struct {", close, |this| this.sequence(&group.parts, group.start, frame))
            }
            Part::Union(group) => self.block(gutter, "union {", close, |this| {
                if frame.language == Language::Cpp && group.parts.iter().filter(|arm| !is_empty_class(arm)).count() < 2
                {
                    let remark = "or no union, and [[no_unique_address]] on what is empty: the records are the same";
                    this.sheet.note(Gutter::Blank, Tone::Remark, remark);
                }
                this.arms(&group.parts, frame);
            }),
        }
    }

    fn mark_cache_line(&mut self, offset: u64) {
        let line = offset / self.options.cache_line;
        if line > self.cache_line {
            self.cache_line = line;
            let start = self.options.number(line * self.options.cache_line.get());
            self.sheet.note(Gutter::Blank, Tone::CacheLine, format!("--- cache line {line}, from offset {start} ---"));
        }
    }

    /// Unused bits are written as an unnamed bit field where a compiler would otherwise use them: before a field, and
    /// at the end of a unit that the first field of `next` would fit into.
    fn unit(&mut self, fields: &[Placed<'_>], next: Option<&Part<'_>>, frame: &mut Frame) {
        let (first, origin, language) = (fields[0], frame.origin, frame.language);
        let unused = |this: &mut Self, from: u64, to: u64, width: Option<u64>| {
            if to > from {
                let code = width
                    .map_or(String::new(), |width| format!("{} : {width};", first.member.ty().declare("", language)));
                let gutter = this.bit_span(origin, first.start, from, to - from);
                this.sheet.toned(gutter, code, Tone::Waste, counted(to - from, "unused bit"));
            }
        };
        let mut cursor = 0;
        for (field, bits) in fields.iter().filter_map(|field| Some((field, field.member.bits()?))) {
            unused(self, cursor, bits.offset.into(), u64::from(bits.offset).checked_sub(cursor));
            let gutter = self.bit_span(origin, field.start, bits.offset.into(), bits.width.into());
            self.label_access(field.member, language, &mut frame.access);
            self.declaration(gutter, field.member, language);
            cursor = u64::from(bits.offset) + u64::from(bits.width);
        }
        let end = (first.end - first.start).saturating_mul(8);
        let would_fit = matches!(next, Some(Part::Unit(next)) if next[0].member.size() == first.member.size()
            && next[0].member.bits().is_some_and(|bits| cursor + u64::from(if bits.offset > 0 { bits.offset } else { bits.width }) <= end));
        unused(self, cursor, end, would_fit.then_some(0));
    }

    /// `12:3  :5` is five bits, from bit 3 of the unit at offset 12.
    fn bit_span(&self, origin: u64, unit: u64, bit: u64, width: u64) -> Gutter {
        Gutter::Columns(
            format!("{}:{bit}", self.options.number(i128::from(origin) + i128::from(unit))),
            format!(":{width}"),
        )
    }

    fn label_access(&mut self, member: Member<'_>, language: Language, current: &mut Access) {
        let labelled = language == Language::Cpp && member.kind() == MemberKind::Field;
        if labelled && ![*current, Access::Unspecified].contains(&member.access()) {
            *current = member.access();
            self.sheet.indent -= 1;
            self.sheet.line(Gutter::Blank, format!("{current}:"), "");
            self.sheet.indent += 1;
        }
    }

    fn member(&mut self, placed: Placed<'_>, frame: &mut Frame) {
        let member = placed.member;
        self.label_access(member, frame.language, &mut frame.access);
        let gutter = match member.bits() {
            Some(bits) => self.bit_span(frame.origin, placed.start, bits.offset.into(), bits.width.into()),
            None => self.span(frame, placed.start, placed.end),
        };
        let Some((inner, members)) = self.opened(member, frame.depth) else {
            return self.declaration(gutter, member, frame.language);
        };
        let name = if is_unnamed(inner) { String::new() } else { format!("{} ", source_name(inner)) };
        let (open, close) = match frame.language {
            _ if member.kind().is_base() => (format!("{} {name}{{", base_word(member)), "}".to_owned()),
            Language::Rust => (format!("{}: {name}{{", member.name()), "},".to_owned()),
            _ => (format!("{} {name}{{", keyword(inner)), format!("}} {};", member.name())),
        };
        let (origin, size) = (frame.origin.saturating_add(placed.start), placed.end - placed.start);
        self.block(gutter, &open, &close, |this| this.members(inner, size, &members, origin, frame.depth + 1));
    }

    /// The type of `member` with its own members, if it is to be opened. One without a name always is, as in the source.
    fn opened<'g>(&mut self, member: Member<'g>, depth: usize) -> Option<(Definition<'g>, Vec<Placed<'g>>)> {
        let inner = member.ty().definition().filter(|inner| inner.kind() != Kind::Enum)?;
        if !self.options.expand && !is_unnamed(inner) {
            return None;
        }
        if depth >= limits::EXPAND_DEPTH || self.sheet.len() >= limits::EXPAND_LINES {
            self.stopped = true;
            return None;
        }
        let (_, mut members) = inner.placed().ok()?;
        members.retain(|placed| member.contains(placed.member));
        (!members.is_empty() && !is_object(member)).then_some((inner, members))
    }

    fn variants(&mut self, owner: Definition<'_>, members: &[Placed<'_>], frame: &mut Frame) {
        for tag in members.iter().filter(|placed| placed.member.flags().contains(MemberFlags::TAG)) {
            self.sheet.note(
                self.span(frame, tag.start, tag.end),
                Tone::Remark,
                tag.member.ty().declare(&tag.member.name(), frame.language),
            );
        }
        for variant in &owner.details().variants {
            let name = owner.graph().text(variant.name);
            let payload = owner.graph().definition(variant.payload);
            let mut fields: Vec<_> = payload.into_iter().flat_map(Definition::fields).collect();
            fields.sort_by_key(|field| field.offset());
            let open = if fields.is_empty() { format!("{name},") } else { format!("{name} {{") };
            self.sheet.line(Gutter::Blank, open, &variant.condition);
            self.sheet.indent += 1;
            for &field in &fields {
                match Placed::new(field) {
                    Some(placed) => self.member(placed, frame),
                    None => self.declaration(self.what_is_known(field), field, frame.language),
                }
            }
            self.sheet.indent -= 1;
            if !fields.is_empty() {
                self.sheet.line(Gutter::Blank, "},", "");
            }
        }
    }

    /// The members of a type whose layout is unknown in whole or part: bases and hidden pointers, then the fields in
    /// the file's order, then the virtual bases.
    pub(super) fn unplaced(&mut self, owner: Definition<'_>) {
        let mut access = assumed_access(owner);
        if self.options.expand && owner.graph().format() == Format::Nano {
            self.inherited_slots(owner);
        }
        let mut members: Vec<_> = owner.members().filter(|member| member.kind().is_placed()).collect();
        members.sort_by_key(|member| match member.kind() {
            kind if kind.is_virtual_part() => (2, member.offset().unwrap_or(u64::MAX), kind),
            MemberKind::Field => (1, 0, MemberKind::Field),
            kind => (0, member.offset().unwrap_or(0), kind),
        });
        for member in members {
            let gutter = match (owner.graph().format(), member.slot()) {
                (Format::Nano, _) if member.kind().is_base() => continue,
                (Format::Nano, slot) => {
                    Gutter::Columns(slot.map_or("?".into(), |slot| slot.to_string()), String::new())
                }
                _ => self.what_is_known(member),
            };
            self.label_access(member, owner.language(), &mut access);
            self.declaration(gutter, member, owner.language());
        }
    }

    fn what_is_known(&self, member: Member<'_>) -> Gutter {
        let known = |number: Option<u64>| number.map_or("?".into(), |number| self.options.number(number));
        match (member.offset(), member.bits()) {
            (Some(unit), Some(bits)) => self.bit_span(0, unit, bits.offset.into(), bits.width.into()),
            (offset, _) => Gutter::Columns(known(offset), known(member.size())),
        }
    }

    pub(super) fn declaration(&mut self, gutter: Gutter, member: Member<'_>, language: Language) {
        let unknown = member.unknown().map(|why| format!("unknown: {why}"));
        let hidden = match member.kind() {
            _ if is_object(member) => return,
            MemberKind::VtablePointer => "vtable pointer".to_owned(),
            MemberKind::VirtualBasePointer => "virtual base table pointer".to_owned(),
            MemberKind::VirtualDisplacement => "vtordisp".to_owned(),
            kind if kind.is_base() => format!("{} {}", base_word(member), member.label()),
            _ => {
                let held = match member.ty().shape() {
                    Shape::Stored { storage, .. } => Some(format!("held as {storage}")),
                    _ => None,
                };
                let readonly = if member.flags().contains(MemberFlags::READONLY) { "readonly " } else { "" };
                let width = member.bits().map_or(String::new(), |bits| format!(" : {}", bits.width));
                let (access, end) =
                    (access_prefix(member.access(), language), if language == Language::Rust { ',' } else { ';' });
                let code = format!("{access}{readonly}{}{width}{end}", member.ty().declare(&member.name(), language));
                return self.sheet.line(gutter, code, unknown.or(held).unwrap_or_default());
            }
        };
        self.sheet.note(gutter, Tone::Remark, unknown.map_or(hidden.clone(), |why| format!("{hidden}; {why}")));
    }
}

fn base_word(base: Member<'_>) -> &'static str {
    if base.kind() == MemberKind::Base { "base" } else { "virtual base" }
}

/// Whether the source gave the type no name, so that a C or C++ compiler made one up.
fn is_unnamed(definition: Definition<'_>) -> bool {
    let name = definition.name();
    let short = crate::names::query::short_name(&name);
    ["<unnamed-", "<anonymous-", "__unnamed"].iter().any(|made_up| short.starts_with(made_up))
}

fn is_empty_class(part: &Part<'_>) -> bool {
    // Many unions may hold one type.
    const MEMBERS: usize = 256;
    let Part::Member(placed) = part else { return false };
    placed.member.ty().definition().is_some_and(|ty| {
        let takes_nothing = |member: Member<'_>| !member.kind().is_placed() || member.size() == Some(0);
        ty.kind() != Kind::Enum
            && ty.size() == Some(1)
            && ty.members().len() <= MEMBERS
            && ty.members().all(takes_nothing)
    })
}
