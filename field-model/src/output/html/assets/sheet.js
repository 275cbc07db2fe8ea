// The parts that show one type: its figures, its table of members, its map, and its other members.

const SECTIONS = { enumerator: "Enumerators", interface: "Interfaces", static: "Statics and constants", method: "Virtual methods" };
/** Beyond this, bit positions are no longer exact in a double. */
const LARGEST_MAP = 2 ** 49;

const instanceRows = (rows) => rows.filter((row) => !SECTIONS[row.role]);
const hasMap = (sheet) => sheet.form === "bytes" && sheet.size > 0 && sheet.size < LARGEST_MAP;
const kindBadge = (kind) => titled(el(`span.badge.kind-${kind}`, kind[0].toUpperCase()), kind);

function figure(value, label, tone = "plain") {
  return el(`div.figure.${tone}`, el("b", value), el("span", label));
}

function figures(sheet, rows) {
  const [bytes, bits] = sheet.waste ?? [];
  const holes = rows.filter((row) => row.role === "hole").length;
  const lines = hasMap(sheet) && Math.ceil(sheet.size / settings.line);
  const share = bytes > 0 ? ` (${Math.max(1, Math.round((100 * bytes) / sheet.size))}%)` : "";
  const plural = (number, noun) => figure(decimal(number), `${noun}${Number(number) === 1 ? "" : "s"}`);
  return el(
    "div.figures",
    sheet.size != null && plural(sheet.size, "byte"),
    bytes != null && figure(decimal(bytes), `wasted${share}`, bytes > 0 ? "bad" : "good"),
    sheet.saves > 0 && figure(decimal(sheet.saves), "saved by reordering", "good"),
    holes > 0 && plural(holes, "hole"),
    bits > 0 && plural(bits, "unused bit"),
    lines > 0 && plural(lines, "cache line"),
    sheet.alignment != null && figure(decimal(sheet.alignment), "alignment"),
    sheet.heap_size != null && figure(decimal(sheet.heap_size), "bytes on the heap"),
    sheet.underlying != null && figure(sheet.underlying, "underlying type"),
  );
}

function notices(sheet) {
  return [
    sheet.unknown != null && el("p.notice", el("b", "Layout unknown: "), prose(sheet.unknown)),
    (sheet.notes ?? []).map((note) => el("p.note", prose(note))),
  ];
}

/** A type's spelling, with each name in it that has an entry made a link. */
function spelled({ spelling, targets }) {
  const found = targets.map((entry) => ({ entry, at: names[entry] ? spelling.indexOf(names[entry]) : -1 }));
  const [nodes, places] = [[], found.filter(({ at }) => at >= 0).sort((a, b) => a.at - b.at)];
  if (!places.length) return targets.length ? link(targets[0], spelling) : spelling;
  let cursor = 0;
  for (const { entry } of places) {
    const at = spelling.indexOf(names[entry], cursor);
    if (at < 0) continue;
    nodes.push(spelling.slice(cursor, at), link(entry));
    cursor = at + names[entry].length;
  }
  return [nodes, spelling.slice(cursor)];
}

function table(headings, lines) {
  const wrap = (button) => el("tr", Object.assign(el("td", button), { colSpan: headings.length }));
  const head = el("thead", el("tr", headings.map(([text, style]) => el(`th.${style}`, text))));
  return el("table", head, paged(el("tbody"), lines, 500, wrap));
}

function memberName(row) {
  const words = {
    hole: () => `${decimal(row.size)}-byte hole`,
    tail: () => "tail padding",
    "unused-bits": () => counted(row.bits[1], "unused bit"),
    union: () => "union",
    struct: () => "struct",
    base: () => "base",
    "virtual-base": () => "virtual base",
  }[row.role];
  const swatch = !GROUPS.has(row.role) && el(`i.cell.${row.role}`);
  return styled(el("td.name", swatch, words ? el("em", words()) : row.name), { depth: row.depth });
}

function memberCells(sheet, row) {
  const unplaced = sheet.unknown != null && row.at == null && !GROUPS.has(row.role) && !SECTIONS[row.role];
  const isSlot = sheet.form === "slots" || SECTIONS[row.role];
  return [
    el("td.number", unplaced ? "?" : isSlot ? row.at : address(row.at), row.bits && el("small", `.${row.bits[0]}`)),
    sheet.form !== "slots" && el("td.number", row.bits ? [row.bits[1], el("small", " b")] : address(row.size)),
    memberName(row),
    el("td.type", row.role === "hidden" ? null : spelled(row), row.note && el("span.remark", row.note)),
  ].filter(Boolean);
}

