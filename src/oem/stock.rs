//! Whether a thing can be bought: the states of schema.org, and the words that shops have for them.

use super::phrases::Phrases;
use super::text::name_parts;

/// In characters. A longer text only mentions stock.
const LONGEST_STATEMENT: usize = 80;

static OUT: Phrases = Phrases::new(
    "out of stock|out-of-stock|sold out|sold-out|soldout|not in stock|no longer in stock|no stock|unavailable|\
     not available|not currently available|notify me when available|when available|when back in stock|\
     when in stock|back in stock soon|currently unavailable|temporarily unavailable|currently out of stock|\
     temporarily out of stock|derzeit nicht verfügbar|actuellement indisponible|\
     ausverkauft|vergriffen|nicht verfügbar|nicht lieferbar|nicht auf lager|nicht vorrätig|nicht auf vorrat|\
     épuisé|épuisée|rupture de stock|en rupture|indisponible|non disponible|pas disponible|pas en stock|hors stock|\
     agotado|agotada|sin stock|sin existencias|no disponible|no está disponible|fuera de stock|\
     esaurito|esaurita|non disponibile|esgotado|esgotada|indisponível|não disponível|sem estoque|sem stock|\
     fora de estoque|uitverkocht|niet op voorraad|niet leverbaar|niet beschikbaar|\
     slutsåld|slut i lager|ej i lager|inte i lager|tillfälligt slut|udsolgt|utsolgt|ikke på lager|loppuunmyyty|\
     ei varastossa|ei saatavilla|niedostępny|niedostępna|niedostępne|wyprzedane|wyprzedany|brak w magazynie|\
     brak na stanie|brak towaru|vyprodáno|není skladem|nedostupné|vypredané|nie je skladom|nie je na sklade|\
     elfogyott|nincs készleten|nincs raktáron|stoc epuizat|indisponibil|rasprodano|razprodano|ni na zalogi|\
     nema na zalihi|nije dostupno|εξαντλήθηκε|μη διαθέσιμο|tükendi|stokta yok|\
     нет в наличии|распродано|нет в продаже|товар закончился|немає в наявності|изчерпан|\
     在庫切れ|在庫なし|売り切れ|売切れ|品切れ|完売|入荷待ち|缺货|缺貨|无货|無貨|没有货|售罄|售完|已售完|补货中|補貨中|\
     품절|매진|재고 없음|hết hàng|สินค้าหมด|stok habis|غير متوفر|نفذت الكمية|نفدت الكمية|אזל|स्टॉक में नहीं",
);
static GONE: Phrases = Phrases::new(
    "discontinued|no longer available|no longer sold|nicht mehr verfügbar|nicht mehr lieferbar|nicht mehr erhältlich|\
     plus disponible|descatalogado|ya no está disponible|non più disponibile|non è più disponibile|\
     niet meer leverbaar|niet meer beschikbaar|снят с продажи|снят с производства|販売終了|已下架|판매종료|판매 종료",
);
static IN: Phrases = Phrases::new(
    "in stock|in-stock|low stock|limited stock|available now|ready to ship|auf lager|vorrätig|sofort lieferbar|\
     sofort verfügbar|en stock|en existencias|em estoque|em stock|op voorraad|i lager|på lager|varastossa|\
     w magazynie|na stanie|skladem|skladom|na sklade|raktáron|készleten|în stoc|na zalogi|na zalihi|stokta|\
     в наличии|в наявності|在庫あり|在庫有り|有货|有貨|现货|現貨|재고 있음|còn hàng|มีสินค้า|stok tersedia|במלאי",
);
/// These speak of stock only when they stand alone: "Available", but not "Available colours".
static IN_ALONE: Phrases = Phrases::new(
    "available|verfügbar|lieferbar|disponible|disponibile|disponível|leverbaar|beschikbaar|dostępny|dostupné|\
     dostupno|dobavljivo|διαθέσιμο|متوفر",
);
static PRE_ORDER: Phrases = Phrases::new(
    "pre-order|preorder|pre order|vorbestellen|vorbestellbar|précommander|précommande|preventa|preordina|pré-venda|\
     przedsprzedaż|предзаказ|予約注文|予約受付中|预售|預購|예약판매",
);
static BACK_ORDER: Phrases = Phrases::new("backorder|back order|back-order|backordered|lieferrückstand|под заказ");
static BUY: Phrases = Phrases::new(
    "add to cart|add to basket|add to bag|add to trolley|add to shopping bag|add to shopping cart|add to my bag|\
     buy now|buy it now|in den warenkorb|in den einkaufswagen|zum warenkorb hinzufügen|jetzt kaufen|\
     ajouter au panier|acheter maintenant|añadir al carrito|añadir a la cesta|agregar al carrito|agregar al carro|\
     comprar ahora|aggiungi al carrello|acquista ora|adicionar ao carrinho|adicionar ao cesto|comprar agora|\
     in winkelwagen|in winkelmand|in winkelmandje|toevoegen aan winkelwagen|lägg i varukorg|lägg i varukorgen|\
     lägg i kundvagn|læg i kurv|legg i handlekurv|lisää ostoskoriin|do koszyka|kup teraz|do košíku|do košíka|\
     kosárba|adaugă în coș|adauga in cos|v košarico|u košaricu|προσθήκη στο καλάθι|sepete ekle|в корзину|\
     до кошика|в кошик|カートに入れる|カートに追加|かごに追加|今すぐ購入|加入购物车|加入購物車|立即购买|立即購買|\
     장바구니 담기|구매하기|바로구매|thêm vào giỏ|mua ngay|หยิบใส่ตะกร้า|tambah ke keranjang|beli sekarang|\
     أضف إلى السلة|أضف للسلة|הוסף לסל|कार्ट में जोड़ें",
);
static BUY_ALONE: Phrases = Phrases::new(
    "buy|kaufen|bestellen|acheter|comprar|acquista|kopen|köp|køb|kjøp|osta|kup|koupit|kúpiť|kupi|satın al|купить|\
     купити|購入する|购买|購買",
);

