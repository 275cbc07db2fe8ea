//! The generated classes, each filled with seeded values. The program prints what it holds, as its compiler reads it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::dumps::System;
use crate::oracle::codeview::abi::Abi;
use crate::oracle::codeview::classes;

/// `visit` fills an object, or prints a line for each of its numbers: `= object address field value`.
const VISITOR: &str = r#"
extern "C" int printf(const char*, ...);
using Word = unsigned long long;
inline void* operator new(decltype(sizeof 0), void* at) noexcept { return at; }
static bool filling;
static const char* object;
static Word state = SEED;
static Word next() { return state ^= state << 13, state ^= state >> 7, state ^= state << 17; }
static void print(const void* at, const char* name, char form, Word value) {
    printf("= %s %p %s %c%08x%08x\n", object, at, name, form, unsigned(value >> 32), unsigned(value));
}
template <class T> void visit(T& it, const char* name) {
    Word word = filling ? next() : 0;
    if constexpr (__is_class(T)) fields(it);
    else if constexpr (__is_array(T)) for (auto& element : it) visit(element, name);
    else if constexpr (__is_member_pointer(T)) {}
    else if constexpr (__is_same(T, long double)) { if (filling) it = int(word) / 8.0; else print(&it, name, 'd', __builtin_bit_cast(Word, double(it))); }
    else if (filling) __builtin_memcpy(&it, &(word &= __is_same(T, bool) ? 1 : ~0ull), sizeof it);
    else if constexpr (__is_integral(T) && !__is_same(T, bool)) print(&it, name, 'i', it);
    else __builtin_memcpy(&word, &it, sizeof it), print(&it, name, __is_same(T, float) ? 'f' : __is_same(T, double) ? 'd' : 'i', word);
}
#define BITS(name) if (filling) it.name = next(); else print(&it, #name, 'i', it.name);
template <class Base, class T> void base(T& it) {
    if constexpr (requires { static_cast<Base&>(it); }) fields(static_cast<Base&>(it));
    else if (!filling) printf("= %s 0 ambiguous i0\n", object);
}
template <class T, bool = __is_abstract(T)> union Room { char none; };
template <class T> union Room<T, false> { constexpr Room() : none() {} ~Room() {} char none; T value; };
template <class T> void each(Room<T>& room, const char* name) {
    if constexpr (!__is_abstract(T)) object = name, fields(filling ? *new (&room.value) T : room.value);
}
template <class Base, class T> Base* view(Room<T>& room) {
    if constexpr (requires { static_cast<Base*>(&room.value); } && __is_polymorphic(Base)) return &room.value;
    return nullptr;
}
"#;

/// The program: the classes with bodies for their functions, one object of each, and a pointer to its last base.
fn source(abi: Abi, seed: u64, families: usize) -> Result<String> {
    let mut text = VISITOR.replace(
        "SEED",
        &format!("{}ull", seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1),
    );
    let (mut rooms, mut views, mut calls, mut aims) =
        (String::new(), String::new(), String::new(), String::new());
    for line in classes::source_for(abi, seed, families).lines() {
        let Some((heading, body)) = line
            .strip_prefix("struct ")
            .and_then(|rest| rest.split_once(" { ").or(rest.split_once(" {")))
        else {
            // The other lines define some of the functions, or use the classes.
            text.extend(
                (line.starts_with('#') || line.starts_with("using")).then(|| format!("{line}\n")),
            );
            continue;
        };
        let words = |text: &str| {
            Vec::from_iter(
                text.split(|c: char| !c.is_ascii_alphanumeric())
                    .map(str::to_owned),
            )
        };
        let is_numbered = |word: &str, letter| {
            word.strip_prefix(letter)
                .is_some_and(|rest| rest.parse::<u32>().is_ok())
        };
        let names = Vec::from_iter(
            words(heading)
                .into_iter()
                .filter(|word| is_numbered(word, 'C')),
        );
        let (class, mut visits) = (&names[0], String::new());
        names[1..]
            .iter()
            .try_for_each(|base| write!(visits, " base<{base}>(it);"))?;
        let mut declarations = Vec::new();
        for declaration in body.split(';') {
            let field = words(declaration)
                .into_iter()
                .find(|word| is_numbered(word, 'm'));
            match &field {
                Some(name) if declaration.contains(&format!("{name} :")) => {
                    write!(visits, " BITS({name})")?
                }
                Some(name) => write!(visits, " visit(it.{name}, \"{name}\");")?,
                None => {}
            }
            let needs_body = field.is_none()
                && declaration.contains('(')
                && !declaration.contains('=')
                && !declaration.contains("use_");
            declarations.push(format!(
                "{declaration}{}",
                if needs_body { " {}" } else { "" }
            ));
        }
        writeln!(
            text,
            "struct {heading} {{ {}\nvoid fields({class}& it) {{{visits} }}",
            declarations.join(";")
        )?;
        writeln!(rooms, "Room<{class}> of_{class};")?;
        writeln!(calls, "each(g_all.of_{class}, \"of_{class}\");")?;
        if let Some(base) = names[1..].last() {
            writeln!(views, "{base}* {class}_view;")?;
            writeln!(
                aims,
                "g_views.{class}_view = view<{base}>(g_all.of_{class});"
            )?;
        }
    }
    writeln!(
        text,
        "struct All {{\n{rooms}}};\nstruct Views {{\n{views}}} g_views;\n[[clang::no_destroy]] constinit All g_all;"
    )?;
    writeln!(
        text,
        "void all() {{\n{calls}}}\nextern \"C\" void fill() {{\nfilling = true, all(), filling = false, all();\n{aims}}}"
    )?;
    Ok(text)
}

