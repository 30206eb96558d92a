// @ts-check
// The query console.

onButton("[data-recipe], [data-word]", async (button) => {
  const { recipe, word } = button.dataset;
  const query = one("#q");
  if (recipe) query.value = recipe;
  else query.setRangeText(word, query.selectionStart, query.selectionEnd, "end");
  query.focus();
});
one("#q")?.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) one("#q").form.requestSubmit();
});
