//! `qss user`.

use std::io::IsTerminal;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::App;
use super::arguments::UserAction;
use super::output::{print_json, print_table, say};
use crate::service::accounts::{LastUser, NewUser, UserChange, add_user, change_user, new_token, remove_user};
use crate::store::accounts;
use crate::store::quotas::Quotas;

fn password() -> Result<String> {
    if !std::io::stdin().is_terminal() {
        return std::io::stdin().lines().next().context("give the password on standard input")?.map_err(Into::into);
    }
    let password = rpassword::prompt_password("Password: ")?;
    ensure!(password == rpassword::prompt_password("Again: ")?, "the two passwords differ");
    Ok(password)
}

pub(super) fn run(app: &App, action: UserAction) -> Result<()> {
    let service = app.service(if matches!(action, UserAction::Remove { .. }) { None } else { Some("") })?;
    let users = service.store.read(accounts::users)?;
    let find =
        |name: &str| users.iter().find(|user| user.name == name).with_context(|| format!("there is no user `{name}`"));
    let (name, done) = match action {
        UserAction::List if app.json => return print_json(&users),
        UserAction::List => {
            let row = |user: &accounts::User| {
                let admin = if user.admin { "yes" } else { "no" };
                vec![user.name.clone(), admin.to_owned()]
            };
            return print_table(&["NAME", "ADMIN"], users.iter().map(row));
        }
        UserAction::Token { name } => {
            let token = new_token(&service, &find(&name)?.name, "api", "command line")?;
            return if app.json { print_json(&json!({ "token": token })) } else { say!("{token}") };
        }
        UserAction::Add { name, admin } => {
            let taken = format!("there is a user `{name}` already; `qss user password {name}` changes the password");
            ensure!(find(&name).is_err(), taken);
            let password = password()?;
            let user = NewUser {
                name: &name,
                password: &password,
                admin,
                quotas: Quotas::FOR_NEW_USERS,
                only_if_first: false,
            };
            ensure!(add_user(&service, &user)?, taken);
            (name, "was added")
        }
        UserAction::Password { name } => {
            find(&name)?;
            change_user(&service, &name, &UserChange { password: Some(&password()?), ..UserChange::default() })?;
            (name, "has a new password")
        }
        UserAction::Remove { name } => {
            remove_user(&service, &find(&name)?.name, LastUser::MayGo)?;
            (name, "was removed")
        }
    };
    if app.json { print_json(&json!({ "user": name })) } else { say!("The user `{name}` {done}.") }
}
