//! The settings of one call: its calling convention, its character set, and whether it converts at all.

use ecma335_tables::attribute::{Arguments, Value};
use ecma335_tables::signature::{CallingConvention, MethodSignature, Primitive, Type};
use ecma335_tables::table::{CustomAttribute, ImplMap, MethodDef};
use ecma335_tables::{Handle, Matches};

use crate::Target;
use crate::abi::clr::{CharSet, Machine};
use crate::import::ecma335::assemblies::module::{self, INTEROP_SERVICES, Module, TypeRow};

/// The `PInvokeAttributes` of an `ImplMap` row.
const EXACT_SPELLING: u16 = 0x1;
const CHAR_SET: u16 = 0x6;
const SETS_LAST_ERROR: u16 = 0x40;
const CONVENTION: u16 = 0x700;
/// One of a method's `MethodImplAttributes`.
const PRESERVE_SIG: u16 = 0x80;

#[derive(Clone, Copy, Default)]
pub(super) struct Style {
    /// `None` is the platform's own, `Winapi`.
    convention: Option<CallingConvention>,
    pub(super) char_set: CharSet,
    /// `PreserveSig = false`: the native function returns an `HRESULT`, and the result through a last parameter.
    pub(super) returns_status: bool,
    pub(super) sets_last_error: bool,
    /// The index at which `LCIDConversion` adds a parameter.
    pub(super) locale: Option<usize>,
    /// Whether a marshaller of the user's converts its strings.
    pub(super) has_string_marshaller: bool,
}

impl Style {
    pub(super) fn of_import(
        module: &Module<'_>,
        row: Handle<'_, ImplMap>,
        method: Handle<'_, MethodDef>,
    ) -> Self {
        let by_attribute = || {
            let arguments = arguments(method.custom_attributes(), "UnmanagedCallConvAttribute")?;
            let Value::Array(names) = &arguments.named.first()?.value else {
                return None;
            };
            names.iter().find_map(|name| {
                if let Value::Type(name) = name {
                    by_name(name.as_bytes())
                } else {
                    None
                }
            })
        };
        let locale = module::attribute(
            method.custom_attributes(),
            INTEROP_SERVICES,
            "LCIDConversionAttribute",
        );
        Self {
            convention: by_number(((row.flags() & CONVENTION) >> 8).into()).or_else(by_attribute),
            char_set: char_set(i128::from((row.flags() & CHAR_SET) >> 1) + 1),
            returns_status: method.impl_flags() & PRESERVE_SIG == 0 && !module.is_winmd,
            sets_last_error: row.flags() & SETS_LAST_ERROR != 0,
            locale: locale
                .and_then(module::first_argument)
                .and_then(|index| index.try_into().ok()),
            has_string_marshaller: false,
        }
    }

    pub(super) fn of_delegate(delegate: TypeRow<'_>) -> Self {
        let arguments = arguments(
            delegate.custom_attributes(),
            "UnmanagedFunctionPointerAttribute",
        )
        .unwrap_or_default();
        let named = arguments.named.iter().find(|named| named.name == "CharSet");
        Self {
            convention: arguments
                .fixed
                .first()
                .and_then(Value::to_integer)
                .and_then(by_number),
            char_set: named
                .and_then(|named| named.value.to_integer())
                .map(char_set)
                .unwrap_or_default(),
            ..Self::default()
        }
    }

    pub(super) fn of_pointer(module: &Module<'_>, signature: &MethodSignature) -> Self {
        let mut modifiers = std::iter::successors(Some(&signature.return_type), |ty| match ty {
            Type::Modified(modified) => Some(&modified.ty),
            _ => None,
        });
        let named = |ty: &Type| {
            let Type::Modified(modified) = ty else {
                return None;
            };
            by_name(
                module
                    .metadata
                    .type_name(modified.modifier)
                    .ok()??
                    .name
                    .as_bytes(),
            )
        };
        let convention = match signature.convention {
            CallingConvention::Unmanaged => modifiers.find_map(named),
            stated => Some(stated),
        };
        Self {
            convention,
            ..Self::default()
        }
    }

    /// The convention on this machine, in the terms of [`Nodes::function`](crate::import::ecma335::nodes::Nodes::function):
    /// `Default` is C's own. Only x86 has several.
    pub(super) fn convention(self, machine: Machine, is_variadic: bool) -> CallingConvention {
        match self.convention {
            _ if is_variadic => CallingConvention::VarArg,
            // Native code cannot call a managed function pointer by any convention.
            Some(CallingConvention::Default) => CallingConvention::Unmanaged,
            _ if machine.target != Target::X86 => CallingConvention::Default,
            None if machine.windows => CallingConvention::StdCall,
            None | Some(CallingConvention::C) => CallingConvention::Default,
            Some(stated) => stated,
        }
    }

    /// The letter that the runtime also tries after an import's entry point.
    pub(super) fn suffix(self, machine: Machine, row: Handle<'_, ImplMap>) -> Option<char> {
        let letter = if self.char_set.is_ansi(machine.windows) {
            'A'
        } else {
            'W'
        };
        ((machine.windows || machine.is_mono()) && row.flags() & EXACT_SPELLING == 0)
            .then_some(letter)
    }
}

/// Whether a `LibraryImport` method leaves its strings to a marshaller other than the framework's.
pub(super) fn names_string_marshaller(method: Handle<'_, MethodDef>) -> bool {
    let Some(arguments) = arguments(method.custom_attributes(), "LibraryImportAttribute") else {
        return false;
    };
    arguments.named.iter().any(|named| match &named.value {
        Value::Type(name) if named.name == "StringMarshallingCustomType" => {
            !name.as_bytes().starts_with(INTEROP_SERVICES.as_bytes())
        }
        _ => false,
    })
}

/// The arguments of an attribute whose enums are all `int`.
fn arguments<'a>(attributes: Matches<'a, CustomAttribute>, name: &str) -> Option<Arguments<'a>> {
    module::attribute(attributes, INTEROP_SERVICES, name)?
        .arguments_with(|_| Some(Primitive::I4))
        .ok()
}

/// By the value of `System.Runtime.InteropServices.CharSet`.
fn char_set(number: i128) -> CharSet {
    match number {
        3 => CharSet::Unicode,
        4 => CharSet::Auto,
        _ => CharSet::Ansi,
    }
}

/// Each convention with its value of `System.Runtime.InteropServices.CallingConvention`, and the type that names it.
const CONVENTIONS: [(CallingConvention, i128, &str); 4] = [
    (CallingConvention::C, 2, "CallConvCdecl"),
    (CallingConvention::StdCall, 3, "CallConvStdcall"),
    (CallingConvention::ThisCall, 4, "CallConvThiscall"),
    (CallingConvention::FastCall, 5, "CallConvFastcall"),
];

fn by_number(number: i128) -> Option<CallingConvention> {
    CONVENTIONS
        .iter()
        .find(|entry| entry.1 == number)
        .map(|entry| entry.0)
}

/// `name` may have a namespace before it and an assembly after it.
fn by_name(name: &[u8]) -> Option<CallingConvention> {
    let name = name.split(|&byte| byte == b',').next()?;
    CONVENTIONS
        .iter()
        .find(|entry| name.ends_with(entry.2.as_bytes()))
        .map(|entry| entry.0)
}
