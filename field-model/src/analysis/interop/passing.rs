//! Compares one parameter or result with a native one: first the value that is passed, then what that points to.

use super::argument::{Argument, Arguments, Category, Difference, Position};
use super::composition::Composition;
use super::context::Status;
use super::crossing::{converts, is_raw_pointer};
use super::field_order;
use super::report::Problem;
use super::signatures::SignatureComparison;
use super::unions::{self, Transparent};
use super::values::{
    UTF32_FIX, bool_form, equivalent, integer_fix, is_character, is_text, string_form,
};
use crate::graph::{Definition, Encoding, Type};
use crate::text::counted;
use crate::{Os, Target, limits};

/// `None` if the two agree; an error if that cannot be told.
type Compared = Result<Option<Difference>, String>;

impl<'g> SignatureComparison<'_, 'g> {
    pub(super) fn difference(
        &mut self,
        managed: Type<'g>,
        native: Type<'g>,
        position: &Position,
    ) -> Compared {
        let whole = Arguments {
            managed: Argument::new(managed, converts(managed.graph()), self.context)?,
            native: Argument::new(native, false, self.context)?,
            verb: "is",
        };
        self.pay(position)?;
        let value = whole
            .managed
            .unwrapped(self.context)
            .unwrap_or(whole.managed);
        match unions::transparent(value, whole.native, self.context) {
            Some(Transparent::Member(member)) => {
                return self.difference(managed, member, &position.deeper());
            }
            Some(Transparent::AnyScalar(size)) if is_passed_as_integer(value, size) => {
                let differs = value.size()? != size;
                return Ok(differs.then(|| whole.difference(Problem::Width, "use `nint`")));
            }
            _ => {}
        }
        if let (Category::Struct(managed), Category::Struct(native)) = whole.categories() {
            let difference = self.compare_named_types(whole)?;
            return Ok(difference.or_else(|| self.difference_of_registers(managed, native)));
        }
        let values = whole.unwrapped(self.context)?;
        match values.categories() {
            (Category::Void, Category::Void) => Ok(None),
            (Category::Void, _) | (_, Category::Void) => Ok(Some(
                values.difference(Problem::Width, self.use_equivalent(whole)),
            )),
            (Category::Pointer(_), Category::Pointer(_)) => self.compare_pointers(values, position),
            _ => self.compare_passed(whole, values, position),
        }
    }

    fn pay(&mut self, position: &Position) -> Result<(), String> {
        if position.depth >= limits::INTEROP_DEPTH || self.budget.spend(1).is_err() {
            return Err("its pointers and callbacks nest beyond the limit".to_owned());
        }
        Ok(())
    }

    fn use_equivalent(&self, arguments: Arguments<'g>) -> String {
        format!("use {}", equivalent(arguments.native.written, self.context))
    }

    /// A struct of bytes cannot stand for one of floating-point numbers, where those go in registers of their own.
    fn difference_of_registers(
        &self,
        managed: Definition<'g>,
        native: Definition<'g>,
    ) -> Option<Difference> {
        let (given, taken) = (Composition::of(managed)?, Composition::of(native)?);
        let fits_registers = match self.context.target? {
            Target::Arm64 | Target::Arm32 => taken.floats <= 4 && taken.is_uniform,
            Target::X64 => self.context.os != Os::Windows && native.size() <= Some(16),
            Target::X86 => false,
        };
        let takes_only_floats = taken.floats > 0 && taken.integers == 0;
        if !fits_registers || !takes_only_floats || given.floats > 0 {
            return None;
        }
        Some(Difference {
            problem: Problem::Encoding,
            managed: "holds no floating-point number".to_owned(),
            native: "holds only those, and is passed in their registers".to_owned(),
            fix: "give the struct fields of the native types, in place of its bytes".to_owned(),
        })
    }

    /// Compares two values of which at most one is a pointer. `values` is `whole` without wrapping structs.
    fn compare_passed(
        &mut self,
        whole: Arguments<'g>,
        values: Arguments<'g>,
        position: &Position,
    ) -> Compared {
        let Arguments {
            managed, native, ..
        } = values;
        let (size, native_size) = (managed.size()?, native.size()?);
        let instead = self.use_equivalent(whole);
        let difference = if self.is_pointer_to(managed, native) {
            values.difference(Problem::Indirection, format!("pass it by value: {instead}"))
        } else if self.is_pointer_to(native, managed) && managed.declared().to_string() != "nint" {
            let by_reference = "pass it by `ref`, or as a pointer";
            let fix = if position.is_result {
                &instead
            } else {
                by_reference
            };
            values.difference(Problem::Indirection, fix)
        } else if size == native_size && self.use_same_registers(whole, values, size) {
            return Ok(self.compare_enums(values));
        } else {
            match values.categories() {
                (Category::Integer, Category::Integer) => values.difference(
                    Problem::Width,
                    self.width_fix(values, native_size, position),
                ),
                (Category::Struct(_), Category::Pointer(_))
                | (Category::Pointer(_), Category::Struct(_)) => {
                    values.difference(Problem::Indirection, instead)
                }
                _ if size == native_size => whole.difference(Problem::Encoding, instead),
                _ => values.difference(Problem::Width, instead),
            }
        };
        Ok(Some(difference))
    }

    /// Whether two values of `size` bytes each are passed alike.
    fn use_same_registers(&self, whole: Arguments<'g>, values: Arguments<'g>, size: u64) -> bool {
        let Arguments {
            managed, native, ..
        } = values;
        if is_passed_as_integer(managed, size) && is_passed_as_integer(native, size) {
            return true;
        }
        // Windows passes a struct in an integer register, even if it only wraps a floating-point number.
        let is_wrapped_float = managed.category == Category::Float
            && whole.managed.held().is_some() != whole.native.held().is_some()
            && self.context.os == Os::Windows
            && self.context.target != Some(Target::Arm64);
        managed.category == native.category && !is_wrapped_float
    }

    /// Whether `pointer` points to something like `value`, which is no pointer.
    fn is_pointer_to(&self, pointer: Argument<'g>, value: Argument<'g>) -> bool {
        let Category::Pointer(target) = pointer.category else {
            return false;
        };
        let Ok(target) = Argument::new(target, pointer.converted, self.context) else {
            return false;
        };
        let are_structs = target.held().is_some() && value.held().is_some();
        are_structs || target.category == value.category && target.ty.size() == value.ty.size()
    }

    fn width_fix(&self, values: Arguments<'g>, native_size: u64, position: &Position) -> String {
        let Arguments {
            managed, native, ..
        } = values;
        let form = match (managed.declared().encoding(), native_size) {
            (Some(Encoding::Bool), _) => bool_form(native_size, self.context.os),
            (Some(Encoding::Char), 1) => Some("U1"),
            (Some(Encoding::Char), 2) => Some("U2"),
            _ => None,
        };
        if managed.converted
            && let Some(form) = form
        {
            let attribute = position.marshal_as(form);
            return format!("write {attribute}, or {}", self.use_equivalent(values));
        }
        integer_fix(native.written, managed.ty.size().unwrap_or(0), self.context)
    }

    /// Compares what two pointers point to. `void`, bytes and a type that is only declared may stand for anything.
    fn compare_pointers(&mut self, pointers: Arguments<'g>, position: &Position) -> Compared {
        self.pay(position)?;
        let (Category::Pointer(target), Category::Pointer(native_target)) = pointers.categories()
        else {
            return Ok(None);
        };
        let pointer = pointers.managed;
        let converted = pointer.converted && !is_raw_pointer(pointer.written);
        let whole = Arguments {
            managed: Argument::new(target, converted, self.context)?,
            native: Argument::new(native_target, false, self.context)?,
            verb: "points to",
        };
        if whole.managed.is_opaque() || whole.native.is_opaque() {
            return Ok(None);
        }
        if let (Category::Struct(managed), Category::Struct(native)) = whole.categories() {
            if self.starts_with(managed, native) {
                return Ok(None);
            }
            return self.compare_named_types(whole);
        }
        let targets = whole.unwrapped(self.context)?;
        match targets.categories() {
            (Category::Function, Category::Function) => {
                self.function(targets.managed.ty, targets.native.ty, &position.deeper());
                Ok(None)
            }
            (Category::Function, _) => {
                Ok(Some(targets.difference(Problem::Encoding, "use `nint`")))
            }
            (_, Category::Function) => Ok(Some(
                targets.difference(Problem::Encoding, self.retarget(whole)),
            )),
            (Category::Pointer(_), Category::Pointer(_)) => {
                let Some(inner) = self.compare_pointers(targets, &position.deeper())? else {
                    return Ok(None);
                };
                Ok(Some(Difference {
                    problem: inner.problem,
                    managed: format!("points to a pointer that {}", inner.managed),
                    native: format!("points to a pointer that {}", inner.native),
                    fix: self.retarget(whole),
                }))
            }
            _ => self.compare_data(pointer, whole, targets, position),
        }
    }

    /// The advice for a pointer that points to the wrong thing.
    fn retarget(&self, targets: Arguments<'g>) -> String {
        if targets.native.category == Category::Function {
            return "use a delegate or a function pointer".to_owned();
        }
        format!(
            "make it point to {}",
            equivalent(targets.native.ty, self.context)
        )
    }

    /// Compares the data that the C# `pointer` and a native one lead to. `targets` is `whole` without wrapping structs.
    fn compare_data(
        &mut self,
        pointer: Argument<'g>,
        whole: Arguments<'g>,
        targets: Arguments<'g>,
        position: &Position,
    ) -> Compared {
        let Arguments {
            managed, native, ..
        } = targets;
        let (size, native_size) = (managed.size()?, native.size()?);
        let is_string = is_text(pointer.declared());
        if managed.is_integer() && native.is_integer() && size != native_size {
            // A `LibraryImport` hands a string over as a pointer to `byte` or `ushort`.
            let is_encoded_string =
                is_character(native.written) && size <= 2 && !pointer.points_to_one();
            if is_string || is_encoded_string || is_text(managed.declared()) {
                let fix = match string_form(native_size) {
                    Some(form) if is_string => format!("write {}", position.marshal_as(form)),
                    None if is_string => UTF32_FIX.to_owned(),
                    _ => format!(
                        "{}, or pass a `string` in that encoding",
                        self.retarget(whole)
                    ),
                };
                return Ok(Some(Difference {
                    problem: Problem::Text,
                    managed: format!("points to characters of {}", counted(size, "byte")),
                    native: format!("points to characters of {}", counted(native_size, "byte")),
                    fix,
                }));
            }
        }
        let is_buffer = !pointer.points_to_one() && !is_string;
        if are_same_memory(targets, is_buffer) {
            return Ok(None);
        }
        let problem = match targets.categories() {
            (Category::Pointer(_), Category::Struct(_) | Category::Float)
            | (Category::Struct(_) | Category::Float, Category::Pointer(_)) => Problem::Indirection,
            _ if size != native_size && managed.is_pointer() != native.is_pointer() => {
                Problem::Indirection
            }
            _ if size != native_size => Problem::Width,
            (Category::Float, Category::Float)
            | (
                Category::Integer | Category::Pointer(_),
                Category::Integer | Category::Pointer(_),
            ) => {
                return Ok(self.compare_enums(targets));
            }
            _ => Problem::Encoding,
        };
        Ok(Some(targets.difference(problem, self.retarget(whole))))
    }

    /// Whether `managed` has a mirror of `native` as its first member, as C writes a derived type.
    fn starts_with(&self, managed: Definition<'g>, native: Definition<'g>) -> bool {
        let mut members = managed.members().take(limits::INTEROP_GLANCE);
        if let Some(first) = members.find(|member| member.offset() == Some(0))
            && let Some(held) = first.ty().definition()
            && let Some(partner) = self.context.partner(held)
        {
            return partner.name() == native.name()
                && self.context.stands_for_another(managed, native);
        }
        false
    }

    /// Two enums that meet are a pair. One that was not compared leaves the signature as it is.
    fn compare_enums(&mut self, values: Arguments<'g>) -> Option<Difference> {
        if values.categories() != (Category::Integer, Category::Integer) {
            return None;
        }
        self.compare_named_types(values).unwrap_or(None)
    }

    /// The faults of a type are that type's own findings, unless it is the wrong type for this parameter.
    fn compare_named_types(&mut self, values: Arguments<'g>) -> Compared {
        let (Some(managed), Some(native)) = (
            values.managed.ty.definition(),
            values.native.ty.definition(),
        ) else {
            return Ok(None);
        };
        if self.context.is_left_out(managed) {
            if values.managed.size()? == values.native.size()? {
                return Ok(None);
            }
            return Ok(Some(
                values.difference(Problem::Width, self.use_mirror(native)),
            ));
        }
        match (self.status)(managed, native) {
            Status::Agrees | Status::Differs { .. } => Ok(None),
            Status::Unknown => Err(format!("`{}` was not compared", managed.name())),
            Status::Misused if field_order::is_reordered(managed, native) => {
                let mut difference = values.difference(Problem::Type, self.use_mirror(native));
                difference.managed += &format!(" with {}", field_order::in_words(managed));
                difference.native += &format!(" with {}", field_order::in_words(native));
                Ok(Some(difference))
            }
            Status::Misused => {
                let mut difference = values.difference(Problem::Type, self.use_mirror(native));
                difference.native += " with other members";
                Ok(Some(difference))
            }
        }
    }

    fn use_mirror(&self, native: Definition<'g>) -> String {
        format!("use {} as its type", self.context.mirror_of(native))
    }
}

