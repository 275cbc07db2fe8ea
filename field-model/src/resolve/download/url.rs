//! The URL of a server or of a file on it.

use std::fmt;

/// It is displayed without its user, password and query, as messages end up in logs and saved reports.
#[derive(Clone)]
pub(super) struct Url {
    /// `http://` or `https://`.
    scheme: &'static str,
    /// With its `@`.
    user: String,
    host_and_path: String,
    /// With its `?`.
    query: String,
}

impl Url {
    /// Without a scheme it is `http`, as debuginfod's client takes it.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let (scheme, rest) = text
            .trim()
            .split_once("://")
            .unwrap_or(("http", text.trim()));
        let scheme = match scheme.to_ascii_lowercase().as_str() {
            "http" => "http://",
            "https" => "https://",
            other => {
                return Err(format!(
                    "a server's URL starts with `{other}:`, and only HTTP and HTTPS are spoken"
                ));
            }
        };
        let (rest, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
        let (user, host_and_path) = rest.split_at(rest.rfind('@').map_or(0, |at| at + 1));
        // An `@` after the host is a part of the path.
        let (user, host_and_path) = if user.contains('/') {
            ("", rest)
        } else {
            (user, host_and_path)
        };
        Ok(Self {
            scheme,
            user: user.to_owned(),
            host_and_path: host_and_path.trim_end_matches('/').to_owned(),
            query: query.to_owned(),
        })
    }

    /// `path` is already percent-encoded.
    pub(super) fn join(&self, path: &str) -> Self {
        let mut joined = self.clone();
        joined.host_and_path = format!("{}/{path}", self.host_and_path);
        joined
    }

    pub(super) fn is_secure(&self) -> bool {
        self.scheme == "https://"
    }

    pub(super) fn with_secrets(&self) -> String {
        [self.scheme, &self.user, &self.host_and_path, &self.query].concat()
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.scheme, self.host_and_path)
    }
}
