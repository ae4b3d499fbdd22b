// Fits the signage to its television, turns its pages and languages, and chimes at what is new.
"use strict";

const { seconds, languages: tags, chime: mayChime } = document.currentScript.dataset;
const LANGUAGES = tags.split(" ");
// Slow readers manage about this many characters of Japanese.
const CHARACTERS_A_SECOND = 7;
const MOST_TURNS_A_PAGE = 3;
const NEW_MS = 5 * 60000;
// How much of the stage the top may take when pages share it, and how large its text may grow.
const TOP = { full: [0.47, 1], after: [0.47, 1], band: [0.36, 0.8] };
const ALONE = [1, 1.7];
const CARD_SIZES = [1, 0.9, 0.8, 0.72];
// With several grave warnings, the next has a page of its own again after this many others.
const BETWEEN_WARNINGS = 2;
const LONGEST_REMINDER = 9;
// Below the first, the top rather takes room from the pages.
const SMALL = 0.7, SMALLEST = 0.25, MOST_SHARE = 0.72;
const NOTES = [[0, 880], [0.45, 698.5], [0.9, 587.3]];

const [stage, pinned, pages, codes] = ["stage", "pinned", "pages", "codes"].map((it) => document.getElementById(it));
const television = matchMedia("(min-width: 700px) and (min-height: 500px)");
const sound = mayChime === undefined ? null : new AudioContext();
// The top changes language at every turn, and the pages once they have all been shown. A warning
// that takes turns with others counts its own, or it might come round in the same one each time.
let turn = 0, round = 0, page = 0, turnsOnPage = 0;
const turnsOf = new WeakMap();
let turning, laidOut;
// When each message on the screen first appeared. Those that were there at the start are old.
let seen = new Map(onScreen().map((it) => [it.dataset.news, -Infinity]));

function onScreen() {
  return [...document.querySelectorAll("[data-news]")];
}

function leads() {
  return [...pinned.querySelectorAll(".lead")];
}

