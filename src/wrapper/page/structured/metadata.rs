//! Open Graph, in a page's head.

use serde_json::Value as Json;

use crate::wrapper::page::outline::Outline;

/// The content of the first of `names` that the page has.
pub(super) fn property<'a>(outline: &Outline<'a>, names: &[&str]) -> Option<&'a str> {
    names.iter().find_map(|name| {
        let mut metas = outline.unseen.iter().copied().filter(|element| element.name() == "meta");
        let meta = metas.find(|meta| meta.attr("property").or(meta.attr("name")) == Some(name))?;
        meta.attr("content").filter(|content| !content.trim().is_empty())
    })
}

/// The product that it gives a price for, in the shape that JSON-LD would have.
pub(super) fn open_graph(outline: &Outline) -> Option<Json> {
    let price = property(outline, &["product:price:amount", "og:price:amount"])?;
    let on_sale =
        property(outline, &["product:sale_price:amount"]).filter(|sale| sale.contains(|c| matches!(c, '1'..='9')));
    Some(serde_json::json!({
        "price": on_sale.unwrap_or(price),
        "name": property(outline, &["og:title"]),
        "priceCurrency": property(outline, &["product:price:currency", "og:price:currency"]),
        "availability": property(outline, &["product:availability", "og:availability"]),
    }))
}
