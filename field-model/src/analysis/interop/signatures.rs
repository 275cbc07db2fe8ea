//! Compares the signature of an import or a callback with a native one. `passing` compares each parameter.

use super::argument::{Argument, Difference, Position};
use super::context::{Context, Status};
use super::crossing::converts;
use super::report::{Mismatch, Outcome, Problem};
use super::sides::Callback;
use super::values::{character_size, equivalent};
use super::variadic::{self, VariadicFault};
use crate::budget::Budget;
use crate::graph::{Convention, Definition, Function, Language, Qualifiers, Shape, Type, Types};
use crate::text::counted;
use crate::{Target, limits};

/// Tells how a C# type and a native one that meet in a signature turned out as a pair.
pub(super) type PairStatus<'a, 'g> = &'a mut dyn FnMut(Definition<'g>, Definition<'g>) -> Status;

/// The parts of a function's type.
struct FunctionType<'g> {
    result: Type<'g>,
    parameters: Types<'g>,
    convention: Convention,
    is_variadic: bool,
}

impl<'g> FunctionType<'g> {
    fn of(ty: Type<'g>) -> Result<Self, String> {
        match ty.storage().shape() {
            Shape::Function {
                returns,
                parameters,
                convention,
                variadic,
                ..
            } => Ok(Self {
                result: returns,
                parameters,
                convention,
                is_variadic: variadic,
            }),
            Shape::Unknown { reason } => Err(reason.into_owned()),
            _ => Err(format!("`{ty}` is no function")),
        }
    }

    /// Whether it can be called with `count` arguments.
    fn takes(&self, count: usize) -> bool {
        count == self.parameters.len() || self.is_variadic && count > self.parameters.len()
    }
}

/// The state of comparing one import, or the callbacks in one struct.
pub(super) struct SignatureComparison<'a, 'g> {
    pub(super) context: &'a Context<'g>,
    pub(super) status: PairStatus<'a, 'g>,
    import: Option<Function<'g>>,
    pub(super) outcome: Outcome,
    /// For the values that are compared. Callbacks can take each other in exponentially many ways.
    pub(super) budget: Budget,
}

impl<'a, 'g> SignatureComparison<'a, 'g> {
    pub(super) fn new(context: &'a Context<'g>, status: PairStatus<'a, 'g>) -> Self {
        Self {
            context,
            status,
            import: None,
            outcome: Outcome::default(),
            budget: Budget::new(limits::INTEROP_FIELDS),
        }
    }

    pub(super) fn import(&mut self, import: Function<'g>, native: Type<'g>) {
        self.import = Some(import);
        self.function(import.signature(), native, &Position::default());
    }

    /// Reports an import that the runtime refuses to call.
    pub(super) fn refuse(&mut self, why: &str) {
        let fix = "use a type or a `MarshalAs` that has a native form, such as `nint`";
        self.report(&Position::default(), Problem::Refused, why.to_owned(), fix);
        self.note_unknown("the runtime refuses to call it");
    }

