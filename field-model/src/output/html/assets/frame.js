// What every page does: follow its address, keep its history and its settings, and take keys.

function help() {
  const keys = [["/", "search"], ["f", "find in a type"], ["↑ ↓ j k", "previous, next"], ["Enter", "open"], ["s", "next sort"], ["x", "hexadecimal"], ["t", "light or dark"], ["h", "this page"]];
  const searches = [["Name", "a type, typedef or global"], [".name", "a member"], ["Name.a[3].b", "where a path leads"], ["Name@0x28", "what lies at an offset"], ["is:enum", "a kind"]];
  return el(
    "div.help",
    el("p", el("b", "Search"), searches.map(([text, what]) => el("span", el("code", text), what))),
    el("p.keys", el("b", "Keys"), keys.map(([key, what]) => el("span", key.split(" ").map((each) => el("kbd", each)), what))),
  );
}

/** How many views that were left are kept as they were, for Back and Forward. */
const KEPT_VIEWS = 50;

/**
 * `page` has a title and the list's options, and makes the nodes for `overview()` and for
 * `view(entry, details, chunk, state)`. `state` holds what the reader has opened and searched for in that view.
 */
function start(page) {
  const [main, searchBox, root] = [byId("main"), byId("search"), document.documentElement];
  const list = new List(page, open, () => current.entry < 0 && redraw());
  const kept = new Map();
  let [current, stepped, pendingHash, pendingScroll] = [null, false, null, null];
  byId("title").textContent = printable(page.title);
  byId("subtitle").textContent = page.subtitle;

  const newView = (entry, find, missing) => ({ id: Math.random(), entry, missing, state: { find, opened: new Map() } });

  function open(entry, { find, stepping = false } = {}) {
    const [view, hash] = [newView(entry, find), hashOf(entry, find)];
    clearTimeout(pendingHash);
    if (stepping && stepped) {
      // Browsers refuse more than a few changes of address a second, which a held key would make.
      pendingHash = setTimeout(() => history.replaceState({ id: view.id }, "", hash), 150);
    } else {
      history[hash === (location.hash || "#") ? "replaceState" : "pushState"]({ id: view.id }, "", hash);
    }
    stepped = stepping;
    if (!stepping) browse(false);
    show(view);
  }

  /** Shows what the address asks for, as it was left if it was seen before. */
  function follow() {
    clearTimeout(pendingHash);
    stepped = false;
    const { name, entry, find } = parseHash(location.hash);
    const fresh = newView(entry < 0 && !location.hash && !current ? (page.first ?? -1) : entry, find, entry < 0 ? name : null);
    const view = kept.get(history.state?.id) ?? set(fresh, { top: history.state?.top });
    history.replaceState({ id: view.id, top: view.top }, "");
    browse(false);
    // The keys that scroll go to the type, unless the reader is working in the list.
    if (!byId("nav").contains(document.activeElement)) main.focus({ preventScroll: true });
    show(view);
  }

  function remember() {
    if (!current?.node?.isConnected) return;
    set(current, { top: main.scrollTop, mapTops: [...main.querySelectorAll(".map")].map((map) => map.scrollTop) });
    kept.delete(current.id);
    kept.set(current.id, current);
    if (kept.size > KEPT_VIEWS) kept.delete(kept.keys().next().value);
  }

  function nodesOf({ entry, missing, state }) {
    try {
      if (entry >= 0) return page.view(entry, ...detailsOf(entry), state);
      return [missing != null && el("p.notice", "This page has nothing named ", el("b", missing), "."), page.overview(), help()];
    } catch (error) {
      return el("p.notice", `This part of the page cannot be read. Was the file cut short? (${error})`);
    }
  }

  async function show(view) {
    remember();
    current = view;
    list.select(view.entry);
    if (!isLoaded && view.entry >= 0) await loaded;
    if (current !== view) return;
    const drawnFor = `${settings.line} ${view.entry < 0 && page.scope?.label}`;
    if (view.drawnFor !== drawnFor) set(view, { node: el("article", nodesOf(view)), drawnFor });
    else renumber(view.node);
    const hadFocus = main.contains(document.activeElement);
    main.replaceChildren(view.node);
    pageIn(view.node, () => main.scrollHeight - main.clientHeight >= (view.top ?? 0) - 1);
    main.scrollTop = view.top ?? 0;
    main.querySelectorAll(".map").forEach((map, at) => (map.scrollTop = view.mapTops?.[at] ?? 0));
    if (view.top == null) view.state.onFirstShown?.();
    if (hadFocus) main.focus({ preventScroll: true });
    document.title = printable(view.entry < 0 ? page.title : `${shortened(names[view.entry])} · ${page.title}`);
  }

  const redraw = () => show(current);

  // After a reload, only the history knows how far the page was scrolled.
  main.onscroll = () => {
    clearTimeout(pendingScroll);
    pendingScroll = setTimeout(() => history.state?.id === current.id && history.replaceState({ id: current.id, top: main.scrollTop }, ""), 200);
  };

  /** In a narrow window, the list lies over the type while the reader browses it. */
  function browse(isOn) {
    document.body.classList.toggle("browsing", isOn);
    byId("browse").ariaExpanded = isOn;
    if (!isOn && !list.view.offsetParent && byId("nav").contains(document.activeElement)) main.focus({ preventScroll: true });
  }
  byId("browse").onclick = () => browse(byId("browse").ariaExpanded !== "true");
  searchBox.addEventListener("input", () => browse(true));
  main.addEventListener("focusin", () => browse(false));

  function applySettings() {
    byId("hex").ariaPressed = settings.hex;
    byId("line").value = settings.line;
    if (settings.theme) root.dataset.theme = settings.theme;
  }
  const change = (changes) => (choose(changes), applySettings());
  const isDark = () => (settings.theme ? settings.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches);
  byId("hex").onclick = () => (change({ hex: !settings.hex }), renumber(document));
  byId("line").onchange = () => (change({ line: Number(byId("line").value) }), redraw());
  byId("line").parentNode.hidden = sources.every((source) => source.has_slots);
  byId("theme").onclick = () => change({ theme: isDark() ? "light" : "dark" });
  addEventListener("beforeprint", () => pageIn(main, () => false, 10));

  const steps = { ArrowDown: () => list.step(1), ArrowUp: () => list.step(-1) };
  const pages = { PageDown: () => list.step(list.pageLines), PageUp: () => list.step(-list.pageLines) };
  const focus = (box) => box && (box.focus(), box.select());
  const toList = () => (browse(true), list.view.focus());
  const inSearch = { ...steps, ...pages, Enter: () => list.enter() && (list.view.offsetParent ? list.view : main).focus() };
  const inList = { ...inSearch, Enter: () => list.enter() && main.focus(), Home: () => list.step(-Infinity), End: () => list.step(Infinity) };
  const anywhere = {
    "/": () => focus(searchBox),
    Escape: toList,
    f: () => focus(main.querySelector(".finder input")),
    j: steps.ArrowDown,
    k: steps.ArrowUp,
    s: () => list.buttons[(list.buttons.indexOf(list.sorted) + 1) % list.buttons.length].click(),
    x: () => byId("hex").click(),
    t: () => byId("theme").click(),
    h: () => (open(-1), main.focus()),
  };
  function keysOf(target) {
    if (target === searchBox) return searchBox.value ? inSearch : { ...inSearch, Escape: toList };
    if (target.tagName === "INPUT") return target.value ? {} : { Escape: () => main.focus({ preventScroll: true }) };
    return target === list.view ? { ...anywhere, ...inList } : anywhere;
  }
  addEventListener("keydown", (event) => {
    const action = !(event.ctrlKey || event.metaKey || event.altKey || event.isComposing) && keysOf(event.target)[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  });

  addEventListener("popstate", follow);
  applySettings();
  follow();
}
