// The page of an interop check: each C# type beside the native one that it mirrors.

const { natives, headlines, verdicts } = index;

/** Gives rows their `twin` and their `mark`: by the mismatches first, then by name, and then by offset. */
function pair(managed, native, mismatches) {
  mismatches.forEach((mismatch, at) => {
    const rows = [managed[mismatch.rows[0]], native[mismatch.rows[1]]].filter((row) => row && !row.mark);
    for (const row of rows) row.mark = at ? "differs" : "culprit";
    if (!at && rows.length) rows[0].flag = MARKS.culprit;
    join(...rows);
  });
  pairBy((row) => `${SECTIONS[row.role]} ${row.name.toLowerCase().replaceAll("_", "") || row.role}`, managed, native);
  pairBy((row) => (SECTIONS[row.role] ? `${row.role} ${row.at ?? row.note}` : `${GROUPS.has(row.role)} ${extentOf(row)}`), managed, native);
}

const describeMismatch = ({ allowed, message, fix }) => [allowed ? "allowed" : "differs", [prose(message), fixLine(fix)]];

function view(entry, { sheets, mismatches, reason, unmatched }, chunk, state) {
  const rows = sheets.map((sheet) => rowsOf(sheet, chunk));
  pair(...rows, mismatches);
  const plain = reason ? ["unknown", prose(reason)] : ["agrees", "Both sides read the same bytes in the same way."];
  return [
    el("p.eyebrow", kinds[entry], " · mirrors the native ", el("code", natives[entry])),
    heading(names[entry]),
    findingList(mismatches, describeMismatch) || findingList([plain], (finding) => finding),
    unmatched.length > 0 && el("p.note", `These enumerators have no native partner, so they were not compared: ${unmatched.join(", ")}.`),
    comparison(["C#", "Native"], sheets, rows, chunk, state),
  ];
}

function overview() {
  const having = (word) => [...names.keys()].filter((entry) => verdicts[entry] === word);
  const [differing, allowed, unknown, agreeing] = ["differs", "allowed", "unknown", "agrees"].map(having);
  const line = (entry) => [verdicts[entry], [link(entry), el("span.soft", ` and ${shortened(natives[entry])}`)], headlines[entry] && prose(headlines[entry])];
  const describeImport = ({ name, native, verdict, mismatches, reason }) => [
    verdict,
    [el("code", name), native && [" calls ", el("code", native)], mismatches.map((it) => el("div", describeMismatch(it)[1]))],
    reason && prose(reason),
  ];
  const imports = index.imports.filter((each) => each.verdict !== "agrees");
  const faults = differing.length + imports.filter((each) => each.verdict === "differs").length;
  return [
    el("p.eyebrow", sources.map((source) => source.name).join(" ↔ ")),
    heading(faults ? `${decimal(faults)} ${faults > 1 ? "mismatches" : "mismatch"}` : index.passes ? "No mismatches" : "The check is incomplete"),
    el(
      "div.figures",
      figure(decimal(differing.length), `mismatched ${plural(differing.length, "type")}`, differing.length ? "bad" : "good"),
      figure(decimal(agreeing.length), "matching"),
      allowed.length > 0 && figure(decimal(allowed.length), "allowed"),
      unknown.length > 0 && figure(decimal(unknown.length), "not compared"),
      index.unpaired.length > 0 && figure(decimal(index.unpaired.length), "unpaired"),
      index.imports.length > 0 && figure(decimal(index.imports.length - imports.length), `of ${counted(index.imports.length, "import")} match`),
    ),
    index.warnings.map((warning) => el("p.notice", sentence(warning))),
    sources.map(warnings),
    omissionSection(index.omissions),
    findingSection("Mismatched types", [...differing, ...allowed], line),
    findingSection("Imports", imports, describeImport),
    findingSection("Pairs that could not be compared", unknown, line),
    findingSection("C# types without a partner", index.unpaired, ([name, reason]) => ["unpaired", name, prose(reason)]),
  ];
}

// An assembly is a source once for each of its layouts.
const files = [...new Set(sources.map((source) => source.name))];

start({
  title: files.length > 2 ? `${files[0]} and ${counted(files.length - 1, "more file")}` : files.join(" ↔ "),
  subtitle: [...new Set(sources.map(sourceWords))].join(" ↔ "),
  noun: "pair",
  sortedBy: 1,
  columns: [verdictColumn(["agrees", "allowed", "unknown", "differs"])],
  is: (entry, word) => verdicts[entry] === word,
  overview,
  view,
});
document.body.classList.add("verdicts");
