"""Drives the page in headless Chromium. STAMPSIFT_SCREENSHOTS names a folder for pictures of it."""

import base64
import contextlib
import io
import os
import shutil
import signal
from pathlib import Path

import pytest
import xlwt
from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException, TimeoutException
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DRIVER = shutil.which("chromedriver")
AXE = Path(__file__).parents[3] / "target" / "axe" / "node_modules" / "axe-core" / "axe.min.js"
QUIET = ["disable-background-networking", "disable-component-update", "disable-sync", "disable-quic", "no-first-run"]


def need(is_there, what):
    if not is_there and not os.environ.get("STAMPSIFT_TEST_EVERYTHING"):
        pytest.skip(f"{what} is missing")


class Page:
    def __init__(self, driver, folder):
        self.driver, self.folder, self.downloads = driver, folder, folder / "downloads"

    def open(self, service, address=""):
        self.driver.get(f"{service.url}/{address}")
        self.wait(lambda: self.find("main").text)

    def on_a_phone(self, height=667):
        size = {"width": 375, "height": height, "deviceScaleFactor": 1, "mobile": True}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def find(self, selector):
        return self.wait(lambda: self.driver.find_element(By.CSS_SELECTOR, selector))

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def wait(self, condition):
        passing = [NoSuchElementException, StaleElementReferenceException]
        try:
            return WebDriverWait(self.driver, 60, 0.05, passing).until(lambda _: condition())
        except TimeoutException:
            pytest.fail("the page shows:\n" + self.driver.find_element(By.TAG_NAME, "body").text[:3000])

    def shows(self, text, within="main"):
        self.wait(lambda: text in self.driver.find_element(By.CSS_SELECTOR, within).text)

    def choose(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        self.find("#files").send_keys(str(self.folder / name))

    def drop(self, name, text):
        script = """const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([arguments[0]], arguments[1]));
            document.dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));"""
        self.driver.execute_script(script, text, name)

    def control(self, name, within="main"):
        """The first button, link or checkbox whose name starts so."""
        selector = f"{within} :is(button, a, summary, [type=checkbox])"
        return self.wait(
            lambda: next((one for one in self.all(selector) if one.accessible_name.startswith(name)), None)
        )

    def click(self, name, within="main"):
        self.control(name, within).click()

    def pick(self, selector, start):
        options = f"{selector} option"
        self.wait(lambda: next((option for option in self.all(options) if option.text.startswith(start)), None)).click()

    def picked(self, selector):
        return Select(self.find(selector)).first_selected_option.text

    def type_zone(self, zone):
        self.find("#zone").send_keys(zone, Keys.TAB)

    def is_ready(self):
        return self.find("#upload").get_attribute("aria-disabled") is None

    def upload(self):
        self.wait(self.is_ready)
        self.find("#upload").click()

    def delete(self, name):
        self.click(f"Delete {name}")
        self.driver.switch_to.alert.accept()

    def downloaded(self, name):
        self.wait((self.downloads / name).exists)
        return (self.downloads / name).read_bytes()

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def focused(self):
        return self.driver.switch_to.active_element

    def tab_to(self, label):
        for _ in range(60):
            if self.focused().tag_name != "h2" and self.focused().accessible_name.startswith(label):
                return
            self.press(Keys.TAB)
        raise AssertionError(f"the keyboard cannot reach {label}")

    def is_in_view(self, selector):
        script = """const { top, bottom } = arguments[0].getBoundingClientRect();
            return top >= -1 && bottom <= innerHeight + 1;"""
        return self.driver.execute_script(script, self.find(selector))

    def picture(self, name):
        if folder := os.environ.get("STAMPSIFT_SCREENSHOTS"):
            size = self.driver.execute_cdp_cmd("Page.getLayoutMetrics", {})["cssContentSize"]
            whole = {"captureBeyondViewport": True, "clip": {**size, "scale": 1}}
            data = self.driver.execute_cdp_cmd("Page.captureScreenshot", whole)["data"]
            Path(folder, f"{name}.png").write_bytes(base64.b64decode(data))


@pytest.fixture
def page(tmp_path):
    need(BROWSER and DRIVER, "Chromium or its driver")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    for flag in ["headless", "disable-gpu", "no-proxy-server", "window-size=1100,900", *QUIET]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path / "downloads")})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield Page(driver, tmp_path)
        assert [entry for entry in driver.get_log("browser") if entry["source"] != "network"] == []


@pytest.fixture
def axe_source():
    need(AXE.exists(), "axe-core")
    return AXE.read_text()


@pytest.fixture
def paused(service):
    """Holds the service still, so that a request stays under way."""

    @contextlib.contextmanager
    def paused():
        service.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            service.process.send_signal(signal.SIGCONT)

    return paused


@pytest.fixture
def workbook():
    def workbook(**sheets):
        book, out = xlwt.Workbook(), io.BytesIO()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for line, row in enumerate(rows):
                for position, cell in enumerate(row):
                    sheet.write(line, position, cell)
        book.save(out)
        return out.getvalue()

    return workbook
