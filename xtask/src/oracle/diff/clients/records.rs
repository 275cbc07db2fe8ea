//! A random struct, a random edit to it, and a random way in which the library offers it.

use fastrand::Rng;

use super::case::{Case, pick};

const SCALARS: [&str; 12] = [
    "signed char",
    "signed char",
    "short",
    "int",
    "int",
    "unsigned",
    "long",
    "long long",
    "float",
    "float",
    "double",
    "double",
];

#[derive(Clone)]
struct Field {
    name: String,
    ty: &'static str,
    /// What follows its name: an array's length or a bit field's width.
    suffix: String,
    /// What its values are made from. A reserved field has none, and nobody touches it.
    number: Option<usize>,
    /// Whether old clients know it.
    is_old: bool,
    is_in_union: bool,
}

impl Field {
    fn new(number: usize, ty: &'static str, is_old: bool) -> Self {
        Self {
            name: format!("f{number}"),
            ty,
            suffix: String::new(),
            number: Some(number),
            is_old,
            is_in_union: false,
        }
    }

    fn reserved(ty: &'static str, count: usize) -> Self {
        Self {
            name: "reserved".to_owned(),
            suffix: format!("[{count}]"),
            number: None,
            ..Self::new(0, ty, true)
        }
    }

    fn declaration(&self) -> String {
        let plain = format!("{} {}{};", self.ty, self.name, self.suffix);
        if self.is_in_union {
            format!("union {{ {plain} signed char low_byte; }};")
        } else {
            plain
        }
    }

    /// The expression for it, or for each element, in `object`.
    fn places(&self, object: &str) -> Vec<String> {
        let length = self
            .suffix
            .strip_prefix('[')
            .and_then(|rest| rest.trim_end_matches(']').parse::<usize>().ok());
        match length {
            Some(length) => (0..length)
                .map(|at| format!("{object}.{}[{at}]", self.name))
                .collect(),
            None => vec![format!("{object}.{}", self.name)],
        }
    }
}

#[derive(Clone, Default)]
struct Record {
    fields: Vec<Field>,
    /// How many of the first fields a base declares.
    inherited: usize,
    empty_base: Option<&'static str>,
    methods: &'static str,
}

/// How the library names the struct.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Plain,
    /// An instance of a template, with arguments that compilers spell differently.
    Template,
    /// It has no name, and only a pointer typedef reaches it.
    Unnamed,
}

impl Record {
    /// Declares it as `$S`.
    fn declaration(&self, form: Form) -> String {
        let (inherited, own) = self.fields.split_at(self.inherited);
        let list = |fields: &[Field]| String::from_iter(fields.iter().map(Field::declaration));
        let (mut text, mut base) = (String::new(), String::new());
        if let Some(name) = self.empty_base {
            text += &format!("struct ${name} {{}};");
            base = format!(": ${name}");
        } else if !inherited.is_empty() {
            text += &format!("struct $Head {{ {} }};", list(inherited));
            base = ": $Head".to_owned();
        }
        let (own, methods) = (list(own), self.methods);
        text + &match form {
            Form::Plain => format!("struct $R {base} {{ {own} {methods} }}; typedef $R $S;"),
            Form::Template => format!(
                "enum $Color {{ $Red, $Green }}; template <class, class, short, char, $Color> struct $R {base} {{ {own} {methods} }};
                 typedef $R<const char*, unsigned long, 3, '\\n', $Green> $S;"
            ),
            Form::Unnamed => format!("typedef struct {base} {{ {own} }}* $P;\n#define $S Pointee<$P>::Type\n"),
        }
    }

    /// The statements that give each field of `object` a value, which differs with `round`.
    fn writes(&self, object: &str, round: &str) -> String {
        let mut text = String::new();
        for field in &self.fields {
            if let Some(number) = field.number {
                for (at, place) in field.places(object).iter().enumerate() {
                    text += &format!(
                        "{place} = ({})(-{} - ({round}));",
                        field.ty,
                        3 + 7 * number + at
                    );
                }
            }
        }
        text
    }

    /// The statements that mix the fields that old clients know into `seen`, in the order that they had.
    fn reads(&self, object: &str) -> String {
        let mut fields: Vec<_> = self
            .fields
            .iter()
            .filter(|field| field.is_old && field.number.is_some())
            .collect();
        fields.sort_by_key(|field| field.number);
        let mut text = String::new();
        for place in fields.iter().flat_map(|field| field.places(object)) {
            text += &format!("mix(seen, {place});");
        }
        text
    }
}

fn random_record(random: &mut Rng, is_small: bool) -> Record {
    let count = if is_small {
        random.usize(1..4)
    } else {
        random.usize(2..7)
    };
    let mut record = Record::default();
    for number in 0..count {
        let mut field = Field::new(number, pick(random, &SCALARS), true);
        match random.u8(..12) {
            0 => field.suffix = format!("[{}]", random.usize(1..4)),
            1 => (field.ty, field.suffix) = ("unsigned", format!(" : {}", random.u8(7..20))),
            _ => {}
        }
        record.fields.push(field);
    }
    record
}

