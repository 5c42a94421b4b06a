"""Simulated patients, each followed over several occasions."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache, partial
from random import Random

from apps.accounts.models import Agent, Clinic
from apps.administrations.invitations import DEFAULT_DAYS_OPEN, NewInvitation, create_invitations
from apps.administrations.models import Administration, Invitation, Mode
from apps.administrations.responses import NewResponse, record_responses
from apps.core.time_zones import end_of_day
from apps.instruments.editions import edition_to_send
from apps.ops.demo.answers import simulate_answers
from apps.patients.models import Diagnosis, Patient, Sex
from apps.patients.services import add_patient

# Enough with each diagnosis, all given its own instruments, for their thresholds to be estimated.
_PATIENTS = 96
_DIAGNOSES = (Diagnosis.STROKE, Diagnosis.MS, Diagnosis.MND)
_PACKS = {
    Diagnosis.STROKE: (
        ["nfi-stroke", "fcim", "mfis"],
        ["nfi-stroke", "fcim"],
        ["nfi-stroke", "fcim", "sis-16"],
    ),
    Diagnosis.MS: (["nfi-ms", "mfis"], ["nfi-ms", "fss"], ["nfi-ms", "mfis-5"]),
    Diagnosis.MND: (["nfi-mnd", "vas"], ["nfi-mnd", "fss-7"]),
}
_TYPICAL_AGE = {Diagnosis.STROKE: 68, Diagnosis.MS: 46, Diagnosis.MND: 62}
# Change in logits from one occasion to the next.
_USUAL_DRIFT = {Diagnosis.STROKE: -0.15, Diagnosis.MS: 0.0, Diagnosis.MND: 0.3}


def populate(clinic: Clinic, *, now: datetime) -> dict[int, list[float]]:
    """Gives each patient's fatigue on each occasion, in logits."""
    random, past, fatigue = Random(2010), _Past(clinic), {}  # noqa: S311
    for number in range(1, _PATIENTS + 1):
        patient = add_patient(patient=_patient(clinic, number, random, now), by=Agent.SYSTEM)
        fatigue[patient.pk] = _follow(patient, number, random, now, past)
    past.store(now)
    return fatigue


class _Past:
    """Invitations and their answers, stored in bulk so that a first start is quick."""

    def __init__(self, clinic: Clinic) -> None:
        self._clinic, self._edition = clinic, cache(partial(edition_to_send, clinic))
        self._invitations: list[NewInvitation] = []
        # By the invitation's place in that list.
        self._responses: dict[int, list[NewResponse]] = {}

    def invite(self, patient: Patient, pack: list[str], sent: datetime) -> list[Administration]:
        last_day = patient.day_of(sent) + timedelta(days=DEFAULT_DAYS_OPEN)
        editions = [self._edition(each) for each in pack]
        self._invitations.append(
            NewInvitation(
                patient, [e.pk for e in editions], sent, end_of_day(last_day, patient.zone)
            )
        )
        return [Administration(patient=patient, edition=edition) for edition in editions]

    def answer(
        self, forms: list[Administration], fatigue: float, random: Random, when: datetime
    ) -> None:
        """The forms of the latest invitation."""
        self._responses[len(self._invitations) - 1] = answers_to(forms, fatigue, random, when)

    def store(self, now: datetime) -> None:
        clinic_id, by = self._clinic.pk, Agent.SYSTEM
        ids = create_invitations(clinic_id=clinic_id, batch=self._invitations, by=by, now=now)
        forms = {
            (form.invitation_id, form.position): form
            for form in Administration.objects.filter(invitation__in=ids)
        }
        batch = [
            new._replace(form=forms[ids[place], position])
            for place, pack in self._responses.items()
            for position, new in enumerate(pack, start=1)
        ]
        record_responses(clinic_id=clinic_id, batch=batch, by=by, now=now, score_later=True)


def answers_to(
    forms: Iterable[Administration], fatigue: float, random: Random, when: datetime
) -> list[NewResponse]:
    mode = Mode.CLINIC if random.random() < 0.2 else Mode.HOME
    helped = random.random() < 0.15
    responses = []
    for form in forms:
        answers = simulate_answers(form.edition.definition, fatigue, random, skip_rate=0.003)
        responses.append(
            NewResponse(form.patient_id, form.edition, answers, mode, helped, when, form)
        )
    return responses


def _patient(clinic: Clinic, number: int, random: Random, now: datetime) -> Patient:
    diagnosis = _DIAGNOSES[(number - 1) % len(_DIAGNOSES)]
    attributes = {"centre": random.choice(["North", "South"])}
    if diagnosis == Diagnosis.STROKE:
        attributes["stroke type"] = "ischaemic" if random.random() < 0.85 else "haemorrhagic"
    if diagnosis == Diagnosis.MS:
        attributes["EDSS"] = f"{random.randint(3, 14) / 2:g}"
    age = _TYPICAL_AGE[diagnosis] + random.triangular(-20, 20)
    female_share = 0.7 if diagnosis == Diagnosis.MS else 0.45
    return Patient(
        clinic=clinic,
        code=f"DEMO-{number:03}",
        name=f"Simulated patient {number}",
        email=f"demo-{number:03}@example.org",
        date_of_birth=(now - timedelta(days=age * 365.25)).date(),
        sex=Sex.FEMALE if random.random() < female_share else Sex.MALE,
        diagnosis=diagnosis,
        onset_date=(now - timedelta(days=random.randint(600, 1500))).date(),
        attributes=attributes,
    )


def _follow(
    patient: Patient, number: int, random: Random, now: datetime, past: _Past
) -> list[float]:
    diagnosis = Diagnosis(patient.diagnosis)
    packs = _PACKS[diagnosis]
    pack = packs[(number - 1) // len(_DIAGNOSES) % len(packs)]
    fatigue = random.gauss(0.1, 1.5)
    drift = random.gauss(_USUAL_DRIFT[diagnosis], 0.2)
    days_since_last = random.randint(2, 45)
    course = []
    for remaining in reversed(range(random.randint(3, 4))):
        day = now - timedelta(days=days_since_last + remaining * 91 + random.randint(0, 6))
        sent = day.replace(hour=9, minute=0)
        forms = past.invite(patient, pack, sent)
        fatigue += drift + random.gauss(0, 0.2)
        if remaining == 0 and number % 10 == 1:
            fatigue += 2.4  # a setback, so that there is some real change to find
        course.append(fatigue)
        if remaining or number % 8:  # the rest have not answered their latest invitation
            past.answer(forms, fatigue, random, sent + timedelta(minutes=random.randint(20, 660)))
    return course


# A released name, which the practice clinic no longer calls.


def answer(invitation: Invitation, fatigue: float, random: Random, when: datetime) -> None:
    """Complete every form of an invitation as a simulated patient."""
    batch = answers_to(invitation.forms.select_related("edition"), fatigue, random, when)
    record_responses(
        clinic_id=invitation.clinic_id, batch=batch, by=Agent.SYSTEM, now=when, score_later=True
    )
