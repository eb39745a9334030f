"""Chromium and Firefox, used as a person would: by the labels on the page."""

import abc
import contextlib
import os
import re
import socket
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.chrome.service import Service as ChromeDriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.virtual_authenticator import Protocol, Transport, VirtualAuthenticatorOptions
from selenium.webdriver.firefox.service import Service as GeckoDriver
from selenium.webdriver.remote.command import Command
from selenium.webdriver.remote.webelement import WebElement

from .pki import Identity
from .process import HOST, PATIENCE, environment, free_port, tool, wait_for

BUTTONS = "button:not([aria-hidden]), a, input[type=submit]"
FIELDS = "input:not([type=hidden], [type=radio], [type=checkbox])"
_LABEL_OF = "const labelOf = (element) => (element.labels?.[0] ?? element).innerText.trim();"

CHROMIUM_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--lang=en",
    # Spare processes only cost time.
    "--disable-features=InitialWebUI,SpareRendererForSitePerProcess,WebUIOmniboxAimPopup,WebUIOmniboxPopup",
    # It talks to our servers and to nothing else.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-proxy-server",
    f"--host-resolver-rules=MAP *.localhost {HOST}, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE {HOST}",
]

FIREFOX_PREFERENCES: dict[str, str | int | bool] = {
    "intl.accept_languages": "en",
    # Asked whether to send a form again, the user says yes.
    "dom.confirm_repost.testing.always_accept": True,
    "security.webauth.webauthn_enable_softtoken": True,
    "security.webauth.webauthn_enable_usbtoken": False,
    # Spare processes and animations only cost time.
    "dom.ipc.processPrelaunch.enabled": False,
    "dom.ipc.keepProcessesAlive.web": 1,
    "fission.webContentIsolationStrategy": 0,
    "dom.ipc.processCount": 1,
    "ui.prefersReducedMotion": 1,
    # It talks to our servers and to nothing else.
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.blockedURIs.enabled": False,
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.safebrowsing.update.enabled": False,
    "browser.search.update": False,
    "browser.topsites.contile.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.usage.uploadEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.getAddons.cache.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disableIPv6": True,
    "network.dns.disablePrefetch": True,
    "network.dns.native_https_query": False,
    "network.trr.mode": 5,
    "security.OCSP.enabled": 0,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "toolkit.telemetry.enabled": False,
    # Whatever remains goes to a proxy that refuses it. Firefox never sends loopback addresses there.
    "network.proxy.type": 1,
    "network.proxy.http": HOST,
    "network.proxy.ssl": HOST,
    "network.proxy.allow_bypass": False,
    "network.proxy.failover_direct": False,
}


