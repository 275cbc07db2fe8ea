//! Who embeds, points to, derives from or instantiates a type.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use crate::graph::{Definition, Graph, Language, Member, MemberKind, Node, Shape, Type, TypeId};
use crate::keyword::keywords;
use crate::names::not_found_in;
use crate::names::query::Query;
use crate::names::template::template_arguments;
use crate::sorting::Sort;
use crate::{Result, limits};

keywords! {
    /// How one type uses another.
    pub enum Relation {
        /// It has it as a base.
        Derives = "derives",
        /// It implements the interface.
        Implements = "implements",
        /// It holds it by value, alone or in an array.
        Embeds = "embeds",
        /// It holds a pointer or reference to it.
        Points = "points",
        /// It uses an instance of the generic type, or is or uses an instance with the type as an argument.
        Instantiates = "instantiates",
        /// A static field or constant has the type.
        Static = "static",
        /// A method, a friend or a function pointer takes or returns it.
        Signature = "signature",
    }
}

/// One use of a type.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Use<'g> {
    /// The type that uses.
    pub user: Definition<'g>,
    /// Its member that does; `None` where a template's own arguments do.
    pub member: Option<Member<'g>>,
    /// How it does.
    pub relation: Relation,
    /// The type that is used.
    pub used: Type<'g>,
    /// 1 for a use of the type that was asked about, 2 for a use of one of its users, and so on.
    pub depth: u32,
}

/// Which uses [`Graph::uses`] gives. The default is the direct ones, without signatures.
#[derive(Clone, Debug, Default)]
pub struct UseFilter {
    relations: Vec<Relation>,
    transitive: bool,
}

impl UseFilter {
    /// The direct uses, without signatures.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only this relation, and others given in the same way.
    #[must_use]
    pub fn relation(mut self, relation: Relation) -> Self {
        self.relations.push(relation);
        self
    }

    /// The uses of the users too, and so on.
    #[must_use]
    pub fn transitive(self, transitive: bool) -> Self {
        Self { transitive, ..self }
    }

    fn allows(&self, relation: Relation) -> bool {
        if self.relations.is_empty() {
            relation != Relation::Signature
        } else {
            self.relations.contains(&relation)
        }
    }
}

/// The uses of a type, nearest first.
#[derive(Debug)]
pub struct Uses<'g> {
    all: Vec<Use<'g>>,
    pub(crate) names_files: bool,
}

impl<'g> Uses<'g> {
    /// As [`Graph::uses`], within each of `graphs`. It is an error if `query` names a type in none of them.
    pub fn of(graphs: &'g [Graph], query: &str, filter: &UseFilter) -> Result<Self> {
        let found: Vec<_> = graphs
            .iter()
            .filter_map(|graph| graph.uses(query, filter).ok())
            .collect();
        if found.is_empty() {
            return Err(not_found_in(&Vec::from_iter(graphs), query, false));
        }
        let mut all = Vec::from_iter(found.into_iter().flat_map(|uses| uses.all));
        all.order_by_key(|found| found.depth);
        Ok(Self {
            all,
            names_files: graphs.len() > 1,
        })
    }

    /// The uses, nearest first.
    pub fn all(&self) -> &[Use<'g>] {
        &self.all
    }
}

impl Graph {
    /// The uses, by its own types, of the types that `query` names. Those may be ones that it only declares.
    pub fn uses(&self, query: &str, filter: &UseFilter) -> Result<Uses<'_>> {
        let mut used = self.named(query)?;
        let mut seen: HashSet<_> = used.iter().copied().collect();
        let mut index = UseIndex {
            filter,
            only: (!filter.transitive).then(|| seen.clone()),
            uses: HashMap::default(),
        };
        index.fill(self, &Vec::from_iter(self.types()));
        let mut all = Vec::new();
        let mut depth = 0;
        while !used.is_empty() {
            depth += 1;
            let mut level = Vec::new();
            for id in used.drain(..) {
                level.extend(index.uses.remove(&id).unwrap_or_default());
            }
            level.order_by_key(|found| (found.relation, found.user.name_bytes(), found.user.id()));
            for found in level {
                if seen.insert(found.user.id()) {
                    used.push(found.user.id());
                }
                all.push(Use { depth, ..found });
            }
        }
        Ok(Uses {
            all,
            names_files: false,
        })
    }

    /// What [`uses`](Self::uses) gives by default for every type at once, if its own types are `users`.
    pub(crate) fn uses_by<'g>(&'g self, users: &[Definition<'g>]) -> HashMap<TypeId, Vec<Use<'g>>> {
        let mut index = UseIndex {
            filter: &UseFilter::new(),
            only: None,
            uses: HashMap::default(),
        };
        index.fill(self, users);
        index.uses
    }

    /// The definitions that `query` names, with the bare declarations that have their names or that it names itself.
    fn named(&self, query: &str) -> Result<Vec<TypeId>> {
        let (defined, error) = match self.find_all(query) {
            Ok(defined) => (defined, None),
            Err(error) => (Vec::new(), Some(error)),
        };
        let names: HashSet<_> = defined.iter().map(|definition| definition.name()).collect();
        let query = Query::new(query);
        let mut found = Vec::from_iter(defined.into_iter().map(Definition::id));
        for (id, entry) in (0..).zip(&self.nodes) {
            if let Node::Declared { name, .. } = entry.node {
                let name = self.text(name);
                if names.contains(&name) || names.is_empty() && query.matches(&name) {
                    found.push(TypeId(id));
                }
            }
        }
        match error {
            Some(error) if found.is_empty() => Err(error),
            _ => Ok(found),
        }
    }
}

