//! One generated struct with its two functions, in C and in C#, and the faults that are seeded into the C#.

use fastrand::Rng;
use serde_json::Value;

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum System {
    Windows,
    Linux,
}

/// The native type of a field, a parameter or a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Native {
    /// A number, as C and as C# spell it.
    Number(&'static str, &'static str),
    Long,
    Pointer,
    Bool,
    NarrowText,
    WideText,
    /// An array of `short`.
    Array(u64),
    /// The family's inner struct.
    Inner,
    Enum,
    /// A pointer to such a number.
    Reference(&'static str, &'static str),
    Callback,
}

const NUMBERS: [(&str, &str); 6] = [
    ("signed char", "sbyte"),
    ("short", "short"),
    ("int", "int"),
    ("long long", "long"),
    ("float", "float"),
    ("double", "double"),
];

/// A field, a parameter or a result in C#.
#[derive(Clone, Debug, Default)]
pub(super) struct Declared {
    pub(super) name: String,
    pub(super) ty: String,
    /// Its `UnmanagedType`.
    pub(super) form: Option<String>,
    /// The length of a fixed buffer.
    pub(super) length: Option<u64>,
    pub(super) by_ref: bool,
}

impl Declared {
    pub(super) fn plain(name: impl Into<String>, ty: &str) -> Self {
        Self {
            name: name.into(),
            ty: ty.to_owned(),
            ..Self::default()
        }
    }
}

/// A fault, with the start of its finding's id and some text that the finding must hold.
#[derive(Debug)]
pub(super) struct Seed {
    pub(super) kind: &'static str,
    id: String,
    words: String,
}

impl Seed {
    pub(super) fn is_found_by(&self, finding: &Value) -> bool {
        finding["id"]
            .as_str()
            .is_some_and(|id| id.starts_with(&self.id))
            && finding.to_string().contains(&self.words)
    }
}

pub(super) struct Family {
    pub(super) number: usize,
    pub(super) is_packed: bool,
    /// Whether the struct is passed by value.
    pub(super) by_value: bool,
    pub(super) native_fields: Vec<Native>,
    pub(super) native_parameters: Vec<Native>,
    pub(super) native_result: Native,

    pub(super) pack: Option<u64>,
    pub(super) fields: Vec<Declared>,
    /// Natively a `short` and an `int`.
    pub(super) inner: Vec<Declared>,
    /// The value of the second enumerator, which is natively 5.
    pub(super) enumerator: i64,
    pub(super) parameters: Vec<Declared>,
    pub(super) result: Declared,
    /// The callback's parameters, which are natively an `int` and a `double`.
    pub(super) callback: Vec<Declared>,
    pub(super) seeds: Vec<Seed>,
}

fn pick<T: Copy>(all: &[T], random: &mut Rng) -> T {
    all[random.usize(..all.len())]
}

impl Family {
    pub(super) fn new(number: usize, system: System, random: &mut Rng) -> Self {
        let native = |others: &[Native], random: &mut Rng| match pick(&NUMBERS, random) {
            _ if random.bool() => pick(others, random),
            (c, csharp) => Native::Number(c, csharp),
        };
        let in_both = [
            Native::Long,
            Native::Pointer,
            Native::Bool,
            Native::NarrowText,
            Native::WideText,
            Native::Enum,
        ];
        // The first two fields have padding between them, so that packing always shows.
        let mut native_fields = vec![
            Native::Number("signed char", "sbyte"),
            Native::Number("long long", "long"),
        ];
        for _ in 0..random.usize(3..12) {
            let others = [
                &in_both[..],
                &[Native::Array(random.u64(2..6)), Native::Inner],
            ]
            .concat();
            native_fields.push(native(&others, random));
        }
        let mut native_parameters = Vec::new();
        for _ in 0..random.usize(1..7) {
            let (c, csharp) = pick(&NUMBERS, random);
            let mut others = [&in_both[..], &[Native::Reference(c, csharp); 2]].concat();
            others.extend(
                (!native_parameters.contains(&Native::Callback)).then_some(Native::Callback),
            );
            native_parameters.push(native(&others, random));
        }
        let native_result = native(&[Native::Long, Native::Bool, Native::Pointer], random);
        let declare = |prefix: &str, natives: &[Native]| {
            Vec::from_iter(
                natives
                    .iter()
                    .enumerate()
                    .map(|(at, &it)| mirror(format!("{prefix}{at}"), it, number, system)),
            )
        };
        let is_packed = random.u8(..5) == 0;
        Self {
            number,
            is_packed,
            by_value: random.bool(),
            pack: is_packed.then_some(1),
            fields: declare("f", &native_fields),
            inner: vec![Declared::plain("f0", "short"), Declared::plain("f1", "int")],
            enumerator: 5,
            parameters: declare("p", &native_parameters),
            result: mirror(String::new(), native_result, number, system),
            callback: vec![
                Declared::plain("p0", "int"),
                Declared::plain("p1", "double"),
            ],
            native_fields,
            native_parameters,
            native_result,
            seeds: Vec::new(),
        }
    }

    fn note(&mut self, kind: &'static str, id: String, words: impl Into<String>) {
        self.seeds.push(Seed {
            kind,
            id,
            words: words.into(),
        });
    }

    /// Leaves about one family in seven right, and gives the others one or more faults.
    pub(super) fn seed(&mut self, random: &mut Rng) {
        if random.u8(..8) > 0 {
            self.seed_struct(random);
            self.seed_function(random);
        }
    }

