//! Generates structs of many kinds of scalar, as C and C++ that any processor's compiler takes.
//!
//! Nothing is linked or run. The compiler states its numbers as the bytes of a variable, after a mark by which they are
//! found in the object file, whatever its format.

use std::fmt::Write;

use fastrand::Rng;
use serde_json::{Value, json};

pub(super) const FACTS_MARK: &str = "the facts follow";
pub(super) const VALUES_MARK: &str = "the values begin";

const PRELUDE: &str = r#"
#ifdef __SIZEOF_INT128__
typedef __int128 Widest;
#else
typedef long long Widest;
#endif
#ifdef __cplusplus
typedef bool Truth;
typedef wchar_t Wide;
struct Owner { int a; };
typedef int Owner::*DataPointer;
typedef void (Owner::*MethodPointer)();
typedef decltype(nullptr) Null;
#else
typedef _Bool Truth;
typedef __WCHAR_TYPE__ Wide;
#endif
typedef void (*Callback)(int);
typedef short Vector8 __attribute__((vector_size(8)));
typedef char Vector16 __attribute__((vector_size(16)));
typedef char Vector32 __attribute__((vector_size(32)));
typedef struct { char c[3]; } Three;
typedef struct { char c[7]; } Seven;
typedef struct { char c[4]; } Four;
typedef struct { char c[13]; } Thirteen;
enum Level { Low = -2, High = 90 };
#define FACT(number) (unsigned char)((number) & 255), (unsigned char)((number) >> 8)
"#;

/// What a field holds.
pub(super) enum Expected {
    /// It has no initial value that is compared.
    Nothing,
    Json(Value),
    /// A negative number in a type whose sign is the machine's: its fact tells.
    IfSigned {
        fact: usize,
        signed: i64,
        bits: Option<u32>,
    },
    Record(usize),
}

/// The facts that come before those of the structs.
const SIGNS: [&str; 2] = ["(char)-1 < 0", "(Wide)-1 < 0"];

pub(super) struct Field {
    pub(super) name: String,
    declaration: String,
    initializer: Option<String>,
    pub(super) is_bit_field: bool,
    pub(super) expected: Expected,
}

pub(super) struct Record {
    pub(super) name: String,
    /// What a C++ class has before its fields. Such a class has no initial value.
    head: Option<String>,
    pub(super) fields: Vec<Field>,
}

impl Record {
    pub(super) fn is_plain(&self) -> bool {
        self.head.is_none()
    }

    fn define(&self, name: &str, order: &[usize], out: &mut String) {
        let _ = write!(out, "struct {name} {}", self.head.as_deref().unwrap_or("{"));
        for &index in order {
            let _ = write!(out, " {};", self.fields[index].declaration);
        }
        out.push_str(" };\n");
    }

    fn initializer(&self) -> String {
        let mut values = Vec::new();
        for field in &self.fields {
            if let Some(value) = &field.initializer {
                values.push(format!(".{} = {value}", field.name));
            }
        }
        format!("{{ {} }}", values.join(", "))
    }
}

/// What the compiler says of a struct.
pub(super) struct RecordFacts {
    pub(super) size: u64,
    /// The offset, size and alignment of each field that is no bit field.
    pub(super) fields: Vec<Option<[u64; 3]>>,
}

pub(super) struct Facts {
    pub(super) signs: Vec<bool>,
    pub(super) records: Vec<RecordFacts>,
}

pub(super) struct Source {
    pub(super) records: Vec<Record>,
}

impl Source {
    pub(super) fn generate(seed: u64, count: usize, is_cpp: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut source = Self {
            records: Vec::new(),
        };
        for index in 0..count {
            let fields = (0..random.usize(2..7))
                .map(|at| source.field(&mut random, format!("f{at}"), is_cpp));
            let fields = fields.collect();
            let head = match random.u8(0..6) {
                0 if is_cpp => Some("{ virtual void method() {}".to_owned()),
                1 if is_cpp => Some(": Owner {".to_owned()),
                _ => None,
            };
            source.records.push(Record {
                name: format!("S{index}"),
                head,
                fields,
            });
        }
        source
    }

