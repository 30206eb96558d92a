//! Prices and stock: what is read off a shop's page, what a filter makes of it, and how it is told.

use serde_json::Value as Json;

use crate::support::*;

/// In a message about the watch itself, which no backtest has.
const NO_PRICE: &str = "finds no `price` to look at";

fn page(head: &str, main: &str) -> String {
    format!(
        "<html lang='en'><head><title>Deck lamp</title>{head}</head><nav><a href='/'>Home</a> <a href='/shop'>Shop</a></nav>\
         <main><h1>Deck lamp</h1>{main}<p>It burns for twenty hours on one filling, in any weather.</p></main></html>"
    )
}

fn linked(data: impl std::fmt::Display) -> String {
    format!("<script type='application/ld+json'>{data}</script>")
}

fn offered(offers: Json) -> String {
    linked(json!({ "@type": "Product", "name": "Deck lamp", "offers": offers }))
}

fn offer(sku: &str, price: f64, availability: &str) -> Json {
    json!({ "@type": "Offer", "sku": sku, "price": price, "priceCurrency": "USD", "availability": availability })
}

fn priced(price: f64, currency: &str) -> String {
    page(&offered(json!({ "price": price, "priceCurrency": currency })), "")
}

/// Each with what follows its name.
fn cards(cards: [&str; 3]) -> String {
    let named = ["Anchor light", "Brass cleat", "Canvas bucket"].into_iter().zip(cards);
    let card = |(name, rest): (&str, &str)| {
        format!("<div class='card'><h3><a href='/p/{}'>{name}</a></h3>{rest}</div>", &name[..4])
    };
    named.map(card).collect()
}

fn read(page: &str) -> Json {
    let home = Home::new("");
    home.write("page.html", page);
    home.json(&["preview", "./page.html"])
}

/// What each poll after the first sends, and the rows of all of them in a backtest.
fn watch(keys: &str, pages: &[String]) -> (Vec<String>, Vec<Json>) {
    let home = Home::new("");
    home.subscribe("s", &format!("file = 'page.html'\n{keys}"));
    let sent: Vec<String> = pages.iter().map(|page| home.poll_with("page.html", page)).skip(1).collect();
    let backtest = home.json(&["backtest", "s"]);
    let alerts = backtest.as_array().unwrap();
    let is_alert = |message: &&String| !message.is_empty() && !message.contains(NO_PRICE);
    assert_eq!(alerts.len(), sent.iter().filter(is_alert).count());
    assert_lacks(&String::from_utf8_lossy(&home.run(&["check"]).stderr), &["never had"]);
    let rows_of = |results: &Json| {
        let mut sent: Vec<String> =
            results.as_array().unwrap().iter().map(|result| result["rows"].to_string()).collect();
        sent.sort();
        sent
    };
    let stored = rows_of(&home.json(&["results", "s"]));
    assert!(rows_of(&backtest).iter().all(|rows| stored.contains(rows)), "{backtest} is not in {stored:?}");
    (sent, alerts.iter().flat_map(|alert| alert["rows"].as_array().unwrap().clone()).collect())
}

fn rows(keys: &str, pages: &[String]) -> Json {
    watch(keys, pages).1.into()
}