    fn seed_struct(&mut self, random: &mut Rng) {
        let (number, owner) = (self.number, format!("S{}.", self.number));
        if random.u8(..8) == 0 {
            self.pack = self.pack.xor(Some(1));
            self.note("packing", owner.clone(), "Pack = ");
        }
        if random.u8(..8) == 0 {
            self.enumerator = 6;
            self.note("enumerator", format!("E{number}.Second/value"), "");
        }
        if random.u8(..6) == 0 {
            self.inner[1].ty = pick(&["short", "long", "float"], random).to_owned();
            self.note("inner struct", format!("I{number}.f1/"), "");
            for at in Vec::from_iter(
                (0..self.fields.len()).filter(|&at| self.native_fields[at] == Native::Inner),
            ) {
                self.note(
                    "holder of an inner struct",
                    format!("{owner}f{at}/nested"),
                    "",
                );
            }
        }
        // From the last field to the first, with a right field between two faults.
        let (mut at, mut is_reordered) = (self.fields.len() - 1, false);
        while at >= 3 {
            let name = format!("f{at}");
            match random.u8(..14) {
                0 if self.native_fields[at] != Native::Inner => {
                    self.fields.remove(at);
                    self.note("missing field", owner.clone(), format!("add `{name}`"));
                }
                1 => {
                    self.fields
                        .insert(at, Declared::plain(format!("extra{at}"), "long"));
                    self.note("extra field", owner.clone(), format!("remove `extra{at}`"));
                }
                2 if !is_reordered => {
                    self.fields.swap(at - 1, at);
                    self.note("order", owner.clone(), "native order");
                    (is_reordered, at) = (true, at - 1);
                }
                3..7 if let Some(kind) =
                    spoil(&mut self.fields[at], self.native_fields[at], random) =>
                {
                    self.note(kind, format!("{owner}{name}/"), "");
                }
                _ => {
                    at -= 1;
                    continue;
                }
            }
            at -= 2;
        }
    }

    fn seed_function(&mut self, random: &mut Rng) {
        let owner = format!("Native.call{}", self.number);
        let is_number = |native: &Native| {
            matches!(
                native,
                Native::Number(..) | Native::Long | Native::Enum | Native::Bool
            )
        };
        if self.native_parameters.iter().all(is_number) && random.bool() {
            match (random.bool(), random.usize(..self.parameters.len())) {
                (true, at) => _ = self.parameters.remove(at),
                (false, at) => self.parameters.insert(at, Declared::plain("extra", "int")),
            }
            self.note("number of arguments", format!("{owner}/arguments"), "");
        } else {
            for at in Vec::from_iter((0..self.parameters.len()).filter(|_| random.u8(..3) == 0)) {
                let (id, flips) = (format!("{owner}.{}", at + 1), random.u8(..3) == 0);
                match self.native_parameters[at] {
                    Native::Callback => {
                        let which = random.usize(..2);
                        self.callback[which].ty = "long".to_owned();
                        self.note("callback", format!("{id}.{}/", which + 1), "");
                    }
                    Native::Number(..) | Native::Reference(..) if flips => {
                        self.parameters[at].by_ref ^= true;
                        self.note("by value or by pointer", format!("{id}/indirection"), "");
                    }
                    native if let Some(kind) = spoil(&mut self.parameters[at], native, random) => {
                        self.note(kind, format!("{id}/"), "");
                    }
                    _ => {}
                }
            }
        }
        if random.u8(..4) == 0 && spoil(&mut self.result, self.native_result, random).is_some() {
            self.note("result", format!("{owner}.result/"), "");
        }
    }
}

fn long_of(system: System) -> &'static str {
    if system == System::Windows {
        "int"
    } else {
        "long"
    }
}

/// The right C# for a native type.
fn mirror(name: String, native: Native, family: usize, system: System) -> Declared {
    let (ty, form) = match native {
        Native::Number(_, ty) | Native::Reference(_, ty) => (ty.to_owned(), None),
        Native::Long => (long_of(system).to_owned(), None),
        Native::Pointer => ("nint".to_owned(), None),
        Native::Bool => ("bool".to_owned(), Some("U1")),
        Native::NarrowText => ("string".to_owned(), Some("LPStr")),
        Native::WideText => ("string".to_owned(), Some("LPWStr")),
        Native::Array(_) => ("short".to_owned(), None),
        Native::Inner => (format!("I{family}"), None),
        Native::Enum => (format!("E{family}"), None),
        Native::Callback => (format!("D{family}"), None),
    };
    let length = if let Native::Array(length) = native {
        Some(length)
    } else {
        None
    };
    Declared {
        name,
        ty,
        form: form.map(str::to_owned),
        length,
        by_ref: matches!(native, Native::Reference(..)),
    }
}

/// Gives a right declaration a wrong type, and names the sort of fault.
fn spoil(declared: &mut Declared, native: Native, random: &mut Rng) -> Option<&'static str> {
    let others = Vec::from_iter(
        NUMBERS
            .iter()
            .map(|number| number.1)
            .filter(|&ty| ty != declared.ty),
    );
    let (kind, ty, form) = match native {
        Native::Number(..) => ("width or encoding", pick(&others, random), None),
        Native::Reference(..) => ("what is pointed to", pick(&others, random), None),
        Native::Long => (
            "C's long",
            if declared.ty == "int" { "long" } else { "int" },
            None,
        ),
        Native::Pointer => ("pointer", "int", None),
        Native::Enum => ("enum's width", "short", None),
        Native::Bool => ("bool", "bool", None),
        Native::NarrowText => ("text width", "string", Some("LPWStr")),
        Native::WideText => ("text width", "string", random.bool().then_some("LPStr")),
        Native::Array(length) => {
            declared.length = Some(if random.bool() {
                length + 1
            } else {
                length - 1
            });
            return Some("array length");
        }
        Native::Inner | Native::Callback => return None,
    };
    (declared.ty, declared.form) = (ty.to_owned(), form.map(str::to_owned));
    Some(kind)
}
