// Turns the signage through every page in the longest languages. Returns each text that is ever partly
// hidden, or never shown whole.
() => {
  const faults = new Set();
  const inside = (box, frame) =>
    box.left >= frame.left - 1 && box.right <= frame.right + 1 &&
    // A glyph's box is taller than its line, so only its middle must be in sight.
    box.top + box.height / 5 >= frame.top - 1 && box.bottom - box.height / 5 <= frame.bottom + 1;
  const touches = (box, frame) => box.right > frame.left && box.left < frame.right;
  for (const language of ["en", "ja-x-easy"]) {
    round = turn = LANGUAGES.indexOf(language);
    const unseen = new Map();
    for (let number = 0, count = 1; number < count; number++) {
      ({ count } = showPage(number));
      const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
      while (walker.nextNode()) {
        const text = walker.currentNode, parent = text.parentElement;
        if (!text.data.trim() || !parent.checkVisibility({ visibilityProperty: true })) continue;
        const region = parent.closest("#pages, #stage, body > *");
        const frame = region.getBoundingClientRect(), range = new Range();
        if (!inside(frame, new DOMRect(0, 0, innerWidth, innerHeight))) faults.add(region.id);
        range.selectNode(text);
        const lines = [...range.getClientRects()].filter((it) => it.width > 1);
        if (region.id === "pages" && !unseen.has(text)) unseen.set(text, new Set(lines.keys()));
        lines.forEach((box, index) => {
          if (inside(box, frame)) unseen.get(text)?.delete(index);
          else if (region.id !== "pages" || touches(box, frame)) faults.add(text.data.slice(0, 40));
        });
      }
    }
    for (const [text, lines] of unseen) if (lines.size) faults.add(text.data.slice(0, 40));
  }
  return [...faults];
}
