//! Prints the rows of a layout as the body of a declaration.

use super::Show;
use super::directives::Attributes;
use super::sheet::{Gutter, Sheet, Tone};
use crate::graph::{
    Access, Binding, Definition, Encoding, Kind, Language, Member, MemberFlags, MemberKind, Shape,
};
use crate::layout::{Alignments, Layout, Row, RowKind};
use crate::limits;
use crate::options::View;
use crate::text::counted;

/// Returns the C++ access label that is in force after the last row.
pub(super) fn print<'g>(
    options: &Show,
    layout: &Layout<'g>,
    alignments: &Alignments,
    attributes: Attributes<'g>,
    sheet: &mut Sheet,
) -> Access {
    let (owner, graph) = (layout.definition, layout.definition.graph());
    let is_known = layout.padding.is_ok();
    if let (Kind::Class | Kind::Delegate, Some(View::Managed), Some(target), true) =
        (owner.kind(), graph.view(), graph.target(), is_known)
    {
        let word = i128::from(target.pointer_size());
        for (offset, what) in [
            (-2 * word, "object header"),
            (-word, "method table pointer"),
        ] {
            sheet.note(
                Gutter::Columns(options.number(offset), options.number(word)),
                Tone::Remark,
                what,
            );
        }
    }
    let has_slots = !is_known && graph.binding() == Binding::Slot;
    let (language, access) = (owner.language(), owner.assumed_access());
    let mut printer = Printer {
        options,
        sheet,
        alignments,
        needs_tags: options.reorder && attributes.needs_tags(),
        pack: attributes.pack(),
        attributes,
        has_slots,
        cache_line: 0,
        language,
        access,
    };
    if is_known {
        printer.rows(owner, &layout.rows);
    } else {
        layout.rows.iter().for_each(|row| printer.member(row));
    }
    printer.access
}

pub(super) fn closing(language: Language) -> &'static str {
    if language == Language::Cpp { "};" } else { "}" }
}

struct Printer<'a, 'g> {
    options: &'a Show,
    sheet: &'a mut Sheet,
    alignments: &'a Alignments,
    /// Whether the declaration is to be pasted into C.
    needs_tags: bool,
    /// The `#pragma pack` that is in force.
    pack: Option<u64>,
    /// Those of the type whose members are being printed.
    attributes: Attributes<'g>,
    /// Whether fields have slots in place of offsets.
    has_slots: bool,
    /// The cache line that the last member started in.
    cache_line: u64,
    /// The language of the type whose members are being printed: the outermost one, or one that was opened inside it.
    language: Language,
    /// The C++ access label that is in force in that type.
    access: Access,
}

