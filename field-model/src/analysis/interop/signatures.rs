//! Compares the signature of an import or a callback with a native one.

use super::context::{Context, Status};
use super::crossing::{converts, is_raw_pointer};
use super::fields::wrapped;
use super::report::{Mismatch, Problem};
use super::values::{
    UTF32_FIX, bool_form, equivalent, integer_fix, is_character, is_text, string_form,
};
use crate::graph::{
    Convention, Definition, Encoding, Function, Kind, Language, PointerKind, Shape, Type,
};
use crate::text::counted;
use crate::{Os, Target, limits};

/// Tells how a C# type and a native one that meet in a signature turned out as a pair.
pub(super) type Pairs<'a, 'g> = &'a mut dyn FnMut(Definition<'g>, Definition<'g>) -> Status;

/// How a value is passed and read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort<'g> {
    Void,
    Integer,
    Float,
    /// A pointer, with what it points to.
    Pointer(Type<'g>),
    Struct(Definition<'g>),
    Function,
    /// A type that the file only declares.
    Opaque,
}

/// A parameter, a result, or what one of them points to.
#[derive(Clone, Copy)]
struct Value<'g> {
    /// As the signature has it.
    written: Type<'g>,
    /// What native code gets.
    ty: Type<'g>,
    sort: Sort<'g>,
    /// Whether the marshaller converts it, and would follow a `MarshalAs`.
    converted: bool,
}

impl<'g> Value<'g> {
    fn new(written: Type<'g>, converted: bool, context: &Context<'g>) -> Result<Self, String> {
        let mut ty = written.innermost();
        let sort = match ty.shape() {
            Shape::Definition(held) if held.kind() == Kind::Enum => Sort::Integer,
            // Win32 metadata passes COM interfaces, of whose tables it says nothing.
            Shape::Definition(held)
                if matches!(held.kind(), Kind::Interface | Kind::Delegate)
                    && held.size().is_none() =>
            {
                Sort::Opaque
            }
            Shape::Definition(held) => {
                ty = context.crossings.layout(held, converted).ty();
                Sort::Struct(ty.definition().unwrap_or(held))
            }
            Shape::Primitive {
                encoding: Encoding::Void,
                ..
            } => Sort::Void,
            Shape::Primitive {
                encoding: Encoding::Float,
                ..
            } => Sort::Float,
            Shape::Primitive { .. } => Sort::Integer,
            Shape::Pointer { target, .. } => Sort::Pointer(target),
            Shape::Function { .. } => Sort::Function,
            Shape::Unknown { reason } => return Err(reason.into_owned()),
            _ => Sort::Opaque,
        };
        Ok(Self {
            written,
            ty,
            sort,
            converted,
        })
    }

    /// The one field of a struct that is nothing else, such as a typed handle.
    fn unwrapped(mut self, context: &Context<'g>) -> Result<Self, String> {
        for _ in 0..limits::TYPE_DEPTH {
            let only = self
                .held()
                .and_then(wrapped)
                .filter(|only| only.ty().innermost() == only.ty().storage());
            let Some(only) = only else { break };
            self = Self::new(only.ty(), self.converted, context)?;
        }
        Ok(self)
    }

