//! What the codes of a string mean in a font: their characters, and how far each moves the pen.

use std::rc::Rc;
use std::sync::Arc;

use hayro_cmap::{BfString, CMap, CMapName, CidFamily, load_embedded};
use hayro_font::kurbo::Vec2;
use hayro_font::{CMapResolverFn, FontCache, FontGlyph, FontQuery, FontResolverFn, StandardFont, UNITS_PER_EM};
use hayro_syntax::object::{self, Array, Dict, Name, Stream};

use crate::oem::HashMap;

/// One code of a string.
pub(super) struct Code {
    pub number: u32,
    pub length: usize,
    /// `None` if the font does not say.
    pub text: Option<String>,
    /// In ems.
    pub advance: Vec2,
}

pub(super) struct Font<'a> {
    font: hayro_font::Font<'a>,
    collection: Option<Collection>,
    /// What can be saved of a `ToUnicode` map that cannot be read whole.
    salvaged: Vec<CMap>,
    /// Stands in for a font that could not be loaded, and is right only about ASCII.
    is_substitute: bool,
}

impl Font<'_> {
    pub fn is_horizontal(&self) -> bool {
        self.font.is_horizontal()
    }

    pub fn code_at(&self, bytes: &[u8], offset: usize) -> Code {
        let (number, length) = self.font.read_code(bytes, offset);
        let named = match self.font.glyph(self.font.map_code(number), number) {
            _ if self.is_substitute && number > 127 => None,
            FontGlyph::Outline(glyph) => glyph.as_unicode(),
            FontGlyph::Type3(glyph) => glyph.as_unicode(),
        };
        let salvaged = self.salvaged.iter().find_map(|map| map.lookup_bf_string(number));
        let text = match salvaged.or(named).or_else(|| self.collection.as_ref()?.character(number, length)) {
            Some(BfString::Char(character)) => Some(character.to_string()),
            Some(BfString::String(text)) => Some(text),
            None => self.by_convention(number, length),
        };
        let advance = self.font.code_advance(number) / f64::from(UNITS_PER_EM);
        Code { number, length: length.max(1), text: text.filter(|text| !text.contains(['\0', '\u{fffd}'])), advance }
    }

    /// Bitmap fonts, as from older TeX, name no characters but keep the places of ASCII.
    fn by_convention(&self, number: u32, length: usize) -> Option<String> {
        let character = char::from_u32(number).filter(|character| matches!(character, ' '..='~'))?;
        (length == 1).then(|| character.to_string())
    }
}

/// The parser gives up a whole map for one odd entry, so each section is tried alone. The commonest is an empty
/// text, for a glyph whose letters another has given; a zero-width space stands for it.
fn salvage(font: &Dict) -> Vec<CMap> {
    let Some(map) = font.get::<Stream>("ToUnicode").and_then(|map| map.decoded().ok()) else { return Vec::new() };
    if CMap::parse(&map, load_embedded).is_some() {
        return Vec::new();
    }
    let mended = String::from_utf8_lossy(&map).replace("<>", "<200B>");
    let section = |rest: &str| {
        let (entries, _) = rest.split_once("endbf")?;
        let kind = if entries.starts_with("char") { "char" } else { "range" };
        CMap::parse(format!("1 beginbf{entries} endbf{kind}").as_bytes(), load_embedded)
    };
    mended.split("beginbf").skip(1).filter_map(section).collect()
}

/// One of Adobe's Chinese, Japanese and Korean character collections, whose fonts need not name their characters.
struct Collection {
    /// `None` if the codes are the collection's own numbers.
    encoding: Option<CMap>,
    characters: CMap,
}

impl Collection {
    fn of(font: &Dict) -> Option<Collection> {
        let descendant = font.get::<Array>("DescendantFonts")?.iter::<Dict>().next()?;
        let system = descendant.get::<Dict>("CIDSystemInfo")?;
        let registry = system.get::<object::String>("Registry")?;
        let ordering = system.get::<object::String>("Ordering")?;
        let family = CidFamily::from_registry_ordering(registry.as_bytes(), ordering.as_bytes());
        let load = |name: CMapName| CMap::parse(load_embedded(name)?, load_embedded);
        let name = font.get::<Name>("Encoding")?;
        let encoding = if name.starts_with(b"Identity") { None } else { Some(load(CMapName::from_bytes(&name))?) };
        Some(Collection { encoding, characters: load(family.ucs2_cmap()?)? })
    }

    fn character(&self, code: u32, length: usize) -> Option<BfString> {
        let number = match &self.encoding {
            Some(encoding) => encoding.lookup_cid_code(code, length as u8)?,
            None => code,
        };
        self.characters.lookup_bf_string(number)
    }
}

/// The fonts of one document, each loaded once.
pub(super) struct Fonts<'a> {
    programs: FontCache<'a>,
    loaded: HashMap<&'a [u8], Option<Rc<Font<'a>>>>,
    find_font: FontResolverFn,
    find_cmap: CMapResolverFn,
}

impl<'a> Fonts<'a> {
    pub fn new() -> Fonts<'a> {
        let find_font = |query: &FontQuery| match query {
            FontQuery::Standard(font) => Some(font.get_font_data()),
            FontQuery::Fallback(wanted) => Some(wanted.pick_standard_font().get_font_data()),
        };
        Fonts {
            programs: FontCache::new(),
            loaded: HashMap::default(),
            find_font: Arc::new(find_font),
            find_cmap: Arc::new(load_embedded),
        }
    }

    pub fn get(&mut self, dictionary: &Dict<'a>) -> Option<Rc<Font<'a>>> {
        if let Some(font) = self.loaded.get(dictionary.data()) {
            return font.clone();
        }
        let font = self.load(dictionary).map(Rc::new);
        self.loaded.insert(dictionary.data(), font.clone());
        font
    }

    fn load(&self, dictionary: &Dict<'a>) -> Option<Font<'a>> {
        if let Some(font) = self.programs.font(dictionary, &self.find_font, &self.find_cmap) {
            let collection = if dictionary.contains_key("ToUnicode") { None } else { Collection::of(dictionary) };
            return Some(Font { font, collection, salvaged: salvage(dictionary), is_substitute: false });
        }
        if dictionary.contains_key("DescendantFonts") {
            return None;
        }
        let font = self.programs.standard_font(StandardFont::Helvetica, &self.find_font)?;
        Some(Font { font, collection: None, salvaged: Vec::new(), is_substitute: true })
    }
}
