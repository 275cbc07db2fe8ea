//! Each rule is broken alone, and then comes close and passes.

use ecma335_tables::flags::{FieldAttributes as F, TypeAttributes as T};
use ecma335_tables::signature::{Primitive, Type};
use ecma335_tables::table::*;
use ecma335_tables::validate::{Class, Finding, Options, Rule, validate};
use ecma335_tables::write::Writer;
use ecma335_tables::{Metadata, Row, limits};

use crate::fixture::*;

const STRING: Type = Type::Primitive(Primitive::String);

fn findings(bytes: &[u8], cls: bool) -> Vec<Finding> {
    let mut options = Options::default();
    options.cls = cls;
    validate(&Metadata::salvage(bytes).unwrap(), options)
}

fn built(build: impl FnOnce(&mut Writer)) -> Vec<u8> {
    let mut writer = Writer::new("Rules");
    build(&mut writer);
    writer.finish().unwrap()
}

/// The rules that a module breaks, without repeats. A CLS rule is checked only when asked for.
fn broken(cls: bool, build: impl FnOnce(&mut Writer)) -> Vec<Rule> {
    let mut rules: Vec<_> = findings(&built(build), cls)
        .iter()
        .map(|finding| finding.rule)
        .collect();
    rules.dedup();
    rules
}

/// Adds the public type `N.T`.
fn derive(writer: &mut Writer, base: &str, flags: T) -> Row<TypeDef> {
    let core = writer.add_assembly_ref("System.Runtime");
    let base = writer.add_type_ref(core, "System", base);
    writer.add_type(T::PUBLIC | flags, "N", "T", base)
}

/// Adds a class with one field.
fn lone_field(writer: &mut Writer, flags: F, name: &str, ty: Type) -> Row<Field> {
    derive(writer, "Object", T::empty());
    writer.add_field(flags, name, ty)
}

/// Declares the two tests of a rule. `$build` makes a module from a value: each of the first list breaks that rule
/// and no other, and each of the second breaks none.
macro_rules! rule {
    ($name:ident: $rule:ident, breaks [$($bad:expr),+ $(,)?], passes [$($good:expr),+ $(,)?], $build:expr) => {
        mod $name {
            use super::*;

            fn check<V>(cls: bool, build: fn(&mut Writer, V), value: V) -> Vec<Rule> {
                broken(cls, |writer| build(writer, value))
            }

            #[test]
            fn is_broken_alone() {
                let cls = Rule::$rule.class() == Class::Cls;
                $(
                    assert_eq!(check(cls, $build, $bad), [Rule::$rule], "{}", stringify!($bad));
                    assert!(!cls || check(false, $build, $bad).is_empty(), "CLS rules are off by default");
                )+
            }

            #[test]
            fn near_miss_passes() {
                $(assert_eq!(check(Rule::$rule.class() == Class::Cls, $build, $good), [], "{}", stringify!($good));)+
            }
        }
    };
}

mod field;
mod layout;

#[test]
fn compiled_files_break_no_rule() {
    for file in [FORMS, FIELD_PTR] {
        assert_eq!(findings(file, false), []);
    }
}

#[test]
fn tables_may_be_empty() {
    assert_eq!(broken(true, |_| {}), []);
}

#[test]
fn finding_names_its_row_type_and_field() {
    let bytes = built(|writer| _ = lone_field(writer, F::PUBLIC | F::LITERAL, "Limit", INT));
    let [finding] = &findings(&bytes, false)[..] else {
        panic!()
    };
    assert_eq!(
        (finding.rule.id(), finding.token.unwrap().to_u32()),
        ("field-literal-static", 0x0400_0001)
    );
    assert_eq!(
        (finding.type_name.as_deref(), finding.field_name.as_deref()),
        (Some("N.T"), Some("Limit"))
    );
    assert_eq!(bytes[finding.file_offset..][..2], [0x46, 0]);
}

#[test]
fn findings_stop_at_their_limit_and_say_so() {
    let bytes = built(|writer| {
        // An empty name, no signature, and not static: three findings each.
        (0..limits::MAX_FINDINGS / 2).for_each(|_| _ = writer.push(Field::default()));
    });
    let findings = findings(&bytes, false);
    assert_eq!(
        (findings.len(), findings.last().unwrap().rule),
        (limits::MAX_FINDINGS + 1, Rule::TooManyFindings)
    );
}

#[test]
fn ids_are_distinct() {
    let ids: std::collections::BTreeSet<_> = Rule::ALL.iter().map(|rule| rule.id()).collect();
    assert_eq!(ids.len(), Rule::ALL.len());
}