/// Makes `new` from `old`, to which it may first add what the edit needs. Returns what it did.
fn edit(random: &mut Rng, old: &mut Record, form: Form) -> (&'static str, Record) {
    let count = old.fields.len();
    let at = random.usize(..count);
    let has_name = form != Form::Unnamed;
    if has_name && random.u8(..4) == 0 {
        old.methods = "$R() {}";
    }
    let mut new = old.clone();
    let kind = match random.u8(..20) {
        0..=4 => {
            let ty = pick(
                random,
                &[
                    "signed char",
                    "signed char",
                    "short",
                    "int",
                    "float",
                    "double",
                ],
            );
            new.fields
                .insert(random.usize(..=count), Field::new(count, ty, false));
            "field added"
        }
        5 if count > 1 => {
            new.fields.remove(at);
            "field removed"
        }
        6 | 7 if !old.fields[at].suffix.contains(':') => {
            new.fields[at].ty = pick(random, &SCALARS);
            "field retyped"
        }
        8 if at > 0 => {
            new.fields.swap(at, at - 1);
            "fields swapped"
        }
        9 | 10 => {
            let (ty, length) = (pick(random, &["int", "long long"]), random.usize(2..4));
            old.fields.insert(at, Field::reserved(ty, length));
            new.fields.insert(at, Field::reserved(ty, length - 1));
            new.fields.insert(
                at,
                Field::new(count, pick(random, &[ty, ty, "float", "double"]), false),
            );
            "reserve put to use"
        }
        11 | 12 => {
            new.inherited = at + 1;
            if random.bool() {
                "fields moved into a base"
            } else {
                std::mem::swap(old, &mut new);
                "base dissolved"
            }
        }
        13 => {
            let (before, after) = pick(
                random,
                &[
                    (Some("One"), Some("Other")),
                    (Some("One"), None),
                    (None, Some("One")),
                ],
            );
            (old.empty_base, new.empty_base) = (before, after);
            "empty base changed"
        }
        14 => {
            new.fields[at].is_in_union = true;
            "field put in a union"
        }
        15..=17 if has_name => {
            let methods = [
                "",
                "$R() {}",
                "~$R() {}",
                "~$R() = default;",
                "$R() {} $R(const $R& other) { copy_bytes(this, &other, sizeof other); }",
                "int helper() const { return 1; }",
                "virtual void hook() {}",
            ];
            new.methods = pick(random, &methods);
            "methods changed"
        }
        _ => {
            new.fields[at].name = "other".to_owned();
            "field renamed"
        }
    };
    (kind, new)
}

pub(super) fn case(random: &mut Rng) -> Case {
    let form = pick(
        random,
        &[
            Form::Plain,
            Form::Plain,
            Form::Plain,
            Form::Template,
            Form::Unnamed,
        ],
    );
    let is_by_value = form != Form::Unnamed && random.bool();
    let mut old = random_record(random, is_by_value);
    let (kind, new) = edit(random, &mut old, form);
    let mut case = Case {
        kind: kind.to_owned(),
        ..Case::default()
    };
    let pointer = if form == Form::Unnamed { "$P" } else { "$S*" };

    for (side, record) in [&old, &new].into_iter().enumerate() {
        case.header[side] = format!(
            r#"{} extern "C" {{ API void $fill({pointer} all, int count); API Seen $read({pointer} all, int count); API void $copy({pointer} to, {pointer} from); }}"#,
            record.declaration(form)
        );
        case.library[side] = format!(
            "void $fill({pointer} all, int count) {{ for (int i = 0; i < count; i++) {{ {} }} }}
             Seen $read({pointer} all, int count) {{ Seen seen = 0; for (int i = 0; i < count; i++) {{ {} }} return seen; }}
             void $copy({pointer} to, {pointer} from) {{ *to = *from; }}",
            record.writes("all[i]", "i"),
            record.reads("all[i]"),
        );
        if is_by_value {
            case.header[side] += r#"extern "C" { API Seen $take($S value, long long a, double b); API $S $make(long long a); }"#;
            case.library[side] += &format!(
                "Seen $take($S value, long long a, double b) {{ Seen seen = 0; {} mix(seen, a); mix(seen, b); return seen; }}
                 $S $make(long long a) {{ $S value; {} return value; }}",
                record.reads("value"),
                record.writes("value", "a"),
            );
        }
    }

    // An array shows the size, and a derived class shows who owns the tail padding. Values of both signs
    // show a field that got wider.
    case.client_types = "struct $Derived : $S { unsigned char mine[8]; };".to_owned();
    case.client = format!(
        "Guarded<$S, 2> two; $fill(two.all(), 2); for (int i = 0; i < 2; i++) {{ {} {} }}
         seen += $read(two.all(), 2); {} seen += 3 * $read(two.all(), 1); two.check(seen);
         Guarded<$Derived, 1> one; $fill(one.all(), 1); copy_bytes(two.all(), zeros, sizeof($S)); $copy(one.all(), two.all());
         for (unsigned char byte : one.all()->mine) mix(seen, byte);",
        old.reads("two.all()[i]"),
        old.writes("two.all()[i]", "i + 2"),
        old.writes("two.all()[0]", "-100"),
    );
    if is_by_value {
        case.kind += ", by value";
        case.client += &format!(
            "$S value; {} seen += $take(value, 11, 13); $S made = $make(5); {}",
            old.writes("value", "4"),
            old.reads("made")
        );
    }
    case
}
