import json
import re
from datetime import timedelta
from functools import partial

import pytest
import time_machine
from django.core import mail as django_mail
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.accounts.models import Agent
from apps.administrations.composing import compose
from apps.core.queue import left_for_the_sweep
from apps.corrections.merging import merge_patients
from apps.exchange.personal.erasure import erase_patient
from apps.patients.models import Patient
from apps.recruitment import applications, public_links, tasks
from apps.recruitment.models import Application, PublicLink
from apps.sending import staff_mail
from apps.studies import consent_versions, protocol
from apps.studies.enrolments import consent_texts
from apps.studies.models import Wave
from tests.exchange.test_personal import page_for, tables_holding
from tests.ops.test_carrying import back_up, restore
from tests.studies.building import TEXTS, act, launched
from tests.support.concurrency import at_once
from tests.support.factories import PatientFactory

QUESTIONS = {"en": [{"text": "A stroke?", "needs": "yes"}, {"text": "Under 18?", "needs": "no"}]}
NEW = "marked@example.org"


def now():
    return {"by": Agent.COMMAND, "now": timezone.now()}


@pytest.fixture
def link(patient, settings):
    settings.MAIL_IS_CONFIGURED = True
    study = launched([patient], texts=TEXTS)
    return public_links.save_link(
        study=study, is_on=True, cap=3, questions=QUESTIONS, diagnosis="stroke", **now()
    )


def screening(phone, link):
    return phone.open(f"/study/{link.key}/").follow("Continue")


def apply(phone, link, email=NEW):
    return screening(phone, link).press(q1="yes", q2="no").press(email=email)


def emails():
    tasks.sweep()
    staff_mail.send_due(timezone.now())
    return django_mail.outbox


def emailed(phone):
    return phone.open(re.search(r"/study/join/\w+/", emails()[-1].body)[0])


def join(phone, link, email=NEW, name="Marked"):
    apply(phone, link, email)
    return emailed(phone).press("Yes", name=name)


def staff_page(desk, study):
    return desk.open(f"/c/test/studies/{study.pk}/").follow("Public link")


def counts(desk, link):
    return [each.text for each in staff_page(desk, link.study).soup.select("dd.big")]


def test_it_is_off_until_a_study_with_consent_turns_it_on(desk, phone, patient, settings):
    settings.MAIL_IS_CONFIGURED = True
    study = launched([patient])
    page = staff_page(desk, study)
    assert page.heading == "Public link Off"
    assert "Add a consent text" in page.press(is_on="on", cap=5).errors[0]
    assert "same questions" in page.press(cap=5, yes_en="A?\nB?", yes_nb="A?").errors[0]
    page = page.press(cap=5, yes_en="A stroke?")
    assert "not taking new people" in phone.open(PublicLink.objects.get().address).heading

    consent_versions.publish(study=study, texts=TEXTS, **now())

    assert page.press(is_on="on").heading == "Public link Open"
    assert "About the study." in phone.open(PublicLink.objects.get().address).text
    assert "up to 5 people. “A stroke?” needs yes." in study.changes.last().what


def test_someone_reads_is_screened_confirms_consents_and_answers(phone, desk, link):
    page = apply(phone, link)
    assert page.heading == "Check your email"
    assert not page.response.cookies
    consent = emailed(phone)
    assert counts(desk, link) == ["0", "1", "0", "0 of 3"]
    assert "Type your name." in consent.press("Yes").text
    assert not Patient.objects.filter(email=NEW).exists()

    joined = consent.press("Yes", name=" Kari  Marked ")
    again = consent.press("Yes", name="Kari Marked")

    new = Patient.objects.get(email=NEW)
    assert (new.name, new.diagnosis, new.consents.get().agreed) == ("Kari Marked", "stroke", True)
    assert joined.follow("Answer").start().answer(40).finish().heading == "Thank you"
    assert again.heading == "You have joined the study"
    assert counts(desk, link) == ["0", "0", "0", "1 of 3"]
    assert [each.to for each in emails()] == [[NEW]]


