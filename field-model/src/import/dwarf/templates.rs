//! Rebuilds the template arguments that clang's `-gsimple-template-names` leaves out of names.
//!
//! The result is the name that clang writes without that option, so that builds with and without it agree.

use std::io::Write;

use super::item::{Flags, Item, Items, Part, Reference, Role, Tag};
use crate::budget::Budget;
use crate::limits;

/// Gives arguments to each item that lacks them and whose arguments `find` can all reach.
pub(super) fn name_instances(
    items: &mut Items<'_>,
    find: impl Fn(Reference) -> Option<usize>,
    mut budget: Budget,
) {
    let mut text = Vec::new();
    for index in 0..items.items.len() {
        if !items.items[index].lacks_arguments() {
            continue;
        }
        text.clear();
        let mut speller = Speller {
            items,
            find: &find,
            out: &mut text,
            budget: &mut budget,
            depth: 0,
        };
        if speller.arguments(&items.items[index]).is_some() && budget.spend(text.len()).is_ok() {
            items.set_arguments(index, &text);
        }
    }
}

/// Each step gives `None` if the name cannot be spelled.
struct Speller<'s, 'a, F> {
    items: &'s Items<'a>,
    find: &'s F,
    out: &'s mut Vec<u8>,
    budget: &'s mut Budget,
    depth: usize,
}

/// A type without its typedefs and qualifiers. `item` is `None` for `void`.
struct Qualified<'s, 'a> {
    item: Option<&'s Item<'a>>,
    is_const: bool,
    is_volatile: bool,
}

impl<'s, 'a, F: Fn(Reference) -> Option<usize>> Speller<'s, 'a, F> {
    fn push(&mut self, text: impl AsRef<[u8]>) -> Option<()> {
        self.budget.spend(1 + text.as_ref().len()).ok()?;
        self.out.extend_from_slice(text.as_ref());
        (self.out.len() <= limits::NAME_LENGTH).then_some(())
    }

    /// Parts the next word from the one before it.
    fn space(&mut self) -> Option<()> {
        match self.out.last() {
            Some(b'*' | b'&' | b' ' | b'(') => Some(()),
            _ => self.push(" "),
        }
    }

    fn nested(&mut self, step: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        self.depth += 1;
        if self.depth > limits::DWARF_DEPTH {
            return None;
        }
        step(self)?;
        self.depth -= 1;
        Some(())
    }

    fn get(&self, reference: Reference) -> Option<&'s Item<'a>> {
        Some(&self.items.items[(self.find)(reference)?])
    }

    fn unqualified(&mut self, mut ty: Reference) -> Option<Qualified<'s, 'a>> {
        let mut found = Qualified {
            item: None,
            is_const: false,
            is_volatile: false,
        };
        while ty != Reference::NONE {
            self.budget.spend(1).ok()?;
            let item = self.get(ty)?;
            match item.tag {
                Tag::Const => found.is_const = true,
                Tag::Volatile => found.is_volatile = true,
                Tag::Typedef | Tag::Forward => {}
                _ => {
                    return Some(Qualified {
                        item: Some(item),
                        ..found
                    });
                }
            }
            ty = item.ty;
        }
        Some(found)
    }

    fn arguments(&mut self, item: &Item<'_>) -> Option<()> {
        self.push("<")?;
        let mut separator = "";
        for part in self.items.parts_of(item) {
            self.budget.spend(1).ok()?;
            if part.role.is_argument() {
                self.push(std::mem::replace(&mut separator, ", "))?;
            }
            match part.role {
                Role::TypeArgument => self.whole(part.ty)?,
                Role::ValueArgument => self.value(part)?,
                Role::TemplateArgument => self.push(part.name)?,
                _ => {}
            }
        }
        self.push(if self.out.ends_with(b">") { " >" } else { ">" })
    }

    /// The name of `item` with its scopes. A function is no part of it.
    fn name(&mut self, item: &'s Item<'a>) -> Option<()> {
        let scope = match item.origin {
            Reference::NONE => item.scope,
            origin => self.get(origin)?.scope,
        };
        if let Some(scope) = self
            .unqualified(scope)?
            .item
            .filter(|scope| scope.tag != Tag::Function)
        {
            self.nested(|this| this.name(scope))?;
            self.push("::")?;
        }
        match item.name {
            b"" if item.tag == Tag::Namespace => self.push("(anonymous namespace)"),
            b"" => None,
            name if item.lacks_arguments() => {
                self.push(name)?;
                self.nested(|this| this.arguments(item))
            }
            name => {
                self.push(name)?;
                self.push(self.items.arguments_of(item))
            }
        }
    }

    fn whole(&mut self, ty: Reference) -> Option<()> {
        self.nested(|this| this.before(ty, (false, false)))?;
        self.nested(|this| this.after(ty))
    }

    /// The part of a declarator that goes before the name. `outer` holds the qualifiers of an array around it.
    fn before(&mut self, ty: Reference, outer: (bool, bool)) -> Option<()> {
        let ty = self.unqualified(ty)?;
        let qualifiers = (ty.is_const || outer.0, ty.is_volatile || outer.1);
        let words = match qualifiers {
            (true, true) => "const volatile",
            (true, false) => "const",
            (false, true) => "volatile",
            (false, false) => "",
        };
        match ty.item {
            Some(item) if item.tag.is_pointer() => {
                self.pointer(item)?;
                self.push(words)
            }
            Some(item) if item.tag == Tag::Array && !item.has(Flags::VECTOR) => {
                self.nested(|this| this.before(item.ty, qualifiers))
            }
            Some(item) if item.tag == Tag::Signature => {
                self.nested(|this| this.before(item.ty, (false, false)))?;
                self.space()
            }
            leaf => {
                if !words.is_empty() {
                    self.push(words)?;
                    self.push(" ")?;
                }
                self.leaf(leaf)
            }
        }
    }

