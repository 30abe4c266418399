//! Settings as tables of named fields, which a recipe file changes.

use ictus_data::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// The keys of a stage that are not those of its options.
const STAGE_KEYS: [&str; 4] = ["stage", "name", "init", "data"];

pub type Table = serde_json::Map<String, Value>;

/// `settings` with some of their fields changed. TOML has no null, so `false` takes away a part that is optional.
pub fn changed<T: Serialize + DeserializeOwned>(settings: &T, changes: &Table) -> Result<T> {
    let mut fields: Table = typed(&json!(settings))?;
    let mut changes = changes.clone();
    for (key, value) in &mut changes {
        if *value == false && fields.get(key).is_some_and(|old| !old.is_boolean()) {
            *value = Value::Null;
        }
    }
    merge(&mut fields, &changes);
    typed(&Value::Object(fields))
}

/// Tables within tables are merged too, and all other values are replaced.
pub fn merge(table: &mut Table, changes: &Table) {
    for (key, change) in changes {
        match (table.get_mut(key), change) {
            (Some(Value::Object(inner)), Value::Object(changes)) => merge(inner, changes),
            _ => drop(table.insert(key.clone(), change.clone())),
        }
    }
}

/// For a misspelt key, the error names the nearest one.
pub fn typed<T: for<'a> Deserialize<'a>>(value: &Value) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(|failure| {
        let cause = failure.inner().to_string();
        // serde quotes the unknown name, and then each that it knows.
        let mut quoted = cause.split('`').skip(1).step_by(2);
        match quoted.next().filter(|_| cause.starts_with("unknown field")) {
            Some(key) => {
                let nearest = quoted.chain(STAGE_KEYS).min_by_key(|known| strsim::damerau_levenshtein(key, known));
                Error::invalid(format!("there is no key `{key}`; the nearest is `{}`", nearest.unwrap_or_default()))
            }
            None if failure.path().iter().len() == 0 => Error::invalid(cause),
            None => Error::invalid(format!("`{}`: {cause}", failure.path())),
        }
    })
}
