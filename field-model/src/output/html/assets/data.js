// The page's data: an index of all entries, and their details, which are parsed a chunk at a time.

const FORMAT = JSON.parse(byId("format").textContent);
const index = JSON.parse(byId("index").textContent);
const { names } = index;

/** For each entry, how many before it have its name. Entries come in the order of their names. */
const copies = new Uint32Array(names.length);
for (let entry = 1; entry < names.length; entry++) {
  if (names[entry] === names[entry - 1]) copies[entry] = copies[entry - 1] + 1;
}
const hasNamesakes = (entry) => copies[entry] > 0 || copies[entry + 1] > 0;

/** Links go by name, so that one still works in the report of the next build. */
const hashOf = (entry) => `#type=${encodeURIComponent(names[entry])}${copies[entry] ? `&copy=${copies[entry] + 1}` : ""}`;

/** The name that a link asks for, and its entry or -1. */
function parseHash(hash) {
  const parameters = new URLSearchParams(hash.slice(1).replaceAll("+", "%2B"));
  const name = parameters.get("type");
  const first = names.indexOf(name);
  const entry = first + Number(parameters.get("copy") ?? 1) - 1;
  return { name, entry: first >= 0 && names[entry] === name ? entry : first };
}

/** Where the last step of a name starts. What is between brackets is not looked at. */
function ownStart(name) {
  let [start, depth] = [0, 0];
  for (const { 0: mark, index } of name.matchAll(/[<(>)]|(?:::|[.+])(?=.)/g)) {
    if ("<(".includes(mark)) depth++;
    else if (">)".includes(mark)) depth--;
    else if (depth === 0) start = index + mark.length;
  }
  return start;
}

/** An entry's name for one line: its own part first, as the scope is what may be cut. */
function label(entry) {
  const name = names[entry].slice(0, 400);
  const start = ownStart(name);
  const copy = hasNamesakes(entry) && el("span.copy", `#${copies[entry] + 1}`);
  const scope = name.slice(0, start).replace(/(::|[.+])$/, "");
  return titled(el("span.label", el("span.own", name.slice(start) || "(no name)"), copy, el("span.scope", scope)), name);
}

/** Text that may wrap after each of its scopes. */
const breakable = (text) => text.split(/(?<=::|[.+])/).map((piece, at) => [at > 0 && el("wbr"), piece]);

function link(entry, text = breakable(names[entry].slice(0, 1000) || "(no name)")) {
  const anchor = el("a", text);
  anchor.href = hashOf(entry);
  return anchor;
}

const loaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
let lastChunk = { number: -1 };

/** An entry's details, and the spellings that its rows refer to. */
async function detailsOf(entry) {
  const number = Math.floor(entry / FORMAT.chunk);
  if (lastChunk.number !== number) {
    // While the page loads, a block is whole only once something follows it.
    if (!byId(`chunk-${number}`)?.nextSibling) await loaded;
    lastChunk = { number, ...JSON.parse(byId(`chunk-${number}`).textContent) };
  }
  return [lastChunk.entries[entry % FORMAT.chunk], lastChunk.spellings];
}

/** Turns the lists that row.rs writes into objects. */
function rowsOf(sheet, spellings) {
  return sheet.rows.map(([role, name, type, at, size, bits, depth = 0, lane = 0, note = ""], id) => {
    const [spelling, targets] = spellings[type] ?? ["", []];
    return { id, role: FORMAT.roles[role], name, spelling, targets, at, size, bits, depth, lane, note };
  });
}
