//! What the importers of DWARF and BTF share: the names of C's built-in types, and the units of its bit fields.

/// GCC's names for the built-in types, as people and clang write them.
pub(super) fn usual_spelling(name: &[u8]) -> &[u8] {
    match name {
        b"_Bool" => b"bool",
        b"short int" => b"short",
        b"short unsigned int" => b"unsigned short",
        b"long int" => b"long",
        b"long unsigned int" => b"unsigned long",
        b"long long int" => b"long long",
        b"long long unsigned int" => b"unsigned long long",
        b"__int128 unsigned" => b"unsigned __int128",
        name => name,
    }
}

/// The name of an integer of `size` bytes that a file does not name. `has_wide_int` says that `int` has 32 bits.
pub(super) fn integer_name(
    size: u8,
    byte_bits: u64,
    is_signed: bool,
    has_wide_int: bool,
) -> String {
    let sign = if is_signed { "" } else { "unsigned " };
    let bits = u64::from(size) * byte_bits;
    match (size, bits) {
        (1, 8) if is_signed => "signed char".to_owned(),
        (1, 8) => "unsigned char".to_owned(),
        (_, 16) => format!("{sign}short"),
        (_, 32) if has_wide_int => format!("{sign}int"),
        (_, 64) => format!("{sign}long long"),
        _ => format!("{}int{}_t", if is_signed { "" } else { "u" }, bits),
    }
}

/// The offset and size of the unit for `width` bits from bit `first`, whose type has `natural` bytes.
///
/// It is the aligned unit of that type where the bits lie in one. In a packed struct it may be a unit at any offset,
/// and at last just the bytes that the bits touch. It never passes the owner's end.
pub(super) fn storage_unit(
    first: u64,
    width: u64,
    natural: u64,
    owner_size: u64,
    byte_bits: u64,
) -> (u64, u64) {
    let (start, end) = (first / byte_bits, (first + width).div_ceil(byte_bits));
    let fits = |&(from, size): &(u64, u64)| {
        from <= start && from + size >= end && from + size <= owner_size
    };
    let (touched, rounded) = (
        end - start,
        (end - start).next_power_of_two().min(128 / byte_bits),
    );
    let units = [natural, rounded].map(|size| {
        [start - start % size, start, owner_size.saturating_sub(size)].map(|from| (from, size))
    });
    units
        .into_iter()
        .flatten()
        .find(fits)
        .unwrap_or((start, touched))
}

#[cfg(test)]
mod tests {
    use super::storage_unit;

    #[test]
    fn a_storage_unit_holds_its_bits_and_lies_within_its_owner() {
        assert_eq!(storage_unit(8, 3, 4, 4, 8), (0, 4), "`char a; int b: 3;`");
        assert_eq!(
            storage_unit(24, 16, 4, 8, 8),
            (3, 4),
            "across two aligned units"
        );
        assert_eq!(
            storage_unit(0, 3, 4, 1, 8),
            (0, 1),
            "a packed struct of one byte"
        );
        assert_eq!(
            storage_unit(4, 32, 4, 5, 8),
            (0, 5),
            "32 bits that touch five bytes"
        );
    }
}
