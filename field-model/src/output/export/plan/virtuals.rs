//! The virtual methods that an exported C++ class declares, and the types that they mention.

use foldhash::HashSet;

use super::{Planner, Ty, identifier};
use crate::abi::overriding::{DESTRUCTOR, Signature, Signatures, is_virtual};
use crate::abi::vtable::declared::{Method, Virtuals};
use crate::graph::{Definition, Member, Shape, Type, TypeId};

impl<'g> Planner<'g> {
    /// The virtual methods that `class` must declare, in any order.
    pub(super) fn methods(
        &mut self,
        class: Definition<'g>,
        inherited: &Virtuals<'g>,
        signatures: &mut Signatures,
    ) -> Result<Vec<Method<'g>>, String> {
        let mut methods = Vec::new();
        let mut declared = HashSet::default();
        for member in class.members().filter(|&member| is_virtual(member)) {
            let signature = signatures.of(member);
            if declared.insert(signature) {
                methods.push(self.method(member, signature, inherited)?);
            } else if signature != DESTRUCTOR {
                // Only the destructor is listed twice, by MSVC.
                let pattern = inherited
                    .get(signature)
                    .map_or(member, |function| function.pattern);
                return Err(ambiguous(pattern));
            }
        }
        // It is always written, so that no member can cause it to be deleted.
        if !declared.contains(&DESTRUCTOR)
            && let Some(destructor) = inherited.get(DESTRUCTOR)
        {
            methods.push(Method {
                name: String::new(),
                pattern: destructor.pattern,
                member: None,
                is_override: true,
                signature: DESTRUCTOR,
            });
        }
        Ok(methods)
    }

    fn method(
        &mut self,
        member: Member<'g>,
        signature: Signature,
        inherited: &Virtuals<'g>,
    ) -> Result<Method<'g>, String> {
        let overridden = inherited.get(signature);
        let mut method = Method {
            name: String::new(),
            pattern: overridden.map_or(member, |function| function.pattern),
            member: Some(member),
            is_override: overridden.is_some(),
            signature,
        };
        if signature == DESTRUCTOR {
            return Ok(method);
        }
        if overridden.is_some_and(|function| function.is_ambiguous) {
            return Err(ambiguous(method.pattern));
        }
        if overridden.is_none() && !self.mention(member.ty()) {
            return Err(format!(
                "the signature of `{}` cannot be written",
                member.name()
            ));
        }
        method.name = method_name(&method.pattern.name());
        Ok(method)
    }

    /// Lowers each named type in `signature`, and tells whether all of it can be written.
    fn mention(&mut self, signature: Type<'g>) -> bool {
        let mut can_be_written = matches!(signature.shape(), Shape::Function { .. });
        let text = signature.declare_with("", &mut |id| {
            can_be_written &= self.mention_named(id);
            String::new()
        });
        can_be_written && !text.contains(['…', '?'])
    }

    fn mention_named(&mut self, id: TypeId) -> bool {
        let ty = self.plan.graph.get(id);
        let lowered = match ty.shape() {
            Shape::Primitive { .. } if built_in_name(ty).is_some() => return true,
            Shape::Declared { name, .. } => Some(Ty::Record(self.declaration(ty, name))),
            _ => self.named(ty),
        };
        let Some(lowered) = lowered else {
            return false;
        };
        self.plan.mentioned.insert(id, lowered);
        true
    }
}

fn ambiguous(method: Member<'_>) -> String {
    format!("`{}` cannot be told from another method", method.name())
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
