//! Which of an offer's price specifications is the one that anybody pays.

use serde_json::Value as Json;

use super::graph::{local_name, types, values};
use super::offers::text;

/// Members of `PriceTypeEnumeration` and `PriceComponentTypeEnumeration` that are not what is paid for the thing.
const UNPAID: [&str; 11] = [
    "ListPrice",
    "StrikethroughPrice",
    "MSRP",
    "SRP",
    "MinimumAdvertisedPrice",
    "InvoicePrice",
    "Installment",
    "Downpayment",
    "ActivationFee",
    "CleaningFee",
    "DistanceFee",
];

/// Each counts only if there is none of those before it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Active,
    Regular,
    PerUnit,
}

/// The likeliest first.
pub(super) fn payable(mut specifications: Vec<&Json>) -> Vec<&Json> {
    specifications.retain(|specification| is_paid(specification));
    specifications.sort_by_key(|specification| rank(specification));
    specifications
}

pub(super) fn is_for_members(json: &Json) -> bool {
    !values(json, "validForMemberTier").is_empty()
}

fn is_of_kind(specification: &Json, kinds: &[&str]) -> bool {
    let mut given = ["priceType", "priceComponentType"].into_iter().filter_map(|name| text(specification, &[name]));
    given.any(|given| kinds.iter().any(|kind| kind.eq_ignore_ascii_case(local_name(&given))))
}

fn is_paid(specification: &Json) -> bool {
    let is_recurring = !values(specification, "billingDuration").is_empty();
    let is_charge = types(specification).any(|given| given.ends_with("ChargeSpecification"));
    !is_of_kind(specification, &UNPAID) && !is_for_members(specification) && !is_recurring && !is_charge
}

fn rank(specification: &Json) -> Rank {
    // With a `valueReference`, that is the unit, and the quantity is all that is sold.
    let is_unit = |quantity: &Json| values(quantity, "valueReference").is_empty();
    if values(specification, "referenceQuantity").iter().any(is_unit) {
        Rank::PerUnit
    } else if is_of_kind(specification, &["RegularPrice"]) {
        Rank::Regular
    } else {
        Rank::Active
    }
}
