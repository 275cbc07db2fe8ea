// Pictures of a type: its bytes, eight to a line; a strip of the whole; and a nanoFramework type's slots.

const MAP_BYTES = 8;
const MAP_BITS = 8 * MAP_BYTES;
/** The arms of a union that one line shows. */
const MAP_LANES = 8;

/** The rows that take room, with their first and last bit, in the order of the first. */
function spansOf(rows) {
  const spans = rows.filter((row) => !GROUPS.has(row.role) && row.at != null && row.size > 0).map((row) => {
    const [start, end] = extentOf(row);
    return { row, start, end };
  });
  return spans.filter((span) => span.end > span.start).sort((a, b) => a.start - b.start);
}

/** A base goes by the last step of its name. The table beside the map has the whole of it. */
const labelOf = (row) => shortened(row.name || row.spelling.slice(ownStart(row.spelling)).replace(/(?<=.)<.{12,}/s, "<…>"));

function describe(row) {
  const extent = row.bits ? `${counted(row.bits[1], "bit")} from bit ${row.bits[0]}` : counted(row.size, "byte");
  const what = { hole: "hole", tail: "tail padding", deliberate: "deliberate padding", "unused-bits": "unused" }[row.role];
  return `${what ?? [row.name, row.spelling].filter(Boolean).join(": ")}, ${extent} at ${row.at} (${hexadecimal(row.at)})`;
}

function cell(row, text, ...classes) {
  const node = el(["div.cell", row.role, row.mark, ...classes].filter(Boolean).join("."), el("span", text));
  node.dataset.row = row.id;
  return node;
}

function byteMap(rows, size) {
  const ruler = el("div.line.ruler", el("span.at"), el("div.bytes", Array.from({ length: MAP_BYTES }, (_, at) => el("span", `+${at}`))));
  return styled(paged(el("div.map", ruler), mapLines(spansOf(rows), size), 300), { gutter: `${Math.max(4, hexadecimal(size).length) + 2}ch` });
}

function* mapLines(spans, size) {
  let [open, next, cacheLine] = [[], 0, -1];
  for (let start = 0; start < 8 * size; ) {
    open = open.filter((span) => span.end > start);
    while (spans[next]?.start < start + MAP_BITS) open.push(spans[next++]);
    // Lines in which nothing starts or ends are folded into one.
    const change = open.reduce((least, span) => Math.min(least, span.end - 1), spans[next]?.start ?? 8 * size - 1);
    const calm = open.every((span) => span.start < start) ? Math.floor((change - start) / MAP_BITS) : 0;
    const lines = calm > 1 ? calm : 1;
    const here = Math.floor(start / 8 / settings.line);
    const nodes = document.createDocumentFragment();
    if ((start / 8) % settings.line === 0 || (here !== cacheLine && lines === 1)) {
      const whole = (start / 8) % settings.line === 0;
      nodes.append(el(whole ? "div.cache" : "div.cache.within", `${whole ? "" : "in "}cache line ${decimal(here)}`));
      cacheLine = here;
    }
    nodes.append(lines > 1 ? foldedLine(open, start, lines) : mapLine(open, start));
    yield nodes;
    start += lines * MAP_BITS;
  }
}

function mapLine(spans, start) {
  const lanes = [...new Set(spans.map((span) => span.row.lane).filter(Boolean))].sort((a, b) => a - b);
  const drawn = lanes.slice(0, MAP_LANES);
  const cells = spans.filter(({ row }) => !row.lane || drawn.includes(row.lane)).map(({ row, start: first, end }) => {
    const [from, to] = [Math.max(first, start) - start, Math.min(end, start + MAP_BITS) - start];
    const amount = row.bits ? `${row.bits[1]} ${to - from > 12 ? "bits" : "b"}` : decimal(row.size);
    const text = GAPS.has(row.role) ? amount : labelOf(row);
    // A name wraps in a narrow cell. Where it would take more than a few lines, it is left to the table.
    const fits = to - from >= 5 && text.length <= (first < start ? 0.7 : to - from < 8 ? 1.5 : 4) * (to - from);
    const node = cell(row, fits ? text : "", first < start && "continued", end > start + MAP_BITS && "continues", to - from < 5 ? "tiny" : to - from <= 16 && text.length > 0.7 * (to - from) && "narrow");
    return titled(styled(node, { columns: `${from + 1} / ${to + 1}`, lanes: row.lane ? drawn.indexOf(row.lane) + 1 : "1 / -1" }), describe(row));
  });
  const bytes = styled(el(drawn.length > 1 ? "div.bytes.stacked" : "div.bytes", cells), { count: drawn.length || 1 });
  const hidden = lanes.length - drawn.length;
  return el("div.line", el("span.at", numeral(start / 8)), bytes, hidden > 0 && el("span.overflow", `and ${counted(hidden, "more arm")}`));
}