@pytest.mark.parametrize("answers", [{"q1": "no", "q2": "no"}, {"q1": "yes", "q2": "yes"}])
def test_a_wrong_answer_screens_out_even_if_an_address_comes_with_it(phone, desk, link, answers):
    address = screening(phone, link).press(q1="yes", q2="no")

    assert address.press(email=NEW, **answers).heading == "This study is not for you"
    assert counts(desk, link) == ["1", "0", "0", "0 of 3"]
    assert emails() == []


def test_questions_or_a_text_that_changed_meanwhile_are_shown_first(phone, link):
    questions = screening(phone, link)
    apply(phone, link)
    consent = emailed(phone)
    other = {"en": [QUESTIONS["en"][0], {"text": "Pregnant?", "needs": "no"}]}
    public_links.save_link(study=link.study, is_on=True, cap=3, questions=other, **now())
    consent_versions.publish(
        study=link.study, texts={"en": TEXTS["en"] | {"statement": "New."}}, **now()
    )

    assert "Pregnant?" in questions.press(q1="yes", q2="no").text
    assert "New." in consent.press("Yes", name="Marked").text
    assert not Patient.objects.filter(email=NEW).exists()


def test_saying_no_or_nothing_leaves_no_trace(phone, desk, link):
    apply(phone, link)
    emailed(phone).press("No, I").press("Do not join")
    assert tables_holding("marked") == []
    apply(phone, link)
    consent = emailed(phone)
    join(phone, link, "other@example.org", "Other")
    assert counts(desk, link) == ["0", "1", "1", "1 of 3"]

    with time_machine.travel(timezone.now() + timedelta(hours=47)):
        tasks.sweep()
        assert tables_holding("marked") == ["recruitment_application"]
    with time_machine.travel(timezone.now() + timedelta(hours=49)):
        assert consent.press("Yes", name="Late").status == 404
        tasks.sweep()

    assert tables_holding("marked") == []
    assert Application.objects.get().patient.name == "Other"


def test_a_patients_address_looks_like_any_other_and_their_record_is_untouched(
    phone, desk, link, patient
):
    before = Patient.objects.values().get(pk=patient.pk)
    seen = []
    for email in (patient.email.upper(), NEW):
        sent = apply(phone, link, email)
        confirmation = emails()[-1]
        consent = emailed(phone)
        joined = consent.press("Yes", name=patient.name)
        new = Patient.objects.latest("pk")
        letter = compose(new.invitations.get(), "email", "token", is_reminder=False)
        all_seen = " ".join(
            [sent.text, confirmation.body, consent.text, joined.text, letter.subject, letter.body]
        )
        seen.append(re.sub(rf"{email}|{new.code}|join/\w+", "", all_seen))

    assert seen[0] == seen[1]
    assert Patient.objects.values().get(pk=patient.pk) == before
    assert patient.consents.get().agreed is None
    rows = staff_page(desk, link.study).rows()
    assert [row[-1] for row in rows] == ["", f"Same email address {patient.name}"]


@pytest.mark.parametrize("reason", ["opted_out", "died"])
def test_an_address_that_must_not_be_written_to_gets_the_same_page_and_no_email(
    phone, link, clinic, reason
):
    usual = apply(phone, link)
    consent = emailed(phone)
    PatientFactory(clinic=clinic, email=NEW.upper(), no_contact=reason)

    assert apply(phone, link).response.content == usual.response.content
    assert (len(emails()), Application.objects.count()) == (1, 1)
    assert consent.press("Yes", name="Marked").status == 404


def test_applying_reads_no_patient_so_its_time_tells_nothing(phone, link):
    address = screening(phone, link).press(q1="yes", q2="no")

    with left_for_the_sweep(), CaptureQueriesContext(connection) as queries:
        address.press(email=NEW)

    statements = " ".join(each["sql"] for each in queries)
    assert 'INSERT INTO "recruitment_application"' in statements
    assert "patients_patient" not in statements


