// @ts-check
// "Tell me about": the kinds of alert that fit the page, and what the chosen one will do.

/** @type {Offer} */
const ANY_CHANGE = { id: "any", label: "Any change", key: "when", value: null, inputs: [], at_once: false };
/** @type {Offer} */
const AS_WRITTEN = { ...ANY_CHANGE, id: "written", label: "What the definition says, under Advanced" };
/** @type {Offer} */
const KEEP_ALL = { ...ANY_CHANGE, id: "all", label: "Everything", key: "query" };

/** Whether `value` is the offer's, with its inputs filled in. @param {Offer} offer @param {any} value */
function isOffer(offer, value) {
  if (value == null || typeof value !== "object" || offer.value == null) return (value ?? null) === offer.value;
  if (typeof offer.value !== "object") return false;
  const names = [...Object.keys(offer.value), ...offer.inputs.map((input) => input.name)];
  const hasJustThose = names.length === Object.keys(value).length && names.every((name) => name in value);
  // One box cannot hold several texts, unless they are words.
  const fits = offer.inputs.every(({ name, kind }) => (kind === "words" ? !listOf(value[name]).some((word) => `${word}`.includes(",")) : !Array.isArray(value[name])));
  return hasJustThose && fits && Object.keys(offer.value).every((name) => value[name] === offer.value[name]);
}