#[test]
fn markup_is_read_as_shops_serve_it() {
    let specification = |kind: &str, price: u32| json!({ "priceType": kind, "price": price });
    let specified = |first: Json, second: Json| offered(json!({ "priceSpecification": [first, second] }));
    let measured = |price: u32, quantity: Json| json!({ "price": price, "referenceQuantity": quantity });
    let rdfa_by_rel = "<div typeof='schema:Product'><div rel='schema:offers'><div typeof='schema:Offer'>\
                       <div rel='schema:priceSpecification'><div typeof='schema:UnitPriceSpecification'>\
                       <div property='schema:price' content='48'></div></div></div></div></div></div>";
    let microdata = "<div itemscope itemtype='http://schema.org/Product'><div itemprop='offers' itemscope \
                     itemtype='http://schema.org/Offer'><meta itemprop='price' content='48.00'></div></div>";
    let rdfa = "<div typeof='schema:Product'><div property='schema:offers' typeof='schema:Offer'>\
                <meta property='schema:price' content='48'></div></div>";
    for (head, main) in [
        (offered(json!({ "@type": "AggregateOffer", "lowPrice": "48", "highPrice": "60" })), ""),
        (offered(json!({ "@type": "AggregateOffer", "offers": [{ "price": 60 }, { "price": 48 }] })), ""),
        (offered(json!({ "priceSpecification": [specification("StrikethroughPrice", 60), { "price": 48 }] })), ""),
        (offered(json!({ "priceSpecification": [{ "price": 40, "validForMemberTier": "a" }, { "price": 48 }] })), ""),
        (specified(specification("RegularPrice", 60), specification("SalePrice", 48)), ""),
        (
            specified(
                json!({ "priceType": "SalePrice", "priceComponentType": "Installment", "price": 4 }),
                json!({ "price": 48 }),
            ),
            "",
        ),
        (specified(json!({ "priceComponentType": "CleaningFee", "price": 4 }), json!({ "price": 48 })), ""),
        (
            specified(
                measured(24, json!({ "value": 100 })),
                measured(48, json!({ "value": 200, "valueReference": { "value": 100 } })),
            ),
            "",
        ),
        (offered(json!([{ "price": 40, "validForMemberTier": { "@id": "#gold" } }, { "price": 48 }])), ""),
        (linked(json!({ "@type": "BusOrCoach", "name": "Deck lamp", "offers": { "price": 48 } })), ""),
        (linked(json!({ "@type": "FinancialProduct", "name": "Deck lamp", "offers": { "price": 48 } })), ""),
        (String::new(), rdfa_by_rel),
        (offered(json!({ "price": "48,00 €" })), ""),
        (offered(json!({ "@id": "#o" })) + &linked(json!({ "@id": "#o", "@type": "Offer", "price": 48 })), ""),
        (linked(json!({ "@graph": [{ "@type": ["Book"], "name": "Deck lamp", "offers": { "price": 48 } }] })), ""),
        (linked(json!({ "@type": "Offer", "price": 48, "itemOffered": { "@type": "Product", "name": "Lamp" } })), ""),
        (
            linked(
                "//<![CDATA[\n{\"@type\": \"product\", \"name\": \"A 9\" \n lamp\", \"Offers\": {\"price\": 48,},};\n//]]>",
            ),
            "",
        ),
        ("<meta property='product:price:amount' content='48.00'>".to_owned(), ""),
        (String::new(), microdata),
        (String::new(), rdfa),
    ] {
        assert_eq!(read(&page(&head, main))["product"]["price"], 48, "{head}{main}");
    }
    let circular =
        json!({ "@type": "Product", "@id": "p", "name": "Deck lamp", "price": 48, "offers": ["p", "p", "p"] });
    assert_eq!(read(&page(&linked(circular), ""))["product"]["price"], 48);
}

#[test]
fn each_variant_has_its_own_price_and_stock() {
    let variant = |size: &str, price: f64, stock: &str| json!({ "@type": "Product", "size": size, "offers": offer(&format!("L-{size}"), price, stock) });
    let variants = [variant("S", 40.0, "https://schema.org/OutOfStock"), variant("XL", 55.0, "LimitedAvailability")];
    let group = json!({ "@type": "ProductGroup", "name": "Deck lamp", "hasVariant": variants });
    let product = &read(&page(&linked(group), ""))["product"];
    assert_eq!([&product["price"], &product["availability"]], [&json!(40), &json!("InStock")]);
    assert_eq!(column(&product["variant"], "name"), json!(["Deck lamp, S", "Deck lamp, XL"]));
    assert_eq!(column(&product["variant"], "availability"), json!(["OutOfStock", "LimitedAvailability"]));
}

