//! The page as one document, with what its shadow roots and the frames of its own site show.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::tab::{Declined, Tab};
use crate::source::Document;
use crate::source::http::without_login;

/// What `flatten.js` gives.
#[derive(Deserialize)]
struct Flattened {
    markup: String,
    address: String,
}

impl Tab<'_> {
    pub(super) async fn capture(&mut self) -> Result<Document> {
        // The frames of other sites are in other processes, and so are not in this tree.
        let frames = self.call("Page.getFrameTree", json!({})).await?;
        let page = self.flatten(&frames["frameTree"], true).await?.context("the browser gave no page")?;
        Ok(Document {
            bytes: page.markup.into_bytes(),
            content_type: Some("text/html; charset=utf-8".to_owned()),
            name: String::new(),
            url: page.address.parse().ok().map(without_login),
        })
    }

    /// In a world of its own, where the page's scripts have redefined nothing.
    async fn flatten(&mut self, tree: &Json, is_top: bool) -> Result<Option<Flattened>> {
        let created = self.call("Page.createIsolatedWorld", json!({ "frameId": tree["frame"]["id"] })).await?;
        let world = &created["executionContextId"];
        for child in tree["childFrames"].as_array().into_iter().flatten() {
            match Box::pin(self.hand_to_owner(child, world)).await {
                // The page has removed the frame meanwhile.
                Err(error) if error.is::<Declined>() => {}
                outcome => outcome?,
            }
        }
        let call = json!({
            "functionDeclaration": include_str!("flatten.js"),
            "arguments": [{ "value": is_top }],
            "executionContextId": world,
            "returnByValue": true,
        });
        let mut answer = self.call("Runtime.callFunctionOn", call).await?;
        Ok(serde_json::from_value(answer["result"]["value"].take()).ok())
    }

    /// Gives a frame's content to its element, as that is seen in the parent's `world`.
    async fn hand_to_owner(&mut self, tree: &Json, world: &Json) -> Result<()> {
        let has_failed = tree["frame"].get("unreachableUrl").is_some();
        if has_failed {
            return Ok(());
        }
        let Some(content) = self.flatten(tree, false).await? else { return Ok(()) };
        let owner = self.call("DOM.getFrameOwner", json!({ "frameId": tree["frame"]["id"] })).await?;
        let node = json!({ "backendNodeId": owner["backendNodeId"], "executionContextId": world });
        let element = self.call("DOM.resolveNode", node).await?;
        let call = json!({
            "functionDeclaration": "function (markup) { this.qssContent = markup }",
            "arguments": [{ "value": content.markup }],
            "objectId": element["object"]["objectId"],
        });
        self.call("Runtime.callFunctionOn", call).await?;
        Ok(())
    }
}