def test_limits_for_an_address_and_for_a_caller(phone, link):
    with time_machine.travel(timezone.now(), tick=False):
        address = screening(phone, link).press(q1="yes", q2="no")
        statuses = [address.press(email=NEW).status for _ in range(6)]

        assert statuses == [200] * 5 + [429]
        assert len(emails()) == 3


def test_two_may_join_from_one_address_but_not_three(phone, link):
    join(phone, link), join(phone, link)

    assert apply(phone, link).heading == "Check your email"
    assert len(emails()) == 2


def test_a_pause_closes_it_even_to_someone_who_was_emailed(phone, link):
    apply(phone, link)
    consent = emailed(phone)
    act(protocol.pause, link.study)

    assert "not taking new people" in consent.press("Yes", name="Marked").heading
    assert "not taking new people" in phone.open(link.address).heading


@pytest.mark.django_db(transaction=True)
def test_the_cap_is_exact_when_all_join_at_once(link):
    for number in range(6):
        applications.apply(
            link=link, email=f"{number}@example.org", language="en", now=timezone.now()
        )
    text = consent_texts(link.study)["en"]

    def joins(application):
        try:
            applications.join(
                application=application, text=text, name="A", choices={}, now=timezone.now()
            )
        except applications.Closed:
            return False
        return True

    waiting = Application.objects.select_related("link__study")
    assert sum(at_once(*(partial(joins, each) for each in waiting))) == 3
    assert Patient.objects.filter(is_self_registered=True).count() == 3


@pytest.mark.parametrize(
    ("own_name", "language", "heading", "subject"),
    [
        ("Norsk", "nb", "Du er nå med i studien", "Bekreft e-postadressen"),
        ("中文", "zh-hk", "你已參加這項研究", "確認你的電郵地址"),
    ],
)
def test_the_language_that_was_chosen_holds(phone, link, own_name, language, heading, subject):
    about = phone.open(link.address).follow(own_name)
    page = phone.open(about.soup.select_one("a.govuk-button")["href"])
    page.press(q1="yes", q2="no").press(email=NEW)

    assert about.soup.select_one(f'footer [href="/about/test/privacy/?language={language}"]')
    assert subject in emails()[0].subject
    assert emailed(phone).press(name="Marked").heading == heading
    assert Patient.objects.get(email=NEW).language == language


def test_an_application_is_merged_exported_and_erased(phone, desk, link, clinic):
    join(phone, link)
    apply(phone, link)
    emails()
    kept, duplicate = PatientFactory(clinic=clinic, email=NEW), Patient.objects.get(name="Marked")
    merge_patients(kept=kept, duplicate=duplicate, reason="The same", **now())

    record = json.loads(page_for(desk, kept).press("Download as JSON").response.content)
    erase_patient(patient=kept, by=Agent.COMMAND)

    [application] = record["applications_by_public_link"]
    assert application["screening"][1] == {"question": "Under 18?", "answer": "no"}
    assert not Application.objects.exists()


def test_a_restore_does_not_turn_it_on_again(link, tmp_path):
    backup = back_up(tmp_path / "backup.zip")
    public_links.turn_off(link=link, **now())

    restore(backup)

    assert not PublicLink.objects.get().is_on


def test_someone_who_joins_is_led_past_a_staff_wave_to_their_own_forms(phone, desk, link):
    builder = desk.open("/c/test/instruments/-/build/")
    builder.press(name="Walk", text_="Seconds", style="number", for_staff="on")
    link.study.waves.filter(after=None).update(instruments=["walk"])
    protocol.save_wave(wave=Wave(study=link.study, name="Own", instruments=["vas"]), **now())

    joined = join(phone, link)

    assert joined.follow("Answer").start().answer(40).finish().heading == "Thank you"
