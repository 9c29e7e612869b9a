//! Compares JSON with what a release gave.

use serde_json::Value;

/// Whether `now` is `released`, apart from further fields of its objects.
pub fn keeps_fields(now: &Value, released: &Value) -> bool {
    match (now, released) {
        (Value::Object(now), Value::Object(released)) => released
            .iter()
            .all(|(name, then)| now.get(name).is_some_and(|now| keeps_fields(now, then))),
        (Value::Array(now), Value::Array(released)) => {
            now.len() == released.len()
                && now.iter().zip(released).all(|(now, then)| keeps_fields(now, then))
        }
        _ => now == released,
    }
}