    fn held(self) -> Option<Definition<'g>> {
        if let Sort::Struct(held) = self.sort {
            Some(held)
        } else {
            None
        }
    }

    fn size(self) -> Result<u64, String> {
        let why = self
            .held()
            .and_then(|held| held.placement().reason())
            .map(|why| format!(": {}", why.message));
        self.ty.size().ok_or_else(|| {
            format!(
                "the size of `{}` is unknown{}",
                self.ty,
                why.unwrap_or_default()
            )
        })
    }

    /// What the source wrote: `bool` where native code gets an `int`.
    fn declared(self) -> Type<'g> {
        if let Shape::Stored { declared, .. } = self.written.shape() {
            declared
        } else {
            self.written
        }
    }

    fn is_pointer(self) -> bool {
        matches!(self.sort, Sort::Pointer(_))
    }

    /// Whether it is one thing that the marshaller passes by reference, as opposed to a buffer of any length.
    fn points_to_one(self) -> bool {
        matches!(
            self.declared().storage().shape(),
            Shape::Pointer {
                kind: PointerKind::Reference,
                ..
            }
        )
    }

    /// `an integer of 4 bytes`.
    fn in_words(self) -> String {
        let noun = match self.sort {
            Sort::Void => return "nothing".to_owned(),
            Sort::Pointer(_) => return "a pointer".to_owned(),
            Sort::Function => return "a function".to_owned(),
            Sort::Opaque => return format!("a `{}`", self.ty),
            Sort::Integer => "an integer",
            Sort::Float => "a floating-point number",
            Sort::Struct(_) => "a struct",
        };
        self.ty.size().map_or(noun.to_owned(), |size| {
            format!("{noun} of {}", counted(size, "byte"))
        })
    }
}

/// What differs in a parameter or a result.
struct Fault {
    problem: Problem,
    /// What the C# one and the native one do: `is an integer of 4 bytes`.
    sides: [String; 2],
    fix: String,
}

/// `None` if the two agree; an error if that cannot be told.
type Compared = Result<Option<Fault>, String>;

fn fault(problem: Problem, verb: &str, own: Value<'_>, other: Value<'_>, fix: String) -> Compared {
    Ok(Some(Fault {
        problem,
        sides: [own, other].map(|value| format!("{verb} {}", value.in_words())),
        fix,
    }))
}

/// Which parameter or result is being compared.
#[derive(Clone, Default)]
struct Position {
    /// For an id: `2.result`.
    path: String,
    /// For a message: `the result of the callback in parameter 2`.
    words: String,
    is_result: bool,
    /// How many pointers and callbacks led here.
    depth: usize,
}

impl Position {
    /// The parameter with this number, or the result, of the function that is here.
    fn part(&self, number: Option<usize>) -> Self {
        let (step, words) = match number {
            Some(number) => (number.to_string(), format!("parameter {number}")),
            None => ("result".to_owned(), "the result".to_owned()),
        };
        let (path, words) = match &*self.path {
            "" => (step, words),
            path => (
                format!("{path}.{step}"),
                format!("{words} of the callback in {}", self.words),
            ),
        };
        Self {
            path,
            words,
            is_result: number.is_none(),
            depth: self.depth + 1,
        }
    }

    fn attribute(&self, form: &str) -> String {
        format!(
            "`[{}MarshalAs(UnmanagedType.{form})]`",
            if self.is_result { "return: " } else { "" }
        )
    }
}

/// The state of comparing one import, or the callbacks in one struct.
pub(super) struct Signatures<'a, 'g> {
    context: &'a Context<'g>,
    pairs: Pairs<'a, 'g>,
    import: Option<Function<'g>>,
    pub(super) found: Vec<Mismatch>,
    /// Why some part was not compared.
    pub(super) unknown: Option<String>,
    /// How many more values may be compared. Callbacks can take each other in exponentially many ways.
    allowance: usize,
}

impl<'a, 'g> Signatures<'a, 'g> {
    pub(super) fn new(context: &'a Context<'g>, pairs: Pairs<'a, 'g>) -> Self {
        Self {
            context,
            pairs,
            import: None,
            found: Vec::new(),
            unknown: None,
            allowance: limits::INTEROP_FIELDS,
        }
    }

    pub(super) fn import(&mut self, own: Function<'g>, other: Type<'g>) {
        self.import = Some(own);
        self.function(own.signature(), other, &Position::default());
    }

    /// Reports an import that the runtime refuses to call.
    pub(super) fn refuse(&mut self, why: &str) {
        let fix = "use a type or a `MarshalAs` that has a native form, such as `nint`";
        self.report(
            &Position::default(),
            Problem::Refused,
            why.to_owned(),
            fix.to_owned(),
        );
        self.unknown = Some("the runtime refuses to call it".to_owned());
    }

