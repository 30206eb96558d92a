// @ts-check
// What every page's script is made of.
"use strict";

/** @type {(selector: string, within?: ParentNode) => any} */
const one = (selector, within = document) => within.querySelector(selector);
/** @type {(selector: string, within?: ParentNode) => any[]} */
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

/** @param {string} tag @param {string} className @param {...(Node | string)} inside @returns {any} */
function make(tag, className, ...inside) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...inside);
  return element;
}

/** A message of qss's, with what it has in backticks as code. @param {string} text @returns {(Node | string)[]} */
function prose(text) {
  return text.split(/`([^`\n]+)`/).map((piece, index) => (index % 2 ? make("code", "", piece) : piece));
}

/** @param {string} text @param {...(Node | string)} after Such as a button. */
function toast(text, ...after) {
  const box = one("#toast");
  box.replaceChildren(...prose(text), ...after);
  box.hidden = !text;
}

/** Names and values, such as headers. Throws rather than lose one.
 * @param {string[]} entries @param {string} separator @param {string} example @returns {Record<string, string>} */
function tableOf(entries, separator, example) {
  /** @type {Map<string, string>} */
  const table = new Map();
  for (const entry of entries.map((each) => each.trim()).filter(Boolean)) {
    const at = entry.indexOf(separator);
    const name = entry.slice(0, Math.max(at, 0)).trim();
    const value = entry.slice(at + 1).trim();
    if (!name || /\s/.test(name)) throw new Error(`Write each as “${example}”, which “${entry}” is not.`);
    if (table.has(name) && table.get(name) !== value) throw new Error(`“${name}” is there twice. Keep one of them.`);
    table.set(name, value);
  }
  return Object.fromEntries(table);
}

/** Calls the API, and throws what it says is wrong.
 * @param {string} method @param {string} path @param {object} [body] @returns {Promise<any>} */
async function api(method, path, body = {}) {
  const headers = { "content-type": "application/json", "x-csrf-token": one("meta[name=csrf]").content };
  const response = await fetch(path, { method, headers, body: method === "GET" ? null : JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** Runs `work` with the button off, and shows a failure.
 * @param {HTMLButtonElement} button @param {() => Promise<void>} work */
async function busy(button, work) {
  button.disabled = true;
  toast("");
  await work().catch((/** @type {Error} */ error) => toast(error.message));
  button.disabled = false;
}

/** @param {HTMLFormElement | null} form @param {() => Promise<void>} work */
function onSubmit(form, work) {
  form?.addEventListener("submit", (event) => {
    event.preventDefault();
    busy(one("button.primary", form), work);
  });
}

/** Calls `work` for each click on a button that `selector` matches, now or later.
 * @param {string} selector @param {(button: HTMLButtonElement) => Promise<void>} work */
function onButton(selector, work) {
  document.addEventListener("click", (event) => {
    const button = /** @type {HTMLElement} */ (event.target).closest("button");
    if (button?.matches(selector)) busy(button, () => work(button));
  });
}

document.addEventListener("click", (event) => {
  if (event.target !== one("#toast")) toast("");
});
