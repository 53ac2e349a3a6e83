"""An update stores what the page has said that it would, and nothing else."""

import pytest
from selenium.webdriver.common.keys import Keys

FIRST = "ts,v\n2024-01-15 10:00,1\n2024-01-15 11:00,2\n"
MORE = "ts,v\n2024-01-15 11:00,5\n2024-01-15 12:00,6\n"


def names(service):
    return [dataset["name"] for dataset in service.get("/datasets").json()]


def prepare_update(page, service, name, text=MORE):
    page.open(service)
    page.choose("more.csv", text)
    page.pick("#target", f"An update of {name}")


def test_a_dataset_reads_numbers_and_dates_as_its_first_file_wrote_them(page, service):
    page.open(service)
    page.choose("lager.csv", "Tag;Menge\n27/11/2023;7,5\n28/11/2023;8,25\n")
    page.upload()
    page.shows("Stored 2 rows")
    page.choose("neu.csv", "Tag;Menge\n01/12/2023;1.234\n")
    page.shows("ambiguous", "#problem")
    page.pick("#target", "An update of lager")
    page.shows("earlier uploads of the dataset")
    page.upload()
    page.shows("Stored 1 row as version 2")
    [dataset] = service.get("/datasets").json()
    assert service.rows(dataset["id"])[-1] == "2023-12-01T00:00,1234.0"


def test_no_choice_outlives_its_file(page, service):
    tokyo = service.create(FIRST, name="tokyo", timeZoneName="Asia/Tokyo")
    page.open(service)
    page.choose("other.csv", FIRST + "soon,3\n" + FIRST[5:] * 5)
    page.type_zone("Asia/Shanghai")
    page.pick("#order", "Month first")
    page.click("Tidy")
    page.pick("#on-error", "Leave")
    page.pick("#target", "An update of tokyo")
    page.shows("read in Asia/Shanghai, as you typed, but “tokyo” is in Asia/Tokyo")
    page.pick("#mode", "Replace all")
    page.choose("more.csv", "ts,v\n2024-01-15 09:00,9\n")
    page.shows("Your choices for the last file are cleared")
    assert (page.find("#zone").get_property("value"), page.picked("#order")) == ("", "Detect")
    assert page.control("Tidy").is_selected() and not page.all("#on-error")
    page.pick("#target", "An update of tokyo")
    page.shows("add 1 row and replace 0 rows")
    page.upload()
    page.shows("Stored 1 row")
    assert service.rows(tokyo) == ["2024-01-15T01:00,1", "2024-01-15T02:00,2", "2024-01-15T00:00,9"]


def test_a_zone_that_is_typed_but_not_yet_shown_is_not_passed_over(page, service):
    page.open(service)
    page.choose("first.csv", FIRST)
    page.wait(page.is_ready)
    page.find("#zone").send_keys("Asia/Tokyo")
    assert not page.is_ready()
    page.shows("Apply the zone as typed", "#effect")
    page.press(Keys.TAB)
    page.shows("2024-01-15T01:00:00.000Z")


def test_nothing_can_be_changed_or_sent_again_during_an_upload(page, service, paused):
    page.open(service)
    page.choose("first.csv", FIRST)
    page.wait(page.is_ready)
    with paused():
        page.upload()
        page.shows("Uploading")
        assert not any(control.is_enabled() for control in page.all(":is(#choose, #store) :is(input, select, button)"))
        page.drop("other.csv", MORE)
        force = """document.querySelector("#order").value = "dmy";
            document.querySelector("#order").dispatchEvent(new Event("change"));
            document.querySelector("#store form").requestSubmit();"""
        page.driver.execute_script(force)
        assert not page.find("#upload").is_enabled() and page.picked("#order") == "Detect"
    page.shows("Stored 2 rows")
    assert names(service) == ["first"]


def test_the_target_stays_while_the_list_changes(page, service):
    for number in range(30):
        service.create(FIRST, name=f"old {number}")
    wanted = service.create(FIRST, name="wanted")
    for number in range(25):
        service.create(FIRST, name=f"new {number}")
    prepare_update(page, service, "wanted")
    page.pick("#mode", "Keep all")
    page.find("#more").click()
    page.shows("old 0", "#datasets")
    page.find("#datasets .danger").click()
    page.driver.switch_to.alert.accept()
    page.shows("Deleted “new 24”")
    page.wait(lambda: len(page.all("#datasets tbody tr")) == 55)
    assert (page.picked("#target"), page.picked("#mode")) == ("An update of wanted", "Keep all")
    page.upload()
    page.shows("Stored 2 rows as version 2")
    assert len(service.rows(wanted)) == 4


def test_an_update_of_a_deleted_dataset_does_not_become_a_new_one(page, service):
    service.create(FIRST, name="gone")
    prepare_update(page, service, "gone")
    page.wait(page.is_ready)
    page.delete("“gone”")
    page.shows("no such dataset", "#problem")
    assert page.picked("#target") == "An update of gone (deleted)" and not page.is_ready()


@pytest.mark.parametrize(("choice", "added"), [("Leave", 8), ("Keep", 9)])
def test_the_forecast_follows_the_choice_on_bad_rows(page, service, choice, added):
    dataset = service.create(FIRST, name="meter")
    rows = "".join(f"2024-01-15 {hour}:00,7\n" for hour in range(11, 20))
    prepare_update(page, service, "meter", f"ts,v\n{rows}2024-02-31 10:00,8\n")
    page.shows("This would be refused", "#effect")
    assert not page.is_ready()
    page.pick("#on-error", choice)
    page.shows(f"add {added} rows and replace 1 row", "#effect")
    page.upload()
    page.shows("as version 2")
    assert len(service.rows(dataset)) == 2 + added


def test_an_update_is_forecast_again_if_the_dataset_has_changed_meanwhile(page, service):
    dataset = service.create(FIRST, name="meter")
    prepare_update(page, service, "meter")
    page.shows("add 1 row and replace 1 row")
    service.update(dataset, "ts,v\n2024-01-15 12:00,3\n")
    page.upload()
    page.shows("the dataset has changed", "#refusal")
    page.shows("add 0 rows and replace 2 rows")
    page.upload()
    page.shows("as version 3")
