// Fits the signage to its television, turns its pages and languages, and chimes at what is new.
"use strict";

const { seconds, languages: tags, chime: mayChime } = document.currentScript.dataset;
const LANGUAGES = tags.split(" ");
// Slow readers manage about this many characters of Japanese.
const CHARACTERS_A_SECOND = 7;
const MOST_TURNS_A_PAGE = 3;
const NEW_MS = 5 * 60000;
// How much of the stage the top may take when pages share it, and how large its text may grow.
const TOP = { full: [0.62, 1.1], after: [0.52, 1], band: [0.36, 0.72] };
const LARGEST_ALONE = 1.7;
// Below the first, the top rather takes room from the pages.
const SMALL = 0.66, SMALLEST = 0.25, MOST_SHARE = 0.72;
const NOTES = [[0, 880], [0.45, 698.5], [0.9, 587.3]];

const [stage, pinned, pages, codes] = ["stage", "pinned", "pages", "codes"].map((it) => document.getElementById(it));
const television = matchMedia("(min-width: 700px) and (min-height: 500px)");
const sound = mayChime === undefined ? null : new AudioContext();
// The top changes language at every turn, and the pages once they have all been shown.
let turn = 0, round = 0, page = 0, turnsOnPage = 0;
let turning;
// When each message on the screen first appeared. Those that were there at the start are old.
let seen = new Map(onScreen().map((it) => [it.dataset.news, -Infinity]));

function onScreen() {
  return [...document.querySelectorAll("[data-news]")];
}

function speak() {
  for (const it of document.querySelectorAll(".turns > *")) {
    const index = pages.contains(it) ? round : turn;
    it.classList.toggle("now", it.lang === LANGUAGES[index % LANGUAGES.length]);
  }
}

// The largest size within bounds at which it fits, or else the least.
function fit(element, least, most, fits) {
  const tryAt = (size) => (element.style.setProperty("--fit", size), fits());
  if (tryAt(most)) return true;
  if (!tryAt(least)) return false;
  for (let step = 0; step < 5; step++) {
    const middle = (least + most) / 2;
    if (tryAt(middle)) least = middle;
    else most = middle;
  }
  return tryAt(least);
}

function fitTop(isOnFigure) {
  stage.className = isOnFigure ? "on-figure" : "";
  if (pinned.childElementCount) {
    const isBeside = getComputedStyle(stage).flexDirection === "row";
    const isAlone = isBeside || !(isOnFigure || pages.childElementCount);
    const [share, largest] = isAlone ? [1, LARGEST_ALONE] : TOP[pinned.dataset.layout];
    const title = pinned.querySelector("h2 span");
    // A title of a few words is read at a glance only on one line.
    const titleFits = () => title.offsetHeight < 1.5 * parseFloat(getComputedStyle(title).lineHeight);
    const within = (part) => () => pinned.offsetHeight <= stage.clientHeight * part;
    fit(pinned, Math.min(largest, 0.9), largest, () => within(share)() && titleFits()) ||
      fit(pinned, SMALL, Math.min(largest, 0.9), within(share)) ||
      fit(pinned, SMALLEST, SMALL, within(Math.max(share, MOST_SHARE)));
  }
  stage.classList.add("fitted");
}

function stride() {
  return pages.getBoundingClientRect().width + parseFloat(getComputedStyle(pages).columnGap);
}

// `wanted` is a page's number, or an element that is on it. Pictures follow the text.
function showPage(wanted) {
  document.documentElement.classList.toggle("paged", television.matches);
  if (!television.matches) return { count: 1, turns: 1 };
  speak();
  fit(codes, SMALLEST, 1, () => codes.scrollHeight <= codes.clientHeight);
  fitTop(false);
  // One that cannot be drawn takes no turn.
  const figures = [...document.querySelectorAll("figure")].filter((it) => it.querySelector("img").naturalWidth);
  const ofText = pages.childElementCount ? Math.max(1, Math.round(pages.scrollWidth / stride())) : 0;
  const count = Math.max(1, ofText + figures.length);
  const { left } = pages.getBoundingClientRect();
  if (wanted instanceof Element) {
    wanted = Math.round((wanted.getClientRects()[0].left - left + pages.scrollLeft) / stride());
  }
  page = wanted < count ? wanted : 0;
  const figure = figures[page - ofText];
  for (const it of document.querySelectorAll("figure")) it.classList.toggle("now", it === figure);
  if (figure) fitTop(true);
  else pages.scrollLeft = page * stride();
  document.getElementById("page-number").textContent = count > 1 ? `${page + 1} / ${count}` : "";
  // A long drill leaves its mark behind on an earlier page.
  document.getElementById("continued").hidden = ![...pages.querySelectorAll(".drill")].some((mark) => {
    const spread = mark.parentElement.getBoundingClientRect();
    return spread.left < left - 1 && spread.right > left + 1;
  });
  const japanese = [...pages.querySelectorAll(".first")].map((it) => it.textContent.replace(/\s/g, ""));
  const reading = figure || !ofText ? 0 : japanese.join("").length / ofText / CHARACTERS_A_SECOND;
  return { count, turns: Math.min(Math.round(reading / seconds), MOST_TURNS_A_PAGE) };
}

function takeTurn() {
  turn++;
  const { count, turns } = showPage(page);
  if (++turnsOnPage >= turns) {
    turnsOnPage = 0;
    if (page + 1 >= count) round++;
    showPage((page + 1) % count);
  }
  markNew();
  // A picture that failed while the node was away.
  for (const it of document.querySelectorAll("figure img")) if (it.complete && !it.naturalWidth) it.src += "";
}

function turnFrom(wanted) {
  clearInterval(turning);
  turning = setInterval(takeTurn, seconds * 1000);
  turnsOnPage = 0;
  showPage(wanted);
}

function markNew() {
  for (const it of onScreen()) it.classList.toggle("is-new", performance.now() - seen.get(it.dataset.news) < NEW_MS);
}

function chime() {
  if (sound?.state !== "running") return;
  for (const [delay, pitch] of NOTES) {
    const start = sound.currentTime + delay;
    const [tone, loudness] = [new OscillatorNode(sound, { frequency: pitch }), new GainNode(sound)];
    // Faded in and out, so that it does not pop.
    loudness.gain.setValueAtTime(0, start).linearRampToValueAtTime(0.3, start + 0.02);
    loudness.gain.exponentialRampToValueAtTime(0.0001, start + 1.6);
    tone.connect(loudness).connect(sound.destination);
    tone.onended = () => loudness.disconnect();
    tone.start(start);
    tone.stop(start + 1.6);
  }
}

document.addEventListener("drawn", () => {
  const fresh = onScreen().find((it) => !seen.has(it.dataset.news));
  seen = new Map(onScreen().map(({ dataset }) => [dataset.news, seen.get(dataset.news) ?? performance.now()]));
  markNew();
  // Only news turns the page: a busy desk changes the head count all day.
  if (!fresh) return showPage(page);
  turnFrom(pages.contains(fresh) ? fresh : 0);
  chime();
});
document.addEventListener("lost", () => showPage(page));
document.addEventListener("load", () => showPage(page), true);
addEventListener("resize", () => showPage(page));

// Outside a kiosk, a browser keeps a page silent until someone has touched it.
if (sound) {
  const tell = () => {
    document.getElementById("muted").hidden = sound.state === "running";
    showPage(page);
  };
  sound.onstatechange = tell;
  for (const touch of ["keydown", "pointerup"]) addEventListener(touch, () => sound.resume());
  tell();
}
turnFrom(0);
