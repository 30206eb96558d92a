//! jq, run by jaq's interpreter.
//!
//! A program sees its input and nothing else: the only functions are those of `natives.rs` and `library.jq`, and no
//! module can be loaded. It may still loop or grow, so it is always run in a process that has limits.

mod dates;
mod natives;
mod operators;
mod patterns;
mod value;

use anyhow::{Result, anyhow, ensure};
use jaq_core::compile::Undefined;
use jaq_core::data::JustLut;
use jaq_core::load::{self, Arena, File, Loader};
use jaq_core::{Compiler, Ctx, Vars};
use serde_json::Value as Json;

use self::value::Val;
use crate::oem::MAX_NODES;
use crate::oem::text::{count, shorten};

type Data = JustLut<Val>;
type Filter = jaq_core::Filter<Data>;

const LONGEST: usize = 4000;
/// The compiler recurses, up to once for each character.
const COMPILER_STACK: usize = 128 << 20;
/// What jq has and qss does not offer, because it would look outside the document.
const WITHHELD: [&str; 11] = [
    "env",
    "$ENV",
    "$__loc__",
    "input",
    "inputs",
    "input_filename",
    "now",
    "localtime",
    "strflocaltime",
    "halt",
    "halt_error",
];

#[derive(Clone)]
pub(in crate::wrapper) struct Jq {
    filter: std::sync::Arc<Filter>,
    /// Whether the number of its results depends on the input.
    pub is_stream: bool,
}

impl std::fmt::Debug for Jq {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Jq")
    }
}

impl Jq {
    pub fn parse(code: &str) -> Result<Jq, String> {
        if code.len() > LONGEST {
            return Err("this jq program is too long".to_owned());
        }
        let compiled = std::thread::scope(|scope| {
            let compiler = std::thread::Builder::new().stack_size(COMPILER_STACK).spawn_scoped(scope, || compile(code));
            let compiler = compiler.map_err(|error| format!("cannot start a thread: {error}"))?;
            compiler.join().unwrap_or_else(|_| Err("the compiler broke down on it".to_owned()))
        });
        let filter = compiled.map_err(|fault| format!("this is not valid jq: {fault}"))?;
        Ok(Jq { filter: filter.into(), is_stream: iterates_at_top(code) })
    }

    pub fn run(&self, input: &Json) -> Result<Vec<Json>> {
        let context = Ctx::<Data>::new(&self.filter.lut, Vars::new([]));
        let mut results = Vec::new();
        let mut room = MAX_NODES;
        for result in self.filter.id.run((context, Val::from(input))) {
            let value = result.map_err(|exception| match exception.get_err() {
                Ok(error) => anyhow!("{}", shorten(&error.into_val().to_text(), 200)),
                Err(_) => anyhow!("it stopped"),
            })?;
            ensure!(value.fits(&mut room, 0), "it gives more than {MAX_NODES} values, or nests them too deeply");
            results.push(value.to_json());
        }
        Ok(results)
    }
}

fn compile(code: &str) -> Result<Filter, String> {
    let library = load::parse(include_str!("library.jq"), |parser| parser.defs()).ok_or("its library is broken")?;
    let arena = Arena::default();
    let loaded = Loader::new(jaq_core::defs().chain(library)).load(&arena, File { code, path: () });
    let modules = loaded.map_err(|errors| first_of(errors.iter().map(|(_, error)| syntax_fault(error))))?;
    // `import "file" as $data` is taken for a variable that the caller will supply.
    let refused = load::import(&modules, |_| Err(String::new()));
    refused.map_err(|_| NO_IMPORTS)?;
    let compiled = Compiler::default().with_funs(jaq_core::funs().chain(natives::all())).compile(modules);
    compiled
        .map_err(|errors| first_of(errors.iter().flat_map(|(_, names)| names).map(|(name, kind)| unknown(name, kind))))
}

const NO_IMPORTS: &str = "nothing can be imported, since a selector sees only its document";

fn first_of(mut faults: impl Iterator<Item = String>) -> String {
    faults.next().unwrap_or_default()
}

fn syntax_fault(error: &load::Error<&str>) -> String {
    let expected = |what: &str, found: &str| match found.trim() {
        "" => format!("it ends too soon; expected: {what}"),
        found => format!("`{}` is out of place; expected: {what}", shorten(found, 30)),
    };
    match error {
        load::Error::Io(_) => NO_IMPORTS.to_owned(),
        load::Error::Lex(errors) => first_of(errors.iter().map(|(what, found)| expected(what.as_str(), found))),
        load::Error::Parse(errors) => first_of(errors.iter().map(|(what, found)| expected(what.as_str(), found))),
    }
}

fn unknown(name: &str, kind: &Undefined) -> String {
    match kind {
        _ if WITHHELD.contains(&name) => format!("`{name}` is not offered, since a selector sees only its document"),
        Undefined::Filter(0) => format!("there is no function `{name}` without arguments"),
        Undefined::Filter(arity) => format!("there is no function `{name}` that takes {}", count(*arity, "argument")),
        _ => format!("there is no {} `{name}`", kind.as_str()),
    }
}

/// Whether it has `[]` or `..` outside the brackets that collect results into one list.
fn iterates_at_top(code: &str) -> bool {
    let mut depth = 0_usize;
    for pair in code.as_bytes().windows(2) {
        match pair {
            b"[]" | b".." if depth == 0 => return true,
            [b'[', _] => depth += 1,
            [b']', _] => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}
