// A type's table of members, in which bases and members open in place, and the search within it.

/** A damaged file may have a type that holds itself. */
const DEEPEST = 64;
/** How many rows one search may look at. Unions in unions multiply the ways down. */
const SEARCH_STEPS = 100_000;
const MOST_HITS = 200;

/** How many elements a row has, if it is an array, and the size of each. */
function elementsOf(row) {
  const count = row.counts.reduce((product, each) => product * each, 1);
  return { count, stride: count > 0 ? row.size / count : 0 };
}

/** `[1][2]` for an element of an array, counted through all its dimensions. */
function subscripts(counts, element) {
  let text = "";
  for (const count of counts.toReversed()) [text, element] = [`[${count ? element % count : 0}]${text}`, Math.floor(element / (count || 1))];
  return text;
}

/** The rows of what `row` holds, or of one of its elements, with offsets that count from the outermost type. */
function innerRows(row, element = 0) {
  if (row.held == null || typeof row.at === "string") return [];
  const [sheet, chunk] = detailsOf(row.held);
  let rows = instanceRows(rowsOf(sheet, chunk));
  if (sheet.form === "slots") return rows;
  if (BASES.has(row.role) && row.size != null) {
    // A base leaves its virtual bases to the whole object, and perhaps its tail padding.
    const isInside = (inner) => inner.role !== "virtual-base" && inner.name !== "__vtordisp" && (inner.at < row.size || inner.size === 0);
    rows = rows.filter(isInside).map((inner) => (WASTE.has(inner.role) && !inner.bits ? { ...inner, size: Math.min(inner.size, row.size - inner.at) } : inner));
  }
  const origin = row.at == null ? null : row.at + element * elementsOf(row).stride;
  return rows.map((inner) => ({ ...inner, at: origin == null || typeof inner.at !== "number" ? null : origin + inner.at }));
}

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

/**
 * Walks down from `rows`. `enter(row)` gives the element to go into, or null to pass the row by; `visit(step, isLeaf)`
 * gets each row that is entered, with its path and with the `trail` of keys and elements that opens the table to it.
 */
function walk(rows, enter, visit, budget, parent = { key: "", path: "", trail: [] }) {
  let [variant, any] = ["", false];
  for (const row of rows) {
    if (budget.steps-- <= 0) break;
    if (row.role === "variant") variant = row.name;
    const element = GROUPS.has(row.role) && row.role !== "variant" ? null : enter(row);
    if (element == null) continue;
    const key = `${parent.key}/${row.id}`;
    const named = [parent.path, row.role !== "variant" && variant, row.name].filter(Boolean).join(".");
    const step = { row, key, element, named, path: named + subscripts(row.counts, element), trail: parent.trail };
    const inside = row.role !== "variant" && !SECTIONS[row.role] && parent.trail.length < DEEPEST ? innerRows(row, element) : [];
    visit(step, !walk(inside, enter, visit, budget, { ...step, trail: [...parent.trail, [key, element]] }));
    any = true;
  }
  return any;
}

/** What holds the byte at `offset`: one member, or one for each arm of a union. */
function hitsAt(rows, offset, budget) {
  const hits = [];
  const enter = (row) => {
    const [start, end] = extentOf(row);
    if (row.at == null || SECTIONS[row.role] || start >= 8 * offset + 8 || end <= 8 * offset) return null;
    return row.counts.length ? Math.floor((offset - row.at) / elementsOf(row).stride) : 0;
  };
  const visit = (step, isLeaf) => {
    const at = step.row.at + (step.element && step.element * elementsOf(step.row).stride);
    if (isLeaf) hits.push({ ...step, at, rest: step.row.bits ? 0 : offset - at });
  };
  walk(rows, enter, visit, budget);
  return hits;
}

/** The members at any depth whose name has `text` in it, the closest first. `a.b` asks for a path. */
function hitsNamed(rows, text, budget) {
  const [hits, wanted] = [[], text.toLowerCase().replace(/\[\d*\]/g, "")];
  const last = wanted.slice(wanted.lastIndexOf(".") + 1);
  const visit = (step) => {
    const name = step.row.name.toLowerCase();
    if (!name.includes(last) || !name || !step.named.toLowerCase().replace(/\[\d*\]/g, "").includes(wanted)) return;
    hits.push({ ...step, path: step.named, at: SECTIONS[step.row.role] ? null : step.row.at, distance: step.trail.length + (name === last ? 0 : DEEPEST) });
  };
  walk(rows, (row) => (WASTE.has(row.role) ? null : 0), visit, budget);
  return hits.sort((a, b) => a.distance - b.distance);
}