class Browser(abc.ABC):
    """One window. `driver` is selenium's."""

    def __init__(self, driver: Any) -> None:
        self.driver = driver
        self.driver.set_page_load_timeout(PATIENCE)
        self.runs_scripts = True
        self._authenticator: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.driver.quit()

    @property
    def url(self) -> str:
        return self.driver.current_url

    @property
    def text(self) -> str:
        return _plain(self.driver.execute_script("return document.body.innerText"))

    @property
    def title(self) -> str:
        return self.driver.title

    @property
    def alerts(self) -> str:
        """The page's errors and notices."""
        return "\n".join(self._labels("[role=alert]"))

    @property
    def buttons(self) -> list[str]:
        """The labels of the buttons and links."""
        return self._labels(BUTTONS)

    @property
    def fields(self) -> list[str]:
        """The labels of the fields to type in."""
        return self._labels(FIELDS)

    @property
    def cookies(self) -> str:
        """The Cookie header for this page."""
        return "; ".join(f"{cookie['name']}={cookie['value']}" for cookie in self.driver.get_cookies())

    def field(self, label: str) -> WebElement:
        return self._named("input", label)

    def button(self, label: str) -> WebElement:
        return self._named(BUTTONS, label)

    def is_in_view(self, selector: str) -> bool:
        """Whether the first such element is wholly in the window, once the browser has scrolled to the focus."""
        script = """
            const [selector, answer] = arguments;
            requestAnimationFrame(() => requestAnimationFrame(() => {
                const box = document.querySelector(selector).getBoundingClientRect();
                answer(box.top >= 0 && box.left >= 0 && box.bottom <= innerHeight && box.right <= innerWidth);
            }))"""
        return self.driver.execute_async_script(script, selector)

    def broken_words(self, selector: str) -> list[str]:
        """The texts of those elements that fit only because a word is cut off at the end of a line."""
        script = """
            return [...document.querySelectorAll(arguments[0])].filter((element) => {
                const size = () => `${element.scrollWidth} ${element.scrollHeight}`, before = size();
                element.style.overflowWrap = "normal";
                return size() != before;
            }).map((element) => element.innerText)"""
        return self.driver.execute_script(script, selector)

    def open(self, url: str) -> None:
        with self.leaving_page():
            self.driver.get(url)

    def back(self) -> None:
        with self.leaving_page():
            self.driver.back()

    def reload(self) -> None:
        with self.leaving_page():
            self.driver.refresh()

    def fill(self, label: str, text: str) -> None:
        """Types into the field that a screen reader calls `label`."""
        field = self.field(label)
        self.driver.execute_script("arguments[0].value = ''; arguments[0].focus()", field)
        self._type(field, text)

    def press(self, label: str) -> None:
        """Presses a button or follows a link, and waits for the next page."""
        button = self.button(label)
        with self.leaving_page():
            button.click()

    def press_enter(self) -> None:
        """Submits a form from the keyboard, and waits for the next page."""
        with self.leaving_page():
            self.driver.switch_to.active_element.send_keys(webdriver.Keys.ENTER)

    def point_at(self, label: str) -> Callable[[], None]:
        """Gives a click of the mouse on that button, which also works while the next page is on its way."""
        script = """
            arguments[0].scrollIntoView({block: "center"});
            const box = arguments[0].getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2].map(Math.round)"""
        x, y = self.driver.execute_script(script, self.button(label))
        return lambda: self._click(x, y)

    @contextlib.contextmanager
    def leaving_page(self) -> Iterator[None]:
        """Waits at its end until another page has loaded."""
        before = wait_for(self._loaded_page, "the page")
        yield
        # Between two pages Firefox may have an empty one.
        wait_for(lambda: self._loaded_page("location.href != 'about:blank'") not in (None, before), "the next page")

    def wait_to_see(self, text: str) -> None:
        """For a page that moves on by itself."""
        script = "return document.readyState == 'complete' && document.body.innerText"
        try:
            wait_for(lambda: text in _plain(self.ask(script) or ""), repr(text))
        except AssertionError as failure:
            raise AssertionError(f"{self.url} never showed {text!r}, only:\n{self.text}") from failure

    def ask(self, script: str) -> Any:
        """What the script returns, or None while the page is being replaced."""
        try:
            return self.driver.execute_script(script)
        except WebDriverException:
            return None

    @property
    def tab(self) -> str:
        return self.driver.current_window_handle

    def open_tab(self, url: str) -> str:
        self.driver.switch_to.new_window("tab")
        self.open(url)
        return self.tab

    def switch_to(self, tab: str) -> None:
        self.driver.switch_to.window(tab)

    def plug_in_authenticator(self, protocol: Protocol = Protocol.CTAP2) -> None:
        """A virtual WebAuthn device. In Chromium it serves only this tab."""
        is_modern = protocol == Protocol.CTAP2
        options = VirtualAuthenticatorOptions()
        options.protocol, options.transport = protocol, Transport.INTERNAL if is_modern else Transport.USB
        options.has_resident_key = options.has_user_verification = options.is_user_verified = is_modern
        self.driver.add_virtual_authenticator(options)
        self._authenticator = self.driver.virtual_authenticator_id

    def accept_fingerprint(self, is_accepted: bool) -> None:
        """Whether that device verifies its user from now on."""
        self._tell_authenticator(Command.SET_USER_VERIFIED, isUserVerified=is_accepted)

    def clear(self) -> None:
        """Leaves one new tab, with no history, cookie or setting of the test before."""
        if self._authenticator:
            # Chromium knows it only in the tab that it was plugged into, and drops it with that tab.
            with contextlib.suppress(WebDriverException):
                self._tell_authenticator(Command.REMOVE_VIRTUAL_AUTHENTICATOR)
            self._authenticator = None
        used = self.driver.window_handles
        self.driver.switch_to.new_window("tab")
        new = self.tab
        for tab in used:
            self.switch_to(tab)
            self.driver.close()
        self.switch_to(new)
        self.forget_cookies()
        if not self.runs_scripts:
            self.allow_scripts(True)

    @abc.abstractmethod
    def can_go_back(self) -> bool:
        """Whether this tab has shown a site before this page."""

    @abc.abstractmethod
    def forget_cookies(self) -> None:
        """Those of all sites."""

    @abc.abstractmethod
    def allow_scripts(self, allowed: bool) -> None:
        """Turns JavaScript on or off, for the pages that this tab loads from now on."""

    @abc.abstractmethod
    def resize(self, width: int, height: int) -> None:
        """Gives this tab's pages that many CSS pixels, as on a phone."""

    @abc.abstractmethod
    def _click(self, x: int, y: int) -> None: ...

    def _tell_authenticator(self, command: str, **parameters: object) -> None:
        # Selenium's own methods for this are older than geckodriver's support.
        self.driver.execute(command, {"authenticatorId": self._authenticator} | parameters)

    def _type(self, field: WebElement, text: str) -> None:
        field.send_keys(text)

    def _labels(self, selector: str) -> list[str]:
        script = _LABEL_OF + "return [...document.querySelectorAll(arguments[0])].map(labelOf)"
        return self.driver.execute_script(script, selector)

    def _named(self, selector: str, label: str) -> WebElement:
        script = "return [...document.querySelectorAll(arguments[0])].find((one) => labelOf(one) == arguments[1])"
        element = self.driver.execute_script(_LABEL_OF + script, selector, label)
        assert element, f"{self.url} has no {label!r}, only {self._labels(selector)}:\n{self.text}"
        return element

    def _loaded_page(self, condition: str = "true") -> float | None:
        # Firefox's own error pages never become complete.
        is_loaded = "document.readyState == 'complete' || document.documentURI.startsWith('about:neterror')"
        return self.ask(f"return ({is_loaded}) && {condition} ? performance.timeOrigin : null")


