//! Splits C# into words and punctuation. Comments, literals and the code that `#if` leaves out are dropped.

use super::conditions::Conditions;
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'t> {
    /// A keyword, a name or a number.
    Word(&'t str),
    /// A name with `@` before it, which is never a keyword.
    Verbatim(&'t str),
    Mark(char),
}

/// The tokens of `text`, each with its line. `defined` are the symbols that the compiler was given.
pub(super) fn tokens<'t>(text: &'t str, defined: &[&'t str]) -> Vec<(Token<'t>, u32)> {
    let mut lexer = Lexer {
        rest: text,
        line: 1,
    };
    let mut conditions = Conditions::new(defined);
    let mut tokens = Vec::new();
    loop {
        lexer.take_while(|c| c.is_whitespace() || c == '\u{feff}');
        let (line, Some(first)) = (lexer.line, lexer.rest.chars().next()) else {
            return tokens;
        };
        if first == '#' {
            conditions.apply(&lexer.take_line()[1..]);
        } else if !conditions.is_active() {
            lexer.take_line();
        } else if !lexer.skip_comment_or_literal(0) {
            tokens.push((lexer.token(first), line));
        }
    }
}

struct Lexer<'t> {
    rest: &'t str,
    line: u32,
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn ends_line(character: char) -> bool {
    matches!(character, '\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

impl<'t> Lexer<'t> {
    fn take(&mut self, length: usize) -> &'t str {
        let text = self.rest;
        let (taken, rest) = text.split_at(length);
        for (position, _) in taken.match_indices(ends_line) {
            if !text[position..].starts_with("\r\n") {
                self.line = self.line.saturating_add(1);
            }
        }
        self.rest = rest;
        taken
    }

    fn take_character(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.take(character.len_utf8());
        Some(character)
    }

    fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> &'t str {
        let end = self.rest.find(|character| !is_wanted(character));
        self.take(end.unwrap_or(self.rest.len()))
    }

    fn take_line(&mut self) -> &'t str {
        self.take_while(|character| !ends_line(character))
    }

    fn token(&mut self, first: char) -> Token<'t> {
        if is_in_word(first) {
            return Token::Word(self.take_while(is_in_word));
        }
        // Of several `$` that start no string, one mark is enough.
        if first == '$' {
            self.take_while(|character| character == '$');
            return Token::Mark(first);
        }
        self.take_character();
        match first {
            '@' => Token::Verbatim(self.take_while(is_in_word)),
            _ => Token::Mark(first),
        }
    }

    /// Returns false if neither starts here. `depth` counts the interpolated strings around it.
    fn skip_comment_or_literal(&mut self, depth: usize) -> bool {
        if self.rest.starts_with("//") {
            self.take_line();
        } else if self.rest.starts_with("/*") {
            let end = self.rest[2..].find("*/").map(|end| end + 4);
            self.take(end.unwrap_or(self.rest.len()));
        } else if self.rest.starts_with('\'') {
            self.skip_quoted('\'', "", depth);
        } else {
            let after_at = self.rest.strip_prefix('@').unwrap_or(self.rest);
            let after_dollars = after_at.trim_start_matches('$');
            let quoted = after_dollars.strip_prefix('@').unwrap_or(after_dollars);
            if !quoted.starts_with('"') {
                return false;
            }
            let prefix = self.take(self.rest.len() - quoted.len());
            if quoted.starts_with("\"\"\"") && !prefix.contains('@') {
                self.skip_raw();
            } else {
                self.skip_quoted('"', prefix, depth);
            }
        }
        true
    }

    /// A raw string ends with as many quotes as it starts with.
    fn skip_raw(&mut self) {
        let quotes = self.take_while(|character| character == '"');
        let end = self.rest.find(quotes).map(|end| end + quotes.len());
        self.take(end.unwrap_or(self.rest.len()));
    }

    fn skip_quoted(&mut self, quote: char, prefix: &str, depth: usize) {
        let is_verbatim = prefix.contains('@');
        let has_holes = prefix.contains('$') && depth < limits::TYPE_DEPTH;
        self.take_character();
        while let Some(character) = self.take_character() {
            let is_doubled = self.rest.starts_with(character);
            let escapes_next = match character {
                '\\' => !is_verbatim,
                '"' => is_verbatim && is_doubled,
                '{' => has_holes && is_doubled,
                _ => false,
            };
            if escapes_next {
                self.take_character();
            } else if character == quote || ends_line(character) && !is_verbatim {
                return;
            } else if character == '{' && has_holes {
                self.skip_hole(depth + 1);
            }
        }
    }

    /// Skips an expression in an interpolated string, with its format.
    fn skip_hole(&mut self, depth: usize) {
        let mut open = 0usize;
        while let Some(first) = self.rest.chars().next() {
            if self.skip_comment_or_literal(depth) {
                continue;
            }
            match self.token(first) {
                Token::Mark('}') if open == 0 => return,
                Token::Mark(':') if open == 0 => _ = self.take_while(|next| next != '}'),
                Token::Mark('{' | '(' | '[') => open += 1,
                Token::Mark('}' | ')' | ']') => open = open.saturating_sub(1),
                _ => {}
            }
        }
    }
}