/** The box that finds an offset or a member, and opens the table to it. `draw` draws that table again. */
function finder(sheet, rows, state, draw) {
  const takesOffsets = sheet.form !== "slots" && rows.some((row) => row.at != null && !SECTIONS[row.role]);
  const placeholder = takesOffsets ? "Find an offset or a member  ( f )" : "Find a member  ( f )";
  const box = set(el("input"), { type: "search", placeholder, ariaLabel: placeholder.slice(0, -7), value: state.find ?? "", spellcheck: false });
  const results = set(el("div.hits"), { role: "status" });
  const node = el("div.finder", box, results);
  let [hits, chosen, revealed] = [[], -1, []];

  function reveal(number, { scroll }) {
    const hit = hits[(chosen = number)];
    // What the last hit opened closes again, or typing would leave a trail of open members.
    for (const key of revealed) state.opened.delete(key);
    revealed = (hit?.trail ?? []).filter(([key]) => state.opened.get(key) == null).map(([key]) => key);
    for (const [key, element] of hit?.trail ?? []) state.opened.set(key, element);
    state.hit = hit?.key;
    draw();
    results.querySelectorAll(".result").forEach((result, at) => (result.ariaPressed = at === number));
    const article = node.closest("article");
    if (!article) return;
    for (const old of article.querySelectorAll(".hit")) old.classList.remove("hit");
    if (!hit) return;
    const line = () => article.querySelector(`[data-key="${hit.key}"]`);
    pageIn(article, line);
    const cells = [...article.querySelectorAll(`.map [data-row="${line()?.dataset.row}"]`)];
    for (const each of [line(), ...cells]) each?.classList.add("hit");
    if (scroll) line()?.scrollIntoView({ block: "nearest" });
    showInMap(cells);
  }

  function result({ row, path, named, at, rest }, number) {
    const what = WASTE.has(row.role) ? [el("em", ROLE_WORDS[row.role](row)), named && ` in ${named}`] : el("b", breakable(path || labelOf(row)), rest > 0 && [" + ", numeral(rest)]);
    const where = at != null && [sheet.form === "slots" ? ["slot ", at] : ["at ", numeral(at)], row.bits && `.${row.bits[0]}`];
    const content = [what, " ", el("span.type", !WASTE.has(row.role) && row.role !== "hidden" && shortened(row.spelling)), " ", el("span.where", where)];
    return button(".result", content, () => reveal(number, { scroll: true }));
  }

  function update({ scroll }) {
    const text = (state.find = box.value.trim());
    const offset = takesOffsets && /^[@+]?\s*(0x[\da-f]+|\d+)$/i.exec(text)?.[1];
    const budget = { steps: SEARCH_STEPS };
    const all = !text ? [] : offset ? hitsAt(rows, Number(offset), budget) : hitsNamed(rows, text, budget);
    hits = all.slice(0, MOST_HITS);
    const isPast = sheet.size != null && Number(offset) >= sheet.size;
    const nothing = !offset ? "No member has that name." : isPast ? `That is past the end: the type has ${counted(sheet.size, "byte")}.` : "No member is known to lie there.";
    const isCut = budget.steps < 0 || all.length > MOST_HITS;
    const list = paged(el("div"), mapped(hits.keys(), (number) => result(hits[number], number)), 5);
    results.replaceChildren(...[list, text && (isCut || !hits.length) && el("p.note", isCut ? "There may be more: the search stopped at its limit." : nothing)].filter(Boolean));
    reveal(0, { scroll });
  }

  box.oninput = () => ((state.visited = false), update({ scroll: false }));
  box.onkeydown = (event) => {
    if (event.key !== "Enter" || !hits.length) return;
    reveal(state.visited ? (chosen + 1) % hits.length : 0, { scroll: true });
    state.visited = true;
  };
  if (state.find) update({ scroll: false });
  state.onFirstShown = () => state.find && reveal(0, { scroll: true });
  return node;
}
