"""The page, in headless Chromium. STAMPSIFT_SCREENSHOTS names a folder for pictures of it."""

import datetime as dt
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DRIVER = shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(
    not (BROWSER and DRIVER) and not os.environ.get("STAMPSIFT_TEST_EVERYTHING"),
    reason="the page test was skipped, as Chromium or its driver is missing",
)
MARKUP = "<img src=x onerror=document.title='run'>"


class Page:
    def __init__(self, driver, folder):
        self.driver, self.folder = driver, folder

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def wait(self, condition):
        WebDriverWait(self.driver, 60, 0.05).until(lambda _: condition())

    def shows(self, text, within="main"):
        self.wait(lambda: text in self.find(within).text)

    def choose(self, name, content):
        (self.folder / name).write_text(content)
        self.find("#files").send_keys(str(self.folder / name))

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def tab_to(self, label):
        for _ in range(30):
            if self.driver.switch_to.active_element.accessible_name.startswith(label):
                return
            self.press(Keys.TAB)
        raise AssertionError(f"the keyboard cannot reach {label}")

    def picture(self, name):
        if folder := os.environ.get("STAMPSIFT_SCREENSHOTS"):
            self.driver.save_screenshot(f"{folder}/{name}.png")


@pytest.fixture
def page(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    quiet = [
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "disable-quic",
        "no-first-run",
    ]
    for flag in ["headless", "disable-gpu", "no-proxy-server", "window-size=1100,1400", *quiet]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield Page(driver, tmp_path)
        assert [entry for entry in driver.get_log("browser") if entry["source"] != "network"] == []


def test_from_an_ambiguous_file_to_a_download_by_keyboard(page, service):
    page.driver.get(service.url)
    page.choose("sales.csv", "Sold,Amount\n07/02/2021 09:30,12.5\n03/11/2021 17:00,8\n")
    page.shows("ambiguous", "#problem")
    page.picture("ambiguous")
    assert page.driver.switch_to.active_element.text == "Day first: 7 February 2021"
    page.press(Keys.ENTER)
    page.shows("07/02/2021 09:30 2021-02-07T09:30:00.000Z")
    page.tab_to("Time zone")
    page.press("Europe/Berlin", Keys.TAB)
    page.shows("2021-02-07T08:30:00.000Z")
    page.tab_to("Upload")
    page.press(Keys.ENTER)
    page.shows("Stored 2 rows")
    page.tab_to("Download sales as CSV")
    page.press(Keys.ENTER)
    page.wait(lambda: any("2021-11-03T16:00:00.000Z" in path.read_text() for path in page.folder.glob("*.csv")))


def test_a_gap_and_bad_rows_show(page, service):
    days = [dt.datetime(2024, 1, 2) + dt.timedelta(days=day) for day in range(120) if not 60 <= day < 75]
    stamps = [day + dt.timedelta(hours=7 + hour) for day in days for hour in range(3 if day.weekday() > 4 else 9)]
    lines = [f"{stamp:%d.%m.%Y %H:%M};Halle 1;{stamp.hour},5\n" for stamp in stamps]
    lines[300] = "31.02.2024 09:00;Halle 1;9,5\n"
    page.driver.get(service.url)
    page.find("#zone").send_keys("Europe/Berlin")
    page.choose("meter.csv", "Zeitstempel;Ort;kWh\n" + "".join(lines))
    page.shows("February 2024 has no day 31", ".bad-rows")
    assert "120 bars, 15 of them empty" in page.find("figure svg").accessible_name
    page.picture("page")
    page.find("#upload").click()
    page.shows("31.02.2024 09:00", "#problem")
    page.find("#on-error").send_keys("Leave")
    page.find("#upload").click()
    page.shows(f"Stored {len(lines) - 1} rows")


def test_dropped_text_stays_text_behind_a_token(page, start):
    page.driver.get(start(token="secret").url)
    page.shows("needs its token")
    page.press("secret", Keys.ENTER)
    page.shows("None yet")
    drop = """const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([arguments[0]], arguments[1]));
        document.dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));"""
    page.driver.execute_script(
        drop, f"{MARKUP} date,{MARKUP}\n" + "2024-01-05,1\n" * 9 + f"{MARKUP},2\n", f"{MARKUP}.csv"
    )
    page.shows(MARKUP, ".bad-rows")
    page.find("#on-error").send_keys("Keep")
    page.find("#upload").click()
    page.shows(MARKUP, "#datasets")
    assert (page.driver.find_elements(By.TAG_NAME, "img"), page.driver.title) == ([], "stampsift")
    page.find("#datasets button").click()
    page.wait(lambda: list(page.folder.glob("*.parquet")))


def test_tidy_changes_can_be_undone_and_remedies_taken(page, service):
    page.driver.get(service.url)
    page.choose("till.csv", "Date,Time,Paid\n17-Aug-49,09:30,$1.50\n18-Aug-49,10:45,$2.25\n")
    page.shows("2049-08-17T09:30:00.000Z")
    page.shows("Paid (Float64)")
    page.find("#changes input").click()
    page.shows("2049-08-17T00:00:00.000Z")
    assert "Paid (Float64)" in page.find("main").text
    page.driver.get(service.url)
    page.find("#tidy").click()
    page.choose("thai.csv", "Date,n\n2567-01-15,1\n2567-01-16,2\n")
    page.shows("Use ", ".warnings")
    page.find(".warnings .remedy").click()
    page.shows("2024-01-15T00:00:00.000Z")


def test_keys_a_tried_update_and_a_delete_on_a_phone(page, service):
    size = {"width": 375, "height": 1500, "deviceScaleFactor": 1, "mobile": True}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    page.driver.get(service.url)
    page.choose(
        "sensors.csv", "ts,sensor,v\n" + "".join(f"2024-01-1{n // 2} 10:00,{'ab'[n % 2]},1.5\n" for n in range(6))
    )
    page.shows("rows for each day")
    page.find("#keys input").click()
    page.shows("Nothing is stored yet")
    page.find("#upload").click()
    page.shows("Stored 6 rows")
    page.choose("more.csv", "ts,sensor,v\n2024-01-12 10:00,a,2.5\n2024-01-13 10:00,a,3.5\n")
    page.shows("Nothing is stored yet")
    page.find("#target").send_keys("An update")
    page.shows("add 1 row and replace 1 row", "#effect")
    page.picture("phone")
    overflows = "return [...document.querySelectorAll('html, .scroll')].filter((e) => e.scrollWidth > e.clientWidth)"
    assert page.driver.execute_script(overflows) == []
    page.find("#datasets .danger").click()
    page.driver.switch_to.alert.accept()
    page.shows("None yet")