function memberHeadings(sheet) {
  const place = sheet.form === "slots" ? [["Slot", "number"]] : [["Offset", "number"], ["Size", "number"]];
  return [...place, ["Member", "name"], ["Type", "type"]];
}

function* memberLines(sheet, rows) {
  let cacheLine = 0;
  for (const row of rows) {
    const here = hasMap(sheet) && !row.lane && row.at != null ? Math.floor(row.at / settings.line) : 0;
    const line = el(`tr.is-${row.role}${here > cacheLine ? ".new-line" : ""}`, memberCells(sheet, row));
    cacheLine = Math.max(cacheLine, here);
    line.dataset.row = row.id;
    yield line;
  }
}

const memberTable = (sheet, rows) => el("div.card.members", table(memberHeadings(sheet), memberLines(sheet, rows)));

function picture(sheet, rows) {
  const map = hasMap(sheet) ? byteMap(rows, sheet.size) : sheet.form === "slots" && rows.some((row) => row.at != null) && slotMap(rows);
  return map && el("div.card.picture", map, legend(rows));
}

/** Enumerators, statics and the like: a table for each sort that the type has. */
function otherMembers(rows) {
  return Object.entries(SECTIONS).map(([role, heading]) => {
    const members = rows.filter((row) => row.role === role);
    const value = (row) => (settings.hex && /^-?\d+$/.test(row.note) ? hexadecimal(row.note) : row.note);
    const columns = [
      [role === "method" ? "Slot" : "Index", "number", (row) => row.at, (row) => row.at != null],
      ["Name", "name", (row) => row.name, (row) => row.name],
      ["Type", "type", spelled, (row) => row.spelling],
      [role === "method" ? "Note" : "Value", "value", value, (row) => row.note],
    ].filter(([, , , has]) => members.some(has));
    const line = (row) => el("tr", columns.map(([, style, text]) => el(`td.${style}`, text(row))));
    return members.length > 0 && el("section", el("h2", heading), el("div.card", table(columns, mapped(members, line))));
  });
}

/** Pointing at a member in the table or the map lights it in both, and a click brings the other into view. */
function paired(root) {
  const twins = (event) => {
    const id = event.target.closest("[data-row]")?.dataset.row;
    return id == null ? [] : [...root.querySelectorAll(`[data-row="${id}"]`)];
  };
  let lit = [];
  const light = (nodes) => {
    for (const node of lit) node.classList.remove("lit");
    for (const node of (lit = nodes)) node.classList.add("lit");
  };
  for (const type of ["pointerover", "focusin"]) root.addEventListener(type, (event) => light(twins(event)));
  root.addEventListener("pointerleave", () => light([]));
  root.addEventListener("click", (event) => {
    const from = event.target.closest("[data-row]");
    if (!event.target.closest("a")) twins(event).find((node) => node.tagName !== from.tagName)?.scrollIntoView({ block: "nearest" });
  });
  return root;
}

/** Links to entries under a heading; nothing if there are none. */
function linkList(heading, entries) {
  const chip = (entry) => {
    const name = names[entry].slice(0, 1000);
    return titled(link(entry, name || "(no name)"), name);
  };
  return entries.length > 0 && el("div.links", el("h3", heading, el("span.tally", decimal(entries.length))), paged(el("div.chips"), mapped(entries, chip), 60));
}

function sourceWords(source) {
  const format = { codeview: "CodeView", ecma335: ".NET", nanoframework: "nanoFramework" }[source.format];
  return [format, source.view && `${source.view} layout`, source.target].filter(Boolean).join(" · ");
}

function warnings(source) {
  const rest = source.warning_count - source.warnings.length;
  const lines = [...source.warnings, rest > 0 && `and ${decimal(rest)} more`].filter(Boolean);
  const summary = el("summary", `${counted(source.warning_count, "warning")} from reading ${source.name}`);
  return lines.length > 0 && el("details.notice", summary, el("ul", lines.map((line) => el("li", prose(line)))));
}
