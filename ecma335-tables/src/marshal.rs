//! Marshalling descriptors (II.23.4): what `MarshalAs` compiles to.
//!
//! A descriptor is a `NATIVE_TYPE_*` code and then operands that depend on it. Any tail of the operands may be left
//! out. The standard lists only a few of the codes; these are all that .NET knows.

use crate::{Blob, Name, Result, reader::Reader};

/// A `NATIVE_TYPE_*` code, which is also the value of .NET's `UnmanagedType`. Unknown codes are kept.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct NativeType(pub u8);

macro_rules! native_types {
    ($($code:literal $constant:ident $name:literal,)*) => {
        impl NativeType {
            $(#[doc = concat!("`UnmanagedType.", $name, "`")] pub const $constant: Self = Self($code);)*

            /// The name that `UnmanagedType` gives the code.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($name),)*
                    _ => None,
                }
            }
        }
    };
}

native_types! {
    0x02 BOOL "Bool", 0x03 I1 "I1", 0x04 U1 "U1", 0x05 I2 "I2", 0x06 U2 "U2", 0x07 I4 "I4", 0x08 U4 "U4",
    0x09 I8 "I8", 0x0a U8 "U8", 0x0b R4 "R4", 0x0c R8 "R8", 0x0f CURRENCY "Currency", 0x13 BSTR "BStr",
    0x14 LPSTR "LPStr", 0x15 LPWSTR "LPWStr", 0x16 LPTSTR "LPTStr", 0x17 BY_VAL_TSTR "ByValTStr",
    0x19 IUNKNOWN "IUnknown", 0x1a IDISPATCH "IDispatch", 0x1b STRUCT "Struct", 0x1c INTERFACE "Interface",
    0x1d SAFE_ARRAY "SafeArray", 0x1e BY_VAL_ARRAY "ByValArray", 0x1f SYS_INT "SysInt", 0x20 SYS_UINT "SysUInt",
    0x22 VB_BY_REF_STR "VBByRefStr", 0x23 ANSI_BSTR "AnsiBStr", 0x24 TBSTR "TBStr", 0x25 VARIANT_BOOL "VariantBool",
    0x26 FUNCTION_PTR "FunctionPtr", 0x28 AS_ANY "AsAny", 0x2a LP_ARRAY "LPArray", 0x2b LP_STRUCT "LPStruct",
    0x2c CUSTOM_MARSHALER "CustomMarshaler", 0x2d ERROR "Error", 0x2e IINSPECTABLE "IInspectable",
    0x2f HSTRING "HString", 0x30 LPUTF8STR "LPUTF8Str",
}

impl core::fmt::Debug for NativeType {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        match self.name() {
            Some(name) => f.write_str(name),
            None => write!(f, "NativeType({:#04x})", self.0),
        }
    }
}

/// `NATIVE_TYPE_MAX`, which stands for an element type that was not given.
const UNSPECIFIED: u8 = 0x50;

/// A decoded descriptor. The fields are those of `MarshalAsAttribute`; each is `None` where the blob leaves it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Descriptor<'a> {
    /// What the value becomes.
    pub native_type: NativeType,
    /// The characters of a `ByValTStr`, or the elements of a `ByValArray` or `LPArray`.
    pub size_const: Option<u32>,
    /// What the elements of a `ByValArray` or `LPArray` become.
    pub array_sub_type: Option<NativeType>,
    /// The parameter that holds the length of an `LPArray`.
    pub size_param_index: Option<u32>,
    /// The parameter that holds the id of a COM interface.
    pub iid_param_index: Option<u32>,
    /// The `VARTYPE` of the elements of a `SafeArray`.
    pub safe_array_sub_type: Option<u32>,
    /// The type of a `CustomMarshaler`, or of a `SafeArray`'s records.
    pub type_name: Option<Name<'a>>,
    /// The text that a `CustomMarshaler` is given.
    pub cookie: Option<Name<'a>>,
}

impl<'a> Descriptor<'a> {
    /// Decodes the blob of a `FieldMarshal` row.
    pub fn parse(blob: Blob<'a>) -> Result<Self> {
        let reader = &mut Reader::new(blob, "marshalling descriptor");
        let mut this = Self {
            native_type: NativeType(reader.u8()?),
            size_const: None,
            array_sub_type: None,
            size_param_index: None,
            iid_param_index: None,
            safe_array_sub_type: None,
            type_name: None,
            cookie: None,
        };
        match this.native_type {
            NativeType::BY_VAL_TSTR => this.size_const = number(reader)?,
            NativeType::BY_VAL_ARRAY => {
                (this.size_const, this.array_sub_type) = (number(reader)?, element(reader))
            }
            NativeType::LP_ARRAY => {
                this.array_sub_type = element(reader);
                (this.size_param_index, this.size_const) = (number(reader)?, number(reader)?);
                // A size needs an index before it. A last operand without bit 0 marks that index as a filler.
                if number(reader)?.is_some_and(|flags| flags & 1 == 0) {
                    this.size_param_index = None;
                }
            }
            NativeType::SAFE_ARRAY => {
                (this.safe_array_sub_type, this.type_name) = (number(reader)?, text(reader)?)
            }
            NativeType::IUNKNOWN
            | NativeType::IDISPATCH
            | NativeType::INTERFACE
            | NativeType::IINSPECTABLE => {
                this.iid_param_index = number(reader)?;
            }
            NativeType::CUSTOM_MARSHALER => {
                let (_guid, _native_name) = (text(reader)?, text(reader)?);
                (this.type_name, this.cookie) = (text(reader)?, text(reader)?);
            }
            _ => {}
        }
        Ok(this)
    }
}

fn number(reader: &mut Reader<'_>) -> Result<Option<u32>> {
    (!reader.is_empty())
        .then(|| reader.compressed())
        .transpose()
}

fn element(reader: &mut Reader<'_>) -> Option<NativeType> {
    reader
        .u8()
        .ok()
        .filter(|&code| code != UNSPECIFIED)
        .map(NativeType)
}

fn text<'a>(reader: &mut Reader<'a>) -> Result<Option<Name<'a>>> {
    (!reader.is_empty())
        .then(|| Ok(Name(reader.counted()?.bytes())))
        .transpose()
}
