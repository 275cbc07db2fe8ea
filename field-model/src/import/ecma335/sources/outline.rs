//! The lines on which one C# file declares its types, fields, enumerators and imports.
//!
//! The file has compiled, so this only follows its brackets. It never looks into a body or an initializer.

use foldhash::HashMap;

use super::tokens::{Token, tokens};

/// A namespace or a type. The global namespace is 0.
type ScopeId = usize;

/// An `extern` method, or a `partial` one without a body.
struct Import {
    line: u32,
    parameters: Vec<String>,
}

#[derive(Default)]
pub(super) struct Outline {
    /// By the scope around them and their names, which end as in ``List`1``.
    scopes: HashMap<(ScopeId, String), ScopeId>,
    types: HashMap<ScopeId, u32>,
    fields: HashMap<(ScopeId, String), u32>,
    imports: HashMap<(ScopeId, String), Vec<Import>>,
}

impl Outline {
    /// `defined` are the symbols that the compiler was given.
    pub(super) fn of(text: &str, defined: &[&str]) -> Self {
        let mut parser = Parser {
            tokens: &tokens(text, defined),
            outline: Self::default(),
            open: Vec::new(),
            head: Head::default(),
        };
        parser.run();
        parser.outline
    }

    fn scope(&self, full_name: &str) -> Option<ScopeId> {
        let mut scope = 0;
        for name in full_name.split(['.', '+']) {
            scope = *self.scopes.get(&(scope, name.to_owned()))?;
        }
        Some(scope)
    }

    /// The line of the type whose name in metadata is `full_name`.
    pub(super) fn type_line(&self, full_name: &str) -> Option<u32> {
        self.types.get(&self.scope(full_name)?).copied()
    }

    /// The line of a field, a property or an enumerator.
    pub(super) fn field_line(&self, owner: &str, name: &str) -> Option<u32> {
        let key = (self.scope(owner)?, name.to_owned());
        self.fields.get(&key).copied()
    }

    /// The lines of the imports with this name and these names of parameters, in order.
    pub(super) fn import_lines(&self, owner: &str, name: &str, parameters: &[String]) -> Vec<u32> {
        let key = self.scope(owner).map(|scope| (scope, name.to_owned()));
        let overloads = key.and_then(|key| self.imports.get(&key));
        let alike = overloads.into_iter().flatten();
        let alike = alike.filter(|import| import.parameters == parameters);
        alike.map(|import| import.line).collect()
    }
}

/// What has been read of one declaration.
#[derive(Default)]
struct Head<'t> {
    /// The last name so far, with its line.
    name: Option<(&'t str, u32)>,
    /// How many type parameters follow that name.
    arity: usize,
    /// The names of the parameters that follow it.
    parameters: Option<Vec<String>>,
    is_delegate: bool,
    is_extern: bool,
    is_partial: bool,
}

struct Parser<'p, 't> {
    tokens: &'p [(Token<'t>, u32)],
    outline: Outline,
    open: Vec<ScopeId>,
    head: Head<'t>,
}

