//! Tokens to syntax, by recursive descent. Paths are in `parse_path`.

use super::ast::{Arrangement, Body, Expr, ExprKind, Operator, Select, SetOp, Span};
use super::lexer::{Token, tokenize};
use super::{Outcome, QueryError};
use crate::oem::time::unit_millis;
use crate::oem::{Time, Value};

/// These limits bound the depth of every later pass.
const MAX_NESTING: usize = 64;
const MAX_TOKENS: usize = 5000;
/// The furthest that `t[-i]` may look back.
const MAX_STEPS_BACK: i64 = 1000;

const RESERVED: [&str; 19] = [
    "select",
    "from",
    "where",
    "and",
    "or",
    "not",
    "as",
    "in",
    "like",
    "matches",
    "order",
    "limit",
    "union",
    "intersect",
    "except",
    "distinct",
    "exists",
    "asc",
    "desc",
];
const COMPARISONS: [(&str, Operator); 10] = [
    ("=", Operator::Equal),
    ("==", Operator::Equal),
    ("!=", Operator::Unequal),
    ("<>", Operator::Unequal),
    ("<", Operator::Less),
    ("<=", Operator::AtMost),
    (">", Operator::Greater),
    (">=", Operator::AtLeast),
    ("like", Operator::Like),
    ("in", Operator::In),
];

pub(super) struct Parser<'a> {
    pub text: &'a str,
    pub tokens: Vec<(Token, Span)>,
    pub next: usize,
    depth: usize,
}

/// The name that the query defines, if any, and the query.
pub(super) fn parse(text: &str) -> Outcome<(Option<String>, Body)> {
    let mut parser = Parser { text, tokens: tokenize(text)?, next: 0, depth: 0 };
    if let Some((_, span)) = parser.tokens.get(MAX_TOKENS) {
        return Err(QueryError::new(span, format!("a query may have at most {MAX_TOKENS} words and symbols")));
    }
    let mut name = None;
    if parser.eat("define") {
        if !parser.eat("polling") {
            parser.expect("filter")?;
        }
        parser.expect("query")?;
        name = Some(parser.name("a name for the query")?.0);
        parser.expect("as")?;
    }
    let body = parser.body()?;
    parser.eat(";");
    if *parser.peek(0) == Token::End { Ok((name, body)) } else { Err(parser.unexpected("the end of the query")) }
}

