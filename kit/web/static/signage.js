"use strict";

const PAGE_MS = 12000;
// The node beats every 3 seconds. A cut cable raises no error, so only silence can tell.
const SILENCE_MS = 10000;
const RETRY_MS = 2000;

const lost = document.getElementById("lost");
// Each part as the node last sent it, so that only what changed is redrawn.
const drawn = new Map();
let page = 0;
let turning;
let source;
let watchdog;

function showPage(wanted) {
  const pages = document.getElementById("pages");
  const { left, width, height } = pages.getBoundingClientRect();
  const isPaged = getComputedStyle(pages).overflowX === "hidden";
  pages.style.setProperty("--page-height", isPaged ? `${height * 0.85}px` : "");
  const stride = width + (parseFloat(getComputedStyle(pages).columnGap) || 0);
  const count = Math.max(1, Math.round(pages.scrollWidth / stride));
  page = wanted % count;
  pages.scrollLeft = page * stride;
  document.querySelector(".page-number").textContent = count > 1 ? `${page + 1} / ${count}` : "";
  // A long drill leaves its mark behind on an earlier page.
  document.querySelector(".continued").hidden = ![...pages.querySelectorAll(".drill")].some((mark) => {
    const spread = mark.parentElement.getBoundingClientRect();
    return spread.left < left - 1 && spread.right > left + 1;
  });
}

function startFromFirstPage() {
  clearInterval(turning);
  turning = setInterval(() => showPage(page + 1), PAGE_MS);
  showPage(0);
}

function draw(html) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  for (const part of fresh.content.children) {
    if (drawn.get(part.id) === part.innerHTML) continue;
    drawn.set(part.id, part.innerHTML);
    document.getElementById(part.id).innerHTML = part.innerHTML;
    if (part.id === "pages") startFromFirstPage();
  }
}

function setLost(isLost) {
  lost.hidden = !isLost;
  showPage(page);
}

function reconnectAfter(delay) {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => {
    setLost(true);
    connect();
  }, delay);
}

function heard() {
  setLost(false);
  reconnectAfter(SILENCE_MS);
}

function connect() {
  if (source) source.close();
  source = new EventSource("/signage/events");
  source.addEventListener("parts", (event) => {
    draw(event.data);
    heard();
  });
  source.addEventListener("beat", heard);
  source.addEventListener("error", () => {
    source.close();
    reconnectAfter(RETRY_MS);
  });
  reconnectAfter(SILENCE_MS);
}

document.documentElement.classList.add("paged");
addEventListener("resize", () => showPage(page));
startFromFirstPage();
connect();
