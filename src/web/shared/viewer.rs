//! Who makes a request.

use crate::store::accounts::User;

#[derive(Clone)]
pub(crate) enum Viewer {
    Nobody,
    /// Whoever is at this machine, while there are no users.
    Local,
    User(User),
}

impl Viewer {
    pub fn is_admin(&self) -> bool {
        matches!(self, Viewer::Local | Viewer::User(User { admin: true, .. }))
    }

    pub fn name(&self) -> &str {
        match self {
            Viewer::User(user) => &user.name,
            Viewer::Nobody | Viewer::Local => "",
        }
    }
}
