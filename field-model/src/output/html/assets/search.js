// Which entries answer what is typed into the search, and how well.

/** A name without what people type in different ways: case, blanks, the marks between scopes, and .NET's `` `1 ``. */
const keyOf = (name) => name.toLowerCase().replace(/`\d+|\s+/g, "").replace(/::|\+/g, ".");
const withoutScopes = (key) => key.replace(/[\w$]+\./g, "");

/** The ranks of an answer, the best first. */
const [EXACT, PATH, SAME, TEMPLATE, NEAR_TEMPLATE, START, INSIDE, ANYWHERE, MEMBER, PART_OF_MEMBER, OTHER_INSTANCE] = Array(11).keys();

/** Splits a search into `is:` words, an offset after `@` or `+`, and the name that is left. */
function parseSearch(text) {
  const states = [...text.matchAll(/(?:^|\s)is:(\w+)/gi)].map((match) => match[1].toLowerCase());
  text = text.replace(/(?:^|\s)is:\w+/gi, " ").trim();
  const [, name = text, offset] = /^(?:(.*?)\s*[@+]\s*|(?=0x))(0x[\da-f]+|\d+)$/is.exec(text) ?? [];
  return { states, offset, name: offset && name === text ? "" : name.replace(/^(struct|class|union|enum)\s+(?=\S)|^::/, "") };
}

/** A function that gives the rank of a name with its key, or nothing if it is no answer. */
function ranker(typed) {
  const whole = keyOf(typed);
  const words = (typed.includes("<") ? [whole] : typed.split(/\s+/).map(keyOf)).map((word) => word.split("*"));
  const isContained = (key) =>
    words.every((pieces) => {
      let from = 0;
      return pieces.every((piece) => (from = key.indexOf(piece, from)) >= 0 && ((from += piece.length), true));
    });
  const template = whole.indexOf("<") > 0 && whole.slice(0, whole.indexOf("<"));
  const bare = withoutScopes(whole);
  const stem = bare.split("<")[0];
  const arity = template && topLevelCommas(whole) + 1;
  return (name, key) => {
    if (template ? !key.includes(template) : !isContained(key)) return null;
    if (name === typed) return EXACT;
    if (key === whole || key.endsWith(`.${whole}`)) return SAME;
    const own = key.slice(ownStart(key));
    if (!template) return own.startsWith(`${whole}<`) ? TEMPLATE : own.startsWith(whole) ? START : own.includes(whole) ? INSIDE : ANYWHERE;
    const instance = withoutScopes(own);
    if (instance === bare) return TEMPLATE;
    // Arguments with defaults may be left out, and a .NET generic type stands for the instances that the file lacks.
    if (instance.startsWith(`${bare.replace(/>$/, "")},`) || (own === stem && name.endsWith(`\`${arity}`))) return NEAR_TEMPLATE;
    if (instance.startsWith(bare)) return START;
    return isContained(key) ? ANYWHERE : own.startsWith(`${stem}<`) ? OTHER_INSTANCE : null;
  };
}

function topLevelCommas(key) {
  let [depth, commas] = [0, 0];
  for (const mark of key) {
    depth += "<(".includes(mark) - ">)".includes(mark);
    commas += mark === "," && depth === 1;
  }
  return commas;
}

/** For each entry, the names of its members between line breaks. They are gathered from the chunks on first use. */
const memberNames = [];
let gathering = null;

/** Returns whether all names are there. If not, it calls `then` once they are. */
function gatherMembers(then) {
  const gather = (milliseconds) => {
    const until = performance.now() + milliseconds;
    while (memberNames.length < names.length && performance.now() < until) {
      for (const details of parseChunk(memberNames.length / FORMAT.chunk).entries) {
        const rows = (details.sheets ?? [details]).flatMap((sheet) => (sheet?.code ? [] : (sheet?.rows ?? [])));
        memberNames.push(`\n${rows.map((row) => row[1]).join("\n")}\n`);
      }
    }
    return memberNames.length >= names.length;
  };
  if (memberNames.length >= names.length || (isLoaded && CHUNKS <= 4 && gather(Infinity))) return true;
  gathering ??= loaded.then(async () => {
    do await new Promise((resolve) => setTimeout(resolve));
    while (!gather(25));
    then();
  });
  return false;
}

/**
 * For `Type.a[3].b`, the types of that very name in which the path leads somewhere, each as its entry and the path.
 * The type's name may hold dots itself, so each is tried as its end.
 */