function foldedLine(spans, start, lines) {
  const bytes = lines * MAP_BYTES;
  const crossed = Math.floor((start / 8 + bytes - 1) / settings.line) - Math.floor(start / 8 / settings.line) + 1;
  const text = `⋯ ${decimal(bytes)} more bytes${crossed > 1 ? ` in ${decimal(crossed)} cache lines` : ""} ⋯`;
  const fold = spans.length ? titled(cell(spans[0].row, text, "fold"), describe(spans[0].row)) : el("div.cell.fold", el("span", text));
  return el("div.line", el("span.at", numeral(start / 8)), el("div.bytes", fold));
}

/** The whole type to scale, so that its waste shows however long the map is. */
function strip(rows, size, scale = size) {
  const outlines = new Map();
  const x = (bit) => ((125 * bit) / scale).toFixed(2);
  const spans = spansOf(rows);
  // Waste is drawn last, and with an outline, so that one byte in a megabyte still shows.
  for (const { row, start, end } of [...spans.filter(({ row }) => !WASTE.has(row.role)), ...spans.filter(({ row }) => WASTE.has(row.role))]) {
    if (!outlines.has(row.role)) outlines.set(row.role, new Set());
    outlines.get(row.role).add(`M${x(start)} 0H${x(end)}V10H${x(start)}Z`);
  }
  const paths = [...outlines].map(([role, shapes]) => svg("path", { class: role, d: [...shapes].join("") }));
  const ticks = size / settings.line <= 64 ? Math.ceil(size / settings.line) - 1 : 0;
  const d = Array.from({ length: ticks }, (_, at) => `M${x(8 * settings.line * (at + 1))} -3V13`).join("");
  const attributes = { class: spans.length > 120 ? "strip dense" : "strip", viewBox: "0 0 1000 10", preserveAspectRatio: "none", "aria-hidden": true };
  return svg("svg", attributes, ...paths, svg("path", { class: "tick", d }));
}

function slotMap(rows) {
  const fields = rows.filter((row) => row.at != null).sort((a, b) => a.at - b.at);
  const line = (row) => el("div.line", el("span.at", row.at), el("div.bytes", titled(cell(row, row.name), `${row.name}: ${row.spelling}`)));
  // Slot 0 is the object's header, so what lies between it and the first field is inherited.
  const [base, last] = [rows.find((row) => row.role === "base"), fields[0].at - 1];
  const inherited = base && last > 0 && el("div.line", el("span.at", last > 1 ? `1–${last}` : 1), el("div.bytes", cell(base, base.spelling)));
  return paged(el("div.map.slots", inherited), mapped(fields, line), 300);
}

const LEGEND = {
  integer: "integer",
  float: "floating point",
  pointer: "pointer",
  enum: "enum",
  bits: "bit field",
  composite: "struct",
  base: "base",
  "virtual-base": "virtual base",
  hidden: "hidden",
  hole: "padding",
  deliberate: "deliberate padding",
};

function legend(rows) {
  const present = new Set(rows.filter((row) => row.size !== 0).map((row) => (WASTE.has(row.role) ? "hole" : row.role)));
  const keys = Object.keys(LEGEND).filter((role) => present.has(role));
  return el("div.legend", keys.map((role) => el("span", el(`i.cell.${role}`), LEGEND[role])));
}

/** Beyond this, bit positions are no longer exact in a double. */
const LARGEST_MAP = 2 ** 49;
const hasMap = (sheet) => sheet.form === "bytes" && sheet.size > 0 && sheet.size < LARGEST_MAP;

/** The map under its legend. Only the map scrolls, so the legend covers nothing. */
function picture(sheet, rows) {
  const map = hasMap(sheet) ? byteMap(rows, sheet.size) : sheet.form === "slots" && rows.some((row) => row.at != null) && slotMap(rows);
  return map && el("div.card.picture", legend(rows), set(map, { tabIndex: 0, role: "group", ariaLabel: "Map of the type" }));
}

/** Pointing at a member in a table or a map lights it in both, and a click brings the other into view. */
function paired(root) {
  const twins = (event) => {
    const id = event.target.closest("[data-row]")?.dataset.row;
    return id == null ? [] : [...root.querySelectorAll(`[data-row="${id}"]:not(.inner)`)];
  };
  let lit = [];
  const light = (event) => {
    for (const node of lit) node.classList.remove("lit");
    for (const node of (lit = twins(event))) node.classList.add("lit");
    if (!event.target.closest(".map")) showInMap(lit);
  };
  for (const type of ["pointerover", "pointerleave", "focusin"]) root.addEventListener(type, light);
  root.addEventListener("click", (event) => {
    const from = event.target.closest("[data-row]");
    if (event.target.closest("a, button")) return;
    twins(event).find((node) => node.tagName !== from.tagName)?.scrollIntoView({ block: "nearest" });
  });
  return root;
}

/** Scrolls each map, and nothing else, until the first of these cells in it is in view. */
function showInMap(nodes) {
  for (const [map, [first]] of Map.groupBy(nodes, (node) => node.closest(".map"))) {
    if (!map) continue;
    const [cell, frame] = [first, map].map((node) => node.getBoundingClientRect());
    // The map may reach below the window.
    const bottom = Math.max(Math.min(frame.bottom, innerHeight), frame.top + 80);
    map.scrollTop += Math.min(cell.top - frame.top - 8, Math.max(0, cell.bottom + 8 - bottom));
  }
}
