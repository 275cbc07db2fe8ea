//! The values of `UnmanagedType`, by which `MarshalAs` names a native form.

pub(crate) const BOOL: u8 = 0x02;
pub(crate) const I1: u8 = 0x03;
pub(crate) const U1: u8 = 0x04;
pub(crate) const I2: u8 = 0x05;
pub(crate) const U2: u8 = 0x06;
pub(crate) const I4: u8 = 0x07;
pub(crate) const U4: u8 = 0x08;
pub(crate) const I8: u8 = 0x09;
pub(crate) const U8: u8 = 0x0a;
pub(crate) const R4: u8 = 0x0b;
pub(crate) const R8: u8 = 0x0c;
pub(crate) const CURRENCY: u8 = 0x0f;
pub(crate) const BSTR: u8 = 0x13;
pub(crate) const LP_STR: u8 = 0x14;
pub(crate) const LP_WSTR: u8 = 0x15;
pub(crate) const LP_TSTR: u8 = 0x16;
pub(crate) const BY_VAL_TSTR: u8 = 0x17;
pub(crate) const IUNKNOWN: u8 = 0x19;
pub(crate) const IDISPATCH: u8 = 0x1a;
pub(crate) const STRUCT: u8 = 0x1b;
pub(crate) const INTERFACE: u8 = 0x1c;
pub(crate) const SAFE_ARRAY: u8 = 0x1d;
pub(crate) const BY_VAL_ARRAY: u8 = 0x1e;
pub(crate) const SYS_INT: u8 = 0x1f;
pub(crate) const SYS_UINT: u8 = 0x20;
pub(crate) const ANSI_BSTR: u8 = 0x23;
pub(crate) const TBSTR: u8 = 0x24;
pub(crate) const VARIANT_BOOL: u8 = 0x25;
pub(crate) const FUNCTION_PTR: u8 = 0x26;
pub(crate) const ERROR: u8 = 0x2d;
pub(crate) const LP_UTF8_STR: u8 = 0x30;
/// No `MarshalAs`.
pub(crate) const DEFAULT: u8 = 0x50;
