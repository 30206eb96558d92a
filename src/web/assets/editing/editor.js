// @ts-check
// The form as a whole: its source, what is wrong with that, the backtest, and saving.

/** An error as a sentence, without advice on keys that the form has controls for. @param {?string} error */
function inPlainWords(error) {
  const [cause, ...advice] = (error ?? "").split("; ");
  const said = [cause, ...advice.filter((clause) => !/`(browser|allow_empty) = true`/.test(clause))].join("; ");
  return said.replace(/^the /, "The ");
}

/** @param {Draft} draft */
function bindSource(draft) {
  /** @type {?string} The name that was taken from the page, and so follows it. */
  let defaultTitle = null;
  let hasLooked = false;

  function showWrapper() {
    for (const fields of all("[data-wrapper]")) {
      fields.hidden = fields.disabled = fields.dataset.wrapper !== one("#wrapper").value;
    }
    one("#url").disabled = "hasSource" in (one("#wrapper").selectedOptions[0]?.dataset ?? {});
  }

  /** @returns {Keys} */
  function typedSource() {
    const typed = one("#url").disabled ? "" : one("#url").value.trim();
    const params = all("[data-param]:enabled").filter((input) => input.value);
    return {
      url: !typed || typed.includes("://") ? typed || null : `https://${typed}`,
      wrapper: one("#wrapper").value || null,
      params: params.length ? Object.fromEntries(params.map((input) => [input.dataset.param, input.value])) : null,
    };
  }

  one("#wrapper").addEventListener("change", showWrapper);
  for (const field of all("#url, #wrapper, [data-param]")) {
    field.addEventListener("change", () => draft.change(typedSource(), { typing: true }));
  }
  onSubmit(one("#look"), async () => {
    requireReadableFields();
    const source = typedSource();
    if (!draft.watch && !source.url && !source.wrapper) throw new Error("Paste an address first.");
    if (!draft.watch || source.url !== (draft.keys.url ?? null)) draft.change(source);
    draft.isStarted = true;
    draft.fetchAgain();
    await draft.settle();
  });
  onButton("#use-browser", async () => {
    draft.change({ browser: true });
    await draft.settle();
  });
  draft.onTrial(({ faults, error, needs_browser, title }) => {
    const { url, wrapper, params } = draft.keys;
    if (document.activeElement !== one("#url")) one("#url").value = url ?? "";
    one("#wrapper").value = wrapper ?? "";
    showWrapper();
    for (const input of all("[data-param]:enabled:not(:focus)")) input.value = params?.[input.dataset.param] ?? "";
    hasLooked ||= !faults.length;
    const trouble = hasLooked ? error : [faults[0].message, faults[0].hint].filter(Boolean).join("; ");
    one("#trouble").hidden = !trouble;
    one("#trouble span").replaceChildren(...prose(inPlainWords(trouble)));
    one("#browser-offer").hidden = !needs_browser;
    one("#setup").hidden = !hasLooked;
    one("#advanced").hidden = false;
    if (!faults.length) one("#save").textContent = one("#save").dataset[error ? "anyway" : "label"];
    const followsPage = !draft.watch && !faults.length && !error && (draft.keys.title ?? null) === defaultTitle;
    if (followsPage && title !== defaultTitle) {
      defaultTitle = title;
      draft.change({ title });
    }
  });
}

/** @param {Draft} draft @param {Picker} picker @param {boolean} takesIt Whether the first one is used unasked. */
function bindSuggestion(draft, picker, takesIt) {
  /** @type {Trial["suggestion"]} */
  let latest = null;
  const take = () => latest && picker.watch(latest.choice.selector, latest.is_for_records);
  onButton("#suggestion button", async () => void take());
  draft.onTrial(({ suggestion, faults, error }) => {
    if (faults.length) return;
    latest = suggestion;
    const isTaken = suggestion?.choice.selector === picker.selector;
    one("#suggestion").hidden = !suggestion || !(error || takesIt || isTaken);
    if (!suggestion) return;
    const { choice, has_old_values } = suggestion;
    const lead = has_old_values ? "What you were watching is now at " : "The old values are gone. This looks like their place: ";
    const end = isTaken ? " Check the marked part, and save." : "";
    one("#suggestion span").replaceChildren(lead, make("code", "", choice.selector), ` (“${choice.sample}”).${end}`);
    one("#suggestion button").hidden = isTaken;
    if (takesIt) take();
    takesIt = false;
  });
}

