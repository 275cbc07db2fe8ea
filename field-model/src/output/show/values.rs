//! A reading as text: the declaration of its type, with a value on each line.

use std::io::Write;
use std::rc::Rc;

use foldhash::HashMap;

use super::Show;
use super::body::base_word;
use super::sheet::{Gutter, Sheet, Tone};
use crate::analysis::values::{Object, Pointee, Reading, Text, Value};
use crate::graph::{Definition, Encoding, Kind, Language, Member, MemberKind, Type};
use crate::layout::{Row, RowKind};
use crate::{Report, Result, limits};

/// The text is the declaration of its type, with a value on each line. docs/read.md describes the JSON.
impl Report for Reading<'_> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        Show::new().write_reading(self, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        crate::output::values::write_reading(self, out)
    }
}

struct StyledReading<'a, 'g>(&'a Show, &'a Reading<'g>);

impl Report for StyledReading<'_, '_> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.0.write_reading(self.1, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        self.1.write_json(out)
    }
}

impl Show {
    /// The report of what was read from memory, with its numbers and colours in this style.
    pub fn reading<'a>(&'a self, reading: &'a Reading<'_>) -> impl Report + 'a {
        StyledReading(self, reading)
    }

    /// Offsets count from the object, or from the one that a pointer leads to.
    fn write_reading(&self, reading: &Reading<'_>, out: &mut dyn Write) -> Result<()> {
        let (root, mut sheet) = (&reading.root, Sheet::default());
        let address = root.address.unwrap_or(0);
        sheet.note(
            Gutter::Blank,
            Tone::Remark,
            format!(
                "{}, at {address:#x}",
                self.heading(root.ty.graph(), root.ty.graph().runtimes(), None, None)
            ),
        );
        let (language, mut name) = (root.ty.language(), reading.name.clone());
        // With a count, the type is that of one element.
        if let (Value::Array(elements, _), true) = (&root.value, reading.has_count) {
            name = format!("{name}[{}]", elements.len());
        }
        let code = if reading.is_type {
            name
        } else {
            root.ty.declare(&name, language)
        };
        let mut printer = Printer {
            show: self,
            sheet,
            origin: address,
            rows: HashMap::default(),
        };
        let has_lines =
            matches!(root.value, Value::Struct(_) | Value::Variant(..)) || is_block(&root.value);
        let gutter = if has_lines {
            Gutter::Columns("offset".into(), "size".into())
        } else {
            Gutter::Blank
        };
        printer.object(
            gutter,
            &code,
            root,
            if language == Language::Rust { "" } else { ";" },
        );
        Ok(printer.sheet.write(self.color, out)?)
    }
}

struct Printer<'a, 'g> {
    show: &'a Show,
    sheet: Sheet,
    /// The address that offsets count from.
    origin: u64,
    rows: HashMap<Definition<'g>, Rc<[Row<'g>]>>,
}

/// Whether it is an array whose elements need lines of their own.
fn is_block(value: &Value<'_>) -> bool {
    let needs_line = |element: &Object<'_>| match &element.value {
        Value::Pointer(_, pointee) => !matches!(pointee, Pointee::NotFollowed),
        other => matches!(
            other,
            Value::Struct(_) | Value::Variant(..) | Value::Array(..) | Value::Unknown(_)
        ),
    };
    matches!(value, Value::Array(elements, None) if elements.iter().any(needs_line))
}

fn quoted(text: &Text) -> String {
    format!("{:?}{}", text.text, if text.is_cut { "…" } else { "" })
}

