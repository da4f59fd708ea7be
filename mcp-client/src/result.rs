//! What a tool returned.

use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64};
use serde_json::Value;
use tooljig_schema_core::{Code, Problem, document};

/// The result of a call or of reading a resource, with every field that the server sent.
#[derive(Debug, Clone, PartialEq)]
pub struct ToolResult(pub(crate) Value);

/// One part of a result's content.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Block<'r> {
    /// Text.
    Text(&'r str),
    /// A resource that is text.
    #[non_exhaustive]
    Resource {
        /// Its URI.
        uri: &'r str,
        /// Its content.
        text: &'r str,
    },
    /// A resource that is only named.
    #[non_exhaustive]
    Link {
        /// Its URI.
        uri: &'r str,
    },
    /// An image, audio or a binary resource.
    #[non_exhaustive]
    Bytes {
        /// Its media type, as the server states it.
        mime_type: &'r str,
        /// Its content.
        bytes: Vec<u8>,
    },
    /// A block that is malformed or of a kind not known here.
    Other(&'r Value),
}

impl From<Value> for ToolResult {
    fn from(result: Value) -> Self {
        Self(result)
    }
}

impl ToolResult {
    /// Whether the tool reported failure.
    pub fn is_error(&self) -> bool {
        self.0["isError"] == true
    }

    /// Its content.
    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let blocks = match self.0.get("content").unwrap_or(&self.0["contents"]) {
            Value::Array(blocks) => blocks.as_slice(),
            Value::Null => &[],
            lone => std::slice::from_ref(lone),
        };
        blocks.iter().map(|block| {
            let holder = if block["type"] == "resource" { &block["resource"] } else { block };
            let encoded = holder["data"].as_str().or(holder["blob"].as_str());
            let bytes = encoded.and_then(|encoded| {
                BASE64.decode(encoded.split_ascii_whitespace().collect::<String>()).ok()
            });
            match (holder["text"].as_str().or(block.as_str()), holder["uri"].as_str(), bytes) {
                (Some(text), Some(uri), _) => Block::Resource { uri, text },
                (Some(text), None, _) => Block::Text(text),
                (_, Some(uri), _) if block["type"] == "resource_link" => Block::Link { uri },
                (_, _, Some(bytes)) => Block::Bytes {
                    mime_type: holder["mimeType"].as_str().unwrap_or_default(),
                    bytes,
                },
                _ => Block::Other(block),
            }
        })
    }

    /// Its content as one text, each block starting on a line of its own. `save_bytes` says what stands
    /// for a binary block.
    #[doc(hidden)]
    pub fn text_with<E>(
        &self,
        mut save_bytes: impl FnMut(&str, &[u8]) -> Result<String, E>,
    ) -> Result<String, E> {
        let mut whole = String::new();
        for block in self.blocks() {
            if !whole.is_empty() && !whole.ends_with('\n') {
                whole.push('\n');
            }
            match block {
                Block::Text(text) | Block::Resource { text, .. } | Block::Link { uri: text } => {
                    whole.push_str(text)
                }
                Block::Bytes { mime_type, bytes } => {
                    whole.push_str(&save_bytes(mime_type, &bytes)?)
                }
                Block::Other(block) => whole.push_str(&block.to_string()),
            }
        }
        Ok(whole)
    }

    /// Its content as one text, with a short note in place of each binary block.
    pub fn text(&self) -> String {
        let Ok(text) = self.text_with(|mime_type, bytes| {
            Ok::<_, std::convert::Infallible>(format!("[{mime_type}, {} bytes]", bytes.len()))
        });
        text
    }

    /// Its structured content.
    pub fn structured(&self) -> Option<&Value> {
        self.0.get("structuredContent").filter(|content| !content.is_null())
    }

    /// One JSON value for it: the structured content, else its [text](Self::text) if that is JSON,
    /// else `{"text": …}`.
    pub fn value(&self) -> Value {
        self.value_with(&self.text())
    }

    /// Its [value](Self::value), given this for its text.
    #[doc(hidden)]
    pub fn value_with(&self, text: &str) -> Value {
        let parsed = || document::parse_json(text).ok();
        self.structured()
            .cloned()
            .or_else(parsed)
            .unwrap_or_else(|| serde_json::json!({"text": text}))
    }

    /// The result as it was sent.
    pub fn as_json(&self) -> &Value {
        &self.0
    }

    /// The same, to be changed.
    #[doc(hidden)]
    pub fn as_json_mut(&mut self) -> &mut Value {
        &mut self.0
    }

    /// The same, to be passed on.
    pub fn into_json(self) -> Value {
        self.0
    }

    /// The failure that it reports, as a problem with the tool called `tool`.
    pub(crate) fn failure(&self, tool: &str) -> Option<Problem> {
        self.is_error().then(|| {
            let why = Some(self.text())
                .filter(|text| !text.is_empty())
                .or_else(|| self.structured().map(Value::to_string));
            Problem::new(Code::ToolFailed, format!("the tool `{tool}` failed"))
                .because(why.unwrap_or_default())
        })
    }
}