/// For each object, its fields with their values, in order.
type Values = BTreeMap<String, Vec<(String, String)>>;

/// A floating-point number is compared at the precision of a `float`.
fn parse(output: &str) -> Values {
    let mut all = Values::new();
    // A virtual base is visited once for each way that leads to it.
    for line in BTreeSet::from_iter(
        output
            .lines()
            .filter_map(|line| line.trim_end().strip_prefix("= ")),
    ) {
        let [object, _, name, value] = line.split(' ').collect::<Vec<_>>()[..] else {
            continue;
        };
        let word = u64::from_str_radix(&value[1..], 16).unwrap_or_default();
        let value = match &value[..1] {
            "f" => format!("{:?}", f32::from_bits(word as u32)),
            "d" => format!("{:?}", f64::from_bits(word) as f32),
            _ => word.to_string(),
        };
        all.entry(object.to_owned())
            .or_default()
            .push((name.to_owned(), value));
    }
    all
}

/// Adds the numbers in `value`. Returns whether all of it is known.
fn leaves(name: &str, value: &Value, found: &mut Vec<(String, String)>) -> bool {
    let text = match value {
        Value::Object(fields) if fields.contains_key("unknown") => return false,
        Value::Object(fields) => {
            let plain = |key: &str| {
                key.rsplit("::")
                    .next()
                    .and_then(|key| key.split('#').next())
                    .unwrap_or(key)
                    .to_owned()
            };
            return fields
                .iter()
                .filter(|(key, field)| !leaves(&plain(key), field, found))
                .count()
                == 0;
        }
        Value::Array(elements) => {
            return elements
                .iter()
                .filter(|it| !leaves(name, it, found))
                .count()
                == 0;
        }
        Value::Bool(value) => u8::from(*value).to_string(),
        Value::Number(number) if number.is_f64() => {
            format!("{:?}", number.as_f64().unwrap_or_default() as f32)
        }
        Value::Number(number) => number
            .as_u64()
            .or(number.as_i64().map(i64::cast_unsigned))
            .unwrap_or_default()
            .to_string(),
        other => other.as_str().unwrap_or("absent").to_owned(),
    };
    found.push((name.to_owned(), text));
    true
}

fn compare(expected: &Values, ours: &Value, witness: &str) -> Result<()> {
    let (mut agree, mut unknown) = (0, 0);
    for (object, wanted) in expected {
        let mut found = Vec::new();
        let is_known = leaves("", &ours[object]["value"], &mut found);
        // The witnesses leave out pointers to members, and neither can name a base that is there twice.
        found.retain(|(name, _)| wanted.iter().any(|(wanted, _)| wanted == name));
        let is_whole = witness != "gdb" && !wanted.iter().any(|(name, _)| name == "ambiguous");
        for leaf in wanted.iter().filter(|(name, _)| name != "ambiguous") {
            match found.iter().position(|it| it == leaf) {
                Some(at) => agree += usize::from(found.swap_remove(at) == *leaf),
                None if is_known => {
                    anyhow::bail!("{object}: {witness} has {leaf:?}, and we have {found:?}")
                }
                None => unknown += 1,
            }
        }
        ensure!(
            found.is_empty() || !is_whole,
            "{object}: {witness} does not have {found:?}"
        );
    }
    println!(
        "  {} objects against {witness}: {agree} values agree",
        expected.len()
    );
    ensure!(agree > 0 && unknown == 0, "{unknown} values are unknown");
    Ok(())
}

pub(super) fn check(work: &Path, system: System, seed: u64, families: usize) -> Result<()> {
    let abi = if system == System::Windows {
        Abi::Msvc
    } else {
        Abi::Itanium
    };
    fs::write(work.join("world.cpp"), source(abi, seed, families)?)?;
    system.compile(work, &["-fno-access-control"])?;
    let dumped = system.dump(work)?;
    println!("generated classes on {system:?}:");
    let ours = dumped.read("g_all", 0)?;
    compare(&parse(&dumped.output), &ours, "the program")?;
    if system == System::Linux {
        compare(&parse(&dumped.ask_gdb("g_all")?), &ours, "gdb")?;
    }

    let (views, declared) = (
        dumped.read("g_views", 1)?,
        fs::read_to_string(work.join("world.cpp"))?,
    );
    let (mut right, mut unknown) = (0, 0);
    for (name, view) in views
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, view)| view.is_object())
    {
        let (class, found) = (
            name.trim_end_matches("_view"),
            view["type"].as_str().unwrap_or_default(),
        );
        ensure!(
            found == class || declared.contains(&format!("\n{found}* {name};")),
            "a {class} is taken for a {found}"
        );
        *if found == class {
            &mut right
        } else {
            &mut unknown
        } += 1;
    }
    println!(
        "  behind pointers to bases, {right} objects are read as their real class, and {unknown} as the base"
    );
    ensure!(right > unknown, "too few real classes are found");
    Ok(())
}
