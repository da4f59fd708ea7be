//! Embedding in batches, which OpenAI and Voyage answer alike.

use serde::Deserialize;
use serde_json::Value;

use super::{
    checks::require,
    http::Http,
    json::{count, items, without_empty},
};
use crate::{
    Error,
    embed::{Embeddings, Request},
};

const BATCH_SIZE: usize = 100;

pub(super) async fn in_batches(
    http: &Http,
    request: &Request,
    body: impl Fn(&[String]) -> Value,
) -> Result<Embeddings, Error> {
    // Now, and not once the batches before it are paid for.
    if let Some(at) = request.texts.iter().position(String::is_empty) {
        return Err(Error::Invalid(format!("text {} is empty", at + 1)));
    }
    require(request.batch_size != Some(0), "a batch must hold at least one text")?;
    let mut all = Embeddings { model: request.model.clone(), ..Embeddings::default() };
    for batch in request.texts.chunks(request.batch_size.unwrap_or(BATCH_SIZE)) {
        let answer = http.exchange("/embeddings", &without_empty(body(batch))).await?;
        let missing = || Error::Malformed("it does not hold one vector for each text".to_owned());
        all.embeddings.extend(vectors(&answer, batch.len()).ok_or_else(missing)?);
        all.total_tokens = all.total_tokens.saturating_add(count(&answer["usage"]["total_tokens"]));
        all.model = answer["model"].as_str().map_or(all.model, str::to_owned);
    }
    let asked_for = request.dimensions.and_then(|length| usize::try_from(length).ok());
    all.dimensions = asked_for.or(all.embeddings.first().map(Vec::len)).unwrap_or(0);
    match all.embeddings.iter().map(Vec::len).find(|length| *length != all.dimensions) {
        Some(length) => Err(Error::Malformed(format!(
            "a vector has {length} dimensions, not {}",
            all.dimensions
        ))),
        None => Ok(all),
    }
}

/// In the order of their indexes, which need not be that of the answer.
fn vectors(answer: &Value, expected: usize) -> Option<Vec<Vec<f64>>> {
    let rows = Some(items(&answer["data"])).filter(|rows| rows.len() == expected)?;
    let mut vectors = vec![None; expected];
    for (at, row) in rows.iter().enumerate() {
        let at = usize::deserialize(&row["index"]).unwrap_or(at);
        *vectors.get_mut(at)? = Vec::deserialize(&row["embedding"]).ok();
    }
    vectors.into_iter().collect()
}
