// Makes the pages under test with the command that FIELDMODEL names, and opens them in a browser.

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import puppeteer from "puppeteer-core";

const root = resolve(import.meta.dirname, "../..");
const program = resolve(root, process.env.FIELDMODEL ?? "target/debug/fieldmodel");
export const work = join(root, "target/browser");
mkdirSync(work, { recursive: true });

/** Runs the command in the workspace's root, and returns what it printed. Findings are no failure. */
export function fieldmodel(...words) {
  const { status, stdout, stderr, error } = spawnSync(program, words, { cwd: root, encoding: "utf8", maxBuffer: 1 << 30 });
  if (error || status > 1) throw error ?? new Error(stderr);
  return stdout;
}

/** Writes a file for the tests, and returns its path. */
export function saved(name, text) {
  writeFileSync(join(work, name), text);
  return join(work, name);
}

export const report = (name, file, ...more) => saved(`${name}.html`, fieldmodel("export", file, "--to", "html", ...more));
export const page = (name, ...words) => saved(`${name}.html`, fieldmodel(...words, "--format", "html"));

/** A dump of structs, each given as its name, its size and its fields. A field is its name, its type and its offset. */
export function dump(name, types) {
  const header = { fieldmodel_dump: 1, format: "codeview", lines: types.length, primitives: [["int", "signed", 4], ["char", "char", 1]] };
  const field = ([name, type, offset]) => ({ name, type, static: false, offset });
  const line = ([name, size, fields]) => ({ name, kind: "struct", layout: "recorded", size, fields: fields.map(field) });
  return saved(`${name}.jsonl`, [header, ...types.map(line)].map((each) => JSON.stringify(each)).join("\n"));
}

const onPath = (names) => names.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name))).find(existsSync);

/** Starts Chromium or Firefox. */
export function launch(name) {
  const executablePath = onPath(name === "firefox" ? ["firefox-esr", "firefox"] : ["chromium", "chromium-browser", "google-chrome"]);
  if (!executablePath) throw new Error(`${name} is not on PATH`);
  const offline = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  const args = name === "firefox" ? [] : [...offline, ...(process.getuid?.() === 0 ? ["--no-sandbox"] : [])];
  return puppeteer.launch({ browser: name === "firefox" ? name : "chrome", executablePath, args, headless: true });
}

/** Opens a page. Its `faults` collect the errors of its script. */
export async function open(browser, file, { hash = "", width = 1280, height = 800 } = {}) {
  const tab = await browser.newPage();
  tab.faults = [];
  tab.on("pageerror", (error) => tab.faults.push(String(error)));
  tab.on("dialog", (dialog) => (tab.faults.push("a dialog opened"), dialog.dismiss()));
  await tab.setViewport({ width, height });
  await tab.goto(pathToFileURL(file).href + hash);
  await tab.waitForSelector("article");
  return tab;
}

export const texts = (tab, selector) => tab.$$eval(selector, (nodes) => nodes.map((node) => node.textContent.replace(/\u200b/g, "").trim()));

/** Types into the search, by the keyboard alone, and returns the names in the list. */
export async function search(tab, text) {
  await tab.focus("#main");
  await tab.keyboard.press("/");
  await tab.keyboard.type(text);
  await tab.waitForFunction(() => !document.getElementById("count").textContent.includes("…"));
  return texts(tab, "#items .named");
}

/** Opens the first answer to a search. */
export async function go(tab, text) {
  await search(tab, text);
  await tab.keyboard.press("Enter");
  await tab.waitForFunction(() => location.hash.length > 1 && document.querySelector("article h1"));
}

/** Types into the finder of the open type, and returns its answers. */
export async function find(tab, text) {
  await tab.focus("#main");
  await tab.keyboard.press("f");
  await tab.keyboard.type(text);
  return texts(tab, ".result");
}

const axe = readFileSync(join(import.meta.dirname, "node_modules/axe-core/axe.min.js"), "utf8");

/** The serious and critical faults that axe-core finds. */
export async function barriers(tab) {
  await tab.evaluate(`${axe}; null`);
  const found = await tab.evaluate(async () => {
    const { violations } = await axe.run(document, { resultTypes: ["violations"] });
    return violations.map(({ id, impact, nodes }) => ({ impact, text: `${id}: ${nodes[0].target} ${nodes[0].failureSummary}` }));
  });
  return found.filter(({ impact }) => ["serious", "critical"].includes(impact)).map(({ text }) => text);
}

/** The elements that reach past the window, or whose text is cut off. */
export function clipped(tab) {
  return tab.evaluate(() => {
    const isCut = (node) => {
      const [box, style] = [node.getBoundingClientRect(), getComputedStyle(node)];
      const overflows = style.overflowX !== "visible" && node.scrollWidth > node.clientWidth + 1;
      return box.width > 1 && !node.closest(".map, .strip, svg") && (box.right > innerWidth + 1 || overflows);
    };
    return [...document.querySelectorAll("body *")].filter(isCut).slice(0, 3).map((node) => `${node.tagName}.${node.className}: ${node.textContent.slice(0, 40)}`);
  });
}
