//! A reading as text: the declaration of its type, with a value on each line.

use std::io::Write;
use std::rc::Rc;

use foldhash::HashMap;

use super::Show;
use super::body::base_word;
use super::inline_values::{Inline, pointer_text, rest_of, with_alternative};
use super::sheet::{Gutter, Sheet, Tone};
use crate::analysis::values::{Object, Pointee, Reading, Value, WalkReading};
use crate::graph::{Definition, Graph, Language, Member, MemberKind, Type};
use crate::layout::{Row, RowKind};
use crate::names::template::abbreviated;
use crate::{Report, Result};

/// The text is the declaration of its type, with a value on each line. docs/read.md describes the JSON.
impl Report for Reading<'_> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        Show::new().write_reading(self, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        crate::output::values::write_reading(self, out)
    }
}

/// Each node is written as a [`Reading`] is. In JSON they form a list.
impl Report for WalkReading<'_, '_> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        Show::new().write_walk(self, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        crate::output::values::write_walk(self, out)
    }
}

struct Styled<'a, T>(&'a Show, &'a T);

impl Report for Styled<'_, Reading<'_>> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.0.write_reading(self.1, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        self.1.write_json(out)
    }
}

impl Report for Styled<'_, WalkReading<'_, '_>> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.0.write_walk(self.1, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        self.1.write_json(out)
    }
}

impl Show {
    /// The report of what was read from memory, with its numbers and colours in this style.
    pub fn reading<'a>(&'a self, reading: &'a Reading<'_>) -> impl Report + 'a {
        Styled(self, reading)
    }

    /// As [`reading`](Self::reading), for the nodes of a list.
    pub fn walk<'a, 'p, 'g>(
        &'a self,
        walk: &'a WalkReading<'p, 'g>,
    ) -> impl Report + use<'a, 'p, 'g> {
        Styled(self, walk)
    }

    /// Offsets count from the object, or from the one that a pointer leads to.
    fn write_reading(&self, reading: &Reading<'_>, out: &mut dyn Write) -> Result<()> {
        let (root, mut printer) = (&reading.root, Printer::new(self));
        let place = root.address.map(|address| format!(", at {address:#x}"));
        printer.heading(reading.graph, &place.unwrap_or_default());
        let mut name = reading.name.clone();
        // With a count, the type is that of one element.
        if let (Value::Array(elements, _), true) = (&root.value, reading.has_count) {
            name = format!("{name}[{}]", elements.len());
        }
        if !reading.is_type {
            name = declaration(root, &name);
        }
        printer.outermost(&name, root);
        printer.flush(out)
    }

    fn write_walk(&self, walk: &WalkReading<'_, '_>, out: &mut dyn Write) -> Result<()> {
        let mut printer = Printer::new(self);
        printer.heading(
            walk.graph(),
            &format!(", from {} by {}", walk.expression, walk.link),
        );
        let mut count = 0u64;
        for node in walk.nodes()? {
            let Reading { name, root, .. } = node?;
            let address = root.address.unwrap_or(0);
            if matches!(root.value, Value::Selection(_)) {
                printer.one_line(Gutter::Blank, &format!("{name} at {address:#x}"), &root, "");
            } else {
                let code = format!("{name} {} at {address:#x}", root.type_name());
                printer.outermost(&code, &root);
            }
            printer.flush(out)?;
            count += 1;
        }
        let total = format!("{count} node{}", if count == 1 { "" } else { "s" });
        printer.sheet.note(Gutter::Blank, Tone::Remark, total);
        printer.flush(out)
    }
}

/// The declaration of an expression that has the type of `object`.
fn declaration(object: &Object<'_>, expression: &str) -> String {
    let language = object.ty.language();
    // `State *g` would say that `g` is the pointer which it is, and not that `*g` is read.
    let name = if expression.starts_with(['*', '&']) {
        format!("({expression})")
    } else {
        expression.to_owned()
    };
    if object.indirection > 0 {
        return format!("{} {name}", object.type_name());
    }
    object.ty.declare(&name, language)
}

struct Printer<'a, 'g> {
    show: &'a Show,
    sheet: Sheet,
    /// The address that offsets count from.
    origin: u64,
    rows: HashMap<Definition<'g>, Rc<[Row<'g>]>>,
}

