// The web pages, used as a reader would. BROWSERS names the browsers to do it in.

import assert from "node:assert/strict";
import { after, afterEach, before, describe, test } from "node:test";
import { barriers, clipped, dump, fieldmodel, find, go, launch, open, page, report, search, texts } from "./pages.mjs";

const SAMPLE = "fixtures/codeview/sample.pdb";
const LONG = "engine::render::ResourceCache<engine::render::TextureHandle,engine::memory::PoolAllocator<engine::render::TextureHandle> >";
const HOSTILE = ["</script><img src=x onerror=alert(1)>", "<!--<script>", "a\nb\u202e\"'&amp;#%2+`${alert(1)}`", "__proto__"];

const ints = (count) => Array.from({ length: count }, (_, at) => [`count_${at}`, "int", 4 * at]);
const library = dump("library", [
  ["System.Threading.Tasks.Task", 4, ints(1)],
  ["System.Threading.Tasks.TaskFactory`1<int>", 4, ints(1)],
  ["System.Threading.Tasks.Task`1<int>", 4, ints(1)],
  ["std::vector<int>", 4, ints(1)],
  ["std::vector<std::vector<int> >::iterator", 4, ints(1)],
  ["std::vector<std::vector<int> >", 4, ints(1)],
  [LONG, 8, [["a_member_whose_name_is_far_longer_than_any_column_could_be", "std::vector<std::vector<int> >", 0], ["b", "char", 4]]],
  ["Tall", 804, [...ints(200), ["last", "std::vector<int>", 800]]],
]);
const sparse = dump("sparse", [["Sparse", 12_004, [["flag", "char", 0], ...ints(3001).slice(1)]]]);
const hostile = dump("hostile", HOSTILE.map((name) => [name, 4, [[name, "int", 0]]]));

const lookalikes = dump("lookalikes", [
  ["bpf_socket", 16, [["flag", "char", 0], ["window", "int", 12]]],
  ["socket", 8, [["state", "int", 0], ["window", "int", 4]]],
  ["socket_pair", 24, [["flag", "char", 0], ["left", "socket", 8], ["right", "socket", 16]]],
]);
// One member moves from the start to the end, one is renamed, and one is added before twenty others.
const [shorter, longer] = [[["first", "int"], ...ints(20), ["old_name", "int"]], [["added", "socket"], ...ints(20), ["new_name", "int"], ["first", "int"]]].map((fields, side) => {
  let size = 0;
  const placed = fields.map(([name, type]) => [name, type, (size += type === "int" ? 4 : 8) - (type === "int" ? 4 : 8)]);
  return dump(`long-${side}`, [["Long", size, placed], ["socket", 8, ints(2)]]);
});
const renamed = ["old_name", "new_name"].map((name, side) => {
  const others = ints(60).map(([other, type, at]) => [other, type, at + 8]);
  const [moved, last] = side ? [248, 0] : [0, 248];
  return dump(`renamed-${side}`, [["Long", 252, [["moved", "int", moved], [name, "int", 4], ...others, ["last", "char", last]].sort((a, b) => a[2] - b[2])]]);
});

const pages = {
  sample: report("sample", SAMPLE, "--source-link", "https://example.com/game/blob/v1"),
  library: report("library", library),
  engine: report("engine", "fixtures/queries/engine.pdb"),
  classes: report("classes", "fixtures/inheritance/shapes-msvc.obj"),
  rust: report("rust", "fixtures/codeview/enums.pdb"),
  dotnet: report("dotnet", "fixtures/dotnet/Tricky.dll", "--ref", "fixtures/dotnet/core"),
  nano: report("nano", "fixtures/nano/v2/Devices.pe"),
  diff: page("diff", "diff", "fixtures/diff/old.pdb", "fixtures/diff/new.pdb"),
  check: page("check", "check", "fixtures/queries/engine.pdb", "--rules", "fixtures/queries/fieldmodel.toml"),
  interop: page("interop", "interop", "fixtures/interop/Calls.dll", "fixtures/interop/calls.pdb", "--functions", "--ref", "fixtures/dotnet/core"),
};

/** A view of each kind: a page, and what to open in it. */
const VIEWS = [["sample"], ["sample", "Player"], ["library", "ResourceCache"], ["classes", "Ring"], ["rust", "Tagged"], ["dotnet", "Child"], ["nano", "is:class"], ["diff"], ["diff", "Packet"], ["check"], ["check", "Counters"], ["interop"], ["interop", "Many"]];

