//! Lays types out, each after its base and the structs that it holds by value.

mod managed;
mod marshalled;
mod operand;
mod record;
mod state;

use self::managed::ManagedPass;
pub(super) use self::operand::Operand;
use self::state::{State, States};
use super::failure::Failure;
use super::named::{NamedId, Types};
use super::signature::Signatures;
use crate::abi::clr::Marshalled;
use crate::budget::Budget;
use crate::graph::TypeId;
use crate::{View, limits};

pub(super) struct Layouts {
    view: View,
    states: States,
    /// How many steps the expansion of generic instances has taken.
    steps_taken: usize,
}

impl Layouts {
    pub(super) fn new(view: View) -> Self {
        Self {
            view,
            states: States::default(),
            steps_taken: 0,
        }
    }

    /// Defines a type and lays it out in the graph's view, with all the types that this needs.
    pub(super) fn lay_out<'a>(
        &mut self,
        types: &mut Types<'a>,
        signatures: &mut Signatures<'a>,
        id: NamedId,
    ) {
        self.run(types, signatures, |pass| pass.lay_out(id));
    }

    /// How the marshaller sees a value of this type, or the elements if it is an array.
    pub(super) fn classify<'a>(
        &mut self,
        types: &mut Types<'a>,
        signatures: &mut Signatures<'a>,
        ty: TypeId,
    ) -> Result<(Operand, Marshalled<'_>), Failure> {
        let operand = self.run(types, signatures, |pass| Operand::resolve(pass, ty));
        Ok((operand, operand.class(types, &self.states)?))
    }

    fn run<'a, T>(
        &mut self,
        types: &mut Types<'a>,
        signatures: &mut Signatures<'a>,
        request: impl FnOnce(&mut ManagedPass<'_, 'a>) -> T,
    ) -> T {
        // One request gets half of what is left, so that a type which expands for ever does not starve the others.
        let granted = ((types.assemblies.expansion_limit() - self.steps_taken) / 2)
            .max(limits::CLR_STEPS_PER_TYPE);
        let (states, view) = (&mut self.states, self.view);
        let mut pass = ManagedPass {
            types,
            signatures,
            states,
            view,
            steps: Budget::new(granted),
            to_marshal: Vec::new(),
        };
        let answer = request(&mut pass);
        while let Some(next) = pass.to_marshal.pop() {
            marshalled::lay_out(&mut pass, next);
        }
        self.steps_taken = (self.steps_taken + granted - pass.steps.left())
            .min(types.assemblies.expansion_limit());
        answer
    }

    /// Why a type has no managed layout.
    pub(super) fn failure(&self, id: NamedId) -> Option<&Failure> {
        match self.states.get(id) {
            State::Failed(failure) => Some(failure),
            _ => None,
        }
    }
}
