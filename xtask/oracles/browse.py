"""Uses the pages that `cargo xtask oracle exports report` made, as a person would, and leaves screenshots beside them.

usage: browse.py CHROMIUM FOLDER
"""

import json
import os
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, expect, sync_playwright

CHROMIUM, FOLDER = sys.argv[1], Path(sys.argv[2])
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
PATIENCE_MS = 180_000

# Makes the view of every `step`th entry, found by its link, and gives its title and the lines of its table of members.
# The views are not painted, which for thousands would take minutes.
TOUR = """async (step) => {
  const seen = [];
  for (let wanted = 0; wanted < names.length; wanted += step) {
    const { entry } = parseHash(link(wanted).hash);
    if (entry !== wanted) throw new Error(`the link to ${names[wanted]} leads elsewhere`);
    const article = el("article", view(entry, ...(await detailsOf(entry))));
    for (let more; (more = article.querySelector(".members .more")); ) more.click();
    const lines = [...article.querySelectorAll(".members tbody tr")].map((line) => [...line.cells].map((cell) => cell.textContent));
    seen.push([article.querySelector("h1").textContent, lines]);
  }
  return JSON.stringify(seen);
}"""


@contextmanager
def visit(browser: Browser, name: str, address: str = "", width: int = 1360, height: int = 860, **look: Any) -> Iterator[Page]:
    """A page, which must raise no error or dialog and ask for nothing but itself."""
    url, faults = (FOLDER / f"{name}.html").as_uri(), []
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True, **look)
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: faults.append(message.text))
    page.on("dialog", lambda dialog: faults.append("a dialog"))
    page.on("dialog", lambda dialog: dialog.dismiss())
    page.on("request", lambda request: faults.append(request.url) if request.url != url else None)
    page.goto(url + address)
    page.wait_for_selector("main h1")
    yield page
    page.close()
    assert not faults, (name, faults)


def search(page: Page, text: str, title: str) -> None:
    page.keyboard.press("/")
    page.keyboard.insert_text(text)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(title)


def shoot(page: Page, name: str) -> None:
    assert page.evaluate("main.scrollWidth <= main.clientWidth && document.body.scrollWidth <= innerWidth"), f"{name} is too wide"
    page.screenshot(path=FOLDER / f"{name}.png")


def tour(page: Page, step: int = 1) -> list[tuple[str, list[list[str]]]]:
    seen: list[tuple[str, list[list[str]]]] = json.loads(page.evaluate(TOUR, step))
    assert seen, "the page has no types"
    return seen


def column(page: Page, number: int) -> list[int]:
    return [int(text) for text in page.locator(f".item > .number:nth-child({number})").all_text_contents()]


def whole_pdb(browser: Browser) -> None:
    with visit(browser, "python") as page:
        shoot(page, "python-overview")
        search(page, "_typeobject", "_typeobject")
        shoot(page, "python-type")
        page.locator(".members").get_by_role("link", name="PyVarObject").click()
        expect(page.locator("h1")).to_have_text("PyVarObject")
        page.go_back()
        expect(page.locator("h1")).to_have_text("_typeobject")

        page.fill("#search", "is:padded py*object")
        for number, label in [(3, "Size"), (4, "Waste")]:
            page.get_by_role("button", name=label).click()
            values = column(page, number)
            assert values == sorted(values, reverse=True) and values[0] > values[-1] > 0, (label, values)

        shown = {(title, line[2], line[0]) for title, lines in tour(page) for line in lines}
        types = [json.loads(line) for line in (FOLDER / "python.jsonl").read_text().splitlines()]
        fields = [(ty["name"], field) for ty in types for field in ty.get("fields", []) if not field["static"]]
        for owner, field in fields:
            offset = f"{field['offset']}.{field['bit_offset']}" if "bit_offset" in field else str(field["offset"])
            assert (owner, field["name"], offset) in shown, (owner, field)
        listed = Counter(json.loads(page.evaluate("JSON.stringify(names)")))
        assert listed == Counter(ty["name"] for ty in types), "the list is not the file's"
        print(f"Chromium: python312.pdb: {len(types)} types shown; {len(fields)} offsets agree with llvm-pdbutil")


