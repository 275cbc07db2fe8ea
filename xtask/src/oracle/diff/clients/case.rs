//! One change to a library, with a client that uses all that the old version offers.

/// In each text, `$` stands for a prefix that no other case has.
#[derive(Default)]
pub(super) struct Case {
    /// What was done, for the tally.
    pub(super) kind: String,
    /// What the library and its clients both include, in the old and in the new version.
    pub(super) header: [String; 2],
    pub(super) library: [String; 2],
    /// The body of a function that mixes all that it sees into `seen`.
    pub(super) client: String,
    /// What the client declares before that function.
    pub(super) client_types: String,
    /// Whether the new version script puts `$f` into a later version.
    pub(super) has_new_version: bool,
    /// Whether the change is to a type that no export reaches, which only `--exported` passes over.
    pub(super) is_internal: bool,
}

/// Makes the old and the new form of `text`, in which `[[old|new]]` has both.
pub(super) fn versions(text: &str) -> [String; 2] {
    let mut forms = [String::new(), String::new()];
    let mut rest = text;
    while let Some((before, choice)) = rest.split_once("[[") {
        let (choice, after) = choice.split_once("]]").expect("a choice is closed");
        let (old, new) = choice.split_once('|').expect("a choice has two sides");
        for (form, chosen) in forms.iter_mut().zip([old, new]) {
            form.extend([before, chosen]);
        }
        rest = after;
    }
    forms.map(|form| form + rest)
}

impl Case {
    pub(super) fn new(kind: &str, header: &str, library: &str, client: &str) -> Self {
        Self {
            kind: kind.to_owned(),
            header: versions(header),
            library: versions(library),
            client: client.to_owned(),
            ..Self::default()
        }
    }

    pub(super) fn with_client_types(self, types: &str) -> Self {
        Self {
            client_types: types.to_owned(),
            ..self
        }
    }
}

pub(super) fn pick<T: Copy>(random: &mut fastrand::Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}
