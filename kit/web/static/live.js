// Keeps an open page true: it redraws the parts that change, ages every time that is shown, and
// says when the node has gone quiet. Other scripts listen for "drawn" and "lost".
"use strict";

(() => {
  const RETRY_MS = 2000;
  const MINUTE = 60000;
  const JST = 9 * 60 * MINUTE;
  // As kit/node/labels.py counts: each unit, its length, and the least that is shown in it.
  const UNITS = [["days", 24 * 60 * MINUTE, 2], ["hours", 60 * MINUTE, 2], ["minutes", MINUTE, 1]];

  const { events, release, silence, words } = JSON.parse(document.getElementById("live").text);
  const lost = document.getElementById("lost");
  let source, watchdog, beat;
  let heard = { wall: Date.now(), steady: performance.now() };

  // One clock stops while a phone sleeps, and the other may be put back.
  const sinceHeard = () => Math.max(Date.now() - heard.wall, performance.now() - heard.steady);

  function age(time, now) {
    const elapsed = now - Date.parse(time.dateTime);
    const [unit, length] = UNITS.find(([, length, least]) => elapsed >= length * least) || ["now"];
    const say = words[time.lang];
    const said = say[unit].replace("{count}", Math.floor(elapsed / length));
    if (beat.trusted) return said;
    return unit === "now" ? say.unknown : say.at_least.replace("{age}", said);
  }

  function tick() {
    if (!beat) return;
    const clock = new Date(beat.wall + sinceHeard() + JST).toISOString().slice(11, 16);
    for (const time of document.querySelectorAll("time.age, time.clock")) {
      const said = time.matches(".age") ? age(time, beat.ages + sinceHeard()) : clock;
      if (time.textContent !== said) time.textContent = said;
    }
  }

  function draw(html) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    for (const part of [...fresh.content.children]) {
      const old = document.getElementById(part.id);
      if (!old) continue;
      // A sound that is moved to another document stops.
      document.adoptNode(part);
      for (const piece of part.querySelectorAll("[data-version]")) {
        const same = old.querySelector(`[data-version="${piece.dataset.version}"]`);
        if (same) piece.replaceWith(same);
      }
      // The element itself stays, so that a screen reader announces the change.
      for (const { name, value } of part.attributes) old.setAttribute(name, value);
      old.replaceChildren(...part.childNodes);
    }
    tick();
    document.dispatchEvent(new Event("drawn"));
  }

  function setLost(isLost) {
    if (lost.hidden !== isLost) return;
    lost.hidden = !isLost;
    document.documentElement.classList.toggle("is-lost", isLost);
    document.dispatchEvent(new Event("lost"));
  }

  // A cut cable raises no error, so only silence can tell.
  function giveUpAfter(delay) {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => {
      setLost(true);
      connect();
    }, delay);
  }

  function connect() {
    if (source) source.close();
    const url = new URL(events, location.href);
    const parts = document.querySelectorAll("[id][data-version]");
    url.searchParams.set("release", release);
    url.searchParams.set("have", [...parts].map((it) => it.dataset.version).join("."));
    source = new EventSource(url);
    source.addEventListener("parts", (event) => draw(event.data));
    source.addEventListener("beat", (event) => {
      beat = JSON.parse(event.data);
      heard = { wall: Date.now(), steady: performance.now() };
      tick();
      setLost(false);
      giveUpAfter(silence * 1000);
    });
    source.addEventListener("error", () => {
      source.close();
      giveUpAfter(RETRY_MS);
    });
    giveUpAfter(silence * 1000);
  }

  // A browser allows six connections to one host, so a tab that nobody sees gives its own up.
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) {
      if (source) source.close();
      clearTimeout(watchdog);
    } else {
      tick();
      setLost(sinceHeard() > silence * 1000);
      connect();
    }
  });
  setInterval(tick, 1000);
  if (!document.hidden) connect();
})();