#[test]
fn the_price_to_pay_is_chosen_alike_on_a_page_and_in_a_card() {
    for shown in [
        "<p>Was $89.00, now $59.00</p>",
        "<p><del>$89</del> $59</p>",
        "<p><span style='text-decoration: line-through'>$89</span> <span>$59</span></p>",
        "<p><span class='price-old'>$89</span> <span class='price'>$59</span></p>",
        "<p><span class='a'>$89</span> <span class='b'>$59</span></p>",
        "<p>Save $30</p><p>$59</p><p>+ $5 shipping</p>",
        "<p>4 payments of $14.75</p><p>$59</p>",
        "<p>Free delivery over $100</p><p>$59</p>",
        "<p>49,58 € excl. VAT</p><p>59,00 € incl. VAT</p>",
        "<p>UVP 89,- €</p><p><span>59</span><sup>00</sup> €</p>",
    ] {
        let alone = read(&page("", &format!("{shown}<button>Add to basket</button>")));
        assert_eq!(alone["product"]["price"], 59, "{shown}");
        let list = read(&page("", &cards([shown, shown, shown])));
        assert_eq!(column(&list["section"]["item"], "price"), json!([59, 59, 59]), "{shown}");
    }
    let styled = page("<style>.x{text-decoration:line-through}</style>", "<p class='x'>$200</p><p>$59</p>");
    assert_eq!(read(&styled)["product"]["price"], 59);
}

#[test]
fn what_is_shown_overrules_stale_markup_but_a_neighbour_does_not() {
    let stated = offered(offer("L", 48.0, "InStock"));
    let related = cards(["<p class='price'>$9</p>", "<p class='price'>$12</p>", "<p class='price'>$15</p>"]);
    for (main, price) in [
        ("<p class='price'><s>$48</s> $36</p>", 36),
        ("<p class='price'>$52</p>", 52),
        ("<p class='price'>44 €</p>", 48),
        ("<p>Delivery: $4.95</p>", 48),
        (&related, 48),
    ] {
        assert_eq!(read(&page(&stated, main))["product"]["price"], price, "{main}");
    }
}

#[test]
fn stock_is_read_from_the_words_and_the_button() {
    for (shown, expected) in [
        ("<button>Add to cart</button>", json!("InStock")),
        ("<button disabled>Add to cart</button>", json!("OutOfStock")),
        ("<input type='submit' value='Ausverkauft'>", json!("OutOfStock")),
        ("<p class='stock'>在庫切れ</p>", json!("OutOfStock")),
        ("<p hidden>Sold out</p><button>Ajouter au panier</button>", json!("InStock")),
        ("<select><option>S – sold out<option>M</select><button>В корзину</button>", json!("InStock")),
        (
            "<form><select><option value=''>Size<option>M</select><button disabled>Add to bag</button></form>",
            Json::Null,
        ),
    ] {
        assert_eq!(read(&page("", &format!("<p>$40</p>{shown}")))["product"]["availability"], expected, "{shown}");
    }
}

#[test]
fn other_pages_have_no_product() {
    let card = "<p class='price'>$9</p><button>Add to cart</button>";
    let range = offered(json!({ "@type": "AggregateOffer", "lowPrice": 9, "highPrice": 90 }));
    for (head, main) in [
        ("", "<p>The council paid $40 for each of the lamps that it put up along the harbour last winter.</p>"),
        ("", "<h2>Fees</h2><table><tr><th>Item<th>Fee<tr><td>Late return<td>$5<tr><td>Lost card<td>$12</table>"),
        ("", &cards([card; 3])),
        (&range, &cards([card; 3])),
    ] {
        assert_eq!(read(&page(head, main)).get("product"), None, "{main}");
    }
}

#[test]
fn a_product_that_has_gone_is_a_failed_poll() {
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'\nwrapper = 'product'");
    home.poll_with("page.html", priced(40.0, "USD"));
    let related = cards(["<p>$9</p>", "<p>$12</p>", "<p>$15</p>"]);
    for main in [String::new(), format!("<p>This item is no longer available.</p>{related}")] {
        home.write("page.html", page("", &main));
        assert_has(&home.poll_fails(), &["no product was found"]);
    }
    assert_eq!(home.json(&["show", "s"])["product"]["price"], 40);
}

