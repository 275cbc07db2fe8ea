// A type's table of members, in which bases and members open in place.

/** `rows` and the rows inside those that are open. `opened` has the element that is shown for each key, or null. */
function* visibleRows(rows, opened, parent = { key: "", depth: -1, level: 0 }) {
  for (const row of rows) {
    const key = `${parent.key}/${row.id}`;
    const canOpen = row.held != null && row.role !== "variant" && parent.level < DEEPEST;
    // A member of an unnamed type starts open, as it is in the source.
    const startsOpen = row.startsOpen || (canOpen && has(row.held, "unnamed") && !row.counts.length);
    const element = !canOpen ? null : opened.has(key) ? opened.get(key) : startsOpen ? 0 : null;
    const line = { row, key, canOpen, element, depth: parent.depth + 1 + row.depth, level: parent.level + 1, top: parent.top ?? row };
    yield line;
    if (element != null) yield* visibleRows(innerRows(row, element), opened, line);
  }
}

/** Returns the table's card, and a function that draws it again after `state.opened` has changed. */
function memberTable(sheet, rows, state) {
  const headings = [...positionHeadings(sheet.form), ["Member", "name"], ["Type", "type"]];
  const node = el("table", el("thead", headingRow(headings)), el("tbody"));
  function opener({ row, key, element }) {
    const toggle = button(".opener", "", () => {
      state.opened.set(key, element == null ? 0 : null);
      draw();
      node.querySelector(`[data-key="${key}"] .opener`).focus({ preventScroll: true });
    });
    return set(toggle, { ariaExpanded: element != null, ariaLabel: printable(`Members of ${labelOf(row)}`) });
  }
  function* lines() {
    let cacheLine = 0;
    for (const line of visibleRows(rows, state.opened)) {
      const { row, key, canOpen, element, depth, level, top } = line;
      const here = hasMap(sheet) && !row.lane && !top.lane && row.at != null ? Math.floor(extentOf(row)[0] / 8 / settings.line) : 0;
      const classes = [`is-${row.role}`, here > cacheLine && "new-line", level > 1 && "inner", row.mark, key === state.hit && "hit"];
      cacheLine = Math.max(cacheLine, here);
      const shown = element != null && row.counts.length > 0 && el("span.subscript", subscripts(row.counts, element));
      const name = styled(el("td.name", canOpen && opener(line), memberName(row), shown), { depth: Math.min(depth, 12) });
      const tr = el(["tr", ...classes].filter(Boolean).join("."), positionCells(sheet.form, row), name, el("td.type", memberType(row)));
      tr.dataset.row = top.id;
      yield keyed(tr, key);
    }
  }
  function draw() {
    const [body] = node.tBodies;
    body.replaceWith(tableBody(headings.length, lines(), Math.max(500, body.rows.length + 100)));
  }
  draw();
  return [el(sheet.form === "slots" ? "div.card.members.slots" : "div.card.members", node), draw];
}

/** The finder of a table that `draw` draws again. It opens the table to each hit. */
function memberFinder(sheet, rows, state, draw) {
  let revealed = [];
  return finder([{ sheet, rows }], state, (hit) => {
    // What the last hit opened closes again, or typing would leave a trail of open members.
    for (const key of revealed) state.opened.delete(key);
    revealed = (hit?.trail ?? []).filter(([key]) => state.opened.get(key) == null).map(([key]) => key);
    for (const [key, element] of hit?.trail ?? []) state.opened.set(key, element);
    state.hit = hit?.key;
    draw();
    return `[data-key="${hit?.key}"]`;
  });
}