impl<'t> Parser<'_, 't> {
    fn peek(&self) -> Option<Token<'t>> {
        self.tokens.first().map(|&(token, _)| token)
    }

    fn next(&mut self) -> Option<(Token<'t>, u32)> {
        self.tokens.split_off_first().copied()
    }

    fn take(&mut self, token: Token<'t>) -> bool {
        self.peek() == Some(token) && self.next().is_some()
    }

    fn take_name(&mut self) -> Option<(&'t str, u32)> {
        let (Token::Word(name) | Token::Verbatim(name)) = self.peek()? else {
            return None;
        };
        Some((name, self.next()?.1))
    }

    fn scope(&self) -> ScopeId {
        self.open.last().copied().unwrap_or(0)
    }

    fn scope_in(&mut self, outer: ScopeId, name: &str, arity: usize) -> ScopeId {
        let name = match arity {
            0 => name.to_owned(),
            _ => format!("{name}`{arity}"),
        };
        let unused = self.outline.scopes.len() + 1;
        *self.outline.scopes.entry((outer, name)).or_insert(unused)
    }

    fn run(&mut self) {
        while let Some((token, line)) = self.next() {
            match token {
                Token::Word("namespace") => self.namespace(),
                Token::Word("class" | "struct" | "interface" | "enum") => self.type_declaration(),
                Token::Word("record") if matches!(self.peek(), Some(Token::Word(_))) => {
                    _ = self.take(Token::Word("class")) || self.take(Token::Word("struct"));
                    self.type_declaration();
                }
                Token::Word("delegate") => self.head.is_delegate |= !self.take(Token::Mark('*')),
                Token::Word("extern") => self.head.is_extern = true,
                Token::Word("partial") => self.head.is_partial = true,
                Token::Word("operator") => {
                    while self.peek() != Some(Token::Mark('(')) && self.next().is_some() {}
                    self.head.name = None;
                }
                // Constraints, or the call of another constructor.
                Token::Word("where") | Token::Mark(':') if self.head.parameters.is_some() => {
                    self.skip_to(&['{', ';', '=']);
                }
                Token::Word(name) | Token::Verbatim(name) => {
                    self.head.name = Some((name, line));
                    (self.head.arity, self.head.parameters) = (0, None);
                }
                Token::Mark(mark) => self.mark(mark),
            }
        }
    }

    fn mark(&mut self, mark: char) {
        match mark {
            '<' => self.head.arity = self.list().len(),
            '(' => {
                let names = self.list().into_iter().flatten();
                self.head.parameters = Some(names.map(|(name, _)| name.to_owned()).collect());
            }
            '[' => self.skip_rest_of(']'),
            ',' | ';' => self.end_member(false),
            '=' => {
                let has_body = self.take(Token::Mark('>'));
                self.end_member(has_body);
                self.skip_to(if has_body { &[';'] } else { &[';', ','] });
            }
            '{' => {
                self.end_member(true);
                self.skip_rest_of('}');
            }
            '}' => {
                self.end_member(false);
                self.open.pop();
            }
            _ => {}
        }
    }

    /// Stops before one of `marks`, or before a closing bracket, outside any brackets that it enters.
    fn skip_to(&mut self, marks: &[char]) {
        let mut depth = 0usize;
        while let Some(token) = self.peek() {
            match token {
                Token::Mark(mark) if depth == 0 && marks.contains(&mark) => return,
                Token::Mark('(' | '[' | '{') => depth += 1,
                Token::Mark(')' | ']' | '}') if depth == 0 => return,
                Token::Mark(')' | ']' | '}') => depth -= 1,
                _ => {}
            }
            self.next();
        }
    }

    fn skip_rest_of(&mut self, closing: char) {
        self.skip_to(&[]);
        self.take(Token::Mark(closing));
    }

    /// Reads the rest of a list in `()` or `<>`, and gives the name that each item declares.
    fn list(&mut self) -> Vec<Option<(&'t str, u32)>> {
        let mut items = Vec::new();
        let (mut name, mut depth) = (None, 0usize);
        while let Some((token, line)) = self.next() {
            match token {
                Token::Mark('[') => self.skip_rest_of(']'),
                Token::Mark('=') => self.skip_to(&[',']),
                Token::Mark('(' | '<') => depth += 1,
                Token::Mark(')' | '>') if depth == 0 => break,
                Token::Mark(')' | '>') => depth -= 1,
                Token::Mark(',') if depth == 0 => items.push(name.take()),
                Token::Word("__arglist") => {}
                Token::Word(word) | Token::Verbatim(word) if depth == 0 => {
                    name = Some((word, line))
                }
                _ => {}
            }
        }
        items.push(name);
        items
    }

    fn namespace(&mut self) {
        let mut scope = self.scope();
        while let Some((name, _)) = self.take_name() {
            scope = self.scope_in(scope, name, 0);
            self.take(Token::Mark('.'));
        }
        // After a `;` it stays open to the end of the file.
        self.next();
        self.open.push(scope);
        self.head = Head::default();
    }

    fn type_declaration(&mut self) {
        self.head = Head::default();
        let Some((name, line)) = self.take_name() else {
            return;
        };
        let mut arity = 0;
        if self.take(Token::Mark('<')) {
            arity = self.list().len();
        }
        let scope = self.add_type(name, arity, line);
        // The parameters of a record become its properties.
        if self.take(Token::Mark('(')) {
            for (name, line) in self.list().into_iter().flatten() {
                self.add_field(scope, name, line);
            }
        }
        self.skip_to(&['{', ';']);
        if self.take(Token::Mark('{')) {
            self.open.push(scope);
        }
    }

    fn add_type(&mut self, name: &str, arity: usize, line: u32) -> ScopeId {
        let scope = self.scope_in(self.scope(), name, arity);
        self.outline.types.entry(scope).or_insert(line);
        scope
    }

    fn add_field(&mut self, scope: ScopeId, name: &str, line: u32) {
        let key = (scope, name.to_owned());
        self.outline.fields.entry(key).or_insert(line);
    }

    fn end_member(&mut self, has_body: bool) {
        let head = std::mem::take(&mut self.head);
        let Some((name, line)) = head.name else {
            return;
        };
        match head.parameters {
            None => self.add_field(self.scope(), name, line),
            Some(_) if head.is_delegate => _ = self.add_type(name, head.arity, line),
            // What is both `extern` and `partial` is the generator's half of a `LibraryImport`.
            Some(parameters) if !has_body && head.is_extern != head.is_partial => {
                let key = (self.scope(), name.to_owned());
                let overloads = self.outline.imports.entry(key).or_default();
                overloads.push(Import { line, parameters });
            }
            Some(_) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lines that end in the comment `// here`.
    fn marked(text: &str) -> Vec<Option<u32>> {
        let lines = (1..).zip(text.lines());
        let marked = lines.filter(|(_, line)| line.ends_with("// here"));
        marked.map(|(number, _)| Some(number)).collect()
    }

    #[test]
    fn brackets_in_comments_literals_and_unused_branches_do_not_count() {
        let text = r##"namespace A.B;
            class Texts { /* } */ char c = '}', q = '\''; string v = @"}""\", e = "\"}"; // }
                string i = $"{{ {(c == '"' ? "}" : $"{q:#'}")} ", r = """ "} """;
            #if OLD || !(NEW && true)
                struct S { int x; } }
            #elif NEW
                struct S { // here
            #else
                struct S {
            #endif
                    int w, // here
                        @class; // here
                }
            }"##;
        for text in [text, &text.replace('\n', "\r\n")] {
            let outline = Outline::of(text, &["NEW"]);
            let found = [
                outline.type_line("A.B.Texts+S"),
                outline.field_line("A.B.Texts+S", "w"),
                outline.field_line("A.B.Texts+S", "class"),
            ];
            assert_eq!(found.to_vec(), marked(text));
        }
    }

    #[test]
    fn each_sort_of_declaration_is_found() {
        let text = "using System; [assembly: X(1)] namespace N { partial class C<T> : B<T> where T : struct {
            C(int a) : base(a) { } public static bool operator ==(C a, C b) { return a < b; }
            int M<U>() where U : class => 1 < 2 ? 3 : 4; int Ignored { get; } = 5;
            fixed byte data[1 << 2]; // here
            (int, int) Pair { get; set; } // here
            delegate* unmanaged[Cdecl]<int, void> call; // here
            delegate int Visit(int a); // here
            enum E : byte { A = 1 << 2,
                B } // here
            record struct R(int X); // here
            static extern int f(int a);
            [DllImport(\"x\")] static extern int f([In] Span<Pair<int, int>> a, int b = 1); // here
            } }";
        let outline = Outline::of(text, &[]);
        let overloads = outline.import_lines("N.C`1", "f", &["a".into(), "b".into()]);
        let found = [
            outline.field_line("N.C`1", "data"),
            outline.field_line("N.C`1", "Pair"),
            outline.field_line("N.C`1", "call"),
            outline.type_line("N.C`1+Visit"),
            outline.field_line("N.C`1+E", "B"),
            outline.field_line("N.C`1+R", "X"),
            overloads.first().copied(),
        ];
        assert_eq!(found.to_vec(), marked(text));
    }
}
