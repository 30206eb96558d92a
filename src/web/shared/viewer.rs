//! Who makes a request.

use crate::config::{Subscription, Trust};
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

    pub fn owns(&self, subscription: &Subscription) -> bool {
        match (self, &subscription.trust) {
            (Viewer::User(user), Trust::Web(owner)) => *owner == user.name,
            _ => false,
        }
    }
}
