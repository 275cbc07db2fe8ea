//! The slots that a compiler gives the virtual methods of a declaration, and the order of declaration that gives each
//! method the slot that it has in the file.

use foldhash::{HashMap, HashSet};

use super::rules::{override_extends_primary_vtable, slot_count};
use crate::abi::overriding::{DESTRUCTOR, Signature};
use crate::abi::rules::msvc::override_needs_vtordisp;
use crate::graph::{Abi, Language, Member, MemberFlags, Shape};
use crate::sorting::Sort;

/// The declaration of a virtual method.
pub(crate) struct Method<'g> {
    /// Empty for the destructor.
    pub(crate) name: String,
    /// The method whose signature it is written with. An override repeats the result of the method that it overrides.
    pub(crate) pattern: Member<'g>,
    /// `None` for a destructor that the compiler declared.
    pub(crate) member: Option<Member<'g>>,
    pub(crate) is_override: bool,
    pub(crate) signature: Signature,
}

impl Method<'_> {
    /// The slot that it has in the file.
    fn slot(&self) -> Option<u32> {
        self.member?.slot()
    }
}

/// A virtual method that a class declares or inherits.
#[derive(Clone, Copy)]
pub(crate) struct VirtualFunction<'g> {
    /// Its first declaration.
    pub(crate) pattern: Member<'g>,
    /// Whether two bases declare it with different results.
    pub(crate) is_ambiguous: bool,
    /// Its slot in the class's primary vtable, if it has one there.
    slot: Option<u32>,
    /// Whether the class or one of its non-virtual bases was the first to declare it.
    is_introduced: bool,
}

impl<'g> VirtualFunction<'g> {
    fn new(pattern: Member<'g>) -> Self {
        Self {
            pattern,
            is_ambiguous: false,
            slot: None,
            is_introduced: false,
        }
    }
}

/// What the classes that derive from a class need to know of its virtual methods.
#[derive(Default)]
pub(crate) struct Virtuals<'g> {
    functions: HashMap<Signature, VirtualFunction<'g>>,
    /// The number of slots in its primary vtable.
    length: u32,
}

impl<'g> Virtuals<'g> {
    /// Those of the `bases` of a class, each with whether it is virtual.
    pub(crate) fn inherited<'a>(bases: impl Iterator<Item = (&'a Self, bool)>) -> Self
    where
        'g: 'a,
    {
        let mut virtuals = Self::default();
        for (base, is_virtual) in bases {
            for (&signature, function) in &base.functions {
                let merged = virtuals
                    .functions
                    .entry(signature)
                    .or_insert(VirtualFunction::new(function.pattern));
                merged.is_introduced |= function.is_introduced && !is_virtual;
                merged.is_ambiguous |=
                    function.is_ambiguous || !have_one_result(merged.pattern, function.pattern);
            }
        }
        virtuals
    }

    pub(crate) fn len(&self) -> usize {
        self.functions.len()
    }

    pub(crate) fn get(&self, signature: Signature) -> Option<VirtualFunction<'g>> {
        self.functions.get(&signature).copied()
    }

    /// Whether one of `methods` overrides what this class introduced, in the way that makes MSVC add a `vtordisp`.
    pub(crate) fn is_overridden_by(&self, methods: &[Method<'_>]) -> bool {
        methods.iter().any(|method| {
            method.member.is_some_and(override_needs_vtordisp)
                && self
                    .get(method.signature)
                    .is_some_and(|function| function.is_introduced)
        })
    }

    /// Puts `methods` in the order to declare them in, and adds them. It fails if one would not get its slot.
    pub(crate) fn arrange(
        &mut self,
        methods: &mut [Method<'g>],
        primary_base: Option<&Self>,
        abi: Abi,
    ) -> Result<(), String> {
        if let Some(primary_base) = primary_base {
            self.extend_vtable_of(primary_base);
        }
        methods.order_by_key(|method| {
            (
                !self.adds_slot(method, abi),
                method.slot().unwrap_or(u32::MAX),
            )
        });
        let count = methods
            .iter()
            .filter(|method| self.adds_slot(method, abi))
            .count();
        let (new_methods, overrides) = methods.split_at_mut(count);
        for method in &*new_methods {
            let slot = self.add_slot(method, abi);
            if method.member.is_some() && method.slot() != Some(slot) {
                return Err(wrong_slot(method));
            }
        }
        for method in overrides {
            let is_new_in_file = method
                .member
                .is_some_and(|member| member.flags().contains(MemberFlags::NEW_SLOT));
            // MSVC marks the deleting destructor as new in every class.
            if is_new_in_file && method.signature != DESTRUCTOR {
                return Err(wrong_slot(method));
            }
        }
        if abi == Abi::Msvc {
            reverse_overloads(new_methods)?;
        }
        Ok(())
    }

    fn extend_vtable_of(&mut self, primary_base: &Self) {
        self.length = primary_base.length;
        for (signature, inherited) in &primary_base.functions {
            if let Some(function) = self.functions.get_mut(signature) {
                function.slot = inherited.slot;
            }
        }
    }

    fn adds_slot(&self, method: &Method<'_>, abi: Abi) -> bool {
        match self.get(method.signature) {
            Some(overridden) => overridden.slot.is_none() && override_extends_primary_vtable(abi),
            None => true,
        }
    }

    fn add_slot(&mut self, method: &Method<'g>, abi: Abi) -> u32 {
        let slot = self.length;
        self.length += slot_count(abi, method.signature);
        let first_declaration = VirtualFunction {
            is_introduced: true,
            ..VirtualFunction::new(method.pattern)
        };
        self.functions
            .entry(method.signature)
            .or_insert(first_declaration)
            .slot = Some(slot);
        slot
    }
}

fn wrong_slot(method: &Method<'_>) -> String {
    let name = method.pattern.name();
    match method.slot() {
        Some(_) => format!("the vtable slot of `{name}` would be another"),
        None => format!("the vtable slot of `{name}` is unknown"),
    }
}

/// MSVC keeps overloads together, and gives them their slots from the last to the first.
fn reverse_overloads(methods: &mut [Method<'_>]) -> Result<(), String> {
    let mut names = HashSet::default();
    for overloads in methods.chunk_by_mut(|one, other| one.name == other.name) {
        let name = &overloads[0].name;
        if !names.insert(name.clone()) {
            return Err(format!("the overloads of `{name}` would get other slots"));
        }
        overloads.reverse();
    }
    Ok(())
}

fn have_one_result(one: Member<'_>, other: Member<'_>) -> bool {
    one == other || result_of(one) == result_of(other)
}

fn result_of(method: Member<'_>) -> String {
    match method.ty().shape() {
        Shape::Function { returns, .. } => returns.spelled_without_typedefs(Language::Cpp),
        _ => String::new(),
    }
}
