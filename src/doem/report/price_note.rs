//! What a row about a price says besides its old and new amounts.

use schemars::JsonSchema;
use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use crate::oem::Value;

#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub(crate) struct PriceNote {
    /// Of a price.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub currency: Option<String>,
    /// That of the old price, if it was another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_currency: Option<String>,
    /// The lowest that the price has been in the past year, if it has changed before.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_in_a_tree")]
    pub lowest: Option<f64>,
}

/// 35, and not 35.0.
fn as_in_a_tree<S: Serializer>(amount: &Option<f64>, out: S) -> Result<S::Ok, S::Error> {
    match amount.map(Value::number) {
        Some(Value::Int(whole)) => whole.serialize(out),
        _ => amount.serialize(out),
    }
}

impl PriceNote {
    /// From the members of a row.
    pub fn of(members: &serde_json::Map<String, Json>) -> PriceNote {
        let text = |name: &str| members.get(name).and_then(Json::as_str).map(str::to_owned);
        let lowest = members.get("lowest").and_then(Json::as_f64);
        PriceNote { currency: text("currency"), old_currency: text("old_currency"), lowest }
    }
}
