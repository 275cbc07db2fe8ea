// What lies at an offset, and where a path leads. These follow `analysis/locate`, and a browser test holds them to it.

/** A damaged file may have a type that holds itself. */
const DEEPEST = 64;
/** How many rows one search may look at. Unions in unions multiply the ways down. */
const SEARCH_STEPS = 100_000;

const product = (counts) => counts.reduce((all, each) => all * each, 1);

/** `[1][2]` for an element of an array, counted through all its dimensions. The first may go on past its length. */
function subscripts(counts, element) {
  return counts.map((count, at) => {
    const index = Math.floor(element / (product(counts.slice(at + 1)) || 1));
    return `[${at ? index % (count || 1) : index}]`;
  }).join("");
}

/** The rows of what `row` holds, or of one of its elements, with offsets that count from the outermost type. */
function innerRows(row, element = 0) {
  if (row.held == null || typeof row.at === "string" || SECTIONS[row.role]) return [];
  const [sheet, chunk] = detailsOf(row.held);
  let rows = instanceRows(rowsOf(sheet, chunk));
  if (sheet.form === "slots") return rows;
  if (BASES.has(row.role) && row.size != null) {
    // A base leaves its virtual bases to the whole object, and perhaps its tail padding.
    const isInside = (inner) => inner.role !== "virtual-base" && inner.name !== "__vtordisp" && (inner.at < row.size || inner.size === 0);
    rows = rows.filter(isInside).map((inner) => (GAPS.has(inner.role) && !inner.bits ? { ...inner, size: Math.min(inner.size, row.size - inner.at) } : inner));
  }
  const origin = row.at == null ? null : row.at + element * row.stride;
  return rows.map((inner) => ({ ...inner, at: origin == null || typeof inner.at !== "number" ? null : origin + inner.at }));
}

const OUTSIDE = { key: "", path: "", trail: [] };

/**
 * The place of `row` inside the place `parent`. Its `trail` has the keys and elements that open a table to it, and `top`
 * is the outermost row on the way. `element` is null for an array as a whole.
 */
function placeOf(row, parent, element = null) {
  const named = [parent.path, row.variant, row.name].filter(Boolean).join(".");
  return {
    row,
    parent,
    element,
    named,
    path: element == null ? named : named + subscripts(row.counts, element),
    key: `${parent.key}/${row.id}`,
    trail: parent.row ? [...parent.trail, [parent.key, parent.element ?? 0]] : [],
    top: parent.top ?? row,
    at: row.at == null || SECTIONS[row.role] ? null : element ? row.at + element * row.stride : row.at,
    size: element != null && row.counts.length ? row.stride : row.size,
    spelling: element != null && row.counts.length ? row.elements.at(-1) : row.spelling,
  };
}

const rowsInside = (place) => (place.trail.length < DEEPEST ? innerRows(place.row, place.element ?? 0) : []);

/** What holds the byte at `offset`: one member, or one for each arm of a union. */
function hitsAt(rows, offset, budget) {
  const hits = [];
  // `isLast` says that nothing of the outermost type follows, so that an array at the end may go on.
  function descend(rows, parent, isLast, wasBeyond) {
    const placed = rows.filter((row) => row.at != null && !SECTIONS[row.role] && !GROUPS.has(row.role));
    const lastStart = placed.reduce((last, row) => (GAPS.has(row.role) ? last : Math.max(last, row.at)), 0);
    const isFlexible = (row) => isLast && row.isOpen && row.size === 0 && row.at === lastStart && row.at <= offset;
    const goesOn = placed.some(isFlexible);
    for (const row of placed) {
      if (budget.steps-- <= 0) return;
      const [start, end] = extentOf(row);
      const holds = start < 8 * offset + 8 && end > 8 * offset && end > start;
      const endsType = isLast && row.at === lastStart && !GAPS.has(row.role);
      if (holds ? goesOn && GAPS.has(row.role) : !endsType || row.bits || row.at > offset) continue;
      const isElement = row.counts.length > 0 && row.stride > 0;
      if (!holds && (row.counts.length ? !row.isOpen || !isElement : row.held == null)) continue;
      const place = placeOf(row, parent, isElement ? Math.floor((offset - row.at) / row.stride) : null);
      const [isBeyond, before] = [wasBeyond || !holds, hits.length];
      const inside = rowsInside(place);
      descend(inside, place, endsType && !isElement, isBeyond);
      if (hits.length > before || !(holds || isElement)) continue;
      // A byte that each arm of a union leaves unused has no row.
      const isUnused = inside.length > 0 && inside.every((inner) => inner.at != null || GROUPS.has(inner.role));
      const hole = isUnused && placeOf({ ...row, id: "", role: "hole", name: "", variant: null, at: offset, size: 1 }, place);
      hits.push({ ...place, ...(hole && { ...hole, key: place.key, trail: place.trail }), isBeyond, rest: row.bits ? 0 : offset - place.at });
    }
  }
  descend(rows, OUTSIDE, true, false);
  // An array that shares its bytes with a longer member is a view of those bytes, and does not go on there.
  const isMember = (hit) => !GAPS.has(hit.row.role);
  const kept = hits.some((hit) => isMember(hit) && !hit.isBeyond) ? hits.filter((hit) => !hit.isBeyond) : hits;
  return [...kept.filter(isMember), ...kept.filter((hit) => !isMember(hit))];
}

