//! The interpreter's codes for kinds of value.

use core::fmt;

use crate::Value;
use crate::column::wrapped_column;

/// A kind of value, in signatures and in rows. The numbers differ from ECMA-335's element types.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[doc(alias("NanoCLRDataType", "CLR_DataType"))]
pub struct DataType(pub u8);
wrapped_column!([] DataType: u8, Self, |code| code.0, |_| Value::DataType(code));

macro_rules! data_types {
    ($($code:literal $name:ident $($system:literal)?,)*) => {
        impl DataType {
            $(
                #[doc = concat!("`DATATYPE_", stringify!($name), "`", $(": `System.", $system, "`",)? ".")]
                pub const $name: Self = Self($code);
            )*

            /// The name of the type in `System` for which this code stands alone, as `Int32` for `I4`.
            #[inline]
            pub const fn system_name(self) -> Option<&'static str> {
                match self.0 {
                    $($($code => Some($system),)?)*
                    _ => None,
                }
            }
        }

        impl fmt::Debug for DataType {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self.0 {
                    $($code => f.write_str(stringify!($name)),)*
                    code => write!(f, "{code:#04x}"),
                }
            }
        }
    };
}

data_types! {
    0x00 VOID "Void",
    0x01 BOOLEAN "Boolean",
    0x02 I1 "SByte",
    0x03 U1 "Byte",
    0x04 CHAR "Char",
    0x05 I2 "Int16",
    0x06 U2 "UInt16",
    0x07 I4 "Int32",
    0x08 U4 "UInt32",
    0x09 R4 "Single",
    0x0a I8 "Int64",
    0x0b U8 "UInt64",
    0x0c R8 "Double",
    0x0d DATETIME "DateTime",
    0x0e TIMESPAN "TimeSpan",
    0x0f STRING "String",
    0x10 OBJECT "Object",
    0x11 CLASS,
    0x12 VALUETYPE,
    0x13 SZARRAY,
    0x14 BYREF,
    0x15 VAR,
    0x16 GENERICINST,
    0x17 MVAR,
    0x1b WEAKCLASS "WeakReference",
    0x1c REFLECTION,
    0x48 PTR,
}

impl DataType {
    /// Whether an enum can have this as its underlying type.
    pub(crate) fn is_integral(self) -> bool {
        matches!(self.0, 0x01..=0x08 | 0x0a | 0x0b)
    }
}
