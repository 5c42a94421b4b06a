"""What journeys do again and again."""

import os
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.stack import wait_for

PHONE = {"width": 320, "height": 640}
DESKTOP = {"width": 1280, "height": 800}
# The first is Chromium without its windows, and opens a page with half the work.
_BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
# Even when headless, Chromium draws its address bar as web pages, and builds a new frame for each
# page. Both slow every click. This flag replaces Playwright's, so the
# later lines repeat what we need of that.
_LEAN = (
    "--disable-features="
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,RenderDocument,"
    "HttpsUpgrades,PaintHolding,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,"
    "AimEnabled,PreconnectToSearch,LensOverlay,DestroyProfileOnBrowserClose"
)


@contextmanager
def chromium(find_program):
    chosen = os.environ.get("NEUROFATIGUE_CHROMIUM")
    program = find_program(chosen) if chosen else find_program(*_BROWSERS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=[*_QUIET, _LEAN])
        yield browser
        browser.close()


@contextmanager
def tab(browser, viewport=DESKTOP, **options):
    """A fresh browser profile, in which a script error or a blocked resource fails the test."""
    context = browser.new_context(viewport=viewport, **options)
    page = context.new_page()
    problems = []
    page.on("pageerror", lambda error: problems.append(error.message))
    page.on("console", lambda line: "Security Policy" in line.text and problems.append(line.text))
    try:
        yield page
    finally:
        context.close()
    assert problems == []


def sign_in(page, stack, email=None, password=None):
    page.goto(stack.url)
    page.get_by_label("Email").fill(email or stack.email)
    page.get_by_label("Password").fill(password or stack.password)
    press(page, "Sign in")


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).first.click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name).first.click()


def expect_heading(page, text):
    expect(page.get_by_role("heading", level=1)).to_contain_text(text)


def reload_until(page, text):
    wait_for(lambda: page.reload() and text in page.locator("main").inner_text(), f"“{text}”")


def assert_accessible(page):
    """Axe finds nothing, with its WCAG 2.2 rules on, and the page does not scroll sideways."""
    options = {"resultTypes": ["violations"], "rules": {"target-size": {"enabled": True}}}
    results = Axe().run(page, options=options)
    assert results.violations_count == 0, f"{page.url}\n{results.generate_report()}"
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def invite(stack, *instruments, patient="DEMO-002"):
    options = [f"--instrument={each}" for each in instruments]
    result = stack.run("invite", "--clinic=demo", f"--patient={patient}", *options)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()[-1]
