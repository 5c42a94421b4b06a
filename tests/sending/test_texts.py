"""Text messages from end to end, and what takes over when a channel fails."""

import re
from datetime import UTC, datetime

import pytest
from django.utils import timezone

from apps.accounts.models import Agent
from apps.administrations import delivery, mail, post
from apps.administrations.models import Invitation, Message
from apps.patients.models import Patient
from apps.patients.services import edit_patients
from apps.sending import sender
from apps.sending.texting import Receipt
from tests.studies.building import launched
from tests.support.factories import PatientFactory, invite
from tests.support.text_services import HANG_UP, Notify, Twilio

MOBILE, OTHER = "+447700900123", "+447700900456"
DAY = 24 * 60
# The basic character set of GSM 03.38. One character outside it makes each part 70 long.
GSM = re.compile(r"[A-Za-z0-9\n @£$¥èéùìòÇØøÅåÆæßÉ!\"#¤%&'()*+,\-./:;<=>?¡ÄÖÑÜ§¿äöñüà_]*")


@pytest.fixture
def texted(clinic):
    return PatientFactory(clinic=clinic, phone=MOBILE, contact_by="sms")


def link_in(text):
    return re.search(r"/p/\w+/", text.body)[0]


def history():
    return list(Message.objects.order_by("pk").values_list("channel", "kind", "status"))


def edit(patient, **values):
    edits, now = {patient.pk: values}, timezone.now()
    return edit_patients(clinic_id=patient.clinic_id, edits=edits, by=Agent.COMMAND, now=now)


def request_text(patient):
    invitation, now = invite(patient, "vas"), timezone.now()
    return mail.request(invitation=invitation, channel="sms", by=Agent.COMMAND, now=now)


def test_staff_send_a_text_and_the_patient_answers(wait, texted, service, desk, phone):
    page = desk.open(f"/c/test/patients/{texted.pk}/send/").press(instruments="vas")

    [text] = service.received
    assert (text.to, "Text message Sent" in page.text) == (MOBILE, True)
    assert not [
        word for word in (texted.name, texted.code, "fatigue", "stroke") if word in text.body
    ]
    assert ("reply STOP" in text.body) == isinstance(service, Twilio)
    assert ("/stop/" in text.body) == isinstance(service, Notify)
    assert phone.open(link_in(text)).start().answer(40).finish().heading == "Thank you"


@pytest.mark.parametrize("language", ["en", "nb"])
def test_our_words_keep_to_the_cheap_alphabet(wait, clinic, twilio, language):
    study = launched([PatientFactory(clinic=clinic, email="", phone=MOBILE, language=language)])
    study.clinic.invitations.update(purpose="retest")

    wait(14 * DAY, step=DAY)

    assert len(twilio.received) > 1
    assert all(GSM.fullmatch(each.body) for each in twilio.received)


def test_a_study_texts_in_civil_hours_and_shows_the_receipt(
    wait, time_machine, texted, service, desk, member, call_back
):
    time_machine.move_to(datetime(2026, 3, 2, 21, tzinfo=UTC), tick=False)
    board = f"/c/test/studies/waves/{launched([texted]).waves.earliest('pk').pk}/"

    wait(11 * 60, step=60)
    assert service.received == []
    wait(60, step=60)
    desk.client.cookies.clear()
    desk.client.force_login(member.user)
    assert "Text sent, with no receipt yet" in desk.open(board).text
    call_back(service.receipt(service.received[0], "delivered"))

    assert "Text delivered" in desk.open(board).text
    assert history() == [("sms", "invitation", "sent"), ("sms", "reminder", "waiting")]


def test_a_text_held_up_by_an_outage_does_not_go_at_night(wait, texted, twilio):
    twilio.reply = Twilio.error(500, 20500)
    request_text(texted)
    wait(13 * 60, step=60)

    twilio.reply = None
    wait(10 * 60, step=60)
    assert twilio.received == []
    wait(60, step=60)
    assert len(twilio.received) == 1


def test_a_service_that_never_answers_gets_two_copies(wait, texted, service):
    service.reply = HANG_UP
    request_text(texted)

    wait(180, step=15)

    assert (len(service.received), history()) == (2, [("sms", "requested", "unsure")])


def test_a_receipt_spares_the_second_copy(wait, texted, service, call_back):
    service.reply = HANG_UP
    request_text(texted)
    wait(1)

    call_back(service.receipt(service.received[0], "delivered"))
    wait(60, step=30)

    assert (len(service.received), history()) == (1, [("sms", "requested", "sent")])


def test_a_failure_may_be_reported_before_the_send_is_answered(wait, texted, twilio, monkeypatch):
    send = sender.send

    def overtaken(text, **options):
        result = send(text, **options)
        failure = sender.Result(sender.Outcome.RECIPIENT, "Unknown.")
        delivery.take_receipt(Receipt(text.key, "", failure), now=timezone.now())
        return result

    monkeypatch.setattr(sender, "send", overtaken)
    mail.deliver(request_text(texted).pk, now=timezone.now())

    assert history() == [("sms", "requested", "failed"), ("email", "requested", "waiting")]


