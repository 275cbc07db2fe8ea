//! Who embeds, points to, derives from or instantiates a type.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use crate::graph::{Definition, Graph, Language, Member, MemberKind, Node, Shape, Type, TypeId};
use crate::keyword::keywords;
use crate::names::not_found_in;
use crate::names::query::Query;
use crate::names::template::template_arguments;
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
        all.sort_by_key(|found| found.depth);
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
        let mut waiting = self.named(query)?;
        let mut seen: HashSet<_> = waiting.iter().copied().collect();
        let mut index = Index {
            filter,
            only: (!filter.transitive).then(|| seen.clone()),
            uses: HashMap::default(),
        };
        index.fill(self);
        let (mut all, mut depth) = (Vec::new(), 0);
        while !waiting.is_empty() {
            depth += 1;
            let first = all.len();
            all.extend(
                waiting
                    .drain(..)
                    .filter_map(|id| index.uses.remove(&id))
                    .flatten()
                    .map(|found| Use { depth, ..found }),
            );
            all[first..]
                .sort_by_key(|found| (found.relation, found.user.name_bytes(), found.user.id()));
            waiting.extend(
                all[first..]
                    .iter()
                    .map(|found| found.user.id())
                    .filter(|&id| seen.insert(id)),
            );
        }
        Ok(Uses {
            all,
            names_files: false,
        })
    }

    /// The definitions that `query` names, with the bare declarations that have their names or that it names itself.
    fn named(&self, query: &str) -> Result<Vec<TypeId>> {
        let defined = self.find_all(query);
        let names: HashSet<_> = defined
            .iter()
            .flatten()
            .map(|definition| definition.name())
            .collect();
        let parsed = Query::new(query);
        let declared = (0..).zip(&self.nodes).filter_map(|(id, entry)| {
            let Node::Declared { name, .. } = entry.node else {
                return None;
            };
            let name = self.text(name);
            (names.contains(&name) || names.is_empty() && parsed.matches(&name))
                .then_some(TypeId(id))
        });
        let declared: Vec<_> = declared.collect();
        match defined {
            Err(error) if declared.is_empty() => Err(error),
            defined => Ok(defined
                .iter()
                .flatten()
                .map(|definition| definition.id())
                .chain(declared)
                .collect()),
        }
    }
}

/// Every use, by the type that is used.
struct Index<'a, 'g> {
    filter: &'a UseFilter,
    /// The types whose uses are wanted, if not all.
    only: Option<HashSet<TypeId>>,
    uses: HashMap<TypeId, Vec<Use<'g>>>,
}

impl<'g> Index<'_, 'g> {
    fn fill(&mut self, graph: &'g Graph) {
        let mut stack = Vec::new();
        for user in graph.types() {
            for member in user.members() {
                let relation = match member.kind() {
                    MemberKind::Base | MemberKind::VirtualBase => Relation::Derives,
                    MemberKind::Interface => Relation::Implements,
                    MemberKind::Field => Relation::Embeds,
                    MemberKind::StaticField | MemberKind::Constant => Relation::Static,
                    MemberKind::Method | MemberKind::Friend
                        if self.filter.allows(Relation::Signature) =>
                    {
                        Relation::Signature
                    }
                    _ => continue,
                };
                stack.clear();
                stack.push((member.ty(), relation));
                self.walk(user, member, &mut stack);
            }
        }
        if graph.language() != Language::CSharp && self.filter.allows(Relation::Instantiates) {
            self.templates(graph);
        }
    }

    fn walk(
        &mut self,
        user: Definition<'g>,
        member: Member<'g>,
        stack: &mut Vec<(Type<'g>, Relation)>,
    ) {
        for _ in 0..limits::TYPE_NODES {
            let Some((ty, relation)) = stack.pop() else {
                return;
            };
            let weakened = |to: Relation| relation.max(to);
            match ty.shape() {
                Shape::Definition(definition) => {
                    self.add(Use {
                        user,
                        member: Some(member),
                        relation,
                        used: ty,
                        depth: 0,
                    });
                    stack.extend(definition.instance().map(|instance| (instance, relation)));
                }
                Shape::Declared { .. } => self.add(Use {
                    user,
                    member: Some(member),
                    relation,
                    used: ty,
                    depth: 0,
                }),
                Shape::Pointer { target, class, .. } => {
                    stack.extend(
                        [target]
                            .into_iter()
                            .chain(class)
                            .map(|ty| (ty, weakened(Relation::Points))),
                    );
                }
                Shape::Array { element: inner, .. }
                | Shape::ManagedArray { element: inner, .. }
                | Shape::BitField { storage: inner, .. }
                | Shape::Modified { target: inner, .. }
                | Shape::Stored {
                    declared: inner, ..
                } => stack.push((inner, relation)),
                Shape::Function {
                    returns,
                    parameters,
                    ..
                } => {
                    stack.extend(
                        parameters
                            .take(limits::TYPE_NODES)
                            .chain([returns])
                            .map(|ty| (ty, Relation::Signature)),
                    );
                }
                Shape::Instance { generic, arguments } => {
                    // Deriving from `Box<int>` is deriving from `Box`; any other mention instantiates it.
                    let inherits = matches!(relation, Relation::Derives | Relation::Implements);
                    stack.push((
                        generic,
                        if inherits {
                            relation
                        } else {
                            weakened(Relation::Instantiates)
                        },
                    ));
                    stack.extend(
                        arguments
                            .take(limits::TYPE_NODES)
                            .map(|ty| (ty, weakened(Relation::Instantiates))),
                    );
                }
                _ => {}
            }
        }
    }

    /// C++ and Rust types keep their template arguments only in their names.
    fn templates(&mut self, graph: &'g Graph) {
        let mut by_name = HashMap::<Cow<'g, str>, Type<'g>>::default();
        for definition in graph.types().filter(|ty| {
            self.only
                .as_ref()
                .is_none_or(|only| only.contains(&ty.id()))
        }) {
            by_name.entry(definition.name()).or_insert(definition.ty());
        }
        for user in graph.types() {
            for used in
                template_arguments(&user.name()).filter_map(|argument| by_name.get(argument))
            {
                self.add(Use {
                    user,
                    member: None,
                    relation: Relation::Instantiates,
                    used: *used,
                    depth: 0,
                });
            }
        }
    }

    fn add(&mut self, new: Use<'g>) {
        if !self.filter.allows(new.relation)
            || self
                .only
                .as_ref()
                .is_some_and(|only| !only.contains(&new.used.id()))
        {
            return;
        }
        let uses = self.uses.entry(new.used.id()).or_default();
        let key = |found: &Use<'_>| {
            (
                found.user.id(),
                found.member.map(|member| std::ptr::from_ref(member.data)),
                found.relation,
            )
        };
        if uses.last().is_none_or(|last| key(last) != key(&new)) {
            uses.push(new);
        }
    }
}
