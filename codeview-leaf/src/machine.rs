//! The processor that a file was built for.

use core::fmt;

/// An `IMAGE_FILE_MACHINE_*` value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Machine(pub u16);

macro_rules! machines {
    ($($constant:ident = $value:literal, $name:literal, $pointer_size:literal;)*) => {
        impl Machine {
            $(#[doc = concat!("The machine `", $name, "`.")] pub const $constant: Self = Self($value);)*

            /// A short name such as `x64`, if the machine is known.
            pub fn name(self) -> Option<&'static str> {
                match self { $(Self::$constant => Some($name),)* _ => None }
            }

            /// The size of a pointer in bytes, if the machine is known.
            pub fn pointer_size(self) -> Option<u8> {
                match self { $(Self::$constant => Some($pointer_size),)* _ => None }
            }
        }
    };
}

machines! {
    X86 = 0x014c, "x86", 4;
    X64 = 0x8664, "x64", 8;
    ARM = 0x01c0, "arm", 4;
    THUMB = 0x01c2, "thumb", 4;
    ARM32 = 0x01c4, "arm32", 4;
    ARM64 = 0xaa64, "arm64", 8;
    ARM64EC = 0xa641, "arm64ec", 8;
    ARM64X = 0xa64e, "arm64x", 8;
    IA64 = 0x0200, "ia64", 8;
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.pad(name),
            None => write!(f, "{:#06x}", self.0),
        }
    }
}
