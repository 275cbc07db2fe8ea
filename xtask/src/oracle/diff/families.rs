//! Seeded families of types that hold each other, each with one change.

use std::fmt::Write;

use fastrand::Rng;

use crate::cpp::Arch;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    Cpp(Arch),
    CSharp,
}

impl Language {
    pub(super) fn name(self) -> String {
        match self {
            Self::Cpp(arch) => format!("c++ {}", arch.name()),
            Self::CSharp => "c#".to_owned(),
        }
    }

    /// One of each size, in order.
    fn integers(self) -> [&'static str; 4] {
        if self == Self::CSharp {
            ["byte", "short", "int", "long"]
        } else {
            ["char", "short", "int", "long long"]
        }
    }
}

/// How a change must be classed. Where that depends on the layout, the witness says whether anything shifted.
#[derive(Clone, Copy, Debug)]
pub(super) enum Class {
    Breaking,
    Compatible,
    BreakingIfShifted,
    /// It leaves no trace unless something shifted.
    FoundIfShifted,
}

/// The one finding of a family.
#[derive(Debug)]
pub(super) struct Expected {
    pub(super) ty: String,
    /// Any of these.
    pub(super) kinds: &'static [&'static str],
    /// Any of these; none for any at all.
    pub(super) members: Vec<String>,
    pub(super) class: Class,
    pub(super) reaches: Vec<String>,
    /// The types in which a shift would show.
    pub(super) laid_out: Vec<String>,
}

#[derive(Clone, Default)]
struct Field {
    ty: String,
    name: String,
    /// An array's length or a bit field's width.
    suffix: String,
}

/// The fields of `Inner`, `Outer` (which holds it) and `Top` (a class that holds or derives from that).
#[derive(Clone, Default)]
struct Version {
    fields: [Vec<Field>; 3],
    unnamed: Vec<Field>,
    enumerators: Vec<String>,
    methods: Vec<String>,
    packed: bool,
}

pub(super) struct Family {
    number: usize,
    versions: [Version; 2],
    virtual_base: bool,
    pub(super) expected: Expected,
}

const NAMES: [&str; 3] = ["Inner", "Outer", "Top"];

pub(super) fn generate(seed: u64, count: usize, language: Language) -> Vec<Family> {
    let mut rng = Rng::with_seed(seed);
    (0..count)
        .map(|number| family(&mut rng, number, language))
        .collect()
}

fn field(ty: impl Into<String>, name: impl Into<String>) -> Field {
    Field {
        ty: ty.into(),
        name: name.into(),
        suffix: String::new(),
    }
}

fn fields(rng: &mut Rng, prefix: char, language: Language) -> Vec<Field> {
    let one = |at| {
        let mut field = field(language.integers()[rng.usize(..4)], format!("{prefix}{at}"));
        match rng.u8(..8) {
            0 if language != Language::CSharp => field.suffix = format!("[{}]", rng.u8(1..5)),
            1 | 2 if language != Language::CSharp => field.suffix = format!(" : {}", rng.u8(1..7)),
            _ => {}
        }
        field
    };
    (0..3 + prefix as usize % 4).map(one).collect()
}

fn family(rng: &mut Rng, number: usize, language: Language) -> Family {
    let native = language != Language::CSharp;
    let mut old = Version {
        fields: ['i', 'o', 't'].map(|prefix| fields(rng, prefix, language)),
        unnamed: fields(rng, 'u', language),
        enumerators: (0..rng.u8(2..6)).map(|at| format!("E{at}")).collect(),
        methods: (0..rng.u8(2..5)).map(|at| format!("m{at}")).collect(),
        packed: false,
    };
    // Only the fields that are made above are changed. These stay, so that each type keeps holding the last.
    let level = rng.usize(..3);
    let target = old.fields[level][rng.usize(..old.fields[level].len())]
        .name
        .clone();
    for (holder, held) in [(0, "Kind"), (1, "Inner"), (2, "Outer")]
        .into_iter()
        .take(if native { 2 } else { 3 })
    {
        let at = rng.usize(..=old.fields[holder].len());
        old.fields[holder].insert(at, field(format!("{held}{number}"), held.to_lowercase()));
    }
    let mut new = old.clone();
    let expected = change(rng, &mut new, (number, level, &target), language);
    Family {
        number,
        versions: [old, new],
        virtual_base: rng.bool(),
        expected,
    }
}

