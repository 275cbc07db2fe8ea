// The report of one file: its front page, and which of its entries are listed.

const [source] = sources;
const entriesWith = (test) => [...names.keys()].filter(test);
const listed = entriesWith(isListed);
const ownCount = listed.filter((entry) => !has(entry, "foreign")).length;
const ALL_TYPES = { label: "All types", noun: "type", has: (entry) => isType(entry) && !has(entry, "helper") };
const OWN_TYPES = ownCount > 0 && ownCount < listed.length && { label: "Own types", noun: "own type", has: (entry) => isInState(entry, "own") };

/** The first `count` of `entries` by `value`, without sorting them all. */
function largest(entries, value, count) {
  const best = [];
  for (const entry of entries) {
    const amount = Number(value(entry));
    if (!(amount > 0) || (best.length === count && amount <= value(best.at(-1)))) continue;
    const at = best.findIndex((other) => amount > value(other));
    best.splice(at < 0 ? best.length : at, 0, entry);
    best.length = Math.min(best.length, count);
  }
  return best;
}

function ranking(heading, entries, value, tone, remark) {
  const best = largest(entries, value, 10);
  const amount = (entry) => [decimal(value(entry)), remark && el("small", remark(entry))];
  const line = (entry) => rankLine(link(entry, label(entry)), value(entry) / value(best[0]), tone, amount(entry));
  return best.length > 0 && section(heading, el("div.card.ranking", best.map(line)));
}

/** What reordering saves, apart from deliberate padding. `holes` ranks by the same. */
const wasteSaved = (entry) => (has(entry, "deliberate") ? Math.min(saves[entry], wastes[entry]) : saves[entry]);

function overview() {
  const isOwnOnly = OWN_TYPES && report.scope !== ALL_TYPES;
  const types = isOwnOnly ? listed.filter(OWN_TYPES.has) : listed;
  const total = (values) => types.reduce((sum, entry) => (values[entry] > 0 ? sum + BigInt(values[entry]) : sum), 0n);
  const count = (test) => types.filter(test).length;
  const [wasted, unknown] = [total(wastes), count((entry) => has(entry, "unknown"))];
  const [needed, spreads] = [entriesWith((entry) => has(entry, "needed")).length, new Map(index.spreads)];
  const ofSize = (values) => (entry) => `${percent(values[entry], sizes[entry])} of ${decimal(sizes[entry])}`;
  const others = listed.length - ownCount;
  return [
    el("p.eyebrow", joined([sourceWords(source), source.identity && `GUID ${source.identity.guid}, age ${source.identity.age}`])),
    heading(source.name),
    el(
      "div.figures",
      countFigure(types.length, isOwnOnly ? "own type" : "type"),
      needed > 0 && figure(decimal(needed), "more that they hold"),
      hasBytes && figure(decimal(count((entry) => wastes[entry] > 0)), "with padding"),
      hasBytes && figure(decimal(wasted), `${plural(wasted, "byte")} wasted`, wasted ? "bad" : "good"),
      hasBytes && wasted > 0 && figure(decimal(total(saves)), "saved by reordering", "good"),
      unknown > 0 && figure(decimal(unknown), "of unknown layout"),
    ),
    isOwnOnly && el("p.note", `This leaves out ${counted(others, "type")} of the toolchain and the system. `, button(".action", "Include them", () => byId("scopes").children[1].click())),
    warnings(source),
    el(
      "div.halves.rankings",
      ranking("Reordering removes most waste", types, wasteSaved, "enum", (entry) => `${percent(wasteSaved(entry), sizes[entry])} of ${decimal(sizes[entry])}`),
      ranking("Most bytes wasted", types, (entry) => wastes[entry], "hole", ofSize(wastes)),
      ranking("Widest spread between variants", types.filter((entry) => !has(entry, "future")), (entry) => spreads.get(entry), "composite"),
      ranking("Largest futures", types.filter((entry) => has(entry, "future")), (entry) => sizes[entry], "pointer"),
      ranking(hasBytes ? "Largest types" : "Largest on the heap", types, (entry) => sizes[entry], "integer"),
      ranking("Largest globals", entriesWith((entry) => isGlobal(entry) && kinds[entry] !== "constant"), (entry) => sizes[entry], "float"),
    ),
  ];
}

const report = {
  title: source.name,
  subtitle: sourceWords(source),
  first: listed.length === 1 ? listed[0] : null,
  scopes: [OWN_TYPES, ALL_TYPES, firstGlobal < names.length && { label: "Globals", noun: "global", has: isGlobal }].filter(Boolean),
  columns: hasBytes ? [sizeColumn, wasteColumn, amountColumn("Saves", saves, "good")] : [sizeColumn],
  is: isInState,
  overview,
  view: typeView,
};
start(report);
