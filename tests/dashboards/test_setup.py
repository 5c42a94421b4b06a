import smtplib
import socket
import ssl
from unittest.mock import patch

import pytest

from tests.studies.building import draft
from tests.support.factories import ClinicFactory, MemberFactory, PatientFactory, invite

SETUP = "/c/test/setup/"


@pytest.fixture
def clinic(db):
    return ClinicFactory(slug="test", kind="live", contact_phone="", contact_email="")


@pytest.fixture(autouse=True)
def _public_address(settings):
    settings.SITE_URL = "https://fatigue.example.org"


def done(page):
    return [step["id"] for step in page.soup.select("section:has(.tag--good)")]


def test_steps_are_ticked_as_they_are_done(desk, member, clinic, settings, mailoutbox):
    settings.MAIL_IS_CONFIGURED = True
    page = desk.open(SETUP)
    assert done(page) == []

    page = page.follow("Add contact details").press(contact_phone="01632 960001")
    assert done(page) == ["contact"]
    assert done(page.press("Send a test message")) == ["contact", "mail"]
    assert [email.to for email in mailoutbox] == [[member.user.email]]
    MemberFactory(clinic=clinic)
    PatientFactory(clinic=clinic)

    assert done(desk.open(SETUP)) == ["contact", "mail", "staff", "patient"]
    assert clinic.audit_entries.get(action="clinic.edited").details == {"fields": ["contact_phone"]}


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (smtplib.SMTPAuthenticationError(535, b"hunter2"), "user name or password"),
        (smtplib.SMTPSenderRefused(550, b"hunter2", "a@example.org"), "DEFAULT_FROM_EMAIL"),
        (ssl.SSLError(), "smtp+ssl"),
        (socket.gaierror(), "host name"),
        (TimeoutError(), "did not answer"),
    ],
)
def test_a_failed_test_is_explained_and_takes_the_tick_away(desk, settings, error, advice):
    settings.MAIL_IS_CONFIGURED = True
    page = desk.open(SETUP).press("Send a test message")

    with patch("django.core.mail.EmailMessage.send", side_effect=error):
        page = page.press("Send a test message")

    assert advice in page.text
    assert "hunter2" not in page.text
    assert done(page) == []


def test_missing_mail_and_a_local_address_are_explained(desk, settings):
    assert "EMAIL_URL=" in desk.open(SETUP).text
    assert "only on this computer" not in desk.open(SETUP).text

    settings.SITE_URL = "http://127.0.0.1:8000"

    assert "only on this computer" in desk.open(SETUP).text


def test_patient_links_need_a_patient_role(desk, member):
    assert "Import patients" in desk.open(SETUP).text

    member.roles = ["administrator"]
    member.save()

    assert not desk.open(SETUP).soup.select("#patient a")


def test_only_a_practice_clinic_offers_a_live_one(desk, clinic):
    assert "Create a live clinic" not in desk.open(SETUP).text

    clinic.kind = "practice"
    clinic.save()

    assert desk.open(SETUP).follow("Create a live clinic").url == "/clinics/new/"


@pytest.mark.parametrize(
    ("name", "value", "warning"),
    [
        ("SITE_URL", "http://127.0.0.1:8000", "only on this computer"),
        ("SITE_URL", "http://192.168.1.20:8000", "only inside your own network"),
        ("DEFAULT_FROM_EMAIL", "neurofatigue@localhost", "other mail servers will refuse"),
    ],
)
def test_mail_that_is_of_no_use_is_not_done_and_each_page_warns(
    desk, patient, settings, name, value, warning
):
    settings.MAIL_IS_CONFIGURED = True
    patient.clinic.kind = "practice"  # only in memory, to allow sample wording
    invitation = f"/c/test/invitations/{invite(patient, 'vas').pk}/"
    study = f"/c/test/studies/{draft([patient]).pk}/"
    pages = [f"/c/test/patients/{patient.pk}/send/", invitation, study, f"{study}preview/"]
    assert not [url for url in pages if warning in desk.open(url).text]

    setattr(settings, name, value)

    assert "mail" not in done(desk.open(SETUP).press("Send a test message"))
    assert [url for url in pages if warning in desk.open(url).text] == pages
    letter = desk.open(invitation).press("Print a letter")
    assert (warning in letter.soup.header.text) == (name == "SITE_URL")


def test_only_an_administrator_is_led_to_the_setting(desk, member, patient, settings):
    settings.SITE_URL = "http://127.0.0.1:8000"
    send = f"/c/test/patients/{patient.pk}/send/"
    assert "NEUROFATIGUE_URL" not in desk.open(send).text
    assert "have NEUROFATIGUE_URL set" in desk.open(send).follow("See what to set").text

    member.roles = ["clinician"]
    member.save()

    assert "Links open only on this computer. Tell an administrator." in desk.open(send).text
