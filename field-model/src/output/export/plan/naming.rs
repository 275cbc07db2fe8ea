//! Names the types of a plan. A name that is legal as it stands goes before one that only became the same.

use std::borrow::Cow;

use compact_str::CompactString;
use foldhash::HashMap;

use super::dialect::Dialect;
use super::member_names::{name_group_types, name_of};
use super::namespaces::Namespaces;
use super::record::Record;
use super::scope::Scope;
use super::ty::{Alias, Enum, SymbolForm, Ty};
use super::{Plan, Role, unnamed};
use crate::graph::{Binding, Language, Type, TypeId};
use crate::names::unnamed::placeholder_scope;
use crate::sorting::Sort;

/// The scope that all types share.
struct TypeNames<'g> {
    dialect: &'static Dialect,
    /// Only a language with classes has namespaces.
    namespaces: Option<Namespaces<'g>>,
    scope: Scope,
}

impl TypeNames<'_> {
    /// Makes the name of a variable or a function well formed. It stays in those namespaces that types have too.
    fn clean_in_known_namespaces(&self, name: &str) -> String {
        let name = name.replace("::~", "::destroy_");
        match &self.namespaces {
            Some(namespaces) => namespaces.clean_within_known(&name),
            None => (self.dialect.clean)(&name).into_owned(),
        }
    }

    /// Makes a name well formed. Its namespaces are then taken.
    fn clean<'a>(&mut self, name: &'a str) -> Cow<'a, str> {
        match &mut self.namespaces {
            Some(namespaces) => namespaces.clean(name, &mut self.scope),
            None => (self.dialect.clean)(name),
        }
    }
}

/// Which types choose their names first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Defined,
    Declared,
    /// The source has no such type. Its name is that of another, with a suffix.
    MadeUp,
}

/// An enum or a record that is to be named.
struct NameRequest<'a, 'g> {
    precedence: Precedence,
    source: Type<'g>,
    suffix: &'static str,
    /// Empty until it has one.
    name: &'a mut CompactString,
}

impl<'a, 'g> NameRequest<'a, 'g> {
    fn of_enum(enumeration: &'a mut Enum<'g>) -> Self {
        Self {
            precedence: Precedence::Defined,
            source: enumeration.source.ty(),
            suffix: "",
            name: &mut enumeration.name,
        }
    }

    fn of_record(record: &'a mut Record<'g>) -> Self {
        let (precedence, suffix) = if record.is_base_subobject {
            (Precedence::MadeUp, "_base")
        } else if record.is_vtable {
            (Precedence::MadeUp, "_vtable")
        } else if record.body.is_none() && !record.is_empty {
            (Precedence::Declared, "")
        } else {
            (Precedence::Defined, "")
        };
        Self {
            precedence,
            source: record.source,
            suffix,
            name: &mut record.name,
        }
    }
}

impl<'g> Plan<'g> {
    pub(super) fn name(&mut self, dialect: &'static Dialect) {
        let mut types = TypeNames {
            dialect,
            namespaces: dialect.has_classes.then(|| Namespaces::new(self.graph)),
            scope: Scope::new(dialect, Role::Type),
        };
        let names = self.records.len() + self.enums.len() + self.aliases.len() + self.symbols.len();
        types.scope.reserve(names);
        if dialect.has_classes {
            self.take_namespaces(&mut types);
        }
        self.name_types(&mut types);
        self.name_aliases(&mut types);
        self.name_enumerators(dialect, &mut types.scope);
        self.name_symbols(&mut types);
        if !dialect.is_streamed {
            self.finish_members(dialect);
        }
        if dialect.groups_are_types {
            for record in &mut self.records {
                if let Some(body) = &mut record.body {
                    name_group_types(&mut body.group, &record.name, &mut types.scope);
                }
            }
        }
    }

