// @ts-check
// The definition that is being written: a text, and the keys that the form has laid over it since.

/** @typedef {Record<string, any>} Keys */
/** @typedef {{selector: string, count: number, sample: string, positional: boolean}} Choice */
/** @typedef {{name: string, kind: "amount" | "text" | "words", placeholder: string}} OfferInput */
/** @typedef {{id: string, label: string, key: string, value: any, inputs: OfferInput[], at_once: boolean}} Offer */
/** @typedef {{line: number, message: string, hint: ?string, excerpt: string[]}} Fault */
/** What the API says of a draft.
 * @typedef {object} Trial
 * @property {string} toml
 * @property {?Keys} keys
 * @property {Fault[]} faults
 * @property {?string} view
 * @property {?string} page
 * @property {?string} title
 * @property {?string} error
 * @property {boolean} needs_browser
 * @property {{depth: number, label: string, value: ?string}[]} outline
 * @property {Offer[]} offers
 * @property {?{text: string, outlook: string}} forecast
 * @property {number[]} chosen
 * @property {number[]} ignored
 * @property {?{is_for_records: boolean, choice: Choice, has_old_values: boolean}} suggestion */

const TYPING_PAUSE = 300;

class Draft {
  /** @type {Keys} All its keys, with the latest changes. */
  keys = {};
  /** Until it has a source, there is nothing to try. */
  isStarted = false;
  /** @type {?string} */
  #text = null;
  /** @type {Keys} */
  #changes = {};
  /** @type {?string} */
  #view = null;
  #mustFetch = false;
  #edits = 0;
  #timer = 0;
  /** @type {?Promise<Trial>} */
  #running = null;
  /** @type {((trial: Trial) => void)[]} */
  #listeners = [];

  /** @param {string} watch Its address in the API; empty for a new one. */
  constructor(watch) {
    this.watch = watch;
  }

  /** @param {(trial: Trial) => void} listener */
  onTrial(listener) {
    this.#listeners.push(listener);
  }

  /** Null removes a key. @param {Keys} keys @param {{typing?: boolean}} [how] */
  change(keys, { typing = false } = {}) {
    Object.assign(this.#changes, keys);
    Object.assign(this.keys, keys);
    this.#edited(typing);
  }

  /** @param {string} text */
  rewrite(text) {
    this.#text = text;
    this.#changes = {};
    this.#edited(true);
  }

  fetchAgain() {
    this.#mustFetch = true;
    this.#edits += 1;
  }

  /** Tries it as it now stands. An answer to an earlier state is never shown. */
  settle() {
    clearTimeout(this.#timer);
    this.#running ??= this.#try().finally(() => {
      this.#running = null;
      one("#editor").removeAttribute("aria-busy");
    });
    return this.#running;
  }

  /** @param {boolean} typing */
  #edited(typing) {
    this.#edits += 1;
    if (!this.isStarted) return;
    one("#editor").setAttribute("aria-busy", "true");
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.settle().catch((error) => toast(error.message)), typing ? TYPING_PAUSE : 0);
  }

  async #try() {
    one("#editor").setAttribute("aria-busy", "true");
    for (;;) {
      const edits = this.#edits;
      const keys = Object.keys(this.#changes).length ? this.#changes : null;
      const body = { toml: this.#text, keys, view: this.#view, fetch: this.#mustFetch };
      this.#mustFetch = false;
      /** @type {Trial} */
      const trial = await api("POST", `${this.watch || "/api/v1"}/draft`, body);
      this.#view = trial.view ?? this.#view;
      if (edits !== this.#edits) continue;
      this.keys = structuredClone(trial.keys ?? this.keys);
      for (const listener of this.#listeners) listener(trial);
      // A listener may have changed it.
      if (edits !== this.#edits) continue;
      clearTimeout(this.#timer);
      return trial;
    }
  }
}

/** A key that may be one text or several. @param {any} value @returns {string[]} */
const listOf = (value) => [value ?? []].flat();

/** @param {string} text */
const commaSeparated = (text) => text.split(",").map((word) => word.trim()).filter(Boolean);

/** @template T @param {T[]} list */
const orNull = (list) => (list.length ? list : null);
