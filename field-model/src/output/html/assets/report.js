// The report of one file.

const { source, kinds, sizes, wastes } = index;
const [unknown, needed] = [new Set(index.unknown), new Set(index.needed)];
const hasBytes = source.format !== "nanoframework";
const own = [...names.keys()].filter((entry) => !needed.has(entry));

/** The first `count` of the file's own entries by `values`, without sorting them all. */
function largest(values, count) {
  const best = [];
  for (const entry of own) {
    const value = Number(values[entry]);
    if (!(value > 0) || (best.length === count && value <= values[best.at(-1)])) continue;
    const at = best.findIndex((other) => value > values[other]);
    best.splice(at < 0 ? best.length : at, 0, entry);
    best.length = Math.min(best.length, count);
  }
  return best;
}

function ranking(heading, values, tone) {
  const entries = largest(values, 12);
  const bar = (entry) => styled(el(`div.bar.${tone}`), { share: values[entry] / values[entries[0]] });
  const line = (entry) => el("div.rank", link(entry, label(entry)), bar(entry), el("span.number", decimal(values[entry])));
  return entries.length > 0 && el("section", el("h2", heading), el("div.card.ranking", entries.map(line)));
}

function overview() {
  const padded = own.filter((entry) => wastes[entry] > 0);
  const wasted = padded.reduce((sum, entry) => sum + BigInt(wastes[entry]), 0n);
  const unplaced = own.filter((entry) => unknown.has(entry)).length;
  const identity = source.identity && ` · GUID ${source.identity.guid}, age ${source.identity.age}`;
  return [
    el("p.eyebrow", sourceWords(source), identity),
    el("h1", source.name),
    el(
      "div.figures",
      figure(decimal(own.length), own.length === 1 ? "type" : "types"),
      needed.size > 0 && figure(decimal(needed.size), "more that they hold"),
      hasBytes && figure(decimal(padded.length), "with padding"),
      hasBytes && figure(decimal(wasted), "bytes wasted", wasted ? "bad" : "good"),
      unplaced > 0 && figure(decimal(unplaced), "of unknown layout"),
    ),
    warnings(source),
    el("div.halves", ranking("Most bytes wasted", wastes, "hole"), ranking(hasBytes ? "Largest" : "Largest on the heap", sizes, "integer")),
  ];
}

function relations(entry, rows, users = []) {
  const uses = [...new Set(rows.flatMap((row) => row.targets))].filter((used) => used !== entry);
  const headings = { derives: "Derived by", holds: "Held by", points: "Pointed to by", names: "Named by" };
  const usedBy = Object.entries(headings).map(([tie, heading]) => linkList(heading, users.filter(([, how]) => how === tie).map(([user]) => user)));
  return uses.length + users.length > 0 && el("section", el("h2", "Related types"), el("div.card.relations", linkList("Uses", uses), usedBy));
}

function view(entry, sheet, spellings) {
  const rows = rowsOf(sheet, spellings);
  const instance = instanceRows(rows);
  const record = sheet.record != null && `${source.format === "codeview" ? "type" : "token"} ${hexadecimal(sheet.record)}`;
  const remarks = [sheet.kind, record, hasNamesakes(entry) && `number ${copies[entry] + 1} of this name`, needed.has(entry) && "here because another type holds it"];
  return [
    el("p.eyebrow", remarks.filter(Boolean).join(" · ")),
    el(names[entry].length > 80 ? "h1.long" : "h1", names[entry]),
    figures(sheet, instance),
    notices(sheet),
    instance.length > 0 && hasMap(sheet) && strip(instance, sheet.size),
    instance.length > 0 && paired(el("div.layout", picture(sheet, instance), memberTable(sheet, instance))),
    rows.length === 0 && el("p.note", "It has no data members."),
    otherMembers(rows),
    relations(entry, rows, sheet.users),
  ];
}

const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const amount = (number) => (number == null ? "" : number < 1e5 ? number : brief.format(number));

byId("line").parentNode.hidden = !hasBytes;
start({
  title: source.name,
  subtitle: sourceWords(source),
  noun: "type",
  first: own.length === 1 ? own[0] : null,
  columns: [
    { label: hasBytes ? "Size" : "Heap", key: (entry) => sizes[entry], cell: (entry) => el("span.number", sizes[entry] == null && unknown.has(entry) ? "?" : amount(sizes[entry])) },
    hasBytes && { label: "Waste", key: (entry) => wastes[entry], cell: (entry) => el(wastes[entry] > 0 ? "span.number.bad" : "span.number.faint", unknown.has(entry) ? "?" : amount(wastes[entry])) },
  ].filter(Boolean),
  decorate: (entry) => [kindBadge(kinds[entry]), needed.has(entry) ? "needed" : "own"],
  matches: (entry, word) => kinds[entry] === word || (word === "unknown" && unknown.has(entry)) || (word === "padded" && wastes[entry] > 0),
  overview,
  view,
});
