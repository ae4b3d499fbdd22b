// Fits the board to where it is: still pages that turn on a wall, and one sheet on paper.
"use strict";

(() => {
  const TURN_MS = 15000;
  const SHEET_PX = (276 / 25.4) * 96; // A4, within its margins
  const SQUEEZES = ["smaller", "terse", "mapless", "tightest"];

  const root = document.documentElement.classList;
  const [shelters, pager, number, hold] = ["shelters", "pager", "page", "hold"].map((id) => document.getElementById(id));
  const small = matchMedia("(max-width: 699px), (max-height: 499px)");
  let pages = [], page = 0, timer;

  function paginate(rows) {
    const room = shelters.getBoundingClientRect().bottom - rows[0].getBoundingClientRect().top;
    let used = Infinity;
    pages = [];
    for (const row of rows) {
      if (row.offsetHeight > room) row.classList.add("tall");
      const { height } = row.getBoundingClientRect();
      if (used + height > room) {
        pages.push([]);
        used = 0;
      }
      pages.at(-1).push(row);
      used += height;
    }
  }

  function layOut() {
    if (root.contains("sheet")) return;
    const rows = [...shelters.querySelectorAll("tbody tr")];
    root.toggle("wall", !small.matches);
    root.remove("roomy");
    for (const row of rows) row.classList.remove("away", "tall");
    pager.hidden = true;
    pages = [rows];
    if (rows.length && !small.matches) paginate(rows);
    if (pages.length > 1) {
      pager.hidden = false; // which may take some of the room
      number.textContent = `${pages.length}/${pages.length}`;
      paginate(rows);
    } else if (rows.length && !small.matches) {
      root.toggle("roomy", shelters.firstElementChild.offsetHeight < shelters.offsetHeight * 0.6);
    }
    show(Math.min(page, pages.length - 1));
  }

  function show(wanted) {
    page = wanted % pages.length;
    pages.forEach((rows, at) => rows.forEach((row) => row.classList.toggle("away", at !== page)));
    number.textContent = `${page + 1}/${pages.length}`;
  }

  // A redraw leaves the timer alone, or a busy town would never reach its second page.
  function startTurning() {
    clearInterval(timer);
    if (hold.getAttribute("aria-pressed") !== "true") timer = setInterval(() => show(page + 1), TURN_MS);
  }

  function fitSheet() {
    root.remove("wall", "roomy", ...SQUEEZES);
    root.add("sheet");
    for (const squeeze of SQUEEZES) {
      if (document.body.getBoundingClientRect().height > SHEET_PX) root.add(squeeze);
    }
    // It runs on to more sheets whatever is done, so it may as well have its map.
    if (document.body.getBoundingClientRect().height > SHEET_PX) root.remove("mapless", "tightest");
  }

  hold.addEventListener("click", () => {
    hold.setAttribute("aria-pressed", hold.getAttribute("aria-pressed") !== "true");
    startTurning();
  });
  document.getElementById("next").addEventListener("click", () => {
    show(page + 1);
    startTurning();
  });
  document.getElementById("print").addEventListener("click", () => print());
  addEventListener("beforeprint", fitSheet);
  addEventListener("afterprint", () => {
    root.remove("sheet", ...SQUEEZES);
    layOut();
  });
  addEventListener("resize", layOut);
  for (const event of ["drawn", "lost"]) document.addEventListener(event, layOut);
  document.fonts.ready.then(layOut);
  layOut();
  startTurning();
})();