/// From the most to the least ready to be had.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stock {
    Ready,
    Limited,
    OnlineOnly,
    InStoreOnly,
    MadeToOrder,
    PreSale,
    PreOrder,
    BackOrder,
    Reserved,
    Out,
    SoldOut,
    Discontinued,
}

/// The members of schema.org's `ItemAvailability`.
const TERMS: [(&str, Stock); 12] = [
    ("InStock", Stock::Ready),
    ("LimitedAvailability", Stock::Limited),
    ("OnlineOnly", Stock::OnlineOnly),
    ("InStoreOnly", Stock::InStoreOnly),
    ("MadeToOrder", Stock::MadeToOrder),
    ("PreSale", Stock::PreSale),
    ("PreOrder", Stock::PreOrder),
    ("BackOrder", Stock::BackOrder),
    ("Reserved", Stock::Reserved),
    ("OutOfStock", Stock::Out),
    ("SoldOut", Stock::SoldOut),
    ("Discontinued", Stock::Discontinued),
];
/// What Open Graph has besides.
const OTHER_TERMS: [(&str, Stock); 3] =
    [("oos", Stock::Out), ("pending", Stock::PreOrder), ("availablefororder", Stock::Ready)];

impl Stock {
    pub fn term(self) -> &'static str {
        TERMS.iter().find(|(_, stock)| *stock == self).map_or("", |(term, _)| term)
    }

    pub fn is_in_stock(self) -> bool {
        self <= Stock::MadeToOrder
    }

    /// From a term in any spelling: `https://schema.org/InStock`, `in_stock`, `instock`.
    pub fn of_term(text: &str) -> Option<Stock> {
        let term = text.trim().trim_end_matches('/').rsplit(['/', ':']).next()?.replace([' ', '_', '-'], "");
        let mut known = TERMS.iter().chain(&OTHER_TERMS);
        known.find(|(known, _)| known.eq_ignore_ascii_case(&term)).map(|(_, stock)| *stock)
    }

    /// From a short statement, such as "Only 2 left in stock" or "Derzeit nicht verfügbar".
    pub fn of_words(text: &str) -> Option<Stock> {
        let text = statement(text)?;
        let value = text.rsplit([':', '：']).next().unwrap_or_default();
        // A denial has the words that it denies in it, so it is looked for first.
        if GONE.are_in(&text) {
            Some(Stock::Discontinued)
        } else if OUT.are_in(&text) || text.starts_with("0 in stock") {
            Some(Stock::Out)
        } else if PRE_ORDER.are_in(&text) {
            Some(Stock::PreOrder)
        } else if BACK_ORDER.are_in(&text) {
            Some(Stock::BackOrder)
        } else if IN.are_in(&text) || IN_ALONE.are_all_of(value) {
            Some(Stock::Ready)
        } else {
            None
        }
    }

    /// From a field of any record. A term, a count or a yes or no speaks of stock only under a label that does.
    pub fn of_field(label: &str, text: &str) -> Option<Stock> {
        let words = name_parts(label);
        let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
        let is_denial = has(&["out", "soldout", "outofstock", "unavailable"]);
        let is_about_stock =
            is_denial || has(&["stock", "instock", "availability", "available", "inventory", "quantity", "qty"]);
        let answer = match text.to_lowercase().as_str() {
            "true" | "yes" => Some(true),
            "false" | "no" => Some(false),
            other => other.parse::<f64>().ok().map(|count| count > 0.0),
        };
        if let Some(answer) = answer {
            let stock = if answer == is_denial { Stock::Out } else { Stock::Ready };
            return is_about_stock.then_some(stock);
        }
        // A status of "pending" or "reserved" is seldom a shop's.
        let term = Stock::of_term(text).filter(|stock| is_about_stock || matches!(stock, Stock::Ready | Stock::Out));
        term.or_else(|| Stock::of_words(text)).or_else(|| offers_to_buy(text).then_some(Stock::Ready))
    }
}

