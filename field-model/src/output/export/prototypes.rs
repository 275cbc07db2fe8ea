//! The variables and functions at the end of a C or a C++ header.

use std::io::Result;

use super::comments::{self, line};
use super::declarations::Header;
use super::plan::{Signature, Symbol, SymbolForm};

/// A program may define a function of the C library, whose types are then written in another way than the compiler's.
const OPENING: &str = r#"
#ifndef FIELDMODEL_TYPES_ONLY
#ifdef __cplusplus
#define FIELDMODEL_C extern "C"
#define FIELDMODEL_THREAD thread_local
#else
#define FIELDMODEL_C extern
#define FIELDMODEL_THREAD _Thread_local
#endif
#if defined(__clang__)
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wincompatible-library-redeclaration"
#pragma clang diagnostic ignored "-Wbuiltin-requires-header"
#pragma clang diagnostic ignored "-Wreturn-type-c-linkage"
#elif defined(__GNUC__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wbuiltin-declaration-mismatch"
#endif
"#;

const CLOSING: &str = "
#if defined(__clang__) || defined(__GNUC__)
#pragma GCC diagnostic pop
#endif
#endif // FIELDMODEL_TYPES_ONLY
";

impl Header<'_, '_> {
    pub(super) fn symbols(&mut self) -> Result<()> {
        let symbols = &self.plan.symbols;
        if symbols.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "{OPENING}")?;
        for symbol in symbols {
            let code = match symbol.name.rsplit_once("::") {
                Some((namespace, name)) => {
                    let declaration = self.symbol(symbol, name);
                    format!("namespace {namespace} {{ extern {declaration}; }}")
                }
                None if self.is_cpp && symbol.is_mangled => {
                    format!("extern {};", self.symbol(symbol, &symbol.name))
                }
                None => format!("FIELDMODEL_C {};", self.symbol(symbol, &symbol.name)),
            };
            line(self.out, 0, code, &comments::of_symbol(symbol))?;
        }
        self.out.write_all(CLOSING.as_bytes())
    }

    fn symbol(&self, symbol: &Symbol<'_>, name: &str) -> String {
        match &symbol.form {
            SymbolForm::Variable {
                ty,
                is_constant,
                is_thread_local,
            } => {
                let storage = if *is_thread_local {
                    "FIELDMODEL_THREAD "
                } else {
                    ""
                };
                [storage, &self.declare(ty, *is_constant, name)].concat()
            }
            SymbolForm::Function {
                signature,
                parameter_names,
                ..
            } => self.prototype(signature, name, parameter_names),
        }
    }

    fn prototype(
        &self,
        signature: &Signature,
        name: &str,
        parameter_names: &[impl AsRef<str>],
    ) -> String {
        let parameters = self.parameters(signature, parameter_names);
        let declarator = format!("{}{name}({parameters})", self.convention(signature));
        self.declare(&signature.returns, false, &declarator)
    }
}
