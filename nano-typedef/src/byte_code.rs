//! Just enough of the byte code to find the string literals that a method loads.

use alloc::vec::Vec;

use crate::StringId;

const SWITCH: u8 = 0x45;
const LDSTR: u8 = 0x72;
const PREFIX: u8 = 0xfe;
const HANDLER_SIZE: usize = 12;

/// The opcodes are ECMA-335's, but tokens (except `ldtoken`'s) and long branches take two bytes.
fn operand_size(opcode: u8, rest: &[u8]) -> Option<usize> {
    Some(match opcode {
        0x0e..=0x13 | 0x1f | 0x2b..=0x37 | 0xde => 1,
        0x27 | 0x28 | 0x38..=0x44 | 0x6f..=0x75 | 0x79 | 0x7b..=0x81 => 2,
        0x8c | 0x8d | 0x8f | 0xa3..=0xa5 | 0xc2 | 0xc6 | 0xdd => 2,
        0x20 | 0x22 | 0x29 | 0xd0 => 4,
        0x21 | 0x23 => 8,
        SWITCH => 1 + 2 * usize::from(*rest.first()?),
        PREFIX => match rest.first()? {
            0x06 | 0x07 | 0x09..=0x0e | 0x15 | 0x16 | 0x1c => 3,
            0x12 => 2,
            _ => 1,
        },
        _ => 0,
    })
}

/// The operands of `ldstr` in a method's body. Handlers come last in a body, followed by their count.
pub(crate) fn literals(mut body: &[u8], has_handlers: bool) -> Vec<StringId> {
    if let (true, Some((&count, before))) = (has_handlers, body.split_last()) {
        body = &before[..before
            .len()
            .saturating_sub(HANDLER_SIZE * usize::from(count))];
    }
    let mut literals = Vec::new();
    while let Some((&opcode, rest)) = body.split_first()
        && let Some((operand, rest)) =
            operand_size(opcode, rest).and_then(|size| rest.split_at_checked(size))
    {
        if let (LDSTR, &[low, high]) = (opcode, operand) {
            literals.push(StringId(u16::from_le_bytes([low, high])));
        }
        body = rest;
    }
    literals
}
