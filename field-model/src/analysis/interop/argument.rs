//! A parameter or a result of either side, and how it is passed.

use super::context::Context;
use super::field::wrapped;
use super::report::Problem;
use crate::graph::{Definition, Encoding, Kind, PointerKind, Shape, Type};
use crate::limits;
use crate::text::counted;

/// How a value is passed and read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Category<'g> {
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
pub(super) struct Argument<'g> {
    /// As the signature has it.
    pub(super) written: Type<'g>,
    /// What native code gets.
    pub(super) ty: Type<'g>,
    pub(super) category: Category<'g>,
    /// Whether the marshaller converts it, and would follow a `MarshalAs`.
    pub(super) converted: bool,
}

impl<'g> Argument<'g> {
    pub(super) fn new(
        written: Type<'g>,
        converted: bool,
        context: &Context<'g>,
    ) -> Result<Self, String> {
        let mut ty = written.innermost();
        let category = match ty.shape() {
            Shape::Definition(held) => match held.kind() {
                Kind::Enum => Category::Integer,
                // Win32 metadata passes COM interfaces, of whose tables it says nothing.
                Kind::Interface | Kind::Delegate if held.size().is_none() => Category::Opaque,
                _ => {
                    let crossing = context.crossings.layout(held, converted);
                    ty = crossing.ty();
                    Category::Struct(crossing)
                }
            },
            Shape::Primitive { encoding, .. } => match encoding {
                Encoding::Void => Category::Void,
                Encoding::Float => Category::Float,
                _ => Category::Integer,
            },
            Shape::Pointer { target, .. } => Category::Pointer(target),
            Shape::Function { .. } => Category::Function,
            Shape::Unknown { reason } => return Err(reason.into_owned()),
            _ => Category::Opaque,
        };
        Ok(Self {
            written,
            ty,
            category,
            converted,
        })
    }

    /// The one field of a struct that is nothing else, such as a typed handle.
    pub(super) fn unwrapped(mut self, context: &Context<'g>) -> Result<Self, String> {
        for _ in 0..limits::TYPE_DEPTH {
            let Some(only) = self.held().and_then(wrapped) else {
                break;
            };
            let is_array = only.ty().innermost() != only.ty().storage();
            if is_array {
                break;
            }
            self = Self::new(only.ty(), self.converted, context)?;
        }
        Ok(self)
    }

    pub(super) fn held(self) -> Option<Definition<'g>> {
        match self.category {
            Category::Struct(held) => Some(held),
            _ => None,
        }
    }

    pub(super) fn size(self) -> Result<u64, String> {
        if let Some(size) = self.ty.size() {
            return Ok(size);
        }
        let mut why = format!("the size of `{}` is unknown", self.ty);
        if let Some(reason) = self.held().and_then(|held| held.placement().reason()) {
            why += &format!(": {}", reason.message);
        }
        Err(why)
    }

    /// What the source wrote: `bool` where native code gets an `int`.
    pub(super) fn declared(self) -> Type<'g> {
        match self.written.shape() {
            Shape::Stored { declared, .. } => declared,
            _ => self.written,
        }
    }

    pub(super) fn is_pointer(self) -> bool {
        matches!(self.category, Category::Pointer(_))
    }

    pub(super) fn is_integer(self) -> bool {
        self.category == Category::Integer
    }

    pub(super) fn is_byte(self) -> bool {
        self.is_integer() && self.ty.size() == Some(1)
    }

    /// Whether it is one thing that the marshaller passes by reference, as opposed to a buffer of any length.
    pub(super) fn points_to_one(self) -> bool {
        match self.declared().storage().shape() {
            Shape::Pointer { kind, .. } => kind == PointerKind::Reference,
            _ => false,
        }
    }

    /// Whether a pointer to it says nothing of what is there.
    pub(super) fn is_opaque(self) -> bool {
        match self.category {
            Category::Void | Category::Opaque => true,
            Category::Struct(held) => {
                held.size() <= Some(1) && held.placed().is_ok_and(|(_, members)| members.is_empty())
            }
            _ => false,
        }
    }

    /// `an integer of 4 bytes`.
    pub(super) fn in_words(self) -> String {
        let noun = match self.category {
            Category::Void => return "nothing".to_owned(),
            Category::Pointer(_) => return "a pointer".to_owned(),
            Category::Function => return "a function".to_owned(),
            Category::Opaque => return format!("a `{}`", self.ty),
            Category::Integer => "an integer",
            Category::Float => "a floating-point number",
            Category::Struct(_) => "a struct",
        };
        match self.ty.size() {
            Some(size) => format!("{noun} of {}", counted(size, "byte")),
            None => noun.to_owned(),
        }
    }
}