/** Digits, with the marks and gaps between them. */
const FIGURE = /\d+(?:[.,]\d+|[ \u00a0\u202f'’]\d{3}(?!\d))*/g;

/** What a figure means where fractions follow `mark`; null if it is not written so.
 * @param {string} figure @param {string} mark */
function numberWith(figure, mark) {
  const [whole, fraction = "0", ...more] = figure.split(mark);
  const isWhole = /^(\d+|[1-9]\d{0,2}(\D\d{2,3})*\D\d{3})$/.test(whole);
  return isWhole && /^\d+$/.test(fraction) && !more.length ? Number(`${whole.replace(/\D/g, "")}.${fraction}`) : null;
}

/** The mark before a fraction: as in the watched number, or else in most of the source's figures, or in its language.
 * @param {Offer[]} offers */
function decimalMark(offers) {
  const page = one("#picker").contentDocument;
  const text = page?.body?.textContent || one("#outline").textContent;
  /** @type {string[]} */
  const figures = text.match(FIGURE) ?? [];
  const now = Number(offers.find(({ id }) => id === "below")?.inputs[0].placeholder.match(/\d[\d.]*/)?.[0]);
  /** @type {((figure: string, mark: string) => boolean)[]} */
  const signs = [(figure, mark) => numberWith(figure, mark) === now, (figure, mark) => numberWith(figure, mark) !== null];
  for (const speaksFor of signs) {
    const [commas, points] = [",", "."].map((mark) => figures.filter((figure) => speaksFor(figure, mark)).length);
    if (commas !== points) return commas > points ? "," : ".";
  }
  try {
    return (0.5).toLocaleString(page?.documentElement.lang || "en").includes(",") ? "," : ".";
  } catch {
    return ".";
  }
}

/** With a fourth decimal if it has three, which could be taken for thousands. @param {number} number */
const unmistakable = (number) => `${number}`.replace(/^-?[1-9]\d{0,2}\.\d{3}$/, "$&0");

/** `mark` settles only what the figure leaves open, as `1.200` does. qss refuses what is no amount.
 * @param {string} typed @param {string} mark */
function amountValue(typed, mark) {
  const plain = typed.trim().replace(/[.,][-–]+(?!\d)/, "").replace(/^(-?)(?=[.,]\d)/, "$10").replace(FIGURE, (figure) => {
    const number = numberWith(figure, mark) ?? numberWith(figure, mark === "," ? "." : ",");
    return number === null ? figure : unmistakable(number);
  });
  return /^-?\d+(\.\d+)?$/.test(plain) ? Number(plain) : plain;
}

/** @param {OfferInput} input @param {string} typed @param {Offer[]} offers */
function inputValue({ kind }, typed, offers) {
  if (kind === "words") return commaSeparated(typed);
  return kind === "amount" ? amountValue(typed, decimalMark(offers)) : typed.trim();
}

/** One group of radio buttons. */
class OfferList {
  /** @type {Offer[]} */
  #offers = [];
  /** @type {?Offer} */
  #chosen = null;
  /** Whether the chosen offer still has an empty box. */
  isUnfinished = false;
  #hasSetAtOnce = false;

  /** @param {Draft} draft @param {HTMLElement} box @param {string[]} keys Those that its offers set. */
  constructor(draft, box, keys) {
    this.draft = draft;
    this.box = box;
    this.keys = keys;
    box.addEventListener("input", (event) => {
      const row = /** @type {HTMLElement} */ (event.target).closest("label");
      const offer = this.#offers.find(({ id }) => id === row?.dataset.offer);
      if (offer) this.#choose(offer);
      if (this.isUnfinished) this.#boxes(offer).find((each) => !each.value)?.focus();
    });
  }

  /** @param {Offer[]} offers The first sets nothing. @param {boolean} isRepicked Whether another part is watched. */
  show(offers, isRepicked) {
    const keys = this.draft.keys;
    const isInForce = (/** @type {Offer} */ offer) =>
      this.keys.every((key) => (key === offer.key ? isOffer(offer, keys[key]) : keys[key] == null));
    const before = this.#chosen;
    const successor = offers.find(({ id }) => id === before?.id);
    const inForce = offers.find(isInForce);
    const isCarriedOver = isRepicked && before && before !== AS_WRITTEN && !inForce;
    this.#draw(inForce || isCarriedOver ? offers : [...offers, AS_WRITTEN]);
    if (isCarriedOver) {
      this.#choose(successor ?? offers[0]);
      if (!successor) toast(`“${before.label}” does not fit this part, so choose again what to hear of.`);
    } else if (this.isUnfinished && successor && inForce === offers[0]) {
      this.#tick(successor);
    } else {
      this.isUnfinished = false;
      this.#tick(inForce ?? AS_WRITTEN);
      this.#fill(inForce);
    }
  }

  /** @param {Offer | undefined} offer */
  #row(offer) {
    return all("label", this.box).find((row) => row.dataset.offer === offer?.id);
  }

  /** @param {Offer | undefined} offer @returns {HTMLInputElement[]} */
  #boxes(offer) {
    return offer ? all("input[data-for]", this.#row(offer)) : [];
  }

  /** @param {Offer} offer */
  #tick(offer) {
    this.#chosen = offer;
    one("[type=radio]", this.#row(offer)).checked = true;
  }

  /** @param {Offer | undefined} offer */
  #fill(offer) {
    for (const box of this.#boxes(offer).filter((each) => each !== document.activeElement)) {
      const value = this.draft.keys[offer?.key ?? ""][box.dataset.for ?? ""];
      box.value = typeof value === "number" ? unmistakable(value) : listOf(value).join(", ");
    }
  }

  /** @param {Offer} offer */
  #choose(offer) {
    this.#tick(offer);
    if (offer === AS_WRITTEN) return;
    const typed = this.#boxes(offer).map((box) => box.value);
    this.isUnfinished = typed.some((text) => !text.trim());
    const filled = offer.inputs.map((input, index) => [input.name, inputValue(input, typed[index], this.#offers)]);
    /** @type {Keys} */
    const keys = Object.fromEntries(this.keys.map((key) => [key, null]));
    if (!this.isUnfinished) keys[offer.key] = filled.length ? { ...offer.value, ...Object.fromEntries(filled) } : offer.value;
    const atOnce = offer.at_once && !this.isUnfinished && !this.draft.watch;
    if (atOnce || this.#hasSetAtOnce) keys.notify_initial = atOnce || null;
    this.#hasSetAtOnce = atOnce;
    this.draft.change(keys, { typing: typed.length > 0 });
  }

  /** Rows that stay keep what was typed in them. @param {Offer[]} offers */
  #draw(offers) {
    this.#offers = offers;
    const rows = offers.map((offer) => this.#row(offer) ?? this.#newRow(offer));
    for (const [index, offer] of offers.entries()) {
      one("span", rows[index]).textContent = offer.label;
      for (const [place, box] of all("input[data-for]", rows[index]).entries()) {
        box.placeholder = offer.inputs[place].placeholder;
        box.ariaLabel = offer.label;
      }
    }
    const isAsDrawn = rows.length === this.box.children.length && rows.every((row, index) => row === this.box.children[index]);
    if (!isAsDrawn) this.box.replaceChildren(...rows);
  }

  /** @param {Offer} offer */
  #newRow(offer) {
    const radio = Object.assign(make("input", ""), { type: "radio", name: this.box.id, value: offer.id });
    const row = make("label", "offer", radio, make("span", ""));
    row.dataset.offer = offer.id;
    for (const { name, kind } of offer.inputs) {
      const box = make("input", `small ${kind}`);
      box.dataset.for = name;
      row.append(box);
    }
    return row;
  }
}

/** @param {Draft} draft @returns {() => boolean} Whether a choice still has an empty box. */
function bindOffers(draft) {
  const about = new OfferList(draft, one("#about"), ["when", "filter"]);
  const keep = new OfferList(draft, one("#keep"), ["query"]);
  /** @type {?string} */
  let lastPart = null;
  draft.onTrial(({ faults, offers, forecast, error }) => {
    const box = one("#forecast");
    if (faults.length) {
      box.className = "notice error";
      box.replaceChildren(...prose([faults[0].message, faults[0].hint].filter(Boolean).join("; ")));
      box.hidden = false;
      return;
    }
    // A source that cannot be read says nothing of what fits it.
    if (!error || lastPart === null) {
      const { url, wrapper, select, records } = draft.keys;
      const part = JSON.stringify([url, wrapper, select, records]);
      const isRepicked = lastPart !== null && part !== lastPart && document.activeElement !== one("#toml");
      lastPart = part;
      const queries = offers.filter(({ key }) => key === "query");
      about.show([ANY_CHANGE, ...offers.filter(({ key }) => key !== "query")], isRepicked);
      keep.show([KEEP_ALL, ...queries], isRepicked);
      keep.box.closest("fieldset")?.toggleAttribute("hidden", !queries.length);
    }
    const shown = about.isUnfinished ? { text: "Fill in the box beside your choice.", outlook: "unfinished" } : forecast;
    box.hidden = !shown;
    box.className = `notice ${shown?.outlook}`;
    box.replaceChildren(...prose(shown?.text ?? ""));
  });
  return () => about.isUnfinished || keep.isUnfinished;
}
