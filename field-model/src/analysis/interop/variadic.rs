//! Tells where a call with fixed parameters does not serve for a variadic function.
//!
//! The runtime passes every argument as a named one. That works wherever the target passes both sorts alike.

use super::argument::{Argument, Category};
use super::composition::Composition;
use super::context::Context;
use crate::{Os, Target};

/// How many arguments Windows passes in registers on x64.
const WINDOWS_REGISTERS: usize = 4;

/// Why a fixed call goes wrong.
pub(super) struct VariadicFault {
    pub(super) cause: String,
    pub(super) fix: String,
}

impl VariadicFault {
    fn of_target(cause: &str) -> Self {
        Self {
            cause: cause.to_owned(),
            fix: "import a function with fixed parameters that calls it".to_owned(),
        }
    }
}

/// The first `named` of `arguments` are for the function's own parameters. An error says why it cannot be told.
pub(super) fn fault<'g>(
    arguments: &[Argument<'g>],
    result: Argument<'g>,
    named: usize,
    context: &Context<'g>,
) -> Result<Option<VariadicFault>, String> {
    let extra = arguments.get(named..).unwrap_or_default();
    let Some(target) = context.target else {
        return Err("it is not known how this processor passes variable arguments".to_owned());
    };
    let is_windows = context.os == Os::Windows;
    let cause = match target {
        Target::Arm64 if context.is_apple && !extra.is_empty() => {
            Some("Apple's systems pass variable arguments on the stack")
        }
        Target::Arm64 if is_windows && any_float(arguments) => {
            Some("a variadic function takes floating-point numbers in integer registers")
        }
        Target::Arm32 if any_float(arguments) || any_float(&[result]) => {
            Some("a variadic function has floating-point numbers in integer registers")
        }
        Target::X64 if is_windows => {
            let mut in_registers = extra.iter().take(WINDOWS_REGISTERS.saturating_sub(named));
            in_registers
                .any(|argument| argument.category == Category::Float)
                .then_some("a variadic function takes floating-point numbers in integer registers")
        }
        Target::X64
            if extra
                .iter()
                .any(|&argument| is_in_vector_register(argument)) =>
        {
            Some(
                "the caller must count its floating-point arguments in `al`, and the runtime does not",
            )
        }
        _ => None,
    };
    if let Some(cause) = cause {
        return Ok(Some(VariadicFault::of_target(cause)));
    }
    let is_float = |argument: &Argument<'_>| {
        argument.category == Category::Float && argument.ty.size() == Some(4)
    };
    Ok(extra.iter().position(is_float).map(|index| VariadicFault {
        cause: "C passes a `float` there as a `double`".to_owned(),
        fix: format!("use `double` for parameter {}", named + index + 1),
    }))
}

fn any_float(arguments: &[Argument<'_>]) -> bool {
    arguments.iter().any(|argument| match argument.category {
        Category::Float => true,
        // Arm gives the registers of floating-point numbers to a struct of up to four of one size.
        Category::Struct(held) => Composition::of(held).is_some_and(|scalars| {
            scalars.integers == 0 && (1..=4).contains(&scalars.floats) && scalars.is_uniform
        }),
        _ => false,
    })
}

/// By the System V rules for x64.
fn is_in_vector_register(argument: Argument<'_>) -> bool {
    match argument.category {
        Category::Float => true,
        Category::Struct(held) => {
            held.size() <= Some(16)
                && Composition::of(held).is_some_and(|scalars| scalars.floats > 0)
        }
        _ => false,
    }
}
