// The box that finds an offset or a member in the type that is open.

const MOST_HITS = 200;

/** `cache line 3`, or the first and the last that a hit touches. */
function cacheLinesOf({ row, at, size }) {
  const [start, end] = row.bits ? extentOf(row).map((bit) => bit / 8) : [at, at + size];
  const [first, last] = [Math.floor(start / settings.line), Math.ceil(end / settings.line) - 1];
  return last > first ? `cache lines ${decimal(first)}–${decimal(last)}` : `cache line ${decimal(first)}`;
}

function describeHit(hit) {
  const { row, path, named, at, rest, subject } = hit;
  const what = GAPS.has(row.role) ? [el("em", ROLE_WORDS[row.role](row)), named && ` in ${named}`] : el("b", breakable(path || labelOf(row)), rest > 0 && [" + ", numeral(rest)]);
  const inBytes = () => ["at ", numeral(at), row.bits && `.${row.bits[0]}`, typeof at === "number" && `, ${cacheLinesOf(hit)}`];
  return [
    subject.side && `${subject.side}: `,
    what,
    " ",
    el("span.type", !GAPS.has(row.role) && row.role !== "hidden" && shortened(hit.spelling)),
    " ",
    el("span.where", at != null && (subject.sheet.form === "slots" ? ["slot ", at] : inBytes()), hit.isBeyond && ", past the declared end"),
  ];
}

/**
 * `subjects` are `{ sheet, rows, side }`: one type, or the two that a page compares. `prepare(hit)` makes the page ready
 * for a hit, or for none, and returns the selector of its line.
 */
function finder(subjects, state, prepare) {
  const takesOffsets = subjects.some(({ sheet, rows }) => sheet.form !== "slots" && rows.some((row) => row.at != null && !SECTIONS[row.role]));
  const placeholder = takesOffsets ? "Find an offset or a member  ( f )" : "Find a member  ( f )";
  const box = set(el("input"), { type: "search", placeholder, ariaLabel: placeholder.slice(0, -7), value: state.find ?? "", spellcheck: false });
  const results = set(el("div.hits"), { role: "status" });
  const node = el("div.finder", box, results);
  let [hits, chosen] = [[], -1];

  function reveal(number, { scroll }) {
    const hit = hits[(chosen = number)];
    const selector = prepare(hit);
    results.querySelectorAll(".result").forEach((result, at) => (result.ariaPressed = at === number));
    const article = node.closest("article");
    if (!article) return;
    for (const old of article.querySelectorAll(".hit")) old.classList.remove("hit");
    if (!hit) return;
    const line = () => article.querySelector(selector);
    pageIn(article, line);
    const cells = [...article.querySelectorAll(`.map [data-row="${hit.top.id}"]`)];
    for (const each of [line(), ...cells]) each?.classList.add("hit");
    if (scroll) line()?.scrollIntoView({ block: "nearest" });
    showInMap(cells);
  }

  function result(number) {
    const { row, onward } = hits[number];
    const found = button(".result", describeHit(hits[number]), () => reveal(number, { scroll: true }));
    return onward == null ? found : el("div", found, el("p.note", "It points elsewhere. Go on in ", link(row.targets[0], undefined, onward), "."));
  }

  function update({ scroll }) {
    const text = (state.find = box.value.trim());
    const offset = takesOffsets && /^[@+]?\s*(0x[\da-f]+|\d+)$/i.exec(text)?.[1];
    const budget = { steps: SEARCH_STEPS };
    const hitsIn = (subject) => (offset ? hitsAt(subject.rows, Number(offset), budget) : hitsFor(subject.rows, text, budget)).map((hit) => ({ ...hit, subject }));
    // The sides take turns, so that the best hit of each is in view.
    const turns = text ? subjects.flatMap((subject) => [...hitsIn(subject).entries()]) : [];
    hits = turns.sort(([a], [b]) => a - b).slice(0, MOST_HITS).map(([, hit]) => hit);
    const sizes = subjects.map(({ sheet }) => sheet.size);
    const isPast = sizes.every((size) => size != null && Number(offset) >= size);
    const past = () => `That is past the end: the type has ${[...new Set(sizes)].map((size) => counted(size, "byte")).join(" or ")}.`;
    const nothing = !offset ? (text.includes("[") ? "There is no such element." : "No member has that name.") : isPast ? past() : "No member is known to lie there.";
    const isCut = budget.steps < 0 || turns.length > MOST_HITS;
    const list = paged(el("div"), mapped(hits.keys(), result), 5);
    results.replaceChildren(...[list, text && (isCut || !hits.length) && el("p.note", isCut ? "There may be more: the search stopped at its limit." : nothing)].filter(Boolean));
    reveal(0, { scroll });
  }

  box.oninput = () => ((state.visited = false), update({ scroll: false }));
  box.onkeydown = (event) => {
    if (event.key !== "Enter" || !hits.length) return;
    reveal(state.visited ? (chosen + 1) % hits.length : 0, { scroll: true });
    state.visited = true;
  };
  if (state.find) update({ scroll: false });
  state.onFirstShown = () => state.find && reveal(0, { scroll: true });
  return node;
}
