"""Staff send forms by email, by link and on a tablet."""

from datetime import UTC, date, datetime, timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from apps.administrations.models import Invitation, Message, Response
from tests.support.factories import PASSWORD, PatientFactory, complete, invite, link_to, respond


@pytest.fixture
def send_page(desk, patient):
    return desk.open(f"/c/test/patients/{patient.pk}/").follow("Send forms")


def test_a_copied_link_opens_the_pack_until_it_is_revoked(send_page, phone):
    page = send_page.press(instruments=["mfis", "vas"], channel="copied")
    address = page.soup.select_one("#link")["value"]
    assert "22 questions" in phone.open(address).text

    page.follow("See the invitation").press("Revoke")

    assert phone.open(address).status == 404


def test_revoking_one_link_keeps_the_others_and_the_draft(desk, phone, patient):
    invitation = invite(patient, "mfis-5")
    first, second = link_to(invitation), link_to(invitation)
    phone.open(first).start().answer(2)

    desk.open(f"/c/test/invitations/{invitation.pk}/").press("Revoke link 1")

    assert phone.open(first).status == 404
    assert "Question 2 of 5" in phone.open(second).press().text


def test_without_a_mail_server_the_email_waits_in_the_outbox(send_page, desk, patient, mailoutbox):
    send_page.press(instruments=["vas"], channel="email")

    email = desk.open("/c/test/outbox/").follow("Read it")

    assert patient.email in email.text
    welcome = email.follow("http://testserver/p/")
    assert welcome.heading == "Some questions for you"
    assert welcome.url.split("/")[-2] not in str(Message.objects.values().get())
    assert mailoutbox == []


def test_a_double_click_sends_one_invitation_and_one_email(send_page, settings, mailoutbox):
    settings.MAIL_IS_CONFIGURED = True

    for _ in range(2):
        send_page.press(instruments=["vas"], channel="email")

    assert (Invitation.objects.count(), len(mailoutbox)) == (1, 1)


def test_a_page_sent_again_with_other_forms_is_refused(send_page):
    send_page.press(instruments=["vas"], channel="copied")

    assert (
        "already sent other forms" in send_page.press(instruments=["mfis"], channel="copied").text
    )


def test_answers_left_unsent_at_closing_can_still_be_sent(desk, phone, patient):
    invitation = invite(patient, "vas", now=timezone.now() - timedelta(days=1))
    review = phone.open(link_to(invitation)).start().answer(60).press()
    Invitation.objects.update(closes_at=timezone.now())
    assert review.press().status == 404

    page = desk.open(f"/c/test/patients/{patient.pk}/")
    assert "saved but not sent" in page.text
    page.follow("VAS").press("Extend")

    assert review.press().heading == "Thank you"
    assert Response.objects.get().answers == {"q1": 60}


def test_staff_must_agree_to_send_in_another_language(desk, clinic):
    patient = PatientFactory(clinic=clinic, language="nb")
    page = desk.open(f"/c/test/patients/{patient.pk}/send/")

    page = page.press(instruments=["vas"], channel="copied")
    assert "VAS has no wording in Norwegian Bokmål" in page.errors[0]
    assert not Invitation.objects.exists()

    assert page.press(other_language="on").heading == "Link ready"


def test_email_is_not_offered_without_an_address(desk, clinic):
    patient = PatientFactory(clinic=clinic, email="")

    page = desk.open(f"/c/test/patients/{patient.pk}/send/").press(channel="email")

    assert page.errors == [
        "Choose at least one form.",
        "That way of sending is not open to this patient.",
    ]


def test_a_live_clinic_cannot_send_sample_wording(send_page, clinic):
    clinic.kind = "live"
    clinic.save()

    page = send_page.press(instruments=["mfis"], channel="copied")

    assert page.heading == "Add wording to MFIS"
    assert "Nothing was sent" in page.text
    assert not Invitation.objects.exists()


def test_forms_that_are_already_out_are_named_before_more_are_sent(desk, patient):
    respond(patient, "vas", [40])
    invite(patient, "fss", now=timezone.now() - timedelta(days=60))
    waiting = invite(patient, "vas", "mfis-5")
    complete(waiting.forms.first(), [40])

    page = desk.open(f"/c/test/patients/{patient.pk}/send/")

    assert page.text.count("They already have") == 1
    assert "They already have MFIS-5 to answer" in page.text
    assert page.follow("send that invitation again").url.endswith(f"/invitations/{waiting.pk}/")


class TestTablet:
    def test_staff_are_signed_out_and_the_mode_is_recorded(self, send_page, desk):
        welcome = send_page.press(instruments=["vas"], channel="tablet")

        assert desk.open("/c/test/patients/").heading == "Sign in"
        assert "hand the tablet back" in welcome.start().answer(7).finish().text
        assert Response.objects.get().mode == "clinic"

    def test_back_cannot_reach_the_last_patients_draft(self, send_page, desk, member, patient):
        abandoned = send_page.press(instruments=["mfis-5"], channel="tablet").start()
        abandoned.answer(3)

        desk.open("/sign-in/").press(login=member.user.email, password=PASSWORD)

        assert desk.open(abandoned.url).status == 404
        assert abandoned.answer(0).status == 404
        assert patient.administrations.get().draft == {"q1": 3}

    def test_nor_once_another_patient_starts_from_their_own_link(self, send_page, desk, clinic):
        abandoned = send_page.press(instruments=["mfis-5"], channel="tablet").start()

        desk.open(link_to(invite(PatientFactory(clinic=clinic), "vas"))).press()

        assert desk.open(abandoned.url).status == 404


def test_an_invitation_closes_at_the_patients_midnight_across_a_clock_change(clinic):
    patient = PatientFactory(clinic=clinic, time_zone="Europe/Oslo")
    # 00:30 on 21 March in Oslo, where summer time starts on the 29th.
    now = datetime(2026, 3, 20, 23, 30, tzinfo=UTC)

    invitation = invite(patient, "vas", now=now, days_open=10)

    assert invitation.closes_at.astimezone(UTC) == datetime(2026, 3, 31, 22, 0, tzinfo=UTC)
    assert invitation.last_day == date(2026, 3, 31)


class TestCommand:
    def run(self, *args):
        output = StringIO()
        call_command("invite", *args, stdout=output, stderr=StringIO())
        return output.getvalue()

    def test_it_prints_a_link_to_the_pack_in_order(self, patient, phone):
        link = self.run(
            "--clinic=test", f"--patient={patient.code}", "--instrument=vas", "--instrument=fss"
        )

        assert phone.open(link.strip()).press().heading == "Your tiredness on a line"

    @pytest.mark.parametrize(
        ("option", "message"),
        [
            ("--clinic=nowhere", "no clinic “nowhere”. The clinics are: test"),
            ("--patient=nobody", "no patient “nobody”"),
            ("--instrument=phq", "no instrument “phq”"),
            ("--days=0", "1 to 365 days"),
        ],
    )
    def test_it_names_what_is_wrong(self, patient, option, message):
        with pytest.raises(CommandError, match=message):
            self.run("--clinic=test", f"--patient={patient.code}", "--instrument=vas", option)
        assert not Invitation.objects.exists()
