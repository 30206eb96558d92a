// Scrolls the page and its large panes "down" to their present ends, a screen at a time, or "back" to the top.
// Says whether anything moved.
async (direction) => {
  const mostSteps = 100;
  const mostPanes = 3;
  const drawn = () =>
    new Promise((done) => {
      requestAnimationFrame(() => requestAnimationFrame(done));
      setTimeout(done, 200);
    });
  const isPane = (element) =>
    element.clientHeight >= innerHeight / 3 &&
    element.scrollHeight > element.clientHeight &&
    /auto|scroll/.test(getComputedStyle(element).overflowY);
  const panes = [...document.querySelectorAll("body, body *")].filter(isPane).slice(0, mostPanes);
  const frames = [...document.querySelectorAll("iframe, frame")].map((frame) => frame.contentDocument?.scrollingElement);

  let hasMoved = false;
  for (const pane of [document.scrollingElement, ...panes, ...frames].filter(Boolean)) {
    const start = pane.scrollTop;
    if (direction === "back") {
      pane.scrollTo({ top: 0, behavior: "instant" });
    } else {
      // In quirks mode, a page's own `clientHeight` may be that of all its content.
      const screen = Math.min(pane.clientHeight, innerHeight);
      const end = pane.scrollHeight - screen;
      const step = Math.max(screen * 0.9, (end - start) / mostSteps, 1);
      for (let top = start; top < end - 1; ) {
        top = Math.min(top + step, end);
        pane.scrollTo({ top, behavior: "instant" });
        await drawn();
      }
    }
    hasMoved ||= pane.scrollTop !== start;
  }
  return hasMoved;
}