impl<'g> Printer<'_, 'g> {
    /// Prints `code = value`, and then `end`.
    fn object(&mut self, gutter: Gutter, code: &str, object: &Object<'g>, end: &str) {
        match &object.value {
            Value::Struct(members) if !members.is_empty() => {
                self.block(gutter, format!("{code} = {{"), "", end, |this| {
                    this.members(object.ty, members)
                });
            }
            Value::Variant(variant, fields) if !fields.is_empty() => {
                let open = format!("{code} = {} {{", variant.name());
                self.block(gutter, open, "", end, |this| {
                    fields
                        .iter()
                        .for_each(|(field, it)| this.member(*field, it))
                });
            }
            Value::Array(elements, _) if is_block(&object.value) => {
                self.block(gutter, format!("{code} = {{"), "", end, |this| {
                    for (index, element) in elements.iter().enumerate() {
                        this.object(
                            this.gutter(element, element.ty.size(), None),
                            &format!("[{index}]"),
                            element,
                            ",",
                        );
                    }
                })
            }
            Value::Pointer(address, Pointee::Object(target))
                if is_block(&target.value)
                    || matches!(target.value, Value::Struct(_) | Value::Variant(..)) =>
            {
                self.sheet
                    .line(gutter, format!("{code} = {address:#x}{end}"), "");
                let start = target.address.unwrap_or(*address);
                let origin = std::mem::replace(&mut self.origin, start);
                self.sheet.indent += 1;
                self.object(
                    Gutter::Blank,
                    &format!("-> {} at {start:#x}", target.ty),
                    target,
                    "",
                );
                self.sheet.indent -= 1;
                self.origin = origin;
            }
            _ => {
                let (value, remark) = self.inline(object);
                self.sheet
                    .line(gutter, format!("{code} = {value}{end}"), remark);
            }
        }
    }

    fn block(
        &mut self,
        gutter: Gutter,
        open: String,
        remark: &str,
        end: &str,
        inside: impl FnOnce(&mut Self),
    ) {
        self.sheet.line(gutter, open, remark);
        self.sheet.indent += 1;
        inside(self);
        self.sheet.indent -= 1;
        self.sheet.line(Gutter::Blank, format!("}}{end}"), "");
    }

    /// The members of a struct in the order and the groups of its rows.
    fn members(&mut self, owner: Type<'g>, members: &[(Member<'g>, Object<'g>)]) {
        let Some(owner) = owner.definition() else {
            return;
        };
        let rows = Rc::clone(
            self.rows
                .entry(owner)
                .or_insert_with(|| owner.layout().rows.into()),
        );
        self.rows(
            &rows,
            &members
                .iter()
                .map(|(member, object)| (*member, object))
                .collect(),
        );
    }

    fn rows(&mut self, rows: &[Row<'g>], values: &HashMap<Member<'g>, &Object<'g>>) {
        for row in rows {
            match row.kind {
                RowKind::Member(member) => values
                    .get(&member)
                    .into_iter()
                    .for_each(|object| self.member(member, object)),
                RowKind::Union => self.block(Gutter::Blank, "union {".into(), "", ";", |this| {
                    this.rows(&row.rows, values)
                }),
                RowKind::Struct => self.block(Gutter::Blank, "struct {".into(), "", ";", |this| {
                    this.rows(&row.rows, values)
                }),
                _ => self.rows(&row.rows, values),
            }
        }
    }

    fn member(&mut self, member: Member<'g>, object: &Object<'g>) {
        let gutter = self.gutter(object, member.size(), member.bits());
        match (member.kind(), &object.value) {
            (kind, Value::Struct(members)) if kind.is_base() => {
                let open = format!("{} {} {{", base_word(member), member.label());
                self.block(gutter, open, "", "", |this| {
                    this.members(object.ty, members)
                });
            }
            (kind, _) if kind.is_base() => self.object(
                gutter,
                &format!("{} {}", base_word(member), member.label()),
                object,
                "",
            ),
            (MemberKind::VtablePointer, _) => self.object(gutter, "vtable pointer", object, ""),
            (MemberKind::VirtualBasePointer, _) => {
                self.object(gutter, "virtual base table pointer", object, "")
            }
            _ => self.object(
                gutter,
                &member.declaration(),
                object,
                if member.language() == Language::Rust {
                    ","
                } else {
                    ";"
                },
            ),
        }
    }

    fn gutter(&self, object: &Object<'_>, size: Option<u64>, bits: Option<crate::Bits>) -> Gutter {
        let known =
            |number: Option<u64>| number.map_or("?".into(), |number| self.show.number(number));
        let offset = known(
            object
                .address
                .map(|address| address.wrapping_sub(self.origin)),
        );
        match bits {
            Some(bits) => Gutter::Columns(
                format!("{offset}:{}", bits.offset),
                format!(":{}", bits.width),
            ),
            None => Gutter::Columns(offset, known(size)),
        }
    }

    /// A value that fits on a line, and what there is to say of it.
    fn inline(&self, object: &Object<'_>) -> (String, String) {
        let plain = |text: String| (text, String::new());
        match &object.value {
            Value::Absent => plain("<absent>".into()),
            Value::Unknown(why) => ("?".into(), format!("unknown: {why}")),
            Value::Bool(value) => plain(value.to_string()),
            Value::Signed(value) => self.integer(object.ty, *value, self.show.number(*value)),
            Value::Unsigned(value) if self.show.hex => {
                self.integer(object.ty, value.cast_signed(), format!("{value:#x}"))
            }
            Value::Unsigned(value) => {
                self.integer(object.ty, value.cast_signed(), value.to_string())
            }
            Value::Float(value) if object.ty.size() == Some(4) => {
                plain(format!("{:?}", *value as f32))
            }
            Value::Float(value) => plain(format!("{value:?}")),
            Value::Bytes(bytes) => plain(format!(
                "<{}>",
                Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))).join(" ")
            )),
            Value::Text(text) | Value::Array(_, Some(text)) => plain(quoted(text)),
            Value::Pointer(address, pointee) => match pointee {
                Pointee::NotFollowed => plain(format!("{address:#x}")),
                Pointee::Text(text) => plain(format!("{address:#x} {}", quoted(text))),
                Pointee::Cycle => (
                    format!("{address:#x}"),
                    "a cycle: it points to an object above".into(),
                ),
                Pointee::Vtable(class) => (
                    format!("{address:#x}"),
                    format!("the object is a {}", class.name()),
                ),
                Pointee::Object(target) => {
                    let (value, remark) = self.inline(target);
                    (format!("{address:#x} -> {value}"), remark)
                }
            },
            Value::Array(elements, None)
                if !elements.is_empty()
                    && elements.iter().all(|it| matches!(it.value, Value::Absent)) =>
            {
                plain("<absent>".into())
            }
            Value::Array(elements, None) => {
                let mut shown = Vec::from_iter(
                    elements
                        .iter()
                        .take(limits::READ_SHOWN_NUMBERS)
                        .map(|it| self.inline(it).0),
                );
                shown.extend(
                    (elements.len() > shown.len())
                        .then(|| format!("… {} more", elements.len() - shown.len())),
                );
                plain(format!("{{{}}}", shown.join(", ")))
            }
            Value::Struct(_) => plain("{}".into()),
            Value::Variant(variant, _) => plain(variant.name().into_owned()),
        }
    }

    fn integer(&self, ty: Type<'_>, value: i128, digits: String) -> (String, String) {
        if let Some(name) = ty
            .definition()
            .filter(|it| it.kind() == Kind::Enum)
            .and_then(|it| it.value_name(value))
        {
            return (name, digits);
        }
        let character = u32::try_from(value)
            .ok()
            .and_then(char::from_u32)
            .filter(|it| it.is_ascii() || ty.size() != Some(1));
        (
            digits,
            character
                .filter(|_| ty.encoding() == Some(Encoding::Char))
                .map(|it| format!("{it:?}"))
                .unwrap_or_default(),
        )
    }
}
