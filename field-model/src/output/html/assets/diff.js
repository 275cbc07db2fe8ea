// The page of a diff.

const { sizes, counts, headlines, verdicts } = index;

const growth = (entry) => (sizes[entry].includes(null) ? null : BigInt(sizes[entry][1]) - BigInt(sizes[entry][0]));
const signed = (number) => (number ? [number > 0 ? "+" : "−", numeral(number > 0 ? number : -number)] : "");
/** Whether its own declaration is the same, and only what it holds has changed. */
const isOnlyReached = (entry) => counts[entry][0] + counts[entry][1] === 0;

/** Gives rows their `twin` on the other side and their `mark`: by the changes first, and then by name. */
function pair(old, fresh, changes) {
  for (const change of changes) {
    const [a, b] = [old[change.rows[0]], fresh[change.rows[1]]];
    for (const row of [a, b]) if (row) row.mark = change.kind === "added" || change.kind === "removed" ? change.kind : "changed";
    join(a, b);
  }
  const key = (row) => (GROUPS.has(row.role) ? `${row.role} ${row.name}` : `${row.name} ${row.role === "method" || !row.name ? row.spelling : ""}`);
  const position = (row) => JSON.stringify([row.at, row.size, row.bits, row.note]);
  pairBy(key, old, fresh, (row) => position(row) !== position(row.twin) && (row.mark = row.twin.mark = "shifted"));
  // A member that took the place of another of its type may be that one under a new name.
  const place = (row) => `${position(row)} ${row.spelling}`;
  const added = new Map(fresh.filter((row) => row.mark === "added" && row.at != null).map((row) => [place(row), row]));
  for (const row of old) if (row.mark === "removed" && join(row, added.get(place(row)))) added.delete(place(row));
}

/** How many of a change's consequences are shown at first. */
const CONSEQUENCES = 8;

function describeChange({ breaking, allowed, message, consequences }) {
  const worded = (texts) => texts.map((text) => el("span", numbered(text.replace(/ -> (?=\S+$)/, " → "))));
  const rest = consequences.slice(CONSEQUENCES);
  const more = button(".inline", `and ${decimal(rest.length)} more`, () => more.replaceWith(paged(el("div.followed"), mapped(rest, (text) => worded([text])[0]), 500)));
  const followed = consequences.length > 0 && el("div.followed", worded(consequences.slice(0, CONSEQUENCES)), rest.length > 0 && more);
  return [allowed ? "allowed" : breaking ? "breaking" : "compatible", [prose(message), followed]];
}

function view(entry, { sheets, changes, harm, export: exported, reaches, reaches_more, causes }, chunk, state) {
  const rows = sheets.map((sheet) => (sheet ? rowsOf(sheet, chunk) : []));
  pair(...rows, changes);
  const related = [linkList("Changed through", causes), linkList(reaches_more ? "Reaches at least" : "Reaches", reaches)];
  const former = aliases.find(([, of, sort]) => of === entry && sort === "was");
  return [
    el("p.eyebrow", joined([kinds[entry], former && ["was ", el("code", former[0])], exported && ["reached from ", el("code", exported)], isOnlyReached(entry) && "its own declaration is the same, but it holds a type that changed"])),
    heading(names[entry]),
    findingList([...changes, ...(harm ? [{ breaking: true, message: harm, consequences: [] }] : [])], describeChange),
    related.some(Boolean) && el("div.card.relations.spaced", related),
    comparison(["Old", "New"], sheets, rows, chunk, state),
  ];
}

function overview() {
  const total = (at) => counts.reduce((sum, count) => sum + count[at], 0) + index.symbols.filter(({ breaking }) => breaking === (at === 0)).length;
  const worstFirst = ["breaking", "compatible", "reached"].flatMap((word) => [...names.keys()].filter((entry) => verdicts[entry] === word));
  const [reached, changed] = [worstFirst.filter(isOnlyReached), worstFirst.filter((entry) => !isOnlyReached(entry))];
  const line = (entry) => {
    const more = counts[entry][0] + counts[entry][1] - Number(counts[entry][0] > 0 || verdicts[entry] !== "breaking");
    return [verdicts[entry], link(entry), headlines[entry] && prose(headlines[entry]), more > 0 && link(entry, `and ${decimal(more)} more`)];
  };
  return [
    el("p.eyebrow", sources.map((source) => source.name).join(" → ")),
    heading(total(0) ? counted(total(0), "breaking change") : !index.passes ? "The comparison is incomplete" : total(1) ? "No breaking changes" : "No changes"),
    el(
      "div.figures",
      figure(decimal(total(0)), "breaking", total(0) > index.allowed ? "bad" : "good"),
      index.allowed > 0 && figure(decimal(index.allowed), "of them allowed"),
      figure(decimal(total(1)), "compatible"),
      figure(decimal(reached.length), `${plural(reached.length, "type")} reached`),
      figure(decimal(index.unchanged), "unchanged"),
      index.not_compared.length > 0 && figure(decimal(index.not_compared.length), "not compared"),
    ),
    index.warnings.map((warning) => el("p.notice", sentence(warning))),
    sources.map(warnings),
    omissionSection(index.omissions),
    findingSection("Exports and typedefs", index.symbols, ({ name, breaking, allowed, message }) => [allowed ? "allowed" : breaking ? "breaking" : "compatible", name, prose(message)]),
    findingSection("Changed types", changed, line),
    findingSection("Types that hold a changed one", reached, line),
    findingSection("Layouts that could not be compared", index.not_compared, ({ name, reason }) => ["unknown", name, prose(reason)]),
  ];
}

start({
  title: sources.map((source) => source.name).join(" → "),
  subtitle: [...new Set(sources.map(sourceWords))].join(" → "),
  noun: "type",
  sortedBy: 2,
  columns: [
    { label: "Growth", key: (entry) => growth(entry) ?? 0, cell: (entry) => el("span.number", signed(growth(entry))) },
    verdictColumn(["reached", "compatible", "breaking"]),
  ],
  is: (entry, word) => verdicts[entry] === word || (word === "reached" && isOnlyReached(entry)),
  overview,
  view,
});
document.body.classList.add("verdicts");
