// @ts-check
// The inputs that each stand for one key, and the TOML that stands for all.

/** A table as lines of a name, a separator and a value.
 * @param {string} separator @param {string} example @param {(typed: string) => string[]} entriesIn */
function linesOf(separator, example, entriesIn) {
  return {
    /** @param {HTMLInputElement} input */
    read(input) {
      const table = tableOf(entriesIn(input.value), separator.trim(), example);
      return Object.keys(table).length ? table : null;
    },
    /** @param {HTMLInputElement} input @param {any} table */
    write(input, table) {
      input.value = Object.entries(table ?? {}).map((pair) => pair.join(separator)).join("\n");
    },
  };
}

/** How each `data-as` turns an input into a key's value, and back. `read` throws what it cannot understand.
 * @type {Record<string, {read: (input: any) => any, write: (input: any, value: any) => void}>} */
const FIELD_TYPES = {
  text: { read: (input) => input.value.trim() || null, write: (input, value) => (input.value = value ?? "") },
  verbatim: { read: (input) => (input.value.trim() ? input.value : null), write: (input, value) => (input.value = value ?? "") },
  method: { read: (input) => input.value || null, write: (input, value) => (input.value = String(value ?? "").toUpperCase()) },
  flag: { read: (input) => input.checked || null, write: (input, value) => (input.checked = Boolean(value)) },
  list: { read: (input) => orNull(commaSeparated(input.value)), write: (input, value) => (input.value = listOf(value).join(", ")) },
  headers: linesOf(": ", "Name: value", (typed) => typed.split("\n")),
  // As a browser shows them, too: `Cookie: a=1; b=2`.
  cookies: linesOf("=", "name=value", (typed) => typed.replace(/^\s*cookie:/gim, "").split(/[;\n]/)),
  schedule: {
    // "10 minutes" is as clear as "every 10 minutes".
    read: (input) => input.value.trim().replace(/^(?=\d+ ?[a-z]+$)/i, "every ") || null,
    write: (input, value) => (input.value = value ?? ""),
  },
  auth: {
    read(group) {
      const filled = all("input", group).filter((input) => input.value);
      return filled.length ? Object.fromEntries(filled.map((input) => [input.dataset.part, input.value])) : null;
    },
    write(group, table) {
      for (const input of all("input", group)) input.value = table?.[input.dataset.part] ?? "";
    },
  },
};

/** Says under a field why it cannot be read; with no `message`, takes that back.
 * @param {HTMLElement} field @param {string} [message] */
function markMistake(field, message) {
  if (field.ariaInvalid) field.nextElementSibling?.remove();
  field.ariaInvalid = message ? "true" : null;
  if (message) field.after(Object.assign(make("span", "bad mistake", message), { role: "alert" }));
}

/** Throws if a field holds something that the draft does not. */
function requireReadableFields() {
  const field = one("[data-key][aria-invalid]");
  if (!field) return;
  field.closest("details")?.setAttribute("open", "");
  field.scrollIntoView({ block: "center" });
  throw new Error(field.nextElementSibling.textContent);
}

/** @param {Draft} draft */
function bindFields(draft) {
  const typeOf = (/** @type {HTMLElement} */ field) => FIELD_TYPES[field.dataset.as ?? "text"];
  for (const field of all("[data-key]")) {
    // Half a password or header is not to be sent to the source.
    const event = field.closest("#look") ? "change" : "input";
    field.addEventListener(event, () => {
      try {
        draft.change({ [field.dataset.key]: typeOf(field).read(field) }, { typing: true });
        markMistake(field);
      } catch (error) {
        markMistake(field, /** @type {Error} */ (error).message);
      }
    });
  }
  draft.onTrial(() => {
    for (const field of all("[data-key]")) {
      const isBeingWritten = field.contains(document.activeElement) || field.ariaInvalid;
      if (!isBeingWritten) typeOf(field).write(field, draft.keys[field.dataset.key]);
    }
  });
}

/** @param {Draft} draft */
function bindToml(draft) {
  const text = one("#toml");
  /** @type {Fault[]} */
  let faults = [];

  function numberLines() {
    const lines = text.value.split("\n").map((/** @type {string} */ _, /** @type {number} */ index) => index + 1);
    const isWrong = (/** @type {number} */ line) => faults.some((fault) => fault.line === line);
    one("#lines").replaceChildren(...lines.map((/** @type {number} */ line) => make("div", isWrong(line) ? "wrong" : "", `${line}`)));
    text.rows = Math.max(lines.length + 1, 6);
  }

  /** @param {number} line */
  function goTo(line) {
    const lines = text.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((/** @type {number} */ sum, /** @type {string} */ each) => sum + each.length + 1, 0);
    one("#advanced").open = true;
    text.focus();
    text.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  }

  /** @param {Fault} fault */
  function describe({ line, message, hint, excerpt }) {
    const notice = make("div", "notice error", make("b", "", ...prose(message)));
    if (line) {
      const jump = make("button", "quiet", `Line ${line}`);
      jump.type = "button";
      jump.addEventListener("click", () => goTo(line));
      notice.append(jump, make("pre", "", excerpt[0], make("mark", "", excerpt[1] || " "), excerpt[2]));
    }
    if (hint) notice.append(make("div", "", ...prose(hint)));
    return notice;
  }

  text.addEventListener("input", () => {
    numberLines();
    draft.rewrite(text.value);
  });
  draft.onTrial((trial) => {
    faults = trial.faults;
    if (text.value !== trial.toml) text.value = trial.toml;
    numberLines();
    one("#faults").replaceChildren(...faults.map(describe));
  });
  numberLines();
}
