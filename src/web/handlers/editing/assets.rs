//! The form's own style sheet and script.

use crate::web::handlers::assets::{Css, JavaScript};
use crate::web::shared::reply::Text;
use crate::web::shared::{Answer, Call};

/// One module, whose files share their names.
const SCRIPT: &str = concat!(
    include_str!("../../assets/editing/draft.js"),
    include_str!("../../assets/editing/fields.js"),
    include_str!("../../assets/editing/offers.js"),
    include_str!("../../assets/editing/picker.js"),
    include_str!("../../assets/editing/recipients.js"),
    include_str!("../../assets/editing/editor.js"),
    include_str!("../../assets/editing/marked.js"),
);

pub(crate) fn style_sheet(_: &Call) -> Answer<Text<Css>> {
    Ok(Text::new(include_str!("../../assets/editing/editing.css")))
}

pub(crate) fn script(_: &Call) -> Answer<Text<JavaScript>> {
    Ok(Text::new(SCRIPT))
}
