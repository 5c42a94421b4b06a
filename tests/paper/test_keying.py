from datetime import UTC, date, datetime

import pytest

from apps.accounts.models import Agent
from apps.administrations import drafts, invitations
from apps.administrations.models import Response
from apps.administrations.voiding import move_response
from apps.core.errors import Refused
from apps.paper import codes, keying
from tests.paper.conftest import NOW, OPENED
from tests.support.factories import PatientFactory, complete, invite, numbered, respond

TYPED = {**numbered("0123."), "helped": "1", "filled_on": "290326"}


def key_page(desk, invitation):
    return desk.open(f"/c/test/invitations/{invitation.pk}/key/")


def key(form, by=Agent.COMMAND, filled_on=date(2026, 3, 5)):
    answers = numbered([0, 1, 2, 3, 4])
    return keying.key_form(
        form=form, answers=answers, filled_on=filled_on, helped=False, by=by, now=NOW
    )


def test_a_late_pack_is_keyed_form_by_form_and_the_date_is_carried(invitation, desk, member):
    second = key_page(desk, invitation).press(**TYPED)
    assert second.heading.startswith("Key in VAS")
    second.press(q1="63", helped=".")

    first, line = Response.objects.order_by("pk")
    assert (first.answers, first.helped) == (numbered([0, 1, 2, 3, None]), True)
    assert (line.answers, line.helped) == ({"q1": 63}, None)
    assert (first.mode, first.author) == ("paper", member.user)
    # Summer time began that morning.
    assert first.completed_at == line.completed_at == datetime(2026, 3, 29, 11, tzinfo=UTC)


def test_a_form_filled_in_this_morning_is_not_dated_after_now(invitation):
    assert key(invitation.forms.first(), filled_on=date(2026, 4, 10)).completed_at == NOW


@pytest.mark.parametrize(
    ("slip", "error"),
    [
        ({"q2": ""}, "Item 2: This takes 0 to 4"),
        ({"q2": "5"}, "Item 2: This takes 0 to 4"),
        ({"filled_on": "110426"}, "11 April 2026 is in the future"),
        ({"filled_on": "010326"}, "first possible day is 2 March 2026"),
    ],
)
def test_a_slip_is_named_and_nothing_typed_is_lost(invitation, desk, slip, error):
    page = key_page(desk, invitation).press(**TYPED | slip)

    assert error in page.errors[0]
    assert page.soup.select_one("[name=q4]")["value"] == "3"
    assert not Response.objects.exists()


def test_a_form_finished_online_meanwhile_stands(invitation, desk):
    page = key_page(desk, invitation)
    online = complete(invitation.forms.first(), [4] * 5)
    page = page.press(**TYPED)

    assert "already finished this form online" in page.text
    assert page.soup.select_one("[name=q4]")["value"] == "3"
    assert Response.objects.get() == online


def test_a_form_started_online_needs_a_decision_and_keeps_its_draft(invitation, desk):
    page, form = key_page(desk, invitation), invitation.forms.first()
    drafts.save_answer(form=form, item=form.edition.definition.items[0], value=4)
    with pytest.raises(Refused, match="started this form online"):
        key(form)
    page = page.press(**TYPED)
    assert page.errors == ["Tick the box to use the paper form."]

    page.press(despite_draft="on")

    assert Response.objects.get().answers["q1"] == 0
    assert invitation.forms.first().draft == {"q1": 4}


def test_saving_twice_makes_one_response(invitation, desk):
    page = key_page(desk, invitation)
    page.press(**TYPED)

    assert "already been keyed in" in page.press(**TYPED).text
    assert Response.objects.count() == 1


def test_a_cancelled_invitation_cannot_be_keyed(invitation):
    form = invitation.forms.first()
    invitations.cancel(invitation=invitation, by=Agent.COMMAND, now=NOW)
    with pytest.raises(Refused, match="cancelled"):
        key(form)


def test_consent_and_change_are_keyed_with_the_first_form(retest, desk):
    with pytest.raises(Refused, match="consent"):
        key(retest.forms.first())
    page = key_page(desk, retest).press(**TYPED, change="2")
    assert len(page.errors) == 1

    page = page.press(signed_on="4/3/26")

    retest.refresh_from_db()
    assert (retest.change, retest.consent.agreed, retest.consent.way) == ("worse", True, "paper")
    assert retest.consent.decided_at == datetime(2026, 3, 4, 12, tzinfo=UTC)
    assert not page.soup.select("[name=change], [name=signed_on]")


def test_a_follow_up_may_be_left_empty_only_where_it_does_not_apply(invitation, desk):
    page = key_page(desk, invite(invitation.patient, "fcim", now=OPENED))
    typed = {**numbered("." * 18), "helped": "0", "filled_on": "050326"}

    assert "Item 20: This applies" in page.press(**typed, q19="2").errors[0]
    page.press(**typed, q19="1")
    assert "q20" not in Response.objects.get().answers


def test_a_form_number_finds_its_own_form(invitation, desk):
    number = codes.form_number(invitation.forms.last().pk)
    page = desk.open("/c/test/paper/")

    assert page.press(number=number).heading.startswith("Key in VAS")
    assert "no form with that number" in page.press(number=codes.form_number(10**9)).errors[0]


@pytest.mark.parametrize(("typed", "day"), [("290326?", date(2026, 3, 29)), (".", NOW.date())])
def test_a_form_with_no_date_is_marked_as_estimated_until_corrected(invitation, desk, typed, day):
    second = key_page(desk, invitation).press(**TYPED | {"filled_on": typed})
    second.press(q1="63", helped=".")

    found = Response.objects.order_by("pk")
    assert [(each.completed_at.date(), each.is_date_estimated) for each in found] == [
        (day, True)
    ] * 2
    result = desk.open(f"/c/test/responses/{found[0].pk}/")
    assert "Date estimated" in result.heading
    revised = result.follow("Correct this response").press(q1="4", reason="Misread")
    assert Response.objects.latest("pk").is_date_estimated
    revised.follow("Correct this response").press(filled_on=f"{day:%d%m%y}", reason="They rang")
    assert not Response.objects.latest("pk").is_date_estimated


def test_answers_moved_into_a_later_pack_can_be_corrected_and_keep_their_day(invitation, desk):
    day = datetime(2026, 2, 10, 9, tzinfo=UTC)
    wrong = respond(PatientFactory(clinic=invitation.clinic), "mfis-5", [1] * 5, when=day)
    moved = move_response(
        response=wrong,
        to=invitation.patient,
        form=invitation.forms.first(),
        reason="Wrong person",
        by=Agent.COMMAND,
        now=NOW,
    )
    page = desk.open(f"/c/test/responses/{moved.pk}/correct/")

    too_early = page.press(filled_on="090226", reason="Misread")
    assert "first possible day is 10 February 2026" in too_early.errors[0]
    page.press(q1="4", reason="Misread")
    revision = invitation.patient.responses.current().get()
    assert (revision.answers["q1"], revision.completed_at) == (4, day)
