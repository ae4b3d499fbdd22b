// A new warning must not arrive above the top of a page that is scrolled down.
"use strict";

const warnings = () => [...document.querySelectorAll("#warnings .warning")];
let known = warnings().map((it) => it.dataset.news);

document.addEventListener("drawn", () => {
  warnings().find((it) => !known.includes(it.dataset.news))?.scrollIntoView();
  known = warnings().map((it) => it.dataset.news);
});
