//! A load file to a history.

use anyhow::{Context, Result, anyhow, bail};

use super::KINDS;
use crate::diff::Matching;
use crate::diff::script_json::read_value;
use crate::doem::History;
use crate::oem::{Builder, Flags, HashMap, Kind, MAX_DEPTH, NodeId, ROOT_LABEL, Time, Value, stable_hash};

#[derive(Clone)]
struct Link {
    label: String,
    child: usize,
    /// Absent in files from elsewhere, where the first way to an object is its place in the tree.
    form: Option<(Flags, bool)>,
}

struct Object {
    name: String,
    value: Value<'static>,
    key: u64,
    links: Vec<Link>,
}

/// The `name=value` words after a line's time.
struct Options<'a>(Vec<&'a str>);

impl Options<'_> {
    fn number(&self, name: &str, radix: u32) -> Option<u64> {
        self.0.iter().find_map(|word| u64::from_str_radix(word.strip_prefix(name)?.strip_prefix('=')?, radix).ok())
    }
}

struct Replay {
    history: History,
    objects: Vec<Object>,
    ids: HashMap<String, usize>,
    root: Option<usize>,
    kind: Kind,
    /// The time being read, and whether anything changed at it.
    current: Option<(Time, bool)>,
    /// Arcs to put in place once all that leave at this time are gone: parent, position, arc.
    arrivals: Vec<(usize, usize, Link)>,
    /// The node of each object in the last snapshot.
    nodes: HashMap<usize, NodeId>,
}

pub(crate) fn read(text: &str) -> Result<History> {
    let mut replay = Replay {
        history: History::default(),
        objects: Vec::new(),
        ids: HashMap::default(),
        root: None,
        kind: Kind::Markup,
        current: None,
        arrivals: Vec::new(),
        nodes: HashMap::default(),
    };
    for (number, line) in crate::oem::text::unwrap_lines(text) {
        replay.line(&line).with_context(|| format!("line {number} of the DOEM load file"))?;
    }
    replay.commit()?;
    Ok(replay.history)
}

/// Also as Unix `date` writes it, with a zone's name.
fn parse_time(text: &str) -> Result<Time> {
    let text = match text.split_whitespace().collect::<Vec<_>>()[..] {
        ["-infinity"] => return Ok(Time::BEGINNING),
        [weekday, month, day, clock, zone, year] => {
            format!("{weekday}, {day} {month} {year} {clock} {}", zone.replace("UTC", "GMT"))
        }
        _ => text.to_owned(),
    };
    Time::parse(&text, chrono_tz::UTC).ok_or_else(|| anyhow!("`{text}` is not a time"))
}

/// What is not JSON is text.
fn parse_value(text: &str) -> Value<'static> {
    match serde_json::from_str(text) {
        Ok(json) => read_value(&json),
        Err(_) => Value::text(text.trim().trim_matches('"').to_owned()),
    }
}

impl Replay {
    fn line(&mut self, line: &str) -> Result<()> {
        let (op, rest) = line.split_once(':').context("expected CRE:, UPD:, ADD: or REM:")?;
        let op = op.trim();
        if op == "POLL" {
            return self.reach(parse_time(rest)?, false);
        }
        // A label may hold " : " and a time never does; a value may, and a name never does.
        let split = if matches!(op, "CRE" | "UPD") { rest.split_once(" : ") } else { rest.rsplit_once(" : ") };
        let (subject, rest) = split.context("expected ` : ` before the time")?;
        let (stamp, value) = rest.split_once(',').unwrap_or((rest, "{}"));
        let (options, time): (Vec<&str>, Vec<&str>) = stamp.split_whitespace().partition(|word| word.contains('='));
        let options = Options(options);
        self.reach(parse_time(&time.join(" "))?, true)?;
        let subject = subject.trim();
        match op {
            "KIND" => {
                let (_, kind) = KINDS.iter().find(|(name, _)| *name == subject).context("unknown kind")?;
                self.kind = *kind;
            }
            "CRE" => self.create(subject, parse_value(value), options.number("key", 16).unwrap_or(0))?,
            "UPD" => {
                let id = self.id(subject)?;
                self.objects[id].value = parse_value(value);
            }
            "ADD" => {
                let (parent, link) = self.arc(subject, &options)?;
                self.arrive(parent, link, &options);
            }
            "MOV" => {
                let (parent, link) = self.arc(subject, &options)?;
                self.leave(parent, &link)?;
                self.arrive(parent, link, &options);
            }
            "REM" => {
                let (parent, link) = self.arc(subject, &options)?;
                self.leave(parent, &link)?;
            }
            other => bail!("`{other}` is not an operation"),
        }
        Ok(())
    }