    /// Compares the functions that two fields point to.
    pub(super) fn callback(&mut self, field: &str, own: Type<'g>, other: Type<'g>) {
        let position = Position {
            path: field.to_owned(),
            words: format!("field `{field}`"),
            ..Position::default()
        };
        self.function(own, other, &position);
    }

    fn report(&mut self, at: &Position, problem: Problem, message: String, fix: String) {
        let field = Some(at.path.clone()).filter(|path| !path.is_empty());
        self.found
            .push(Mismatch::new(problem, field, None, message, fix));
    }

    fn function(&mut self, own: Type<'g>, other: Type<'g>, at: &Position) {
        let parts = |ty: Type<'g>| match ty.storage().shape() {
            Shape::Function {
                returns,
                parameters,
                convention,
                variadic,
                ..
            } => Ok((returns, parameters, convention, variadic)),
            Shape::Unknown { reason } => Err(reason.into_owned()),
            _ => Err(format!("`{ty}` is no function")),
        };
        let (
            (own_result, given, own_convention, own_variadic),
            (result, taken, convention, variadic),
        ) = match (parts(own), parts(other)) {
            (Ok(own), Ok(other)) => (own, other),
            (Err(why), _) | (_, Err(why)) => {
                self.unknown.get_or_insert(why);
                return;
            }
        };
        let it = if at.path.is_empty() {
            "it".to_owned()
        } else {
            format!("the callback in {}", at.words)
        };
        let (count, native_count) = (given.len(), taken.len());
        let takes = format!(
            "{it} has {}; the native one has {native_count}",
            counted(count as u64, "parameter")
        );

        let is_variadic_call = variadic && count >= native_count;
        if variadic && native_count == 0 {
            // C's `f()` leaves the parameters open, and as a pointer it stands for any function.
            if !at.path.is_empty() {
                return;
            }
            self.unknown.get_or_insert_with(|| {
                "the native function is declared without its parameters".to_owned()
            });
        } else if is_variadic_call && count > native_count && !own_variadic {
            let fix = "import a function with fixed parameters that calls it: variable arguments are passed by other rules";
            self.report(
                at,
                Problem::Variadic,
                format!("{takes}, and then `...`"),
                fix.to_owned(),
            );
        } else if count != native_count && !is_variadic_call {
            let list: Vec<_> = taken
                .clone()
                .map(|ty| equivalent(ty, self.context))
                .collect();
            let fix = if list.is_empty() {
                "none".to_owned()
            } else {
                list.join(", ")
            };
            self.report(
                at,
                Problem::Arguments,
                takes,
                format!("give it these parameters: {fix}"),
            );
        } else if own_variadic && !variadic {
            let message = format!("{it} has `__arglist`; the native one has no `...`");
            self.report(
                at,
                Problem::Variadic,
                message,
                "remove `__arglist`".to_owned(),
            );
        }

        // Elsewhere all conventions are one, and without arguments there is nothing to take off the stack.
        let is_known = own_convention != Convention::Other && convention != Convention::Other;
        if self.context.target == Some(Target::X86)
            && is_known
            && own_convention != convention
            && count > 0
        {
            let name = |convention: Convention| {
                if convention == Convention::Default {
                    "cdecl"
                } else {
                    convention.as_str()
                }
            };
            let message = format!(
                "{it} is called as `{}`; the native one is `{}`",
                name(own_convention),
                name(convention)
            );
            let fix = match convention {
                Convention::Default => "give it the calling convention `Cdecl`",
                Convention::Stdcall => "give it the calling convention `StdCall`",
                _ => {
                    "wrap it in a native function that is `cdecl` or `stdcall`, as the runtime has no other"
                }
            };
            self.report(at, Problem::Convention, message, fix.to_owned());
        }