def test_a_callback_from_anyone_else_changes_nothing(wait, texted, service, call_back):
    stop = service.inbound(MOBILE, "STOP")
    wrong = [stop._replace(headers=dict.fromkeys(stop.headers, each)) for each in ("", "Bearer é")]
    if isinstance(service, Twilio):
        wrong.append(service.inbound(OTHER, "STOP")._replace(body=stop.body))

    assert set(map(call_back, wrong)) == {403}
    assert Patient.objects.get().no_contact == ""


def test_notify_without_a_token_admits_nobody(notify, settings, call_back):
    settings.SMS, notify.TOKEN = settings.SMS | {"callback_token": ""}, ""

    assert call_back(notify.inbound(MOBILE, "STOP")) == 403


def test_stop_stops_everyone_at_that_number(wait, texted, service, call_back):
    elsewhere, other = PatientFactory(phone=MOBILE), PatientFactory(phone=OTHER)
    launched([texted])
    wait(1)

    for words in ("Thank you", "Can I cancel my appointment?", "I had to stop half way"):
        call_back(service.inbound(OTHER, words))
    assert call_back(service.inbound(MOBILE, "STOP")) == 200
    wait(28 * DAY, step=7 * DAY)

    stopped = dict(Patient.objects.values_list("pk", "no_contact"))
    assert stopped == {texted.pk: "opted_out", elsewhere.pk: "opted_out", other.pk: ""}
    assert len(service.received) == 1


@pytest.mark.parametrize("words", [" Stop. ", "please stop texting", "Stopp", "請停止", "QUIT"])
def test_stop_as_people_write_it(texted, notify, call_back, words):
    call_back(notify.inbound(MOBILE, words))

    assert Patient.objects.get().no_contact == "opted_out"


def test_a_changed_number_revokes_its_links_and_no_others(wait, texted, twilio, mail_server, phone):
    invitation = request_text(texted).invitation
    wait(1)
    mail.request_email(invitation=invitation, by=Agent.COMMAND, now=timezone.now())
    wait(1)

    effects = edit(texted, phone=OTHER)[texted.pk]
    wait(1)

    old, new = twilio.received
    assert "Their open forms are sent to them by text." in effects
    assert (new.to, phone.open(link_in(new)).status) == (OTHER, 200)
    assert phone.open(link_in(old)).status == 404
    assert len(mail_server.received) == 1
    assert invitation.links.filter(channel="email", revoked_at=None).exists()


def test_each_channel_gives_way_to_the_next_and_at_last_to_post(
    wait, clinic, twilio, mail_server, call_back, desk
):
    patient = PatientFactory(clinic=clinic, email="bad@example.org", phone=MOBILE)
    launched([patient])
    wait(2)

    call_back(twilio.receipt(twilio.received[0], "undelivered", 30005))

    assert [row for row in history() if row[2] != "dropped"] == [
        ("email", "invitation", "failed"),
        ("sms", "invitation", "failed"),
        ("letter", "invitation", "waiting"),
    ]
    assert "Text message failed. The number is unknown" in desk.open("/c/test/letters/").text

    edit(patient, email="good@example.org")
    wait(1)

    assert [to for _, to, _ in mail_server.received] == ["good@example.org"]
    assert not post.letters_due(Invitation.objects.all(), timezone.now())


def test_a_channel_that_fails_does_not_repeat_an_invitation_that_arrived(
    wait, patient, twilio, mail_server
):
    launched([patient])
    wait(1)
    twilio.reply = Twilio.error(400, 21211)

    edit(patient, phone=MOBILE, contact_by="sms")
    wait(3)

    assert ("sms", "invitation", "failed") in history()
    assert history()[-1] == ("email", "reminder", "waiting")
    assert len(mail_server.received) == 1


def test_someone_with_only_a_landline_is_reached_by_post(wait, clinic, twilio, desk):
    patient = PatientFactory(clinic=clinic, email="", phone="+442079460000")
    mobile = PatientFactory(clinic=clinic, email="", phone=MOBILE)
    wave = launched([patient, mobile]).waves.first()
    wait(1)

    assert [row for row in history() if row[0] == "letter" or row[2] == "failed"] == [
        ("letter", "invitation", "waiting")
    ]
    [row] = desk.open(f"/c/test/studies/waves/{wave.pk}/?post=1").rows()
    assert (patient.code in row[0], row[1]) == (True, "Post")
    assert "Text message" not in desk.open(f"/c/test/patients/{patient.pk}/send/").text


def test_a_channel_that_works_again_is_not_spent(wait, patient, mail_server):
    invitation, mail_server.replies["RCPT"] = invite(patient, "vas"), "552 5.2.2 Mailbox full"
    for expected in ("letter", "email"):
        mail.request_email(invitation=invitation, by=Agent.COMMAND, now=timezone.now())
        wait(1)
        assert mail.next_channel(invitation) == expected
        mail_server.replies.clear()


def test_a_fault_of_one_channel_leaves_the_other_going(wait, clinic, texted, twilio, mail_server):
    mail_server.replies["MAIL"] = "530 5.7.0 Authentication required"
    launched([PatientFactory(clinic=clinic), texted])

    wait(1)

    assert (len(twilio.received), [each.channel for each in sender.faults()]) == (1, ["email"])


def test_with_no_service_a_text_is_kept_and_a_letter_is_due(wait, texted, desk):
    request_text(texted)
    wait(1)

    assert MOBILE in desk.open("/c/test/outbox/").follow("Read it").text
    assert "Text message was only kept in the outbox" in desk.open("/c/test/letters/").text
