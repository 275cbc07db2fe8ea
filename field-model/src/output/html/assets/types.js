// The view of one type, typedef or global, and the list of them. The report and the page of a check share these.

const { sizes, wastes, saves } = index;
const hasBytes = !sources.every((source) => source.has_slots);
const isType = (entry) => !isGlobal(entry) && kinds[entry] !== "typedef";
/** The types that were asked for, as opposed to those that they hold and those that a compiler adds for debuggers. */
const isListed = (entry) => isType(entry) && !has(entry, "needed") && !has(entry, "helper");

/** The present order beside the smallest one, and that one as source code. */
function smallerOrder(sheet, chunk, present) {
  const { size, saved, rows: moved, code, remarks } = sheet.smaller;
  const rows = rowsOf(sheet, chunk, moved);
  const side = (name, bytes, each) =>
    el("div.side", el("h3", name, " ", el("span.tally", numeral(bytes), " bytes")), hasMap(sheet) && strip(each, bytes, sheet.size), compactTable(each));
  const listing = el("pre", code.trimEnd().split("\n").map((line, at) => [at > 0 && new Text("\n"), line]));
  const details = section(
    "A smaller order",
    el("p.note", remarks.map((remark) => [sentence(remark), " "])),
    el("div.halves", side("Now", sheet.size, present), side("Reordered", size, rows)),
    el("div.card.code", el("div.bar-of-card", el("h3", "The data members in that order"), copyButton("Copy", code, listing)), listing),
  );
  set(details, { className: "smaller", tabIndex: -1 });
  const isOnHeap = sheet.kind === "class" && sheet.heap_size != null;
  const offer = el(
    "p.offer",
    el("span", "Reordering its fields saves ", el("b", counted(saved, "byte")), isOnHeap ? " on the heap." : ` (${percent(Number(saved), sheet.size)}).`),
    button(".action", "See the smaller order", () => (details.scrollIntoView(), details.focus({ preventScroll: true }))),
  );
  return [offer, details];
}

/** A bar for each variant of a Rust enum. */
function variantSizes(entry, rows) {
  const variants = rows.filter((row) => row.role === "variant" && row.size != null).sort((a, b) => b.size - a.size);
  const line = (row) => rankLine(row.name, row.size / (variants[0].size || 1), "composite", numeral(row.size));
  const title = has(entry, "future") ? "Bytes that each state holds" : "Bytes that each variant holds";
  return variants.length > 1 && section(title, paged(el("div.card.ranking"), mapped(variants, line), 40));
}

const rankLine = (name, share, tone, amount) => el("div.rank", el("div.named", name), styled(el(`div.bar.${tone}`), { share }), el("span.number", amount));

function vtables(sheet, chunk) {
  const headings = [["Slot", "number"], ["Method", "name"], ["Defined in", "type"], ["Note", "value"]];
  const line = ([slot, code, owner, note]) =>
    el("tr", el("td.number", slot ?? "?"), el("td.name", breakable(code)), el("td.type", spelled(typeOf(chunk, owner))), el("td.value", prose(note)));
  const one = ({ base, offset, incomplete, slots }) => [
    el("h3", "For ", spelled(typeOf(chunk, base)), " ", offset != null && el("span.tally", "pointer at offset ", numeral(offset))),
    el("div.card.plain.vtable", table(headings, mapped(slots, line))),
    incomplete && el("p.note", sentence(`incomplete: ${incomplete}`)),
  ];
  return sheet.vtables && section(plural(sheet.vtables.length, "Vtable"), paged(el("div"), mapped(sheet.vtables, (each) => el("div", one(each))), 20));
}

/** The members of other types that use this one, as `uses` lists them. Each is `[entry, relation, member, offset]`. */
function userTable(users) {
  const RELATIONS = ["derives", "implements", "embeds", "points", "instantiates", "static"];
  const sorted = users.toSorted((a, b) => RELATIONS.indexOf(a[1]) - RELATIONS.indexOf(b[1]) || a[0] - b[0]);
  const headings = [["Offset", "number"], ["Type and member", "name"], ["Relation", "value"]];
  const line = ([entry, relation, member, offset]) =>
    el("tr", el("td.number", numeral(offset)), el("td.name", link(entry, [breakable(shortened(names[entry])), member && [".", el("b", member)]], member)), el("td.value", relation));
  const placeholder = "Filter by type, member or relation";
  const box = set(el("input"), { type: "search", placeholder, ariaLabel: placeholder, spellcheck: false });
  const [card, count] = [el("div.card.plain"), set(el("p.note"), { role: "status" })];
  box.oninput = () => {
    const words = box.value.toLowerCase().split(/\s+/);
    const shown = sorted.filter(([entry, relation, member]) => words.every((word) => `${names[entry]}.${member} ${relation}`.toLowerCase().includes(word)));
    card.replaceChildren(table(headings, mapped(shown, line), 25));
    count.textContent = shown.length < users.length ? `${decimal(shown.length)} of ${counted(users.length, "use")}` : counted(users.length, "use");
  };
  box.oninput();
  return set(section("Used by", box, count, card), { className: "users" });
}

