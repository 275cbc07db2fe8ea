//! The large inputs of the benchmarks, made on first use into corpus/generated/.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use codeview_leaf::TypeIndex;
use codeview_leaf::record::{
    Attributes, Class, DataMember, Pointer, PointerAttributes, PointerMode, Properties,
};
use codeview_leaf::write::{PdbWriter, TypeWriter};

use crate::cpp::{self, Arch};
use crate::oracle::codeview::classes;
use crate::process::Run;
use crate::{corpus, tools, windows};

const STRUCTS: usize = 60_000;
const SCALARS: [&str; 8] = [
    "char",
    "bool",
    "short",
    "int",
    "unsigned",
    "float",
    "long long",
    "double",
];
const WORDS: [&str; 8] = [
    "item_count",
    "status_flags",
    "next_entry",
    "read_buffer",
    "owner_thread",
    "last_state",
    "byte_length",
    "file_handle",
];

/// Makes a file in a work folder, and returns it.
type Make = fn(&Path) -> Result<PathBuf>;

const FILES: [(&str, Make); 8] = [
    ("large.pdb", |work| pdb_of(work, source(STRUCTS)?)),
    ("classes.pdb", |work| classes(work, "")),
    ("classes-changed.pdb", |work| classes(work, " int added;")),
    ("templates.pdb", |work| pdb_of(work, templates()?)),
    ("rustc.pdb", rustc),
    ("gigabyte.pdb", gigabyte),
    ("structs.pdb", |work| pdb_of(work, source(STRUCTS / 10)?)),
    ("structs.so", shared_object),
];

/// Makes those that are missing.
pub(crate) fn all() -> Result<()> {
    for (name, _) in FILES {
        file(name)?;
    }
    Ok(())
}

/// The file of this name, which is made if it is missing.
pub(crate) fn file(name: &str) -> Result<PathBuf> {
    let Some((_, make)) = FILES.iter().find(|(known, _)| *known == name) else {
        anyhow::bail!("no generated file is called {name}");
    };
    let folder = corpus::root().join("generated");
    let file = folder.join(name);
    if !file.exists() {
        eprintln!("building {}", file.display());
        fs::create_dir_all(&folder)?;
        let work = tempfile::Builder::new()
            .prefix(".partial-")
            .tempdir_in(&folder)?;
        fs::rename(make(work.path())?, &file)?;
    }
    Ok(file)
}

fn pdb_of(work: &Path, source: String) -> Result<PathBuf> {
    fs::write(work.join("large.cpp"), source)?;
    Ok(cpp::build(&work.join("large.cpp"), Arch::X64)?.pdb)
}

/// 60,000 of the classes that `cargo xtask oracle codeview` generates, in 30 namespaces. The first class, which
/// is a base of others, starts with the members in `added`.
fn classes(work: &Path, added: &str) -> Result<PathBuf> {
    let mut objects = Vec::new();
    // clang 19 crashes on a rare class. The seed that makes one is passed over.
    for seed in 1..60 {
        let source = work.join(format!("classes{seed}.cpp"));
        let mut text = classes::source(seed, 200);
        if objects.is_empty() {
            text = text.replacen("struct C0 {", &format!("struct C0 {{{added}"), 1);
        }
        fs::write(&source, format!("namespace part{seed} {{\n{text}\n}}"))?;
        match cpp::compile(&source, Arch::X64)?
            .arg("-fno-crash-diagnostics")
            .read()
        {
            Ok(_) => objects.push(source.with_extension("obj")),
            Err(error) if error.to_string().contains("frontend command failed") => {
                eprintln!("clang crashes on seed {seed}")
            }
            Err(error) => return Err(error),
        }
        if objects.len() == 30 {
            cpp::link(&objects[0])?
                .args(&objects[1..])
                .arg("/force:multiple")
                .read()?;
            return Ok(objects[0].with_extension("pdb"));
        }
    }
    anyhow::bail!("clang crashes on most of the generated classes")
}

/// A tenth of large.pdb's structs, as DWARF in one unit. That is as much as a reader in Python gets through in seconds.
fn shared_object(work: &Path) -> Result<PathBuf> {
    fs::write(work.join("structs.cpp"), source(STRUCTS / 10)?)?;
    let flags = [
        "-g",
        "-w",
        "-fstandalone-debug",
        "-shared",
        "-nostdlib",
        "structs.cpp",
        "-o",
        "structs.so",
    ];
    tools::llvm("clang")?.args(flags).current_dir(work).read()?;
    Ok(work.join("structs.so"))
}

/// The command itself, built for Windows with full debug information for it and its dependencies.
fn rustc(work: &Path) -> Result<PathBuf> {
    fs::copy(
        windows::build("dev", true)?.with_extension("pdb"),
        work.join("rustc.pdb"),
    )?;
    Ok(work.join("rustc.pdb"))
}