    /// Namespaces take their names before any type does.
    fn take_namespaces(&self, types: &mut TypeNames<'_>) {
        for record in &self.records {
            types.clean(&name_of(record.source));
        }
        for enumeration in &self.enums {
            types.clean(&enumeration.source.name());
        }
        for alias in &self.aliases {
            types.clean(&alias.source.name());
        }
    }

    /// They come last, so that no type has another name because of them.
    fn name_symbols(&mut self, types: &mut TypeNames<'_>) {
        self.symbols
            .order_by(|one, other| one.original.cmp(&other.original));
        for symbol in &mut self.symbols {
            if types.dialect.is_well_formed(&symbol.source_name) {
                symbol.name = types
                    .scope
                    .take(&symbol.source_name, &[])
                    .unwrap_or_default();
            }
        }
        for symbol in &mut self.symbols {
            if symbol.name.is_empty() {
                let wanted = types.clean_in_known_namespaces(&symbol.source_name);
                symbol.name = types.scope.claim(&wanted, &[]);
            }
        }
        for symbol in &mut self.symbols {
            let SymbolForm::Function {
                signature,
                source,
                parameter_names,
            } = &mut symbol.form
            else {
                continue;
            };
            let mut scope = Scope::new(types.dialect, Role::Member);
            let first = usize::from(signature.is_method);
            for index in 0..signature.parameters.len() {
                let original = match index.checked_sub(first) {
                    Some(index) => source.parameter_name(index),
                    None => Some("self".into()),
                };
                // A parameter would hide a type of its name from those after it.
                let wanted = original.as_deref().map(types.dialect.clean);
                let wanted = wanted.filter(|name| !types.scope.is_taken(name));
                parameter_names.push(wanted.map_or("".into(), |name| scope.claim(&name, &[])));
            }
        }
    }

    fn name_types(&mut self, types: &mut TypeNames<'_>) {
        let dialect = types.dialect;
        let drops_namespaces =
            self.graph.binding() == Binding::Name && !dialect.is_table && !dialect.has_classes;
        let made_up = if dialect.is_table {
            HashMap::default()
        } else {
            unnamed::names(self)
        };
        let enums = self.enums.iter_mut().map(NameRequest::of_enum);
        let records = self.records.iter_mut().map(NameRequest::of_record);
        let mut requests = Vec::from_iter(enums.chain(records));
        // By the file's order, so that the numbers of types with one name do not depend on who points to them.
        requests.order_by_key(|request| (request.precedence, request.source.id()));

        let in_source = requests.partition_point(|request| request.precedence < Precedence::MadeUp);
        for request in &mut requests[..in_source] {
            let original = name_of(request.source);
            if types.clean(&original) == original && placeholder_scope(&original).is_none() {
                *request.name = types.scope.take(&original, &[]).unwrap_or_default();
            }
        }
        if drops_namespaces {
            take_short_names(&mut requests[..in_source], types);
        }
        for request in requests {
            if request.name.is_empty() {
                let wanted = wanted_name(request.source, &made_up, dialect);
                let clean = types.clean(&wanted) + request.suffix;
                *request.name = types.scope.claim(&clean, &[]);
            }
        }
    }

    fn name_aliases(&mut self, types: &mut TypeNames<'_>) {
        // By name, so that the numbers of typedefs with one name do not depend on who uses them.
        let mut order = Vec::from_iter(0..self.aliases.len());
        order.order_by_key(|&index| self.aliases[index].source.name_bytes());
        for index in order {
            let original = self.aliases[index].source.name();
            let wanted = types.clean(&original);
            // `size_t` and `uint32_t` belong to the language.
            let is_built_in = (types.dialect.is_reserved)(&wanted, Role::Type);
            if !is_built_in
                && placeholder_scope(&original).is_none()
                && self.is_worth_declaring(&self.aliases[index], &wanted)
            {
                self.aliases[index].name = types.scope.claim(&wanted, &[]);
            }
        }
    }

