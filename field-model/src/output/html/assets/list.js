// The list of entries. Only the lines in view exist as elements.

const LINE_HEIGHT = 28;
/** Browsers cannot scroll much further. A longer list moves more than a pixel for each pixel scrolled. */
const TALLEST = 8e6;

class List {
  /** `columns` are `{ label, key, cell }`, beside the name; `decorate` gives a line's badge and class. */
  constructor({ columns, decorate, matches, noun, sortedBy = 0 }, open) {
    Object.assign(this, { columns, decorate, matches, noun, open, selected: -1, position: -1, orders: new Map() });
    this.view = byId("list");
    this.buttons = [{ label: "Name" }, ...columns].map((column) => {
      const button = el("button", column.label);
      button.onclick = () => this.sort(column.key, button);
      return button;
    });
    byId("sorts").append(...this.buttons);
    this.view.onscroll = () => this.draw();
    this.view.onclick = (event) => {
      const line = event.target.closest("[role=option]");
      if (line) open(Number(line.dataset.entry));
    };
    new ResizeObserver(() => this.draw()).observe(this.view);
    byId("search").oninput = () => this.filter();
    this.buttons[sortedBy].click();
  }

  /** By name, or by `key` with the largest first. The same again turns the order round. */
  sort(key, button) {
    this.reversed = this.sorted === button && !this.reversed;
    this.sorted = button;
    if (!this.orders.has(button)) {
      const order = Uint32Array.from(names.keys());
      if (key) {
        const keys = Float64Array.from(order, (entry) => Number(key(entry) ?? -1));
        order.sort((a, b) => keys[b] - keys[a] || a - b);
      } else {
        // The names that compilers make up would fill the first screens.
        const isMadeUp = Uint8Array.from(names, (name) => name.startsWith("<"));
        order.sort((a, b) => isMadeUp[a] - isMadeUp[b] || a - b);
      }
      this.orders.set(button, order);
    }
    for (const other of this.buttons) other.setAttribute("aria-pressed", other === button);
    button.dataset.arrow = Boolean(key) !== this.reversed ? "↓" : "↑";
    this.filter();
  }

  /** Every word must be in the name, in any case; `*` stands for anything, and `is:WORD` asks for a kind or state. */
  filter() {
    const query = byId("search").value.trim().toLowerCase();
    let shown = this.orders.get(this.sorted);
    if (this.reversed) shown = shown.slice().reverse();
    if (query) {
      const lower = (this.lower ??= names.map((name) => name.toLowerCase()));
      for (const word of query.split(/\s+/)) {
        const pieces = word.split("*");
        const inOrder = (name) => {
          let from = 0;
          return pieces.every((piece) => (from = name.indexOf(piece, from)) >= 0 && ((from += piece.length), true));
        };
        const state = /^is:(\w+)$/.exec(word)?.[1];
        shown = shown.filter(state ? (entry) => this.matches(entry, state) : (entry) => inOrder(lower[entry]));
      }
      if (this.sorted === this.buttons[0]) {
        // `Item` must come before `BackpackItem` and `Item::Kind`, so that Enter opens it.
        const starts = (this.starts ??= []);
        const rank = (entry) => {
          const own = lower[entry].slice((starts[entry] ??= ownStart(lower[entry])));
          if (!own.startsWith(query)) return lower[entry] === query ? 0 : own.includes(query) ? 4 : 5;
          // Next to the name itself come its generic forms.
          return lower[entry] === query ? 0 : own === query ? 1 : "`<".includes(own[query.length]) ? 2 : 3;
        };
        const ranks = [[], [], [], [], [], []];
        for (const entry of shown) ranks[rank(entry)].push(entry);
        shown = ranks.flat();
      }
    }
    this.shown = shown;
    this.position = -1;
    const total = counted(names.length, this.noun);
    byId("count").textContent = query ? `${decimal(shown.length)} of ${total}` : total;
    styled(byId("extent"), { height: `${Math.min(shown.length * LINE_HEIGHT, TALLEST)}px` });
    this.view.scrollTop = 0;
    this.draw();
  }

  get scale() {
    const [whole, { clientHeight }] = [this.shown.length * LINE_HEIGHT, this.view];
    return whole > TALLEST ? (whole - clientHeight) / (TALLEST - clientHeight) : 1;
  }

  get pageLines() {
    return Math.max(1, Math.floor(this.view.clientHeight / LINE_HEIGHT));
  }

  draw() {
    const top = this.view.scrollTop * this.scale;
    const first = Math.floor(top / LINE_HEIGHT);
    const lines = Array.from(this.shown.slice(first, first + this.pageLines + 2), (entry, at) => this.line(entry, first + at));
    styled(byId("items"), { top: `${this.view.scrollTop - (top % LINE_HEIGHT)}px` }).replaceChildren(...lines);
    for (const owner of [this.view, byId("search")]) {
      owner.setAttribute("aria-activedescendant", byId(`entry-${this.selected}`)?.id ?? "");
    }
  }

  line(entry, position) {
    const [badge, state] = this.decorate(entry);
    const line = el(`div.item.${state}`, badge, label(entry), this.columns.map((column) => column.cell(entry)));
    Object.assign(line, { id: `entry-${entry}`, role: "option", ariaSelected: entry === this.selected });
    Object.assign(line, { ariaPosInSet: position + 1, ariaSetSize: this.shown.length });
    line.dataset.entry = entry;
    return line;
  }

  /** Marks an entry, and scrolls to it if the search lets it show. */
  select(entry) {
    this.selected = entry;
    this.position = this.shown.indexOf(entry);
    if (this.position >= 0) {
      const [top, { clientHeight, scrollTop }] = [this.position * LINE_HEIGHT, this.view];
      const least = Math.ceil((top + LINE_HEIGHT - clientHeight) / this.scale);
      this.view.scrollTop = Math.min(Math.max(scrollTop, least), top / this.scale);
    }
    this.draw();
  }

  /** Opens the entry some lines further on. A run of steps is one step in the history. */
  step(lines) {
    const position = Math.min(Math.max(this.position + lines, 0), this.shown.length - 1);
    if (position >= 0) this.open(this.shown[position], { stepping: true });
  }
}
