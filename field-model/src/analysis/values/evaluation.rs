//! Finds the value that an expression means.

use super::bases::is_same_class;
use super::lazy::{Inspector, LazyValue};
use super::path::Trail;
use super::primitives::primitive;
use super::syntax::{Expression, TypeName, may_be_rust_type, split_module};
use crate::analysis::locate::{no_start, splits};
use crate::graph::{GlobalKind, Graph, Kind, Type};
use crate::layout::distinct;
use crate::names::query::Query;
use crate::names::rust::thread_local_key;
use crate::names::{Named, ambiguity};
use crate::{Error, ErrorKind, Result, Setting, View};

/// How many variables an error lists.
const LISTED: usize = 8;

/// The value of an expression, with what its syntax tells.
pub(super) struct Evaluated<'p, 'g> {
    pub(super) trail: Trail<'p, 'g>,
    /// Whether the expression is a type alone.
    pub(super) is_type: bool,
    /// Whether it is the result of `container_of`, which serves as the object and as a pointer to it.
    is_also_pointer: bool,
}

impl<'p, 'g> Evaluated<'p, 'g> {
    fn new(trail: Trail<'p, 'g>) -> Self {
        Self {
            trail,
            is_type: false,
            is_also_pointer: false,
        }
    }
}

impl<'g> Inspector<'_, 'g> {
    /// The value of an expression, such as `*g`, `g->users[1].name` or `*(User*)0x4010`. docs/read.md has the syntax.
    pub fn evaluate(&self, expression: &str) -> Result<LazyValue<'_, 'g>> {
        Ok(self.evaluate_text(expression)?.trail.value)
    }

    pub(super) fn evaluate_text(&self, text: &str) -> Result<Evaluated<'_, 'g>> {
        let text = text.trim();
        if may_be_rust_type(text) && !literally_named(self.process.graph(), text).is_empty() {
            return self.named(text);
        }
        self.evaluated(&Expression::parse(text)?)
    }

    fn evaluated(&self, expression: &Expression<'_>) -> Result<Evaluated<'_, 'g>> {
        let (value, name) = match expression {
            Expression::Named(text) => return self.named(text),
            Expression::Pointer(pointer) => return self.pointer_at_address(*pointer),
            Expression::Dereference(operand) => return self.dereferenced(operand),
            Expression::Path(operand, path) => return self.after_path(operand, path),
            Expression::ContainerOf {
                pointer,
                outer,
                member,
            } => return self.container_of(pointer, outer, member),
            Expression::Number(number) => {
                let integer = self.object(self.type_named("uint64_t")?, 0);
                (integer.with_bits(*number), format!("{number:#x}"))
            }
            Expression::AddressOf(operand) => {
                let trail = self.evaluated(operand)?.trail;
                (trail.value.pointer()?, format!("(&{})", trail.name))
            }
            Expression::Cast(to, operand) => {
                let operand = self.evaluated(operand)?;
                let mut value = operand.trail.value;
                if operand.is_also_pointer {
                    value = value.pointer()?;
                }
                let cast = value.cast(self.type_named(to.name)?, to.indirection)?;
                let name = format!("(({}){})", cast.type_name(), operand.trail.name);
                (cast, name)
            }
        };
        Ok(Evaluated::new(Trail::new(value, name)))
    }

    fn dereferenced(&self, operand: &Expression<'_>) -> Result<Evaluated<'_, 'g>> {
        let mut operand = self.evaluated(operand)?;
        if !operand.is_also_pointer {
            operand.trail.dereference()?;
        }
        operand.trail.name = format!("(*{})", operand.trail.name);
        Ok(Evaluated::new(operand.trail))
    }

    fn after_path(&self, operand: &Expression<'_>, path: &str) -> Result<Evaluated<'_, 'g>> {
        let mut operand = self.evaluated(operand)?;
        let member = path.strip_prefix("->").filter(|_| operand.is_also_pointer);
        operand.trail.follow(member.unwrap_or(path))?;
        Ok(Evaluated::new(operand.trail))
    }

    fn container_of(
        &self,
        pointer: &Expression<'_>,
        outer: &str,
        member: &str,
    ) -> Result<Evaluated<'_, 'g>> {
        let link = self.evaluated(pointer)?.trail;
        let mut value = link.value.container_of(self.type_named(outer)?, member)?;
        let (member_type, offset) = value.member_in_place(member)?;
        if link.value.pointer_kind().is_some()
            && let Some(holder) = link.around.last()
            && is_same_class(holder.ty, member_type)
        {
            let is_in_element = link.around.iter().any(|around| {
                is_same_class(around.ty, value.ty)
                    && holder.address.wrapping_sub(around.address) == offset
            });
            value.list_head = (!is_in_element).then_some(holder.address);
        }
        let name = format!("container_of({}, {outer}, {member})", link.name);
        Ok(Evaluated {
            is_also_pointer: true,
            ..Evaluated::new(Trail::new(value, name))
        })
    }

    fn pointer_at_address(&self, pointer: TypeName<'_>) -> Result<Evaluated<'_, 'g>> {
        let mut value = self.object(self.type_named(pointer.name)?, 0);
        value.indirection = pointer.indirection;
        let name = value.type_name();
        value.address = self.given_address(&name)?;
        Ok(Evaluated {
            is_type: true,
            ..Evaluated::new(Trail::new(value, name))
        })
    }

    /// The type that `name` names: a definition, a typedef or a built-in type. It may start with `module!`.
    pub fn type_named(&self, name: &str) -> Result<Type<'g>> {
        let (module, bare) = split_module(name.trim());
        let main = self.process.graph();
        let own = match module {
            Some(_) => self.process.graph_with(module, bare).unwrap_or(main),
            None => main,
        };
        if let Some(ty) = type_in(own, bare)? {
            return Ok(ty);
        }
        let whole = own.whole_for(bare);
        if let Some(ty) = type_in(whole, bare)? {
            return Ok(ty);
        }
        let other = self.process.graph_with(module, bare).unwrap_or(whole);
        type_in(other, bare)?.ok_or_else(|| whole.not_found(bare))
    }

    /// A variable or a type, and the path after it.
    fn named(&self, text: &str) -> Result<Evaluated<'_, 'g>> {
        let (module, text) = split_module(text);
        let main = self.process.graph();
        if module.is_none()
            && let Some(answer) = self.named_in(main, text)
        {
            return answer;
        }
        let mut failure = None;
        for (name, _) in splits(text) {
            match self.process.graph_with(module, name) {
                Ok(graph) => {
                    if let Some(answer) = self.named_in(graph, text) {
                        return answer;
                    }
                }
                Err(error) => failure = Some(error),
            }
        }
        let whole = main.whole_for(text);
        match (failure, self.named_in(whole, text)) {
            // A debugger's `nt!_EPROCESS` names a type, whatever the memory calls its module.
            (_, Some(Ok(answer))) if answer.is_type => Ok(answer),
            (Some(error), _) if module.is_some() || error.kind() != ErrorKind::NotFound => {
                Err(error)
            }
            (_, Some(answer)) if module.is_none() || self.settings.address.is_some() => answer,
            _ => Err(self
                .without_type(module, text)
                .unwrap_or_else(|| no_start(&[whole.finder()], text))),
        }
    }

    /// The error for `text`, if it starts with a symbol that no debug information describes.
    fn without_type(&self, module: Option<&str>, text: &str) -> Option<Error> {
        let (name, _) = splits(text)
            .filter(|(_, path)| !path.starts_with("::"))
            .last()?;
        let name = module.map_or(name.to_owned(), |module| format!("{module}!{name}"));
        let address = self.process.address_of_symbol(&name).ok()?;
        let why = format!(
            "`{name}` is a symbol without a type, at {address:#x}; give the debug file of the module that defines it, or read a type at that symbol"
        );
        Some(Error::new(ErrorKind::UnknownLayout, why).mended_by(Setting::Address))
    }

    /// It is `None` if no start of `text` names anything in `graph`.
    fn named_in(&self, graph: &'g Graph, text: &str) -> Option<Result<Evaluated<'_, 'g>>> {
        let mut answer = None;
        for (name, path) in splits(text) {
            let mut found = literally_named(graph, name);
            // C lets a variable have the name of a struct.
            if self.settings.address.or(self.settings.types_at).is_none()
                && found.first().is_some_and(is_type)
                && let globals = graph.finder().globals_named(&Query::new(name))
                && globals.iter().any(|global| global.name() == name)
            {
                found = globals.into_iter().map(Named::Global).collect();
            }
            if found.is_empty() {
                found = self.thread_locals_named(graph, name);
            }
            // `Player.Team` is the member, even if a nested type has that name too.
            let is_last_resort =
                path.is_empty() && name.contains('.') && found.first().is_some_and(is_type);
            if found.is_empty() {
                continue;
            }
            let attempt = self.one_answer(name, &found, path);
            if attempt.is_ok() && !is_last_resort {
                return Some(attempt);
            }
            answer.get_or_insert(attempt);
        }
        answer.or_else(|| Some(self.typed(primitive(graph, text)?, text, "")))
    }

    /// The variables behind Rust's `thread_local!` called `name`. The macro declares two, and the linker keeps one.
    fn thread_locals_named(&self, graph: &'g Graph, name: &str) -> Vec<Named<'g>> {
        let query = Query::new(name).without_glob();
        let mut all = Vec::new();
        for global in graph.globals() {
            if global.kind() == GlobalKind::ThreadLocal
                && thread_local_key(&global.name()).is_some_and(|key| query.matches(key))
            {
                all.push((global, self.process.address_of(global).ok()));
            }
        }
        all.sort_by_key(|(global, _)| global.name_bytes());
        if all.iter().any(|(_, address)| address.is_some()) {
            all.retain(|(_, address)| address.is_some());
        }
        // The symbol table cannot tell two of one size apart, and those have the same layout.
        all.dedup_by_key(|(_, address)| *address);
        Vec::from_iter(all.into_iter().map(|(global, _)| Named::Global(global)))
    }

    /// The error for variables that have one full name, as the statics of several files may.
    fn same_named(&self, name: &str, found: &[Named<'g>]) -> Option<Error> {
        let mut choices = Vec::new();
        for named in found {
            let &Named::Global(global) = named else {
                return None;
            };
            if global.name() != name {
                return None;
            }
            if let Ok(address) = self.process.address_of(global) {
                let source = global.source().map(|source| format!(" ({source})"));
                let (ty, source) = (global.ty(), source.unwrap_or_default());
                choices.push(format!("`{ty}` at {address:#x}{source}"));
            }
        }
        if choices.is_empty() {
            return None;
        }
        if choices.len() > LISTED {
            choices.truncate(LISTED);
            choices.push("…".to_owned());
        }
        let why = format!(
            "`{name}` names {} variables; read one by its type and address: {}",
            found.len(),
            choices.join(", ")
        );
        Some(Error::new(ErrorKind::InvalidRequest, why).mended_by(Setting::Address))
    }

    /// What `path` leads to from each of `found`, which is not empty, if that is the same for all.
    fn one_answer(&self, name: &str, found: &[Named<'g>], path: &str) -> Result<Evaluated<'_, 'g>> {
        let place = |answer: &Result<Evaluated<'_, 'g>>| match answer {
            Ok(answer) => Ok((answer.trail.value.address, answer.trail.value.type_name())),
            Err(error) => Err(error.kind()),
        };
        let first = self.start(found[0], name, path);
        let mut is_ambiguous = path.is_empty() && is_type(&found[0]) && has_several_types(found);
        for &other in &found[1..] {
            is_ambiguous = is_ambiguous || place(&self.start(other, name, path)) != place(&first);
        }
        if is_ambiguous {
            let error = self.same_named(name, found);
            return Err(error.unwrap_or_else(|| ambiguous(name, found)));
        }
        first
    }

    fn start(&self, named: Named<'g>, name: &str, path: &str) -> Result<Evaluated<'_, 'g>> {
        let value = match (named, self.settings.address) {
            (Named::Definition(_) | Named::Typedef(_), _) => {
                return self.typed(named.ty(), name, path);
            }
            (Named::Function(_), _) => {
                let message = format!("`{name}` is a function, and has no value to read");
                return Err(Error::in_file(
                    ErrorKind::InvalidRequest,
                    named.ty().graph().path(),
                    message,
                ));
            }
            (_, Some(address)) => self.object(named.ty(), address),
            (Named::Member(member), None) => self.static_member(member)?,
            (Named::Global(global), None) => self.variable(global)?,
        };
        let mut trail = Trail::new(value, name);
        trail.follow(path)?;
        Ok(Evaluated::new(trail))
    }

    /// What `path` leads to from an object of type `ty` at the reader's address.
    fn typed(&self, ty: Type<'g>, name: &str, path: &str) -> Result<Evaluated<'_, 'g>> {
        let path = path.strip_prefix("::").unwrap_or(path);
        let value = match self.placed(ty, name) {
            Ok(value) => value,
            // A static member has an address of its own.
            Err(_) if leads_to_static(ty, path) => self.object(ty, 0),
            Err(error) => return Err(error),
        };
        let mut trail = Trail::new(value, name);
        let member = path.strip_prefix("->").filter(|_| value.record().is_some());
        trail.follow(member.unwrap_or(path))?;
        Ok(Evaluated {
            is_type: path.is_empty(),
            ..Evaluated::new(trail)
        })
    }

    /// An object of type `ty` at the reader's address.
    pub(super) fn placed(&self, ty: Type<'g>, name: &str) -> Result<LazyValue<'_, 'g>> {
        let is_class = ty
            .definition()
            .is_some_and(|class| class.kind() == Kind::Class);
        if is_class && ty.graph().view() == Some(View::Managed) {
            let why = format!(
                "`{name}` is a class; only structs are read in the managed view, as an object may be of a derived class"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        }
        Ok(self.object(ty, self.given_address(name)?))
    }

    fn given_address(&self, name: &str) -> Result<u64> {
        let Some(address) = self.settings.address.or(self.settings.types_at) else {
            let why = format!("`{name}` is no global, so it needs an address");
            return Err(Error::new(ErrorKind::InvalidRequest, why).mended_by(Setting::Address));
        };
        Ok(address)
    }
}

fn leads_to_static(ty: Type<'_>, path: &str) -> bool {
    let Some(Ok(located)) = ty.definition().map(|class| class.locate(path)) else {
        return false;
    };
    let first = located.all().first();
    first.is_some_and(|first| first.occupant == crate::analysis::locate::Occupant::Static)
}

fn is_type(named: &Named<'_>) -> bool {
    matches!(named, Named::Definition(_) | Named::Typedef(_))
}

fn has_several_types(found: &[Named<'_>]) -> bool {
    distinct(found.iter().filter_map(|named| named.ty().definition())).len() > 1
}

fn ambiguous(name: &str, found: &[Named<'_>]) -> Error {
    let cause = ambiguity(name, found.iter().copied());
    let graph = found[0].ty().graph();
    Error::in_file(ErrorKind::InvalidRequest, graph.path(), cause)
}

/// What `name` names in `graph`. A star in it is a star, and no wildcard.
pub(super) fn literally_named<'g>(graph: &'g Graph, name: &str) -> Vec<Named<'g>> {
    let mut found = graph.finder().all_named(name);
    let query = Query::new(name);
    if query.is_glob() {
        let query = query.without_glob();
        found.retain(|named| match named {
            Named::Definition(definition) => query.matches(&definition.name()),
            Named::Typedef(typedef) => query.matches(&typedef.name()),
            Named::Global(global) => query.matches(&global.name()),
            Named::Function(function) => query.matches(&function.name()),
            Named::Member(member) => name.ends_with(&*member.name()),
        });
    }
    found
}

fn type_in<'g>(graph: &'g Graph, name: &str) -> Result<Option<Type<'g>>> {
    let mut found = literally_named(graph, name);
    found.retain(is_type);
    if has_several_types(&found) {
        return Err(ambiguous(name, &found));
    }
    let named = found.first().map(|named| named.ty());
    Ok(named.or_else(|| primitive(graph, name)))
}

/// The names that `text` may have, of which a graph must hold one from each list to evaluate it.
pub(super) fn names_in(text: &str) -> Vec<Vec<&str>> {
    let text = text.trim();
    let mut lists = Vec::new();
    let parsed = Expression::parse(text).ok();
    for expression in std::iter::successors(parsed.as_ref(), |outer| outer.operand()) {
        match *expression {
            Expression::Named(named) => {
                let (_, named) = split_module(named);
                lists.push(splits(named).map(|(name, _)| name).collect());
            }
            Expression::Pointer(TypeName { name, .. })
            | Expression::Cast(TypeName { name, .. }, _)
            | Expression::ContainerOf { outer: name, .. } => lists.push(vec![name]),
            _ => {}
        }
    }
    if may_be_rust_type(text) {
        match lists.last_mut() {
            Some(innermost) => innermost.push(text),
            None => lists.push(vec![text]),
        }
    }
    lists
}
