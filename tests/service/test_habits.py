"""What a dataset remembers of how its uploads write numbers and dates."""

import pytest

NAMES = "Tag;Menge;Zahl\n"
GERMAN = NAMES + "27/11/2023;7,5;3\n"
AMERICAN = NAMES + "11/27/2023;7.5;3\n"


def last_row(service, dataset, row, **settings):
    answer = service.update(dataset, f"{NAMES}{row}\n", **settings)
    assert answer.ok, answer.text
    codes = [message["code"] for message in answer.json()["report"]["messages"] if message["level"] == "warning"]
    return service.rows(dataset)[-1].replace("T00:00", ""), codes


@pytest.mark.parametrize("tidy", [False, True])
@pytest.mark.parametrize(
    ("first", "row", "expected"),
    [
        (GERMAN, "01/12/2023;1.234;1.000", "2023-12-01,1234.0,1000"),
        (GERMAN, "01/12/23;1.234,5;4", "2023-12-01,1234.5,4"),
        (GERMAN, "2023-12-01;1,234;4", "2023-12-01,1.234,4"),
        (GERMAN, "2023-12-01;1.5;4", "2023-12-01,1.5,4"),
        (AMERICAN, "01/12/2023;1,234;1,000", "2023-01-12,1234.0,1000"),
        (AMERICAN, "01/12/2023;1.234;4", "2023-01-12,1.234,4"),
    ],
)
def test_a_file_that_does_not_tell_is_read_like_the_first(service, tidy, first, row, expected):
    assert last_row(service, service.create(first, tidy=tidy), row) == (expected, [])


@pytest.mark.parametrize(
    "order", [{"dateOrder": "dmy"}, {"timestampFormat": "dd/mm/yyyy"}, {"timestampFormat": "%d/%m/%Y"}]
)
def test_what_the_user_has_said_is_remembered(service, order):
    dataset = service.create(NAMES + "01/02/2023;1,234;3\n", decimalSeparator=",", **order)
    assert last_row(service, dataset, "03/04/2023;5.678;4") == ("2023-04-03,5678.0,4", [])


def test_a_later_upload_can_teach_and_the_lesson_outlasts_its_version_and_a_restart(service):
    dataset = service.create(NAMES + "2023-11-01;7;3\n")
    service.update(dataset, GERMAN)
    service.update(dataset, NAMES + "2023-11-30;1;1\n")
    assert service.call("DELETE", f"/datasets/{dataset}/versions/2").ok
    service.kill()
    service.start()
    assert last_row(service, dataset, "01/12/2023;1.234;4") == ("2023-12-01,1234.0,4", [])


def test_a_convention_or_a_dry_run_teaches_nothing(service):
    dataset = service.create(NAMES + "01.02.2023;1;3\n")
    assert service.send(f"/datasets/{dataset}/csv?dryRun=true", GERMAN, method="PATCH").ok
    assert last_row(service, dataset, "03.04.2023;1;4")[1] == ["order-by-convention"]
    assert service.update(dataset, NAMES + "01/12/2023;1;4\n").status_code == 422


def test_a_file_in_the_other_order_is_taken_with_a_warning_and_then_neither_is_assumed(service):
    dataset = service.create(GERMAN)
    assert last_row(service, dataset, "12/25/2023;1;4") == ("2023-12-25,1.0,4", ["order-changed"])
    assert len(service.update(dataset, NAMES + "01/12/2023;1;4\n").json()["choices"]) == 2


def test_a_change_of_order_that_the_user_confirms_is_remembered(service):
    dataset = service.create(GERMAN)
    last_row(service, dataset, "12/25/2023;1;4", dateOrder="mdy")
    assert last_row(service, dataset, "01/12/2023;1;4") == ("2023-01-12,1.0,4", [])


def test_rows_that_are_regular_only_in_the_other_order_draw_a_warning(service):
    rows = "\n".join(f"12/0{day}/2023 {hour:02}:00;1;4" for day in range(1, 9) for hour in range(24))
    assert last_row(service, service.create(GERMAN), rows)[1] == ["order-changed"]


def test_a_late_number_outranks_the_memory_for_all_of_its_file(service):
    dataset = service.create(GERMAN)
    last_row(service, dataset, "2023-12-01;1.234;4\n" * 200_000 + "2023-12-02;1.5;4")
    assert service.rows(dataset, limit=2)[1] == "2023-12-01T00:00,1.234,4"


def test_a_unit_is_not_dropped(service):
    assert last_row(service, service.create(GERMAN), "2023-12-01;1.234 €;4") == (
        "2023-12-01,1.234 €,4",
        ["type-changed"],
    )


def test_a_dataset_of_an_earlier_release_has_its_habits_in_its_reports(service):
    dataset = service.create(GERMAN)
    by_convention = service.create(NAMES + "01.02.2023;1;3\n")
    for path in service.data.rglob("habits.json"):
        path.unlink()
    assert last_row(service, dataset, "01/12/2023;1.234;4") == ("2023-12-01,1234.0,4", [])
    assert last_row(service, by_convention, "03.04.2023;1;4")[1] == ["order-by-convention"]


def test_a_preview_for_a_dataset_reads_as_the_update_would(service):
    dataset = service.create(GERMAN, timeZoneName="Europe/Berlin")
    answer = service.send(f"/detect?dataset={dataset}", NAMES + "01/12/2023;1.234;4\n").json()
    assert answer["preview"] == [{"Tag": "2023-11-30T23:00:00.000Z", "Menge": 1234, "Zahl": 4}]
    assert service.send("/detect?dataset=none", GERMAN).status_code == 404
