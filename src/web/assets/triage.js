// @ts-check
"use strict";
// `one`, `all`, `make`, `api`, `busy` and `toast` are those of app.js.

/** @typedef {{name: string, caption: string, reason: string}} Refused */
/** @typedef {{done: number, pending: number, refused: Refused[]}} BulkOutcome */

const BULK_OUTCOME_KEY = "qss-bulk-outcome";
const REFUSALS_SHOWN = 200;
/** @type {Record<string, string>} */
const BULK_VERBS = {
  poll: "Polled", pause: "Paused", resume: "Resumed", mark_read: "Marked as read:", delete: "Deleted",
  add_tag: "Tagged", remove_tag: "Took the tag off", add_channel: "Added the channel to",
  set_channel: "Set the channel of", remove_channel: "Took the channel off",
};

/** @param {number} count */
const countWatches = (count) => `${count.toLocaleString("en")} ${count === 1 ? "watch" : "watches"}`;

/** What the last action did, which outlasts the reload that shows its effect. */
function showBulkOutcome() {
  const stored = sessionStorage.getItem(BULK_OUTCOME_KEY);
  if (!stored) return;
  sessionStorage.removeItem(BULK_OUTCOME_KEY);
  history.scrollRestoration = "auto";
  /** @type {BulkOutcome & {action: string, refusals: number}} */
  const { action, done, pending, refused, refusals } = JSON.parse(stored);
  const box = one("#outcome");
  if (done || !(pending || refusals)) box.append(`${BULK_VERBS[action]} ${countWatches(done)}. `);
  if (pending) box.append(`Still polling ${countWatches(pending)}; reload to see how far it is. `);
  if (refusals) {
    const lines = refused.map(({ caption, reason }) => make("li", "", make("b", "", caption), ": ", ...prose(reason)));
    if (refusals > refused.length) lines.push(make("li", "", `and ${refusals - refused.length} more`));
    box.append(`That did not work for ${countWatches(refusals)}:`, make("ul", "", ...lines));
    box.classList.add("warning");
  }
  box.hidden = false;
}

/** The list of watches: choosing some, and acting on them. */
function triageWatches() {
  const list = one("#watches").dataset;
  const total = Number(list.total);
  /** @type {HTMLInputElement[]} */
  const boxes = all("[name=watch]");
  let takesAllMatching = false;
  let lastClicked = -1;

  const checked = () => boxes.filter((box) => box.checked);

  function showSelection() {
    const onPage = checked().length;
    const isWholePage = onPage > 0 && onPage === boxes.length;
    takesAllMatching &&= isWholePage;
    const count = takesAllMatching ? total : onPage;
    one("#pick-page").checked = isWholePage;
    one("#pick-page").indeterminate = onPage > 0 && !isWholePage;
    one("#bulk").hidden = count === 0;
    one("#picked").textContent = `${countWatches(count)} selected`;
    one("#pick-matching").hidden = count === total;
    one("[data-bulk=delete]").textContent = `Delete ${countWatches(count)}`;
  }

  /** @param {boolean} isChecked */
  function checkPage(isChecked) {
    for (const box of boxes) box.checked = isChecked;
    showSelection();
  }

  function selection() {
    if (!takesAllMatching) return { names: checked().map((box) => box.value) };
    /** @type {(text: string) => string | null} */
    const given = (text) => text.trim() || null;
    const matching = { search: given(list.search), tag: given(list.tag), state: given(list.state), unread: Boolean(list.unread) };
    return { matching, expected: total };
  }

  /** @param {string} action */
  async function act(action) {
    /** @type {Record<string, unknown>} */
    const request = { action, ...selection() };
    if (action.endsWith("_tag")) {
      request.tag = one("#bulk-tag").value.trim();
      if (!request.tag) throw new Error("Type a tag first.");
    }
    if (action.endsWith("_channel")) request.channel = one("#bulk-channel").value;
    /** @type {BulkOutcome} */
    const outcome = await api("POST", "/api/v1/bulk", request);
    const refusals = outcome.refused.length;
    const kept = { action, refusals, ...outcome, refused: outcome.refused.slice(0, REFUSALS_SHOWN) };
    sessionStorage.setItem(BULK_OUTCOME_KEY, JSON.stringify(kept));
    checkPage(false);
    history.scrollRestoration = "manual";
    scrollTo(0, 0);
    location.reload();
  }

  /** @param {HTMLElement} opener */
  function togglePanel(opener) {
    for (const button of all("[data-panel]")) {
      const panel = one(`#${button.dataset.panel}`);
      panel.hidden = button !== opener || !panel.hidden;
      button.setAttribute("aria-expanded", String(!panel.hidden));
      if (!panel.hidden) one("input, select", panel)?.focus();
    }
  }

  for (const [index, box] of boxes.entries()) {
    box.addEventListener("click", (event) => {
      if (event.shiftKey && lastClicked >= 0) {
        const between = boxes.slice(Math.min(index, lastClicked), Math.max(index, lastClicked) + 1);
        for (const other of between) other.checked = box.checked;
      }
      lastClicked = index;
      showSelection();
    });
  }
  one("#pick-page").addEventListener("click", () => checkPage(one("#pick-page").checked));
  one("#pick-none").addEventListener("click", () => checkPage(false));
  one("#pick-matching").addEventListener("click", () => {
    takesAllMatching = true;
    checkPage(true);
  });
  for (const button of all("[data-bulk]")) {
    button.addEventListener("click", () => busy(button, () => act(button.dataset.bulk)));
  }
  for (const button of all("[data-panel]")) {
    button.addEventListener("click", () => togglePanel(button));
  }
  one("#bulk-tag").addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
    if (event.key === "Enter") one("[data-bulk=add_tag]").click();
  });
  // Going back to the page restores its boxes after this script has run.
  addEventListener("pageshow", showSelection);
}