/// Every use, by the type that is used.
struct UseIndex<'a, 'g> {
    filter: &'a UseFilter,
    /// The types whose uses are wanted, if not all.
    only: Option<HashSet<TypeId>>,
    uses: HashMap<TypeId, Vec<Use<'g>>>,
}

/// A type within the type of a member, with the way in which the member uses it.
type Mention<'g> = (Type<'g>, Relation);

impl<'g> UseIndex<'_, 'g> {
    fn fill(&mut self, graph: &'g Graph, users: &[Definition<'g>]) {
        let mut mentions = Vec::new();
        for &user in users {
            for member in user.members() {
                if let Some(relation) = self.relation_of(member) {
                    mentions.clear();
                    mentions.push((member.ty(), relation));
                    self.add_mentions(user, member, &mut mentions);
                }
            }
        }
        if graph.language() != Language::CSharp && self.filter.allows(Relation::Instantiates) {
            self.add_template_arguments(users);
        }
    }

    /// How a member uses its own type, if it could have a use that is wanted.
    fn relation_of(&self, member: Member<'g>) -> Option<Relation> {
        match member.kind() {
            MemberKind::Base | MemberKind::VirtualBase => Some(Relation::Derives),
            MemberKind::Interface => Some(Relation::Implements),
            MemberKind::Field => Some(Relation::Embeds),
            MemberKind::StaticField | MemberKind::Constant => Some(Relation::Static),
            MemberKind::Method | MemberKind::Friend if self.filter.allows(Relation::Signature) => {
                Some(Relation::Signature)
            }
            _ => None,
        }
    }

    /// Adds the named types in `mentions`, and those that they are spelled with.
    fn add_mentions(
        &mut self,
        user: Definition<'g>,
        member: Member<'g>,
        mentions: &mut Vec<Mention<'g>>,
    ) {
        for _ in 0..limits::TYPE_NODES {
            let Some((ty, relation)) = mentions.pop() else {
                return;
            };
            if let Node::Definition { .. } | Node::Declared { .. } = ty.node() {
                self.add(user, Some(member), relation, ty);
            }
            push_operands(ty, relation, mentions);
        }
    }

    /// C++ and Rust types keep their template arguments only in their names.
    fn add_template_arguments(&mut self, users: &[Definition<'g>]) {
        let mut by_name = HashMap::<Cow<'g, str>, Type<'g>>::default();
        for definition in users {
            if self.is_wanted(definition.ty()) {
                by_name.entry(definition.name()).or_insert(definition.ty());
            }
        }
        for &user in users {
            for argument in template_arguments(&user.name()) {
                if let Some(&used) = by_name.get(argument) {
                    self.add(user, None, Relation::Instantiates, used);
                }
            }
        }
    }

    fn is_wanted(&self, used: Type<'g>) -> bool {
        self.only
            .as_ref()
            .is_none_or(|only| only.contains(&used.id()))
    }

    fn add(
        &mut self,
        user: Definition<'g>,
        member: Option<Member<'g>>,
        relation: Relation,
        used: Type<'g>,
    ) {
        if !self.filter.allows(relation) || !self.is_wanted(used) {
            return;
        }
        let uses = self.uses.entry(used.id()).or_default();
        if let Some(last) = uses.last()
            && (last.user, last.member, last.relation) == (user, member, relation)
        {
            return;
        }
        uses.push(Use {
            user,
            member,
            relation,
            used,
            depth: 0,
        });
    }
}

/// Adds the types that `ty` is spelled with. Relations are declared from the strongest, and each step can only weaken one.
fn push_operands<'g>(ty: Type<'g>, relation: Relation, mentions: &mut Vec<Mention<'g>>) {
    match ty.shape() {
        Shape::Definition(definition) => {
            if let Some(instance) = definition.instance() {
                mentions.push((instance, relation));
            }
        }
        Shape::Pointer { target, class, .. } => {
            let relation = relation.max(Relation::Points);
            mentions.push((target, relation));
            if let Some(class) = class {
                mentions.push((class, relation));
            }
        }
        Shape::Array { element: inner, .. }
        | Shape::ManagedArray { element: inner, .. }
        | Shape::BitField { storage: inner, .. }
        | Shape::Modified { target: inner, .. }
        | Shape::Stored {
            declared: inner, ..
        } => mentions.push((inner, relation)),
        Shape::Function {
            returns,
            parameters,
            ..
        } => {
            for parameter in parameters.take(limits::TYPE_NODES) {
                mentions.push((parameter, Relation::Signature));
            }
            mentions.push((returns, Relation::Signature));
        }
        Shape::Instance { generic, arguments } => {
            let instantiates = relation.max(Relation::Instantiates);
            // Deriving from `Box<int>` is deriving from `Box`; any other mention instantiates it.
            match relation {
                Relation::Derives | Relation::Implements => mentions.push((generic, relation)),
                _ => mentions.push((generic, instantiates)),
            }
            for argument in arguments.take(limits::TYPE_NODES) {
                mentions.push((argument, instantiates));
            }
        }
        _ => {}
    }
}
