// @ts-check
// The page itself, in which a click chooses a part, an item or a list, or excludes something.

/** What the API says can be meant by pointing at an element.
 * @typedef {{part: Choice, exclusion: Choice, item: ?Choice, items: ?Choice, means_items: boolean, wider: ?number}} Choices */

class Picker {
  /** @type {HTMLIFrameElement} */
  #frame = one("#picker");
  /** @type {?Trial} */
  #trial = null;
  /** @type {?Choices} Of the last click. */
  #choices = null;
  /** @type {?string} The rule that the last click added. */
  #excluded = null;
  #showsOutline = false;

  /** @param {Draft} draft */
  constructor(draft) {
    this.draft = draft;
    draft.onTrial((trial) => this.#show(trial));
    // Its styles and images move things.
    this.#frame.addEventListener("load", () => {
      this.#setStyles();
      scrollFrameTo(one("[data-qss-chosen]", this.#page));
    });
    onButton("[data-take]", async (button) => this.#take(/** @type {"part" | "item" | "items"} */ (button.dataset.take)));
    onButton("#wider", () => this.#widen());
    onButton("#whole", async () => this.#watchWholePage());
    onButton("#flip", async () => {
      this.#showsOutline = !this.#showsOutline;
      this.#layOut();
    });
    onButton("[data-unignore]", async (button) => this.#setIgnored(this.#ignored.filter((rule) => rule !== button.dataset.unignore)));
    one("#plain").addEventListener("change", () => this.#setStyles());
    for (const mode of all("[name=mode]")) {
      mode.addEventListener("change", () => {
        this.#choices = null;
        this.#describe();
      });
    }
    one("#selector").addEventListener("change", () => {
      const selector = one("#selector").value.trim();
      if (selector) this.watch(selector, Boolean(this.draft.keys.records));
      else this.#watchWholePage();
    });
    one("#rule").addEventListener("change", () => {
      if (one("#rule").value.trim()) this.#setIgnored([...this.#ignored, one("#rule").value.trim()]);
      one("#rule").value = "";
    });
  }

  /** The selector of what is watched, if that is less than the whole. @returns {string} */
  get selector() {
    const [record] = Object.values(this.draft.keys.records ?? {});
    return record?.select ?? this.draft.keys.select ?? "";
  }

  /** A record that has fields or a key keeps them. @param {string} selector @param {boolean} isForRecords */
  watch(selector, isForRecords) {
    if (!isForRecords) return this.draft.change({ select: selector, records: null });
    const records = this.draft.keys.records ?? {};
    const [label = "item"] = Object.keys(records);
    this.draft.change({ select: null, records: { ...records, [label]: { ...records[label], select: selector } } });
  }

  get #page() {
    return this.#frame.contentDocument ?? document.implementation.createHTMLDocument();
  }

  get #isExcluding() {
    return one("[name=mode]:checked").value === "exclude";
  }

  get #ignored() {
    return listOf(this.draft.keys.ignore);
  }

  /** @param {string[]} rules */
  #setIgnored(rules) {
    this.draft.change({ ignore: orNull([...new Set(rules)]) });
  }

  #watchWholePage() {
    this.#choices = null;
    this.draft.change({ select: null, records: null });
  }

  /** @param {"part" | "item" | "items"} kind */
  #take(kind) {
    const choice = this.#choices?.[kind];
    if (choice) this.watch(choice.selector, kind !== "part");
  }

  /** @param {number | string} number */
  async #ask(number) {
    const query = new URLSearchParams({ view: this.#trial?.view ?? "", number: `${number}`, ignore: this.#ignored.join("\n") });
    /** @type {Choices} */
    const choices = await api("GET", `/api/v1/view/element?${query}`).catch(async (error) => {
      // If qss no longer holds the page, this loads it again.
      await this.draft.settle();
      throw error;
    });
    this.#choices = choices;
    return choices;
  }

  /** @param {number | string} number @param {boolean} adds Whether what is chosen already stays so. */
  async #pick(number, adds) {
    const { part, exclusion, means_items } = await this.#ask(number);
    const earlier = this.draft.keys.select;
    if (this.#isExcluding) {
      const isIgnored = this.#ignored.includes(exclusion.selector);
      this.#excluded = isIgnored ? null : exclusion.selector;
      this.#setIgnored(isIgnored ? this.#ignored.filter((rule) => rule !== exclusion.selector) : [...this.#ignored, exclusion.selector]);
    } else if (adds && earlier) {
      const isXPath = earlier.startsWith("/");
      if (isXPath !== part.selector.startsWith("/")) throw new Error("These two cannot be chosen together; try Wider.");
      this.watch(`${earlier}${isXPath ? " | " : ", "}${part.selector}`, false);
    } else {
      this.#take(means_items ? "items" : "part");
    }
  }

  async #widen() {
    const { part, exclusion } = await this.#ask(this.#choices?.wider ?? 0);
    if (!this.#isExcluding) return this.watch(part.selector, false);
    this.#setIgnored([...this.#ignored.filter((rule) => rule !== this.#excluded), exclusion.selector]);
    this.#excluded = exclusion.selector;
  }

