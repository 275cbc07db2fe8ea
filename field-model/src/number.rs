//! Numbers as people type them, and as debuggers and disassemblers print them.

use crate::{Error, ErrorKind, Result};

/// Reads an offset, a size, an index or an address.
///
/// | form | base |
/// |---|---|
/// | `1096`, `0n1096` | 10 |
/// | `0x448`, `0X448`, `448h`, ``00000000`00000448`` | 16 |
///
/// Digits after a leading zero, as in `00000448`, are refused. Disassemblers print hexadecimal numbers in that way,
/// and other tools pad decimal ones.
///
/// ```
/// assert_eq!(field_model::number::parse("a8h")?, 168);
/// assert!(field_model::number::parse("00000448").is_err());
/// # Ok::<(), field_model::Error>(())
/// ```
pub fn parse(text: &str) -> Result<u64> {
    let refuse = |why: &str| {
        Err(Error::new(
            ErrorKind::InvalidRequest,
            format!("`{text}` {why}"),
        ))
    };
    let typed = text.trim().to_ascii_lowercase();
    let typed = typed.strip_prefix('+').unwrap_or(&typed);
    let (digits, radix) = match (
        typed.strip_prefix("0x").or(typed.strip_suffix('h')),
        typed.strip_prefix("0n"),
    ) {
        (Some(digits), _) => (digits, Some(16)),
        (None, Some(digits)) => (digits, Some(10)),
        // WinDbg parts the halves of a 64-bit number with a backtick, and only in hexadecimal.
        (None, None) => (typed, typed.contains('`').then_some(16)),
    };
    let halves = digits
        .split_once('`')
        .filter(|(high, low)| radix == Some(16) && !high.is_empty() && low.len() == 8);
    let digits = halves.map_or(digits.to_owned(), |(high, low)| [high, low].concat());
    let fits = |radix| !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
    let significant = digits.trim_start_matches('0');
    match radix {
        None if fits(10) && digits.starts_with('0') && significant.len() > 1 => refuse(&format!(
            "may be hexadecimal or decimal; write 0x{significant} or {significant}"
        )),
        None if fits(16) && !fits(10) => {
            refuse(&format!("is not a decimal number; write 0x{significant}"))
        }
        _ if !fits(radix.unwrap_or(10)) => refuse("is not a number; write 1096, 0x448 or 448h"),
        _ => u64::from_str_radix(&digits, radix.unwrap_or(10))
            .or_else(|_| refuse("does not fit in 64 bits")),
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn every_usual_form_gives_the_same_number() {
        for text in [
            "1096",
            "+1096",
            "0n1096",
            "0x448",
            "0X448",
            "448h",
            "0448H",
            "00000000`00000448",
            "0x0`00000448",
        ] {
            assert_eq!(parse(text).ok(), Some(1096), "{text}");
        }
        assert_eq!(parse("fffff803`1a2b3c4d").ok(), Some(0xffff_f803_1a2b_3c4d));
    }

    #[test]
    fn leading_zeros_are_refused_where_the_base_matters() {
        assert!(
            parse("00000448")
                .unwrap_err()
                .to_string()
                .contains("write 0x448 or 448")
        );
        assert!(
            parse("000001a8")
                .unwrap_err()
                .to_string()
                .contains("write 0x1a8")
        );
        assert_eq!(
            ["0", "0000", "08"].map(|text| parse(text).ok()),
            [Some(0), Some(0), Some(8)]
        );
    }

    #[test]
    fn other_text_is_no_number() {
        for text in [
            "",
            "h",
            "0x",
            "0x+1",
            "-1",
            "12q",
            "0n1a",
            "1`2",
            "0x1h",
            "0x10000000000000000",
            "１",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
