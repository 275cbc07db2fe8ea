//! Finds the types, typedefs, globals and static members that a query names.

use super::query::{Query, short_name};
use super::suggestion::did_you_mean;
use crate::graph::{Definition, Global, Graph, Member, MemberKind, Type, Typedef};
use crate::{Error, ErrorKind, Result};

/// Something that has a name of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Named<'g> {
    /// A struct, class, union, interface, enum or delegate.
    Definition(Definition<'g>),
    /// A typedef.
    Typedef(Typedef<'g>),
    /// A global variable or constant. A static member is one too, where the file records its storage.
    Global(Global<'g>),
    /// A static field or a constant of a type.
    Member(Member<'g>),
}

impl<'g> Named<'g> {
    /// The type that it is, names or has.
    pub fn ty(self) -> Type<'g> {
        match self {
            Self::Definition(definition) => definition.ty(),
            Self::Typedef(typedef) => typedef.ty(),
            Self::Global(global) => global.ty(),
            Self::Member(member) => member.ty(),
        }
    }
}

impl Graph {
    /// The types that `query` names, which may be none.
    ///
    /// A query is a full name, a name without its leading scopes or its `` `1 ``, a glob with `*` and `?`, or a type
    /// index or token such as `0x1004`. Full names win over short ones, and those over globs. Failing those, blanks do
    /// not count, a template's name stands for its instances, and a typedef stands for the type that it names.
    pub fn matching(&self, query: &str) -> Vec<Definition<'_>> {
        let mut found = self.definitions_named(query);
        if found.is_empty() {
            found.extend(self.type_names_matching(query).iter().filter_map(|typedef| typedef.ty().definition()));
            found.sort_by_key(|definition| definition.id());
            found.dedup();
        }
        found
    }

    /// As [`matching`](Self::matching), but finding nothing is an error that suggests near names. If the file's own
    /// types give no answer, those that it uses from other files are tried.
    pub fn find_all(&self, query: &str) -> Result<Vec<Definition<'_>>> {
        let mut found = self.matching(query);
        if found.is_empty() {
            found = Query::new(query).best(self.definitions(), Definition::name, |_| None);
        }
        if found.is_empty() { Err(self.not_found(query)) } else { Ok(found) }
    }

    /// What `query` names: types if it names any, or else typedefs, or else globals, or else static members, which are
    /// written `Type::member` or `Type.member`. Finding nothing is an error that suggests near names.
    pub fn lookup(&self, query: &str) -> Result<Vec<Named<'_>>> {
        let found = self.all_named(query);
        if !found.is_empty() {
            return Ok(found);
        }
        let globals: Vec<_> = self.globals().map(Global::name).collect();
        Err(self.not_found_among(query, globals.iter().map(|name| &**name)))
    }

    /// As [`Self::lookup`], without the cost of suggestions.
    pub(crate) fn all_named(&self, query: &str) -> Vec<Named<'_>> {
        let parsed = Query::new(query);
        let mut found: Vec<_> = self.definitions_named(query).into_iter().map(Named::Definition).collect();
        if found.is_empty() {
            found.extend(parsed.best(self.typedefs(), Typedef::name, |_| None).into_iter().map(Named::Typedef));
        }
        if found.is_empty() {
            found.extend(parsed.best(self.globals(), Global::name, |_| None).into_iter().map(Named::Global));
        }
        if let Some((owner, name)) = split_member(query).filter(|_| found.is_empty()) {
            let statics = self.matching(owner).into_iter();
            let statics = statics.flat_map(|owner| owner.members_of(&[MemberKind::StaticField, MemberKind::Constant]));
            found.extend(Query::new(name).best(statics, Member::name, |_| None).into_iter().map(Named::Member));
        }
        found
    }

    fn definitions_named(&self, query: &str) -> Vec<Definition<'_>> {
        let answers = self.answers.iter().filter(|(asked, _)| asked == query);
        let answers: Vec<_> = answers.filter_map(|&(_, id)| self.definition(id)).collect();
        let record = |definition: Definition<'_>| Some(definition.origin()?.record);
        if answers.is_empty() { Query::new(query).best(self.types(), Definition::name, record) } else { answers }
    }

    /// The typedefs that give a definition a name that is not its own.
    pub(crate) fn type_names(&self) -> impl Iterator<Item = Typedef<'_>> {
        self.typedefs().filter(|it| it.ty().definition().is_some_and(|named| named.name_bytes() != it.name_bytes()))
    }

    /// Those of [`Self::type_names`] that answer `query` best.
    pub(crate) fn type_names_matching(&self, query: &str) -> Vec<Typedef<'_>> {
        Query::new(query).best(self.type_names(), Typedef::name, |_| None)
    }

    pub(crate) fn not_found(&self, query: &str) -> Error {
        self.not_found_among(query, std::iter::empty())
    }

    fn not_found_among<'a>(&self, query: &str, others: impl Iterator<Item = &'a str>) -> Error {
        let others: Vec<_> = others.collect();
        let names: Vec<_> = self.types().map(Definition::name).chain(self.type_names().map(Typedef::name)).collect();
        let hint = did_you_mean(query, names.iter().map(|name| &**name).chain(others.iter().copied()));
        Error::new(ErrorKind::NotFound, format!("no type named `{query}` in {}{hint}", self.path().display()))
            .about(self.path())
    }
}

/// `Pool::live` or `Pool.live` as its owner and its member.
pub(crate) fn split_member(query: &str) -> Option<(&str, &str)> {
    let member = short_name(query);
    let owner = query[..query.len() - member.len()].trim_end_matches([':', '.']);
    (!owner.is_empty()).then_some((owner, member))
}
