// @ts-check
// The Channels, Users and Account pages. `one`, `all`, `api` and `busy` are app.js's.

/** @typedef {{name: string, default: boolean, keys: ?Record<string, any>, watches: string[], waiting: number}} Channel */
/** @typedef {{name: string, admin: boolean, quotas: Record<string, ?number>}} User */

const MASK = /\*\*\*hidden-[0-9a-f]+\*\*\*/;

/** @param {HTMLElement} place @param {string} text @param {"worked" | "failed" | "working"} outcome */
function tell(place, text, outcome) {
  const output = one("output", place);
  output.replaceChildren(...prose(text));
  output.hidden = !text;
  output.classList.toggle("worked", outcome === "worked");
  output.classList.toggle("failed", outcome === "failed");
  output.scrollIntoView({ block: "nearest" });
}

/** Runs `work` with the button off, and shows a failure in `place`, since a dialog would cover a toast.
 * @param {HTMLElement} place @param {HTMLButtonElement} button @param {() => Promise<void>} work */
async function attempt(place, button, work) {
  tell(place, "", "working");
  await busy(button, () => work().catch((/** @type {Error} */ error) => tell(place, error.message, "failed")));
}

/** @param {HTMLFormElement} form @param {() => Promise<void>} work */
function onSave(form, work) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form, one("button.primary", form), work);
  });
}

/** @type {(form: HTMLFormElement, name: string) => HTMLInputElement} */
const input = (form, name) => one(`[name=${name}]`, form);
/** @type {(field: HTMLInputElement) => ?number} */
const numberIn = (field) => (field.value === "" ? null : Number(field.value));

/** @param {HTMLDialogElement} dialog @param {string} [title] */
function show(dialog, title) {
  if (title) one("h2", dialog).textContent = title;
  tell(dialog, "", "working");
  dialog.showModal();
}

/** @param {string} name @param {string} password */
async function logIn(name, password) {
  await fetch("/login", { method: "POST", body: new URLSearchParams({ name, password }), redirect: "manual" });
}

/** @param {HTMLFormElement} form */
function newPassword(form) {
  if (input(form, "password").value !== input(form, "again").value) throw new Error("The two passwords differ.");
  return input(form, "password").value;
}