def sample(browser: Browser) -> None:
    with visit(browser, "sample", "#type=Player", width=1200, height=656, device_scale_factor=1.5) as page:
        shoot(page, "report")
        # By the offsets and sizes in sample.expected.jsonl.
        assert page.locator(".map .cell:is(.hole, .tail)").all_text_contents() == ["7", "3", "2", "7"]
        expect(page.locator(".map .cache")).to_have_text(["cache line 0", "cache line 1"])
        page.select_option("#line", "32")
        expect(page.locator(".map .cache")).to_have_count(3)
        page.locator("#list").focus()
        page.keyboard.press("x")
        expect(page.locator("tr", has_text="health").locator("td").first).to_have_text("0x20")
        page.keyboard.press("ArrowDown")
        expect(page.locator("h1")).to_have_text("Team")
        light = page.evaluate("getComputedStyle(document.body).backgroundColor")
        page.keyboard.press("t")
        dark = page.evaluate("getComputedStyle(document.body).backgroundColor")
    with visit(browser, "sample", "#type=Player", color_scheme="dark") as page:
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == dark != light
        shoot(page, "dark")
    with visit(browser, "sample", "#type=Player", width=390, height=844) as page:
        shoot(page, "narrow")
    print("Chromium: holes, cache lines, keys and both themes work")


def other_languages(browser: Browser) -> None:
    for name, wanted, title, step in [
        ("dotnet", "Task", "System.Threading.Tasks.Task", 7),
        ("nano", "Thermometer", "Devices.Thermometer", 1),
        ("rust", "enum2$<enums::Tagged>", "enum2$<enums::Tagged>", 1),
        ("classes", "Diamond", "Diamond", 1),
    ]:
        with visit(browser, name) as page:
            shoot(page, f"{name}-overview")
            search(page, wanted, title)
            shoot(page, name)
            print(f"Chromium: {name}: {len(tour(page, step))} types shown")


def hostile_names(browser: Browser) -> None:
    names = ["</script><img src=x onerror=alert(1)>", "<!--<script>", "__proto__"]
    names.append("a\\u{a}b\\u{1b}[2J\\u{202e}\"'&amp;#%2+`${alert(1)}`")
    for name in ["hostile", "hostile-diff"]:
        with visit(browser, name) as page:
            search(page, "<img", names[0])
            shoot(page, name)
            seen = dict(tour(page))
            assert set(names) <= set(seen), seen.keys()
            assert any("</td><script>alert(1)</script>" in line for line in seen[names[0]])
            assert page.locator("img, main script").count() == 0
    print("Chromium: hostile names stay text")


def diff(browser: Browser) -> None:
    with visit(browser, "diff") as page:
        shoot(page, "diff-overview")
        search(page, "player", "Player")
        shoot(page, "diff")
        lines = dict(tour(page))["Player"]
        assert ["", "", "", "", "40", "8", "shield", "double"] in lines, lines
        assert ["40", "1", "team", "Team", "48", "1", "team", "Team"] in lines, lines
        assert ["72", "1", "online", "bool", "", "", "", ""] in lines, lines
    with visit(browser, "diff", "#type=Player", height=1300, color_scheme="dark") as page:
        shoot(page, "diff-dark")
    print("Chromium: the diff has old and new side by side")


def many_types(browser: Browser) -> None:
    with visit(browser, "many") as page:
        expect(page.locator("#count")).to_have_text("100,000 types")
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def work() -> float:
            """The processor time of the page's process so far, in milliseconds, which other programs do not stretch."""
            metrics = session.send("Performance.getMetrics")["metrics"]
            return 1000 * float(next(metric["value"] for metric in metrics if metric["name"] == "ProcessTime"))

        loaded = work()
        search(page, "Record99999", "module999::Record99999")
        found = work() - loaded
        page.locator(".members").get_by_role("link").click()
        expect(page.locator("h1")).to_have_text("module0::Record0")
        page.fill("#search", "")
        page.get_by_role("button", name="Size").click()
        assert column(page, 3)[0] == 40 + 999 * 8
        page.locator("#list").press("End")
        expect(page.locator("[aria-selected=true] .own")).to_have_text("Record99000")
        elements = page.locator("nav *, main *").count()
        assert elements < 1000, elements
        size = (FOLDER / "many.html").stat().st_size / 1e6
        print(
            f"Chromium: 100,000 types: {size:.0f} MB; processor time: {loaded:.0f} ms to load, {found:.0f} ms to find and open one"
        )


def main() -> None:
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # As root, Chromium starts only without its sandbox.
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE, chromium_sandbox=not is_root)
        for check in [sample, diff, hostile_names, other_languages, whole_pdb, many_types]:
            check(browser)
        browser.close()
    print(f"Chromium: the screenshots are in {FOLDER}")


if __name__ == "__main__":
    main()
