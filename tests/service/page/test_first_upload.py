"""What the page shows of a file before it is stored."""

import datetime as dt

from selenium.webdriver.common.keys import Keys

MARKUP = "<img src=x onerror=document.title='run'>"


def test_from_an_ambiguous_file_to_a_download_by_keyboard(page, service):
    page.open(service)
    page.choose("sales.csv", "Sold,Amount\n07/02/2021 09:30,12.5\n03/11/2021 17:00,8\n")
    page.shows("ambiguous", "#problem")
    page.picture("ambiguous")
    assert page.focused().text == "Day first: 7 February 2021"
    page.press(Keys.ENTER)
    page.shows("07/02/2021 09:30 2021-02-07T09:30:00.000Z")
    assert page.focused().text == "2. Check the dates"
    page.tab_to("Time zone")
    page.press("Europe/Berlin", Keys.TAB)
    page.shows("2021-02-07T08:30:00.000Z")
    page.tab_to("Upload as")
    page.press(Keys.ENTER)
    page.shows("Stored 2 rows")
    page.tab_to("Download sales as CSV")
    page.press(Keys.ENTER)
    assert b"2021-11-03T16:00:00.000Z" in page.downloaded("sales-v1.csv")


def test_gaps_duplicates_bad_rows_and_what_was_left_out_show(page, service):
    stamps = [dt.datetime(2024, 1, 2) + dt.timedelta(hours=6 * n) for n in range(240) if not 120 <= n < 148]
    stamps[180:180] = stamps[178:180]
    lines = [f"{stamp:%d.%m.%Y;%H:%M};{7 + n * 37 % 11},5\n" for n, stamp in enumerate(stamps)]
    lines[60] = "31.02.2024;09:00;9,5\n"
    page.open(service)
    page.type_zone("Europe/Berlin")
    page.choose("meter.csv", "Lastgang Halle 1\n\nDatum;Uhrzeit;kWh\n" + "".join(lines))
    page.shows("February 2024 has no day 31", ".bad-rows")
    page.shows("Datum Uhrzeit In UTC\n02.01.2024 00:00 2024-01-01T23:00:00.000Z")
    page.shows("line 1 Lastgang Halle 1 It stands above the table", ".left-out")
    page.shows("2 gaps: 29 steps of 6 hours missing\n2 duplicates", ".flaws")
    page.pick("#on-error", "Leave")
    page.shows(f"This would store {len(lines) - 1} rows, and leave out 1 bad row")
    page.picture("page")
    assert "240 bars, 29 of them empty" in page.find("figure svg").accessible_name
    bars = {float(bar.get_attribute("x")): float(bar.get_attribute("height")) for bar in page.all(".bars rect")}
    gaps = [(float(mark.get_attribute("x")), float(mark.get_attribute("width"))) for mark in page.all(".gap rect")]
    assert [int(x) for x, _ in gaps] == [60, 120] and round(gaps[1][1]) == 28
    assert [bars[float(mark.get_attribute("x"))] for mark in page.all(".duplicate rect")] == [100, 100]
    page.click("2 gaps")
    page.shows("28 steps between 2024-01-31 17:00 and 2024-02-07 23:00")
    page.upload()
    page.shows(f"Stored {len(lines) - 1} rows")


def test_another_table_of_the_file_can_be_picked_or_brought_in(page, service):
    rain = "day,rain\n" + "".join(f"2024-01-{day},{day}\n" for day in range(13, 19))
    page.open(service)
    page.choose("two.csv", rain + "\nseen,bird,count\n2024-02-13,owl,1\n2024-02-14,jay,2\n2024-02-15,tit,4\n")
    page.shows("Read 6 rows")
    page.shows("Another table is read", ".left-out")
    page.click("Read table 2", ".left-out")
    page.shows("Read 3 rows")
    assert page.picked("#table") == "Table 2 (3 rows)"
    page.pick("#table", "Table 1")
    page.shows("Read 6 rows")
    page.pick("#table", "Table 2")
    page.upload()
    page.shows("Stored 3 rows")


def test_a_table_within_a_sheet_keeps_its_sheet(page, service, workbook):
    rain = [["day", "rain"], *([f"2024-01-{day}", day] for day in range(13, 19))]
    birds = [["seen", "bird", "count"], *([f"2024-02-{day}", "owl", day] for day in range(13, 16))]
    page.open(service)
    page.choose("book.xls", workbook(Field=[*rain, [], [], *birds], Other=rain[:3]))
    page.click("Read sheet “Field” and read table 2", ".warnings")
    page.shows("2024-02-13T00:00:00.000Z")
    assert page.picked("#table") == "Field: Table 2 (3 rows)"


def test_a_timestamp_shows_beside_all_its_parts(page, service):
    page.open(service)
    page.choose("parts.csv", "year,month,day,hour,v\n2024,1,13,7,1.5\n2024,1,14,8,2.5\n")
    page.shows("year month day hour In UTC\n2024 1 13 7 2024-01-13T07:00:00.000Z")


def test_dropped_text_stays_text_behind_a_token(page, start):
    page.open(start(token="secret"))
    page.shows("needs its token")
    page.press("secret", Keys.ENTER)
    page.shows("None yet")
    page.drop(f"{MARKUP}.csv", f"{MARKUP} date,{MARKUP}\n" + f"2024-01-05,{MARKUP}\n" * 9 + f"{MARKUP},2\n")
    page.shows(MARKUP, ".bad-rows")
    page.pick("#on-error", "Keep")
    page.upload()
    page.shows("<img src=x", "#datasets")
    assert (page.all("img"), page.driver.title) == ([], "stampsift")
    page.click("See its history")
    page.shows(MARKUP, "#rows tbody")
    assert page.all("img") == []


def test_tidy_changes_can_be_undone_and_remedies_taken(page, service):
    page.open(service)
    page.choose("till.csv", "Date,Time,Paid\n17-Aug-49,09:30,$1.50\n18-Aug-49,10:45,$2.25\n")
    page.shows("2049-08-17T09:30:00.000Z")
    page.shows("Paid (Float64)")
    page.find("#changes input").click()
    page.shows("2049-08-17T00:00:00.000Z")
    assert "Paid (Float64)" in page.find("main").text
    page.click("Start over")
    page.click("Tidy")
    page.choose("thai.csv", "Date,n\n2567-01-15,1\n2567-01-16,2\n")
    page.click("Read years in the buddhist calendar")
    page.shows("2024-01-15T00:00:00.000Z")


def test_settings_that_belong_together_have_one_button(page, service):
    rows = "".join(f"2024-01-{day},{period},1.5\n" for day in (13, 14) for period in range(1, 49))
    page.open(service)
    page.choose("prices.csv", "date,settlement period,price\n" + rows)
    page.click("Take periods from “settlement period” and make each period 30 minutes")
    page.shows("2024-01-13 2 2024-01-13T00:30:00.000Z")
