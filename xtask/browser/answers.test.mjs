// A page's answers against those of `at` and `uses`, for seeded questions. FILES adds files to those of the fixtures.

import assert from "node:assert/strict";
import { basename, delimiter } from "node:path";
import { after, before, describe, test } from "node:test";
import { fieldmodel, launch, open, report } from "./pages.mjs";

const FILES = [
  "fixtures/codeview/tricky.pdb",
  "fixtures/codeview/classes-x64.pdb",
  "fixtures/queries/engine.pdb",
  "fixtures/dwarf/records.so",
  "fixtures/dwarf/shapes.so",
  "fixtures/dwarf/enums.o",
  ...(process.env.FILES?.split(delimiter) ?? []),
];
const TYPES = Number(process.env.TYPES ?? 12);
const OFFSETS = 8;

/** Numbers below a limit, the same in every run. */
function seeded(state) {
  return (limit) => Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * limit);
}

const json = (...words) => JSON.parse(fieldmodel(...words, "--format", "json") || "[]");

/** The questions about one file, with the command's answers. */
function questions(file) {
  const below = seeded(1);
  const [types, copies] = [json("list", file), new Map()];
  for (const { name } of types) copies.set(name, (copies.get(name) ?? 0) + 1);
  const pool = types.filter(({ name, size, kind }) => copies.get(name) === 1 && size > 0 && (kind !== "enum" || file.includes("enums")) && !/<unnamed|<lambda|[$#]/.test(name));
  const chosen = Array.from({ length: Math.min(TYPES, pool.length) }, () => pool.splice(below(pool.length), 1)[0]);
  return chosen.map(({ name, size }) => {
    // One offset lies past the end, where only a trailing array has an answer.
    const offsets = [...new Set(Array.from({ length: OFFSETS }, () => below(size))), size + below(32)];
    const found = json("at", file, name, ...offsets.map(String)).filter(({ occupant, path }) => occupant === "member" && path);
    const places = offsets.map((offset) => [offset, found.filter((place) => place.offset + (place.within ?? 0) === offset)]);
    return { name, places, uses: json("uses", file, name) };
  });
}

const prepared = FILES.map((file, at) => ({ file, page: report(`answers-${at}`, file), asked: questions(file) }));

/** Runs in the page: opens a type, and reads its users and its finder's answers to `texts` off the screen. */
async function ask(name, texts) {
  location.hash = `type=${encodeURIComponent(name)}`;
  while (document.querySelector("article h1")?.textContent !== name) await new Promise((resolve) => setTimeout(resolve, 5));
  const all = (root, selector) => {
    while (document.querySelector(`${root} .more`)) document.querySelector(`${root} .more`).click();
    return [...document.querySelectorAll(`${root} ${selector}`)];
  };
  const answers = texts.map((text) => {
    const box = document.querySelector(".finder input");
    if (!box) return [];
    box.value = text;
    box.dispatchEvent(new Event("input"));
    const members = all(".finder", ".result").filter((result) => result.querySelector("b"));
    return members.map((result) => Number(/at (\d+)/.exec(result.querySelector(".where").textContent)?.[1]));
  });
  return { answers, users: all(".users", "tbody tr").map((row) => [...row.cells].map((cell) => cell.textContent)) };
}

for (const name of (process.env.BROWSERS ?? "chromium,firefox").split(",")) {
  describe(name, () => {
    let browser;
    before(async () => (browser = await launch(name)));
    after(() => browser?.close());

    for (const { file, page, asked } of prepared) {
      test(`the page of ${basename(file)} agrees with at and uses`, async (context) => {
        const tab = await open(browser, page);
        const [wrong, counts] = [[], { offsets: 0, paths: 0, uses: 0 }];
        const compare = (kind, question, got, expected) => {
          counts[kind] += kind === "uses" ? expected.length : 1;
          if (String(got.toSorted()) !== String(expected.toSorted())) wrong.push(`${question}: the page has ${got}, the command ${expected}`);
        };
        for (const { name, places, uses } of asked) {
          const paths = [...new Map(places.flatMap(([, found]) => found.map((place) => [place.path, place.offset])))];
          const { answers, users } = await tab.evaluate(ask, name, [...places, ...paths].map(([question]) => String(question)));
          for (const [offset, found] of places) compare("offsets", `${name}@${offset}`, answers.shift(), found.map((place) => place.offset));
          for (const [path, offset] of paths) compare("paths", `${name}.${path}`, answers.shift().slice(0, 1), [offset]);
          // The page names an unnamed type by the path to it, and a Rust type as its source does.
          const isPlain = uses.every(({ user }) => user.length < 300 && !/<unnamed|[$#]/.test(user));
          const listed = uses.map(({ user, member, offset, relation }) => [offset ?? "", isPlain && [user, member].filter(Boolean).join("."), relation].join());
          compare("uses", `uses of ${name}`, users.map(([offset, user, relation]) => [offset, isPlain && user, relation].join()), listed);
        }
        await tab.close();
        context.diagnostic(JSON.stringify(counts));
        assert.deepEqual([wrong, tab.faults], [[], []]);
        assert.ok(counts.paths > 0);
      });
    }
  });
}
