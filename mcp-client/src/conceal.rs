//! Keeping an entry's secrets from someone who is handed what its server says.

use serde_json::Value;

use crate::Connection;

/// A shorter value, such as the password `postgres`, is too likely to be plain data as well.
const SHORTEST_CREDENTIAL: usize = 12;

impl Connection {
    /// Blanks out the entry's credentials, where a server has echoed them in a result. One that
    /// reports a failure loses all that [`redact`](Self::redact) takes out.
    pub fn conceal(&self, result: &mut Value) {
        if result["isError"] == true {
            return self.redact_all(result);
        }
        let mut credentials = self.shared.endpoint.credentials();
        credentials.retain(|credential| credential.len() >= SHORTEST_CREDENTIAL);
        for credential in credentials {
            each_text(result, &|text| {
                if text.contains(&credential) {
                    *text = text.replace(&credential, "***");
                }
            });
        }
    }

    /// [Redacts](Self::redact) every text in `value`.
    pub fn redact_all(&self, value: &mut Value) {
        each_text(value, &|text| *text = self.redact(text));
    }
}

pub(crate) fn each_text(value: &mut Value, change: &dyn Fn(&mut String)) {
    match value {
        Value::String(text) => change(text),
        Value::Array(items) => items.iter_mut().for_each(|item| each_text(item, change)),
        Value::Object(fields) => fields.values_mut().for_each(|field| each_text(field, change)),
        _ => {}
    }
}
