//! Generates a program that fills nested containers with seeded values, and says what it holds.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value, json};

use super::container_kinds::{Form, Kind, Language};

/// How many containers lie inside each other at most.
const DEPTH: usize = 3;

/// A program with a global pointer `g` to a struct, whose members are `v0`, `v1` and so on.
pub(super) struct Program {
    pub(super) source: String,
    /// What each member holds, as `read` writes JSON. `{"unordered": LIST}` stands for a list in any order, and
    /// `{"target": VALUE}` for a smart pointer.
    pub(super) expected: Vec<Value>,
}

struct Type {
    /// The name of its alias.
    name: String,
    kind: &'static Kind,
    arguments: Vec<Type>,
}

struct Generator {
    language: &'static Language,
    random: Rng,
    aliases: Vec<String>,
}

/// The members take the kinds in turn, so that each is there.
pub(super) fn program(language: &'static Language, seed: u64, members: usize) -> Program {
    let mut generator = Generator {
        language,
        random: Rng::with_seed(seed),
        aliases: Vec::new(),
    };
    let (mut declarations, mut values, mut expected) = (String::new(), String::new(), Vec::new());
    for (index, kind) in language.kinds.iter().cycle().take(members).enumerate() {
        let ty = generator.ty(kind, DEPTH);
        let (code, value) = generator.value(&ty, true);
        let fill = |text: &str| {
            text.replace("$M", &format!("v{index}"))
                .replace("$S", &ty.name)
        };
        declarations += &fill(language.member);
        values += &fill(language.initializer).replace("$V", &code);
        expected.push(value);
    }
    let source = language
        .frame
        .replace("$ALIASES", &generator.aliases.concat())
        .replace("$MEMBERS", &declarations)
        .replace("$VALUES", &values);
    Program { source, expected }
}

impl Generator {
    fn ty(&mut self, kind: &'static Kind, depth: usize) -> Type {
        let inner = depth.saturating_sub(1);
        let arguments = match kind.form {
            Form::Integer(..) | Form::Bool | Form::Text => Vec::new(),
            Form::Set { .. } => vec![self.key()],
            Form::Map { .. } => vec![self.key(), self.element(inner)],
            Form::Fields(_) | Form::Tuple | Form::Variant => {
                vec![self.element(inner), self.element(inner)]
            }
            _ => vec![self.element(inner)],
        };
        let name = format!("T{}", self.aliases.len());
        let ty = Type {
            name,
            kind,
            arguments,
        };
        let alias = self.language.alias.replace("$V", kind.name);
        self.aliases.push(with_types(&alias, &ty));
        ty
    }

    fn choose(&mut self, depth: usize, is_fit: impl Fn(&Kind) -> bool) -> Type {
        let kinds = Vec::from_iter(
            self.language
                .kinds
                .iter()
                .filter(|kind| kind.can_nest && is_fit(kind)),
        );
        let kind = kinds[self.random.usize(..kinds.len())];
        self.ty(kind, depth)
    }

    fn element(&mut self, depth: usize) -> Type {
        let is_leaf = depth == 0 || self.random.bool();
        self.choose(depth, |kind| kind.form.is_leaf() == is_leaf)
    }

    fn key(&mut self) -> Type {
        self.choose(0, |kind| {
            matches!(kind.form, Form::Integer(..)) || kind.is_key
        })
    }

    /// An outermost container of plain values may be large enough for several blocks or levels.
    fn count(&mut self, ty: &Type, is_outermost: bool) -> usize {
        let is_flat = ty.arguments.iter().all(|inner| inner.kind.form.is_leaf());
        if is_outermost && is_flat {
            return self.random.usize(..200);
        }
        self.random.usize(..4)
    }

