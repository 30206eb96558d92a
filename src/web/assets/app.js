// @ts-check
"use strict";

/** @type {(selector: string, within?: ParentNode) => any} */
const one = (selector, within = document) => within.querySelector(selector);
/** @type {(selector: string, within?: ParentNode) => any[]} */
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

/** @param {string} text */
function toast(text) {
  const box = one("#toast");
  box.textContent = text;
  box.hidden = !text;
}

/** Calls the API, and throws what it says is wrong.
 * @param {string} method @param {string} path @param {object} [body] @returns {Promise<any>} */
async function api(method, path, body = {}) {
  const headers = { "content-type": "application/json", "x-csrf-token": one("meta[name=csrf]").content };
  const response = await fetch(path, { method, headers, body: JSON.stringify(body) });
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

/** `data-send="METHOD path"` sends the form's fields, or the element's other data.
 * @param {HTMLElement} element */
async function send(element) {
  const { send: target = "", done, then, confirm: question, unset, ...data } = element.dataset;
  if (question && !confirm(question)) return;
  const fields = element instanceof HTMLFormElement ? Object.fromEntries(new FormData(element)) : data;
  const [method, path] = target.split(" ");
  const body = unset ? { ...fields, [unset]: null } : fields;
  await api(method, path, body);
  if (done) toast(done);
  else if (then) location.assign(then);
  else location.reload();
}

document.addEventListener("click", (event) => {
  const button = /** @type {HTMLElement} */ (event.target).closest("button");
  if (event.target !== one("#toast")) toast("");
  if (!button) return;
  const { send: target, recipe, word, reveal } = button.dataset;
  if (target) busy(button, () => send(button));
  if (reveal) one(`#${reveal}`).hidden = false;
  if (recipe || word) {
    const query = one("#q");
    if (recipe) query.value = recipe;
    else query.setRangeText(word, query.selectionStart, query.selectionEnd, "end");
    query.focus();
  }
});

/** @param {HTMLFormElement | null} form @param {() => Promise<void>} work */
function onSubmit(form, work) {
  form?.addEventListener("submit", (event) => {
    event.preventDefault();
    busy(one("button.primary", form), work);
  });
}

for (const form of all("form[data-send]")) {
  onSubmit(form, () => send(form));
}
for (const field of all("[data-submit]")) {
  field.addEventListener("change", () => field.form.requestSubmit());
}
one("#q")?.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) one("#q").form.requestSubmit();
});
onSubmit(one("#token"), async () => {
  const { kind, token } = await api("POST", "/api/v1/tokens", Object.fromEntries(new FormData(one("#token"))));
  one("#made pre").textContent = kind === "feed" ? `${location.origin}/feeds/all?token=${token}` : token;
  one("#made").hidden = false;
});

/** @param {string} tag @param {string} className @param {...(Node | string)} inside */
function make(tag, className, ...inside) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...inside);
  return element;
}