impl Parser<'_> {
    pub fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)].0
    }

    pub fn span(&self) -> Span {
        self.tokens[self.next.min(self.tokens.len() - 1)].1.clone()
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.tokens[self.next.saturating_sub(1).min(self.tokens.len() - 1)].1.end.max(start)
    }

    /// Whether a coming token is this keyword or symbol.
    pub fn sees(&self, ahead: usize, wanted: &str) -> bool {
        match self.peek(ahead) {
            Token::Word(word) => word.eq_ignore_ascii_case(wanted),
            Token::Symbol(symbol) => *symbol == wanted,
            _ => false,
        }
    }

    pub fn eat(&mut self, wanted: &str) -> bool {
        let found = self.sees(0, wanted);
        if found {
            self.next += 1;
        }
        found
    }

    /// Takes the coming token if it is one of the `choices`, and gives what it means.
    pub fn eat_any<T: Clone>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        let (_, meaning) = choices.iter().find(|(word, _)| self.sees(0, word))?;
        self.next += 1;
        Some(meaning.clone())
    }

    pub fn expect(&mut self, wanted: &str) -> Outcome<()> {
        if self.eat(wanted) { Ok(()) } else { Err(self.unexpected(&format!("`{wanted}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> QueryError {
        let span = self.span();
        let found =
            if span.is_empty() { "the end of the query".to_owned() } else { format!("`{}`", &self.text[span.clone()]) };
        let error = QueryError::new(&span, format!("expected {wanted}, but found {found}"));
        // A misspelt keyword is often taken for a variable, and the fault shows only at the word after it.
        let slip = [self.next, self.next.saturating_sub(1)].into_iter().find_map(|at| match self.tokens.get(at) {
            Some((Token::Word(word), _)) => Some((word, misspelt_keyword(word)?)),
            _ => None,
        });
        match slip {
            Some((word, keyword)) => error.hint(format!("is `{word}` meant to be `{keyword}`?")),
            None => error.hint("a query reads like: select P.name from product P, P.price<upd at T> where T > t[-1]"),
        }
    }

    pub fn deeper(&mut self) -> Outcome<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(QueryError::new(&self.span(), format!("the query is nested more than {MAX_NESTING} deep")));
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let depth = self.depth;
        self.deeper()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    pub fn separated<T>(&mut self, separator: &str, mut parse: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items = vec![parse(self)?];
        while self.eat(separator) {
            items.push(parse(self)?);
        }
        Ok(items)
    }

    pub fn sees_name(&self) -> bool {
        matches!(self.peek(0), Token::Word(word) if !is_reserved(word))
    }

    fn name(&mut self, wanted: &str) -> Outcome<(String, Span)> {
        let name = match self.peek(0) {
            Token::Word(name) if self.sees_name() => name.clone(),
            _ => return Err(self.unexpected(wanted)),
        };
        self.next += 1;
        Ok((name, self.tokens[self.next - 1].1.clone()))
    }

    fn body(&mut self) -> Outcome<Body> {
        let first = self.operand_of_set()?;
        let mut others = Vec::new();
        while let Some(op) = self.set_op() {
            others.push((op, self.operand_of_set()?));
        }
        let arrangement = self.arrangement()?;
        let is_arranged = |arrangement: &Arrangement| !arrangement.order.is_empty() || arrangement.limit.is_some();
        Ok(match first {
            Body::Select(select) if others.is_empty() && !is_arranged(&select.arrangement) => {
                Body::Select(Box::new(Select { arrangement, ..*select }))
            }
            first => Body::Combined(Box::new(first), others, arrangement),
        })
    }

    fn set_op(&mut self) -> Option<SetOp> {
        let op =
            self.eat_any(&[("union", SetOp::Union), ("intersect", SetOp::Intersect), ("except", SetOp::Except)])?;
        if op == SetOp::Union && self.eat("all") {
            return Some(SetOp::UnionAll);
        }
        Some(op)
    }

    fn operand_of_set(&mut self) -> Outcome<Body> {
        if self.eat("(") {
            let body = self.nested(Self::body)?;
            self.expect(")")?;
            return Ok(body);
        }
        self.expect("select")?;
        let distinct = self.eat("distinct");
        let items = self.separated(",", |parser| Ok((parser.expr()?, parser.alias()?)))?;
        let mut from = Vec::new();
        if self.eat("from") {
            // The dissertation leaves the comma out at the end of a line.
            while from.is_empty() || self.eat(",") || (self.sees_name() && self.sees(1, ".")) {
                from.push(self.range()?);
            }
        }
        let condition = if self.eat("where") { Some(self.expr()?) } else { None };
        Ok(Body::Select(Box::new(Select { distinct, items, from, condition, arrangement: Arrangement::default() })))
    }

    fn alias(&mut self) -> Outcome<Option<String>> {
        if !self.eat("as") {
            return Ok(None);
        }
        let (Token::Word(mut name) | Token::Text(mut name) | Token::Label(mut name)) = self.peek(0).clone() else {
            return Err(self.unexpected("a name"));
        };
        self.next += 1;
        while self.sees(0, "-")
            && let Token::Word(more) = self.peek(1)
        {
            name = format!("{name}-{more}");
            self.next += 2;
        }
        Ok(Some(name))
    }

    fn range(&mut self) -> Outcome<(Expr, Option<(String, Span)>)> {
        let mut variable = None;
        if self.sees_name() && self.sees(1, "in") {
            variable = Some(self.name("a variable")?);
            self.expect("in")?;
        }
        let source = if self.sees(0, "(") && self.sees(1, "select") { self.primary()? } else { self.path()? };
        let name_follows = self.sees_name() && !self.sees(1, ".");
        if variable.is_none() && (self.eat("as") || name_follows) {
            variable = Some(self.name("a variable")?);
        }
        Ok((source, variable))
    }

    fn arrangement(&mut self) -> Outcome<Arrangement> {
        let mut arrangement = Arrangement::default();
        if self.eat("order") {
            self.expect("by")?;
            arrangement.order = self.separated(",", |parser| {
                let key = parser.expr()?;
                let descending = parser.eat_any(&[("asc", false), ("desc", true)]).unwrap_or(false);
                Ok((key, descending))
            })?;
        }
        if self.eat("limit") {
            let Token::Literal(Value::Int(limit)) = *self.peek(0) else {
                return Err(self.unexpected("a whole number"));
            };
            self.next += 1;
            arrangement.limit = usize::try_from(limit).ok();
        }
        Ok(arrangement)
    }

    fn made(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { span: self.since(start), kind }
    }

    fn expr(&mut self) -> Outcome<Expr> {
        self.nested(|parser| {
            parser.joined("or", ExprKind::Or, |parser| parser.joined("and", ExprKind::And, Self::negation))
        })
    }

    fn joined(
        &mut self,
        word: &str,
        join: fn(Vec<Expr>) -> ExprKind,
        part: impl FnMut(&mut Self) -> Outcome<Expr>,
    ) -> Outcome<Expr> {
        let start = self.span().start;
        Ok(match <[Expr; 1]>::try_from(self.separated(word, part)?) {
            Ok([only]) => only,
            Err(parts) => self.made(start, join(parts)),
        })
    }

    fn negation(&mut self) -> Outcome<Expr> {
        let start = self.span().start;
        let all = self.sees(0, "for") && self.sees(1, "all");
        let kind = if self.eat("not") {
            ExprKind::Not(Box::new(self.nested(Self::negation)?))
        } else if all || (self.sees(0, "exists") && self.sees(2, "in")) {
            self.next += if all { 2 } else { 1 };
            let variable = self.name("a variable")?.0;
            self.expect("in")?;
            let source = Box::new(self.nested(Self::primary)?);
            self.expect(":")?;
            ExprKind::Quantified { all, variable, source, test: Box::new(self.expr()?) }
        } else if self.eat("exists") {
            ExprKind::Exists(Box::new(self.nested(Self::primary)?))
        } else {
            return self.comparison();
        };
        Ok(self.made(start, kind))
    }

    fn comparison(&mut self) -> Outcome<Expr> {
        let start = self.span().start;
        let left = self.sum()?;
        let negated = self.sees(0, "not") && ["in", "like", "matches"].iter().any(|word| self.sees(1, word));
        if negated {
            self.next += 1;
        }
        let kind = if self.eat("matches") || self.eat("=~") {
            ExprKind::Call("matches".to_owned(), vec![left, self.sum()?])
        } else if let Some(op) = self.eat_any(&COMPARISONS) {
            ExprKind::Binary(op, Box::new(left), Box::new(self.sum()?))
        } else {
            return Ok(left);
        };
        let test = self.made(start, kind);
        Ok(if negated { self.made(start, ExprKind::Not(Box::new(test))) } else { test })
    }

    pub fn sum(&mut self) -> Outcome<Expr> {
        let products = [("*", Operator::Multiply), ("/", Operator::Divide), ("mod", Operator::Modulo)];
        self.chain(&[("+", Operator::Add), ("-", Operator::Subtract)], |parser| parser.chain(&products, Self::primary))
    }

    fn chain(&mut self, operators: &[(&str, Operator)], part: impl Fn(&mut Self) -> Outcome<Expr>) -> Outcome<Expr> {
        let start = self.span().start;
        let depth = self.depth;
        let mut left = part(self)?;
        while let Some(op) = self.eat_any(operators) {
            self.deeper()?;
            let right = part(self)?;
            left = self.made(start, ExprKind::Binary(op, Box::new(left), Box::new(right)));
        }
        self.depth = depth;
        Ok(left)
    }

    pub fn primary(&mut self) -> Outcome<Expr> {
        let start = self.span().start;
        let constants = [("true", Value::Bool(true)), ("false", Value::Bool(false)), ("null", Value::Null)];
        let kind = match self.peek(0).clone() {
            Token::Literal(value) => {
                self.next += 1;
                let unit = if let Token::Word(word) = self.peek(0) { unit_millis(word) } else { None };
                if unit.is_some() {
                    self.next += 1;
                }
                match (value.as_number(), unit) {
                    (Some(number), Some(unit)) => ExprKind::Duration((number * unit as f64) as i64),
                    _ => ExprKind::Literal(value),
                }
            }
            Token::Text(text) if !self.sees(1, ".") => {
                self.next += 1;
                ExprKind::Literal(Value::text(text))
            }
            _ if self.eat("-") => {
                let minus_one = self.made(start, ExprKind::Literal(Value::Int(-1)));
                ExprKind::Binary(Operator::Multiply, Box::new(self.nested(Self::primary)?), Box::new(minus_one))
            }
            _ if self.eat("(") => return self.parenthesized(start),
            _ if self.sees(0, "t") && (self.sees(1, "[") || self.sees(1, "'")) => self.past_time()?,
            Token::Word(name) if self.sees_name() && self.sees(1, "(") && !self.sees(2, ".") => {
                self.next += 2;
                if self.sees(0, "select") {
                    let query = self.parenthesized(start)?;
                    return Ok(self.made(start, ExprKind::Call(name, vec![query])));
                }
                let arguments = if self.sees(0, ")") { Vec::new() } else { self.separated(",", Self::expr)? };
                self.expect(")")?;
                ExprKind::Call(name, arguments)
            }
            _ => match self.eat_any(&constants).or_else(|| self.unix_date()) {
                Some(value) => ExprKind::Literal(value),
                None => return self.path(),
            },
        };
        Ok(self.made(start, kind))
    }

    /// After the opening bracket.
    fn parenthesized(&mut self, start: usize) -> Outcome<Expr> {
        let kind = if self.sees(0, "select") {
            ExprKind::Subquery(self.nested(Self::body)?)
        } else {
            <[Expr; 1]>::try_from(self.separated(",", Self::expr)?).map_or_else(ExprKind::List, |[only]| only.kind)
        };
        self.expect(")")?;
        Ok(self.made(start, kind))
    }

    fn past_time(&mut self) -> Outcome<ExprKind> {
        let start = self.span().start;
        self.next += 1;
        let of_polls = self.eat("'");
        self.expect("[")?;
        let negative = self.eat("-");
        let Token::Literal(Value::Int(back)) = *self.peek(0) else { return Err(self.unexpected("a whole number")) };
        self.next += 1;
        self.expect("]")?;
        if (back != 0 && !negative) || back > MAX_STEPS_BACK {
            let error = QueryError::new(&self.since(start), format!("the index must be from -{MAX_STEPS_BACK} to 0"));
            return Err(error.hint("t[0] is this run, and t[-1] the one before"));
        }
        Ok(if of_polls { ExprKind::PollTime(back as usize) } else { ExprKind::FilterTime(back as usize) })
    }

    /// `Fri Sep 11 00:00:00 1998`, which is nine tokens. The weekday is not checked.
    fn unix_date(&mut self) -> Option<Value<'static>> {
        if !self.sees(4, ":") || !self.sees(6, ":") {
            return None;
        }
        let last = self.tokens.get(self.next + 8)?;
        let written = &self.text[self.tokens[self.next + 1].1.start..last.1.end];
        let local = chrono::NaiveDateTime::parse_from_str(written, "%b %d %H:%M:%S %Y").ok()?;
        let time = Time::from_local(local, chrono_tz::UTC)?;
        self.next += 9;
        Some(Value::Time(time))
    }
}

fn misspelt_keyword(word: &str) -> Option<&'static str> {
    if word.len() <= 3 || is_reserved(word) {
        return None;
    }
    let word = word.to_lowercase();
    ["select", "from", "where", "order", "limit"]
        .into_iter()
        .find(|known| strsim::damerau_levenshtein(known, &word) == 1)
}

fn is_reserved(word: &str) -> bool {
    RESERVED.iter().any(|reserved| word.eq_ignore_ascii_case(reserved))
}