    /// Compares the functions that fields point to.
    pub(super) fn callbacks(&mut self, callbacks: &[Callback<'g>]) {
        for callback in callbacks {
            let position = Position::of_field(&callback.field);
            self.function(callback.managed, callback.native, &position);
        }
    }

    fn report(&mut self, position: &Position, problem: Problem, message: String, fix: &str) {
        let field = (!position.is_import()).then(|| position.path.clone());
        let mismatch = Mismatch::new(problem, field, None, message, fix.to_owned());
        self.outcome.mismatches.push(mismatch);
    }

    /// Says why some part was not compared. The first reason stays.
    fn note_unknown(&mut self, why: &str) {
        self.outcome.unknown.get_or_insert_with(|| why.to_owned());
    }

    pub(super) fn function(&mut self, managed: Type<'g>, native: Type<'g>, position: &Position) {
        let (managed, native) = match (FunctionType::of(managed), FunctionType::of(native)) {
            (Ok(managed), Ok(native)) => (managed, native),
            (Err(why), _) | (_, Err(why)) => return self.note_unknown(&why),
        };
        if native.is_variadic && native.parameters.len() == 0 {
            // C's `f()` leaves the parameters open, and as a pointer it stands for any function.
            if !position.is_import() {
                return;
            }
            self.note_unknown("the native function is declared without its parameters");
        } else {
            self.compare_counts(&managed, &native, position);
        }
        self.compare_conventions(&managed, &native, position);
        // With one too few or too many, it is not known which parameter is which.
        if native.takes(managed.parameters.len()) {
            for (index, (given, taken)) in managed.parameters.zip(native.parameters).enumerate() {
                self.compare_values(given, taken, &position.parameter(index + 1));
            }
        }
        self.compare_values(managed.result, native.result, &position.result());
    }

    fn compare_counts(
        &mut self,
        managed: &FunctionType<'g>,
        native: &FunctionType<'g>,
        position: &Position,
    ) {
        let (count, native_count) = (managed.parameters.len(), native.parameters.len());
        let function = position.function();
        let parameters = counted(count as u64, "parameter");
        let counts = format!("{function} has {parameters}; the native one has {native_count}");
        if !native.takes(count) {
            let types = native
                .parameters
                .clone()
                .map(|ty| equivalent(ty, self.context));
            let mut list = Vec::from_iter(types).join(", ");
            if list.is_empty() {
                list += "none";
            }
            let fix = format!("give it these parameters: {list}");
            self.report(position, Problem::Arguments, counts, &fix);
        } else if native.is_variadic && !managed.is_variadic {
            match self.variadic_fault(managed, native_count) {
                Ok(Some(VariadicFault { cause, fix })) => {
                    let message = format!("{counts}, and then `...`: {cause}");
                    self.report(position, Problem::Variadic, message, &fix);
                }
                Ok(None) => {}
                Err(why) => self.note_unknown(&why),
            }
        } else if managed.is_variadic && !native.is_variadic {
            let message = format!("{function} has `__arglist`; the native one has no `...`");
            self.report(position, Problem::Variadic, message, "remove `__arglist`");
        }
    }

    fn variadic_fault(
        &self,
        managed: &FunctionType<'g>,
        named: usize,
    ) -> Result<Option<VariadicFault>, String> {
        let argument = |ty: Type<'g>| Argument::new(ty, converts(ty.graph()), self.context);
        let arguments: Result<Vec<_>, _> = managed.parameters.clone().map(argument).collect();
        variadic::fault(&arguments?, argument(managed.result)?, named, self.context)
    }

    fn compare_conventions(
        &mut self,
        managed: &FunctionType<'g>,
        native: &FunctionType<'g>,
        position: &Position,
    ) {
        let function = position.function();
        // Elsewhere all native conventions are one.
        if self.context.target != Some(Target::X86) {
            if managed.convention == Convention::Other {
                let message = format!(
                    "{function} is a pointer to a managed method, which native code cannot call"
                );
                self.report(
                    position,
                    Problem::Convention,
                    message,
                    "use `delegate* unmanaged`",
                );
            }
            return;
        }
        let is_known =
            managed.convention != Convention::Other && native.convention != Convention::Other;
        // Without arguments there is nothing to take off the stack.
        if !is_known || managed.convention == native.convention || managed.parameters.len() == 0 {
            return;
        }
        let message = format!(
            "{function} is called as `{}`; the native one is `{}`",
            convention_name(managed.convention),
            convention_name(native.convention)
        );
        let fix = match native.convention {
            Convention::Default => "give it the calling convention `Cdecl`",
            Convention::Stdcall => "give it the calling convention `StdCall`",
            _ => {
                "wrap it in a native function that is `cdecl` or `stdcall`, as the runtime has no other"
            }
        };
        self.report(position, Problem::Convention, message, fix);
    }

    /// Compares one parameter, or the result.
    fn compare_values(&mut self, managed: Type<'g>, native: Type<'g>, position: &Position) {
        if let Some(difference) = self.difference_of_ownership(native, position) {
            self.report_difference(managed, native, &difference, position);
            return;
        }
        match self.difference(managed, native, position) {
            Ok(None) => {}
            Ok(Some(difference)) => self.report_difference(managed, native, &difference, position),
            Err(why) => self.note_unknown(&format!("{}: {why}", position.words)),
        }
    }

    /// Whether the marshaller frees text that native code only lends, as its `const` says.
    fn difference_of_ownership(&self, native: Type<'g>, position: &Position) -> Option<Difference> {
        let (number, pointer) = match position.path.as_str() {
            "result" => (0, native),
            number => (number.parse().ok()?, target_of(native)?),
        };
        if !self.import?.frees(number) || !is_const(target_of(pointer)?) {
            return None;
        }
        let reader = match character_size(pointer) {
            Some(2) => "`Marshal.PtrToStringUni`",
            Some(4) => "`Encoding.UTF32`",
            _ => "`Marshal.PtrToStringUTF8`",
        };
        let ty = if number == 0 { "nint" } else { "out nint" };
        Some(Difference {
            problem: Problem::Ownership,
            managed: "makes the marshaller free the text".to_owned(),
            native: "stays the library's".to_owned(),
            fix: format!("use `{ty}`, and copy the text with {reader}"),
        })
    }

    fn report_difference(
        &mut self,
        managed: Type<'g>,
        native: Type<'g>,
        difference: &Difference,
        position: &Position,
    ) {
        let mut name = None;
        if let Some(import) = self.import
            && let Ok(number) = position.path.parse::<usize>()
        {
            name = import.parameter_name(number - 1);
        }
        let message = format!(
            "{}, `{}`, {}; the native `{}` {}",
            position.words,
            managed.declare(&name.unwrap_or_default(), Language::CSharp),
            difference.managed,
            native.declare("", Language::Cpp),
            difference.native
        );
        self.report(position, difference.problem, message, &difference.fix);
    }
}

fn target_of(pointer: Type<'_>) -> Option<Type<'_>> {
    match pointer.storage().shape() {
        Shape::Pointer { target, .. } => Some(target),
        _ => None,
    }
}

fn is_const(mut ty: Type<'_>) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        match ty.shape() {
            Shape::Modified { qualifiers, .. } if qualifiers.contains(Qualifiers::CONST) => {
                return true;
            }
            Shape::Modified { target, .. } => ty = target,
            _ => break,
        }
    }
    false
}

fn convention_name(convention: Convention) -> &'static str {
    match convention {
        Convention::Default => "cdecl",
        other => other.as_str(),
    }
}