#[test]
fn a_drop_is_an_amount_or_a_percentage_in_one_currency() {
    let prices = [(19.99, "USD"), (14.99, "USD"), (13.0, "USD"), (2.0, "GBP"), (14.0, "USD"), (12.0, "USD")];
    let pages = prices.map(|(price, currency)| priced(price, currency));
    for (trigger, expected) in [
        ("drops_by = '$5'", json!([14.99])),
        ("drops_by = '2 USD'", json!([14.99, 12])),
        ("drops_by = 5", json!([14.99, 13, 12])),
        ("drops_by = '20%'", json!([14.99])),
        ("below = 10", json!([])),
        ("lowest_in = '30 days'", json!([14.99, 13, 12])),
    ] {
        let keys = format!("when = {{ field = 'price', {trigger} }}");
        assert_eq!(column(&rows(&keys, &pages), "new"), expected, "{trigger}");
    }
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'\nwhen = { drops_by = 'a fiver' }");
    assert_has(&home.fails(&["check"]), &["`drops_by` must be a number of percent, or an amount"]);
}

#[test]
fn variants_keep_their_identity_and_a_common_drop_is_one_row() {
    let sized =
        |sizes: [(&str, f64); 2]| page(&offered(sizes.map(|(sku, price)| offer(sku, price, "InStock")).into()), "");
    let pages = [
        [("S", 40.0), ("M", 60.0)],
        [("M", 60.0), ("S", 40.0)],
        [("M", 40.0), ("S", 40.0)],
        [("M", 30.0), ("S", 30.0)],
    ];
    for keys in ["", "when = { field = 'price', drops_by = 10 }"] {
        let rows = rows(keys, &pages.map(sized));
        assert_eq!([column(&rows, "old"), column(&rows, "new")], [json!([60, 40]), json!([40, 30])], "{keys}");
    }
}

#[test]
fn a_change_is_told_once_and_nothing_beside_it_is_hidden() {
    let shop = |price: u32, neighbour: u32, delivery: u32| {
        let related = cards([&format!("<p>${neighbour}</p>"), "<p>$9</p>", "<p>$12</p>"]);
        let own =
            format!("<p class='price'>${price}.00</p><p>Free delivery over ${delivery}</p><button>Buy now</button>");
        page("", &format!("{own}<h2>Goes with</h2>{related}"))
    };
    let alone = rows("", &[shop(40, 40, 40), shop(32, 40, 40)]);
    assert_eq!(column(&alone, "path"), json!(["product[Deck lamp].price"]));
    let together = rows("report_furniture = true", &[shop(40, 40, 40), shop(32, 32, 32)]);
    assert_eq!(together.as_array().unwrap().len(), 3, "{together}");
    let pages = [shop(40, 40, 40), shop(40, 20, 40), shop(25, 20, 40)];
    assert_eq!(column(&rows("when = { field = 'price', below = 30 }", &pages), "within"), json!(["Deck lamp"]));
}

#[test]
fn back_in_stock_fires_for_a_product_a_variant_and_a_card() {
    let shown = |button: &str| page("", &format!("<p>$40</p>{button}"));
    let sizes =
        |small: &str, medium: &str| page(&offered(json!([offer("S", 40.0, small), offer("M", 40.0, medium)])), "");
    let list =
        |first: &str| page("", &cards([&format!("<p>$40</p>{first}"), "<p>$9</p><p>Sold out</p>", "<p>$12</p>"]));
    for (out, back, name) in [
        (shown("<button disabled>Sold out</button>"), shown("<button>Add to cart</button>"), "Deck lamp"),
        (sizes("OutOfStock", "OutOfStock"), sizes("OutOfStock", "InStock"), "Deck lamp, M"),
        (sizes("InStock", "BackOrder"), sizes("InStock", "LimitedAvailability"), "Deck lamp, M"),
        (list("<p>Sold out</p>"), list("<p>In stock</p>"), "Anchor light"),
        (list("<p>Sold out</p>"), list(""), "Anchor light"),
        (list(""), list("<button>Add to cart</button>"), "Anchor light"),
    ] {
        let pages = [out.clone(), back, out];
        assert_eq!(column(&rows("when = 'back in stock'", &pages), "within"), json!([name]), "{}", pages[1]);
        assert_eq!(rows("", &pages[..2]).as_array().unwrap().len(), 1, "{}", pages[1]);
    }
}