fn statement(text: &str) -> Option<String> {
    text.chars().nth(LONGEST_STATEMENT).is_none().then(|| text.to_lowercase())
}

/// How often a text of any length says that something cannot be had.
pub(crate) fn denials(text: &str) -> usize {
    let text = text.to_lowercase();
    let mut places: Vec<_> = OUT.places(&text).chain(GONE.places(&text)).collect();
    places.sort_unstable_by_key(|place| place.start);
    // Phrases that overlap say it once.
    places.chunk_by(|one, next| next.start < one.end).count()
}

/// Whether these are the words of a buy button.
pub(crate) fn offers_to_buy(text: &str) -> bool {
    statement(text).is_some_and(|text| BUY.are_in(&text) || BUY_ALONE.are_all_of(&text))
}

/// Whether a text tells of stock and of nothing else.
pub(crate) fn says_only_stock(text: &str) -> bool {
    let kinds = [&OUT, &GONE, &IN, &IN_ALONE, &PRE_ORDER, &BACK_ORDER, &BUY, &BUY_ALONE];
    statement(text).is_some_and(|text| kinds.iter().any(|phrases| phrases.are_all_of(&text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_denial_is_not_taken_for_what_it_denies() {
        for (out, back) in [
            ("Not in stock", "Only 2 left in stock"),
            ("Currently unavailable.", "Availability: Available"),
            ("Derzeit nicht auf Lager", "Auf Lager"),
            ("Produit non disponible", "Disponible"),
            ("Niet op voorraad", "Op voorraad"),
            ("Нет в наличии", "В наличии"),
            ("現在在庫切れです", "在庫あり"),
            ("暂时无货", "有货"),
            ("일시품절", "재고 있음"),
        ] {
            assert_eq!([out, back].map(Stock::of_words), [Some(Stock::Out), Some(Stock::Ready)], "{out}");
        }
        assert_eq!(["Available colours", "Made in Stockholm"].map(Stock::of_words), [None, None]);
    }

    #[test]
    fn a_count_or_an_answer_needs_a_label_about_stock() {
        let fields = [("inStock", "true"), ("sold_out", "true"), ("stock", "0"), ("likes", "0"), ("state", "pending")];
        let read = fields.map(|(label, text)| Stock::of_field(label, text));
        assert_eq!(read, [Some(Stock::Ready), Some(Stock::Out), Some(Stock::Out), None, None]);
    }
}