/** The page on which a watch is added. */
function adding() {
  const picker = one("#picker");
  /** @type {HTMLElement | null} */
  let picked = null;

  function address() {
    const typed = one("#url").value.trim();
    if (one("#url").disabled || !typed) return null;
    return typed.includes("://") ? typed : `https://${typed}`;
  }

  function source() {
    const wrapper = one("#wrapper").value;
    const url = address();
    const params = Object.fromEntries(all("[data-param]:enabled").map((input) => [input.dataset.param, input.value]));
    return wrapper ? { url, wrapper, params } : { url };
  }

  function part() {
    if (picked?.dataset.items) return { records: { item: { select: picked.dataset.items } } };
    return picked ? { select: picked.dataset.part } : {};
  }

  /** @param {HTMLElement | null} element */
  function pick(element) {
    picked = element;
    const items = element?.dataset.items;
    const marked = items ? all("[data-items]", picker).filter((other) => other.dataset.items === items) : [element];
    for (const old of all(".picked", picker)) old.classList.remove("picked");
    for (const each of marked) each?.classList.add("picked");
    one("#chosen").textContent = describeChoice(marked.length);
    one("#wider").hidden = !element;
    one("#whole").hidden = !element;
  }

  /** @param {number} count */
  function describeChoice(count) {
    if (picked?.dataset.items) return `These ${count} items, and any like them`;
    if (picked) return "Only the marked part";
    if (picker.innerHTML) return "The whole page. Click a part or an item to watch only that.";
    return "All of it is watched.";
  }

  /** @param {Element | null | undefined} element @returns {HTMLElement | null} */
  const choosable = (element) => element?.closest("#picker [data-items]") ?? element?.closest("#picker [data-part]") ?? null;

  /** @param {HTMLElement | null} element */
  function point(element) {
    one(".under", picker)?.classList.remove("under");
    element?.classList.add("under");
  }

  /** @param {number} step */
  function movePointer(step) {
    const content = all("[data-part]", picker).filter((each) => !each.closest("[data-furniture]"));
    const parts = [...new Set(content.map(choosable))];
    const current = parts.indexOf(one(".under", picker));
    point(parts.at((current + step) % parts.length) ?? null);
  }

  /** @param {{depth: number, label: string, value: ?string}[]} lines @param {boolean} shown */
  function showOutline(lines, shown) {
    const rows = lines.map((line) => {
      const label = make("span", "label", line.label);
      const indented = make("div", `d${Math.min(line.depth, 8)}`, label, ` ${line.value ?? ""}`);
      return make("div", "line", indented);
    });
    one("#outline").replaceChildren(...rows);
    one("#outline").hidden = !shown;
    picker.hidden = shown;
    one("#flip").textContent = shown ? "Back to the page" : "What qss keeps";
  }

  /** Between the page and what qss keeps of it. */
  async function flip() {
    if (picker.hidden) {
      showOutline([], false);
    } else {
      const { outline } = await api("POST", "/api/v1/preview", { ...source(), ...part() });
      showOutline(outline, true);
    }
  }

  function wanted() {
    /** @type {Record<string, any>} */
    const keys = {};
    for (const radio of all("#create [type=radio]:checked:enabled")) {
      const inputs = all("input:not([type=radio])", radio.parentElement);
      if (inputs.some((input) => !input.value)) throw new Error("Fill in the box beside your choice.");
      const filled = Object.fromEntries(inputs.map((input) => [input.dataset.placeholder ?? input.dataset.for, input.value]));
      const isOnePart = picked?.dataset.part && !picked.dataset.items;
      if (radio.dataset.template) keys[radio.dataset.template] = { template: radio.value, ...filled };
      else if (radio.value === "added") keys.when = "added";
      else if (radio.value === "below") keys.when = isOnePart ? filled : { field: "price", ...filled };
      else if (radio.value !== "any") keys.when = filled;
    }
    return keys;
  }

  function channels() {
    /** @type {Record<string, object>} */
    const own = {};
    if (one("#email")?.value) own.email = { type: "email", to: [one("#email").value] };
    if (one("#hook").value) own.chat = { type: one("#service").value, url: one("#hook").value };
    const notify = [...all("[name=notify]:checked").map((box) => box.value), ...Object.keys(own)];
    return { notify, channels: Object.keys(own).length ? own : null };
  }

  one("#wrapper").addEventListener("change", () => {
    for (const fields of all("[data-wrapper]")) {
      const isOfAnother = fields.dataset.wrapper !== one("#wrapper").value;
      fields.hidden = isOfAnother;
      fields.disabled = isOfAnother;
    }
    one("#url").disabled = "hasSource" in one("#wrapper").selectedOptions[0].dataset;
    one("#setup").hidden = true;
  });
  onSubmit(one("#look"), async () => {
    const { title, page, outline } = await api("POST", "/api/v1/preview", source());
    // The server rebuilds the page from a few plain tags and escaped text.
    picker.innerHTML = page ?? "";
    one("#title").value = title ?? "";
    one("#flip").hidden = !page;
    one("#setup").hidden = false;
    showOutline(outline, !page);
    pick(null);
  });
  picker.addEventListener("click", (/** @type {any} */ event) => pick(choosable(event.target)));
  picker.addEventListener("mouseover", (/** @type {any} */ event) => point(choosable(event.target)));
  picker.addEventListener("mouseleave", () => point(null));
  picker.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
    if (event.key === "ArrowDown") movePointer(1);
    else if (event.key === "ArrowUp") movePointer(-1);
    else if (event.key === "Enter") pick(one(".under", picker));
    else return;
    event.preventDefault();
    one(".under", picker)?.scrollIntoView({ block: "nearest" });
  });
  one("#wider").addEventListener("click", () => pick(picked?.parentElement?.closest("#picker [data-part]") ?? null));
  one("#whole").addEventListener("click", () => pick(null));
  one("#flip").addEventListener("click", () => busy(one("#flip"), flip));
  for (const input of all("#create label input:not([type]), [data-for]")) {
    input.addEventListener("input", () => one("[type=radio]", input.parentElement)?.click());
  }
  onSubmit(one("#create"), async () => {
    const timing = { poll: one("#poll").value, report: one("#report").value || null };
    const title = one("#title").value || null;
    const keys = { title, ...source(), ...part(), ...wanted(), ...timing, ...channels() };
    const { name } = await api("POST", "/api/v1/subscriptions", keys);
    await api("POST", `/api/v1/subscriptions/${encodeURIComponent(name)}/poll`);
    location.assign(`/s/${encodeURIComponent(name)}`);
  });
}

if (one("#look")) adding();