/** One at a time, since reading every kept document again may take a while. @param {Draft} draft */
function bindBacktest(draft) {
  const box = one("#backtest");
  let wanted = { toml: "", deciding: "" };
  let isRunning = false;

  /** @param {string} toml */
  async function describe(toml) {
    const { count, latest, since, warnings, unavailable } = await api("POST", `${draft.watch}/draft/backtest`, { toml });
    if (unavailable) throw new Error(unavailable);
    const day = (/** @type {string} */ at) => new Date(at).toLocaleDateString(undefined, { dateStyle: "medium", timeZone: box.dataset.zone });
    const alerts = count === 1 ? "1 alert" : `${count || "no"} alerts`;
    return [
      make("b", "", `${since ? `Since ${day(since)}, this` : "This"} would have sent ${alerts}`),
      ...latest.map((/** @type {any} */ alert) => make("div", "", make("span", "soft", day(alert.at)), ` ${alert.subject}`)),
      ...warnings.map((/** @type {Fault} */ warning) => make("div", "soft", ...prose(warning.message))),
    ];
  }

  async function run() {
    isRunning = true;
    box.ariaBusy = "true";
    for (let shown = null; shown !== wanted; ) {
      shown = wanted;
      const lines = await describe(shown.toml).catch((error) => [make("span", "soft", ...prose(`No backtest: ${error.message.split("; ")[0]}.`))]);
      box.replaceChildren(...lines);
      box.hidden = false;
    }
    box.ariaBusy = null;
    isRunning = false;
  }

  draft.onTrial(({ toml, faults }) => {
    const { title, tags, notify, poll, ...others } = draft.keys;
    const deciding = JSON.stringify(others);
    if (faults.length || deciding === wanted.deciding) return;
    wanted = { toml, deciding };
    if (!isRunning) run();
  });
}

function edit() {
  const { watch = "", fix, start } = one("#editor").dataset;
  const draft = new Draft(watch);
  // These come first in its text.
  if (!watch) draft.change({ title: null, url: null });
  bindFields(draft);
  bindToml(draft);
  bindSource(draft);
  const picker = new Picker(draft);
  const isUnfinished = bindOffers(draft);
  const saveRecipient = bindRecipients(draft);
  bindSuggestion(draft, picker, fix === "pick");
  if (one("#backtest")) bindBacktest(draft);

  async function save() {
    requireReadableFields();
    if (isUnfinished()) throw new Error("Fill in the box beside your choice.");
    await saveRecipient();
    const { toml, faults } = await draft.settle();
    if (faults.length) throw new Error(faults[0].message);
    const { name } = await api(watch ? "PUT" : "POST", watch || "/api/v1/subscriptions", { toml });
    // It is saved either way, and its page tells of a poll that failed.
    if (!draft.keys.push) await api("POST", `/api/v1/subscriptions/${encodeURIComponent(name)}/poll`).catch(() => {});
    location.assign((await awaitsConfirmation(draft)) ? "/channels" : `/s/${encodeURIComponent(name)}`);
  }
  onSubmit(one("#create"), save);
  onButton("#save-toml", save);

  if (fix === "exclude") one("[name=mode][value=exclude]").checked = true;
  if (watch) {
    draft.isStarted = true;
    if (fix === "browser" && !one("#browser").disabled && start !== undefined) draft.change({ browser: true });
    draft.settle().catch((error) => toast(error.message));
  } else if (start !== undefined && one("#url").value) {
    one("#look").requestSubmit();
  }
}

if (one("#editor")) edit();