fn is_passed_as_integer(value: Argument<'_>, size: u64) -> bool {
    match value.category {
        Category::Struct(held) => {
            size <= 8 && Composition::of(held).is_some_and(|scalars| scalars.floats == 0)
        }
        category => category != Category::Float,
    }
}

/// Whether one of two pointed-to types is only another way to address the other: its bytes, or its row of scalars.
fn are_same_memory(targets: Arguments<'_>, is_buffer: bool) -> bool {
    let Arguments {
        managed, native, ..
    } = targets;
    let is_number =
        managed.declared().encoding() != Some(Encoding::Bool) && managed.ty.definition().is_none();
    if is_buffer && is_number && (managed.is_byte() || native.is_byte()) {
        return true;
    }
    if let Some(held) = managed.held() {
        return native.is_byte() || is_made_of(held, native);
    }
    let may_be_whole =
        is_buffer || managed.category == Category::Float || managed.ty.size() == native.ty.size();
    may_be_whole && native.held().is_some_and(|held| is_made_of(held, managed))
}

/// Whether a struct is only a row of such values, as a vector is of floats, or integers that make up one of them.
fn is_made_of(held: Definition<'_>, value: Argument<'_>) -> bool {
    let Some(scalars) = Composition::of(held) else {
        return false;
    };
    let is_row = scalars.is_row_of(value.ty.size());
    match value.category {
        Category::Float => is_row && scalars.integers == 0,
        Category::Integer => scalars.floats == 0 && (is_row || held.size() == value.ty.size()),
        _ => false,
    }
}