        if self.context.target != Some(Target::X86) && own_convention == Convention::Other {
            let message =
                format!("{it} is a pointer to a managed method, which native code cannot call");
            self.report(
                at,
                Problem::Convention,
                message,
                "use `delegate* unmanaged`".to_owned(),
            );
        }

        // With one too few or too many, it is not known which parameter is which.
        let are_aligned = count == native_count || is_variadic_call;
        for (number, (own, other)) in (1..).zip(given.zip(taken)).filter(|_| are_aligned) {
            self.part(own, other, &at.part(Some(number)));
        }
        self.part(own_result, result, &at.part(None));
    }

    fn part(&mut self, own: Type<'g>, other: Type<'g>, at: &Position) {
        let values = Value::new(own, converts(own.graph()), self.context)
            .and_then(|own| Ok((own, Value::new(other, false, self.context)?)));
        match values.and_then(|(own, other)| self.passed(own, other, at)) {
            Ok(None) => {}
            Ok(Some(Fault {
                problem,
                sides: [does, native_does],
                fix,
            })) => {
                let name = self
                    .import
                    .and_then(|import| import.parameter_name(at.path.parse::<usize>().ok()? - 1));
                let (own, other) = (
                    own.declare(&name.unwrap_or_default(), Language::CSharp),
                    other.declare("", Language::Cpp),
                );
                let message = format!(
                    "{}, `{own}`, {does}; the native `{other}` {native_does}",
                    at.words
                );
                self.report(at, problem, message, fix);
            }
            Err(why) => {
                _ = self
                    .unknown
                    .get_or_insert_with(|| format!("{}: {why}", at.words))
            }
        }
    }

    fn pay(&mut self, depth: usize) -> Result<(), String> {
        let left = self
            .allowance
            .checked_sub(1)
            .filter(|_| depth < limits::INTEROP_DEPTH);
        self.allowance = left.ok_or("its pointers and callbacks nest beyond the limit")?;
        Ok(())
    }

    /// Compares two values that are passed or returned.
    fn passed(&mut self, own: Value<'g>, other: Value<'g>, at: &Position) -> Compared {
        self.pay(at.depth)?;
        let context = self.context;
        let instead = format!("use {}", equivalent(other.written, context));
        if let Some((managed, native)) = own.held().zip(other.held()) {
            return match self.pair(own, other, "is")? {
                None if self.uses_other_registers(managed, native) => {
                    let sides = [
                        "holds no floating-point number",
                        "holds only those, and is passed in their registers",
                    ];
                    let fix = "give the struct fields of the native types, in place of its bytes"
                        .to_owned();
                    Ok(Some(Fault {
                        problem: Problem::Encoding,
                        sides: sides.map(str::to_owned),
                        fix,
                    }))
                }
                fault => Ok(fault),
            };
        }
        let (whole, native_whole) = (own, other);
        let (own, other) = (own.unwrapped(context)?, other.unwrapped(context)?);
        match (own.sort, other.sort) {
            (Sort::Void, Sort::Void) => return Ok(None),
            (Sort::Void, _) | (_, Sort::Void) => {
                return fault(Problem::Width, "is", own, other, instead);
            }
            (Sort::Pointer(_), Sort::Pointer(_)) => {
                return self.pointed_to(own, other, at, at.depth);
            }
            _ => {}
        }
        let (size, native_size) = (own.size()?, other.size()?);
        if self.is_pointer_to(own, other) {
            return fault(
                Problem::Indirection,
                "is",
                own,
                other,
                format!("pass it by value: {instead}"),
            );
        }
        if self.is_pointer_to(other, own) && own.declared().to_string() != "nint" {
            let fix = if at.is_result {
                instead
            } else {
                "pass it by `ref`, or as a pointer".to_owned()
            };
            return fault(Problem::Indirection, "is", own, other, fix);
        }
        let is_integer = |value: Value<'g>| match value.sort {
            Sort::Struct(held) => {
                size <= 8 && Contents::of(held).is_some_and(|contents| contents.floats == 0)
            }
            sort => sort != Sort::Float,
        };
        // Windows passes a struct in an integer register, even if it only wraps a floating-point number.
        let is_wrapped_float = whole.held().is_some() != native_whole.held().is_some()
            && (own.sort, context.os) == (Sort::Float, Os::Windows)
            && context.target != Some(Target::Arm64);
        let are_alike =
            is_integer(own) && is_integer(other) || own.sort == other.sort && !is_wrapped_float;
        match (own.sort, other.sort) {
            _ if size == native_size && are_alike => self.enums(own, other, "is"),
            (Sort::Integer, Sort::Integer) => fault(
                Problem::Width,
                "is",
                own,
                other,
                self.width_fix(own, other, native_size, at),
            ),
            (Sort::Struct(_), Sort::Pointer(_)) | (Sort::Pointer(_), Sort::Struct(_)) => {
                fault(Problem::Indirection, "is", own, other, instead)
            }
            _ if size == native_size => {
                fault(Problem::Encoding, "is", whole, native_whole, instead)
            }
            _ => fault(Problem::Width, "is", own, other, instead),
        }
    }

    /// Whether `pointer` points to something like `value`, which is no pointer.
    fn is_pointer_to(&self, pointer: Value<'g>, value: Value<'g>) -> bool {
        let Sort::Pointer(target) = pointer.sort else {
            return false;
        };
        Value::new(target, pointer.converted, self.context).is_ok_and(|target| {
            match (target.sort, value.sort) {
                (Sort::Struct(_), Sort::Struct(_)) => true,
                (sort, other) => sort == other && target.ty.size() == value.ty.size(),
            }
        })
    }

    fn width_fix(&self, own: Value<'g>, other: Value<'g>, size: u64, at: &Position) -> String {
        let form = match own.declared().encoding().filter(|_| own.converted) {
            Some(Encoding::Bool) => bool_form(size, self.context.os),
            Some(Encoding::Char) if size <= 2 => Some(if size == 1 { "U1" } else { "U2" }),
            _ => None,
        };
        match form {
            Some(form) => format!(
                "write {}, or use {}",
                at.attribute(form),
                equivalent(other.written, self.context)
            ),
            None => integer_fix(other.written, own.ty.size().unwrap_or(0), self.context),
        }
    }

    /// Compares what two pointers point to. `void`, bytes and a type that is only declared may stand for anything.
    fn pointed_to(
        &mut self,
        pointer: Value<'g>,
        native_pointer: Value<'g>,
        at: &Position,
        depth: usize,
    ) -> Compared {
        self.pay(depth)?;
        let (Sort::Pointer(target), Sort::Pointer(native_target)) =
            (pointer.sort, native_pointer.sort)
        else {
            return Ok(None);
        };
        let context = self.context;
        let own = Value::new(
            target,
            pointer.converted && !is_raw_pointer(pointer.written),
            context,
        )?;
        let other = Value::new(native_target, false, context)?;
        let is_empty = |ty: Definition<'_>| {
            ty.size() <= Some(1) && ty.placed().is_ok_and(|(_, all)| all.is_empty())
        };
        if [own, other].iter().any(|it| {
            matches!(it.sort, Sort::Void | Sort::Opaque) || it.held().is_some_and(is_empty)
        }) {
            return Ok(None);
        }
        if let Some((managed, native)) = own.held().zip(other.held()) {
            return if self.starts_with(managed, native) {
                Ok(None)
            } else {
                self.pair(own, other, "points to")
            };
        }
        let whole = other;
        let (own, other) = (own.unwrapped(context)?, other.unwrapped(context)?);
        let differs = |problem, fix| fault(problem, "points to", own, other, fix);
        let instead = || match whole.sort {
            Sort::Function => "use a delegate or a function pointer".to_owned(),
            _ => format!("make it point to {}", equivalent(whole.ty, context)),
        };
        match (own.sort, other.sort) {
            (Sort::Function, Sort::Function) => {
                self.function(
                    own.ty,
                    other.ty,
                    &Position {
                        depth: depth + 1,
                        ..at.clone()
                    },
                );
                return Ok(None);
            }
            (Sort::Function, _) => return differs(Problem::Encoding, "use `nint`".to_owned()),
            (_, Sort::Function) => return differs(Problem::Encoding, instead()),
            (Sort::Pointer(_), Sort::Pointer(_)) => {
                let deeper = |side: String| format!("points to a pointer that {side}");
                let fault = self.pointed_to(own, other, at, depth + 1)?;
                return Ok(fault.map(|it| Fault {
                    sides: it.sides.map(deeper),
                    fix: instead(),
                    ..it
                }));
            }
            _ => {}
        }
        let (size, native_size) = (own.size()?, other.size()?);
        let is_string = is_text(pointer.declared());
        if (own.sort, other.sort) == (Sort::Integer, Sort::Integer) && size != native_size {
            // A `LibraryImport` hands a string over as a pointer to `byte` or `ushort`.
            let is_about_text =
                is_string || is_character(other.written) && size <= 2 && !pointer.points_to_one();
            if is_about_text || is_text(own.declared()) {
                let fix = match string_form(native_size).filter(|_| is_string) {
                    Some(form) => format!("write {}", at.attribute(form)),
                    None if is_string => UTF32_FIX.to_owned(),
                    None => format!("{}, or pass a `string` in that encoding", instead()),
                };
                let sides = [size, native_size]
                    .map(|size| format!("points to characters of {}", counted(size, "byte")));
                return Ok(Some(Fault {
                    problem: Problem::Text,
                    sides,
                    fix,
                }));
            }
        }
        let is_bytes = |value: Value<'_>| value.sort == Sort::Integer && value.ty.size() == Some(1);
        let is_buffer = !pointer.points_to_one() && !is_string;
        let is_plain =
            own.declared().encoding() != Some(Encoding::Bool) && own.ty.definition().is_none();
        if is_bytes(own) && is_buffer && is_plain
            || is_bytes(other) && (is_buffer && is_plain || own.held().is_some())
        {
            return Ok(None);
        }
        match (own.sort, other.sort) {
            (Sort::Struct(held), _) if is_made_of(held, other) => Ok(None),
            (_, Sort::Struct(held))
                if is_made_of(held, own)
                    && (is_buffer || own.sort == Sort::Float || size == native_size) =>
            {
                Ok(None)
            }
            (Sort::Pointer(_), Sort::Struct(_) | Sort::Float)
            | (Sort::Struct(_) | Sort::Float, Sort::Pointer(_)) => {
                differs(Problem::Indirection, instead())
            }
            _ if size != native_size && own.is_pointer() != other.is_pointer() => {
                differs(Problem::Indirection, instead())
            }
            _ if size != native_size => differs(Problem::Width, instead()),
            (Sort::Float, Sort::Float)
            | (Sort::Integer | Sort::Pointer(_), Sort::Integer | Sort::Pointer(_)) => {
                self.enums(own, other, "points to")
            }
            _ => differs(Problem::Encoding, instead()),
        }
    }

    /// Whether `managed` has a mirror of `native` as its first member, as C writes a derived type.
    fn starts_with(&self, managed: Definition<'g>, native: Definition<'g>) -> bool {
        let first = managed
            .members()
            .take(limits::INTEROP_GLANCE)
            .find(|member| member.offset() == Some(0));
        let partner = first.and_then(|first| self.context.partner(first.ty().definition()?));
        self.context.stands_for_another(managed, native)
            && partner.is_some_and(|it| it.name() == native.name())
    }

    /// Two enums that meet are a pair. One that was not compared leaves the signature as it is.
    fn enums(&mut self, own: Value<'g>, other: Value<'g>, verb: &str) -> Compared {
        if (own.sort, other.sort) == (Sort::Integer, Sort::Integer) {
            self.pair(own, other, verb).or(Ok(None))
        } else {
            Ok(None)
        }
    }

    /// The faults of a type are that type's own findings, unless it is the wrong type for this parameter.
    fn pair(&mut self, own: Value<'g>, other: Value<'g>, verb: &str) -> Compared {
        let Some((managed, native)) = own.ty.definition().zip(other.ty.definition()) else {
            return Ok(None);
        };
        let fix = || format!("use {} as its type", self.context.mirror_of(native));
        if self.context.is_left_out(managed) {
            return if own.size()? == other.size()? {
                Ok(None)
            } else {
                fault(Problem::Width, verb, own, other, fix())
            };
        }
        match (self.pairs)(managed, native) {
            Status::Agrees | Status::Differs { .. } => Ok(None),
            Status::Unknown => Err(format!("`{}` was not compared", managed.name())),
            Status::Misused => {
                let sides = [
                    format!("{verb} {}", own.in_words()),
                    format!("{verb} {} with other members", other.in_words()),
                ];
                Ok(Some(Fault {
                    problem: Problem::Type,
                    sides,
                    fix: fix(),
                }))
            }
        }
    }

    /// Whether a struct of bytes stands for one of floating-point numbers, where those go in registers of their own.
    fn uses_other_registers(&self, managed: Definition<'g>, native: Definition<'g>) -> bool {
        let Some((own, other)) = Contents::of(managed).zip(Contents::of(native)) else {
            return false;
        };
        let is_small = match self.context.target {
            Some(Target::Arm64 | Target::Arm32) => other.floats <= 4 && other.is_uniform,
            Some(Target::X64) => self.context.os != Os::Windows && native.size() <= Some(16),
            _ => false,
        };
        is_small && own.floats == 0 && other.floats > 0 && other.integers == 0
    }
}

