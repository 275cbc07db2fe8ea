// What every page does: follow its address, keep its history, and take keys.

function keyHelp() {
  const keys = [["/", "search"], ["↑ ↓ j k", "previous, next"], ["Enter", "open"], ["s", "next sort"], ["x", "hexadecimal"], ["t", "light or dark"], ["h", "this page"]];
  return el("p.keys", keys.map(([key, what]) => el("span", key.split(" ").map((each) => el("kbd", each)), what)));
}

/** `page` has a title, the list's options, and makes the nodes for `overview()` and `view(entry, details, spellings)`. */
function start(page) {
  const [main, search] = [byId("main"), byId("search")];
  const list = new List(page, open);
  let [stepped, turn, pendingHash] = [false, 0, null];
  byId("title").textContent = printable(page.title);
  byId("subtitle").textContent = page.subtitle;

  function open(entry, { stepping = false } = {}) {
    const hash = entry < 0 ? "#" : hashOf(entry);
    if (stepping && stepped) {
      // Browsers refuse more than a few changes of address a second, which a held key would make.
      clearTimeout(pendingHash);
      pendingHash = setTimeout(() => history.replaceState(null, "", hash), 150);
    } else if (hash !== (location.hash || "#")) {
      clearTimeout(pendingHash);
      history.pushState(null, "", hash);
    }
    stepped = stepping;
    show(entry);
  }

  async function show(entry, { missing = null, scroll = 0 } = {}) {
    const mine = ++turn;
    list.select(entry);
    let nodes;
    try {
      const absent = missing != null && el("p.notice", "This page has no type named ", el("b", missing), ".");
      nodes = entry < 0 ? [absent, page.overview(), keyHelp()] : page.view(entry, ...(await detailsOf(entry)));
    } catch (error) {
      nodes = el("p.notice", `This part of the page cannot be read. Was the file cut short? (${error})`);
    }
    if (mine !== turn) return;
    const hadFocus = main.contains(document.activeElement);
    main.replaceChildren(el("article", nodes));
    main.scrollTop = scroll;
    if (hadFocus) main.focus({ preventScroll: true });
    document.title = printable(entry < 0 ? page.title : `${names[entry].slice(0, 200)} · ${page.title}`);
  }

  function follow() {
    clearTimeout(pendingHash);
    stepped = false;
    const { name, entry } = parseHash(location.hash);
    show(entry, { missing: entry < 0 ? name : null });
  }

  const redraw = () => show(list.selected, { scroll: main.scrollTop });
  byId("hex").onclick = () => {
    byId("hex").ariaPressed = settings.hex = !settings.hex;
    redraw();
  };
  byId("line").onchange = () => {
    settings.line = Number(byId("line").value);
    redraw();
  };
  byId("theme").onclick = () => {
    const { dataset } = document.documentElement;
    const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = dark ? "light" : "dark";
  };

  const steps = { ArrowDown: () => list.step(1), ArrowUp: () => list.step(-1) };
  const pages = { PageDown: () => list.step(list.pageLines), PageUp: () => list.step(-list.pageLines) };
  const enter = (then) => () => {
    if (!list.shown.length) return;
    open(list.shown[Math.max(list.position, 0)]);
    then.focus();
  };
  const inSearch = { ...steps, ...pages, Enter: enter(list.view) };
  const inList = { ...inSearch, Enter: enter(main), Home: () => list.step(-Infinity), End: () => list.step(Infinity) };
  const anywhere = {
    "/": () => (search.focus(), search.select()),
    Escape: () => list.view.focus(),
    j: steps.ArrowDown,
    k: steps.ArrowUp,
    s: () => list.buttons[(list.buttons.indexOf(list.sorted) + 1) % list.buttons.length].click(),
    x: () => byId("hex").click(),
    t: () => byId("theme").click(),
    h: () => open(-1),
  };
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    const listKeys = event.target === list.view || event.target === document.body ? inList : {};
    const searchKeys = search.value ? inSearch : { ...inSearch, Escape: anywhere.Escape };
    const action = (event.target === search ? searchKeys : { ...anywhere, ...listKeys })[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  });

  addEventListener("hashchange", follow);
  settings.line = Number(byId("line").value);
  if (!location.hash && page.first != null) show(page.first);
  else follow();
}