impl<'g> Printer<'_, 'g> {
    fn body(&mut self, owner: Definition<'g>, attributes: Attributes<'g>, rows: &[Row<'g>]) {
        let outer = (self.language, self.access);
        let outer_attributes = std::mem::replace(&mut self.attributes, attributes);
        (self.language, self.access) = (owner.language(), owner.assumed_access());
        self.rows(owner, rows);
        (self.language, self.access) = outer;
        self.attributes = outer_attributes;
    }

    /// The first line of an anonymous struct or union.
    fn group_head(&self, keyword: &str) -> String {
        format!("{keyword} {}{{", self.attributes.of_group())
    }

    fn rows(&mut self, owner: Definition<'g>, rows: &[Row<'g>]) {
        if self.has_slots {
            rows.iter().for_each(|row| self.member(row));
        } else if owner.kind() == Kind::Union {
            self.arms(rows);
        } else {
            self.sequence(rows);
        }
    }

    fn sequence(&mut self, rows: &[Row<'g>]) {
        for (at, row) in rows.iter().enumerate() {
            self.row(row, rows[at + 1..].iter().find(|next| !next.is_gap()));
        }
    }

    fn arms(&mut self, arms: &[Row<'g>]) {
        for arm in arms {
            match (&arm.kind, &arm.rows[..]) {
                (RowKind::BitFields, [field, rest @ ..])
                    if !field.is_gap() && rest.iter().all(Row::is_gap) =>
                {
                    self.member(field)
                }
                // Outside a struct, these would read as lying on top of each other.
                (RowKind::BitFields, _) => {
                    self.block(arm, &self.group_head("struct"), "};", |this| {
                        this.row(arm, None)
                    })
                }
                _ => self.row(arm, None),
            }
        }
    }

    /// `next` is the member or group that follows `row` in memory.
    fn row(&mut self, row: &Row<'g>, next: Option<&Row<'g>>) {
        let close = closing(self.language);
        let tag = row
            .member()
            .filter(|member| member.flags().contains(MemberFlags::TAG));
        if let Some(tag) = tag {
            return self
                .sheet
                .note(self.gutter(row), Tone::Remark, tag.declaration());
        }
        if let (Some(offset), Some(first)) = (row.offset, row.first_member()) {
            self.mark_cache_line(offset);
            // An anonymous union can hold no access label, so the label goes in front of it.
            self.label_access(first);
        }
        match &row.kind {
            RowKind::Member(_) => self.member(row),
            RowKind::BitFields => self.bit_fields(row, next),
            RowKind::Struct => self.block(row, &self.group_head("struct"), close, |this| this.sequence(&row.rows)),
            RowKind::Union => self.block(row, &self.group_head("union"), close, |this| {
                if this.language == Language::Cpp && row.rows.iter().filter(|arm| !is_empty_class(arm)).count() < 2 {
                    let remark = "or no union, and [[no_unique_address]] on what is empty: the records are the same";
                    this.sheet.note(Gutter::Blank, Tone::Remark, remark);
                }
                this.arms(&row.rows);
            }),
            RowKind::Variant(variant) => self.variant(row, &variant.name(), variant.condition()),
            RowKind::Hole => self.sheet.note(self.gutter(row), Tone::Waste, "hole"),
            RowKind::DeliberatePadding => self.sheet.note(self.gutter(row), Tone::Remark, "deliberate padding"),
            RowKind::UnusedInArm => self.sheet.note(self.gutter(row), Tone::Remark, "unused in this arm"),
            RowKind::TailPadding => self.sheet.note(self.gutter(row), Tone::Waste, "tail padding"),
            RowKind::Unlisted => self.sheet.note(self.gutter(row), Tone::Remark, "taken, though no member is listed"),
            RowKind::UnusedBits => self.unused_bits(row, String::new()),
        }
    }

    fn variant(&mut self, row: &Row<'g>, name: &str, comment: &str) {
        let size = row.size.map_or(Gutter::Blank, |size| {
            Gutter::Columns(String::new(), self.options.number(size))
        });
        if row.rows.is_empty() {
            return self.sheet.line(size, format!("{name},"), comment);
        }
        self.sheet.line(size, format!("{name} {{"), comment);
        self.indented("},", |this| {
            row.rows.iter().for_each(|field| this.member(field))
        });
    }

    /// Unused bits are written as an unnamed bit field where a compiler would otherwise use them: before a field, and
    /// at the end of a unit that the first field of `next` would fit into.
    fn bit_fields(&mut self, unit: &Row<'g>, next: Option<&Row<'g>>) {
        let next =
            next.filter(|next| matches!(next.kind, RowKind::BitFields) && next.size == unit.size);
        let last_unit = unit.rows.last().and_then(|last| last.offset);
        let wanted = next
            .and_then(|next| next.rows.first())
            .filter(|first| first.offset != last_unit)
            .map(width);
        for (at, row) in unit.rows.iter().enumerate() {
            if !row.is_gap() {
                self.member(row);
                continue;
            }
            let is_last = at + 1 == unit.rows.len();
            let declared = if is_last {
                wanted.filter(|&wanted| wanted <= width(row)).map(|_| 0)
            } else {
                Some(width(row))
            };
            let code = unit.first_member().zip(declared);
            let code = code.map(|(first, width)| self.unnamed_bit_field(first, width));
            self.unused_bits(row, code.unwrap_or_default());
        }
    }

    /// `width` unused bits in the unit that starts with the field `first`.
    fn unnamed_bit_field(&self, first: Member<'g>, width: u64) -> String {
        let ty = first.ty();
        let holds = 8 * ty.size().unwrap_or(1);
        if ty.encoding() == Some(Encoding::Bool) && width > 1 && width <= holds {
            // C allows a `_Bool` one bit.
            format!("unsigned char : {width};")
        } else if self.needs_tags {
            format!("{} : {width};", ty.declare_with_tags(""))
        } else {
            format!("{} : {width};", ty.declare("", self.language))
        }
    }

    fn unused_bits(&mut self, row: &Row<'g>, code: String) {
        self.sheet.toned(
            self.gutter(row),
            code,
            Tone::Waste,
            counted(width(row), "unused bit"),
        );
    }

    fn member(&mut self, row: &Row<'g>) {
        let Some(member) = row.member() else { return };
        self.label_access(member);
        let inner = member.ty().innermost().definition();
        let Some(inner) = inner.filter(|_| !row.rows.is_empty()) else {
            return self.closed_member(row, member);
        };
        let attributes = Attributes::of(inner, self.alignments);
        let name = if inner.is_unnamed() {
            String::new()
        } else {
            format!("{} ", inner.source_name())
        };
        let (open, close) = match self.language {
            _ if member.kind().is_base() => {
                (format!("{} {name}{{", base_word(member)), "}".to_owned())
            }
            Language::Rust => (format!("{}: {name}{{", member.name()), "},".to_owned()),
            _ => {
                let (own, _) = self.attributes.of_member(member);
                let (of_type, _) = attributes.of_type();
                let (qualifiers, declarator) = around_type(member, inner);
                let keyword = inner.keyword();
                (
                    format!("{own}{qualifiers}{keyword} {of_type}{name}{{"),
                    format!("}}{declarator};"),
                )
            }
        };
        let outer_pack = self.pack;
        let changes_pack = inner.is_unnamed() && attributes.pack() != outer_pack;
        if changes_pack {
            self.pack = attributes.pack();
            self.set_pack();
        }
        self.block(row, &open, &close, |this| {
            this.body(inner, attributes, &row.rows)
        });
        if changes_pack {
            self.pack = outer_pack;
            self.set_pack();
        }
    }

    fn set_pack(&mut self) {
        let most = self.pack.map_or(String::new(), |most| most.to_string());
        let pragma = format!("#pragma pack({most})");
        self.sheet.line(Gutter::Blank, pragma, "");
    }

    /// The declaration of a field, without the `;` after it, and a remark on its alignment.
    fn field(&self, member: Member<'g>) -> (String, &'static str) {
        let (alignment, remark) = self.attributes.of_member(member);
        let mut code = if self.needs_tags {
            member.declaration_in_c()
        } else {
            member.declaration()
        };
        // Only its enumerators can spell an enum that has no name.
        if self.options.reorder
            && self.language == Language::Cpp
            && let Some(held) = member.ty().innermost().definition()
            && held.kind() == Kind::Enum
            && held.is_unnamed()
        {
            code = code.replacen(&*held.name(), &inline_enum(held), 1);
        }
        // A field hides a type of its own name, unless the type has its keyword.
        if self.options.reorder
            && self.language == Language::Cpp
            && !self.needs_tags
            && member.ty().typedef().is_none()
            && let Some(held) = member.ty().innermost().definition()
            && held.name().ends_with(&format!("::{}", member.name()))
        {
            let keyword = held.kind().as_str();
            code = code.replacen(&*held.name(), &format!("{keyword} {}", held.name()), 1);
        }
        (alignment + &code, remark)
    }

    fn closed_member(&mut self, row: &Row<'g>, member: Member<'g>) {
        let unknown = member.unknown().map(|why| format!("unknown: {why}"));
        let hidden = match member.kind() {
            kind if member.is_object_base() || self.has_slots && kind.is_base() => return,
            MemberKind::VtablePointer => "vtable pointer".to_owned(),
            MemberKind::VirtualBasePointer => "virtual base table pointer".to_owned(),
            MemberKind::VirtualDisplacement => "vtordisp".to_owned(),
            kind if kind.is_base() => format!("{} {}", base_word(member), member.label()),
            _ => {
                let held = match member.ty().shape() {
                    Shape::Stored { storage, .. } => Some(format!("held as {storage}")),
                    _ => None,
                };
                let (code, remark) = self.field(member);
                let end = if self.language == Language::Rust {
                    ","
                } else {
                    ";"
                };
                let comment = unknown.or(held).unwrap_or_else(|| remark.to_owned());
                return self.sheet.line(self.gutter(row), code + end, comment);
            }
        };
        self.sheet.note(
            self.gutter(row),
            Tone::Remark,
            unknown.map_or(hidden.clone(), |why| format!("{hidden}; {why}")),
        );
    }

    fn block(&mut self, row: &Row<'g>, open: &str, close: &str, inside: impl FnOnce(&mut Self)) {
        self.sheet.line(
            if self.has_slots {
                Gutter::Blank
            } else {
                self.gutter(row)
            },
            open,
            "",
        );
        self.indented(close, inside);
    }

    fn indented(&mut self, close: &str, inside: impl FnOnce(&mut Self)) {
        self.sheet.indent += 1;
        inside(self);
        self.sheet.indent -= 1;
        self.sheet.line(Gutter::Blank, close, "");
    }

    /// The offset and the size, or the slot. `12:3  :5` is five bits, from bit 3 of the unit at offset 12.
    fn gutter(&self, row: &Row<'g>) -> Gutter {
        let known =
            |number: Option<u64>| number.map_or("?".into(), |number| self.options.number(number));
        match (row.offset, &row.bits) {
            _ if self.has_slots => Gutter::Columns(
                row.member()
                    .and_then(Member::slot)
                    .map_or("?".into(), |slot| slot.to_string()),
                String::new(),
            ),
            (Some(unit), Some(bits)) => Gutter::Columns(
                format!("{}:{}", self.options.number(unit), bits.start),
                format!(":{}", width(row)),
            ),
            (offset, _) => Gutter::Columns(known(offset), known(row.size)),
        }
    }

    fn mark_cache_line(&mut self, offset: u64) {
        let line = offset / self.options.cache_line;
        if line > self.cache_line {
            self.cache_line = line;
            let start = self.options.number(line * self.options.cache_line.get());
            self.sheet.note(
                Gutter::Blank,
                Tone::CacheLine,
                format!("--- cache line {line}, from offset {start} ---"),
            );
        }
    }

    fn label_access(&mut self, member: Member<'g>) {
        let labelled = self.language == Language::Cpp && member.kind() == MemberKind::Field;
        if labelled && ![self.access, Access::Unspecified].contains(&member.access()) {
            self.access = member.access();
            self.sheet.access_label(self.access);
        }
    }
}

/// What stands before and after the name of `inner` in the declaration of `member`: `const ` and ` slots[4]`.
fn around_type(member: Member<'_>, inner: Definition<'_>) -> (String, String) {
    let name = member.name();
    if inner.is_unnamed() && member.language() == Language::Cpp {
        let declared = member.ty().declare(&name, Language::Cpp);
        if let Some((before, after)) = declared.split_once(&*inner.name()) {
            return (before.to_owned(), after.to_owned());
        }
    }
    let blank = if name.is_empty() { "" } else { " " };
    (String::new(), format!("{blank}{name}"))
}

fn inline_enum(enumeration: Definition<'_>) -> String {
    let mut enumerators = Vec::new();
    for enumerator in enumeration.enumerators().take(limits::TYPE_NODES) {
        enumerators.push(match enumerator.value() {
            Some(value) => format!("{} = {value}", enumerator.name()),
            None => enumerator.name().into_owned(),
        });
    }
    let underlying = match enumeration.underlying() {
        Some(ty) if ty.size() != Some(4) => format!(": {ty} "),
        _ => String::new(),
    };
    format!("enum {underlying}{{ {} }}", enumerators.join(", "))
}

/// How many bits a row of bits has.
fn width(row: &Row<'_>) -> u64 {
    row.bits.as_ref().map_or(0, |bits| bits.end - bits.start)
}

pub(super) fn base_word(base: Member<'_>) -> &'static str {
    if base.kind() == MemberKind::Base {
        "base"
    } else {
        "virtual base"
    }
}

fn is_empty_class(row: &Row<'_>) -> bool {
    // Many unions may hold one type, so a long list of members is not searched.
    const MEMBERS: usize = 256;
    row.member()
        .and_then(|member| member.ty().definition())
        .is_some_and(|ty| {
            let takes_nothing =
                |member: Member<'_>| !member.kind().is_placed() || member.size() == Some(0);
            ty.kind() != Kind::Enum
                && ty.size() == Some(1)
                && ty.members().len() <= MEMBERS
                && ty.members().all(takes_nothing)
        })
}