fn change(
    rng: &mut Rng,
    new: &mut Version,
    (number, level, target): (usize, usize, &str),
    language: Language,
) -> Expected {
    let (native, integers) = (language != Language::CSharp, language.integers());
    let name = |stem: &str| format!("{stem}{number}");
    let of = |ty: &str, kinds, members: &[&str], class, reaches: &[&str]| Expected {
        ty: name(ty),
        kinds,
        members: members.iter().map(|&member| member.to_owned()).collect(),
        class,
        reaches: reaches.iter().map(|&ty| name(ty)).collect(),
        // A probe puts the type after one byte, and so shows its alignment.
        laid_out: vec![name(ty), name(&format!("Probe{ty}"))],
    };
    let own = |kinds, members: &[&str], class| {
        of(NAMES[level], kinds, members, class, &NAMES[level + 1..])
    };
    let of_enum = |kinds, member: &str, class| of("Kind", kinds, &[member], class, &NAMES);
    let of_table = |kinds, members: &[&str]| of("Table", kinds, members, Class::Breaking, &["Top"]);
    let other_size = |rng: &mut Rng, ty: &str| {
        let others: Vec<_> = integers.into_iter().filter(|other| *other != ty).collect();
        others[rng.usize(..3)].to_owned()
    };
    let fields = &mut new.fields[level];
    let at = fields
        .iter()
        .position(|field| field.name == target)
        .unwrap_or_default();
    let enumerator = rng.usize(..new.enumerators.len());
    let method = rng.usize(..new.methods.len() - 1);
    match rng.u8(..if native { 17 } else { 12 }) {
        0..=2 => {
            let suffix = if native && rng.u8(..4) == 0 {
                " : 1"
            } else {
                ""
            }
            .to_owned();
            fields.insert(
                rng.usize(..=fields.len()),
                Field {
                    suffix,
                    ..field(integers[rng.usize(..4)], "fresh")
                },
            );
            own(&["added"], &["fresh"], Class::BreakingIfShifted)
        }
        3 => own(&["removed"], &[&fields.remove(at).name], Class::Breaking),
        4 => {
            match fields[at].suffix.chars().next() {
                Some('[') => fields[at].suffix = "[9]".to_owned(),
                Some(_) => fields[at].suffix = " : 7".to_owned(),
                None => fields[at].ty = other_size(rng, &fields[at].ty),
            }
            own(&["resized"], &[target], Class::Breaking)
        }
        5 => {
            fields[at].ty = match (native, &*fields[at].ty) {
                (true, ty) => format!("unsigned {ty}"),
                (false, "byte") => "sbyte".to_owned(),
                (false, ty) => format!("u{ty}"),
            };
            own(&["retyped"], &[target], Class::Breaking)
        }
        6 => {
            "renamed".clone_into(&mut fields[at].name);
            own(
                &["renamed"],
                &["renamed"],
                if native {
                    Class::Compatible
                } else {
                    Class::Breaking
                },
            )
        }
        7 => {
            let first = at.min(fields.len() - 2);
            fields.swap(first, first + 1);
            own(
                &["moved"],
                &[&fields[first].name, &fields[first + 1].name],
                Class::FoundIfShifted,
            )
        }
        8 => {
            let at = rng.usize(..=new.enumerators.len());
            let class = if at == new.enumerators.len() {
                Class::Compatible
            } else {
                Class::Breaking
            };
            new.enumerators.insert(at, "Fresh".to_owned());
            of_enum(&["added"], "Fresh", class)
        }
        9 => of_enum(
            &["removed"],
            &new.enumerators.remove(enumerator),
            Class::Breaking,
        ),
        10 => {
            let expected = of_enum(&["value"], &new.enumerators[enumerator], Class::Breaking);
            new.enumerators[enumerator] += " = 40";
            expected
        }
        11 => {
            new.packed = true;
            let (kinds, class): (&[_], _) = match native {
                true => (&["moved", "resized"], Class::FoundIfShifted),
                false => (&["redeclared"], Class::BreakingIfShifted),
            };
            let mut expected = of("Lone", kinds, &[], class, &[]);
            // A PDB records no alignment, so a C++ probe would be the type that changed.
            expected.laid_out.truncate(if native { 1 } else { 2 });
            expected
        }
        12 => {
            fields[at].ty.insert_str(0, "volatile ");
            own(&["retyped"], &[target], Class::Compatible)
        }
        13 => {
            new.methods.insert(method, "fresh".to_owned());
            of_table(&["added"], &["fresh"])
        }
        14 => of_table(&["removed"], &[&new.methods.remove(method)]),
        15 => {
            new.methods.swap(method, method + 1);
            of_table(
                &["moved"],
                &[&new.methods[method], &new.methods[method + 1]],
            )
        }
        _ => {
            new.unnamed[0].ty = other_size(rng, &new.unnamed[0].ty);
            let ty = format!("{}.unnamed", name("Outer"));
            Expected {
                ty,
                ..of("Outer", &["resized"], &["u0"], Class::Breaking, &NAMES[1..])
            }
        }
    }
}

