// @ts-check
// "Ignore this": the parts that a result is about, to choose from, and a way back.

/** @param {string} watch The subscription's address in the API. @param {string} rule */
function offerUndo(watch, rule) {
  const undo = make("button", "undo", "Undo");
  undo.addEventListener("click", () =>
    busy(undo, async () => {
      await api("POST", `${watch}/rules/remove`, { key: "ignore", rule });
      toast("That part is watched again.");
      document.dispatchEvent(new Event("rules-changed"));
    }),
  );
  toast("From now on, this is ignored: ", make("code", "", rule), " ", undo);
  document.dispatchEvent(new Event("rules-changed"));
}

/** @param {string} watch @param {{sample: string, scope: string, rule: string}[]} parts */
function showIgnorable(watch, parts) {
  const dialog = make("dialog", "card stack ignorable", make("h2", "", "What should be ignored?"));
  for (const { sample, scope, rule } of parts) {
    const button = make("button", "", "Ignore");
    button.addEventListener("click", () => {
      dialog.close();
      busy(button, async () => {
        await api("POST", `${watch}/rules`, { key: "ignore", rule });
        offerUndo(watch, rule);
      });
    });
    const detail = make("div", "soft", `${scope}, whatever it says: `, make("code", "", rule));
    dialog.append(make("div", "bar", make("div", "grow", sample, detail), button));
  }
  if (!parts.length) dialog.append(make("p", "", "qss finds no part here that it could ignore while still watching the rest."));
  const byHand = make("a", "grow", "Click on it in the page instead");
  byHand.href = `${watch.replace("/api/v1/subscriptions/", "/s/")}/settings?fix=exclude`;
  const cancel = make("button", "quiet", "Cancel");
  cancel.addEventListener("click", () => dialog.close());
  dialog.append(make("div", "bar", byHand, cancel));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

onButton("[data-ignore]", async (button) => {
  const { ignore: watch = "", at = "", from = "" } = button.dataset;
  if (!one("link[href$='editing.css']")) {
    document.head.append(Object.assign(make("link", ""), { rel: "stylesheet", href: "/assets/editing.css" }));
  }
  const { items } = await api("GET", `${watch}/ignorable?${new URLSearchParams({ from, to: at })}`);
  showIgnorable(watch, items);
});