#[test]
fn back_in_stock_reads_the_fields_of_data() {
    for (keys, field, out, back) in [
        ("'back in stock'", "inStock", json!(false), json!(true)),
        ("'back in stock'", "sold_out", json!(true), json!(false)),
        ("'back in stock'", "status", json!("Sold out"), json!("Ready")),
        ("{ change = 'back in stock', field = 'lager' }", "lager", json!(0), json!(4)),
    ] {
        let home = Home::new("");
        home.subscribe("s", &format!("file = 'a.json'\nwhen = {keys}"));
        let poll = |value: &Json, likes: u32| {
            home.poll_with("a.json", json!({ "p": [{ "name": "Jug", field: value, "likes": likes }] }).to_string())
        };
        poll(&out, 0);
        assert_eq!(poll(&out, 1), "");
        assert_has(&poll(&back, 1), &["Jug", "back in stock"]);
        assert_eq!(poll(&out, 1), "");
    }
}

#[test]
fn a_message_has_the_currency_and_the_lowest_price_seen() {
    let prices = [(40.0, "USD"), (29.0, "USD"), (3.0, "GBP"), (45.0, "USD"), (32.5, "USD"), (20.0, "USD")];
    let pages = prices.map(|(price, currency)| priced(price, currency));
    let template = "wrapper = 'product'\nfilter = { template = 'below', limit = 35 }";
    for keys in ["", "when = { field = 'price', drops_by = '$1' }", template] {
        let (sent, rows) = watch(keys, &pages);
        assert_has(&sent[0], &["Deck lamp", "$40 → $29"]);
        assert_lacks(&sent[0], &["lowest"]);
        assert_has(&sent[3], &["$45 → $32.50", "lowest seen: $29"]);
        assert_eq!([&rows[0]["currency"], &rows[0]["lowest"]], [&json!("USD"), &Json::Null]);
    }
    let (sent, _) = watch("", &pages);
    assert_has(&sent[1], &["$29 → £3"]);
    assert_has(&sent[4], &["lowest seen: $20 (now)"]);
}

#[test]
fn a_message_says_back_in_stock() {
    let pages = ["OutOfStock", "InStock", "SoldOut"].map(|stock| page(&offered(offer("L", 40.0, stock)), ""));
    for keys in ["", "when = 'back in stock'", "wrapper = 'product'\nfilter = { template = 'in-stock' }"] {
        let (sent, _) = watch(keys, &pages);
        assert_has(&sent[0], &["Deck lamp back in stock"]);
        assert_lacks(&sent.concat(), &["InStock", "SoldOut"]);
    }
}

#[test]
fn a_price_that_is_hidden_while_sold_out_is_compared_with_the_last() {
    let on_sale = |price: u32| page("", &format!("<p class='price'>${price}</p><button>Add to cart</button>"));
    for meanwhile in ["<p>Sold out</p>", "<p class='stock'>Currently unavailable.</p>", ""] {
        let pages = [on_sale(40), page("", meanwhile), on_sale(30)];
        let (sent, drops) = watch("when = { field = 'price', drops_by = '10%' }", &pages);
        assert_eq!(sent[0].contains(NO_PRICE), meanwhile.is_empty(), "{meanwhile}");
        let drops = Json::from(drops);
        assert_eq!([column(&drops, "old"), column(&drops, "new")], [json!([40]), json!([30])], "{meanwhile}");
        assert_eq!(column(&rows("when = 'back in stock'", &pages), "within"), json!(["Deck lamp"]), "{meanwhile}");
    }
}