/// The source of all families. `reversed` turns their order round, which renumbers whatever the compiler names.
pub(super) fn source(
    families: &[Family],
    language: Language,
    changed: bool,
    reversed: bool,
) -> String {
    let write = if language == Language::CSharp {
        csharp
    } else {
        cpp
    };
    let mut parts: Vec<_> = families
        .iter()
        .map(|family| write(family, &family.versions[usize::from(changed)]))
        .collect();
    if reversed {
        parts.reverse();
    }
    let (members, types): (String, String) = parts.into_iter().unzip();
    match language {
        Language::CSharp => {
            format!(
                "using System.Runtime.InteropServices;\n{types}public class Code {{\n{members}}}\n"
            )
        }
        Language::Cpp(_) => {
            format!(
                "template <class F> struct Task {{ F run; }};\n{types}void code(int a) {{\n{members}}}\n"
            )
        }
    }
}

fn body(fields: &[Field], access: &str) -> String {
    fields
        .iter()
        .map(|Field { ty, name, suffix }| format!("{access}{ty} {name}{suffix}; "))
        .collect()
}

/// Code with a lambda, and the types.
fn cpp(family: &Family, version: &Version) -> (String, String) {
    let (n, [inner, outer, top]) = (
        family.number,
        version.fields.each_ref().map(|fields| body(fields, "")),
    );
    let methods: String = version
        .methods
        .iter()
        .map(|name| format!("virtual void {name}() {{}} "))
        .collect();
    let (unnamed, enumerators) = (body(&version.unnamed, ""), version.enumerators.join(", "));
    let (inherit, pack) = (
        if family.virtual_base { "virtual" } else { "" },
        if version.packed { 1 } else { 8 },
    );
    let mut types = format!(
        "enum class Kind{n} {{ {enumerators} }};
struct Inner{n} {{ {inner}}};
struct Outer{n} {{ struct {{ {unnamed}}} unnamed; {outer}}};
struct Table{n} {{ {methods}}};
struct Top{n} : Table{n}, {inherit} Outer{n} {{ virtual void own() {{}} {top}}};
#pragma pack(push, {pack})
struct Lone{n} {{ {}}} lone{n};
#pragma pack(pop)
namespace {{ struct Hidden{n} {{ int a; }}; }}
",
        body(&family.versions[0].unnamed, "")
    );
    for ty in NAMES {
        let _ = writeln!(
            types,
            "struct Probe{ty}{n} {{ char before; {ty}{n} value; }} probe{ty}{n};"
        );
    }
    let length = 1 + n % 7;
    (
        format!(
            "{{ char b[{length}]; Hidden{n} h; auto f = [b, h] {{ return b[0]; }}; Task<decltype(f)> t{{f}}; }}\n"
        ),
        types,
    )
}

fn csharp(family: &Family, version: &Version) -> (String, String) {
    let (n, [inner, outer, top]) = (
        family.number,
        version
            .fields
            .each_ref()
            .map(|fields| body(fields, "public ")),
    );
    let (enumerators, pack) = (version.enumerators.join(", "), u8::from(version.packed));
    let mut types = format!(
        "public enum Kind{n} {{ {enumerators} }}
public struct Inner{n} {{ {inner}}}
public struct Outer{n} {{ {outer}}}
public class Top{n} {{ {top}}}
[StructLayout(LayoutKind.Sequential, Pack = {pack})] public struct Lone{n} {{ {}}}
public class ProbeTop{n} : Top{n} {{ public byte after; }}
",
        body(&version.unnamed, "public ")
    );
    for ty in ["Inner", "Outer", "Lone"] {
        let _ = writeln!(
            types,
            "public struct Probe{ty}{n} {{ public byte before; public {ty}{n} value; }}"
        );
    }
    let code = format!(
        "public System.Func<int> Close{n}(int a{n}) => () => a{n};
public System.Collections.Generic.IEnumerable<int> Walk{n}(int b{n}) {{ yield return b{n}; }}\n"
    );
    (code, types)
}
