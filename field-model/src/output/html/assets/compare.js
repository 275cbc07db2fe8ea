// Two layouts side by side, for the pages of a diff and of an interop check.

const join = (a, b) => a && b && (a.twin = b) && (b.twin = a);

/** Makes twins of the rows without one that have the same `key`, in their order. */
function pairBy(key, left, right, each = () => {}) {
  const free = (rows) => rows.filter((row) => !row.twin && !["added", "removed"].includes(row.mark) && !GAPS.has(row.role));
  const waiting = Map.groupBy(free(right).reverse(), key);
  for (const row of free(left)) if (join(row, waiting.get(key(row))?.pop())) each(row);
}

/** The most rows of `fresh` whose twins have the same order in `old`. */
function inOrder(old, fresh) {
  const positions = new Map(old.map((row, at) => [row, at]));
  // For each length, the run of that length which ends earliest.
  const runs = [];
  for (const row of fresh.filter((row) => positions.has(row.twin))) {
    const position = positions.get(row.twin);
    let [low, high] = [0, runs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (runs[middle].position < position) low = middle + 1;
      else high = middle;
    }
    runs[low] = { row, position, before: runs[low - 1] };
  }
  const rows = new Set();
  for (let run = runs.at(-1); run; run = run.before) rows.add(run.row);
  return rows;
}

/** Lines of an old and a new row, either of which may be missing. Twins share a line, in the order of the new side. */
function* aligned(old, fresh) {
  const [left, right, steady] = [new Set(old), new Set(fresh), inOrder(old, fresh)];
  const staying = old.filter((row) => !right.has(row.twin) || steady.has(row.twin));
  for (let [i, j] = [0, 0]; i < staying.length || j < fresh.length; ) {
    const [a, b] = [staying[i], fresh[j]];
    if (a && b && (a.twin === b || (GAPS.has(a.role) && GAPS.has(b.role)))) yield [staying[i++], fresh[j++]];
    else if (b && !steady.has(b) && (!a || right.has(a.twin) || GAPS.has(a.role))) yield [left.has(b.twin) ? b.twin : null, fresh[j++]];
    else yield [staying[i++], null];
  }
}

/**
 * One table with the rows of both sides. `columns` has, for each side, its headings and a function that makes its cells.
 * In a narrow window the second side goes under the first, and a row that is the same on both is shown once.
 */
function sideBySide(title, sides, columns, rows) {
  const half = (row, side) => {
    const cells = row ? columns[side].cells(row) : columns[side].headings.map(() => el("td.absent"));
    const classes = [`half-${side}`, row?.mark, WASTE.has(row?.role) && "waste"].filter(Boolean);
    for (const each of cells) each.classList.add(...classes);
    cells[0].classList.add("first");
    cells[0].dataset.side = sides[side];
    if (row?.flag) cells.at(-1).append(" ", el("span.flag", row.flag));
    return cells;
  };
  const line = (both) => {
    const halves = both.map(half);
    const [left, right] = halves.map((cells) => cells.map((cell) => cell.textContent).join("|"));
    const node = el(left === right ? "tr.same" : "tr", halves);
    node.dataset.row = (both[1] ?? both[0]).id;
    if (both[0]) node.dataset.old = both[0].id;
    return node;
  };
  const above = el("tr.sides", sides.map((name, side) => set(el(`th.first.half-${side}`, name), { colSpan: columns[side].headings.length, scope: "colgroup" })));
  const headings = columns.flatMap((each, side) => each.headings.map(([text, style], at) => [text, `${style}.half-${side}${at ? "" : ".first"}`]));
  const node = el("table", el("thead", above, headingRow(headings)), tableBody(headings.length, mapped(aligned(...rows), line)));
  return rows.flat().length > 0 && section(title, markLegend(rows.flat()), styled(el("div.card.both", node), { numbers: columns[0].headings.length - 1 }));
}

const MARKS = {
  added: "added",
  removed: "removed",
  changed: "changed",
  shifted: "moved or resized by another change",
  culprit: "the first difference",
  differs: "a later difference",
};

function markLegend(rows) {
  const present = Object.keys(MARKS).filter((mark) => rows.some((row) => row.mark === mark));
  return present.length > 0 && el("div.legend.marks", present.map((mark) => el("span", el(`i.mark.${mark}`), MARKS[mark])));
}

/** The tables and the maps of two sheets, whose rows have their twins and marks. Either sheet may be missing. */
function comparison(sides, sheets, rows, chunk, state) {
  // Twins share an id, so that they light up together.
  for (const row of rows[0]) row.id = row.twin?.id ?? `left-${row.id}`;
  const instance = rows.map(instanceRows);
  const scale = Math.max(...sheets.map((sheet) => (sheet && hasMap(sheet) ? sheet.size : 0)));
  const facts = (sheet, side) =>
    el(
      "div.side",
      el("h2", sides[side], " ", el("span.tally", sheet && sources[sheet.file ?? 0].name)),
      sheet ? [sheet.source && el("p.origin", sourceLine(sheet, chunk)), figures(sheet, instance[side]), notices(sheet)] : el("p.note", "Not in this file."),
      sheet && instance[side].length > 0 && hasMap(sheet) && strip(instance[side], sheet.size, scale),
    );
  const memberColumns = sheets.map((sheet, side) => {
    const { form } = sheet ?? sheets[1 - side];
    return { headings: [...positionHeadings(form), ["Member", "member"]], cells: (row) => [...positionCells(form, row), compactCell(row)] };
  });
  const others = Object.entries(SECTIONS).map(([role, title]) => {
    const members = rows.map((each) => each.filter((row) => row.role === role));
    const all = sectionColumns(role, members.flat());
    const [numbers, rest] = [all.filter(([, style]) => style === "number"), all.filter(([, style]) => style !== "number")];
    const part = (row) => ([, style, content]) => [el(`span.${style === "name" ? "word" : style}`, style === "value" && role !== "method" && row.note && "= ", content(row)), " "];
    const headings = [...numbers, [rest.map(([text], at) => (at ? text.toLowerCase() : text)).join(", "), "member"]];
    const cells = (row) => [...numbers.map(([, , content]) => el("td.number", content(row))), el("td.member", rest.map(part(row)))];
    return sideBySide(title, sides, [0, 1].map(() => ({ headings, cells })), members);
  });
  const maps = sheets.map((sheet, side) => sheet && instance[side].length > 0 && picture(sheet, instance[side]));
  const mapOf = (map, side) => el("div.side", map && [el("h3", sides[side]), map]);
  const subjects = sheets.map((sheet, side) => ({ sheet, rows: rows[side], side: sides[side] })).filter(({ sheet }) => sheet);
  return paired(
    el(
      "div",
      el("div.halves", sheets.map(facts)),
      rows.flat().length > 0 && finder(subjects, state, (hit) => `tr[data-row="${hit?.top.id}"], tr[data-old="${hit?.top.id}"]`),
      sideBySide("Members", sides, memberColumns, instance),
      others,
      maps.some(Boolean) && section("Maps", el("div.halves", maps.map(mapOf))),
    ),
  );
}

/** The column of the list that gives each entry's verdict. `words` are the verdicts, the worst last. */
const verdictColumn = (words) => ({
  label: "Verdict",
  key: (entry) => words.indexOf(index.verdicts[entry]),
  cell: (entry) => el("span.number", verdict(index.verdicts[entry])),
});
