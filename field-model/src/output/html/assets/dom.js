// Making elements, and putting numbers into words.

const byId = (id) => document.getElementById(id);

const UNPRINTABLE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

/** A name with its control characters, and the marks that reorder a line, spelled out. */
const printable = (text) => String(text).replace(UNPRINTABLE, (c) => `\\u{${c.codePointAt(0).toString(16)}}`);

/** `el("td.name", ...)`. Children are nodes, lists of them, or text, which never becomes markup. */
function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) node.append(child instanceof Node ? child : printable(child));
  }
  return node;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** A message, with what it has between backticks set as code. A name with a backtick in it makes that ambiguous. */
function prose(message) {
  const pieces = message.split("`");
  if (pieces.length % 2 === 0 || /\w`\d/.test(message)) return message;
  return pieces.map((piece, at) => (at % 2 ? el("code", piece) : numbered(piece.replaceAll(" -> ", " → "))));
}

/** Text whose offsets and sizes follow the switch to hexadecimal. */
function numbered(text) {
  const pieces = text.split(/(?<=(?<!bit )\b(?:offset|size) (?:\d+ → )?)(\d+)\b/);
  return pieces.map((piece, at) => (at % 2 ? numeral(piece) : piece));
}

function titled(node, title) {
  node.title = printable(title);
  return node;
}

/** `node`, with these properties. */
const set = (node, properties) => Object.assign(node, properties);

const button = (selector, text, onclick) => set(el(`button${selector}`, text), { type: "button", onclick });

/** Sets CSS variables. The page's policy forbids style attributes, but not this. */
function styled(node, variables) {
  for (const [name, value] of Object.entries(variables)) node.style.setProperty(`--${name}`, value);
  return node;
}

/**
 * Appends what `nodes` yields to `parent`, `step` at a time, with a button for more: a type may have a million members.
 */
function paged(parent, nodes, step, wrap = (button) => button) {
  const more = button(".more", "Show more", () => {
    const focused = document.activeElement === more;
    append();
    if (focused) (more.isConnected ? more : byId("main")).focus({ preventScroll: true });
  });
  const holder = wrap(more);
  let next = nodes.next();
  function append() {
    holder.remove();
    for (let count = 0; count < step && !next.done; count++, next = nodes.next()) parent.append(next.value);
    if (!next.done) parent.append(holder);
  }
  append();
  return parent;
}

/** Presses the buttons for more inside `root`, until `isEnough()` or for some rounds. */
function pageIn(root, isEnough, rounds = 100) {
  while (!isEnough() && rounds-- > 0 && root.querySelector(".more")) {
    for (const more of root.querySelectorAll(".more")) more.click();
  }
}

function* mapped(items, make) {
  for (const item of items) yield make(item);
}

const section = (heading, ...content) => el("section", el("h2", heading), content);

/** A button that puts `text` on the clipboard. Where a browser refuses, the text of `shown` is selected instead. */
function copyButton(label, text, shown) {
  const node = button(".action", label, async () => {
    try {
      await navigator.clipboard.writeText(text);
      node.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(shown);
      node.textContent = document.execCommand("copy") ? "Copied" : "Selected: press Ctrl+C";
    }
    setTimeout(() => (node.textContent = label), 2000);
  });
  return set(node, { ariaLive: "polite" });
}

/** The reader's choices. They outlast a reload, unless the browser keeps nothing for local files. */
const settings = { hex: false, line: 64, theme: null };
const SETTINGS_KEY = "fieldmodel";
try {
  const { hex, line, theme } = JSON.parse(localStorage.getItem(SETTINGS_KEY)) ?? {};
  set(settings, { hex: hex === true, line: [32, 128].includes(line) ? line : 64, theme });
} catch {}

function choose(changes) {
  set(settings, changes);
  try {
    localStorage.setItem(SETTINGS_KEY, JSON.stringify(settings));
  } catch {}
}

const GROUPED = new Intl.NumberFormat("en");

// A number beyond 2^53 arrives as text, and BigInt keeps it exact.
const decimal = (number) => GROUPED.format(BigInt(number));
const hexadecimal = (number) => `0x${BigInt(number).toString(16)}`.replace("0x-", "-0x");
const inRadix = (number) => (settings.hex ? hexadecimal(number) : String(number));
const plural = (number, noun) => `${noun}${Number(number) === 1 ? "" : "s"}`;
const counted = (number, noun) => `${decimal(number)} ${plural(number, noun)}`;

/** A number that follows the switch to hexadecimal in place, so that nothing else on the page moves. */
function numeral(number) {
  if (number == null) return null;
  const node = el("span", inRadix(number));
  node.dataset.number = number;
  return node;
}

function renumber(root) {
  for (const node of root.querySelectorAll("[data-number]")) node.textContent = inRadix(node.dataset.number);
}

/** A share that is never rounded to nothing or to the whole. */
function percent(part, whole) {
  const share = (100 * part) / whole;
  if (share < 1) return `${share.toLocaleString("en", { maximumSignificantDigits: 1 })}%`;
  return `${Math.min(Math.round(share), share < 100 ? 99 : 100)}%`;
}
