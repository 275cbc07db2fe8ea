// The page of a diff.

const { sources, kinds, sizes, counts, headlines } = index;
const SIDES = ["Old", "New"];

const verdictOf = (entry) => (counts[entry][0] ? "breaking" : counts[entry][1] ? "compatible" : "reached");
const verdict = (word) => el(`span.verdict.${word}`, word);
const growth = (entry) => (sizes[entry].includes(null) ? null : BigInt(sizes[entry][1]) - BigInt(sizes[entry][0]));
const signed = (number) => (number ? `${number > 0 ? "+" : "−"}${number > 0 ? number : -number}` : "");

/** Gives rows their `twin` on the other side and their `mark`: by the changes first, and then by name. */
function pair(old, fresh, changes) {
  const join = (a, b) => a && b && (a.twin = b) && (b.twin = a);
  for (const change of changes) {
    const [a, b] = [old[change.rows[0]], fresh[change.rows[1]]];
    for (const row of [a, b]) if (row) row.mark = change.kind === "added" || change.kind === "removed" ? change.kind : "changed";
    join(a, b);
  }
  const key = (row) => (GROUPS.has(row.role) ? `${row.role} ${row.name}` : `${row.name} ${row.role === "method" || !row.name ? row.spelling : ""}`);
  const free = (rows) => rows.filter((row) => !row.mark && !WASTE.has(row.role));
  const waiting = Map.groupBy(free(fresh).reverse(), key);
  const place = (row) => JSON.stringify([row.at, row.size, row.bits, row.note]);
  for (const row of free(old)) {
    if (join(row, waiting.get(key(row))?.pop()) && place(row) !== place(row.twin)) row.mark = row.twin.mark = "shifted";
  }
}

/** Lines of an old and a new row, either of which may be missing, such that each side keeps its order. */
function* aligned(old, fresh) {
  const [left, right] = [new Set(old), new Set(fresh)];
  for (let [i, j] = [0, 0]; i < old.length || j < fresh.length; ) {
    const [a, b] = [old[i], fresh[j]];
    const [aWaits, bWaits] = [right.has(a?.twin), left.has(b?.twin)];
    let line;
    if (a && b && (a.twin === b || (WASTE.has(a.role) && WASTE.has(b.role)))) line = [a, b];
    else if (!a || (b && aWaits && (!bWaits || a.mark !== "changed"))) line = [null, b];
    else if (b && WASTE.has(a.role) && !bWaits) line = [null, b];
    else line = [a, null];
    if (line[0]) left.delete(old[i++]);
    if (line[1]) right.delete(fresh[j++]);
    yield line;
  }
}

function sideBySide(heading, sheets, rows) {
  const headings = sheets.map((sheet) => memberHeadings(sheet));
  const half = (row, side) => {
    const cells = row ? memberCells(sheets[side], row) : headings[side].map(() => el("td.absent"));
    if (row && (row.mark || WASTE.has(row.role))) for (const each of cells) each.classList.add(row.mark ?? "waste");
    if (side) cells[0].classList.add("divide");
    return cells;
  };
  const line = (both) => {
    const node = el("tr", both.map(half));
    node.dataset.row = (both[1] ?? both[0]).id;
    return node;
  };
  const columns = headings.flatMap((each, side) => each.map(([text, style], at) => [text, side && !at ? `${style}.divide` : style]));
  return rows.flat().length > 0 && el("section", el("h2", heading), el("div.card.members.both", table(columns, mapped(aligned(...rows), line))));
}

function changeList(changes) {
  const line = ({ breaking, message, consequences, more }) => {
    const followed = [...consequences.map((text) => text.replace(/ -> (?=\S+$)/, " → ")), more > 0 && `and ${decimal(more)} more`];
    return el("div.change", verdict(breaking ? "breaking" : "compatible"), el("div", prose(message), el("div.followed", followed.filter(Boolean).map((text) => el("span", text)))));
  };
  return changes.length > 0 && paged(el("div.card.changes"), mapped(changes, line), 50);
}

