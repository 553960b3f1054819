//! Reads the reply to a bulk request, item by item.

use serde_json::Value;

use crate::stage::network::shared::http::{Outcome, Refusal, Reply};
use crate::stage::network::shared::scrub::Scrubber;

pub fn judge(reply: &Reply, count: usize, scrubber: &Scrubber) -> Outcome {
    let json: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
    if !reply.status.is_success() {
        // Our requests are well formed, so even a 400 for all of one is the fault of the URL or the server.
        return Outcome::of_error(reply, json.get("error").map(explanation).as_deref(), scrubber);
    }
    let Some(results) = results(&json).filter(|results| results.len() == count) else {
        return Outcome::of_stranger(reply, "the bulk API");
    };
    // By status and type of error: the reasons name ids and values, so each is different.
    let mut refusals: Vec<((u64, &str), Refusal)> = Vec::new();
    // 409 says that an earlier try got through.
    for (place, (status, error)) in
        results.into_iter().enumerate().filter(|(_, (status, _))| !matches!(status, 200..300 | 409))
    {
        let kind = (status, error.and_then(|error| error.get("type")?.as_str()).unwrap_or_default());
        if let Some((_, refusal)) = refusals.iter_mut().find(|(known, _)| *known == kind) {
            refusal.items.push(place);
            continue;
        }
        let reason =
            format!("the index answered {status}: {}", scrubber.clean(&error.map(explanation).unwrap_or_default()));
        let retry_after = can_be_put_right(kind).then(|| reply.retry_after());
        refusals.push((kind, Refusal { reason, items: vec![place], retry_after }));
    }
    Outcome::Answered(refusals.into_iter().map(|(_, refusal)| refusal).collect())
}

/// The status and error of each item.
fn results(json: &Value) -> Option<Vec<(u64, Option<&Value>)>> {
    let items = json.get("items")?.as_array()?.iter();
    let results = items.map(|item| item.as_object()?.values().next());
    results.map(|result| Some((result?.get("status")?.as_u64()?, result?.get("error")))).collect()
}

/// Whether the fault is with the server, the index or the user's rights, rather than with the document.
fn can_be_put_right((status, kind): (u64, &str)) -> bool {
    matches!(status, 401 | 403 | 404 | 408 | 429 | 500..)
        || matches!(kind, "index_closed_exception" | "invalid_index_name_exception" | "validation_exception")
}

fn explanation(error: &Value) -> String {
    let parts = [Some(error), error.get("type"), error.get("reason")];
    parts.into_iter().filter_map(|part| part?.as_str()).collect::<Vec<_>>().join(": ")
}