  /** The page runs no script, so this one listens for it. */
  #enter() {
    const page = this.#page;
    /** @param {any} target @param {boolean} adds */
    const pick = (target, adds) => {
      const element = (target.closest("svg")?.parentElement ?? target).closest("[data-qss]");
      toast("");
      if (!element || element.matches("html, body")) return;
      this.#pick(element.getAttribute("data-qss"), adds).catch((error) => toast(error.message));
    };
    page.addEventListener("click", (event) => {
      event.preventDefault();
      pick(event.target, event.shiftKey);
    });
    page.addEventListener("mousedown", (event) => event.preventDefault());
    page.addEventListener("mouseover", (event) => this.#point(/** @type {Element} */ (event.target)));
    page.documentElement.addEventListener("mouseleave", () => this.#point(null));
    page.addEventListener("keydown", (event) => {
      const under = one("[data-qss-under]", page);
      if (event.key === "ArrowDown") this.#movePointer(1);
      else if (event.key === "ArrowUp") this.#movePointer(-1);
      else if (event.key === "Enter" && under) pick(under, event.shiftKey);
      else return;
      event.preventDefault();
    });
    this.#setStyles();
    this.#mark();
    scrollFrameTo(one("[data-qss-chosen]", page));
    this.#frame.dataset.ready = "";
  }

  /** @param {?Element} element */
  #point(element) {
    one("[data-qss-under]", this.#page)?.removeAttribute("data-qss-under");
    if (!element?.matches("html, body")) element?.setAttribute("data-qss-under", "");
  }

  /** @param {number} step */
  #movePointer(step) {
    const hasOwnText = (/** @type {Element} */ element) =>
      [...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.textContent?.trim());
    const parts = all("body [data-qss]", this.#page).filter((each) => hasOwnText(each) && each.getClientRects().length);
    const next = parts.at((parts.indexOf(one("[data-qss-under]", this.#page)) + step) % parts.length);
    this.#point(next);
    next?.scrollIntoView({ block: "nearest" });
  }

  /** Without its styles, a page shows what a banner covers or a script would reveal. */
  #setStyles() {
    for (const sheet of this.#page.styleSheets) {
      sheet.disabled = one("#plain").checked && /** @type {Element} */ (sheet.ownerNode).id !== "qss-style";
    }
  }

  #mark() {
    for (const [mark, numbers] of Object.entries({ chosen: this.#trial?.chosen, ignored: this.#trial?.ignored })) {
      const wanted = new Set(numbers);
      for (const element of all("[data-qss]", this.#page)) {
        element.toggleAttribute(`data-qss-${mark}`, wanted.has(Number(element.getAttribute("data-qss"))));
      }
    }
  }

  /** @param {Trial} trial */
  #show(trial) {
    this.#listRules();
    if (trial.faults.length) return;
    this.#trial = trial;
    if (trial.page && trial.page !== this.#frame.getAttribute("src")) {
      this.#choices = null;
      delete this.#frame.dataset.ready;
      this.#frame.src = trial.page;
      whenParsed(this.#frame, () => this.#enter());
    }
    const lines = trial.outline.map(({ depth, label, value }) =>
      make("div", "line", make("div", `d${Math.min(depth, 8)}`, make("span", "label", label), ` ${value ?? ""}`)),
    );
    one("#outline").replaceChildren(...lines);
    this.#mark();
    this.#layOut();
    this.#describe();
  }

  #layOut() {
    const hasPage = Boolean(this.#trial?.page);
    const showsPage = hasPage && !this.#showsOutline;
    this.#frame.hidden = !showsPage;
    one("#outline").hidden = showsPage;
    one("#tools").hidden = !hasPage;
    one("#flip").textContent = showsPage ? "What qss keeps" : "Back to the page";
  }

  #listRules() {
    const chips = this.#ignored.map((rule) => {
      const chip = make("button", "chip", make("code", "", rule), " ×");
      Object.assign(chip, { type: "button", ariaLabel: `Stop ignoring ${rule}` });
      chip.dataset.unignore = rule;
      return chip;
    });
    one("#ignored").replaceChildren(...chips);
    if (document.activeElement !== one("#selector")) one("#selector").value = this.selector;
  }

  #describe() {
    const choices = this.#choices;
    for (const button of all("[data-take]")) {
      const choice = choices?.[/** @type {"part" | "item" | "items"} */ (button.dataset.take)];
      const isInForce = choice?.selector === this.selector && Boolean(this.draft.keys.records) === (button.dataset.take !== "part");
      button.hidden = !choice || !choices?.items || this.#isExcluding;
      button.ariaPressed = `${isInForce}`;
    }
    one("[data-take=items]").textContent = `All ${choices?.items?.count} items`;
    one("#wider").hidden = choices?.wider == null;
    one("#whole").hidden = !this.selector || this.#isExcluding;
    one("#chosen").textContent = this.#summary();
  }

  #summary() {
    const count = this.#trial?.chosen.length;
    if (!this.#trial?.page) return this.#trial?.error ? "Nothing could be read." : "This is what qss keeps.";
    if (this.#isExcluding) return "Click on what is to be ignored.";
    if (!this.selector) return "The whole page. Click a part or an item to watch only that.";
    if (!count) return "What was chosen is not on this page. Click on it.";
    const warning = /:nth-of-type|\[\d+\]/.test(this.selector) ? " It is found by its position, which may shift." : "";
    if (this.draft.keys.records) return (count > 1 ? `These ${count} items, and any like them.` : "Only this item.") + warning;
    return (count > 1 ? `Only the ${count} marked parts.` : "Only the marked part.") + warning;
  }
}