/// Whether its parts need lines of their own.
fn is_block(object: &Object<'_>) -> bool {
    match &object.value {
        Value::Struct(members) | Value::Variant(_, members) => !members.is_empty(),
        Value::Selection(_) => true,
        Value::Map(entries) => !entries.is_empty(),
        Value::Array(elements, None) | Value::Sequence(elements) => elements.iter().any(needs_line),
        Value::Inner(_, inner) => is_block(inner),
        _ => false,
    }
}

/// Whether an element of an array or a sequence needs a line of its own.
fn needs_line(element: &Object<'_>) -> bool {
    match &element.value {
        Value::Pointer(_, pointee) | Value::SmartPointer(_, pointee) => {
            !matches!(pointee, Pointee::NotFollowed)
        }
        Value::Inner(index, inner) => index.is_some() || needs_line(inner),
        Value::Struct(_) | Value::Variant(..) | Value::Selection(_) => true,
        Value::Array(..) | Value::Sequence(_) | Value::Map(_) => true,
        Value::Unknown(_) | Value::Damaged(_) => true,
        _ => false,
    }
}

/// Whether the lines of its parts have offsets.
fn has_offsets(object: &Object<'_>) -> bool {
    match &object.value {
        Value::Struct(_) | Value::Variant(..) => true,
        Value::Selection(_) => false,
        _ => is_block(object) && !object.is_container,
    }
}

impl<'a, 'g> Printer<'a, 'g> {
    fn new(show: &'a Show) -> Self {
        Self {
            show,
            sheet: Sheet::default(),
            origin: 0,
            rows: HashMap::default(),
        }
    }

    fn heading(&mut self, graph: &Graph, place: &str) {
        let heading = self.show.heading(graph, graph.runtimes(), None, None);
        self.sheet
            .note(Gutter::Blank, Tone::Remark, format!("{heading}{place}"));
    }

    /// Writes the lines so far, and forgets them.
    fn flush(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(std::mem::take(&mut self.sheet).write(self.show.color, out)?)
    }

    fn outermost(&mut self, code: &str, object: &Object<'g>) {
        self.origin = object.address.unwrap_or(0);
        let gutter = if has_offsets(object) {
            Gutter::Columns("offset".into(), "size".into())
        } else {
            Gutter::Blank
        };
        let is_rust = object.ty.language() == Language::Rust;
        let code = shortened(code.to_owned(), object);
        self.object(gutter, &code, object, if is_rust { "" } else { ";" });
    }

    /// Prints `code = value`, and then `end`.
    fn object(&mut self, gutter: Gutter, code: &str, object: &Object<'g>, end: &str) {
        match &object.value {
            Value::Pointer(address, Pointee::Object(target))
            | Value::SmartPointer(address, Pointee::Object(target))
                if is_block(target) =>
            {
                let pointer = pointer_text(object, *address);
                self.sheet
                    .line(gutter, format!("{code} = {pointer}{end}"), "");
                let (ty, start) = (target.type_name(), target.address.unwrap_or(*address));
                self.sheet.indent += 1;
                self.elsewhere(
                    &shortened(format!("-> {ty} at {start:#x}"), target),
                    target,
                    "",
                );
                self.sheet.indent -= 1;
            }
            Value::Inner(None, inner) if !object.wraps_empty() => {
                self.object(gutter, code, inner, end)
            }
            _ if is_block(object) => {
                let (open, remark) = opening(object);
                self.sheet.line(gutter, format!("{code} = {open}"), remark);
                self.sheet.indent += 1;
                self.parts(object);
                self.close(end);
            }
            _ => self.one_line(gutter, code, object, end),
        }
    }

    fn one_line(&mut self, gutter: Gutter, code: &str, object: &Object<'g>, end: &str) {
        let Inline { value, remark } = self.show.inline(object);
        self.sheet
            .line(gutter, format!("{code} = {value}{end}"), remark);
    }

    fn close(&mut self, end: &str) {
        self.sheet.indent -= 1;
        self.sheet.line(Gutter::Blank, format!("}}{end}"), "");
    }

