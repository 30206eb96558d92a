//! Parses an XPath, and finds every fault that does not depend on the document.

use super::functions::Function;
use super::patterns;
use super::syntax::Arithmetic::{Add, Divide, DivideWhole, Multiply, Remainder, Subtract};
use super::syntax::Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
use super::syntax::{Axis, Binder, Expr, Operator, Step, Test};
use crate::oem::text::{shorten, suggest};

type Outcome<T> = Result<T, String>;

const DEEPEST: usize = 64;

/// Each with how tightly it binds. One that begins another comes after it.
const OPERATORS: [(&str, Operator, u8); 29] = [
    ("or", Operator::Or, 1),
    ("and", Operator::And, 2),
    ("=", Operator::Compare(Equal), 3),
    ("!=", Operator::Compare(Unequal), 3),
    ("eq", Operator::CompareOne(Equal), 3),
    ("ne", Operator::CompareOne(Unequal), 3),
    ("is", Operator::ComparePlaces(Equal), 3),
    ("<<", Operator::ComparePlaces(Less), 4),
    (">>", Operator::ComparePlaces(Greater), 4),
    ("<=", Operator::Compare(AtMost), 4),
    (">=", Operator::Compare(AtLeast), 4),
    ("<", Operator::Compare(Less), 4),
    (">", Operator::Compare(Greater), 4),
    ("le", Operator::CompareOne(AtMost), 4),
    ("ge", Operator::CompareOne(AtLeast), 4),
    ("lt", Operator::CompareOne(Less), 4),
    ("gt", Operator::CompareOne(Greater), 4),
    ("||", Operator::Concatenate, 5),
    ("to", Operator::Range, 6),
    ("+", Operator::Calculate(Add), 7),
    ("-", Operator::Calculate(Subtract), 7),
    ("*", Operator::Calculate(Multiply), 8),
    ("div", Operator::Calculate(Divide), 8),
    ("idiv", Operator::Calculate(DivideWhole), 8),
    ("mod", Operator::Calculate(Remainder), 8),
    ("|", Operator::Union, UNION),
    ("union", Operator::Union, UNION),
    ("intersect", Operator::Intersect, 10),
    ("except", Operator::Except, 10),
];
const UNION: u8 = 9;

const BINDERS: [(&str, Binder); 4] =
    [("for", Binder::For), ("let", Binder::Let), ("some", Binder::Some), ("every", Binder::Every)];

pub(super) struct Parsed {
    pub expr: Expr,
    pub quotes_a_colon: bool,
}

pub(super) fn parse(text: &str) -> Outcome<Parsed> {
    let mut parser = Parser { rest: text, depth: 0, variables: Vec::new(), quotes_a_colon: false };
    let expr = parser.sequence()?;
    if !parser.rest.trim().is_empty() {
        return Err(parser.expected("an operator or the end"));
    }
    Ok(Parsed { expr, quotes_a_colon: parser.quotes_a_colon })
}

struct Parser<'t> {
    rest: &'t str,
    depth: usize,
    variables: Vec<&'t str>,
    quotes_a_colon: bool,
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// The name without a prefix that `text` starts with, or nothing.
fn name_at(text: &str) -> &str {
    let is_of_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | '·' | '\u{300}'..='\u{36f}');
    if text.starts_with(starts_name) { text.split(|c| !is_of_name(c)).next().unwrap_or_default() } else { "" }
}

fn qualified_name_at(text: &str) -> &str {
    let first = name_at(text);
    match text[first.len()..].strip_prefix(':').map(name_at) {
        Some(local) if !first.is_empty() && !local.is_empty() => &text[..first.len() + 1 + local.len()],
        _ => first,
    }
}

fn binary(operator: Operator, left: Expr, right: Expr) -> Expr {
    Expr::Binary(operator, Box::new(left), Box::new(right))
}

fn any_node(axis: Axis) -> Step {
    Step { axis, test: Test::Node, predicates: Vec::new() }
}

/// `left//right`.
fn descend(left: Expr, right: Expr) -> Expr {
    match right {
        Expr::Step(step) if step.axis == Axis::Child && step.predicates.is_empty() => {
            binary(Operator::Path, left, Expr::Step(Step { axis: Axis::Descendant, ..step }))
        }
        right => {
            let all = binary(Operator::Path, left, Expr::Step(any_node(Axis::DescendantOrSelf)));
            binary(Operator::Path, all, right)
        }
    }
}