    fn field(&self, random: &mut Rng, name: String, is_cpp: bool) -> Field {
        let small = random.i64(1..100);
        let number = |text: String, value: Value| (Some(text), Expected::Json(value));
        let pick = |random: &mut Rng, types: &[&str]| types[random.usize(..types.len())].to_owned();
        let mut suffix = String::new();
        let (ty, (initializer, expected)) = match random.u8(0..20) {
            0..=2 => {
                let expected = Expected::IfSigned {
                    fact: 0,
                    signed: -small,
                    bits: Some(8),
                };
                (
                    "char".to_owned(),
                    (Some(format!("(char)-{small}")), expected),
                )
            }
            3..=5 => {
                let ty = pick(
                    random,
                    &["signed char", "short", "int", "long", "long long", "Widest"],
                );
                (ty, number(format!("-{small}"), json!(-small)))
            }
            6 => {
                let ty = pick(
                    random,
                    &[
                        "unsigned short",
                        "unsigned",
                        "unsigned long",
                        "unsigned long long",
                    ],
                );
                (ty, number((small * 600).to_string(), json!(small * 600)))
            }
            7..=9 => {
                let value = small as f64 * -0.25;
                (
                    pick(random, &["float", "double", "long double"]),
                    number(format!("{value:?}"), json!(value)),
                )
            }
            10 => (
                "void *".to_owned(),
                number(format!("(void *){}", small * 300), json!(small * 300)),
            ),
            11 => match random.u8(0..3) {
                0 => ("Truth".to_owned(), number("1".to_owned(), json!(true))),
                1 => ("enum Level".to_owned(), number("Low".to_owned(), json!(-2))),
                _ => {
                    let expected = Expected::IfSigned {
                        fact: 1,
                        signed: -small,
                        bits: None,
                    };
                    (
                        "Wide".to_owned(),
                        (Some(format!("(Wide)-{small}")), expected),
                    )
                }
            },
            12 => {
                suffix = "[3]".to_owned();
                let text = format!("{{ 1, {small}, -3 }}");
                (
                    pick(random, &["short", "long", "long long"]),
                    number(text, json!([1, small, -3])),
                )
            }
            13 | 14 => {
                let width = random.u32(3..8);
                suffix = format!(" : {width}");
                match random.u8(0..3) {
                    0 => (
                        pick(random, &["unsigned char", "unsigned", "unsigned long"]),
                        number("5".to_owned(), json!(5)),
                    ),
                    1 => (
                        pick(random, &["short", "int", "long long"]),
                        number("-3".to_owned(), json!(-3)),
                    ),
                    _ => {
                        let expected = Expected::IfSigned {
                            fact: 0,
                            signed: -2,
                            bits: Some(width),
                        };
                        ("char".to_owned(), (Some("(char)-2".to_owned()), expected))
                    }
                }
            }
            15 if self.records.iter().any(Record::is_plain) => {
                let plain = Vec::from_iter(
                    (0..self.records.len()).filter(|&at| self.records[at].is_plain()),
                );
                let index = plain[random.usize(..plain.len())];
                let held = &self.records[index];
                (
                    format!("struct {}", held.name),
                    (Some(held.initializer()), Expected::Record(index)),
                )
            }
            16 => (
                pick(random, &["Vector8", "Vector16", "Vector32"]),
                (None, Expected::Nothing),
            ),
            17 | 18 if is_cpp => (
                pick(random, &["DataPointer", "MethodPointer", "Null"]),
                (None, Expected::Nothing),
            ),
            17 | 18 => {
                let inner = pick(
                    random,
                    &["Three", "Four", "Seven", "Thirteen", "long long", "int"],
                );
                (format!("_Atomic {inner}"), (None, Expected::Nothing))
            }
            _ => (
                pick(random, &["Callback", "_Complex float", "_Complex double"]),
                (None, Expected::Nothing),
            ),
        };
        Field {
            declaration: format!("{ty} {name}{suffix}"),
            is_bit_field: suffix.contains(':'),
            name,
            initializer,
            expected,
        }
    }

    fn definitions(&self) -> String {
        let mut out = PRELUDE.to_owned();
        for record in &self.records {
            record.define(
                &record.name,
                &Vec::from_iter(0..record.fields.len()),
                &mut out,
            );
        }
        out
    }

    /// The structs, a variable `values` that holds one of each, and the facts.
    pub(super) fn program(&self) -> String {
        let mut out = self.definitions();
        let (mut members, mut values) = (String::new(), String::new());
        let mut facts = Vec::from_iter(SIGNS.map(String::from));
        for record in &self.records {
            let (name, ty) = (&record.name, format!("struct {}", record.name));
            if record.is_plain() {
                let _ = write!(members, " {ty} v{name};");
                let _ = write!(values, ", {}", record.initializer());
            } else {
                let _ = writeln!(out, "{ty} v{name};");
            }
            facts.push(format!("sizeof({ty})"));
            for field in record.fields.iter().filter(|field| !field.is_bit_field) {
                let (name, probe) = (
                    &field.name,
                    format!("struct P{}{}", record.name, field.name),
                );
                let _ = writeln!(out, "{probe} {{ char first; {}; }};", field.declaration);
                facts.push(format!("__builtin_offsetof({ty}, {name})"));
                facts.push(format!("sizeof((({ty} *)0)->{name})"));
                facts.push(format!("__builtin_offsetof({probe}, {name})"));
            }
        }
        let _ = writeln!(
            out,
            "struct Values {{ char mark[17];{members} }} values = {{ \"{VALUES_MARK}\"{values} }};"
        );
        out + &facts_variable(&facts)
    }

    /// Reads the `numbers` that [`Self::program`] states.
    pub(super) fn facts(&self, mut numbers: impl Iterator<Item = u64>) -> Facts {
        let mut next = || numbers.next().unwrap_or(u64::MAX);
        let signs = SIGNS.iter().map(|_| next() == 1).collect();
        let mut records = Vec::new();
        for record in &self.records {
            let size = next();
            let fields = record
                .fields
                .iter()
                .map(|field| (!field.is_bit_field).then(|| [next(), next(), next()]));
            records.push(RecordFacts {
                size,
                fields: fields.collect(),
            });
        }
        Facts { signs, records }
    }

    /// A program whose facts are the sizes of structs with their fields in other orders.
    pub(super) fn reordered(&self, orders: &[(usize, Vec<usize>)]) -> String {
        let (mut out, mut facts) = (self.definitions(), vec!["0".to_owned()]);
        for (number, (record, order)) in orders.iter().enumerate() {
            self.records[*record].define(&format!("R{number}"), order, &mut out);
            facts.push(format!("sizeof(struct R{number})"));
        }
        facts.rotate_left(1);
        out + &facts_variable(&facts)
    }
}

fn facts_variable(facts: &[String]) -> String {
    let bytes = Vec::from_iter(facts.iter().map(|fact| format!("FACT({fact})"))).join(",\n");
    let count = 2 * facts.len();
    format!(
        "struct Facts {{ char mark[17]; unsigned char bytes[{count}]; }} facts = {{ \"{FACTS_MARK}\", {{ {bytes} }} }};\n"
    )
}
