//! Reads the JSON of a dump's line, with errors that name the key.

use std::str::FromStr;

use serde_json::{Map, Value};

use crate::Error;

pub(super) type Loaded<T> = Result<T, String>;

pub(super) fn parse(line: &str) -> Loaded<Value> {
    serde_json::from_str(line).map_err(|cause| {
        let text = cause.to_string();
        format!(
            "column {}: {}",
            cause.column(),
            text.rsplit_once(" at line ")
                .map_or(&*text, |(what, _)| what)
        )
    })
}

/// A JSON object whose getters tell a key that is absent from one of the wrong type.
#[derive(Clone, Copy)]
pub(super) struct Object<'v>(pub(super) &'v Map<String, Value>);

impl<'v> Object<'v> {
    pub(super) fn of(value: &'v Value) -> Loaded<Self> {
        value
            .as_object()
            .map(Self)
            .ok_or_else(|| "expected an object".to_owned())
    }

    pub(super) fn get<T>(
        self,
        key: &str,
        what: &str,
        read: impl FnOnce(&'v Value) -> Option<T>,
    ) -> Loaded<Option<T>> {
        self.0
            .get(key)
            .map(|value| read(value).ok_or_else(|| format!("`{key}` must be {what}")))
            .transpose()
    }

    pub(super) fn text(self, key: &str) -> Loaded<Option<&'v str>> {
        self.get(key, "a string", Value::as_str)
    }

    pub(super) fn number<T: TryFrom<u64>>(self, key: &str) -> Loaded<Option<T>> {
        self.get(key, "a whole number in range", |value| {
            value.as_u64()?.try_into().ok()
        })
    }

    pub(super) fn is(self, key: &str) -> Loaded<Option<bool>> {
        self.get(key, "true or false", Value::as_bool)
    }

    pub(super) fn object(self, key: &str) -> Loaded<Option<Self>> {
        self.get(key, "an object", |value| value.as_object().map(Self))
    }

    pub(super) fn list(self, key: &str) -> Loaded<&'v [Value]> {
        Ok(self
            .get(key, "a list", Value::as_array)?
            .map_or(&[], Vec::as_slice))
    }

    pub(super) fn word<T: FromStr<Err = Error>>(self, key: &str) -> Loaded<Option<T>> {
        self.text(key)?
            .map(|word| word.parse().map_err(|cause| format!("`{key}`: {cause}")))
            .transpose()
    }

    pub(super) fn flags<T: bitflags::Flags>(self, key: &str) -> Loaded<T> {
        self.list(key)?.iter().try_fold(T::empty(), |flags, name| {
            let flag = name
                .as_str()
                .and_then(|name| T::from_name(&name.to_ascii_uppercase()));
            Ok(flags.union(flag.ok_or_else(|| format!("`{key}`: {name} is no flag"))?))
        })
    }
}

pub(super) fn required<T>(key: &str, value: Loaded<Option<T>>) -> Loaded<T> {
    value?.ok_or_else(|| format!("`{key}` is missing"))
}
