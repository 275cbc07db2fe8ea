// The list of entries. Lines wrap, so they differ in height. Of a long list, only those near the view exist as elements.

/** The least height of a line. */
const LINE_HEIGHT = 28;
/** Browsers cannot scroll much further. */
const TALLEST = 8e6;
/** A list up to this long is drawn whole. */
const SHORT_LIST = 120;

class List {
  /** `page.columns` are `{ label, key, cell }`, beside the name. `page.scopes` are `{ label, has }`, one of them chosen. */
  constructor(page, open, onScope) {
    const { columns, scopes = [], sortedBy = 0 } = page;
    set(this, { page, open, selected: -1, position: -1, orders: new Map(), view: byId("list"), items: byId("items") });
    page.scope = scopes[0];
    page.isInScope = (entry) => page.scope?.has(entry) ?? true;
    this.scopeButtons = scopes.map((scope) => button("", scope.label, () => ((page.scope = scope), this.filter(), onScope())));
    byId("scopes").append(...this.scopeButtons);
    byId("scopes").hidden = scopes.length < 2;
    this.buttons = [{ label: "Name" }, ...columns].map(({ label, key }, at) => button("", label, () => this.sort(key, this.buttons[at])));
    byId("sorts").append(...this.buttons);
    this.view.onscroll = () => this.isLong && this.draw();
    this.view.onclick = (event) => {
      const line = event.target.closest("[role=option]");
      if (line) this.choose(Number(line.dataset.entry));
    };
    new ResizeObserver(() => this.isLong && this.draw()).observe(this.view);
    byId("search").oninput = () => this.filter();
    this.buttons[sortedBy].click();
  }

  /** By name, or by `key` with the largest first. The same again turns the order round. */
  sort(key, button) {
    this.reversed = this.sorted === button && !this.reversed;
    this.sorted = button;
    if (!this.orders.has(button)) {
      // The names that compilers make up would fill the first screens.
      const isWritten = (entry) => !names[entry].startsWith("<") && !has(entry, "unnamed");
      const keys = Float64Array.from(names, (_, entry) => Number((key ?? isWritten)(entry) ?? -1));
      this.orders.set(button, Uint32Array.from(names.keys()).sort((a, b) => keys[b] - keys[a] || a - b));
    }
    for (const other of this.buttons) other.ariaPressed = other === button;
    button.dataset.arrow = Boolean(key) !== this.reversed ? "↓" : "↑";
    this.filter();
  }

  filter({ keepPosition = false } = {}) {
    const { page } = this;
    const text = byId("search").value.trim();
    const order = this.reversed ? this.orders.get(this.sorted).toReversed() : this.orders.get(this.sorted);
    const again = () => this.filter({ keepPosition: true });
    this.found = text ? search(text, order, page, this.sorted === this.buttons[0], again) : { shown: order.filter(page.isInScope), isWhole: true };
    const { shown, isWhole, offset, hasName } = this.found;
    this.shown = shown;
    this.position = keepPosition && this.position >= 0 ? shown.indexOf(this.selected) : -1;
    this.scopeButtons.forEach((button, at) => (button.ariaPressed = page.scopes[at] === page.scope));
    let count = text ? `${decimal(shown.length)} found` : counted(shown.length, page.scope?.noun ?? page.noun);
    if (offset) count = `Enter finds offset ${offset} in ${hasName || this.selected < 0 ? "the first of these" : "the open type"}`;
    byId("count").textContent = isWhole ? count : `${count}; searching members…`;
    this.isLong = shown.length > SHORT_LIST;
    this.view.classList.toggle("long", this.isLong);
    styled(byId("extent"), { height: `${Math.min(shown.length * LINE_HEIGHT, TALLEST)}px` });
    if (!keepPosition) this.view.scrollTop = 0;
    this.lines = new Map();
    this.draw();
    if (this.awaited === text && isWhole) this.enter();
    if (this.awaited !== text) this.awaited = null;
  }

  get pageLines() {
    return Math.max(1, Math.floor(this.view.clientHeight / LINE_HEIGHT));
  }

  get scrollRange() {
    return Math.max(1, this.view.scrollHeight - this.view.clientHeight);
  }

