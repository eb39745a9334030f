"""Chromium, used as a person would: by the labels on the page."""

import os

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from .process import HOST, PATIENCE, environment, free_port, tool, wait_for

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--lang=en",
    # It talks to our servers and to nothing else.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-proxy-server",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE {HOST}",
]


class Browser:
    """One window, which accepts the certificate of `identity`. `driver` is selenium's."""

    def __init__(self, profile, identity):
        options = webdriver.ChromeOptions()
        options.binary_location = tool("chromium")
        own = [f"--user-data-dir={profile}", f"--ignore-certificate-errors-spki-list={identity.pin()}"]
        # Chromium does not start as root with its sandbox on.
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in FLAGS + own + as_root:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        options.ignore_local_proxy_environment_variables()
        service = Service(tool("chromedriver"), port=free_port(), env=environment())
        self.driver = webdriver.Chrome(service=service, options=options)
        self.driver.set_page_load_timeout(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    @property
    def url(self):
        return self.driver.current_url

    @property
    def text(self):
        return self.driver.find_element(By.TAG_NAME, "body").text

    def open(self, url):
        self.driver.get(url)

    def fill(self, label, text):
        """Types into the field that a screen reader calls `label`."""
        field = self._named("input", label)
        field.clear()
        field.send_keys(text)

    def press(self, label):
        """Presses a button or follows a link, and waits for the next page."""
        self._leave_page(self._named("button, a, input[type=submit]", label).click)

    def press_enter(self):
        """Submits a form from the keyboard, and waits for the next page."""
        self._leave_page(lambda: self.driver.switch_to.active_element.send_keys(webdriver.Keys.ENTER))

    def errors(self):
        """What the console has shown since the last call, such as breaches of the CSP."""
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def _named(self, selector, label):
        elements = self.driver.find_elements(By.CSS_SELECTOR, selector)
        names = [element.accessible_name.strip() for element in elements]
        assert label in names, f"{self.url} has no {label!r}, only {names}:\n{self.text}"
        return elements[names.index(label)]

    def _leave_page(self, action):
        def loaded_page():
            script = "return document.readyState == 'complete' && performance.timeOrigin"
            return self.driver.execute_script(script)

        before = loaded_page()
        action()
        wait_for(lambda: loaded_page() not in (False, before), "the next page")
