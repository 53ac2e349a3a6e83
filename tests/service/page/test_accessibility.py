"""Each kind of screen, on a desk and on a phone, in both colour schemes."""

import pytest
from selenium.webdriver.common.keys import Keys

LONG = "a_very_long_name_without_any_space_" * 3
MEASURE = """const visible = (selector) =>
        [...document.querySelectorAll(selector)].filter((node) => node.checkVisibility());
    const target = (node) => (node.type === "checkbox" ? node.closest("label") : node).getBoundingClientRect();
    const isSmall = (node) => Math.min(target(node).width, target(node).height) < arguments[0];
    const overflows = (node) => node.scrollWidth > node.clientWidth;
    return [
        ...visible("a, button, input, select, summary").filter(isSmall),
        ...visible("html, .scroll:not([tabindex])").filter(overflows),
    ].map((node) => node.outerHTML.slice(0, 200));"""
RUN_AXE = """axe.run().then(({ violations }) =>
    arguments[0](violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)));"""


def screens(page, service):
    page.open(service)
    page.find("#token").send_keys("wrong", Keys.ENTER)
    page.shows("not the token")
    yield "token"
    page.press("secret", Keys.ENTER)
    page.shows("None yet")
    yield "empty"
    page.choose("sales.csv", "Sold,Amount\n07/02/2021 09:30,12.5\n03/11/2021 17:00,8\n")
    page.shows("ambiguous")
    yield "question"
    page.click("Day first")
    page.wait(page.is_ready)
    yield "answer"
    rows = [f"2024-01-{10 + n // 2},10:00,{'ab'[n % 2]},${n}.50\n" for n in range(30) if n not in (8, 9)]
    table = f"Date,Time,sensor,{LONG}\n" + "".join(rows)
    page.choose(f"{LONG}.csv", "# one\n" * 12 + table + "2024-02-31,10:00,a,$1.50\n")
    page.shows("This would be refused")
    page.click("7 more")
    page.click("1 gap")
    yield "refusal"
    page.click("Leave bad rows out")
    page.shows("replace them together")
    yield "advice"
    page.upload()
    page.shows("Stored 28 rows")
    yield "stored"
    page.choose("more.csv", f"Date,Time,sensor,{LONG}\n{rows[0]}")
    page.pick("#target", "An update")
    page.type_zone("Africa/Abidjan")
    page.shows("add 0 rows and replace 2 rows")
    yield "update"
    page.upload()
    page.click("See its history")
    page.shows("Rows 1 to 20")
    yield "history"


@pytest.mark.parametrize(("device", "scheme"), [("desk", "light"), ("phone", "light"), ("phone", "dark")])
def test_axe_finds_nothing_and_all_fits_and_can_be_tapped(page, start, axe_source, device, scheme):
    if device == "phone":
        page.on_a_phone()
    preference = {"name": "prefers-color-scheme", "value": scheme}
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [preference]})
    faults = {}
    for name in screens(page, start(token="secret")):
        page.driver.execute_script(f"if (!window.axe) {{ {axe_source} }}")
        found = page.driver.execute_async_script(RUN_AXE)
        found += page.driver.execute_script(MEASURE, 44 if device == "phone" else 24)
        faults |= {name: found} if found else {}
        page.picture(f"{device}-{scheme}-{name}")
    assert faults == {}