#[test]
fn a_list_without_links_hides_no_price() {
    for card in [
        "<div class='card'><h3>NAME</h3><span class='price'>From $PRICE</span><button>Add to cart</button></div>",
        "<li><b>NAME</b> <span class='price'>$PRICE</span><button>Add to cart</button></li>",
    ] {
        let shop = |price: &str| {
            let goods = [("Anchor", "50"), ("Cleat", price)];
            page("", &goods.map(|(name, price)| card.replace("NAME", name).replace("PRICE", price)).concat())
        };
        for keys in ["", "when = { field = 'price', below = 35 }"] {
            assert_eq!(column(&rows(keys, &[shop("40"), shop("30")]), "new"), json!([30]), "{card}");
        }
    }
}

#[test]
fn a_chosen_button_is_watched_for_its_state() {
    let pages = ["disabled", ""].map(|state| page("", &format!("<input id='b' type='submit' value='Order' {state}>")));
    for keys in ["select = '#b'", "select = '//input/@disabled'\nallow_empty = true"] {
        assert_has(&watch(keys, &pages).0[0], &["disabled"]);
    }
}

#[test]
fn a_number_field_skips_the_former_price() {
    let keys = "records.lamp = { select = 'main', key = 'name', fields = { name = 'h1', price = { select = '.p', type = 'number' } } }";
    let pages = ["$89", "Was $89, now $59"].map(|shown| page("", &format!("<p class='p'>{shown}</p>")));
    assert_eq!(column(&rows(keys, &pages), "new"), json!([59]));
}

#[test]
fn availability_keeps_the_type_and_the_spelling_of_the_markup() {
    for stated in [json!(true), json!(3), json!("in stock"), json!("instock"), json!("Ships in 3 days")] {
        let offer = json!({ "price": 40, "availability": stated });
        let event = linked(json!({ "@type": "Event", "name": "Regatta", "offers": offer }));
        assert_eq!(read(&page(&event, ""))["event"]["availability"], stated);
        let product = page(&offered(offer), "<p>$40</p><button>Add to cart</button>");
        assert_eq!(read(&product)["product"]["availability"], stated);
    }
}

#[test]
fn a_filter_on_a_yes_or_no_for_stock_fires() {
    let about = format!("<p>{}</p>", "It is made of brass and glass, and hangs from a hook. ".repeat(20));
    let pages = [false, true, false].map(|available| {
        let state = json!({ "product": { "title": "Deck lamp", "price": 40, "available": available } });
        let button = if available { "<button>Add to cart</button>" } else { "<button disabled>Sold out</button>" };
        page(&format!("<script type='application/json'>{state}</script>"), &format!("<p>$40</p>{button}{about}"))
    });
    let query =
        "filter = 'select P.name from product P, P.availability<upd at T> where T > t[-1] and P.availability = true'";
    for keys in [query, "when = 'back in stock'", "wrapper = 'product'\nfilter = { template = 'in-stock' }"] {
        let (sent, _) = watch(keys, &pages);
        assert_has(&sent[0], &["Deck lamp"]);
        assert_eq!(sent[1], "", "{keys}");
    }
    assert_eq!(column(&rows("", &pages), "new"), json!([true, false]));
}

#[test]
fn a_stated_zero_or_word_is_the_price_where_there_is_no_other() {
    for (stated, stock, main, expected) in [
        (json!("0.00"), "InStock", "", json!(0)),
        (json!("On request"), "", "", json!("On request")),
        (json!(0), "InStock", "<p class='price'>$40</p>", json!(40)),
        (json!(0), "OutOfStock", "", Json::Null),
    ] {
        let head = offered(json!({ "price": stated, "priceCurrency": "USD", "availability": stock }));
        assert_eq!(read(&page(&head, main))["product"]["price"], expected, "{head}");
    }
    let free = rows("when = { field = 'price', below = 5 }", &[priced(20.0, "USD"), priced(0.0, "USD")]);
    assert_eq!(column(&free, "new"), json!([0]));
}

