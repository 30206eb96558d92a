// @ts-check
// Where alerts go: the user's channels, and a new one, which is saved under a name so that it can be used again.

/** @param {Draft} draft @returns {() => Promise<void>} Saves the channel that was typed in, if one was. */
function bindRecipients(draft) {
  const address = one("#address");
  const boxes = () => all("[name=notify]");
  const ticked = () => boxes().filter((box) => box.checked).map((box) => box.value);

  /** @param {string} name */
  function addBox(name) {
    if (boxes().some((box) => box.value === name)) return;
    const box = Object.assign(make("input", ""), { type: "checkbox", name: "notify", value: name });
    one("#channels").append(make("label", "", box, name === "console" ? " The terminal that qss runs in" : ` ${name}`));
  }

  function showKind() {
    const isEmail = one("#service").value === "email";
    address.type = isEmail ? "email" : "url";
    address.placeholder = isEmail ? "An email address" : "Its webhook URL";
  }

  showKind();
  one("#service").addEventListener("change", showKind);
  one("#channels").addEventListener("change", () => draft.change({ notify: ticked() }));
  if (!draft.watch) draft.change({ notify: ticked() });
  draft.onTrial(() => {
    // With no `notify`, it sends to the channels that it defines itself.
    const own = Object.keys(draft.keys.channels ?? {});
    const notified = listOf(draft.keys.notify ?? own);
    for (const name of [...own, ...notified]) addBox(name);
    for (const box of boxes()) box.checked = notified.includes(box.value);
  });

  return async () => {
    const typed = address.value.trim();
    if (!typed) return;
    const type = one("#service").value;
    const keys = type === "email" ? { type, to: [typed] } : { type, url: typed };
    const isAName = type === "email" && /^[\w.@-]{1,48}$/.test(typed);
    const isKnown = isAName && boxes().some((box) => box.value === typed);
    const { name } = isKnown ? { name: typed } : await api("POST", "/api/v1/channels", { ...keys, name: isAName ? typed : null });
    address.value = "";
    addBox(name);
    draft.change({ notify: [...new Set([...ticked(), name])] });
  };
}

/** Whether its alerts would wait for an address to be confirmed. @param {Draft} draft */
async function awaitsConfirmation(draft) {
  const { items, unconfirmed } = await api("GET", "/api/v1/channels");
  const notified = items.filter((/** @type {any} */ channel) => listOf(draft.keys.notify).includes(channel.name));
  const recipients = notified.flatMap((/** @type {any} */ channel) => listOf(channel.keys?.to)).join(" ").toLowerCase();
  return unconfirmed.some((/** @type {any} */ entry) => recipients.includes(entry.address.toLowerCase()));
}
