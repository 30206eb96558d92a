//! What a history has shown about its records and their fields, as answers to a few questions.

use std::collections::BTreeMap;

use crate::oem::codec::{Corrupt, Reader, Writer};
use crate::oem::mix;

/// How many observations a guess is worth.
const GUESS_WEIGHT: f32 = 4.0;
/// The same, where a few of the observations may be wrong.
const CAUTIOUS_GUESS_WEIGHT: f32 = 12.0;
/// The same, where observations are rare and one says much.
const EAGER_GUESS_WEIGHT: f32 = 0.5;
const MAX_TALLIES: usize = 8000;
/// Follows each stored tally. Older histories have a second tally there, which is never one in none. They learnt
/// from their own doubtful matches, so what they hold is dropped and learnt again.
const SOUND: Tally = Tally { yes: 1, all: 0 };

/// The numbers are part of the storage format.
#[derive(Clone, Copy)]
pub(super) enum Question {
    /// Of a field: did it keep its value when its record was edited?
    Kept = 1,
    /// Of a field: did two different records agree in it?
    Shared = 2,
    /// The same, of records that agree in a rarer field: asked of the field alone, and of the two together.
    Echoed = 3,
    /// Of a kind of record: when one was no longer there as it had been, was it edited rather than gone?
    Edited = 4,
    /// Of a kind of record: did an edited one keep its place among those that did not change?
    InOrder = 5,
}

impl Question {
    /// Counts are halved at this size, so that a source can change its habits. Rare agreement takes long to measure.
    fn memory(self) -> u32 {
        match self {
            Question::Shared => 8000,
            Question::Kept | Question::Echoed | Question::Edited | Question::InOrder => 400,
        }
    }
}

/// Successes in trials.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tally {
    yes: u32,
    all: u32,
}

impl Tally {
    pub fn rate(self, guess: f32) -> f32 {
        self.blend(guess, GUESS_WEIGHT)
    }

    pub fn cautious_rate(self, guess: f32) -> f32 {
        self.blend(guess, CAUTIOUS_GUESS_WEIGHT)
    }

    pub fn eager_rate(self, guess: f32) -> f32 {
        self.blend(guess, EAGER_GUESS_WEIGHT)
    }

    fn blend(self, guess: f32, weight: f32) -> f32 {
        (self.yes as f32 + weight * guess) / (self.all as f32 + weight)
    }

    pub fn trials(self) -> f32 {
        self.all as f32
    }

    fn read(input: &mut Reader) -> Result<Tally, Corrupt> {
        Ok(Tally { yes: input.number()? as u32, all: input.number()? as u32 })
    }

    fn write(self, out: &mut Writer) {
        out.number(self.yes.into());
        out.number(self.all.into());
    }
}

/// Tallies, by question and by the hash of a field's path or a record's label.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Profile(BTreeMap<u64, Tally>);

impl Profile {
    pub(super) fn get(&self, question: Question, subject: u64) -> Tally {
        self.0.get(&mix(subject, question as u64)).copied().unwrap_or_default()
    }

    pub(super) fn observe(&mut self, question: Question, subject: u64, yes: bool) {
        let key = mix(subject, question as u64);
        if self.0.len() >= MAX_TALLIES && !self.0.contains_key(&key) {
            return;
        }
        let tally = self.0.entry(key).or_default();
        if tally.all >= question.memory() {
            tally.yes /= 2;
            tally.all /= 2;
        }
        tally.yes += u32::from(yes);
        tally.all += 1;
    }

    pub fn write(&self, out: &mut Writer) {
        out.number(self.0.len() as u64);
        for (key, tally) in &self.0 {
            out.number(*key);
            tally.write(out);
            SOUND.write(out);
        }
    }

    pub fn read(input: &mut Reader) -> Result<Profile, Corrupt> {
        let mut tallies = BTreeMap::new();
        for _ in 0..input.number()? {
            let key = input.number()?;
            let tally = Tally::read(input)?;
            if Tally::read(input)? == SOUND {
                tallies.insert(key, tally);
            }
        }
        Ok(Profile(tallies))
    }
}