/// The numbers and pointers in a small struct, at any depth.
#[derive(Default)]
struct Contents {
    integers: u64,
    floats: u64,
    /// The size of the first.
    width: Option<u64>,
    /// Whether all have that size.
    is_uniform: bool,
}

impl Contents {
    fn of(ty: Definition<'_>) -> Option<Self> {
        let (mut contents, mut pending) = (
            Self {
                is_uniform: true,
                ..Self::default()
            },
            vec![(ty.ty(), 1u64)],
        );
        let mut allowance = limits::INTEROP_GLANCE;
        while let Some((ty, times)) = pending.pop() {
            let element = ty.innermost();
            let times = times.checked_mul(ty.size()?.checked_div(element.size()?)?)?;
            if let Some(held) = element
                .definition()
                .filter(|held| held.kind() != Kind::Enum)
            {
                allowance = allowance.checked_sub(1 + held.members().len())?;
                pending.extend(
                    held.placed()
                        .ok()?
                        .1
                        .iter()
                        .map(|placed| (placed.member.ty(), times)),
                );
                continue;
            }
            let count = if element.encoding() == Some(Encoding::Float) {
                &mut contents.floats
            } else {
                &mut contents.integers
            };
            *count = count.saturating_add(times);
            contents.is_uniform &=
                *contents.width.get_or_insert(element.size()?) == element.size()?;
        }
        Some(contents)
    }
}

/// Whether a struct is only a row of such values, as a vector is of floats, or integers that make up one of them.
fn is_made_of(held: Definition<'_>, value: Value<'_>) -> bool {
    Contents::of(held).is_some_and(|contents| {
        let is_row = contents.is_uniform && contents.width == value.ty.size();
        match value.sort {
            Sort::Float => is_row && contents.integers == 0,
            Sort::Integer => contents.floats == 0 && (is_row || held.size() == value.ty.size()),
            _ => false,
        }
    })
}