#[test]
fn variants_that_stand_apart_join_their_group() {
    for (property, reference) in [("isVariantOf", json!({ "@id": "#lamp" })), ("inProductGroupWithID", json!("L"))] {
        let group = json!({ "@type": "ProductGroup", "@id": "#lamp", "productGroupID": "L", "name": "Deck lamp" });
        let variant = |name: &str, gtin: &str, price: u32| json!({ "@type": "Product", "name": name, "gtin14": gtin, property: reference, "offers": { "price": price } });
        let stated = json!([group, variant("Small", "01", 40), variant("Large", "02", 55)]);
        let variants = &read(&page(&linked(stated), ""))["product"]["variant"];
        assert_eq!([column(variants, "sku"), column(variants, "price")], [json!(["01", "02"]), json!([40, 55])]);
    }
}

#[test]
fn a_cards_price_that_is_hidden_while_sold_out_is_compared_with_the_last() {
    let list = |first: &str| page("", &cards([first, "<p>$90</p>", "<p>$120</p>"]));
    let pages = ["<p>$40</p>", "<p>Sold out</p>", "<p>$30</p>", "<p>Sold out</p>", "<p>$30</p>"].map(list);
    let drops = rows("when = { field = 'price', drops_by = '10%' }", &pages);
    assert_eq!(
        ["within", "old", "new"].map(|label| column(&drops, label)),
        [json!(["Anchor light"]), json!([40]), json!([30])]
    );
    assert_eq!(column(&rows("when = { field = 'price', below = 35 }", &pages), "new"), json!([30, 30]));
    let (sent, _) = watch("", &pages);
    assert_has(&sent[1], &["Anchor light", "30"]);
    assert_lacks(&sent.concat(), &["Brass cleat", "Canvas bucket"]);
}

#[test]
fn a_cards_price_among_words_is_one_row_unless_the_words_change() {
    for (before, after, expected) in [
        ("from €547", "from €499", 1),
        ("Was $40, now $30", "Was $40, now $25", 1),
        ("<del>$40</del> $30", "<del>$40</del> $25", 1),
        ("$40", "<del>$40</del> $30", 1),
        ("$40 + $5 shipping", "$30 + $5 shipping", 1),
        ("$40 + $5 shipping", "$30 + $9 shipping", 2),
        ("Was $40, now $30", "Was $45, now $25", 2),
        ("from €547", "from €499 for members", 2),
        ("from $40</p><p>Free delivery over $40", "from $30</p><p>Free delivery over $30", 3),
    ] {
        let pages =
            [before, after].map(|shown| page("", &cards([&format!("<p>{shown}</p>"), "<p>$9</p>", "<p>$12</p>"])));
        let rows = rows("", &pages);
        assert_eq!(rows.as_array().unwrap().len(), expected, "{rows}");
        assert_has(&rows.to_string(), &["item[Anchor light].price"]);
    }
}

#[test]
fn a_stated_product_is_the_pages_own_if_the_title_says_so() {
    let stated = |name: &str| {
        format!(
            "<div itemscope itemtype='http://schema.org/Product'><a href='/p/1'><span itemprop='name'>{name}</span></a>\
             <div itemprop='offers' itemscope itemtype='http://schema.org/Offer'><meta itemprop='price' content='48'></div></div>"
        )
    };
    assert_eq!(read(&page("", &stated("Deck lamp")))["product"]["price"], 48);
    let packs = page(&offered(json!({ "price": 48 })), &cards(["<p>$9</p>", "<p>$12</p>", "<p>$15</p>"]));
    assert_eq!(read(&packs.replace("<h1>Deck lamp", "<h1>Light at sea"))["product"]["price"], 48);
    assert_eq!(read(&page("", &stated("Brass cleat"))).get("product"), None);
}

#[test]
fn an_offer_of_several_products_keeps_each() {
    let product = |name: &str, price: u32| json!({ "@type": "Product", "name": name, "offers": { "price": price } });
    let items = [product("Anchor", 9), product("Cleat", 12)];
    let stated = linked(json!({ "@type": "WebPage", "about": { "@type": "Offer", "itemOffered": items } }));
    assert_eq!(column(&read(&page(&stated, ""))["product"], "price"), json!([9, 12]));
}