function view(entry, { sheets, changes, reaches, reaches_more, causes }, spellings) {
  const rows = sheets.map((sheet) => (sheet ? rowsOf(sheet, spellings) : []));
  pair(...rows, changes);
  // Twins share an id, so that they light up together.
  for (const row of rows[0]) row.id = row.twin?.id ?? `old-${row.id}`;
  const instance = rows.map(instanceRows);
  const scale = Math.max(...sheets.map((sheet) => (sheet && hasMap(sheet) ? sheet.size : 0)));
  const side = (sheet, at) =>
    el(
      "section.side",
      el("h2", SIDES[at], el("span.tally", sources[at].name)),
      sheet
        ? [figures(sheet, instance[at]), notices(sheet), instance[at].length > 0 && [hasMap(sheet) && strip(instance[at], sheet.size, scale), picture(sheet, instance[at])]]
        : el("p.note", "Not in this file."),
    );
  const shapes = sheets.map((sheet, at) => sheet ?? sheets[1 - at]);
  const others = Object.entries(SECTIONS).map(([role, heading]) => {
    const members = rows.map((each) => each.filter((row) => row.role === role));
    return sideBySide(heading, shapes.map(() => ({ form: "slots" })), members);
  });
  const related = [linkList("Changed through", causes), linkList(reaches_more ? "Reaches at least" : "Reaches", reaches)];
  return [
    el("p.eyebrow", kinds[entry], verdictOf(entry) === "reached" && " · its own declaration is the same, but it holds a type that changed"),
    el(names[entry].length > 80 ? "h1.long" : "h1", names[entry]),
    changeList(changes),
    related.some(Boolean) && el("div.card.relations.spaced", related),
    paired(el("div", el("div.halves", sheets.map(side)), sideBySide("Members", shapes, instance), others)),
  ];
}

function overview() {
  const total = (at) => counts.reduce((sum, count) => sum + count[at], 0);
  const all = [...names.keys()];
  const [breaking, compatible, reached] = ["breaking", "compatible", "reached"].map((word) => all.filter((entry) => verdictOf(entry) === word));
  const line = (entry) => {
    const more = counts[entry][0] + counts[entry][1] - 1;
    return el("div.change", verdict(verdictOf(entry)), el("div", link(entry), el("div.followed", el("span", prose(headlines[entry])), more > 0 && el("span", `and ${decimal(more)} more`))));
  };
  const unknown = ({ name, reason }) => el("div.change", verdict("unknown"), el("div", name, el("div.followed", reason)));
  const listed = (heading, items, make) => items.length > 0 && el("section", el("h2", heading), paged(el("div.card.changes"), mapped(items, make), 100));
  return [
    el("p.eyebrow", sources.map((source) => source.name).join(" → ")),
    el("h1", total(0) ? counted(total(0), "breaking change") : total(1) ? "No breaking changes" : "No changes"),
    el(
      "div.figures",
      figure(decimal(total(0)), "breaking", total(0) ? "bad" : "good"),
      figure(decimal(total(1)), "compatible"),
      figure(decimal(reached.length), reached.length === 1 ? "type reached" : "types reached"),
      figure(decimal(index.unchanged), "unchanged"),
      index.not_compared.length > 0 && figure(decimal(index.not_compared.length), "not compared"),
    ),
    index.warnings.map((warning) => el("p.notice", warning)),
    sources.map(warnings),
    listed("Changed types", [...breaking, ...compatible], line),
    listed("Layouts that could not be compared", index.not_compared, unknown),
  ];
}

start({
  title: sources.map((source) => source.name).join(" → "),
  subtitle: [...new Set(sources.map(sourceWords))].join(" → "),
  noun: "type",
  sortedBy: 2,
  columns: [
    { label: "Size", key: (entry) => Math.abs(Number(growth(entry))), cell: (entry) => el("span.number", signed(growth(entry))) },
    {
      label: "Verdict",
      key: (entry) => ["reached", "compatible", "breaking"].indexOf(verdictOf(entry)),
      cell: (entry) => el("span.number", verdict(verdictOf(entry))),
    },
  ],
  decorate: (entry) => [kindBadge(kinds[entry]), "own"],
  matches: (entry, word) => kinds[entry] === word || verdictOf(entry) === word,
  overview,
  view,
});
document.body.classList.add("diff");
