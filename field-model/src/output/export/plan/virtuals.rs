//! The virtual methods of an exported C++ class, in an order that gives each its slot.

use foldhash::HashMap;

use super::{Planner, Ty, identifier};
use crate::abi::overriding::{DESTRUCTOR, Signature, Signatures, is_virtual};
use crate::graph::{Abi, Definition, Language, Member, MemberFlags, Shape, Type};

/// The declaration of a virtual method.
pub(crate) struct Method<'g> {
    /// Empty for the destructor.
    pub(in crate::output::export) name: String,
    /// The method whose signature it is written with. An override repeats the result of the method that it overrides.
    pub(in crate::output::export) pattern: Member<'g>,
    /// `None` for a destructor that the compiler declared.
    pub(in crate::output::export) member: Option<Member<'g>>,
    pub(in crate::output::export) is_override: bool,
    signature: Signature,
}

/// A virtual method that a class declares or inherits.
#[derive(Clone, Copy)]
struct Known<'g> {
    pattern: Member<'g>,
    /// Its slot in the table that the class extends, if it has one there.
    slot: Option<u32>,
    /// Whether the class or one of its plain bases was the first to declare it.
    is_introduced: bool,
    /// Whether two bases declare it with different results.
    is_ambiguous: bool,
}

/// What the classes that derive from a class need to know of its virtual methods.
#[derive(Default)]
pub(super) struct Virtuals<'g> {
    all: HashMap<Signature, Known<'g>>,
    /// The slots in the table that it extends.
    length: u32,
}

