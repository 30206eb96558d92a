// Runs before the page's own scripts. Notes when the last short timer that the page set while loading is due, since
// such a timer may be what draws the content.
(() => {
  const longest = 5000;
  const due = Symbol.for("qss timers");
  let isLoading = true;
  addEventListener("load", () => setTimeout(() => (isLoading = false)));
  window.setTimeout = new Proxy(setTimeout, {
    apply(original, self, parameters) {
      const delay = Number(parameters[1]);
      if (isLoading && delay <= longest) window[due] = Math.max(window[due] ?? 0, performance.now() + delay);
      return Reflect.apply(original, self, parameters);
    },
  });
})();
