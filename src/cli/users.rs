//! `qss user`.

use std::io::IsTerminal;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::App;
use super::arguments::UserAction;
use super::output::{print_json, print_table, say};
use crate::service::accounts::{new_token, save_user};
use crate::store::accounts;

fn password() -> Result<String> {
    if !std::io::stdin().is_terminal() {
        return std::io::stdin().lines().next().context("give the password on standard input")?.map_err(Into::into);
    }
    let password = rpassword::prompt_password("Password: ")?;
    ensure!(password == rpassword::prompt_password("Again: ")?, "the two passwords differ");
    Ok(password)
}

pub(super) fn run(app: &App, action: UserAction) -> Result<()> {
    let service = app.service(Some(""))?;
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
            ensure!(
                find(&name).is_err(),
                "there is a user `{name}` already; `qss user password {name}` changes the password"
            );
            save_user(&service, &name, &password()?, admin || users.is_empty())?;
            (name, "was added")
        }
        UserAction::Password { name } => {
            save_user(&service, &name, &password()?, find(&name)?.admin)?;
            (name, "has a new password")
        }
        UserAction::Remove { name } => {
            let gone = find(&name)?.name.clone();
            service.store.write(move |sql| accounts::remove_user(sql, &gone)).wait()?;
            (name, "was removed")
        }
    };
    if app.json { print_json(&json!({ "user": name })) } else { say!("The user `{name}` {done}.") }
}
