//! Follows a page's drawing operators, for where each glyph lands (ISO 32000, 9.3 and 9.4).

use std::rc::Rc;

use anyhow::{Result, anyhow, ensure};
use hayro_font::kurbo::{Affine, Point, Vec2};
use hayro_syntax::content::TypedIter;
use hayro_syntax::content::ops::TypedInstruction as Operator;
use hayro_syntax::object::{self, Array, Dict, Number, Object, ObjectIdentifier, Stream};
use hayro_syntax::page::Resources;

use super::fonts::{Font, Fonts};
use super::lines::Glyph;
use super::strings::text_string;

/// Forms can draw each other, so a small file could otherwise ask for work without end.
const MAX_STEPS: usize = 50_000_000;
const MAX_FORM_DEPTH: usize = 32;
const MAX_GLYPHS_ON_PAGE: usize = 2_000_000;
/// Letters that are spaced by more ems than this stand apart, as in the columns of a table.
const WIDEST_LETTER_SPACING: f64 = 0.5;

/// What `q` saves and `Q` restores.
#[derive(Clone, Default)]
struct State<'a> {
    transform: Affine,
    font: Option<Rc<Font<'a>>>,
    size: f64,
    letter_spacing: f64,
    word_spacing: f64,
    /// By how much the text is wider than usual: 0.1 for 110%.
    stretch: f64,
    leading: f64,
    rise: f64,
}

/// What has been drawn.
#[derive(Default)]
pub(super) struct Canvas {
    pub glyphs: Vec<Glyph>,
    /// The codes of the glyphs whose characters are not known.
    pub unknown: Vec<u8>,
    pub has_pictures: bool,
    /// The pictures that are objects of their own.
    pub pictures: Vec<ObjectIdentifier>,
}

pub(super) struct Pen<'a> {
    pub canvas: Canvas,
    fonts: Fonts<'a>,
    state: State<'a>,
    position: Affine,
    line_start: Affine,
    /// The forms that are being drawn, outermost first.
    forms: Vec<ObjectIdentifier>,
    steps: usize,
}

/// Marked content that says what its glyphs spell.
struct Spelling {
    first_glyph: usize,
    first_unknown: usize,
    text: String,
}

fn matrix(numbers: [Number; 6]) -> Affine {
    Affine::new(numbers.map(|number| number.as_f64()))
}