const whole = async (tab) => (await texts(tab, "article"))[0];
const scrollTop = (tab) => tab.$eval("#main", (main) => Math.round(main.scrollTop));
const headed = (tab, name) => tab.waitForFunction((name) => document.querySelector("article h1")?.textContent.includes(name), {}, name);

for (const name of (process.env.BROWSERS ?? "chromium,firefox").split(",")) {
  describe(name, () => {
    let [browser, tabs] = [null, []];
    before(async () => (browser = await launch(name)));
    after(() => browser?.close());
    afterEach(async () => {
      for (const tab of tabs.splice(0)) {
        await tab.evaluate(() => localStorage.clear());
        await tab.close();
        assert.deepEqual(tab.faults, []);
      }
    });
    async function show(file, wanted, options) {
      const tab = await open(browser, pages[file] ?? file, options);
      tabs.push(tab);
      if (wanted) await go(tab, wanted);
      return tab;
    }

    test("a wasteful type has its smaller order beside the present one, ready to copy", async () => {
      const tab = await show("sample", "Item");
      assert.deepEqual(await texts(tab, ".smaller .side h3"), ["Now 32 bytes", "Reordered 16 bytes"]);
      const order = (code) => ["name", "damage", "count", "equipped", "slot"].map((field) => code.indexOf(field)).map((at, _, all) => all.filter((other) => other < at).length);
      assert.deepEqual(order((await texts(tab, ".smaller pre"))[0]), order(fieldmodel("show", SAMPLE, "Item", "--reorder")));
      assert.deepEqual(await texts(tab, ".smaller button"), ["Copy"]);
    });

    test("a typedef finds the struct behind it", async () => {
      const tab = await show(report("typedefs", "fixtures/codeview/typedefs.pdb"), "Wire");
      assert.deepEqual(await texts(tab, "h1"), ["packet_header"]);
    });

    test("a generic instance, and a template that ends in >>, come first", async () => {
      const tab = await show("library", "Task<int>");
      assert.match((await texts(tab, "h1"))[0], /\.Task(`1)?<int>$/);
      await go(tab, "vector<vector<int>>");
      await headed(tab, "vector");
      assert.deepEqual(await texts(tab, "h1"), ["std::vector<std::vector<int> >"]);
    });

    test("an offset and a member are found, and bases open in place", async () => {
      const tab = await show("sample", "Player@0x10");
      assert.match((await texts(tab, ".result"))[0], /position\.y/);
      assert.match((await texts(tab, "tr.inner.hit"))[0], /^16.*y/);
      assert.deepEqual(await search(tab, ".healing"), ["Itemmember healing"]);
    });

    test("Back and hexadecimal keep the scroll position, and PageDown after a link scrolls", async () => {
      const tab = await show("library", "Tall");
      const link = await tab.waitForSelector(".members tbody tr:last-child a");
      await link.scrollIntoView();
      const position = await scrollTop(tab);
      assert.ok(position > 1000);
      await tab.click("#hex");
      assert.equal(await scrollTop(tab), position);
      assert.match((await texts(tab, ".members tbody tr:last-child"))[0], /0x320/);
      await tab.click(".members tbody tr:last-child a");
      await headed(tab, "vector");
      await tab.keyboard.press("PageDown");
      assert.deepEqual(await texts(tab, "h1"), ["std::vector<int>"]);
      await tab.evaluate(() => history.back());
      await headed(tab, "Tall");
      assert.equal(await scrollTop(tab), position);
    });

    test("the front page has the project's own types, what reordering saves, and small shares", async () => {
      const front = await whole(await show("engine"));
      assert.match(front, /saved by reordering.*leaves out \d+ types of the toolchain/);
      assert.doesNotMatch(front, /TIMER/);
      const unnamed = await texts(await show(report("typedefs", "fixtures/codeview/typedefs.pdb")), "#items .named");
      assert.ok(unnamed.some((name) => name.includes("typeof(unnamed)")) && !unnamed.some((name) => name.includes("<unnamed-tag>")), unnamed.join());
      assert.match(await whole(await show(report("sparse", sparse), "Sparse")), /3 ?wasted \(0\.02%\)/);
    });

    test("a type that a change only reached, and that grew, is breaking", async () => {
      const tab = await show("diff", "HoldsSmall");
      assert.match(await whole(tab), /its own declaration is the same.*breaking/);
    });

    test("a diff finds a renamed type by its old name, and its tables have a legend", async () => {
      const tab = await show("diff", "OldName");
      assert.deepEqual(await texts(tab, "h1"), ["NewName"]);
      await go(tab, "Packet");
      await headed(tab, "Packet");
      assert.match((await texts(tab, ".legend, .marks")).join(), /moved or resized by another change/);
      assert.deepEqual((await texts(tab, "thead tr:first-child th")).slice(0, 2), ["Old", "New"]);
    });

    test("the type of that very name comes first, for a path and in any order", async () => {
      const tab = await show(report("lookalikes", lookalikes), "socket.window");
      assert.deepEqual(await texts(tab, "h1"), ["socket"]);
      assert.match((await texts(tab, ".result"))[0], /^window int at 4, cache line 0$/);
      await go(tab, "socket_pair.window");
      await headed(tab, "socket_pair");
      assert.match((await texts(tab, ".result")).join(), /left\.window int at 12.*right\.window int at 20/);
      await tab.click("#sorts button:nth-child(3)");
      assert.equal((await search(tab, "socket"))[0], "socket");
    });

    test("the users of a type have their members and offsets, and a filter", async () => {
      const tab = await show(report("lookalikes", lookalikes), "socket");
      assert.deepEqual(await texts(tab, ".users tbody tr"), ["8socket_pair.leftembeds", "16socket_pair.rightembeds"]);
      await tab.type(".users input", "right");
      assert.deepEqual(await texts(tab, ".users tbody tr"), ["16socket_pair.rightembeds"]);
    });

    test("a member that was found has the number of its cache line", async () => {
      const tab = await show("library", "Tall");
      assert.match((await find(tab, "count_50"))[0], /at 200, cache line 3$/);
    });

    test("an element that was found has its own type, without default arguments", async () => {
      const grid = await show(report("elements", "fixtures/codeview/tricky.pdb"), "Grid");
      const [array] = await find(grid, "corners");
      const element = /^corners (.*)\[2\]\[2\] at /.exec(array)[1];
      assert.ok((await find(grid, "corners[1]"))[0].startsWith(`corners[1] ${element}[2] at `));
      assert.ok((await find(grid, "corners[1][0]"))[0].startsWith(`corners[1][0] ${element} at `));
      const vector = "std::vector<int,std::allocator<int> >";
      const scores = dump("defaults", [[vector, 4, [["first", "int", 0]]], ["User", 4, [["scores", vector, 0]]]]);
      const user = await show(report("defaults", scores), "User");
      assert.equal((await find(user, "scores"))[0], "scores std::vector<int> at 0, cache line 0");
    });

    test("a diff finds offsets and members on both sides, lists all that follows, and turns hexadecimal", async () => {
      const tab = await show(page("long", "diff", shorter, longer), "Long@0x4");
      assert.deepEqual(await texts(tab, ".result"), ["Old: count_0 int at 4, cache line 0", "New: added.count_1 int at 4, cache line 0"]);
      assert.equal((await find(tab, "count_19")).length, 2);
      assert.match((await texts(tab, "tr.hit"))[0], /^80.*count_19.*84.*count_19/);
      assert.doesNotMatch((await texts(tab, ".changes"))[0], /count_19/);
      for (const more of await tab.$$(".changes .inline")) await more.click();
      assert.match((await texts(tab, ".changes"))[0], /count_19: offset 80 → 84/);
      await tab.click("#hex");
      assert.match((await texts(tab, ".changes"))[0], /count_19: offset 0x50 → 0x54/);
    });

    test("a member is on one row with its old self, whether it was renamed or moved", async () => {
      const rows = await texts(await show(page("renamed", "diff", ...renamed), "Long"), ".both tbody tr");
      for (const pair of [/old_name.*new_name/, /moved.*moved/, /last.*last/, /count_59.*count_59/]) assert.ok(rows.some((row) => pair.test(row)), pair);
    });

    test("interop marks the field to remove, and a check has its fix", async () => {
      const bindings = page("bindings", "interop", "fixtures/interop/Bindings.dll", "fixtures/interop/native.pdb", "--ref", "fixtures/dotnet/core");
      assert.match((await texts(await show(bindings, "Pair"), "td.member.culprit")).join("|"), /^Extra[^|]*$/);
      assert.match((await texts(await show("check", "Counters"), ".fix"))[0], /alignas\(64\)/);
    });

    for (const width of [1280, 390]) {
      test(`at ${width} pixels names are whole and nothing is clipped`, async () => {
        for (const [file, wanted] of VIEWS) {
          const tab = await show(file, wanted, { width });
          assert.deepEqual(await clipped(tab), [], `${file} ${wanted}`);
          const narrowest = await tab.$$eval(".members td.name", (cells) => Math.min(...cells.map((cell) => cell.clientWidth)));
          assert.ok(narrowest > 120, `${file} ${wanted}: names have ${narrowest} pixels`);
          const [legend, map] = await tab.$$eval(".picture .legend, .picture .map", (nodes) => nodes.map((node) => node.getBoundingClientRect().toJSON()));
          assert.ok(!legend || legend.bottom <= map.top + 1 || legend.top >= map.bottom - 1, "the legend covers the map");
        }
        assert.deepEqual(await texts(tabs[2], "h1"), [LONG]);
      });
    }

    test("a reload keeps hexadecimal and the theme", async () => {
      const tab = await show("sample", "Player");
      await tab.keyboard.press("x");
      await tab.keyboard.press("t");
      const state = () => tab.evaluate(() => [document.getElementById("hex").ariaPressed, document.documentElement.dataset.theme]);
      const chosen = await state();
      await tab.reload();
      await headed(tab, "Player");
      assert.deepEqual([await state(), chosen], [["true", "dark"], ["true", "dark"]]);
    });

    // Only Chromium lets a test emulate print. axe-core's findings do not depend on the browser.
    if (name === "chromium") {
      test("a dark page prints dark on light, and whole", async () => {
        const tab = await show("library", "Tall");
        await tab.keyboard.press("t");
        await tab.emulateMediaType("print");
        assert.deepEqual(await barriers(tab), []);
        const [red] = await tab.$eval("h1", (heading) => getComputedStyle(heading).color.match(/[\d.]+/g));
        assert.ok(red < 80 && (await tab.$eval("#main", (main) => main.scrollHeight <= main.clientHeight + 1)));
      });

      test("axe-core finds nothing serious in either theme", async () => {
        const found = [];
        for (const [file, wanted] of VIEWS) {
          const tab = await show(file, wanted);
          for (const theme of ["light", "dark"]) {
            await tab.evaluate((theme) => (document.documentElement.dataset.theme = theme), theme);
            found.push(...(await barriers(tab)).map((barrier) => `${file} ${wanted} ${theme}: ${barrier}`));
          }
        }
        assert.deepEqual(found, []);
      });
    }

    test("it shows source links, globals, vtables, variants and the runtime", async () => {
      const sample = await show("sample", "Item");
      assert.equal(await sample.$eval(".origin a", (link) => link.href), "https://example.com/game/blob/v1/sample.cpp#L6");
      assert.match(await whole(await show("engine", "g_engine")), /from the image's base.*Engine g_engine/);
      assert.match((await texts(await show("classes", "Ring"), ".vtable"))[0], /Ring::area.*Circle::draw.*Ring::shrink/);
      assert.match(await whole(await show("rust", "Tagged")), /Bytes that each variant holds/);
      assert.match((await texts(await show("dotnet"), "#subtitle"))[0], /net10/);
    });

    test("check and interop mark what is at fault", async () => {
      assert.equal((await texts(await show("check", "Counters"), ".members tr.changed")).length, 2);
      const first = (await texts(await show("interop", "Many"), "tr")).filter((row) => row.includes("the first difference"));
      assert.match(first.join("|"), /^[^|]*On[^|]*$/);
    });

    test("names stay text", async () => {
      for (const file of [report("hostile", hostile), page("hostile-diff", "diff", SAMPLE, hostile)]) {
        const tab = await show(file, "onerror");
        assert.deepEqual([await texts(tab, "h1"), await texts(tab, "img")], [[HOSTILE[0]], []]);
        assert.equal((await search(tab, "__proto__")).length, 1);
      }
    });

    test("of 100,000 types only those in view are drawn, and the last is found", async () => {
      const types = Array.from({ length: 100_000 }, (_, at) => [`module${Math.floor(at / 100)}::Record${at}`, 8, ints(2)]);
      const tab = await show((pages.many ??= report("many", dump("many", types))));
      assert.ok((await texts(tab, "#items .named")).length < 100);
      await go(tab, "Record99999");
      assert.deepEqual(await texts(tab, "h1"), ["module999::Record99999"]);
    });
  });
}