    /// It is not if its type has or had the same name, nor if it is an array of a type that is only declared.
    fn is_worth_declaring(&self, alias: &Alias<'g>, wanted: &str) -> bool {
        let original = alias.source.name();
        match alias.ty {
            Ty::Record(index) => {
                self.records[index].name != wanted
                    && name_of(alias.source.ty().storage()) != original
            }
            Ty::Enum(index) => {
                self.enums[index].name != wanted && self.enums[index].source.name() != original
            }
            _ => self
                .needed_by(alias)
                .is_none_or(|record| record.body.is_some()),
        }
    }

    fn name_enumerators(&mut self, dialect: &'static Dialect, types: &mut Scope) {
        if !dialect.global_enumerators {
            for enumeration in &mut self.enums {
                name_bare_enumerators(enumeration, dialect, &mut Scope::new(dialect, Role::Member));
            }
            return;
        }
        let mut counts = HashMap::<&[u8], usize>::default();
        for enumeration in &self.enums {
            for enumerator in &enumeration.enumerators {
                *counts.entry(enumerator.member.name_bytes()).or_default() += 1;
            }
        }
        for enumeration in &mut self.enums {
            let source = enumeration.source;
            let mut enumerators = enumeration.enumerators.iter();
            // Those of a C enum were global in the source, too. Others take their enum's name, all or none.
            let were_global = source.language() == Language::Cpp
                && !source.name().contains("::")
                && enumerators.all(|enumerator| counts[enumerator.member.name_bytes()] == 1);
            if were_global {
                name_bare_enumerators(enumeration, dialect, types);
                continue;
            }
            for enumerator in &mut enumeration.enumerators {
                let original = enumerator.member.name();
                let wanted = format!("{}_{}", enumeration.name, (dialect.clean)(&original));
                enumerator.name = types.claim(&wanted, &[]);
            }
        }
    }
}

fn name_bare_enumerators(enumeration: &mut Enum<'_>, dialect: &Dialect, scope: &mut Scope) {
    for enumerator in &mut enumeration.enumerators {
        let original = enumerator.member.name();
        if dialect.is_well_formed(&original) {
            enumerator.name = scope.take(&original, &[]).unwrap_or_default();
        }
    }
    for enumerator in &mut enumeration.enumerators {
        if enumerator.name.is_empty() {
            let original = enumerator.member.name();
            enumerator.name = scope.claim(&(dialect.clean)(&original), &[]);
        }
    }
}

/// A .NET type goes without its namespace, unless another type would then have its name.
fn take_short_names(requests: &mut [NameRequest<'_, '_>], types: &mut TypeNames<'_>) {
    let mut short_names = Vec::with_capacity(requests.len());
    for request in requests.iter() {
        let original = name_of(request.source);
        short_names.push((types.dialect.clean)(without_namespace(&original)).into_owned());
    }
    let mut counts = HashMap::<&str, usize>::default();
    for short in &short_names {
        *counts.entry(short).or_default() += 1;
    }
    for (request, short) in requests.iter_mut().zip(&short_names) {
        if request.name.is_empty() && counts[short.as_str()] == 1 {
            *request.name = types.scope.take(short, &[]).unwrap_or_default();
        }
    }
}

/// The name to give a type that cannot keep its own, not yet cleaned.
fn wanted_name<'a>(
    source: Type<'a>,
    made_up: &'a HashMap<TypeId, String>,
    dialect: &Dialect,
) -> Cow<'a, str> {
    if let Some(name) = made_up.get(&source.id()) {
        return name.into();
    }
    let original = name_of(source);
    if dialect.is_table
        && placeholder_scope(&original) == Some("")
        && let Some(origin) = source.origin()
    {
        // As Volatility's converter names them.
        let word = if original.contains("anonymous") {
            "anonymous"
        } else {
            "unnamed"
        };
        return format!("__{word}_{:x}", origin.record).into();
    }
    original
}

fn without_namespace(name: &str) -> &str {
    let outermost_type = name.split(['<', '+']).next().unwrap_or_default();
    match outermost_type.rfind('.') {
        Some(dot) => &name[dot + 1..],
        None => name,
    }
}
