//! The names of symbols, as people read them.

use std::borrow::Cow;
use std::fmt;

use crate::graph::ExportedSymbol;
use crate::limits;

impl<'g> ExportedSymbol<'g> {
    /// Its name as the source has it, with the parameters of a C++ function. An export without a name is `#` and its
    /// ordinal. A name that cannot be decoded stays as it is.
    pub fn readable_name(self) -> Cow<'g, str> {
        let name = self.name();
        if let (true, Some(ordinal)) = (name.is_empty(), self.ordinal()) {
            return format!("#{ordinal}").into();
        }
        if let Some(demangled) = demangle_itanium(&name) {
            return demangled.into();
        }
        if !name.starts_with('?') && !name.starts_with("_R") {
            return name;
        }
        match (self.function(), self.global()) {
            (Some(function), _) if name.starts_with('?') => function.overload_name().into(),
            (Some(function), _) => function.name(),
            (_, Some(global)) => global.name(),
            _ => name,
        }
    }
}

impl fmt::Display for ExportedSymbol<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.readable_name())?;
        match self.version() {
            Some(version) => write!(f, "@{version}"),
            None => Ok(()),
        }
    }
}

impl crate::graph::Function<'_> {
    /// Its name with its parameters' types, which tells it from its overloads: `Shape::move(int, int)`.
    pub(crate) fn overload_name(self) -> String {
        let crate::Shape::Function {
            parameters,
            variadic,
            this,
            ..
        } = self.signature().shape()
        else {
            return self.name().into_owned();
        };
        let mut parameters: Vec<_> = parameters.map(|ty| ty.to_string()).collect();
        if variadic {
            parameters.push("...".to_owned());
        }
        let mut name = format!("{}({})", self.name(), parameters.join(", "));
        if this.contains(crate::Qualifiers::CONST) {
            name.push_str(" const");
        }
        name
    }
}

/// Text that refuses to grow past the limit on names. Substitutions let a short symbol stand for a huge name.
struct BoundedText(String);

impl fmt::Write for BoundedText {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len() + text.len() > limits::NAME_LENGTH {
            return Err(fmt::Error);
        }
        self.0.push_str(text);
        Ok(())
    }
}

fn demangle_itanium(name: &str) -> Option<String> {
    if !name.starts_with("_Z") {
        return None;
    }
    let symbol = cpp_demangle::Symbol::new(name.as_bytes()).ok()?;
    let mut text = BoundedText(String::new());
    let options = cpp_demangle::DemangleOptions::new();
    symbol.structured_demangle(&mut text, &options).ok()?;
    Some(text.0)
}
