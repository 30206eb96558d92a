//! Logs in through a form, as a browser would: the form's hidden fields are sent back with the user's.

use anyhow::{Result, ensure};
use reqwest::Method;
use scraper::{ElementRef, Html};
use url::Url;

use super::http::{Call, parse_url};
use super::{Document, Refused, Secret, Session};

#[derive(Clone, Debug)]
pub(crate) struct Login {
    /// The page with the form, or the address that it posts to.
    pub url: Secret,
    pub fields: Vec<(String, Secret)>,
}

#[derive(Default)]
struct Form {
    action: Option<Url>,
    hidden: Vec<(String, String)>,
}

impl Login {
    pub(super) async fn perform(&self, session: &Session<'_>) -> Result<()> {
        let url = parse_url(&self.url)?;
        let form = match session.get(url.clone()).await {
            Ok(page) => self.form_in(&page.document),
            Err(error) if error.is::<Refused>() => None,
            Err(error) => return Err(error),
        };
        let Form { action, hidden: mut fields } = form.unwrap_or_default();
        for (name, value) in &self.fields {
            fields.retain(|(other, _)| other != name);
            fields.push((name.clone(), value.reveal()?));
        }
        let body = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        let action = action.filter(|action| action.origin() == url.origin()).unwrap_or(url);
        let body = Some((body, "application/x-www-form-urlencoded"));
        let post = Call { method: Method::POST, body, ..Call::default() };
        let answer = session.call(action, post).await?;
        ensure!(
            answer.is_none_or(|page| self.form_in(&page.document).is_none()),
            "the site shows its login form again; check the fields"
        );
        Ok(())
    }

    /// The form that has all the fields to be filled in.
    fn form_in(&self, page: &Document) -> Option<Form> {
        // The parser is slow on deep nesting, and a login page is small.
        let html = Html::parse_document(&String::from_utf8_lossy(&page.bytes[..page.bytes.len().min(300_000)]));
        fn inputs(form: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
            form.descendent_elements().filter(|input| input.value().name() == "input")
        }
        let has_fields = |form: &ElementRef| {
            self.fields.iter().all(|(name, _)| inputs(*form).any(|input| input.attr("name") == Some(name)))
        };
        let form =
            html.root_element().descendent_elements().filter(|form| form.value().name() == "form").find(has_fields)?;
        let hidden =
            inputs(form).filter(|input| input.attr("type").is_some_and(|kind| kind.eq_ignore_ascii_case("hidden")));
        Some(Form {
            action: page.url.as_ref().and_then(|url| url.join(form.attr("action").unwrap_or_default()).ok()),
            hidden: hidden
                .filter_map(|input| {
                    Some((input.attr("name")?.to_owned(), input.attr("value").unwrap_or_default().to_owned()))
                })
                .collect(),
        })
    }
}
