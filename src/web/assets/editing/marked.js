// @ts-check
// A framed page, and on the Changes tab the marks in it.

const LOOK_AGAIN = 50;

/** Calls `then` once the frame has parsed the page at its `src`, which is sooner than `load`.
 * @param {HTMLIFrameElement} frame @param {() => void} then */
function whenParsed(frame, then) {
  const address = frame.src;
  const timer = setInterval(() => {
    const page = frame.contentDocument;
    const isParsed = page?.URL === address && page.readyState !== "loading";
    if (isParsed || frame.src !== address) clearInterval(timer);
    if (isParsed) then();
  }, LOOK_AGAIN);
}

/** Scrolls an element's own frame, and not the page around that. @param {?Element} element */
function scrollFrameTo(element) {
  const frame = element?.ownerDocument.defaultView;
  const box = element?.getBoundingClientRect();
  if (!frame || !box) return;
  const isInView = box.top >= 0 && box.bottom <= frame.innerHeight;
  if (!isInView) frame.scrollBy(0, box.top - frame.innerHeight / 3);
}

/** @param {HTMLIFrameElement} frame */
function showMarks(frame) {
  const page = frame.contentDocument ?? document;
  const isStart = (/** @type {Element} */ mark) => !mark.previousSibling?.nodeName.startsWith("QSS-");
  const marks = all("qss-added, qss-removed", page).filter(isStart);
  let current = 0;

  /** @param {number} step */
  function move(step) {
    current = (current + step + marks.length) % marks.length;
    one("#marks").textContent = `Mark ${current + 1} of ${marks.length}`;
    one("[data-qss-under]", page)?.removeAttribute("data-qss-under");
    if (step) marks[current].setAttribute("data-qss-under", "");
    scrollFrameTo(marks[current]);
  }

  page.addEventListener("click", (event) => event.preventDefault());
  for (const button of all("[data-step]")) {
    button.hidden = marks.length < 2;
    button.addEventListener("click", () => move(Number(button.dataset.step)));
  }
  if (!marks.length) {
    one("#marks").textContent = "No words differ on the page itself.";
    return;
  }
  move(0);
  // Its styles and images move things.
  frame.addEventListener("load", () => move(0));
}

/** Brings the list of rules up to date, with the toast left in place. */
async function reloadRules() {
  const response = await fetch(`${location.pathname}?view=inline`);
  const fresh = one("#rules", new DOMParser().parseFromString(await response.text(), "text/html"));
  if (fresh) one("#rules").replaceWith(fresh);
}

if (one("#marked")) whenParsed(one("#marked"), () => showMarks(one("#marked")));
if (one("#rules")) document.addEventListener("rules-changed", reloadRules);
