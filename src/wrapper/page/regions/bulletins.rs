//! Finds what a site puts at its edges for every visitor to see: an announcement, a closure, its opening hours.
//!
//! Labelled sets call these furniture, since they are no part of an article. They are often what a page is watched for.

use super::survey::Survey;
use crate::oem::phrases::Phrases;
use crate::wrapper::page::outline::{Outline, Piece};

/// In bytes that are not space.
const LENGTHS: std::ops::Range<usize> = 6..300;
/// The most pieces in a box that is all one bulletin.
const MOST_PIECES: usize = 24;
const ANNOUNCEMENT_WORDS: [&str; 6] =
    ["announcement", "announcements", "announce", "emergency", "advisory", "bulletin"];

static DISRUPTIONS: Phrases = Phrases::new(
    "closed|closure|closures|reopen|reopens|reopened|open as usual|open as normal|cancelled|canceled|postponed|outage|\
    disruption|disruptions|evacuation|until further notice|out of order|out of service|scheduled maintenance|\
    geschlossen|gesperrt|abgesagt|störung|bis auf weiteres|fermé|fermée|fermeture|annulé|perturbé|cerrado|cerrada|\
    cancelado|chiuso|chiusura|annullato|gesloten|afgelast|fechado|stängt|stengt|lukket|zamknięte|закрыт|\
    закрыто|休業|休館|運休|暂停|휴무",
);
static HOURS: Phrases = Phrases::new(
    "hours|opening hours|opening times|business hours|office hours|our hours|hours of operation|öffnungszeiten|\
    sprechzeiten|horaires|horaires d'ouverture|heures d'ouverture|horario|horarios|horário|orari|orari di apertura|\
    openingstijden|öppettider|åpningstider|åbningstider|godziny otwarcia|часы работы|режим работы|営業時間|营业时间|영업시간",
);
/// These share the same bars, and change with every campaign.
static ADVERTISING: Phrases = Phrases::new(
    "%|free|shipping|sale|save|off|shop|order|orders|code|deal|deals|gratis|versand|rabatt|livraison|soldes|envío|\
    cookie|cookies|comment|comments|kommentare|commentaires|comentarios|commenti|reacties",
);

/// Whether a piece, which its score makes furniture, is a bulletin.
pub(super) fn is_bulletin(survey: &Survey, piece: &Piece) -> bool {
    let outline = survey.outline;
    let landmarks = survey.places[piece.holder].landmarks;
    let is_for_use = landmarks.navigation || landmarks.control || landmarks.dialog || landmarks.form;
    let is_plain = piece.link.is_none() && piece.heading.is_none() && !piece.has_price;
    if is_for_use || !is_plain || !LENGTHS.contains(&piece.length) || survey.is_in_record(piece.holder) {
        return false;
    }
    if outline.upward(piece.holder).any(|above| outline.parts[above].is_hidden) {
        return false;
    }
    let is_small = |&above: &usize| outline.pieces_in(&outline.span(above)).len() <= MOST_PIECES;
    let mut boxes = outline.upward(piece.holder).take_while(is_small);
    let is_in_bulletin =
        boxes.any(|above| outline.parts[above].is_called(&ANNOUNCEMENT_WORDS) || opens_with_hours(outline, above));
    let text = &in_lower_case(outline, piece);
    // One word is a state or a button, and tells nothing of what it is about.
    let tells_disruption = || text.trim().contains(|c: char| c == ' ' || !c.is_ascii()) && DISRUPTIONS.are_in(text);
    (is_in_bulletin || tells_disruption()) && !ADVERTISING.are_in(text)
}

fn opens_with_hours(outline: &Outline, part: usize) -> bool {
    let [first, _, ..] = outline.pieces_in(&outline.span(part)) else { return false };
    let could_be_title = first.link.is_none() && !first.is_prose && outline.parts[part].headings <= 1;
    could_be_title && HOURS.are_all_of(&in_lower_case(outline, first))
}

fn in_lower_case(outline: &Outline, piece: &Piece) -> String {
    outline.written(&piece.parts, &mut String::new()).to_lowercase()
}
