// The page's data: an index of all entries, and their details, which are parsed a chunk at a time.

const FORMAT = JSON.parse(byId("format").textContent);
const index = JSON.parse(byId("index").textContent);
const { names, kinds, sources } = index;
/** Other names of entries, as `[name, entry, what sort of name it is]`. */
const aliases = index.aliases ?? [];

/** Types and typedefs come first, and globals from here on. */
const firstGlobal = index.first_global ?? names.length;
const isGlobal = (entry) => entry >= firstGlobal;

/** For each entry, how many before it have its name. Entries come in the order of their names. */
const copies = new Uint32Array(names.length);
for (let entry = 1; entry < names.length; entry++) {
  if (names[entry] === names[entry - 1] && entry !== firstGlobal) copies[entry] = copies[entry - 1] + 1;
}
const sharesName = (entry) => copies[entry] > 0 || copies[entry + 1] > 0;

/** Links go by name, so that one still works in the report of the next build. `find` is a member or an offset. */
function hashOf(entry, find) {
  if (entry < 0) return "#";
  const parts = [
    `${isGlobal(entry) ? "global" : "type"}=${encodeURIComponent(names[entry])}`,
    copies[entry] > 0 && `copy=${copies[entry] + 1}`,
    find && `find=${encodeURIComponent(find)}`,
  ];
  return `#${parts.filter(Boolean).join("&")}`;
}

/** The name that a link asks for, its entry or -1, and what to find in it. */
function parseHash(hash) {
  const parameters = new URLSearchParams(hash.slice(1).replaceAll("+", "%2B"));
  const name = parameters.get("type") ?? parameters.get("global");
  const wantsType = parameters.has("type");
  const first = names.indexOf(name, wantsType ? 0 : firstGlobal);
  const alias = wantsType && (first < 0 || isGlobal(first)) && aliases.find(([other]) => other === name);
  const copy = first + Number(parameters.get("copy") ?? 1) - 1;
  return { name, entry: alias ? alias[1] : first >= 0 && names[copy] === name ? copy : first, find: parameters.get("find") };
}

/** Where the last step of a name starts. What is between brackets is not looked at. */
function ownStart(name) {
  let [start, depth] = [0, 0];
  for (const { 0: mark, index } of name.matchAll(/[<({>)}]|(?:::|[.+])(?=.)/g)) {
    if ("<({".includes(mark)) depth++;
    else if (">)}".includes(mark)) depth--;
    else if (depth === 0) start = index + mark.length;
  }
  return start;
}

/** Only the heading of its own page has the whole of a longer name. */
const LONGEST_LABEL = 300;
const shortened = (text) => (text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL)}…` : text);

/** Text that wraps after its scopes and brackets, if it has to. */
const breakable = (text) => text.split(/(?<=::|[.+<,])/).map((piece, at) => [at > 0 && el("wbr"), piece]);

/** An entry's name for a list: its own part first, and then its scope. */
function label(entry) {
  const name = names[entry];
  // The name of an unnamed type is the path to it, which reads best in one piece.
  const start = has(entry, "unnamed") ? 0 : ownStart(name);
  const scope = name.slice(0, start).replace(/(::|[.+])$/, "");
  return el(
    "span.label",
    el("span.own", breakable(shortened(name.slice(start)) || "(no name)")),
    sharesName(entry) && [" ", el("span.scope", `#${copies[entry] + 1}`)],
    scope && [" ", el("span.scope", breakable(shortened(scope)))],
  );
}

const link = (entry, text = breakable(shortened(names[entry]) || "(no name)"), find) => set(el("a", text), { href: hashOf(entry, find) });

/** Whether an entry has one of the flags of page.rs. */
const has = (entry, flag) => Boolean(index.flags?.[entry] & FORMAT.flags[flag]);

/** While the page loads, its later blocks are missing or cut short. */
let isLoaded = false;
const loaded = new Promise((resolve) => addEventListener("DOMContentLoaded", () => resolve((isLoaded = true))));

const CHUNKS = Math.ceil(names.length / FORMAT.chunk);
const parseChunk = (number) => JSON.parse(byId(`chunk-${number}`).textContent);
const recentChunks = new Map();

/** An entry's details, and the chunk that they refer to. The page must be loaded. */
function detailsOf(entry) {
  const number = Math.floor(entry / FORMAT.chunk);
  if (!recentChunks.has(number)) {
    if (recentChunks.size >= 64) recentChunks.delete(recentChunks.keys().next().value);
    recentChunks.set(number, parseChunk(number));
  }
  const chunk = recentChunks.get(number);
  return [chunk.entries[entry % FORMAT.chunk], chunk];
}

/** One of a chunk's types. pool.rs describes the parts. */
function typeOf(chunk, number) {
  const [spelling = "", targets = [], held = null, counts = [], stride = 0, isOpen = false, elements = []] = chunk.spellings[number] ?? [];
  return { spelling, targets, held, counts, stride, isOpen, elements };
}

/** Turns the lists that row.rs writes into objects. `rows` are those of `sheet`, in its present order or in another. */
function rowsOf(sheet, chunk, rows = sheet.rows) {
  const isBigEndian = sources[sheet.file ?? 0].big_endian;
  let variant = null;
  return rows.map(([role, name, type, at, size, bits, depth = 0, lane = 0, note = ""], id) => {
    // Where its bits start in the order of memory. A big-endian unit begins with its most significant bit.
    const skipped = !bits ? 0 : isBigEndian ? Math.max(0, 8 * size - bits[0] - bits[1]) : bits[0];
    if (depth === 0) variant = FORMAT.roles[role] === "variant" ? name : null;
    return { id, role: FORMAT.roles[role], variant: depth > 0 && variant, name, ...typeOf(chunk, type), at, size, bits, skipped, depth, lane, note };
  });
}

/** A row's first bit, and the one after its last. */
function extentOf(row) {
  const start = 8 * Number(row.at) + row.skipped;
  return [start, start + (row.bits?.[1] ?? 8 * Number(row.size))];
}

const WASTE = new Set(["hole", "tail", "unused-bits"]);
const GAPS = new Set([...WASTE, "deliberate"]);
const GROUPS = new Set(["union", "struct", "variant"]);
const BASES = new Set(["base", "virtual-base"]);
/** The members that take no room in an instance, with their headings. */
const SECTIONS = { enumerator: "Enumerators", interface: "Interfaces", static: "Statics and constants", method: "Virtual methods" };
const instanceRows = (rows) => rows.filter((row) => !SECTIONS[row.role]);
