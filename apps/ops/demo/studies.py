"""One finished and one running study. Everyone is reached by post, so no email is ever sent."""

from collections import defaultdict
from datetime import datetime, timedelta
from random import Random

from django.db.models import QuerySet

from apps.accounts.models import Agent, Clinic
from apps.administrations import consents, drafts, invitations, mail
from apps.administrations.models import Change, Consent, Invitation
from apps.administrations.responses import NewResponse, record_responses
from apps.ops.demo.patients import answers_to
from apps.patients.models import Diagnosis, Patient
from apps.studies import enrolments, opening, protocol
from apps.studies.models import Occasion, Study, Wave
from apps.studies.presets import Preset, waves_of

_BY = Agent.SYSTEM
_TEXTS = {
    "en": {
        "information": "This is a simulated study, for practice. We want to find out whether our "
        "questions get the same answers when they are asked twice.",
        "statement": "I have read the information. I know that I can stop at any time.",
    }
}


def run_studies(clinic: Clinic, courses: dict[int, list[float]], *, now: datetime) -> Study:
    """Gives the finished one."""
    random = Random(2022)  # noqa: S311
    started = (now - timedelta(days=500)).replace(hour=9, minute=0)
    waves = waves_of(Preset.MFIS_RETEST, ["mfis", "vas"])
    people = clinic.patients.filter(diagnosis__in=[Diagnosis.STROKE, Diagnosis.MS])
    finished = _launch(clinic, "MFIS one-week retest", waves, people, 46, started)
    _play(finished, {pk: course[0] for pk, course in courses.items()}, random, now)
    protocol.finish(study=finished, by=_BY, now=started + timedelta(days=45))

    started = (now - timedelta(days=22)).replace(hour=9, minute=0)
    waves = waves_of(Preset.NFI_RETEST, ["nfi-stroke"])
    waves[1].selection, waves[1].sample_size = Wave.Selection.FIRST, 18
    # The first patient is kept free for the link that `start` prints.
    people = clinic.patients.filter(diagnosis=Diagnosis.STROKE).exclude(code="DEMO-001")
    running = _launch(clinic, "NFI-Stroke retest", waves, people, 15, started)
    _play(running, {pk: course[-1] for pk, course in courses.items()}, random, now)
    return finished


def _launch(
    clinic: Clinic,
    name: str,
    waves: list[Wave],
    people: QuerySet[Patient],
    target: int,
    now: datetime,
) -> Study:
    study = Study(clinic=clinic, name=f"{name} (simulated)", texts=_TEXTS, target_pairs=target)
    protocol.create_study(study=study, waves=waves, by=_BY, now=now)
    enrolments.enrol(study=study, patients=people.order_by("code"), by_post=True, by=_BY, now=now)
    protocol.launch(study=study, by=_BY, now=now)
    return study


def _play(study: Study, fatigue: dict[int, float], random: Random, now: datetime) -> None:
    for wave in study.waves.all():
        begun = wave.occasions.filter(opens_at__lte=now)
        opening.open_early(study, [each.pk for each in begun], now=study.launched_at or now)
        packs = Invitation.objects.filter(occasion__wave=wave)
        for opens_at in set(packs.values_list("opens_at", flat=True)):
            invitations.note_posted(packs.filter(opens_at=opens_at), at=opens_at)
        mail.drop_waiting(packs, now=now)
        turns = begun.select_related("invitation__consent", "enrolment").order_by("pk")
        turns = turns.prefetch_related("invitation__forms__edition")
        mean_delay = (wave.last_day - wave.first_day) / 5
        replies = defaultdict(list)
        for each in turns:
            delay = timedelta(days=int(random.expovariate(1 / mean_delay)), hours=11)
            replies[each.opens_at + delay].append(each)
        for when, occasions in sorted(replies.items()):
            batch: list[NewResponse] = []
            for occasion in occasions:
                chance = random.random()
                if when > min(now, occasion.closes_at) or chance < 0.04:
                    continue
                if chance < 0.06:
                    enrolments.withdraw(enrolment=occasion.enrolment, by=_BY, now=when)
                else:
                    batch += _reply(occasion, fatigue[occasion.enrolment.patient_id], random, when)
            record_responses(
                clinic_id=study.clinic_id, batch=batch, by=_BY, now=when, score_later=True
            )


def _reply(occasion: Occasion, fatigue: float, random: Random, when: datetime) -> list[NewResponse]:
    invitation = occasion.invitation
    if invitation is None or invitation.consent is None:
        return []
    if invitation.consent.agreed is None:
        consents.decide(
            consent=invitation.consent,
            agreed=True,
            way=Consent.Way.ONLINE,
            decided_at=when,
            by=_BY,
            now=when,
        )
    if invitation.asks_change:
        is_worse = random.random() < 0.05
        fatigue += is_worse * 1.2
        drafts.save_change(invitation=invitation, change=Change.WORSE if is_worse else Change.SAME)
    return answers_to(invitation.forms.all(), fatigue + random.gauss(0, 0.25), random, when)