def _plain(text: str) -> str:
    return re.sub("\n+", "\n", re.sub("[\t\xa0]", " ", text)).strip()


class Chromium(Browser):
    """It accepts the certificate of `identity`.

    With the `page_load` strategy "none", a command does not wait for a page that is on its way. A double click
    needs that.
    """

    def __init__(self, profile: Path, identity: Identity, page_load: str = "normal") -> None:
        options = webdriver.ChromeOptions()
        options.binary_location = tool("chromium")
        options.page_load_strategy = page_load
        own = [f"--user-data-dir={profile}", f"--ignore-certificate-errors-spki-list={identity.pin()}"]
        # Chromium does not start as root with its sandbox on.
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in CHROMIUM_FLAGS + own + as_root:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        options.ignore_local_proxy_environment_variables()
        service = ChromeDriver(tool("chromedriver"), port=free_port(), env=environment())
        super().__init__(webdriver.Chrome(service=service, options=options))

    def errors(self) -> list[str]:
        """What the console has shown since the last call, such as breaches of the CSP."""
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def can_go_back(self) -> bool:
        history = self.driver.execute_cdp_cmd("Page.getNavigationHistory", {})
        return any(entry["url"].startswith("http") for entry in history["entries"][: history["currentIndex"]])

    def forget_cookies(self) -> None:
        self.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})

    def allow_scripts(self, allowed: bool) -> None:
        self.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not allowed})
        self.runs_scripts = allowed

    def resize(self, width: int, height: int) -> None:
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})

    def _click(self, x: int, y: int) -> None:
        for kind in ["mousePressed", "mouseReleased"]:
            event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def _type(self, field: WebElement, text: str) -> None:
        # All at once, as a phone's keyboard does. Key by key takes ten times as long.
        self.driver.execute_cdp_cmd("Input.insertText", {"text": text})

    def _named(self, selector: str, label: str) -> WebElement:
        element = super()._named(selector, label)
        assert element.accessible_name.strip() == label
        return element


class Firefox(Browser):
    """For plain HTTP only. No command waits for a page that is on its way."""

    def __init__(self, profile: Path) -> None:
        # Bound, so that nothing else gets the port, and never listening.
        self._refusing_proxy = socket.socket()
        self._refusing_proxy.bind((HOST, 0))
        _, port = self._refusing_proxy.getsockname()
        options = webdriver.FirefoxOptions()
        options.binary_location = tool("firefox-esr")
        options.page_load_strategy = "none"
        options.add_argument("-headless")
        ports = {"network.proxy.http_port": port, "network.proxy.ssl_port": port}
        for name, value in (FIREFOX_PREFERENCES | ports).items():
            options.set_preference(name, value)
        options.ignore_local_proxy_environment_variables()
        # System access is for `_in_firefox`.
        flags = ["--profile-root", str(profile), "--allow-system-access"]
        env = environment({"HOME": profile, "MOZ_REMOTE_SETTINGS_DEVTOOLS": 1, "MOZ_CRASHREPORTER_DISABLE": 1})
        service = GeckoDriver(tool("geckodriver"), free_port(), flags, str(profile / "geckodriver.log"), env)
        super().__init__(webdriver.Firefox(service=service, options=options))

    def __exit__(self, *_: object) -> None:
        with self._refusing_proxy:
            super().__exit__()

    def can_go_back(self) -> bool:
        return self._in_firefox("""
            const history = gBrowser.selectedBrowser.browsingContext.sessionHistory;
            return history.index > 0 && history.getEntryAtIndex(history.index - 1).URI.scheme == "http"
        """)

    def forget_cookies(self) -> None:
        self._in_firefox("Services.cookies.removeAll()")

    def allow_scripts(self, allowed: bool) -> None:
        self._in_firefox("Services.prefs.setBoolPref('javascript.enabled', arguments[0])", allowed)
        self.runs_scripts = allowed

    def resize(self, width: int, height: int) -> None:
        # The window itself cannot be as narrow as a phone.
        size = f"min-width: {width}px; max-width: {width}px; min-height: {height}px; max-height: {height}px"
        self._in_firefox("gBrowser.selectedBrowser.style.cssText = arguments[0]", size)
        wait_for(lambda: self.ask("return [innerWidth, innerHeight]") == [width, height], "the new size")

    def _click(self, x: int, y: int) -> None:
        mouse = ActionBuilder(self.driver, duration=0)
        mouse.pointer_action.move_to_location(x, y).click()
        mouse.perform()

    def _in_firefox(self, script: str, *arguments: object) -> Any:
        """Runs a script in the browser's own window, for settings that WebDriver has no command for."""
        with self.driver.context(self.driver.CONTEXT_CHROME):
            return self.driver.execute_script(script, *arguments)
