//! Parses path expressions and the annotations in them.

use super::ast::{Annotation, Event, Expr, ExprKind, Pattern, Repeat, Span, Step};
use super::lexer::Token;
use super::parser::Parser;
use super::{Outcome, QueryError};
use crate::oem::text::suggest;

const MAX_STEPS: usize = 64;

impl Parser<'_> {
    pub(super) fn path(&mut self) -> Outcome<Expr> {
        let start = self.span().start;
        if matches!(self.peek(0), Token::Word(_)) && !self.sees_name() && !self.sees(1, ".") {
            let error = self.unexpected("a path or a value");
            return Err(error.hint("a label that is also a keyword can be written after `ViewRoot.`"));
        }
        let steps = self.steps()?;
        Ok(Expr { span: self.since(start), kind: ExprKind::Path(steps) })
    }

    fn steps(&mut self) -> Outcome<Vec<Step>> {
        let mut steps = vec![self.step()?];
        while self.eat(".") || (self.sees(0, "(") && self.sees(1, ".")) {
            if steps.len() == MAX_STEPS {
                return Err(QueryError::new(&self.span(), format!("a path may have at most {MAX_STEPS} steps")));
            }
            steps.push(self.step()?);
        }
        Ok(steps)
    }

    fn spelling(&self, first_token: usize) -> String {
        self.tokens[first_token..self.next].iter().map(|(token, _)| format!("{token:?}")).collect()
    }

    fn step(&mut self) -> Outcome<Step> {
        let start = self.span().start;
        let mut arc = if self.sees(0, "<") { Some(self.annotation()?) } else { None };
        if let Some(Annotation { event: Event::Cre | Event::Upd | Event::Del, span, .. }) = &arc {
            return Err(QueryError::new(span, "this annotation belongs to an object, not an arc")
                .hint("put it after the label, as in `price<upd>`"));
        }
        let first_token = self.next;
        let pattern = if arc.is_some() && self.sees(0, ".") { Pattern::Glob("%".to_owned()) } else { self.pattern()? };
        let mut spelling = match &pattern {
            Pattern::Name(label) | Pattern::Quoted(label) => format!("={label}"),
            _ => self.spelling(first_token),
        };
        let mut node = None;
        while self.sees_annotation() {
            let annotation = self.annotation()?;
            let place =
                if matches!(annotation.event, Event::Add | Event::Rem | Event::Mov) { &mut arc } else { &mut node };
            if let Some(earlier) = place.replace(annotation) {
                let error = QueryError::new(
                    &self.since(earlier.span.start),
                    "a step can have one annotation on its arc and one on its object",
                );
                return Err(error.hint("name the object with a variable, and annotate that too"));
            }
        }
        spelling.insert_str(0, arc.as_ref().map_or("", |arc| &arc.spelling));
        Ok(Step { span: self.since(start), arc, pattern, node, spelling })
    }

    fn pattern(&mut self) -> Outcome<Pattern> {
        let start = self.span().start;
        let pattern = match self.peek(0).clone() {
            Token::Word(word) if word.contains('%') => Pattern::Glob(word),
            Token::Word(word) => Pattern::Name(word),
            Token::Text(label) | Token::Label(label) => Pattern::Quoted(label),
            Token::Symbol("#") => Pattern::AnyPath,
            Token::Symbol("(") => {
                self.next += 1;
                let choices = self.nested(|parser| {
                    parser.separated("|", |parser| {
                        parser.eat(".");
                        parser.steps()
                    })
                })?;
                self.expect(")")?;
                return Ok(Pattern::Group(choices, self.repeat().unwrap_or(Repeat::Once)));
            }
            _ => return Err(self.unexpected("a path or a value")),
        };
        self.next += 1;
        // After a bare label, `*` and `+` are arithmetic unless the path goes on.
        if (self.sees(0, "?") || self.sees(1, "."))
            && let Some(repeat) = self.repeat()
        {
            let step = Step { span: self.since(start), arc: None, pattern, node: None, spelling: String::new() };
            return Ok(Pattern::Group(vec![vec![step]], repeat));
        }
        Ok(pattern)
    }

    fn repeat(&mut self) -> Option<Repeat> {
        let touches = self.since(0).end == self.span().start;
        if !touches {
            return None;
        }
        self.eat_any(&[("?", Repeat::Optional), ("*", Repeat::Any), ("+", Repeat::OnceOrMore)])
    }

    /// `<` after a label is "less than" unless an annotation's name follows; `<updd at T>` is a misspelt one.
    fn sees_annotation(&self) -> bool {
        let is_named = Event::NAMES.iter().any(|(name, _)| self.sees(1, name)) && !self.sees(2, ".");
        let looks_like_one = matches!(self.peek(1), Token::Word(_)) && (self.sees(2, "at") || self.sees(2, ">"));
        self.sees(0, "<") && (is_named || looks_like_one)
    }

    fn annotation(&mut self) -> Outcome<Annotation> {
        let start = self.span().start;
        let first_token = self.next;
        self.next += 1;
        let Some(event) = self.eat_any(&Event::NAMES) else {
            let span = self.span();
            let names = Event::NAMES.map(|(name, _)| name);
            let word = &self.text[span.clone()];
            return Err(QueryError::new(&span, format!("`{word}` is not an annotation")).hint(suggest(word, names)));
        };
        let mut arguments = [None, None, None];
        if event.is_change() {
            let words = if event == Event::Upd { &["at", "from", "to"][..] } else { &["at"] };
            while let Some(index) = (0..words.len()).find(|&index| arguments[index].is_none() && self.eat(words[index]))
            {
                arguments[index] = Some(self.nested(Self::sum)?);
            }
        } else {
            arguments[0] = Some(self.nested(Self::sum)?);
            if event == Event::During {
                self.eat(",");
                arguments[1] = Some(self.nested(Self::sum)?);
            }
        }
        if self.sees(0, ">=") {
            // The `>` closes the annotation, and the `=` is a comparison.
            let Span { start: at, end } = self.span();
            self.tokens[self.next] = (Token::Symbol("="), at + 1..end);
            self.tokens.insert(self.next, (Token::Symbol(">"), at..at + 1));
        }
        self.expect(">")?;
        Ok(Annotation { span: self.since(start), event, arguments, spelling: self.spelling(first_token) })
    }
}