    fn leaf(&mut self, item: Option<&'s Item<'a>>) -> Option<()> {
        let Some(item) = item else {
            return self.push("void");
        };
        match (item.tag, item.name) {
            (Tag::Unspecified, b"decltype(nullptr)") => self.push("std::nullptr_t"),
            (Tag::Base, name) if name != b"complex" => self.push(name),
            (tag, _) if tag.is_definition() => self.name(item),
            _ => None,
        }
    }

    fn needs_brackets(&mut self, pointer: &Item<'_>) -> Option<bool> {
        let target = self.unqualified(pointer.ty)?.item;
        Some(target.is_some_and(|target| matches!(target.tag, Tag::Array | Tag::Signature)))
    }

    fn pointer(&mut self, item: &Item<'_>) -> Option<()> {
        self.nested(|this| this.before(item.ty, (false, false)))?;
        self.space()?;
        if self.needs_brackets(item)? {
            self.push("(")?;
        }
        match item.tag {
            Tag::Reference => self.push("&"),
            Tag::RvalueReference => self.push("&&"),
            Tag::MemberPointer => {
                self.whole(item.class)?;
                self.push("::*")
            }
            _ => self.push("*"),
        }
    }

    /// The part of a declarator that goes after the name.
    fn after(&mut self, ty: Reference) -> Option<()> {
        let Some(item) = self.unqualified(ty)?.item else {
            return Some(());
        };
        match item.tag {
            Tag::Array => {
                for part in self.items.parts_of(item) {
                    if part.has(Flags::HAS_VALUE) {
                        self.push(format!("[{}]", part.value))?;
                    } else {
                        self.push("[]")?;
                    }
                }
            }
            Tag::Signature => self.parameters(item)?,
            tag if !tag.is_pointer() => return Some(()),
            _ if self.needs_brackets(item)? => self.push(")")?,
            _ => {}
        }
        self.nested(|this| this.after(item.ty))
    }

    fn parameters(&mut self, signature: &Item<'_>) -> Option<()> {
        // A calling convention is spelled as an attribute.
        if signature.code > gimli::DW_CC_normal.0 {
            return None;
        }
        let (mut object, mut separator) = (None, "");
        self.push("(")?;
        for part in self.items.parts_of(signature) {
            if part.has(Flags::ARTIFICIAL) {
                let this = self.unqualified(part.ty)?.item?;
                object = Some(self.unqualified(this.ty)?);
            } else {
                self.push(std::mem::replace(&mut separator, ", "))?;
                self.whole(part.ty)?;
            }
        }
        if signature.has(Flags::VARIADIC) {
            self.push(separator)?;
            self.push("...")?;
        }
        self.push(")")?;
        for (is_present, word) in [
            (
                object.as_ref().is_some_and(|object| object.is_const),
                " const",
            ),
            (
                object.as_ref().is_some_and(|object| object.is_volatile),
                " volatile",
            ),
            (signature.has(Flags::FOR_LVALUE), " &"),
            (signature.has(Flags::FOR_RVALUE), " &&"),
        ] {
            if is_present {
                self.push(word)?;
            }
        }
        Some(())
    }

    fn value(&mut self, part: &Part<'_>) -> Option<()> {
        let ty = self
            .unqualified(part.ty)?
            .item
            .filter(|_| part.has(Flags::HAS_VALUE))?;
        let value = part.value;
        if ty.tag == Tag::Enum {
            self.push("(")?;
            self.name(ty)?;
            return self.push(format!("){value}"));
        }
        match ty.name {
            b"bool" => self.push(if value == 0 { "false" } else { "true" }),
            b"int" => self.push(value.to_string()),
            b"unsigned int" => self.push(format!("{value}U")),
            b"long" => self.push(format!("{value}L")),
            b"unsigned long" => self.push(format!("{value}UL")),
            b"long long" => self.push(format!("{value}LL")),
            b"unsigned long long" => self.push(format!("{value}ULL")),
            b"short" => self.push(format!("(short){value}")),
            b"unsigned short" => self.push(format!("(unsigned short){value}")),
            b"char" => self.push(character("", (value as u8).into())),
            b"signed char" => self.push(character("(signed char)", (value as u8).into())),
            b"unsigned char" => self.push(character("(unsigned char)", (value as u8).into())),
            b"wchar_t" => self.push(character("L", value as u32)),
            b"char8_t" => self.push(character("u8", value as u32)),
            b"char16_t" => self.push(character("u", value as u32)),
            b"char32_t" => self.push(character("U", value as u32)),
            _ => None,
        }
    }
}

/// A character literal.
fn character(prefix: &str, code: u32) -> Vec<u8> {
    let mut text = format!("{prefix}'").into_bytes();
    // Writing to a vector cannot fail.
    let _ = match code {
        0x27 | 0x5c => write!(text, "\\{}", code as u8 as char),
        7..=13 => write!(text, "\\{}", b"abtnvfr"[code as usize - 7] as char),
        0x20..=0x7e => write!(text, "{}", code as u8 as char),
        0..=0xff => write!(text, "\\x{code:02x}"),
        0x100..=0xffff => write!(text, "\\u{code:04x}"),
        _ => write!(text, "\\U{code:08x}"),
    };
    text.push(b'\'');
    text
}
