// The parts of a page that say something of a whole type or a whole file.

const kindBadge = (kind) => set(titled(el(`span.badge.kind-${kind}`, kind[0].toUpperCase()), kind), { role: "img", ariaLabel: kind });
const verdict = (word) => el(`span.verdict.${word.replaceAll(" ", "-")}`, word);
const figure = (value, label, tone = "plain") => el(`div.figure.${tone}`, el("b", value), " ", el("span", label));
const countFigure = (number, noun, tone) => figure(decimal(number), plural(number, noun), tone);
const heading = (name) => el(name.length > 80 ? "h1.long" : "h1", breakable(name || "(no name)"));
const joined = (parts) => parts.filter(Boolean).map((part, at) => [at > 0 && " · ", part]);

function figures(sheet, rows) {
  const [bytes, bits] = sheet.waste ?? [];
  const holes = rows.filter((row) => row.role === "hole").length;
  const lines = hasMap(sheet) && Math.ceil(sheet.size / settings.line);
  return el(
    "div.figures",
    sheet.size != null && figure(numeral(sheet.size), plural(sheet.size, "byte")),
    bytes != null && figure(decimal(bytes), bytes > 0 ? `wasted (${percent(bytes, sheet.size)})` : "wasted", bytes > 0 ? "bad" : "good"),
    sheet.spread > 0 && figure(decimal(sheet.spread), "between the smallest and the largest variant", "bad"),
    holes > 0 && countFigure(holes, "hole"),
    bits > 0 && countFigure(bits, "unused bit"),
    lines > 0 && countFigure(lines, "cache line"),
    sheet.alignment != null && figure(decimal(sheet.alignment), "alignment"),
    sheet.heap_size != null && figure(decimal(sheet.heap_size), "bytes on the heap"),
    sheet.underlying != null && figure(sheet.underlying, "underlying type"),
  );
}

/** One of `show`'s remarks, as a sentence. */
const sentence = (remark) => prose(remark.replace(/^[a-z]/, (first) => first.toUpperCase()).replace(/(?<![.…])$/, "."));

function notices(sheet) {
  return [
    sheet.unknown != null && el("p.notice", el("b", "Layout unknown: "), prose(sheet.unknown)),
    (sheet.notes ?? []).map((note) => el("p.note", sentence(note))),
  ];
}

/** `file:line`, as a link if its repository is known. */
function sourceLine(sheet, chunk) {
  if (!sheet.source) return null;
  const [file, line] = [chunk.files[sheet.source[0]], sheet.source[1]];
  const text = (line ? `${file}:${line}` : file).split(/(?<=[\\/])/).map((piece) => [piece, el("wbr")]);
  const href = chunk.links[sheet.source[0]]?.replaceAll("{line}", Math.max(line, 1));
  return href ? set(el("a.source", text), { href, rel: "noreferrer", target: "_blank" }) : el("span.source", text);
}

/** Links to entries under a heading; nothing if there are none. */
function linkList(heading, entries) {
  const chips = paged(el("div.chips"), mapped(entries, (entry) => link(entry)), 40);
  return entries.length > 0 && el("div.links", el("h3", heading, " ", el("span.tally", decimal(entries.length))), chips);
}

/** A card of findings, each with its verdict. `describe(item)` gives the verdict, the text, and what follows from it. */
function findingList(items, describe) {
  const line = (item) => {
    const [word, text, ...rest] = describe(item);
    // A list of texts is several remarks. Any other list is the pieces of one.
    const followed = rest.flatMap((each) => (each?.every?.((piece) => typeof piece === "string") ? each : [each])).filter(Boolean);
    return el("div.change", verdict(word), el("div", text, followed.length > 0 && el("div.followed", followed.map((each) => el("span", each)))));
  };
  return items.length > 0 && paged(el("div.card.changes"), mapped(items, line), 100);
}

const findingSection = (heading, items, describe) => items.length > 0 && section(heading, findingList(items, describe));

const fixLine = (fix) => (fix ? el("div.fix", el("b", "Fix: "), prose(fix)) : null);

/** What a check chose and could not judge. */
const omissionSection = (omissions) =>
  findingSection("Omissions", omissions, ({ message, fix, id, allowed }) => [
    allowed ? "allowed" : "unknown",
    [prose(message), fixLine(fix)],
    el("code", id),
  ]);

const FORMAT_NAMES = { codeview: "CodeView", dwarf: "DWARF", ecma335: ".NET", nanoframework: "nanoFramework" };
const sourceWords = (source) => [FORMAT_NAMES[source.format], ...source.conditions, source.big_endian && "big-endian"].filter(Boolean).join(" · ");

function warnings(source) {
  const rest = source.warning_count - source.warnings.length;
  const lines = [...source.warnings, rest > 0 && `and ${decimal(rest)} more`].filter(Boolean);
  const summary = el("summary", `${counted(source.warning_count, "warning")} from reading ${source.name}`);
  return lines.length > 0 && el("details.notice", summary, el("ul", lines.map((line) => el("li", prose(line)))));
}