function speak() {
  for (const it of document.querySelectorAll(".turns > *")) {
    const index = pages.contains(it) ? round : (turnsOf.get(it.closest(".lead")) ?? turn);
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

// The stage shows the top "alone", the top with "text" below it, or the top with a "figure".
// `lead` is the warning that is shown in full. The others that stay up are strips.
function arrange(mode, lead) {
  stage.className = `on-${mode}`;
  const strips = pinned.querySelectorAll(".strip");
  leads().forEach((it, at) => [it, strips[at]].forEach((each) => each?.classList.toggle("now", it === lead)));
  if (pinned.childElementCount) {
    const isBeside = getComputedStyle(stage).flexDirection === "row";
    const [share, largest] = mode === "alone" || isBeside ? ALONE : TOP[pinned.dataset.layout];
    const title = (lead ?? strips[0]).querySelector("h2 span");
    // A title of a few words is read at a glance: on one line, or on a tall page, two.
    const lines = stage.clientHeight * share > pinned.offsetWidth ? 2 : 1;
    const titleFits = () => title.offsetHeight < (lines + 0.5) * parseFloat(getComputedStyle(title).lineHeight);
    const within = (part) => () => pinned.offsetHeight <= stage.clientHeight * part;
    fit(pinned, SMALL, largest, () => within(share)() && titleFits()) ||
      fit(pinned, SMALL, Math.min(largest, 1), within(share)) ||
      fit(pinned, SMALLEST, SMALL, within(Math.max(share, MOST_SHARE)));
  }
  stage.classList.add("fitted");
}

// A card on two pages shrinks a little to stay whole. If that is not enough, it runs on at full size.
function fitCards() {
  let split = [...pages.children];
  for (const size of [...CARD_SIZES, 1]) {
    for (const card of split) card.style.setProperty("--fit", size);
    split = split.filter((card) => card.getClientRects().length === 2);
  }
}

// Lays the text out, and lists the pages: a grave warning by itself, the text, then the pictures.
function paginate(drawn) {
  const warnings = leads();
  const lead = warnings.length === 1 ? warnings[0] : undefined;
  arrange("text", lead);
  fitCards();
  pages.scrollLeft = 0;
  const { left, width } = pages.getBoundingClientRect();
  const stride = width + parseFloat(getComputedStyle(pages).columnGap);
  const count = pages.childElementCount && Math.max(1, Math.round(pages.scrollWidth / stride));
  const columnOf = (box) => Math.floor((box.left - left + 1) / stride);
  const text = Array.from({ length: count }, (_, at) => ({ mode: "text", lead, scroll: at * stride, cards: [] }));
  for (const card of pages.children) {
    for (const box of card.getClientRects()) text[columnOf(box)]?.cards.push(card);
  }
  const rest = [...text, ...drawn.map((figure) => ({ mode: "figure", lead, figure }))];
  if (rest.length && !["full", "after"].includes(pinned.dataset.layout)) return rest;
  const alone = (warnings.length ? warnings : [lead]).map((it) => ({ mode: "alone", lead: it }));
  const again = (at) => (alone.length > 1 && at && at % BETWEEN_WARNINGS === 0 ? [alone[(at / BETWEEN_WARNINGS - 1) % alone.length]] : []);
  return [...alone, ...rest.flatMap((it, at) => [...again(at), it])];
}

// A card that runs on has left its title, and a drill its mark, on an earlier page.
function remind(card) {
  const reminder = document.getElementById("continued");
  const title = [...(card?.querySelector("h2 span").textContent ?? "")];
  reminder.hidden = !card;
  reminder.classList.toggle("of-a-drill", Boolean(card?.querySelector(".drill")));
  reminder.lastChild.textContent = title.slice(0, LONGEST_REMINDER).join("") + (title.length > LONGEST_REMINDER ? "…" : "");
}

function secondsToRead(cards) {
  const length = (card) => (card.querySelector(".first") ?? card).textContent.replace(/\s/g, "").length;
  const share = (card) => length(card) / card.getClientRects().length;
  return cards.reduce((sum, card) => sum + share(card), 0) / CHARACTERS_A_SECOND;
}

// `wanted` is a page's number, or a card that is on it.
function showPage(wanted) {
  document.documentElement.classList.toggle("paged", television.matches);
  if (!television.matches) return { count: 1, turns: 1 };
  speak();
  fit(codes, SMALLEST, 1, () => codes.scrollHeight <= codes.clientHeight);
  // One that cannot be drawn takes no turn.
  const drawn = [...document.querySelectorAll("figure")].filter((it) => it.querySelector("img").naturalWidth);
  const versions = [pinned, pages, ...drawn].map((it) => it.dataset.version);
  const from = [...versions, round, stage.clientWidth, stage.clientHeight, pages.textContent.length].join();
  if (laidOut?.from !== from) laidOut = { from, all: paginate(drawn) };
  const { all } = laidOut;
  page = all.findIndex((it, at) => at === wanted || (it.mode === "alone" ? [it.lead] : it.cards)?.includes(wanted));
  page = Math.max(page, 0);
  const { mode, lead, scroll = 0, cards = [], figure } = all[page];
  for (const it of document.querySelectorAll("figure")) it.classList.toggle("now", it === figure);
  if (!stage.matches(`.on-${mode}`) || lead !== leads().find((it) => it.matches(".now"))) arrange(mode, lead);
  pages.scrollLeft = scroll;
  document.getElementById("page-number").textContent = all.length > 1 ? `${page + 1} / ${all.length}` : "";
  remind(cards.find((card) => all.find((it) => it.cards?.includes(card)) !== all[page]));
  return { count: all.length, lead, turns: Math.min(Math.round(secondsToRead(cards) / seconds), MOST_TURNS_A_PAGE) };
}

function takeTurn() {
  turn++;
  const { count, lead, turns } = showPage(page);
  if (lead && leads().length > 1) turnsOf.set(lead, (turnsOf.get(lead) ?? turn - 1) + 1);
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
  turnFrom(fresh);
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
