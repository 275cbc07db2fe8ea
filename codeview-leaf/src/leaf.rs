//! The numbers that tell records, members and numeric values apart.

use core::fmt;

/// The kind of a record, a member or a numeric value. One that is not known is still a value.
///
/// A name that ends in `_ST` is the form of Visual C++ 6 and older, whose names start with a length byte rather than
/// end with a NUL. It prints as its name, or as its number if it has none.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Leaf(pub u16);

macro_rules! leaf_names {
    ($($name:ident = $value:literal,)*) => {
        impl Leaf {
            $(#[doc = concat!("Leaf `", stringify!($value), "`.")] pub const $name: Self = Self($value);)*

            /// The name that Microsoft's headers give it, such as `LF_MEMBER`.
            pub fn name(self) -> Option<&'static str> {
                match self { $(Self::$name => Some(stringify!($name)),)* _ => None }
            }
        }
    };
}

leaf_names! {
    LF_VTSHAPE = 0x000a, LF_LABEL = 0x000e, LF_ENDPRECOMP = 0x0014, LF_TYPESERVER_ST = 0x0016,
    LF_ENUMERATE_ST = 0x0403, LF_FRIENDCLS_16T = 0x040b,

    LF_MODIFIER = 0x1001, LF_POINTER = 0x1002, LF_ARRAY_ST = 0x1003, LF_CLASS_ST = 0x1004,
    LF_STRUCTURE_ST = 0x1005, LF_UNION_ST = 0x1006, LF_ENUM_ST = 0x1007, LF_PROCEDURE = 0x1008,
    LF_MFUNCTION = 0x1009, LF_VFTPATH = 0x100d, LF_PRECOMP_ST = 0x100e, LF_ALIAS_ST = 0x1010,

    LF_ARGLIST = 0x1201, LF_FIELDLIST = 0x1203, LF_DERIVED = 0x1204, LF_BITFIELD = 0x1205,
    LF_METHODLIST = 0x1206,

    LF_BCLASS = 0x1400, LF_VBCLASS = 0x1401, LF_IVBCLASS = 0x1402, LF_FRIENDFCN_ST = 0x1403,
    LF_INDEX = 0x1404, LF_MEMBER_ST = 0x1405, LF_STMEMBER_ST = 0x1406, LF_METHOD_ST = 0x1407,
    LF_NESTTYPE_ST = 0x1408, LF_VFUNCTAB = 0x1409, LF_FRIENDCLS = 0x140a, LF_ONEMETHOD_ST = 0x140b,
    LF_VFUNCOFF = 0x140c, LF_NESTTYPEEX_ST = 0x140d, LF_MEMBERMODIFY_ST = 0x140e,

    LF_TYPESERVER = 0x1501, LF_ENUMERATE = 0x1502, LF_ARRAY = 0x1503, LF_CLASS = 0x1504,
    LF_STRUCTURE = 0x1505, LF_UNION = 0x1506, LF_ENUM = 0x1507, LF_PRECOMP = 0x1509,
    LF_ALIAS = 0x150a, LF_FRIENDFCN = 0x150c, LF_MEMBER = 0x150d, LF_STMEMBER = 0x150e,
    LF_METHOD = 0x150f, LF_NESTTYPE = 0x1510, LF_ONEMETHOD = 0x1511, LF_NESTTYPEEX = 0x1512,
    LF_MEMBERMODIFY = 0x1513, LF_TYPESERVER2 = 0x1515, LF_HLSL = 0x1517, LF_MODIFIER_EX = 0x1518,
    LF_INTERFACE = 0x1519, LF_BINTERFACE = 0x151a, LF_VECTOR = 0x151b, LF_MATRIX = 0x151c,
    LF_VFTABLE = 0x151d, LF_TAGGED_UNION = 0x151e, LF_TAGGED_UNION_CASE = 0x151f, LF_TUCASE = 0x1520,

    LF_FUNC_ID = 0x1601, LF_MFUNC_ID = 0x1602, LF_BUILDINFO = 0x1603, LF_SUBSTR_LIST = 0x1604,
    LF_STRING_ID = 0x1605, LF_UDT_SRC_LINE = 0x1606, LF_UDT_MOD_SRC_LINE = 0x1607, LF_CLASS2 = 0x1608,
    LF_STRUCTURE2 = 0x1609, LF_UNION2 = 0x160a, LF_INTERFACE2 = 0x160b,

    LF_CHAR = 0x8000, LF_SHORT = 0x8001, LF_USHORT = 0x8002, LF_LONG = 0x8003,
    LF_ULONG = 0x8004, LF_REAL32 = 0x8005, LF_REAL64 = 0x8006, LF_REAL80 = 0x8007,
    LF_REAL128 = 0x8008, LF_QUADWORD = 0x8009, LF_UQUADWORD = 0x800a, LF_REAL48 = 0x800b,
    LF_COMPLEX32 = 0x800c, LF_COMPLEX64 = 0x800d, LF_COMPLEX80 = 0x800e, LF_COMPLEX128 = 0x800f,
    LF_VARSTRING = 0x8010, LF_OCTWORD = 0x8017, LF_UOCTWORD = 0x8018, LF_DECIMAL = 0x8019,
    LF_DATE = 0x801a, LF_UTF8STRING = 0x801b, LF_REAL16 = 0x801c,
}

impl Leaf {
    /// Whether names in this leaf start with their length. The numbering changed to 0x15xx when names did.
    #[inline]
    pub(crate) fn has_counted_names(self) -> bool {
        self.0 < 0x1500
    }

    /// Whether Microsoft's headers give this number to a record or a member, be it one that this crate decodes or not.
    /// A record of any other kind is damaged, or newer than those headers.
    pub fn is_assigned(self) -> bool {
        let is_old = matches!(self.0, 0x0001..=0x0016 | 0x0200..=0x020c | 0x0400..=0x040d);
        is_old
            || matches!(self.0, 0x1001..=0x1011 | 0x1200..=0x120a | 0x1400..=0x140f | 0x1501..=0x1520 | 0x1601..=0x160b)
    }

    /// Whether it declares a class, struct, interface, union or enum.
    #[inline]
    pub fn is_user_type(self) -> bool {
        matches!(self.0, 0x1504..=0x1507 | 0x1519 | 0x1608..=0x160b | 0x1004..=0x1007)
    }
}

impl fmt::Display for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.pad(name),
            None => write!(f, "{:#06x}", self.0),
        }
    }
}

impl fmt::Debug for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