function relations(entry, rows, users = []) {
  const uses = [...new Set(rows.flatMap((row) => row.targets))].filter((used) => used !== entry && !has(used, "helper"));
  const { global = [], typedef = [], types = [] } = Object.groupBy(users, ([, relation]) => (["global", "typedef"].includes(relation) ? relation : "types"));
  const lists = [linkList("Uses", uses), linkList("Globals", global.map(([user]) => user)), linkList("Typedefs", typedef.map(([user]) => user))];
  return [types.length > 0 && userTable(types), lists.some(Boolean) && section("Related", el("div.card.relations", lists))];
}

function typeHeading(entry, sheet, chunk) {
  const typedefs = aliases.filter(([name, of, sort]) => of === entry && sort === "typedef" && name !== names[entry]).map(([name]) => name);
  const remarks = [
    has(entry, "unnamed") ? `unnamed ${sheet.kind}` : has(entry, "future") ? "future" : sheet.kind.replace("_", " "),
    sources.length > 1 && sources[sheet.file ?? 0].name,
    sheet.record,
    sharesName(entry) && `number ${copies[entry] + 1} of this name`,
    has(entry, "foreign") && "from the toolchain or the system",
    has(entry, "needed") && "here because another type holds it",
  ];
  const others = typedefs.length > 0 && ["typedef ", typedefs.slice(0, 8).map((name, at) => [at > 0 && ", ", el("code", name)]), typedefs.length > 8 && ` and ${typedefs.length - 8} more`];
  const source = sourceLine(sheet, chunk);
  return [el("p.eyebrow", joined(remarks)), heading(names[entry]), (source || others) && el("p.origin", joined([source, others]))];
}

/** A typedef or a global has its declaration, and one row that opens to the members of its type. */
function valueView(entry, sheet, chunk, state) {
  const rows = rowsOf(sheet, chunk).map((row) => ({ ...row, name: row.name || names[entry], startsOpen: true }));
  const [card, draw] = memberTable(sheet, rows, state);
  return [
    typeHeading(entry, sheet, chunk),
    el(
      "div.figures",
      sheet.size != null && figure(numeral(sheet.size), plural(sheet.size, "byte")),
      sheet.address != null && figure(hexadecimal(sheet.address), "from the image's base"),
    ),
    el("div.card.code", el("pre", sheet.code)),
    notices(sheet),
    rows[0].held != null && [memberFinder(sheet, rows, state, draw), card],
    relations(entry, rows),
  ];
}

/** `findings` go under the heading, and the members named `marked` stand out. */
function typeView(entry, sheet, chunk, state, findings, marked = new Set()) {
  if (!isType(entry)) return valueView(entry, sheet, chunk, state);
  const rows = rowsOf(sheet, chunk);
  for (const row of rows) if (marked.has(row.name)) row.mark = "changed";
  const instance = instanceRows(rows);
  const [card, draw] = memberTable(sheet, instance, state);
  const [offer, smaller] = sheet.smaller ? smallerOrder(sheet, chunk, instance) : [];
  return [
    typeHeading(entry, sheet, chunk),
    findings,
    figures(sheet, instance),
    offer,
    notices(sheet),
    instance.length > 0 && hasMap(sheet) && strip(instance, sheet.size),
    rows.length > 0 && memberFinder(sheet, rows, state, draw),
    instance.length > 0 && paired(el("div.layout", picture(sheet, instance), card)),
    rows.length === 0 && el("p.note", "It has no data members."),
    smaller,
    variantSizes(entry, rows),
    otherMembers(sheet.vtables ? rows.filter((row) => row.role !== "method") : rows),
    vtables(sheet, chunk),
    relations(entry, rows, sheet.users),
  ];
}

const BRIEF = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

function amountColumn(label, values, tone) {
  const text = (entry) => (values[entry] == null ? (has(entry, "unknown") ? "?" : "") : values[entry] < 1e5 ? values[entry] : BRIEF.format(values[entry]));
  return { label, key: (entry) => values[entry], cell: (entry) => el(values[entry] > 0 ? `span.number.${tone}` : "span.number.soft", text(entry)) };
}

const sizeColumn = amountColumn(hasBytes ? "Size" : "Heap", sizes, "plain");
const wasteColumn = amountColumn("Waste", wastes, "bad");

/** What `is:WORD` asks of an entry, apart from its kind. */
function isInState(entry, word) {
  const states = {
    own: () => isListed(entry) && !has(entry, "foreign"),
    padded: () => wastes[entry] > 0,
    reorderable: () => saves[entry] > 0,
    global: () => isGlobal(entry),
  };
  return Object.hasOwn(states, word) ? states[word]() : has(entry, word);
}