impl<'g> Virtuals<'g> {
    /// Those of the `bases` of a class, each with whether it is virtual.
    pub(super) fn inherited<'a>(bases: impl Iterator<Item = (&'a Self, bool)>) -> Self
    where
        'g: 'a,
    {
        let mut all = HashMap::<Signature, Known<'g>>::default();
        for (base, is_virtual) in bases {
            for (&signature, known) in &base.all {
                let merged = all.entry(signature).or_insert(Known {
                    slot: None,
                    is_introduced: false,
                    ..*known
                });
                merged.is_introduced |= known.is_introduced && !is_virtual;
                merged.is_ambiguous |=
                    known.is_ambiguous || !have_one_result(merged.pattern, known.pattern);
            }
        }
        Self { all, length: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    /// Whether one of `methods` overrides what this class introduced, in the way that makes MSVC add a `vtordisp`.
    pub(super) fn is_overridden_by(&self, methods: &[Method<'_>]) -> bool {
        let has_body = |method: &&Method<'_>| {
            method
                .member
                .is_some_and(|it| !it.flags().contains(MemberFlags::ABSTRACT))
        };
        let mut counted = methods
            .iter()
            .filter(has_body)
            .filter(|method| method.signature != DESTRUCTOR);
        counted.any(|method| {
            self.all
                .get(&method.signature)
                .is_some_and(|known| known.is_introduced)
        })
    }

    /// Puts `methods` in the order to declare them in, and adds them. It fails if one would not get its slot.
    pub(super) fn arrange(
        &mut self,
        methods: &mut [Method<'g>],
        primary: Option<&Self>,
        abi: Abi,
    ) -> Result<(), String> {
        for (signature, known) in primary.iter().flat_map(|primary| &primary.all) {
            self.all
                .entry(*signature)
                .and_modify(|own| own.slot = known.slot);
        }
        self.length = primary.map_or(0, |primary| primary.length);
        // Under the Itanium ABI, an override of a method outside the primary table adds a slot too.
        let adds_slot = |all: &HashMap<Signature, Known<'_>>, method: &Method<'_>| {
            all.get(&method.signature)
                .is_none_or(|known| abi == Abi::Itanium && known.slot.is_none())
        };
        let slot_of = |method: &Method<'_>| method.member.and_then(Member::slot);
        methods.sort_by_key(|method| {
            (
                !adds_slot(&self.all, method),
                slot_of(method).unwrap_or(u32::MAX),
            )
        });
        let added = methods
            .iter()
            .filter(|method| adds_slot(&self.all, method))
            .count();
        for (position, method) in methods.iter().enumerate() {
            let first = Known {
                pattern: method.pattern,
                slot: None,
                is_introduced: true,
                is_ambiguous: false,
            };
            let known = self.all.entry(method.signature).or_insert(first);
            let is_destructor = method.signature == DESTRUCTOR;
            let keeps_slot = if position < added {
                known.slot = Some(self.length);
                self.length += if abi == Abi::Itanium && is_destructor {
                    2
                } else {
                    1
                };
                method.member.is_none() || slot_of(method) == known.slot
            } else {
                is_destructor
                    || !method
                        .member
                        .is_some_and(|it| it.flags().contains(MemberFlags::NEW_SLOT))
            };
            if !keeps_slot {
                let what = if slot_of(method).is_some() {
                    "would be another"
                } else {
                    "is unknown"
                };
                return Err(format!(
                    "the vtable slot of `{}` {what}",
                    method.pattern.name()
                ));
            }
        }
        if abi == Abi::Msvc {
            // MSVC keeps overloads together, and gives them their slots from the last to the first.
            let mut names = foldhash::HashSet::default();
            for overloads in methods[..added].chunk_by_mut(|left, right| left.name == right.name) {
                if !names.insert(overloads[0].name.clone()) {
                    return Err(format!(
                        "the overloads of `{}` would get other slots",
                        overloads[0].name
                    ));
                }
                overloads.reverse();
            }
        }
        Ok(())
    }
}

fn have_one_result(left: Member<'_>, right: Member<'_>) -> bool {
    let result = |method: Member<'_>| match method.ty().shape() {
        Shape::Function { returns, .. } => returns.spelled_without_typedefs(Language::Cpp),
        _ => String::new(),
    };
    left == right || result(left) == result(right)
}

impl<'g> Planner<'g> {
    /// The virtual methods that `class` must declare, in any order.
    pub(super) fn methods(
        &mut self,
        class: Definition<'g>,
        inherited: &Virtuals<'g>,
        signatures: &mut Signatures,
    ) -> Result<Vec<Method<'g>>, String> {
        let mut own: Vec<_> = class
            .members()
            .filter(|&it| is_virtual(it))
            .map(|it| (signatures.of(it), Some(it)))
            .collect();
        // It is always written, so that no member can cause it to be deleted.
        own.extend(
            inherited
                .all
                .contains_key(&DESTRUCTOR)
                .then_some((DESTRUCTOR, None)),
        );
        // MSVC lists the destructor twice.
        let mut seen = foldhash::HashSet::default();
        own.retain(|(signature, _)| *signature != DESTRUCTOR || seen.insert(*signature));
        let mut methods = Vec::new();
        for (signature, member) in own {
            let known = inherited.all.get(&signature);
            let Some(pattern) = known.map(|known| known.pattern).or(member) else {
                continue;
            };
            let name = if signature == DESTRUCTOR {
                String::new()
            } else {
                method_name(&pattern.name())
            };
            if signature != DESTRUCTOR {
                if !seen.insert(signature) || known.is_some_and(|known| known.is_ambiguous) {
                    return Err(format!(
                        "`{}` cannot be told from another method",
                        pattern.name()
                    ));
                }
                if known.is_none() && !self.mention(pattern.ty()) {
                    return Err(format!(
                        "the signature of `{}` cannot be written",
                        pattern.name()
                    ));
                }
            }
            methods.push(Method {
                name,
                pattern,
                member,
                is_override: known.is_some(),
                signature,
            });
        }
        Ok(methods)
    }

    /// Lowers each named type in `signature`, and tells whether all of it can be written.
    fn mention(&mut self, signature: Type<'g>) -> bool {
        let (graph, mut is_whole) = (
            self.plan.graph,
            matches!(signature.shape(), Shape::Function { .. }),
        );
        let text = signature.declare_with("", &mut |id| {
            let ty = graph.get(id);
            let lowered = match ty.shape() {
                Shape::Primitive { .. } if built_in_name(ty).is_some() => return String::new(),
                Shape::Declared { name, .. } => Some(Ty::Record(self.declaration(ty, name))),
                _ => self.named(ty),
            };
            is_whole &= lowered.is_some();
            self.plan
                .mentioned
                .extend(lowered.map(|lowered| (id, lowered)));
            String::new()
        });
        is_whole && !text.contains(['…', '?'])
    }
}

/// The name of a primitive type, if C++ has it. Overloads may differ in no more than `int` and `long`.
pub(in crate::output::export) fn built_in_name(ty: Type<'_>) -> Option<String> {
    const WORDS: &str = "void bool char wchar_t char8_t char16_t char32_t short int long signed unsigned float double";
    let Shape::Primitive { name, .. } = ty.shape() else {
        return None;
    };
    let name = match &*name {
        "std::nullptr_t" | "decltype(nullptr)" => return Some("decltype(nullptr)".to_owned()),
        "HRESULT" => "long".to_owned(),
        name => name.replace("__int64", "long long"),
    };
    name.split(' ')
        .all(|word| WORDS.split(' ').any(|known| known == word))
        .then_some(name)
}

fn method_name(name: &str) -> String {
    const OPERATORS: &str = "() [] -> ->* ++ -- + - * / % ^ & | ~ ! = < > += -= *= /= %= ^= &= |= << >> <<= >>= == != <= \
                             >= <=> && || ,";
    if name
        .strip_prefix("operator")
        .is_some_and(|rest| OPERATORS.split(' ').any(|operator| operator == rest))
    {
        return name.to_owned();
    }
    let clean = identifier(name);
    let is_reserved = crate::output::export::reserved::in_c(&clean, super::Role::Member);
    format!("{clean}{}", if is_reserved { "_" } else { "" })
}
