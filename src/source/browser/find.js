// The first element that a selector matches in a document, or else in its open shadow roots and its frames.
function find(root, selector) {
  const own = root.querySelector(selector);
  if (own) return own;
  for (const element of root.querySelectorAll("*")) {
    const inner = element.shadowRoot ?? element.contentDocument;
    const found = inner && find(inner, selector);
    if (found) return found;
  }
  return null;
}
