// @ts-check
"use strict";

/** @typedef {{ name: string, source: string, action: "created" | "kept" | "skipped", not_carried_over: string[] }} ImportedWatch */
/** @typedef {{ tool: string, remarks: string[], watches: ImportedWatch[] }} Imported */
/** @typedef {{ name: string, base64: string }} ImportedFile */

{
  const ROWS_AT_ONCE = 200;
  const SETTING = /(^|\/)(changedetection|url-watches|proxies|watch|tag|restock_diff)\.json$|(^|\/)headers[^/]*\.txt$/;
  const END_OF_ZIP = 0x06054b50;
  const LONGEST_END = 65557;

  /** What the preview was made of, so that the import is of just that. @type {object | null} */
  let previewed = null;

  /** @param {string} name @param {Blob} blob @returns {Promise<ImportedFile>} */
  const encode = (name, blob) =>
    new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () => resolve({ name, base64: String(reader.result).split(";base64,")[1] ?? "" });
      reader.onerror = () => reject(new Error(`${name} cannot be read`));
      reader.readAsDataURL(blob);
    });

  /** @param {Blob} blob @param {number} start @param {number} [length] */
  const bytesOf = async (blob, start, length = blob.size) =>
    new DataView(await blob.slice(start, start + length).arrayBuffer());

  /** A backup is mostly snapshots and pictures, and may be far too large to send. This takes its settings out.
   * It gives none for any other file, and for a zip file that only the server can read.
   * @param {File} file @returns {Promise<ImportedFile[]>} */
  const settingsIn = async (file) => {
    const tail = await bytesOf(file, Math.max(0, file.size - LONGEST_END));
    let end = tail.byteLength - 22;
    while (end >= 0 && tail.getUint32(end, true) !== END_OF_ZIP) end -= 1;
    if (end < 0) return [];
    const directory = await bytesOf(file, tail.getUint32(end + 16, true), tail.getUint32(end + 12, true));
    const found = [];
    for (let at = 0; at < directory.byteLength; ) {
      const [nameLength, extraLength, commentLength] = [28, 30, 32].map((field) => directory.getUint16(at + field, true));
      const name = new TextDecoder().decode(new Uint8Array(directory.buffer, at + 46, nameLength));
      if (SETTING.test(name)) {
        const headerAt = directory.getUint32(at + 42, true);
        const header = await bytesOf(file, headerAt, 30);
        const start = headerAt + 30 + header.getUint16(26, true) + header.getUint16(28, true);
        const packed = file.slice(start, start + directory.getUint32(at + 20, true)).stream();
        const isStored = directory.getUint16(at + 10, true) === 0;
        const unpacked = isStored ? packed : packed.pipeThrough(new DecompressionStream("deflate-raw"));
        found.push(await encode(name, await new Response(unpacked).blob()));
      }
      at += 46 + nameLength + extraLength + commentLength;
    }
    return found;
  };

  /** @param {File} file @returns {Promise<ImportedFile[]>} */
  const partsOf = async (file) => {
    const settings = await settingsIn(file).catch(() => []);
    return settings.length ? settings : [await encode(file.name, file)];
  };

  const request = async () => {
    const typed = (/** @type {string} */ name) => one(`#import-${name}`)?.value.trim() || null;
    const files = await Promise.all([...one("#import-files").files].map(partsOf));
    return {
      text: one("#import-text").value,
      files: files.flat(),
      tool: typed("tool"),
      poll: typed("poll"),
      tags: [typed("tags")].filter(Boolean),
      notify: [typed("notify")].filter(Boolean),
    };
  };

  /** @param {number} number */
  const watches = (number) => `${number.toLocaleString("en")} ${number === 1 ? "watch" : "watches"}`;

  /** What is between backticks is code. @param {string} text */
  const item = (text) => make("li", "", ...prose(text));

  /** @param {ImportedWatch} watch @param {boolean} isDone */
  const row = ({ name, source, action, not_carried_over: notes }, isDone) => {
    const words = { created: isDone ? "Imported" : "New", kept: "There already", skipped: "Skipped" };
    const badges = { created: "badge added", kept: "tag", skipped: "badge removed" };
    const exists = action === "kept" || (isDone && action === "created");
    const title = make(exists ? "a" : "span", "name", name);
    if (exists) title.setAttribute("href", `/s/${encodeURIComponent(name)}`);
    const about = make("div", "", title, make("div", "soft clip", source));
    if (notes.length) about.append(make("ul", "", ...notes.map((note) => item(`Not carried over: ${note}`))));
    return make("div", "import-row", make("span", badges[action], words[action]), about);
  };

  /** What needs a look comes first. @param {ImportedWatch} watch */
  const rank = ({ action, not_carried_over: notes }) => {
    if (action === "skipped") return 0;
    if (action === "kept") return 3;
    return notes.length ? 1 : 2;
  };

  /** @param {ImportedWatch[]} waiting @param {boolean} isDone */
  const showRows = (waiting, isDone) => {
    one("#import-rows").append(...waiting.slice(0, ROWS_AT_ONCE).map((watch) => row(watch, isDone)));
    const rest = waiting.slice(ROWS_AT_ONCE);
    const more = one("#import-more");
    more.hidden = !rest.length;
    more.textContent = `Show more (${watches(rest.length)} left)`;
    more.onclick = () => showRows(rest, isDone);
  };

  /** @param {Imported} imported @param {boolean} isDone */
  const show = ({ remarks, watches: planned }, isDone) => {
    const [skipped, noted, clean, kept] = [0, 1, 2, 3].map((own) => planned.filter((watch) => rank(watch) === own));
    const made = noted.length + clean.length;
    const parts = [`${watches(made)} ${isDone ? "imported" : "to import"}`];
    if (noted.length) parts.push(`${noted.length} with notes`);
    if (kept.length) parts.push(`${kept.length} there already`);
    if (skipped.length) parts.push(`${skipped.length} skipped`);
    one("#import-summary").textContent = parts.join(", ");
    one("#import-go").textContent = `Import ${watches(made)}`;
    one("#import-go").hidden = isDone || !made;
    one("#import-done").hidden = !isDone;
    one("#import-remarks").hidden = !remarks.length;
    one("#import-remarks ul").replaceChildren(...remarks.map(item));
    one("#import-rows").replaceChildren();
    showRows([...skipped, ...noted, ...clean, ...kept], isDone);
    one("#import-plan").dataset.state = isDone ? "done" : "preview";
    one("#import-plan").hidden = false;
    one("#import-plan").scrollIntoView();
  };

  onSubmit(one("#import"), async () => {
    previewed = await request();
    show(await api("POST", "/api/v1/import", { ...previewed, dry_run: true }), false);
  });
  one("#import").addEventListener("input", () => {
    one("#import-plan").hidden = true;
  });
  one("#import-go").addEventListener("click", () => {
    const button = one("#import-go");
    const words = button.textContent;
    button.textContent = "Importing…";
    busy(button, async () => show(await api("POST", "/api/v1/import", { ...previewed }), true)).then(() => {
      button.textContent = words;
    });
  });
}