  /**
   * With the scroll bar at some share of its way, the line at that share of the list lies at that share of the view.
   * So both ends can be reached, and no line has to be measured but that one.
   */
  draw() {
    const { view, shown, items } = this;
    const share = Math.min(Math.max(view.scrollTop / this.scrollRange, 0), 1);
    const anchor = Math.min(Math.floor(share * shown.length), shown.length - 1);
    const above = Math.ceil(share * this.pageLines);
    const [first, end] = this.isLong ? [Math.max(0, anchor - above - 2), anchor + this.pageLines - above + 3] : [0, shown.length];
    const lines = Array.from(shown.slice(first, end), (entry, at) => [entry, this.lines.get(entry) ?? this.line(entry, first + at)]);
    this.lines = new Map(lines);
    for (const [entry, line] of lines) line.ariaSelected = entry === this.selected;
    items.replaceChildren(...this.lines.values());
    if (this.isLong) {
      const { offsetTop, offsetHeight } = lines[anchor - first][1];
      const top = view.scrollTop + share * view.clientHeight - offsetTop - (share * shown.length - anchor) * offsetHeight;
      styled(items, { top: `${Math.round(top)}px` });
    }
    for (const owner of [view, byId("search")]) {
      if (this.lines.has(this.selected)) owner.setAttribute("aria-activedescendant", `entry-${this.selected}`);
      else owner.removeAttribute("aria-activedescendant");
    }
  }

  line(entry, position) {
    const hint = this.found.hints?.get(entry);
    const name = el("div.named", label(entry), hint && el("div.hint", `${hint.sort} `, el("b", shortened(hint.name))));
    const cells = this.page.columns.map((column) => column.cell(entry));
    const line = el(this.page.isInScope(entry) ? "div.item" : "div.item.outside", kindBadge(kinds[entry]), name, cells);
    line.dataset.entry = entry;
    return set(line, { id: `entry-${entry}`, role: "option", ariaPosInSet: position + 1, ariaSetSize: this.shown.length });
  }

  /** Marks an entry, and scrolls to it if the list has it. */
  select(entry) {
    const { view, shown } = this;
    this.selected = entry;
    this.position = shown.indexOf(entry);
    this.draw();
    if (this.position < 0) return;
    const overhang = () => {
      const [line, frame] = [this.lines.get(entry)?.getBoundingClientRect(), view.getBoundingClientRect()];
      return line && Math.round(Math.min(line.top - frame.top, Math.max(0, line.bottom - frame.bottom)));
    };
    // A pixel of scrolling moves tall lines by more than a pixel, so this closes in.
    for (let tries = 0; tries < 4 && overhang(); tries++) {
      view.scrollTop += this.isLong ? (overhang() * Math.min(LINE_HEIGHT, TALLEST / shown.length)) / this.lines.get(entry).offsetHeight : overhang();
      this.draw();
    }
    if (this.isLong && !(Math.abs(overhang()) <= 1)) {
      view.scrollTop = (this.scrollRange * this.position) / (shown.length - 1);
      this.draw();
    }
  }

  /** Opens an entry at the member or the offset that the search asked for. */
  choose(entry, stepping = false) {
    this.open(entry, { find: this.found.offset ?? this.found.hints?.get(entry)?.find, stepping });
  }

  /** Opens the marked entry, or the first. An offset alone is sought in the type that is open. */
  enter() {
    // The best answer may be among the members that are still being searched.
    const mustWait = !this.found.isWhole && !this.found.isSettled && this.position < 0;
    this.awaited = mustWait ? byId("search").value.trim() : null;
    if (mustWait) return true;
    const staysOpen = this.found.offset && !this.found.hasName && this.selected >= 0;
    const entry = staysOpen ? this.selected : this.shown[Math.max(this.position, 0)];
    if (entry != null) this.choose(entry);
    return entry != null;
  }

  /** Opens the entry some lines further on. A run of steps is one step in the history. */
  step(lines) {
    const position = Math.min(Math.max(this.position + lines, 0), this.shown.length - 1);
    if (position >= 0) this.choose(this.shown[position], true);
  }
}
