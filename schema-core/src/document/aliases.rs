//! Measuring what YAML aliases expand to, without expanding them.

use std::collections::HashMap;

use serde_saphyr::granit_parser::{Event, Parser};

use crate::limits;

#[derive(Clone, Copy, Default)]
struct Size {
    nodes: usize,
    bytes: usize,
}

/// Whether the aliases of `text` break a limit. Any other fault is left for the parser to name.
pub(super) fn expand_too_far(text: &str) -> bool {
    if !(text.contains('&') && text.contains('*')) {
        return false;
    }
    let mut anchored = HashMap::new();
    // The lists and maps that are open, each with its anchor and the total before it.
    let mut open = Vec::new();
    let (mut total, mut aliased_nodes) = (Size::default(), 0);
    for (event, _) in Parser::new_from_str(text).map_while(Result::ok) {
        let added = match event {
            Event::Scalar { value, anchor_id, .. } => {
                let size = Size { nodes: 1, bytes: value.len() };
                anchored.insert(anchor_id, size);
                size
            }
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                if open.len() > limits::NESTING {
                    return false;
                }
                open.push((anchor_id, total));
                Size { nodes: 1, bytes: 0 }
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some((anchor_id, before)) = open.pop() else { return false };
                let (nodes, bytes) = (total.nodes - before.nodes, total.bytes - before.bytes);
                anchored.insert(anchor_id, Size { nodes, bytes });
                continue;
            }
            Event::Alias { anchor_id, .. } => {
                let size = anchored.get(&anchor_id).copied().unwrap_or_default();
                aliased_nodes += size.nodes;
                if aliased_nodes > limits::ALIASED_NODES
                    || total.bytes + size.bytes > limits::DOCUMENT_BYTES
                {
                    return true;
                }
                size
            }
            _ => continue,
        };
        total = Size { nodes: total.nodes + added.nodes, bytes: total.bytes + added.bytes };
    }
    false
}