    /// Reads `parent, child, label`. A root that has no CRE line is created here.
    fn arc(&mut self, subject: &str, options: &Options) -> Result<(usize, Link)> {
        let [parent, child, label] = subject.splitn(3, ',').map(str::trim).collect::<Vec<_>>()[..] else {
            bail!("expected a parent, a child and a label")
        };
        let is_known = self.ids.contains_key(parent);
        if self.root.is_none() || (parent == ROOT_LABEL && !is_known) {
            if !is_known {
                self.create(parent, Value::Object, 0)?;
            }
            self.root = Some(self.id(parent)?);
        }
        let parent = self.id(parent)?;
        let child = self.id(child)?;
        let label = serde_json::from_str(label).unwrap_or_else(|_| label.to_owned());
        let is_reference = options.number("reference", 10).is_some();
        let form = options.number("flags", 10).map(|flags| (Flags(flags as u8), is_reference));
        Ok((parent, Link { label, child, form }))
    }

    fn arrive(&mut self, parent: usize, link: Link, options: &Options) {
        let position = options.number("position", 10).map_or(usize::MAX, |at| at as usize);
        self.arrivals.push((parent, position, link));
    }

    fn leave(&mut self, parent: usize, leaving: &Link) -> Result<()> {
        let links = &mut self.objects[parent].links;
        let position = links.iter().position(|link| link.child == leaving.child && link.label == leaving.label);
        links.remove(position.context("there is no such arc")?);
        Ok(())
    }

    fn id(&self, name: &str) -> Result<usize> {
        self.ids.get(name).copied().ok_or_else(|| anyhow!("`{name}` has not been created"))
    }

    /// The root is the first object to exist from the beginning, or else the first parent.
    fn create(&mut self, name: &str, value: Value<'static>, key: u64) -> Result<()> {
        if self.ids.contains_key(name) {
            bail!("`{name}` is created twice");
        }
        self.ids.insert(name.to_owned(), self.objects.len());
        if self.current.is_some_and(|(at, _)| at == Time::BEGINNING) {
            self.root.get_or_insert(self.objects.len());
        }
        self.objects.push(Object { name: name.to_owned(), value, key, links: Vec::new() });
        Ok(())
    }

    fn reach(&mut self, at: Time, changes: bool) -> Result<()> {
        if self.current.is_some_and(|(now, _)| now != at) {
            self.commit()?;
        }
        let (_, has_changed) = self.current.get_or_insert((at, false));
        *has_changed |= changes;
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        let Some((at, changed)) = self.current.take() else { return Ok(()) };
        for (parent, position, link) in self.arrivals.drain(..) {
            let links = &mut self.objects[parent].links;
            links.insert(position.min(links.len()), link);
        }
        let root = match self.root {
            Some(root) if changed => root,
            _ => return Ok(self.history.record(at, self.history.present.snapshot.tree.clone())?),
        };
        let mut out = Builder::with_root(self.kind, &self.objects[root].name, &self.objects[root].value);
        let mut nodes = HashMap::from_iter([(root, 0)]);
        self.unfold(root, &mut out, &mut nodes)?;
        let tree = out.finish();
        let mut matching = Matching::new(&self.history.present.snapshot.tree, &tree);
        for (id, &node) in &nodes {
            if let Some(&was) = self.nodes.get(id) {
                matching.pair(was, node);
            }
        }
        self.nodes = nodes;
        Ok(self.history.record_by(at, tree, Some(&matching))?)
    }

    fn unfold(&self, id: usize, out: &mut Builder, nodes: &mut HashMap<usize, NodeId>) -> Result<()> {
        if out.depth() > MAX_DEPTH {
            bail!("objects are nested more than {MAX_DEPTH} deep");
        }
        if !self.objects[id].links.is_empty() && !self.objects[id].value.is_complex() {
            bail!("`{}` has both a value and arcs", self.objects[id].name);
        }
        for Link { label, child, form } in &self.objects[id].links {
            let object = &self.objects[*child];
            let (flags, is_reference) = form.unwrap_or((Flags::ANCHOR, false));
            let key = if object.key == 0 && form.is_none() { stable_hash(&object.name) } else { object.key };
            if is_reference || nodes.contains_key(child) {
                out.leaf(label, &Value::Ref(key), flags.only_if(form.is_some()));
            } else {
                let node = out.open(label, &object.value, flags);
                out.set_key(node, key);
                nodes.insert(*child, node);
                self.unfold(*child, out, nodes)?;
                out.close();
            }
        }
        Ok(())
    }
}
