// How far a page has come: its text's length and hash, and whether it says that it is loading.
() => {
  const verbs = "loading|fetching|lädt|laden|chargement|cargando|carregando|caricamento|ładowanie|загрузка";
  const phrases = "please wait|one moment|just a moment|bitte warten|wird geladen|読み込み中|加载中|正在加载|로딩 중";
  // "Loading", and "Loading prices…", but not "Loading bay".
  const placeholder = new RegExp(`^((${verbs}|${phrases})[\\s.…!]*|(${verbs}|${phrases})[ ,].{0,40}(\\.\\.\\.|…|wait\\.?))$`, "i");
  const spinner =
    ".loading, .loader, [class*=spinner i], [class*=skeleton i], progress:indeterminate, [role=progressbar]:not([aria-valuenow])";
  const refresh = document.querySelector("meta[http-equiv=refresh i]")?.content.match(/^\s*([0-5])\s*[;,]\s*\S/);
  const refreshDue = refresh ? performance.getEntriesByType("navigation")[0].loadEventEnd + refresh[1] * 1000 : 0;
  const due = Math.max(window[Symbol.for("qss timers")] ?? 0, refreshDue);
  const look = {
    is_parsed: document.readyState !== "loading",
    length: 0,
    hash: 0,
    has_placeholder: false,
    has_spinner: false,
    // A timer may be a little late.
    has_timer: due > 0 && performance.now() < due + 250,
  };
  const isShown = (element) => element?.checkVisibility({ visibilityProperty: true, opacityProperty: true });

  function visit(root) {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT);
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      if (node.nodeType === Node.ELEMENT_NODE) {
        look.has_placeholder ||= node.ariaBusy === "true" && isShown(node);
        look.has_spinner ||= node.localName !== "img" && node.matches(spinner) && isShown(node);
        const inner = node.shadowRoot ?? node.contentDocument;
        if (inner) visit(inner);
        continue;
      }
      const text = node.data.trim();
      if (!text || !isShown(node.parentElement ?? root.host)) continue;
      look.length += text.length;
      for (let at = 0; at < text.length; at++) look.hash = (look.hash * 31 + text.charCodeAt(at)) | 0;
      look.has_placeholder ||= placeholder.test(text);
    }
  }

  visit(document);
  return look;
}