impl<'a> Pen<'a> {
    pub fn new() -> Pen<'a> {
        Pen {
            canvas: Canvas::default(),
            fonts: Fonts::new(),
            state: State::default(),
            position: Affine::IDENTITY,
            line_start: Affine::IDENTITY,
            forms: Vec::new(),
            steps: 0,
        }
    }

    /// Gives what has been drawn, and starts afresh.
    pub fn lift(&mut self) -> Canvas {
        self.state = State::default();
        std::mem::take(&mut self.canvas)
    }

    pub fn draw(&mut self, content: &[u8], resources: &Resources<'a>) -> Result<()> {
        let mut operators = TypedIter::new(content);
        let mut saved = Vec::new();
        let mut marks = Vec::new();
        self.steps += content.len() / 16;
        while let Some(operator) = operators.next() {
            self.steps += 1;
            let is_bounded = self.steps <= MAX_STEPS && self.canvas.glyphs.len() <= MAX_GLYPHS_ON_PAGE;
            ensure!(is_bounded, "it has too much to draw");
            match operator {
                Operator::SaveState(_) => saved.push(self.state.clone()),
                Operator::RestoreState(_) => {
                    if let Some(state) = saved.pop() {
                        self.state = state;
                    }
                }
                Operator::Transform(by) => self.state.transform *= matrix([by.0, by.1, by.2, by.3, by.4, by.5]),
                Operator::XObject(name) => {
                    if let Some(object) = resources.get_x_object(name.0) {
                        self.draw_object(&object, resources)?;
                    }
                }
                Operator::InlineImage(_) => self.canvas.has_pictures = true,
                Operator::BeginMarkedContent(_) => marks.push(None),
                Operator::BeginMarkedContentWithProperties(mark) => marks.push(self.spelling(mark.1)),
                Operator::EndMarkedContent(_) => {
                    if let Some(Some(spelling)) = marks.pop() {
                        self.respell(spelling);
                    }
                }
                other => self.set_text(other, resources),
            }
        }
        Ok(())
    }

    /// Draws a picture or a form. A form that draws itself is drawn once.
    pub fn draw_object(&mut self, object: &Stream<'a>, outer: &Resources<'a>) -> Result<()> {
        let dictionary = object.dict();
        if dictionary.get::<object::Name>("Subtype").is_some_and(|kind| kind.as_str() == "Image") {
            self.canvas.has_pictures = true;
            self.canvas.pictures.push(object.obj_id());
            return Ok(());
        }
        if self.forms.contains(&object.obj_id()) {
            return Ok(());
        }
        ensure!(self.forms.len() < MAX_FORM_DEPTH, "its forms are nested more than {MAX_FORM_DEPTH} deep");
        let content = object.decoded().map_err(|_| anyhow!("a form is damaged"))?;
        let own = dictionary.get::<Dict>("Resources").map(Resources::new);
        let before = self.state.clone();
        self.state.transform *= dictionary.get::<[f64; 6]>("Matrix").map_or(Affine::IDENTITY, Affine::new);
        self.forms.push(object.obj_id());
        self.draw(&content, own.as_ref().unwrap_or(outer))?;
        self.forms.pop();
        self.state = before;
        Ok(())
    }

    fn spelling(&self, properties: &Object) -> Option<Spelling> {
        let Object::Dict(properties) = properties else { return None };
        let text = text_string(&properties.get::<object::String>("ActualText")?);
        Some(Spelling { first_glyph: self.canvas.glyphs.len(), first_unknown: self.canvas.unknown.len(), text })
    }

    fn respell(&mut self, spelling: Spelling) {
        let glyphs = &mut self.canvas.glyphs;
        let Some([first, .., last] | [first @ last]) = glyphs.get(spelling.first_glyph..) else { return };
        let whole = Glyph { text: spelling.text, end: last.end, ..*first };
        glyphs.truncate(spelling.first_glyph);
        glyphs.push(whole);
        self.canvas.unknown.truncate(spelling.first_unknown);
    }

    fn set_text(&mut self, operator: Operator, resources: &Resources<'a>) {
        match operator {
            Operator::BeginText(_) => self.start_line(Affine::IDENTITY),
            Operator::SetTextMatrix(to) => self.start_line(matrix([to.0, to.1, to.2, to.3, to.4, to.5])),
            Operator::NextLine(by) => self.move_line(by.0.as_f64(), by.1.as_f64()),
            Operator::NextLineAndSetLeading(by) => {
                self.state.leading = -by.1.as_f64();
                self.move_line(by.0.as_f64(), by.1.as_f64());
            }
            Operator::NextLineUsingLeading(_) => self.next_line(),
            Operator::CharacterSpacing(spacing) => self.state.letter_spacing = spacing.0.as_f64(),
            Operator::WordSpacing(spacing) => self.state.word_spacing = spacing.0.as_f64(),
            Operator::HorizontalScaling(percent) => self.state.stretch = percent.0.as_f64() / 100.0 - 1.0,
            Operator::TextLeading(leading) => self.state.leading = leading.0.as_f64(),
            Operator::TextRise(rise) => self.state.rise = rise.0.as_f64(),
            Operator::TextFont(font) => self.set_font(&resources.get_font(font.0).unwrap_or_default(), font.1),
            Operator::SetGraphicsState(name) => {
                if let Some(font) = resources.get_ext_g_state(name.0).and_then(|state| state.get::<Array>("Font")) {
                    let mut parts = font.flex_iter();
                    if let (Some(font), Some(size)) = (parts.next::<Dict>(), parts.next::<Number>()) {
                        self.set_font(&font, size);
                    }
                }
            }
            Operator::ShowText(text) => self.show(text.0.as_bytes(), text.0.as_bytes().len()),
            Operator::NextLineAndShowText(text) => {
                self.next_line();
                self.show(text.0.as_bytes(), text.0.as_bytes().len());
            }
            Operator::ShowTextWithParameters(text) => {
                self.state.word_spacing = text.0.as_f64();
                self.state.letter_spacing = text.1.as_f64();
                self.next_line();
                self.show(text.2.as_bytes(), text.2.as_bytes().len());
            }
            Operator::ShowTexts(parts) => self.show_kerned(parts.0),
            _ => {}
        }
    }

    fn set_font(&mut self, font: &Dict<'a>, size: Number) {
        self.state.font = self.fonts.get(font);
        self.state.size = size.as_f64();
    }

    fn start_line(&mut self, at: Affine) {
        self.line_start = at;
        self.position = at;
    }

    fn move_line(&mut self, right: f64, up: f64) {
        self.start_line(self.line_start * Affine::translate((right, up)));
    }

    fn next_line(&mut self) {
        self.move_line(0.0, -self.state.leading);
    }

    /// The axis along which the font is set, stretched as the text is.
    fn axis(&self) -> Vec2 {
        let is_horizontal = self.state.font.as_ref().is_none_or(|font| font.is_horizontal());
        if is_horizontal { Vec2::new(1.0 + self.state.stretch, 0.0) } else { Vec2::new(0.0, 1.0) }
    }

    fn show_kerned(&mut self, parts: &Array) {
        let length = |part| if let Object::String(text) = part { text.as_bytes().len() } else { 0 };
        let run_length = parts.iter::<Object>().map(length).sum();
        for part in parts.iter::<Object>() {
            match part {
                Object::String(text) => self.show(text.as_bytes(), run_length),
                Object::Number(back) => {
                    self.position *= Affine::translate(self.axis() * -back.as_f64() / 1000.0 * self.state.size);
                }
                _ => {}
            }
        }
    }

    /// `run_length` is the number of bytes that the operator shows in all.
    fn show(&mut self, bytes: &[u8], run_length: usize) {
        let Some(font) = self.state.font.clone() else {
            self.canvas.unknown.extend(bytes);
            return;
        };
        let State { transform, size, letter_spacing, word_spacing, rise, .. } = self.state;
        let axis = self.axis();
        // Some writers part two words by spacing the two letters that meet; a longer run is a word spaced out.
        let is_spaced_out = run_length > 2 && letter_spacing < WIDEST_LETTER_SPACING * size.abs();
        let mut offset = 0;
        while offset < bytes.len() {
            let code = font.code_at(bytes, offset);
            offset += code.length;
            let width = (code.advance.x + code.advance.y) * size;
            let own_width = if is_spaced_out { width + letter_spacing } else { width };
            let place = transform * self.position * Affine::translate((0.0, rise));
            let start = place * Point::ZERO;
            let direction = if font.is_horizontal() { axis * size } else { -axis * size };
            let em = place * direction.to_point() - start;
            if code.text.is_none() {
                self.canvas.unknown.extend(code.number.to_be_bytes());
            }
            self.canvas.glyphs.push(Glyph {
                text: code.text.unwrap_or_else(|| char::REPLACEMENT_CHARACTER.to_string()),
                start,
                end: place * (axis * own_width).to_point(),
                forward: em.normalize(),
                size: size.abs() * place.determinant().abs().sqrt(),
            });
            let is_space = code.number == 32 && code.length == 1;
            let spacing = if is_space { letter_spacing + word_spacing } else { letter_spacing };
            self.position *= Affine::translate(axis * (width + spacing));
        }
    }
}
