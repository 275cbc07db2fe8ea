// Tables of members, and the cells that they are made of.

/** A type's spelling, with each name in it that has an entry made a link. */
function spelled({ spelling, targets }) {
  const found = targets.map((entry) => ({ entry, at: names[entry] ? spelling.indexOf(names[entry]) : -1 }));
  const [nodes, positions] = [[], found.filter(({ at }) => at >= 0).sort((a, b) => a.at - b.at)];
  // The spelling has a typedef, or the name that a compiler made up.
  if (!positions.length) return targets.length ? link(targets[0], breakable(spelling)) : breakable(spelling);
  let cursor = 0;
  for (const { entry } of positions) {
    const at = spelling.indexOf(names[entry], cursor);
    if (at < 0) continue;
    nodes.push(spelling.slice(cursor, at), link(entry, breakable(names[entry])));
    cursor = at + names[entry].length;
  }
  return [nodes, spelling.slice(cursor)];
}

const headingRow = (headings) => el("tr", headings.map(([text, style]) => set(el(`th.${style}`, text), { scope: "col" })));

function tableBody(columns, lines, step = 500) {
  return paged(el("tbody"), lines, step, (more) => el("tr", set(el("td.whole", more), { colSpan: columns })));
}

const table = (headings, lines, step) => el("table", el("thead", headingRow(headings)), tableBody(headings.length, lines, step));

const ROLE_WORDS = {
  hole: (row) => `${decimal(row.size)}-byte hole`,
  tail: () => "tail padding",
  deliberate: () => "deliberate padding",
  "unused-bits": (row) => counted(row.bits[1], "unused bit"),
  union: () => "union",
  struct: () => "struct",
  base: () => "base",
  "virtual-base": () => "virtual base",
};

function memberName(row) {
  const words = ROLE_WORDS[row.role]?.(row) ?? (!row.name && "unnamed");
  return el("span.word", !GROUPS.has(row.role) && !SECTIONS[row.role] && el(`i.cell.${row.role}`), words ? el("em", words) : breakable(row.name));
}

function memberType(row) {
  const isBare = row.role === "hidden" || row.role === "variant";
  return [!isBare && spelled(row), row.note && el("span.remark", row.note)];
}

/** The offset and the size, or the slot. `44.7` is bit 7 of the unit at 44. */
function positionCells(form, row) {
  if (form === "slots") return [el("td.number", row.at)];
  const isUnknown = row.at == null && !GROUPS.has(row.role);
  return [
    el("td.number", isUnknown ? "?" : numeral(row.at), row.bits && `.${row.bits[0]}`),
    el("td.number", row.bits ? `${row.bits[1]} b` : numeral(row.size)),
  ];
}

const positionHeadings = (form) => (form === "slots" ? [["Slot", "number"]] : [["Offset", "number"], ["Size", "number"]]);

/** A member's name and type in one cell, for tables that stand side by side. */
const compactCell = (row) => styled(el("td.member", memberName(row), " ", el("span.type", memberType(row))), { depth: row.depth });

function compactTable(rows) {
  const line = (row) => el(`tr.is-${row.role}`, positionCells("bytes", row), compactCell(row));
  return el("div.card.compact", table([...positionHeadings("bytes"), ["Member", "member"]], mapped(rows, line)));
}

/** The columns that these enumerators, statics, interfaces or methods need, as `[heading, style, content]`. */
function sectionColumns(role, members) {
  const value = (row) => (/^-?\d+$/.test(row.note) ? numeral(row.note) : row.note);
  return [
    [role === "method" ? "Slot" : "Index", "number", (row) => row.at, (row) => row.at != null],
    ["Name", "name", (row) => row.name, (row) => row.name],
    [role === "method" ? "Signature" : "Type", "type", spelled, (row) => row.spelling],
    [role === "method" ? "Note" : "Value", "value", value, (row) => row.note],
  ].filter(([, , , isNeeded]) => members.some(isNeeded));
}

/** A table for each sort of member that takes no room in an instance. */
function otherMembers(rows) {
  return Object.entries(SECTIONS).map(([role, heading]) => {
    const members = rows.filter((row) => row.role === role);
    const columns = sectionColumns(role, members);
    const line = (row) => keyed(el("tr", columns.map(([, style, content]) => el(`td.${style}`, content(row)))), `/${row.id}`);
    return members.length > 0 && section(heading, el("div.card.plain", table(columns, mapped(members, line))));
  });
}

/** Lets the search within a type find a line again. */
function keyed(line, key) {
  line.dataset.key = key;
  return line;
}
