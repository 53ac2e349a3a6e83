"""The page's state by itself, with the browser only as a place to run it."""

from pathlib import Path

import pytest

WALK = Path(__file__).with_name("walk.js").read_text()


@pytest.mark.parametrize("seed", [1, 2])
def test_its_rules_hold_under_any_order_of_events(page, service, seed):
    page.open(service)
    seen = page.driver.execute_script(f"return (async () => {{ {WALK} }})()", seed)
    assert min(seen.values()) > 20, seen
