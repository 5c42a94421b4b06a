"""Second thoughts, stray taps and a failing network. No answer is lost or goes to another item."""

import json

import pytest
from playwright.sync_api import expect

from apps.administrations.links import hash_token
from tests.journeys.patients import FORWARD, SMALL, go, middle, ready, saved, start, toggle
from tests.journeys.steps import expect_heading, tab

PACKS = [["mfis-5"]] * 13 + [["fcim"], ["vas", "mfis-5"]]


@pytest.fixture(scope="module")
def links(stack):
    """Unused ones, by the first instrument of their pack."""
    made = stack.python(f"""
import json
from tests.support.factories import ClinicFactory, PatientFactory, invite, link_to
clinic = ClinicFactory(slug="mishaps")
print(json.dumps([link_to(invite(PatientFactory(clinic=clinic), *pack)) for pack in {PACKS}]))
""")
    found = {}
    for pack, path in zip(PACKS, json.loads(made), strict=True):
        found.setdefault(pack[0], []).append(stack.url + path)
    return found


@pytest.fixture
def link(links):
    return links["mfis-5"].pop()


@pytest.fixture
def phone(browser):
    with tab(browser, SMALL, has_touch=True) as page:
        yield page


def choose(page, place):
    page.get_by_role("radio").nth(place).check()


def answer(page, place):
    """Without waiting for the next page."""
    choose(page, place)
    page.locator(FORWARD).first.click()


def hold(page, link):
    """From now on, requests wait in the list that this gives until the test lets them go."""
    held = []
    page.route(f"{link}**", lambda route: held.append(route))
    return held


def release(page, link):
    page.unroute(f"{link}**")


def expect_notice(page, words):
    expect(page.get_by_role("status")).to_contain_text(words)


def test_after_the_browsers_back_fails_an_answer_still_goes_to_the_item_shown(phone, link):
    start(phone, link)
    go(phone, "a[href*=skip]")
    go(phone)
    answer(phone, 1)
    ready(phone, 3)
    phone.context.set_offline(True)
    phone.evaluate("history.go(-2)")  # to the page that skips the first item
    expect_notice(phone, "We will go on")

    answer(phone, 3)
    expect_notice(phone, "Your answer is kept")
    phone.go_back()
    phone.wait_for_url("**/q3/")
    phone.context.set_offline(False)

    ready(phone, 4)
    assert saved(phone, link, 1, 2, 3) == [None, 1, 3]


def test_back_forward_and_reload_show_what_was_saved(phone, link):
    start(phone, link)
    for place in (4, 2):
        choose(phone, place)
        go(phone)
    for move, number, place in [(phone.go_back, 2, 2), (phone.go_back, 1, 4), (phone.reload, 1, 4)]:
        move()
        expect(phone.locator(f"[name=q{number}]").nth(place)).to_be_checked()
    phone.go_forward()
    expect(phone.locator("[name=q2]").nth(2)).to_be_checked()


def test_changing_an_answer_that_waits_takes_it_back(phone, link):
    start(phone, link)
    phone.context.set_offline(True)
    answer(phone, 1)
    expect_notice(phone, "Your answer is kept")

    choose(phone, 3)

    expect(phone.get_by_role("status")).to_be_empty()
    phone.context.set_offline(False)
    go(phone)
    assert saved(phone, link, 1, 2) == [3, None]


def test_a_slow_reply_does_not_sweep_away_second_thoughts(phone, link):
    start(phone, link)
    hold(phone, link)
    answer(phone, 1)
    phone.keyboard.press("4")
    with phone.expect_event("requestfinished"):
        release(phone, link)

    expect(phone.locator("[name=q1]").nth(3)).to_be_checked()
    go(phone)
    assert saved(phone, link, 1, 2) == [3, None]


def test_a_second_tap_does_not_press_what_came_up_under_it(phone, link):
    start(phone, link, "large_text")
    ready(phone, 1)
    phone.locator(".option").nth(3).evaluate("option => option.scrollIntoView(false)")
    spot = middle(phone, 3)

    phone.mouse.dblclick(*spot)

    expect(phone.get_by_role("radio").nth(3)).to_be_checked()
    assert saved(phone, link, 1) == [None]


def test_a_tap_that_slips_off_next_changes_nothing(phone, link):
    phone.clock.install()
    start(phone, link)
    choose(phone, 1)
    expect(phone.locator(FORWARD).first).to_have_css("pointer-events", "auto")
    phone.clock.pause_at(phone.evaluate("Date.now()") / 1000 + 5)
    held = hold(phone, link)

    box = phone.locator(FORWARD).first.bounding_box()
    for spot in [(box["x"] + 20, box["y"] + 20)] * 2 + [middle(phone, 4)]:
        phone.touchscreen.tap(*spot)
        phone.clock.run_for(200)

    expect(phone.get_by_role("radio").nth(1)).to_be_checked()
    assert len(held) == 1
    with phone.expect_navigation():
        release(phone, link)
    assert saved(phone, link, 1, 2) == [1, None]


