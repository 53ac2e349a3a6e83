"""Each choice can be seen and taken back, and each refusal has a way on."""

import re

import pytest
from selenium.webdriver.common.keys import Keys

DAYS = "day,v\n2024-01-15,1\n2024-01-16,2\n"


@pytest.mark.parametrize("other", ["day,rain\n2024-01-15,1\n", "when,v\n2024-01-15,1\n"])
def test_a_dataset_that_the_file_does_not_fit_can_be_changed(page, service, other):
    service.create(other, name="misfit")
    page.open(service)
    page.choose("days.csv", DAYS)
    page.pick("#target", "An update of misfit")
    page.find("[role=alert]")
    assert not page.is_ready()
    page.pick("#target", "A new dataset")
    page.upload()
    page.shows("Stored 2 rows as version 1")


def test_an_answer_is_for_its_own_sheet_and_can_be_undone(page, service, workbook):
    sold = [["Sold", "n"], ["07/02/2021", 1], ["03/11/2021", 2], ["04/05/2021", 3]]
    paid = [["Paid", "n"], ["01/06/2022", 1], ["09/03/2022", 2]]
    page.open(service)
    page.choose("book.xls", workbook(Sales=sold, Payments=paid, Days=[["Day", "n"], ["2024-01-15", 1]]))
    page.shows('"Sold" is ambiguous')
    page.pick("#table", "Days")
    page.shows("2024-01-15T00:00:00.000Z")
    page.pick("#table", "Sales")
    page.click("Day first")
    page.shows("Read dates day first for “Sold”", "#answers")
    page.pick("#table", "Payments")
    page.shows('"Paid" is ambiguous')
    assert not page.all("#answers")
    page.click("Month first")
    page.shows("2022-01-06T00:00:00.000Z")
    page.pick("#table", "Sales")
    page.shows("2021-02-07T00:00:00.000Z")
    page.click("Undo: Read dates day first")
    page.click("Month first")
    page.shows("2021-07-02T00:00:00.000Z")


def test_refusals_come_into_view(page, service):
    service.create("day,rain\n2024-01-15,1\n", name="misfit")
    page.on_a_phone()
    page.open(service)
    page.choose("days.csv", DAYS)
    page.wait(page.is_ready)
    page.find("#target").send_keys("An update")
    page.shows("is missing from the upload", "#misfit")
    assert page.is_in_view("#misfit")
    page.pick("#target", "A new dataset")
    page.type_zone("Europe/Atlantis")
    page.shows("Atlantis", "#problem")
    assert page.is_in_view("#problem")
    page.find("#zone").clear()
    page.wait(page.is_ready)
    service.kill()
    page.upload()
    page.shows("cannot be reached", "#refusal")
    assert page.is_in_view("#refusal") and page.focused() == page.find("#refusal")


@pytest.mark.parametrize(
    ("text", "button"),
    [
        ("day,v\n2024-01-15,1.500\n2024-01-16,950\n", "Read numbers with a decimal point for “v”"),
        ("at,v\n2024-01-15 10:00:00.123456,1\n", "Keep microseconds"),
        ("site,2024-01-13,2024-01-14,2024-01-15\na,1,2,3\n", "Turn dated columns into rows"),
        ("day,v\n" + "2024-01-15,1\n" * 9 + "soon,2\n", "Leave bad rows out"),
    ],
)
def test_remedies_are_in_words(page, service, text, button):
    page.open(service)
    page.click("Tidy")
    page.choose("file.csv", text)
    page.control(button)
    assert not re.search(r'[{}]|"\w+": ("|true|false|\[)', page.find("main").text)


def test_the_advice_on_group_keys_is_shown_and_can_be_taken(page, service):
    page.open(service)
    page.choose("sensors.csv", "ts,sensor,v\n" + "".join(f"2024-01-1{n // 2},{'ab'[n % 2]},1.5\n" for n in range(6)))
    page.shows("an update would replace them together", "#effect")
    page.click("Tell rows apart by “sensor”")
    page.shows("No gaps and no duplicates")
    assert page.control("sensor", "#keys").is_selected()
    page.upload()
    page.shows("Stored 6 rows")
    assert service.get("/datasets").json()[0]["groupKeys"] == ["sensor"]


def test_the_word_on_a_wrong_token_goes_with_the_right_one(page, start):
    page.open(start(token="secret"))
    page.find("#token")
    assert "not the token" not in page.find("main").text
    for wrong in ["guess", "größe"]:
        page.press(wrong, Keys.ENTER)
        page.shows("That is not the token.")
    page.press("secret", Keys.ENTER)
    page.shows("None yet")
    assert "token" not in page.find("main").text


@pytest.mark.parametrize("token", [None, "secret"])
def test_a_download_has_the_name_of_its_dataset(page, start, token):
    page.open(start(token=token))
    if token:
        page.find("#token").send_keys(token, Keys.ENTER)
    page.choose("Zähler 1.csv", DAYS)
    page.upload()
    page.click("Download Zähler 1 as Parquet")
    assert page.downloaded("Zähler 1-v1.parquet").startswith(b"PAR1")


def test_a_toggle_keeps_the_focus(page, service):
    page.open(service)
    page.choose("till.csv", "Date,Time,Till\n17-Aug-49,09:30,a\n18-Aug-49,10:45,b\n")
    for selector in ["#changes input", "#keys input"]:
        page.wait(page.is_ready)
        box = page.find(selector)
        for _ in range(2):
            was_on = box.is_selected()
            box.send_keys(Keys.SPACE)
            page.wait(page.is_ready)
            assert page.focused() == box and box.is_selected() != was_on


def test_a_reading_that_got_no_answer_can_be_tried_again(page, service):
    page.open(service)
    page.shows("None yet")
    offline = {"offline": True, "latency": 0, "downloadThroughput": -1, "uploadThroughput": -1}
    page.driver.execute_cdp_cmd("Network.enable", {})
    page.driver.execute_cdp_cmd("Network.emulateNetworkConditions", offline)
    page.choose("days.csv", DAYS)
    page.shows("cannot be reached", "#problem")
    page.driver.execute_cdp_cmd("Network.emulateNetworkConditions", {**offline, "offline": False})
    page.click("Try again")
    page.shows("Read 2 rows")