    /// The code that makes a value of `ty`, and that value.
    fn value(&mut self, ty: &Type, is_outermost: bool) -> (String, Value) {
        let mut template = ty.kind.value;
        let (code, value) = match ty.kind.form {
            Form::Integer(least, most) => {
                let number = self.random.i64(least..=most);
                (number.to_string(), json!(number))
            }
            Form::Bool => {
                let value = self.random.bool();
                (value.to_string(), json!(value))
            }
            Form::Text => {
                let text = self.text();
                (format!("\"{text}\""), json!(text))
            }
            Form::Sequence | Form::Array => {
                let count = if ty.kind.form == Form::Array {
                    3
                } else {
                    self.count(ty, is_outermost)
                };
                let (codes, values): (Vec<_>, Vec<_>) = (0..count)
                    .map(|_| self.value(&ty.arguments[0], false))
                    .unzip();
                (codes.join(", "), json!(values))
            }
            Form::Set { is_ordered } | Form::Map { is_ordered } => {
                return self.entries(ty, is_ordered, is_outermost);
            }
            Form::Pointer => {
                let (code, target) = self.value(&ty.arguments[0], false);
                (code, json!({"target": target}))
            }
            Form::Optional | Form::Option if self.random.usize(..3) == 0 => {
                template = self.language.nothing;
                let value = if ty.kind.form == Form::Option {
                    json!({"None": {}})
                } else {
                    json!({"empty": true})
                };
                (String::new(), value)
            }
            Form::Wrapper | Form::Optional => {
                let (code, value) = self.value(&ty.arguments[0], false);
                (code, wrapped(value))
            }
            Form::Option => {
                let (code, value) = self.value(&ty.arguments[0], false);
                (code, json!({"Some": {"__0": value}}))
            }
            Form::Variant => {
                let index = self.random.usize(..2);
                let (code, value) = self.value(&ty.arguments[index], false);
                (
                    format!("std::in_place_index<{index}>, {code}"),
                    json!({"index": index, "value": value}),
                )
            }
            Form::Fields(_) | Form::Tuple => {
                let [first, second] = [0, 1].map(|index| self.value(&ty.arguments[index], false));
                let value = match ty.kind.form {
                    Form::Fields([one, other]) => json!({one: first.1, other: second.1}),
                    _ => json!([first.1, second.1]),
                };
                (format!("{}, {}", first.0, second.0), value)
            }
        };
        (with_types(template, ty).replace("$V", &code), value)
    }

    /// The lengths lie on both sides of what each library keeps inside a string.
    fn text(&mut self) -> String {
        let mut text = String::new();
        for _ in 0..self.random.usize(..32) {
            text.push(if self.random.usize(..16) == 0 {
                'é'
            } else {
                self.random.alphanumeric()
            });
        }
        text
    }

    /// Some of the keys are erased again, which turns a tree and leaves marks in a hash table.
    fn entries(&mut self, ty: &Type, is_ordered: bool, is_outermost: bool) -> (String, Value) {
        let (mut added, mut erased, mut kept) = (Vec::new(), Vec::new(), BTreeMap::new());
        for _ in 0..self.count(ty, is_outermost) {
            let (key_code, key) = self.value(&ty.arguments[0], false);
            let order = (key.as_i64(), key.as_str().map(str::to_owned));
            if kept.contains_key(&order) {
                continue;
            }
            let (code, entry) = match ty.arguments.get(1).map(|inner| self.value(inner, false)) {
                Some((code, value)) => (
                    self.language
                        .entry
                        .replace("$K", &key_code)
                        .replace("$V", &code),
                    json!([key, value]),
                ),
                None => (key_code.clone(), key),
            };
            added.push(code);
            let is_erased = self.random.usize(..5) == 0;
            if is_erased {
                erased.push(key_code);
            }
            kept.insert(order, (!is_erased).then_some(entry));
        }
        let code = with_types(ty.kind.value, ty)
            .replace("$R", &erased.join(", "))
            .replace("$V", &added.join(", "));
        let entries = Vec::from_iter(kept.into_values().flatten());
        (
            code,
            if is_ordered {
                json!(entries)
            } else {
                json!({"unordered": entries})
            },
        )
    }
}

fn with_types(template: &str, ty: &Type) -> String {
    let mut text = template.replace("$S", &ty.name);
    for (mark, argument) in ["$A", "$B"].into_iter().zip(&ty.arguments) {
        text = text.replace(mark, &argument.name);
    }
    text
}

/// The JSON of a wrapper that holds `value`.
fn wrapped(value: Value) -> Value {
    let mut inner = &value;
    while inner.get("index").is_none()
        && let Some(next) = inner.get("value")
    {
        inner = next;
    }
    if inner.get("empty").is_some() {
        return json!({"value": value});
    }
    value
}