/// Containers in the manner of the standard library, nested in each other, with long names and many methods.
fn templates() -> Result<String> {
    let mut text = String::from(
        "namespace library {
template <class T> struct allocator { using value_type = T; T *allocate(unsigned long long); void deallocate(T *); };
template <class T> struct less { bool operator()(const T &, const T &) const; };
template <class A, class B> struct pair { A first; B second; pair(); pair(const A &, const B &); void swap(pair &); };
template <class E, class V> struct compressed : E { V value; E &first(); V &second(); };
template <class T> struct iterator { T *at; T &operator*() const; iterator &operator++(); bool operator==(iterator); };
template <class T> struct range { T *first, *last, *end; void check() const; };
template <class T, class A = allocator<T>> struct vector { using reference = T &; compressed<A, range<T>> data;
    iterator<T> cursor; iterator<T> begin(); iterator<T> end(); void push_back(const T &); void push_back(T &&);
    reference operator[](unsigned long long); void reserve(unsigned long long); void clear(); bool empty() const; };
template <class T> struct node { node *left, *parent, *right; char color; T value; };
template <class K, class V, class L = less<K>, class A = allocator<pair<K, V>>> struct map : L, A {
    node<pair<K, V>> head; unsigned long long count; V &operator[](const K &); iterator<pair<K, V>> find(const K &); };
struct counted { virtual void destroy(); long uses, weak; };
template <class T> struct block : counted { void destroy() override; T object; };
template <class T> struct shared { T *object; block<T> control; T *operator->() const; void reset(); };
template <class T> struct optional { union { char none; T value; }; bool has; optional(); ~optional(); T &operator*(); };
}
using namespace library;
",
    );
    let mut random = fastrand::Rng::with_seed(1);
    for index in 0..2_500 {
        let mut ty = format!("application::Item{index}");
        for _ in 0..random.usize(2..=4) {
            ty = match random.u8(..4) {
                0 => format!("map<{}, {ty}>", SCALARS[random.usize(..SCALARS.len())]),
                other => format!(
                    "{}<{ty}>",
                    ["vector", "shared", "optional"][usize::from(other) - 1]
                ),
            };
        }
        writeln!(
            text,
            "namespace application {{ struct Item{index} {{ char tag; double weight; }};"
        )?;
        writeln!(
            text,
            "struct Holder{index} {{ bool ready; {ty} items; }} *holder{index}; }}"
        )?;
    }
    Ok(text)
}

/// Structs like those of large.pdb, until their records take a gigabyte.
fn gigabyte(work: &Path) -> Result<PathBuf> {
    const KINDS: [(TypeIndex, u64); 3] = [
        (TypeIndex::CHAR, 1),
        (TypeIndex::INT, 4),
        (TypeIndex(0x13), 8),
    ];
    let (mut types, mut random) = (TypeWriter::new(), fastrand::Rng::with_seed(1));
    let (mut pointer, properties) = (TypeIndex(0x603), Properties::HAS_UNIQUE_NAME);
    for index in 0..2_150_000 {
        let (name, unique_name) = (
            name(index),
            format!(".?AURecord{index}@module{}@@", index / 100),
        );
        let named = Class {
            name: name.as_str().into(),
            unique_name: Some(unique_name.as_str().into()),
            ..Class::default()
        };
        let pointee = types.push(Class {
            properties: properties | Properties::FORWARD_REFERENCE,
            ..named
        })?;
        let names = Vec::from_iter(
            (0..random.usize(4..=20))
                .map(|at| format!("{}_{at}", WORDS[random.usize(..WORDS.len())])),
        );
        let mut end = 0u64;
        let fields = types.field_list(names.iter().enumerate().map(|(at, name)| {
            let (ty, size) = if at == 0 {
                (pointer, 8)
            } else {
                KINDS[random.usize(..KINDS.len())]
            };
            end = end.next_multiple_of(size) + size;
            DataMember {
                attributes: Attributes::PUBLIC,
                ty,
                offset: end - size,
                name: name.as_str().into(),
            }
        }))?;
        types.push(Class {
            properties,
            fields,
            size: end.next_multiple_of(8),
            ..named
        })?;
        let attributes = PointerAttributes::new(PointerMode::Pointer, 8);
        pointer = types.push(Pointer {
            pointee,
            attributes,
            class: None,
            representation: None,
        })?;
    }
    fs::write(
        work.join("gigabyte.pdb"),
        PdbWriter::default().write(&types)?,
    )?;
    Ok(work.join("gigabyte.pdb"))
}

/// The name of a struct from the middle of large.pdb, whose structs are `module0::Record0` to `module599::Record59999`.
pub(crate) fn middle_struct() -> String {
    name(STRUCTS / 2)
}

fn name(index: usize) -> String {
    format!("module{}::Record{index}", index / 100)
}

fn source(structs: usize) -> Result<String> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::new();
    // Only structs that embed no other are embedded, which keeps sizes and nesting like those of real code.
    let mut leaves = Vec::new();
    for index in 0..structs {
        write!(
            text,
            "namespace module{} {{ struct Record{index} {{",
            index / 100
        )?;
        let mut is_leaf = true;
        for member in 0..random.usize(2..=14) {
            let field = format!("{}_{member}", WORDS[random.usize(..WORDS.len())]);
            let scalar = SCALARS[random.usize(..SCALARS.len())];
            match random.u8(..20) {
                0 | 1 => write!(text, " {}* {field};", name(random.usize(..=index)))?,
                2 if !leaves.is_empty() => {
                    is_leaf = false;
                    write!(
                        text,
                        " {} {field};",
                        name(leaves[random.usize(..leaves.len())])
                    )?;
                }
                3 => write!(text, " {scalar} {field}[{}];", random.u8(1..=32))?,
                4 => write!(text, " unsigned {field} : {};", random.u8(1..=12))?,
                _ => write!(text, " {scalar} {field};")?,
            }
        }
        writeln!(text, " }} record{index}; }}")?;
        if is_leaf {
            leaves.push(index);
        }
    }
    Ok(text)
}
