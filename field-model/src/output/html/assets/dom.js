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
  if (pieces.length % 2 === 0 || /`\d/.test(message)) return message;
  return pieces.map((piece, at) => (at % 2 ? el("code", piece) : piece.replaceAll(" -> ", " → ")));
}

function titled(node, title) {
  node.title = printable(title);
  return node;
}

/** Sets CSS variables. The page's policy forbids style attributes, but not this. */
function styled(node, variables) {
  for (const [name, value] of Object.entries(variables)) node.style.setProperty(`--${name}`, value);
  return node;
}

/**
 * Appends what `nodes` yields to `parent`, `step` at a time, with a button for more: a type may have a million members.
 */
function paged(parent, nodes, step, wrap = (button) => button) {
  const button = el("button.more", "Show more");
  const holder = wrap(button);
  let next = nodes.next();
  const more = () => {
    holder.remove();
    for (let count = 0; count < step && !next.done; count++, next = nodes.next()) parent.append(next.value);
    if (!next.done) parent.append(holder);
  };
  button.onclick = () => {
    const focused = document.activeElement === button;
    more();
    if (focused) button.focus({ preventScroll: true });
  };
  more();
  return parent;
}

function* mapped(items, make) {
  for (const item of items) yield make(item);
}

const settings = { hex: false, line: 64 };
const GROUPED = new Intl.NumberFormat("en");

// A number beyond 2^53 arrives as text, and BigInt keeps it exact.
const decimal = (number) => GROUPED.format(BigInt(number));
const hexadecimal = (number) => `0x${BigInt(number).toString(16)}`.replace("0x-", "-0x");
const address = (number) => (number == null ? "" : settings.hex ? hexadecimal(number) : String(number));
const counted = (number, noun) => `${decimal(number)} ${noun}${Number(number) === 1 ? "" : "s"}`;