/// A C# argument, and the native one that it meets.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'g> {
    pub(super) managed: Argument<'g>,
    pub(super) native: Argument<'g>,
    /// What a message says before each: `is` or `points to`.
    pub(super) verb: &'static str,
}

impl<'g> Arguments<'g> {
    pub(super) fn unwrapped(self, context: &Context<'g>) -> Result<Self, String> {
        Ok(Self {
            managed: self.managed.unwrapped(context)?,
            native: self.native.unwrapped(context)?,
            verb: self.verb,
        })
    }

    pub(super) fn categories(self) -> (Category<'g>, Category<'g>) {
        (self.managed.category, self.native.category)
    }

    pub(super) fn difference(self, problem: Problem, fix: impl Into<String>) -> Difference {
        Difference {
            problem,
            managed: format!("{} {}", self.verb, self.managed.in_words()),
            native: format!("{} {}", self.verb, self.native.in_words()),
            fix: fix.into(),
        }
    }
}

/// What differs in a parameter or a result.
pub(super) struct Difference {
    pub(super) problem: Problem,
    /// What is said of the C# one: `is an integer of 4 bytes`.
    pub(super) managed: String,
    pub(super) native: String,
    pub(super) fix: String,
}

/// Which parameter or result is being compared. The default is the import itself.
#[derive(Clone, Default)]
pub(super) struct Position {
    /// For an id: `2.result`.
    pub(super) path: String,
    /// For a message: `the result of the callback in parameter 2`.
    pub(super) words: String,
    pub(super) is_result: bool,
    /// How many pointers and callbacks led here.
    pub(super) depth: usize,
}

impl Position {
    pub(super) fn of_field(field: &str) -> Self {
        Self {
            path: field.to_owned(),
            words: format!("field `{field}`"),
            ..Self::default()
        }
    }

    pub(super) fn is_import(&self) -> bool {
        self.path.is_empty()
    }

    /// What a message calls the function that is here.
    pub(super) fn function(&self) -> String {
        if self.is_import() {
            return "it".to_owned();
        }
        format!("the callback in {}", self.words)
    }

    /// A parameter of the function that is here. The first has the number 1.
    pub(super) fn parameter(&self, number: usize) -> Self {
        self.inner(number.to_string(), format!("parameter {number}"))
    }

    pub(super) fn result(&self) -> Self {
        Self {
            is_result: true,
            ..self.inner("result".to_owned(), "the result".to_owned())
        }
    }

    fn inner(&self, mut path: String, mut words: String) -> Self {
        if !self.is_import() {
            path = format!("{}.{path}", self.path);
            words = format!("{words} of {}", self.function());
        }
        Self {
            path,
            words,
            is_result: false,
            depth: self.depth + 1,
        }
    }

    /// The same parameter or result, one pointer further on.
    pub(super) fn deeper(&self) -> Self {
        Self {
            depth: self.depth + 1,
            ..self.clone()
        }
    }

    pub(super) fn marshal_as(&self, form: &str) -> String {
        let target = if self.is_result { "return: " } else { "" };
        format!("`[{target}MarshalAs(UnmanagedType.{form})]`")
    }
}