/** Results: moving through them by key, and marking them as read. */
function triageResults() {
  /** @type {HTMLElement[]} */
  const cards = all(".result[data-number]");

  /** @returns {HTMLElement | null} */
  const current = () => document.activeElement?.closest(".result[data-number]") ?? null;

  /** @param {HTMLElement} card */
  async function markRead(card) {
    if (!card.classList.contains("unread")) return;
    const { marked } = await api("POST", `/api/v1/results/read?number=${card.dataset.number}`);
    if (current() === card) card.focus({ preventScroll: true });
    card.classList.remove("unread");
    one("[data-read]", card)?.remove();
    const left = Math.max(Number(one("#unread").textContent) - marked, 0);
    for (const count of all("#unread, [data-unread-count]")) count.textContent = String(left);
    one("#unread").hidden = left === 0;
    if (left === 0) one("#read-all")?.remove();
  }

  /** @param {1 | -1} step */
  function move(step) {
    const from = current();
    const firstInView = cards.find((card) => card.getBoundingClientRect().bottom > 0);
    const card = from ? cards[cards.indexOf(from) + step] : firstInView;
    if (card) {
      card.focus({ preventScroll: true });
      card.scrollIntoView({ block: "nearest" });
    } else if (step > 0 && one("#older")) {
      location.assign(`${one("#older").href}#first`);
    }
  }

  /** @param {Error} error */
  const complain = (error) => toast(error.message);

  document.addEventListener("keydown", (event) => {
    const isTyping = /** @type {HTMLElement} */ (event.target).closest("input, select, textarea");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const card = current();
    if (event.key === "j") move(1);
    else if (event.key === "k") move(-1);
    else if (event.key === "m" && card) markRead(card).catch(complain);
    else if (event.key === "o" && card) markRead(card).then(() => one("header a", card)?.click(), complain);
    else return;
    event.preventDefault();
  });
  for (const card of cards) {
    const button = one("[data-read]", card);
    button?.addEventListener("click", () => {
      card.focus({ preventScroll: true });
      busy(button, () => markRead(card));
    });
  }
  if (location.hash === "#first") move(1);
}

if (one("#outcome")) showBulkOutcome();
if (one("#watches")) triageWatches();
if (one(".result[data-number]")) triageResults();