    /// Prints an object that lies outside the one around it, so that offsets count from its own start.
    fn elsewhere(&mut self, code: &str, object: &Object<'g>, end: &str) {
        let origin = std::mem::replace(&mut self.origin, object.address.unwrap_or(0));
        self.object(Gutter::Blank, code, object, end);
        self.origin = origin;
    }

    /// Prints the lines between the braces of a block.
    fn parts(&mut self, object: &Object<'g>) {
        let count = match &object.value {
            Value::Struct(members) => return self.members(object.ty, members),
            Value::Inner(_, inner) => return self.parts(inner),
            Value::Variant(_, fields) => {
                for (field, value) in fields {
                    self.member(*field, value);
                }
                return;
            }
            Value::Selection(fields) => {
                for (path, value) in fields {
                    self.elsewhere(path, value, ",");
                }
                return;
            }
            Value::Array(elements, _) => {
                for (index, element) in elements.iter().enumerate() {
                    let gutter = self.gutter(element, element.ty.size(), None);
                    self.object(gutter, &format!("[{index}]"), element, ",");
                }
                elements.len()
            }
            Value::Sequence(elements) => {
                for (index, element) in elements.iter().enumerate() {
                    if matches!(element.value, Value::Selection(_)) {
                        self.one_line(Gutter::Blank, &format!("[{index}]"), element, ",");
                    } else {
                        self.elsewhere(&format!("[{index}]"), element, ",");
                    }
                }
                elements.len()
            }
            Value::Map(entries) => {
                for (key, value) in entries {
                    self.elsewhere(&format!("[{}]", self.show.inline(key).value), value, ",");
                }
                entries.len()
            }
            _ => return,
        };
        if let Some(rest) = rest_of(object, count, count) {
            self.sheet.line(Gutter::Blank, rest, "");
        }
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
        let values = members.iter().map(|(member, object)| (*member, object));
        self.rows(&rows, &values.collect());
    }

    fn rows(&mut self, rows: &[Row<'g>], values: &HashMap<Member<'g>, &Object<'g>>) {
        for row in rows {
            let open = match row.kind {
                RowKind::Member(member) => {
                    if let Some(object) = values.get(&member) {
                        self.member(member, object);
                    }
                    continue;
                }
                RowKind::Union => "union {",
                RowKind::Struct => "struct {",
                _ => {
                    self.rows(&row.rows, values);
                    continue;
                }
            };
            self.sheet.line(Gutter::Blank, open, "");
            self.sheet.indent += 1;
            self.rows(&row.rows, values);
            self.close(";");
        }
    }

    fn member(&mut self, member: Member<'g>, object: &Object<'g>) {
        let gutter = self.gutter(object, member.size(), member.bits());
        let (code, end) = match member.kind() {
            kind if kind.is_base() => (format!("{} {}", base_word(member), member.label()), ""),
            MemberKind::VtablePointer => ("vtable pointer".to_owned(), ""),
            MemberKind::VirtualBasePointer => ("virtual base table pointer".to_owned(), ""),
            _ if member.language() == Language::Rust => (member.declaration(), ","),
            _ => (member.declaration(), ";"),
        };
        match &object.value {
            Value::Struct(members) if member.kind().is_base() => {
                self.sheet.line(gutter, format!("{code} {{"), "");
                self.sheet.indent += 1;
                self.members(object.ty, members);
                self.close("");
            }
            _ => self.object(gutter, &shortened(code, object), object, end),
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
}

/// The text that opens the block of `object`, and the remark on that line.
fn opening(object: &Object<'_>) -> (String, String) {
    match &object.value {
        Value::Variant(variant, _) => (format!("{} {{", variant.name()), String::new()),
        Value::Inner(index, inner) => {
            let (open, remark) = opening(inner);
            match index {
                Some(index) => (open, with_alternative(*index, inner, &remark)),
                None => (open, remark),
            }
        }
        _ => ("{".to_owned(), String::new()),
    }
}

/// `code`, which names the type of `object`. If its own members are not shown, neither are its default arguments.
fn shortened(code: String, object: &Object<'_>) -> String {
    if object.is_container || matches!(object.value, Value::Variant(..)) {
        return abbreviated(&code);
    }
    code
}
