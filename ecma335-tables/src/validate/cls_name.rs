//! Identifiers in the Common Language Specification (I.8.5.1), which takes them from Unicode's report on normal forms.

use alloc::string::String;

use unicode_normalization::{UnicodeNormalization, is_nfc};
use unicode_properties::{GeneralCategory::*, UnicodeGeneralCategory};

use crate::Name;

/// Why `name` is not a CLS identifier, if it is not.
pub(super) fn fault(name: Name<'_>) -> Option<&'static str> {
    let Some(text) = name.to_str() else {
        return Some("the name is not UTF-8");
    };
    if !text.starts_with(is_letter) {
        Some("the name does not start with a letter")
    } else if !text.chars().all(may_follow) {
        Some("the name has a character that an identifier may not have")
    } else if !is_nfc(text) {
        Some("the name is not in Unicode normal form C")
    } else {
        None
    }
}

/// Two names conflict when they fold to the same text. Case is mapped one character to one.
pub(super) fn folded(name: Name<'_>) -> String {
    let lower = |character: char| character.to_lowercase().next().unwrap_or(character);
    name.to_string_lossy()
        .chars()
        .filter(|character| character.general_category() != Format)
        .nfc()
        .map(lower)
        .collect()
}

fn is_letter(character: char) -> bool {
    matches!(
        character.general_category(),
        UppercaseLetter
            | LowercaseLetter
            | TitlecaseLetter
            | ModifierLetter
            | OtherLetter
            | LetterNumber
    )
}

fn may_follow(character: char) -> bool {
    is_letter(character)
        || matches!(
            character.general_category(),
            NonspacingMark | SpacingMark | DecimalNumber | ConnectorPunctuation | Format
        )
}
