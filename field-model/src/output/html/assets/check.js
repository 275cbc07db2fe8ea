// The page of a check: each finding, and the layout of the type that it is about.

const { findings, omissions, summary, passes, rules } = index.check;
const findingsOf = Map.groupBy(findings, (finding) => finding.entry);
const verdictOf = (entry) => {
  const own = findingsOf.get(entry) ?? [];
  return own.some((finding) => finding.verdict === "fails") ? "fails" : (own[0]?.verdict ?? (has(entry, "needed") ? null : "passes"));
};
const describeFinding = (finding) => [finding.verdict, [prose(finding.message), fixLine(finding.fix)], finding.rule];

function overview() {
  const line = (finding) => [finding.verdict, [finding.entry != null && el("div", link(finding.entry)), describeFinding(finding)[1]], finding.rule];
  const count = (word) => [...names.keys()].filter((entry) => verdictOf(entry) === word).length;
  const byVerdict = Map.groupBy(findings, (finding) => finding.verdict);
  return [
    el("p.eyebrow", joined([rules, sources.map((source) => source.name).join(", ")])),
    heading(passes ? "The check passes" : "The check fails"),
    el(
      "div.figures",
      figure(decimal(count("fails")), `${plural(count("fails"), "type")} over budget`, count("fails") ? "bad" : "good"),
      figure(decimal(count("passes")), "within budget"),
      count("unknown") > 0 && figure(decimal(count("unknown")), "not judged"),
    ),
    el("p.note", sentence(summary)),
    sources.map(warnings),
    findingSection("Findings", ["fails", "allowed"].flatMap((word) => byVerdict.get(word) ?? []), line),
    omissionSection(omissions),
  ];
}

start({
  title: `Check of ${sources.length > 2 ? counted(sources.length, "file") : sources.map((source) => source.name).join(" and ")}`,
  subtitle: [...new Set(sources.map(sourceWords))].join(", "),
  sortedBy: 2,
  scopes: [{ label: "Checked types", noun: "checked type", has: (entry) => !has(entry, "needed") }],
  columns: [
    sizeColumn,
    {
      label: "Verdict",
      key: (entry) => ["passes", "allowed", "unknown", "fails"].indexOf(verdictOf(entry)),
      cell: (entry) => el("span.number", verdictOf(entry) && verdict(verdictOf(entry))),
    },
  ],
  is: (entry, word) => verdictOf(entry) === word || isInState(entry, word),
  overview,
  view(entry, sheet, chunk, state) {
    const own = findingsOf.get(entry) ?? [];
    return typeView(entry, sheet, chunk, state, findingList(own, describeFinding), new Set(own.flatMap((finding) => finding.members)));
  },
});
document.body.classList.add("verdicts");