function ownersOfPath(typed) {
  const found = [];
  for (const { 0: mark, index: end } of [...typed.matchAll(/(?<=.)(?:\.|::|->)(?=.)/g)].slice(-DEEPEST)) {
    const [owner, path] = [typed.slice(0, end), typed.slice(end + mark.length)];
    const [key, exact, loose] = [keyOf(owner), new Set(), new Set()];
    const consider = (name, other, entry) => (name === owner ? exact.add(entry) : (other === key || other.endsWith(`.${key}`)) && loose.add(entry));
    names.forEach((name, entry) => consider(name, nameKeys[entry], entry));
    aliases.forEach(([name, entry], at) => consider(name, aliasKeys[at], entry));
    const budget = { steps: SEARCH_STEPS };
    for (const entry of exact.size ? exact : loose) {
      const [details, chunk] = detailsOf(entry);
      const leads = (sheet) => sheet && hitsFor(rowsOf(sheet, chunk), path, budget).some((hit) => hit.isWhole);
      if ((details.sheets ?? [details]).some(leads)) found.push([entry, path]);
    }
  }
  return found;
}

let [nameKeys, aliasKeys] = [];

/**
 * The entries of `order` that answer `text`, with a hint for each that does so by an alias or a member. `page.isInScope`
 * entries go before others that answer about as well. With `byRank` false, they otherwise keep their order.
 */
function search(text, order, page, byRank, again) {
  const { states, name: typed, offset } = parseSearch(text);
  const [ranks, hints] = [new Int8Array(names.length).fill(typed ? -1 : ANYWHERE), new Map()];
  const offer = (entry, rank, hint) => {
    if (rank == null || (ranks[entry] >= 0 && ranks[entry] <= rank)) return;
    ranks[entry] = rank;
    if (hint) hints.set(entry, hint);
  };
  let isWhole = true;
  if (typed) {
    nameKeys ??= names.map(keyOf);
    aliasKeys ??= aliases.map(([name]) => keyOf(name));
    if (!typed.startsWith(".")) {
      const rank = ranker(typed);
      names.forEach((name, entry) => offer(entry, rank(name, nameKeys[entry])));
      aliases.forEach(([name, entry, sort], at) => offer(entry, rank(name, aliasKeys[at]), { sort, name }));
    }
    if (!offset && isLoaded) {
      for (const [entry, path] of ownersOfPath(typed)) offer(entry, PATH, { sort: "member", name: path, find: path });
    } else if (!offset) {
      isWhole = false;
      loaded.then(again);
    }
    // `health`, `.health`, `Player.health` and `Player::health` all find the member.
    const [, owner = "", member] = /^(?:(.*)(?:\.|::|->))?([\p{L}\p{N}_$~]+)$/u.exec(typed) ?? [];
    if (member && !offset && (member.length > 1 || member !== typed)) {
      isWhole = gatherMembers(again);
      const [wanted, ownerRank] = [member.replaceAll("$", "\\$&"), owner && ranker(owner)];
      const [part, exact] = [new RegExp(wanted, "i"), new RegExp(`\n(${wanted})\n`, "i")];
      const owners = new Set(owner && aliases.filter(([name], at) => ownerRank(name, aliasKeys[at]) != null).map(([, entry]) => entry));
      memberNames.forEach((all, entry) => {
        const at = ranks[entry] < 0 ? all.search(part) : -1;
        if (at < 0 || (owner && !owners.has(entry) && ownerRank(names[entry], nameKeys[entry]) == null)) return;
        const whole = exact.exec(all)?.[1];
        const name = whole ?? all.slice(all.lastIndexOf("\n", at) + 1, all.indexOf("\n", at));
        offer(entry, whole ? MEMBER : PART_OF_MEMBER, { sort: "member", name, find: name });
      });
    }
  }
  const found = order.filter((entry) => ranks[entry] >= 0 && states.every((state) => kinds[entry] === state || page.is(entry, state)));
  const score = (entry) => {
    const [rank, isOutside] = [ranks[entry], !page.isInScope(entry)];
    // What has the very name comes first in every order.
    if (!byRank || !typed) return 2 * (typed ? Math.min(rank, TEMPLATE) : 0) + isOutside;
    const group = rank <= NEAR_TEMPLATE ? 2 * rank + isOutside : 2 * START + 2 * (rank >= MEMBER ? 20 : 0) + rank + 12 * isOutside;
    // Among equals, the shorter name is nearer to what was typed.
    return 1024 * group + (rank < MEMBER ? Math.min((hints.get(entry)?.name ?? names[entry]).length, 1023) : 0);
  };
  const sorted = Float64Array.from(found, (entry, at) => score(entry) * 2 ** 32 + at).sort();
  const shown = Uint32Array.from(sorted, (key) => found[key % 2 ** 32]);
  return { shown, hints, offset, isWhole, isSettled: isWhole || (isLoaded && ranks[shown[0]] <= SAME), hasName: Boolean(typed) };
}
