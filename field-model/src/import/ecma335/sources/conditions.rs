//! Follows `#if`, `#elif`, `#else`, `#endif`, `#define` and `#undef`.

use foldhash::HashSet;

use crate::limits;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taken,
    /// A later branch may be taken.
    Waiting,
    /// An earlier branch was taken, or the whole `#if` is left out.
    Over,
}

pub(super) struct Conditions<'t> {
    defined: HashSet<&'t str>,
    /// The current branch of each open `#if`.
    open: Vec<Branch>,
}

impl<'t> Conditions<'t> {
    pub(super) fn new(defined: &[&'t str]) -> Self {
        Self {
            defined: defined.iter().copied().collect(),
            open: Vec::new(),
        }
    }

    /// Whether the compiler reads the code here.
    pub(super) fn is_active(&self) -> bool {
        self.open
            .last()
            .is_none_or(|&branch| branch == Branch::Taken)
    }

    /// `directive` is a line without its `#`.
    pub(super) fn apply(&mut self, directive: &'t str) {
        let mut rest = directive.split("//").next().unwrap_or_default();
        match take_name(&mut rest) {
            "if" if self.is_active() => self.open.push(self.branch(rest)),
            "if" => self.open.push(Branch::Over),
            word @ ("elif" | "else") => {
                let next = match self.open.pop() {
                    Some(Branch::Waiting) if word == "else" => Branch::Taken,
                    Some(Branch::Waiting) => self.branch(rest),
                    _ => Branch::Over,
                };
                self.open.push(next);
            }
            "endif" => _ = self.open.pop(),
            "define" if self.is_active() => _ = self.defined.insert(rest.trim()),
            "undef" if self.is_active() => _ = self.defined.remove(rest.trim()),
            _ => {}
        }
    }

    fn branch(&self, mut condition: &str) -> Branch {
        if self.any(&mut condition, 0) {
            Branch::Taken
        } else {
            Branch::Waiting
        }
    }

    fn any(&self, rest: &mut &str, depth: usize) -> bool {
        let mut value = self.all(rest, depth);
        while take(rest, "||") {
            value |= self.all(rest, depth);
        }
        value
    }

    fn all(&self, rest: &mut &str, depth: usize) -> bool {
        let mut value = self.comparison(rest, depth);
        while take(rest, "&&") {
            value &= self.comparison(rest, depth);
        }
        value
    }

    fn comparison(&self, rest: &mut &str, depth: usize) -> bool {
        let mut value = self.operand(rest, depth);
        loop {
            if take(rest, "==") {
                value = value == self.operand(rest, depth);
            } else if take(rest, "!=") {
                value = value != self.operand(rest, depth);
            } else {
                return value;
            }
        }
    }

    fn operand(&self, rest: &mut &str, depth: usize) -> bool {
        if depth >= limits::TYPE_DEPTH {
            return false;
        }
        if take(rest, "!") {
            return !self.operand(rest, depth + 1);
        }
        if take(rest, "(") {
            let value = self.any(rest, depth + 1);
            take(rest, ")");
            return value;
        }
        let name = take_name(rest);
        name == "true" || self.defined.contains(name)
    }
}

fn take(rest: &mut &str, text: &str) -> bool {
    *rest = rest.trim_start();
    let Some(after) = rest.strip_prefix(text) else {
        return false;
    };
    *rest = after;
    true
}

fn take_name<'t>(rest: &mut &'t str) -> &'t str {
    let text = rest.trim_start();
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    let (name, after) = text.split_at(end.unwrap_or(text.len()));
    *rest = after;
    name
}