/** @param {HTMLInputElement} field @returns {string | string[] | Record<string, string> | undefined} */
function readField(field) {
  const text = field.value.trim();
  if (!text) return undefined;
  /** @type {(pieces: ?string[]) => string[]} */
  const tidy = (pieces) => (pieces ?? []).map((piece) => piece.trim()).filter(Boolean);
  switch (field.dataset.shape) {
    case "commas":
      return tidy(text.match(/(?:"[^"]*"|[^,;])+/g));
    case "lines":
      return tidy(text.split("\n"));
    case "pairs":
      return tableOf(text.split("\n"), ":", "Name: value");
    default:
      return text;
  }
}

/** @param {HTMLInputElement} field @param {any} value */
function fillField(field, value) {
  if (Array.isArray(value)) field.value = value.join(field.dataset.shape === "commas" ? ", " : "\n");
  else if (value && typeof value === "object") field.value = Object.entries(value).map((pair) => pair.join(": ")).join("\n");
  else field.value = value ?? "";
}

/** @type {(name: string) => string} */
const channelPath = (name) => `/api/v1/channels/${encodeURIComponent(name)}`;
/** @type {() => Promise<Channel[]>} */
const listChannels = async () => (await read("/api/v1/channels")).items;

/** @param {string} path @returns {Promise<any>} */
async function read(path) {
  const response = await fetch(path);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** @param {HTMLElement} place @param {HTMLButtonElement} button @param {() => Promise<void>} send */
function sendTest(place, button, send) {
  return attempt(place, button, async () => {
    tell(place, "Sending…", "working");
    await send();
    tell(place, "The test was sent. See that it has arrived.", "worked");
  });
}

/** The dialog in which a channel is added or edited. Gives the function that opens it.
 * @returns {(channel: ?Channel, type?: string) => void} */
function channelForm() {
  const form = one("#channel form");
  /** @type {?Channel} */
  let edited = null;
  const type = () => one("[name=type]:checked", form).value;
  const fields = () => all("[data-shape]:enabled", form);

  function showType() {
    for (const group of all("[data-type]", form)) {
      group.hidden = group.dataset.type !== type();
      group.disabled = group.hidden;
    }
    input(form, "name").placeholder = type();
  }

  function keys() {
    // Keys that the form does not ask for, such as a timeout, are kept.
    const keys = edited?.keys?.type === type() ? { ...edited.keys } : { type: type() };
    for (const field of fields()) keys[field.name] = readField(field);
    return { ...keys, name: input(form, "name").value, default: input(form, "default").checked };
  }

  for (const radio of all("[name=type]", form)) {
    radio.addEventListener("change", () => {
      showType();
      tell(form, "", "working");
    });
  }
  one("#try").addEventListener("click", () => {
    if (form.reportValidity()) sendTest(form, one("#try"), () => api("POST", "/api/v1/channel-test", keys()));
  });
  onSave(form, async () => {
    if (edited) await api("PUT", channelPath(edited.name), keys());
    else await api("POST", "/api/v1/channels", keys());
    location.assign("/channels");
  });

  return (channel, wanted = "email") => {
    edited = channel;
    form.reset();
    const keys = channel?.keys ?? { type: wanted };
    const radios = all("[name=type]", form);
    const chosen = radios.find((radio) => radio.value === keys.type) ?? radios[0];
    chosen.checked = true;
    showType();
    for (const field of fields()) fillField(field, keys[field.name]);
    input(form, "name").value = channel?.name ?? "";
    input(form, "default").checked = channel?.default ?? !one("#channels .badge");
    one("details", form).open = Boolean(keys.digest || keys.quiet_hours);
    one("#masks").hidden = !MASK.test(JSON.stringify(keys));
    show(one("#channel"), channel ? `Edit ${channel.name}` : "Add a channel");
    chosen.focus();
  };
}

/** The dialog that asks where a deleted channel's alerts are to go. Gives the function that opens it.
 * @returns {(channel: Channel, others: Channel[]) => void} */
function deleteForm() {
  const form = one("#delete form");
  let path = "";
  onSave(form, async () => {
    const heir = input(form, "heir").value;
    const succession = heir ? `?move_to=${encodeURIComponent(heir)}` : "?detach=1";
    await api("DELETE", one("#heirs").hidden ? path : path + succession);
    location.reload();
  });

  return (channel, others) => {
    path = channelPath(channel.name);
    const { watches, waiting } = channel;
    const named = watches.slice(0, 5).join(", ") + (watches.length > 5 ? ` and ${watches.length - 5} more` : "");
    const facts = [watches.length ? `It gets the alerts of ${named}.` : "No watch sends to it."];
    if (waiting) facts.push(waiting === 1 ? "One alert waits for it." : `${waiting} alerts wait for it.`);
    one("#in-use").textContent = facts.join(" ");
    one("#heirs").hidden = !watches.length && !waiting;
    const heirs = others.map((other) => new Option(other.name, other.name, other.default, other.default));
    input(form, "heir").replaceChildren(...heirs, new Option("No other channel; they stay in the inbox", ""));
    show(one("#delete"), `Delete ${channel.name}?`);
  };
}

function channelsPage() {
  const openForm = channelForm();
  const openDelete = deleteForm();
  one("#add-channel").addEventListener("click", () => openForm(null));
  for (const button of all("[data-channel] [data-do]")) {
    const row = button.closest("[data-channel]");
    const name = row.dataset.channel;
    const change = async () => {
      const channels = await listChannels();
      const channel = channels.find((each) => each.name === name);
      if (!channel) throw new Error("This channel is gone; reload the page.");
      if (button.dataset.do === "edit") {
        openForm(channel);
      } else if (button.dataset.do === "delete") {
        openDelete(channel, channels.filter((other) => other.keys && other !== channel));
      } else {
        await api("PUT", channelPath(name), { ...channel.keys, default: true });
        location.reload();
      }
    };
    const test = () => api("POST", `${channelPath(name)}/test`);
    button.addEventListener("click", () => (button.dataset.do === "test" ? sendTest(row, button, test) : attempt(row, button, change)));
  }
  const wanted = new URLSearchParams(location.search).get("add");
  if (wanted !== null) {
    history.replaceState(null, "", "/channels");
    openForm(null, wanted);
  }
}

function mailServerForm() {
  const form = one("#smtp form");
  const port = input(form, "port");
  const radios = all("[name=security]", form);
  for (const radio of radios) {
    radio.addEventListener("change", () => {
      port.placeholder = radio.dataset.port;
      if (radios.some((other) => other.dataset.port === port.value)) port.value = radio.dataset.port;
    });
  }
  onSave(form, async () => {
    await api("PUT", "/api/v1/smtp", { ...Object.fromEntries(new FormData(form)), port: numberIn(port) });
    // A first server is of no use without an email channel.
    location.assign(one("#mail-host") ? "/channels" : "/channels?add=email");
  });
}

function usersPage() {
  const dialog = one("#user");
  const form = one("form", dialog);
  const limits = all("#quotas input");
  const password = input(form, "password");
  const admin = input(form, "admin");
  /** @type {?User} */
  let edited = null;

  /** @param {?string} name */
  async function open(name) {
    const { items, default_quotas: usual } = await read("/api/v1/users");
    edited = items.find((/** @type {User} */ user) => user.name === name) ?? null;
    form.reset();
    input(form, "name").value = edited?.name ?? "";
    one("#user-name").hidden = Boolean(edited);
    password.required = !edited;
    password.placeholder = edited ? "Leave it empty to keep it. A new one logs them out." : "At least 8 characters";
    admin.checked = edited?.admin ?? false;
    one("#quotas").hidden = admin.checked;
    for (const limit of limits) limit.value = (edited?.quotas ?? usual)[limit.name] ?? "";
    show(dialog, edited ? `Edit ${edited.name}` : "Add a user");
  }

  for (const button of all("#add-user, [data-user] [data-do=edit]")) {
    button.addEventListener("click", () => busy(button, () => open(button.closest("[data-user]")?.dataset.user ?? null)));
  }
  admin.addEventListener("change", () => {
    one("#quotas").hidden = admin.checked;
  });
  onSave(form, async () => {
    const quotas = Object.fromEntries(limits.map((limit) => [limit.name, numberIn(limit)]));
    const user = { password: password.value || null, admin: admin.checked, quotas };
    if (edited) await api("PATCH", `/api/v1/users/${encodeURIComponent(edited.name)}`, user);
    else await api("POST", "/api/v1/users", { ...user, name: input(form, "name").value });
    const isSelf = edited?.name === dialog.dataset.self;
    if (isSelf && user.password) await logIn(dialog.dataset.self, user.password);
    location.assign(isSelf && !user.admin ? "/" : "/users");
  });
}

/** @param {HTMLFormElement} form */
function firstAdminForm(form) {
  onSave(form, async () => {
    const password = newPassword(form);
    const { name } = await api("POST", "/api/v1/users", { name: input(form, "name").value, password });
    await logIn(name, password);
    location.reload();
  });
}

/** @param {HTMLFormElement} form */
function passwordForm(form) {
  onSave(form, async () => {
    const password = newPassword(form);
    await api("POST", "/api/v1/account/password", { current: input(form, "current").value, password });
    await logIn(input(form, "name").value, password);
    // The new session has a CSRF token of its own.
    location.assign("/account?changed");
  });
  if (location.search === "?changed") {
    history.replaceState(null, "", "/account");
    tell(form, "Your password is changed.", "worked");
  }
}

for (const button of all("[data-open]")) {
  button.addEventListener("click", () => {
    button.closest("dialog")?.close();
    show(one(`#${button.dataset.open}`));
  });
}
for (const button of all("[data-close]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
if (one("#channel")) channelsPage();
if (one("#smtp")) mailServerForm();
if (one("#user")) usersPage();
if (one("#first-admin")) firstAdminForm(one("#first-admin"));
if (one("#password")) passwordForm(one("#password"));
