// A frame's markup as it is shown: open shadow roots in place of their hosts' children, and the content of each
// frame that has been read, which its element holds as `qssContent`, in a `div`.
(isTop) => {
  // Nothing runs or loads in a document that has no window.
  const inert = document.implementation.createHTMLDocument("");
  const mark = `qss-frame-${Math.random()}`;
  const frames = [];

  function renamed(element, name) {
    const copy = inert.createElement(name);
    for (const kept of ["id", "class", "name", "title", "hidden", "aria-hidden"]) {
      if (element.hasAttribute(kept)) copy.setAttribute(kept, element.getAttribute(kept));
    }
    return copy;
  }

  function shallowCopy(node) {
    if (node.qssContent !== undefined) {
      const copy = renamed(node, "div");
      copy.append(inert.createComment(mark));
      frames.push(node.qssContent);
      return copy;
    }
    if (node instanceof HTMLFrameSetElement) return renamed(node, node === document.body ? "body" : "div");
    const copy = inert.importNode(node, node instanceof HTMLTemplateElement);
    // A frame's links are relative to its own address.
    for (const link of isTop ? [] : ["href", "src"]) {
      if (typeof node[link] === "string" && node.hasAttribute(link)) copy.setAttribute(link, node[link]);
    }
    return copy;
  }

  function addChildren(node, copy) {
    const isFilledSlot = node instanceof HTMLSlotElement && node.assignedNodes().length > 0;
    for (const child of isFilledSlot ? node.assignedNodes() : (node.shadowRoot ?? node).childNodes) {
      if (child instanceof HTMLSlotElement) {
        addChildren(child, copy);
        continue;
      }
      const childCopy = copy.appendChild(shallowCopy(child));
      if (child.qssContent === undefined) addChildren(child, childCopy);
    }
    return copy;
  }

  const root = isTop ? document.documentElement : (document.body ?? document.documentElement);
  const copy = addChildren(root, shallowCopy(root));
  const markup = isTop ? copy.outerHTML : copy.innerHTML;
  return { markup: markup.replaceAll(`<!--${mark}-->`, () => frames.shift()).toWellFormed(), address: location.href };
}