def test_a_changed_answer_outlasts_a_reload(phone, link):
    start(phone, link)
    answer(phone, 1)
    ready(phone, 2)
    go(phone, ".govuk-back-link")
    phone.route("**/q1/", lambda route: route.abort(), times=1)
    answer(phone, 4)
    expect_notice(phone, "Your answer is kept")

    phone.reload()

    ready(phone, 2)
    assert saved(phone, link, 1) == [4]


def test_a_kept_answer_yields_to_a_later_one_from_another_device(phone, link):
    start(phone, link)
    phone.route("**/q1/", lambda route: route.abort())
    answer(phone, 4)
    expect_notice(phone, "Your answer is kept")
    phone.goto("about:blank")
    phone.unroute("**/q1/")
    phone.request.post(f"{link}1/q1/", form={"q1": 2})

    phone.goto(f"{link}1/q1/")

    expect(phone.get_by_role("radio").nth(2)).to_be_checked()
    assert phone.evaluate("sessionStorage.length") == 0


@pytest.mark.parametrize("status", [200, 408])
def test_a_reply_that_is_not_ours_does_not_count_as_sent(phone, link, status):
    start(phone, link)
    reply = {"status": status, "content_type": "text/html", "body": "<h1>Hospital wifi</h1>"}
    phone.route("**/q1/", lambda route: route.fulfill(**reply), times=1)

    answer(phone, 2)

    ready(phone, 2)
    assert saved(phone, link, 1) == [2]


def test_only_an_answer_is_said_to_be_kept(phone, link):
    start(phone, link)
    choose(phone, 2)
    phone.context.set_offline(True)
    phone.locator("#large_text").click()
    expect_notice(phone, "We will go on")

    phone.context.set_offline(False)

    expect(phone.locator("#large_text")).to_have_attribute("aria-pressed", "true")
    expect(phone.get_by_role("radio").nth(2)).to_be_checked()


def test_a_form_finished_elsewhere_while_an_answer_waits(phone, link):
    start(phone, link)
    hold(phone, link)
    answer(phone, 2)
    for number in range(1, 6):
        phone.request.post(f"{link}1/q{number}/", form={f"q{number}": 0})
    phone.request.post(f"{link}1/review/")

    release(phone, link)

    expect_heading(phone, "already complete")
    assert phone.evaluate("sessionStorage.length") == 0


def test_a_link_revoked_while_an_answer_waits(phone, stack, link):
    start(phone, link)
    phone.context.set_offline(True)
    answer(phone, 2)
    stack.query(
        "UPDATE administrations_link SET revoked_at = now() WHERE token_hash = %s",
        hash_token(link.split("/")[-2]),
    )

    phone.context.set_offline(False)

    expect_heading(phone, "This link is not working")
    assert phone.evaluate("sessionStorage.length") == 0


def test_one_tap_opens_a_follow_up_from_the_review_page(phone, links):
    link = links["fcim"].pop()
    for number in range(1, 20):
        phone.request.post(f"{link}1/q{number}/", form={f"q{number}": 1}, max_redirects=0)
    phone.goto(f"{link}1/review/")
    expect_heading(phone, "Check and send")
    go(phone, "a[href$='/q19/?review']")
    toggle(phone, "one_tap")

    for place in (2, 1):
        with phone.expect_navigation():
            choose(phone, place)

    expect_heading(phone, "Check and send")
    assert saved(phone, link, 19, 20) == [3, 2]


def test_a_pack_with_a_line_and_replies_lost_after_they_were_saved(phone, links):
    def lose(route):
        route.fetch()
        route.abort()

    link = links["vas"].pop()
    start(phone, link)
    phone.context.set_offline(True)
    phone.locator(".line").click()
    phone.locator(FORWARD).first.click()
    expect_notice(phone, "Your answer is kept")
    phone.get_by_label("Higher").click()
    expect(phone.get_by_role("status")).to_be_empty()
    phone.context.set_offline(False)
    toggle(phone, "high_contrast")
    phone.route("**/q1/", lose, times=1)
    go(phone)
    phone.keyboard.press("2")
    go(phone)
    expect(phone.locator(".given strong")).to_have_text(["51", "Yes, someone helped"])

    phone.route("**/review/", lose, times=1)
    phone.locator(FORWARD).first.click(click_count=3)
    expect_heading(phone, "already complete")
    go(phone)

    expect(phone.locator("main")).to_contain_text("Part 2 of 2")
    expect(phone.locator("html")).to_have_class("high_contrast")
