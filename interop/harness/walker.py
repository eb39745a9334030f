"""An honest but restless user, who does what each page asks and is distracted in between."""

import enum
import random
from collections.abc import Callable

from .browser import Browser
from .process import wait_for
from .shipped import key_on_page, oathtool
from .website import SecondClick, Website

_NEW_PASSWORD = "a new and long password"
_MOST_PAGES = 12  # that a login may take once the distractions are over


class Distraction(enum.Enum):
    EARLY_DOUBLE_CLICK = enum.auto()
    LATE_DOUBLE_CLICK = enum.auto()
    BACK = enum.auto()
    RELOAD = enum.auto()
    NEW_TAB = enum.auto()
    OTHER_TAB = enum.auto()


class Walker:
    """Wants the pages below `area`, such as /bank/strong. The public attributes are what it knows and has."""

    def __init__(self, name: str, window: Browser, site: Website, area: str, chance: random.Random) -> None:
        self.name = self.user = name
        self.window, self.site, self.domain = window, site, area.split("/")[1]
        self.passwords: list[str] = []
        self.app_keys: list[str] = []
        self.recovery_codes: list[str] = []
        self.read_code: Callable[[], str] | None = None
        self.use_phone: Callable[[], None] | None = None
        self.entrance: Callable[[str], str] = lambda path: site.url + path
        self._area, self._chance = area, chance
        self._goals: dict[str, str] = {}  # by tab
        self._passkey_tab = ""
        self._diary: list[str] = []

    def walk(self) -> None:
        """Meets each kind of distraction once on the way, and then has each tab arrive at its own page."""
        try:
            self.begin()
            for distraction in self._plan():
                if self._chance.random() < 0.4:
                    self._go_on()
                self._diary.append(distraction.name)
                self._give_in_to(distraction)
            self.finish()
            for tab in [tab for tab in self._goals if tab != self.window.tab]:
                self.window.switch_to(tab)
                self.finish()
        finally:
            # pytest shows this only for a test that failed.
            print(f"--- {self.name} in {type(self.window).__name__} ---", *self._diary, sep="\n")

    def begin(self) -> None:
        tab = self.window.tab
        goal = self._goals.setdefault(tab, f"{self._area}/tab{len(self._goals)}")
        self.window.open(self.entrance(goal))

    def finish(self) -> None:
        for _ in range(_MOST_PAGES):
            if self._has_arrived():
                return
            self._go_on()
        raise AssertionError(f"{self.name} never got in, and is at {self.window.url}:\n{self.window.text}")

    def _plan(self) -> list[Distraction]:
        plan = self._chance.sample(list(Distraction), len(Distraction))
        first, second = sorted([plan.index(Distraction.NEW_TAB), plan.index(Distraction.OTHER_TAB)])
        plan[first], plan[second] = Distraction.NEW_TAB, Distraction.OTHER_TAB
        return plan

    def _give_in_to(self, distraction: Distraction) -> None:
        self._let_page_settle()
        match distraction:
            case Distraction.EARLY_DOUBLE_CLICK:
                self._go_on(SecondClick.BEFORE_THE_ANSWER)
            case Distraction.LATE_DOUBLE_CLICK:
                self._go_on(SecondClick.AFTER_THE_REDIRECT)
            case Distraction.BACK:
                if not self.window.can_go_back():
                    self._go_on()
                if self.window.can_go_back():
                    self.window.back()
            case Distraction.RELOAD:
                self.window.reload()
            case Distraction.NEW_TAB:
                self.window.driver.switch_to.new_window("tab")
                self.begin()
            case Distraction.OTHER_TAB:
                self.window.switch_to(next(tab for tab in self._goals if tab != self.window.tab))

    def _has_arrived(self) -> bool:
        self._let_page_settle()
        return self.window.text.startswith(f"{self._goals[self.window.tab]} for {self.user}\n")

    def _let_page_settle(self) -> None:
        """A page that waits reloads itself once there is news. This asks as its script does, and lets it."""
        script = (
            "return document.readyState == 'complete' && [document.querySelector('[data-address]')?.dataset.address]"
        )

        def stands_still() -> bool:
            match self.window.ask(script):
                case [None]:
                    return True
                case [address]:
                    headers = {"Cookie": self.window.cookies, "Authgraph-Probe": "1"}
                    return self.site.proxy.ask_node("GET", address, headers).status == 204
            return False

        wait_for(stands_still, "a page that waits to notice its news")

    def _go_on(self, second_click: SecondClick | None = None) -> None:
        """Does what the page asks for."""
        if self._has_arrived():
            return
        text, buttons = self.window.text, self.window.buttons
        self._diary.append(f"  {self._goals[self.window.tab]}: {text[:300]!r}")
        if text == "The partner":
            self.begin()
            return
        assert buttons, f"{self.name} is at a dead end, {self.window.url}:\n{text}"
        if "Waiting …" in text and self.use_phone:
            with self.window.leaving_page():
                self.use_phone()
            return
        for label in self.window.fields:
            self.window.fill(label, self._answer(label, is_retry="wrong" in text))
        button = self._choose(buttons)
        if second_click and self.window.button(button).tag_name == "button":
            self.site.double_click(self.window, button, second_click)
        else:
            self.window.press(button)

    def _answer(self, label: str, is_retry: bool) -> str:
        match label:
            case "User name":
                return self.name
            case "Password":
                return _latest(self.passwords, is_retry)
            case "Current password":
                return self.passwords[0]
            case "New password" | "Repeat the new password":
                self.passwords = [self.passwords[0], _NEW_PASSWORD]
                return _NEW_PASSWORD
            case "Code" if self.read_code:
                return self.read_code()
            case "Recovery code":
                return self.recovery_codes.pop()
            case "Code from the app" if self.window.title.startswith("Set up"):
                self.app_keys.append(key_on_page(self.window))
                return oathtool(self.app_keys[-1])
            case "Code from the app":
                # The present code may have set the app up, and each counts once.
                return oathtool(_latest(self.app_keys, is_retry), 1)
        raise AssertionError(f"{self.name} cannot fill in {label!r}:\n{self.window.text}")

    def _choose(self, buttons: list[str]) -> str:
        # A virtual authenticator of Chromium's serves only one tab.
        tab = self.window.tab
        if "Use my passkey" in buttons:
            return "Use my passkey" if tab == self._passkey_tab else "Sign in another way"
        if "Create a passkey" in buttons:
            if self._passkey_tab:
                return "Not now"
            self.window.plug_in_authenticator()
            self._passkey_tab = tab
            return "Create a passkey"
        if "Use the app" in buttons and not self.window.fields:
            return "Use the app" if self.use_phone else "Send me a code"
        return next(button for button in buttons if button != "The app is on this device")


def _latest(secrets: list[str], is_retry: bool) -> str:
    """The newest one. If that was wrong, the form that set it was out of date, and an earlier one holds."""
    if is_retry:
        secrets.insert(0, secrets.pop())
    return secrets[-1]
