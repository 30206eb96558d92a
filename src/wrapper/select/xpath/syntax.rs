//! An XPath as it is parsed.

use super::functions::Function;

/// The two differ in how they compare nodes, and in a position that is not whole.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::wrapper) enum Dialect {
    /// As qss was released: `a != b` is `not(a = b)`, `<` looks at the first node, and `[1.5]` is `[1]`.
    Released,
    /// A comparison holds if it does for any pair of nodes.
    Standard,
}

#[derive(Debug)]
pub(super) enum Expr {
    Text(String),
    Number(f64),
    /// By how many are bound outside it.
    Variable(usize),
    Root,
    Here,
    Step(Step),
    Sequence(Vec<Expr>),
    Filter(Box<Expr>, Vec<Expr>),
    Call(&'static Function, Vec<Expr>),
    Negative(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Bind {
        binder: Binder,
        source: Box<Expr>,
        body: Box<Expr>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binder {
    For,
    Let,
    Some,
    Every,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Or,
    And,
    /// `=`, `<` and the like, on sequences.
    Compare(Comparison),
    /// `eq`, `lt` and the like, on single values.
    CompareOne(Comparison),
    /// `is`, `<<` and `>>`, on places in the document.
    ComparePlaces(Comparison),
    Concatenate,
    Range,
    Calculate(Arithmetic),
    Union,
    Intersect,
    Except,
    /// `!`
    Map,
    /// `/`
    Path,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Comparison::Equal => left == right,
            Comparison::Unequal => left != right,
            Comparison::Less => left < right,
            Comparison::AtMost => left <= right,
            Comparison::Greater => left > right,
            Comparison::AtLeast => left >= right,
        }
    }

    pub fn is_of_order(self) -> bool {
        !matches!(self, Comparison::Equal | Comparison::Unequal)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    DivideWhole,
    Remainder,
}

impl Arithmetic {
    pub fn of(self, left: f64, right: f64) -> f64 {
        match self {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide => left / right,
            Arithmetic::DivideWhole => (left / right).trunc(),
            Arithmetic::Remainder => left % right,
        }
    }
}

#[derive(Debug)]
pub(super) struct Step {
    pub axis: Axis,
    pub test: Test,
    pub predicates: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Namespace,
    Parent,
    Preceding,
    PrecedingSibling,
    Itself,
}

impl Axis {
    pub const NAMES: [(&str, Axis); 13] = [
        ("ancestor", Axis::Ancestor),
        ("ancestor-or-self", Axis::AncestorOrSelf),
        ("attribute", Axis::Attribute),
        ("child", Axis::Child),
        ("descendant", Axis::Descendant),
        ("descendant-or-self", Axis::DescendantOrSelf),
        ("following", Axis::Following),
        ("following-sibling", Axis::FollowingSibling),
        ("namespace", Axis::Namespace),
        ("parent", Axis::Parent),
        ("preceding", Axis::Preceding),
        ("preceding-sibling", Axis::PrecedingSibling),
        ("self", Axis::Itself),
    ];

    pub fn runs_backwards(self) -> bool {
        matches!(self, Axis::Ancestor | Axis::AncestorOrSelf | Axis::Preceding | Axis::PrecedingSibling)
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Test {
    /// `node()`, which leaves comments out.
    Node,
    Text,
    Comment,
    /// Documents are parsed without these.
    Instruction,
    /// `*`
    AnyName,
    /// `media:*`
    Prefix(String),
    /// `*:title`
    Local(String),
    /// As it is written in the document, with its prefix if it has one.
    Name(String),
}
