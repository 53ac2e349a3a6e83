"""The view of one dataset."""

import shutil
from pathlib import Path

import pytest
from selenium.webdriver.common.keys import Keys

TESTDATA = Path(__file__).parents[3] / "testdata"


def hours(first, count, value):
    return "ts,v\n" + "".join(f"2024-01-{15 + n // 24} {n % 24:02}:00,{value}\n" for n in range(first, first + count))


@pytest.fixture
def meter(service):
    dataset = service.create(hours(0, 45, 1), name="meter")
    service.update(dataset, hours(43, 5, 2))
    service.update(dataset, hours(0, 1, 9007199254740993), updateMode="append")
    service.update(dataset, hours(0, 2, 4), updateMode="replace")
    return dataset


def test_each_version_can_be_seen_and_downloaded_by_keyboard(page, service, meter):
    page.open(service)
    page.shows("meter")
    page.tab_to("meter")
    page.press(Keys.ENTER)
    for change in ["Added 45 rows", "Added 3 rows, replaced 2 rows", "Added 1 row, replaced 0", "Replaced all 49 rows"]:
        page.shows(change, "#versions")
    page.shows("2024-01-15T01:00:00.000Z 4", "#rows")
    assert page.driver.title == "meter – stampsift"  # noqa: RUF001
    page.tab_to("Version 3")
    page.press(Keys.ENTER)
    page.shows("Rows 1 to 20")
    assert page.driver.current_url == f"{service.url}/#/datasets/{meter}/versions/3"
    page.picture("history")
    page.tab_to("Download version 3 as CSV")
    page.press(Keys.ENTER)
    assert len(page.downloaded("meter-v3.csv").splitlines()) == 50
    page.tab_to("Last rows")
    page.press(Keys.ENTER)
    page.shows("2024-01-15T00:00:00.000Z 9007199254740993", "#rows")
    page.driver.back()
    page.shows("Version 4, the latest")


def test_an_address_opens_its_version_or_says_that_there_is_none(page, service, meter):
    page.open(service, f"#/datasets/{meter}/versions/2")
    page.shows("48 rows, 2024-01-15 to 2024-01-16", "#version")
    page.delete("version 2")
    page.shows("It is deleted", "#version")
    page.wait(lambda: "Version 2" not in page.find("#versions").text)
    page.driver.refresh()
    page.shows("no such version")
    page.open(service, "#/datasets/none")
    page.shows("no such dataset")
    page.click("All datasets")
    page.shows("meter", "#datasets")


def test_an_update_can_start_from_the_view(page, service, meter):
    page.open(service, f"#/datasets/{meter}")
    page.click("Update it")
    page.shows("Drop the files that update “meter”")
    page.choose("more.csv", hours(1, 2, 5))
    page.upload()
    page.click("See its history")
    page.shows("more.csv Added 1 row, replaced 1 row", "#versions")


def test_a_look_at_a_dataset_keeps_the_prepared_upload(page, service, meter):
    page.open(service)
    page.choose("more.csv", hours(1, 2, 5))
    page.pick("#target", "An update of meter")
    page.click("meter", "#datasets")
    page.shows("Version 4, the latest")
    page.driver.back()
    page.shows("add 1 row and replace 1 row")


@pytest.mark.parametrize("store", ["store-v1", "store-v2"])
def test_a_store_of_an_earlier_release_has_a_history(page, start, tmp_path, store):
    shutil.copytree(TESTDATA / store, tmp_path / "data")
    page.open(start())
    page.find("#datasets td a").click()
    page.shows(", replaced ", "#versions")
    page.click("Version 1")
    page.shows("Version 1\n2 rows", "#version")
    page.wait(lambda: len(page.all("#rows tbody tr")) == 2)