/** The ways to write a row in a path. The field behind a property has that one's name, and a tuple's has its number. */
function namesOf(row) {
  if (GAPS.has(row.role)) return [];
  if (BASES.has(row.role)) {
    // The spelling lacks the default arguments that the recorded name has.
    const whole = [row.spelling, row.spelling.replaceAll(" >", ">"), names[row.targets[0]] ?? row.spelling];
    return whole.flatMap((name) => [name, name.slice(ownStart(name))]);
  }
  const own = [row.name, /^<(.+)>k__BackingField$/.exec(row.name)?.[1], /^__(\d+)$/.exec(row.name)?.[1]].filter(Boolean);
  return row.variant ? own.flatMap((name) => [`${row.variant}.${name}`, `${row.variant}::${name}`]) : own;
}

/** The places that `path` starts with, each with the rest of it. A name hides those in the bases. */
function stepsIn(rows, parent, path, budget) {
  let best = null;
  for (const row of rows) {
    budget.steps--;
    for (const name of namesOf(row)) {
      const rest = path.slice(name.length);
      const isWhole = name && path.startsWith(name) && (/^($|[.[]|->)/.test(rest) || (BASES.has(row.role) && rest.startsWith("::")));
      if (isWhole && !(best?.[1].length <= rest.length)) best = [placeOf(row, parent), rest];
    }
  }
  if (best) return [best];
  return rows.filter((row) => BASES.has(row.role) || !row.name).flatMap((row) => {
    const place = placeOf(row, parent);
    return budget.steps > 0 ? stepsIn(rowsInside(place), place, path, budget) : [];
  });
}

/** `place` after the indexes that `path` starts with, and the rest of the path. Null if there is no such element. */
function indexed(place, path) {
  const [written] = /^(?:\[\s*(?:0x[\da-f]+|\d+)\s*\])*/i.exec(path);
  const indexes = (written.match(/\w+/g) ?? []).map(Number);
  if (!indexes.length) return [place, path];
  // An inline array of .NET is a struct whose one field holds all the elements.
  const inside = place.row.counts.length ? [] : rowsInside(place);
  if (inside.length === 1 && sources.some((source) => source.format === "ecma335")) place = placeOf(inside[0], place);
  const { counts, stride } = place.row;
  if (indexes.length > counts.length || indexes.some((index, at) => counts[at] > 1 && index >= counts[at])) return null;
  const element = indexes.reduce((sum, index, at) => sum + index * product(counts.slice(at + 1)), 0);
  const size = stride * product(counts.slice(indexes.length));
  const spelling = place.row.elements[indexes.length - 1];
  return [{ ...placeOf(place.row, place.parent, element), size, spelling, path: place.named + indexes.map((index) => `[${index}]`).join("") }, path.slice(written.length)];
}

/** Where `path` leads from `place`. At a pointer it stops, and `onward` is what is left to find in the target. */
function goOn(place, path, whole, budget) {
  const step = indexed(place, path);
  if (!step) return [];
  [place, path] = step;
  if (!path) return [place];
  const [, mark, rest] = /^(\.|::|->)?(.*)$/s.exec(path);
  if (place.row.role === "pointer") return mark && place.row.targets.length ? [{ ...place, onward: rest }] : [];
  if (!mark || mark === "->" || (place.row.counts.length > 0 && place.element == null)) return [];
  const object = BASES.has(place.row.role) ? whole : [rowsInside(place), place];
  let steps = stepsIn(rowsInside(place), place, rest, budget);
  // The virtual bases of a base lie in the whole object.
  if (!steps.length && BASES.has(place.row.role) && place.row.held != null) {
    const own = new Set(rowsOf(...detailsOf(place.row.held)).filter((row) => row.role === "virtual-base").map((row) => row.spelling));
    steps = stepsIn(whole[0].filter((row) => row.role === "virtual-base" && own.has(row.spelling)), whole[1], rest, budget);
  }
  return steps.flatMap(([next, after]) => goOn(next, after, object, budget));
}

/** Where `path`, such as `a.b[3].c` or `Base::a`, leads from `rows`. */
function hitsOnPath(rows, path, budget) {
  return stepsIn(rows, OUTSIDE, path, budget).flatMap(([place, rest]) => goOn(place, rest, [rows, OUTSIDE], budget));
}

/** The members at any depth whose path has `text` in it, the closest first. `isWhole` marks those of that very name. */
function hitsNamed(rows, text, budget) {
  const [hits, wanted] = [[], text.toLowerCase()];
  const last = wanted.slice(wanted.lastIndexOf(".") + 1);
  // Level by level, so that the budget goes to the closest.
  const waiting = [[rows, OUTSIDE]];
  for (const [level, parent] of waiting) {
    for (const row of level ?? rowsInside(parent)) {
      if (budget.steps-- <= 0) break;
      const [name, place] = [row.name.toLowerCase(), placeOf(row, parent)];
      const isAnswer = name && name.includes(last) && place.named.toLowerCase().replace(/\[\d+\]/g, "").includes(wanted);
      if (isAnswer) hits.push({ ...place, isWhole: name === last });
      if (row.held != null) waiting.push([null, placeOf(row, parent, row.counts.length ? 0 : null)]);
    }
    if (budget.steps < 0) break;
  }
  return [...hits.filter((hit) => hit.isWhole), ...hits.filter((hit) => !hit.isWhole)];
}

/** Where `text` leads as a path, and then the members at any depth that it may mean. */
function hitsFor(rows, text, budget) {
  const exact = hitsOnPath(rows, text, budget).map((hit) => ({ ...hit, isWhole: true }));
  const [, head, rest] = /^(.*?)((?:\[|->).*)?$/s.exec(text);
  let near = head ? hitsNamed(rows, head, budget) : [];
  if (rest) {
    near = near.filter((hit) => hit.isWhole).flatMap((hit) => goOn(hit, rest, [rows, OUTSIDE], budget)).map((hit) => ({ ...hit, isWhole: true }));
  }
  return [...exact, ...near.filter((hit) => !exact.some(({ key }) => key === hit.key))];
}
