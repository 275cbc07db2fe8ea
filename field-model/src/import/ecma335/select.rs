//! Decides which types are imported: all, or those that a query names.

use ecma335_tables::signature::Primitive;
use ecma335_tables::table::{ExportedType, TypeDef};
use ecma335_tables::{Token, flags};
use indexmap::IndexSet;

use super::builder::{Builder, Composite, ModuleId};
use super::known::PRIMITIVES;
use super::methods;
use super::module::{self, Definition};
use super::type_name::{self, TypeName};
use crate::graph::{Kind, Node, PointerKind, TypeId};
use crate::names::query::Query;
use crate::{Error, ErrorKind, Result};

impl<'a> Builder<'a> {
    pub(super) fn select_all(&mut self) {
        for module in self.own_modules() {
            self.reserve(module);
            self.module(module).types().for_each(|ty| self.list_type(module, ty));
        }
        let owners = self.subjects().filter_map(|id| self.owner(id)).collect();
        let batches = methods::read(owners, || self.complete_listed());
        batches.into_iter().for_each(|batch| self.adopt_methods(batch));
    }

    pub(super) fn select(&mut self, queries: &[Query<'_>]) -> Result<()> {
        // All are found first: one answer may hold another, which would then be defined without its methods.
        queries.iter().try_for_each(|query| self.answer(query))?;
        self.complete_listed();
        let owners = self.subjects().filter_map(|id| self.subject(id).method_places.and_then(|_| self.owner(id)));
        methods::read(owners.collect(), || ()).into_iter().for_each(|batch| self.adopt_methods(batch));
        Ok(())
    }

    fn complete_listed(&mut self) {
        let answers = self.graph.answers.iter().map(|answer| answer.1);
        for id in self.graph.listed.iter().copied().chain(answers).collect::<Vec<_>>() {
            if let Some(subject) = self.subject_of(id) {
                self.complete(subject);
            }
        }
    }

    fn answer(&mut self, query: &Query<'_>) -> Result<()> {
        let before = self.graph.listed.len();
        for module in self.own_modules() {
            let mut found = self.matches(module, query);
            // Of the definitions that Win32 metadata gives one name, only the target's own is meant.
            let fits = |ty: &Definition<'a>| self.module(module).other_targets(*ty).is_none();
            if found.iter().any(fits) {
                found.retain(fits);
            }
            for ty in found {
                self.list_type(module, ty);
            }
        }
        if self.graph.listed.len() > before {
            return Ok(());
        }
        let answer = match TypeName::parse(query.text()) {
            Some(TypeName::Named { path, arguments }) if arguments.is_empty() => self.exported(&path),
            Some(name @ (TypeName::Named { .. } | TypeName::Nullable(_))) => self.asked(&name, true)?,
            _ => None,
        };
        if let Some(id) = answer.and_then(|id| self.subject_of(self.without_reference(id))) {
            self.subject_mut(id).is_wanted = true;

            self.graph.answers.push((query.text().to_owned(), self.subject(id).id));
        }
        Ok(())
    }

    fn list_type(&mut self, module: ModuleId, ty: Definition<'a>) {
        let id = self.named(module, ty);
        self.graph.listed.push(id);
    }

    fn matches(&self, module: ModuleId, query: &Query<'_>) -> Vec<Definition<'a>> {
        let module = self.module(module);
        let by_token = query.record().and_then(Token::from_u32).and_then(Token::cast::<TypeDef>);
        if let Some(ty) = by_token.filter(|row| row.get() > 1).and_then(|row| module.metadata.get(row).ok()) {
            return vec![ty];
        }
        let text = query.text();
        let mut found =
            if text.contains(['*', '?']) { module.types().collect() } else { module.with_stem(text.as_bytes()) };
        let mut name = Vec::new();
        found.retain(|&ty| module::write_name(ty, &mut name).is_ok() && query.matches(&String::from_utf8_lossy(&name)));
        found
    }

    fn without_reference(&self, id: TypeId) -> TypeId {
        match self.graph.node(id) {
            Node::Pointer { target, kind: PointerKind::Object, .. } => target,
            _ => id,
        }
    }

    /// A type that the file forwards to another assembly.
    fn exported(&mut self, path: &str) -> Option<TypeId> {
        self.own_modules().find_map(|module| {
            let names = self.module(module).metadata.rows::<ExportedType>();
            let mut names = names.filter_map(|row| Some((row.namespace().ok()?, row.name().ok()?)));
            let (namespace, name) =
                names.find(|(namespace, name)| ends_at_scope(&format!("{namespace}.{name}"), path))?;
            self.forwarded(module, namespace, name)
        })
    }

    /// The type as a field would hold it. Not finding the outermost one is left for the caller to report.
    fn asked(&mut self, name: &TypeName, is_outermost: bool) -> Result<Option<TypeId>> {
        let mut inner = |name| self.asked(name, false).map(|id| id.unwrap_or(TypeId::NONE));
        let (path, arguments) = match name {
            TypeName::Pointer(target) => {
                let target = inner(target)?;
                return Ok(Some(self.compose(Composite::Pointer(target, PointerKind::Raw))));
            }
            TypeName::Array(element, rank) => {
                let element = inner(element)?;
                let array = self.compose(Composite::ManagedArray(element, *rank));
                return Ok(Some(self.object(array)));
            }
            TypeName::Nullable(value) => match self.asked(value, is_outermost)? {
                Some(value) if self.without_reference(value) == value => {
                    ("System.Nullable", smallvec::smallvec![value])
                }
                reference => return Ok(reference.filter(|_| !is_outermost)),
            },
            TypeName::Named { path, arguments } => (path.as_str(), arguments.iter().map(inner).collect::<Result<_>>()?),
        };
        self.instantiate(path, arguments, is_outermost)
    }

    fn instantiate(
        &mut self,
        path: &str,
        arguments: smallvec::SmallVec<[TypeId; 4]>,
        is_outermost: bool,
    ) -> Result<Option<TypeId>> {
        let keywords = PRIMITIVES.iter().map(|entry| (entry.1, entry.0));
        let mut keywords = keywords.chain([("string", Primitive::String), ("object", Primitive::Object)]);
        let is_it = |&(keyword, primitive): &(&str, Primitive)| {
            path == keyword || path.strip_prefix("System.") == Some(primitive.name())
        };
        if let Some((_, primitive)) = keywords.find(is_it).filter(|_| arguments.is_empty()) {
            return Ok(Some(self.primitive(primitive)));
        }
        let Some(mut id) = self.look_up(if path == "decimal" { "System.Decimal" } else { path }, arguments.len())?
        else {
            if is_outermost {
                return Ok(None);
            }
            let cause = format!("no type named `{path}` in it or in the assemblies that were found; --ref adds more");
            return Err(Error::in_file(ErrorKind::NotFound, self.graph.path(), cause));
        };
        let by_value =
            self.subject_of(id).is_some_and(|id| matches!(self.subject(id).kind, Some(Kind::Struct | Kind::Enum)));
        if !arguments.is_empty() {
            let arguments = self.list(arguments);
            id = self.compose(Composite::Instance { generic: id, arguments });
        }
        Ok(Some(self.held(id, by_value)))
    }

    /// Seeks a name in the file, in its core library, and then in the assemblies that it references, nearest first.
    fn look_up(&mut self, path: &str, arity: usize) -> Result<Option<TypeId>> {
        let mut modules: IndexSet<_> = self.own_modules().collect();
        let object = self.core_type(Primitive::Object);
        modules.extend(self.subject_of(object).and_then(|object| self.subject(object).home).map(|home| home.0));
        let (mut next, mut expanded) = (0, 0);
        while let Some(&module) = modules.get_index(next.min(modules.len() - 1)).filter(|_| expanded < modules.len()) {
            if next == modules.len() {
                modules.extend(self.dependencies(modules[expanded]));
                expanded += 1;
            } else if let Some(ty) = self.best_in(module, path, arity)? {
                return Ok(Some(self.named(module, ty)));
            } else {
                next += 1;
            }
        }
        Ok(None)
    }

    /// A full name wins over a short one, and a public type over others. Outside the file, only those two count.
    fn best_in(&self, id: ModuleId, path: &str, arity: usize) -> Result<Option<Definition<'a>>> {
        let module = self.module(id);
        let mut found = Vec::new();
        for ty in module.with_stem(path.as_bytes()) {
            let Ok(name) = ty.full_name() else { continue };
            let own_path = type_name::path_of(&name);
            let rank =
                (own_path == path, ty.flags().access() == flags::Access::Public, module.other_targets(ty).is_none());
            let is_visible = id.0 < self.own_modules || rank.0 || rank.1 || path.contains('.');
            if ty.generic_params().len() == arity && ends_at_scope(&own_path, path) && is_visible {
                found.push((rank, name, ty));
            }
        }
        let best = found.iter().map(|candidate| candidate.0).max();
        found.retain(|candidate| Some(candidate.0) == best);
        match &found[..] {
            [(_, first, _), (_, second, _), ..] if first != second => {
                let cause = format!("`{path}` may be `{first}` or `{second}`; give its full name");
                Err(Error::in_file(ErrorKind::InvalidRequest, self.graph.path(), cause))
            }
            _ => Ok(found.first().map(|candidate| candidate.2)),
        }
    }
}

fn ends_at_scope(full: &str, tail: &str) -> bool {
    full.strip_suffix(tail).is_some_and(|scope| scope.is_empty() || scope.ends_with('.'))
}
