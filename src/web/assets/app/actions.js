// @ts-check
// What an element can do by an attribute alone.

/** `data-send="METHOD path"` sends the form's fields, or the element's other data.
 * @param {HTMLElement} element */
async function send(element) {
  const { send: target = "", done, then, confirm: question, unset, ...data } = element.dataset;
  if (question && !confirm(question)) return;
  const fields = element instanceof HTMLFormElement ? Object.fromEntries(new FormData(element)) : data;
  const [method, path] = target.split(" ");
  const body = unset ? { ...fields, [unset]: null } : fields;
  const answer = await api(method, path, body);
  if (path.endsWith("/ignore")) offerUndo(path.replace(/\/ignore$/, ""), answer.rule);
  else if (done) toast(done);
  else if (then) location.assign(then);
  else location.reload();
}

onButton("[data-send]", send);
onButton("[data-reveal]", async (button) => {
  one(`#${button.dataset.reveal}`).hidden = false;
});
for (const form of all("form[data-send]")) {
  onSubmit(form, () => send(form));
}
for (const field of all("[data-submit]")) {
  field.addEventListener("change", () => field.form.requestSubmit());
}