impl<'t> Parser<'t> {
    fn expected(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("it ends where {what} should follow"),
            rest => format!("{what} should come before `{}`", shorten(rest, 30)),
        }
    }

    /// What is left, from the next token on.
    fn peek(&mut self) -> &'t str {
        self.rest = self.rest.trim_start();
        self.rest
    }

    fn starts_with(&mut self, token: &str) -> bool {
        let Some(after) = self.peek().strip_prefix(token) else { return false };
        !(token.starts_with(starts_name) && after.starts_with(starts_name))
    }

    fn take(&mut self, token: &str) -> bool {
        let is_next = self.starts_with(token);
        if is_next {
            self.rest = &self.rest[token.len()..];
        }
        is_next
    }

    fn need(&mut self, token: &str) -> Outcome<()> {
        if self.take(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// Takes `word` if `sign` follows it. Otherwise it may be the name of an element.
    fn take_before(&mut self, word: &str, sign: char) -> bool {
        let is_followed = self.peek().strip_prefix(word).is_some_and(|after| after.trim_start().starts_with(sign));
        is_followed && self.take(word)
    }

    fn name(&mut self, what: &str) -> Outcome<&'t str> {
        let name = qualified_name_at(self.peek());
        if name.is_empty() {
            return Err(self.expected(what));
        }
        self.rest = &self.rest[name.len()..];
        Ok(name)
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<Expr>) -> Outcome<Expr> {
        if self.depth == DEEPEST {
            return Err(format!("it is nested more than {DEEPEST} deep"));
        }
        self.depth += 1;
        let expr = parse(self);
        self.depth -= 1;
        expr
    }

    fn list(&mut self) -> Outcome<Vec<Expr>> {
        let mut members = vec![self.single()?];
        while self.take(",") {
            members.push(self.single()?);
        }
        Ok(members)
    }

    fn sequence(&mut self) -> Outcome<Expr> {
        let mut members = self.list()?;
        Ok(if members.len() == 1 { members.remove(0) } else { Expr::Sequence(members) })
    }

    fn single(&mut self) -> Outcome<Expr> {
        self.nested(|parser| {
            for (word, binder) in BINDERS {
                if parser.take_before(word, '$') {
                    return parser.binding(binder);
                }
            }
            if parser.take_before("if", '(') { parser.choice() } else { parser.operations(0) }
        })
    }

    fn binding(&mut self, binder: Binder) -> Outcome<Expr> {
        self.need("$")?;
        let name = self.name("a variable's name")?;
        self.need(if binder == Binder::Let { ":=" } else { "in" })?;
        let source = Box::new(self.single()?);
        self.variables.push(name);
        let body = if self.take(",") {
            self.nested(|parser| parser.binding(binder))?
        } else {
            self.need(if matches!(binder, Binder::For | Binder::Let) { "return" } else { "satisfies" })?;
            self.single()?
        };
        self.variables.pop();
        Ok(Expr::Bind { binder, source, body: Box::new(body) })
    }

    fn choice(&mut self) -> Outcome<Expr> {
        self.need("(")?;
        let condition = Box::new(self.sequence()?);
        self.need(")")?;
        self.need("then")?;
        let then = Box::new(self.single()?);
        self.need("else")?;
        Ok(Expr::If { condition, then, otherwise: Box::new(self.single()?) })
    }

    /// Operands joined by the operators that bind at least as tightly as `least`.
    fn operations(&mut self, least: u8) -> Outcome<Expr> {
        let mut left = self.operand()?;
        while let Some((token, operator, tightness)) = OPERATORS.into_iter().find(|entry| self.starts_with(entry.0))
            && tightness >= least
        {
            self.need(token)?;
            let right = self.nested(|parser| parser.operations(tightness + 1))?;
            left = binary(operator, left, right);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Outcome<Expr> {
        if self.take("-") {
            return Ok(Expr::Negative(Box::new(self.nested(|parser| parser.operations(UNION))?)));
        }
        let mut left = self.path()?;
        while !self.starts_with("!=") && self.take("!") {
            left = binary(Operator::Map, left, self.path()?);
        }
        while self.take("=>") {
            left = self.call(vec![left])?;
        }
        Ok(left)
    }

    fn path(&mut self) -> Outcome<Expr> {
        let mut path = if self.starts_with("//") {
            Expr::Root
        } else if self.take("/") {
            let has_step = self.peek().starts_with(|c| starts_name(c) || matches!(c, '*' | '@' | '.' | '('));
            if !has_step {
                return Ok(Expr::Root);
            }
            binary(Operator::Path, Expr::Root, self.step()?)
        } else {
            self.step()?
        };
        loop {
            if self.take("//") {
                path = descend(path, self.step()?);
            } else if self.take("/") {
                path = binary(Operator::Path, path, self.step()?);
            } else {
                return Ok(path);
            }
        }
    }

    fn step(&mut self) -> Outcome<Expr> {
        if self.take("..") {
            return Ok(Expr::Step(Step { predicates: self.predicates()?, ..any_node(Axis::Parent) }));
        }
        if let Some(primary) = self.primary()? {
            let predicates = self.predicates()?;
            return Ok(if predicates.is_empty() { primary } else { Expr::Filter(Box::new(primary), predicates) });
        }
        let axis = self.axis()?;
        let test = self.test()?;
        Ok(Expr::Step(Step { axis, test, predicates: self.predicates()? }))
    }

    fn predicates(&mut self) -> Outcome<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.take("[") {
            predicates.push(self.sequence()?);
            self.need("]")?;
        }
        Ok(predicates)
    }

    fn axis(&mut self) -> Outcome<Axis> {
        if self.take("@") {
            return Ok(Axis::Attribute);
        }
        let name = name_at(self.peek());
        let Some(after) = self.rest[name.len()..].trim_start().strip_prefix("::") else { return Ok(Axis::Child) };
        self.rest = after;
        let known = Axis::NAMES.into_iter().find(|(known, _)| *known == name);
        let unknown = || format!("there is no axis `{name}`; {}", suggest(name, Axis::NAMES.map(|(name, _)| name)));
        known.map(|(_, axis)| axis).ok_or_else(unknown)
    }

    fn test(&mut self) -> Outcome<Test> {
        if self.take("*:") {
            return Ok(Test::Local(self.name("a name")?.to_owned()));
        }
        if self.take("*") {
            return Ok(Test::AnyName);
        }
        let name = self.name("a name or a value")?;
        if self.take(":*") {
            return Ok(Test::Prefix(name.to_owned()));
        }
        let Some(kind) = kind_named(name).filter(|_| self.take("(")) else { return Ok(Test::Name(name.to_owned())) };
        if kind == Test::Instruction {
            self.quoted()?;
        }
        self.need(")")?;
        Ok(kind)
    }

    fn primary(&mut self) -> Outcome<Option<Expr>> {
        if let Some(number) = self.number() {
            return Ok(Some(Expr::Number(number)));
        }
        if let Some(text) = self.quoted()? {
            return Ok(Some(Expr::Text(text)));
        }
        if self.take(".") {
            return Ok(Some(Expr::Here));
        }
        if self.take("$") {
            let name = self.name("a variable's name")?;
            let place = self.variables.iter().rposition(|bound| *bound == name);
            return Ok(Some(Expr::Variable(place.ok_or_else(|| format!("there is no variable `${name}`"))?)));
        }
        if self.take("(") {
            let inner = if self.starts_with(")") { Expr::Sequence(Vec::new()) } else { self.sequence()? };
            self.need(")")?;
            return Ok(Some(inner));
        }
        let name = qualified_name_at(self.peek());
        let is_call = self.rest[name.len()..].trim_start().starts_with('(') && kind_named(name).is_none();
        if is_call { self.call(Vec::new()).map(Some) } else { Ok(None) }
    }

    fn call(&mut self, mut arguments: Vec<Expr>) -> Outcome<Expr> {
        let function = Function::named(self.name("a function's name")?)?;
        self.need("(")?;
        if !self.starts_with(")") {
            arguments.extend(self.list()?);
        }
        self.need(")")?;
        function.check_count(arguments.len())?;
        patterns::check(function, &arguments)?;
        Ok(Expr::Call(function, arguments))
    }

    fn number(&mut self) -> Option<f64> {
        let rest = self.peek();
        let digits_from = |at: usize| at + rest[at..].bytes().take_while(u8::is_ascii_digit).count();
        let mut end = digits_from(0);
        if rest[end..].starts_with('.') {
            end = digits_from(end + 1);
        }
        let number = rest[..end].parse().ok()?;
        self.rest = &rest[end..];
        Some(number)
    }

    /// Within quotes, a doubled quote stands for one.
    fn quoted(&mut self) -> Outcome<Option<String>> {
        let Some(quote) = self.peek().chars().next().filter(|c| matches!(c, '"' | '\'')) else { return Ok(None) };
        let mut text = String::new();
        loop {
            let (piece, after) = self.rest[1..].split_once(quote).ok_or("a quote is not closed")?;
            text.push_str(piece);
            self.rest = after;
            if !after.starts_with(quote) {
                self.quotes_a_colon |= text.contains(':');
                return Ok(Some(text));
            }
            text.push(quote);
        }
    }
}

fn kind_named(name: &str) -> Option<Test> {
    match name {
        "node" => Some(Test::Node),
        "text" => Some(Test::Text),
        "comment" => Some(Test::Comment),
        "element" => Some(Test::AnyName),
        "processing-instruction" => Some(Test::Instruction),
        _ => None,
    }
}
