"""A patient's invitations and studies, as their page lists them."""

from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby

from django.db import connection

from apps.administrations.states import UNFINISHED, State
from apps.core.time_zones import last_day_before
from apps.dashboards.addresses import addresses
from apps.patients.models import Patient
from apps.studies.board import is_overdue

_FORMS = """
SELECT invitation_id, opens_at, closes_at, cancelled_at, state,
    document #>> '{definition,short_name}'
FROM administrations_invitation invitation
JOIN administrations_administration ON invitation_id = invitation.id
JOIN instruments_edition edition ON edition.id = edition_id
WHERE invitation.patient_id = %s ORDER BY opens_at DESC, invitation_id DESC, position
"""
_STUDIES = """
SELECT enrolment.id, name,
    CASE WHEN NOT agreed THEN 'declined' WHEN withdrawn_at IS NULL THEN state ELSE 'withdrawn' END
FROM studies_enrolment enrolment JOIN studies_study study ON study.id = study_id
LEFT JOIN administrations_consent consent ON consent.id = consent_id
WHERE enrolment.patient_id = %s ORDER BY enrolment.id DESC
"""


@dataclass(frozen=True)
class Pack:
    invitation_id: int
    address: str
    forms: str
    opens_at: datetime
    last_day: date
    awaits_answers: bool
    has_lapsed: bool
    holds_unsent_answers: bool


def packs_of(patient: Patient, now: datetime) -> list[Pack]:
    """Newest first. Read as plain rows, which is several times quicker than as records."""
    with connection.cursor() as cursor:
        cursor.execute(_FORMS, [patient.pk])
        forms = cursor.fetchall()
    packs, address = [], addresses("administrations:invitation", patient.clinic.slug)
    for (pk, opens_at, closes_at, cancelled_at), rows in groupby(forms, key=lambda row: row[:4]):
        states, names = zip(*(row[4:] for row in rows), strict=True)
        is_unfinished = cancelled_at is None and any(each in UNFINISHED for each in states)
        packs.append(
            Pack(
                invitation_id=pk,
                address=address(pk),
                forms=", ".join(names),
                opens_at=opens_at,
                last_day=last_day_before(closes_at, patient.zone),
                awaits_answers=is_unfinished and now < closes_at,
                has_lapsed=is_unfinished and closes_at <= now,
                holds_unsent_answers=State.STARTED in states,
            )
        )
    return packs


def overdue_among(packs: list[Pack], patient: Patient, now: datetime) -> list[Pack]:
    if not (lapsed := [each for each in packs if each.has_lapsed]):
        return []
    overdue = set(patient.invitations.filter(is_overdue(now)).values_list("pk", flat=True))
    return [each for each in lapsed if each.invitation_id in overdue]


def studies_of(patient: Patient) -> list[tuple[int, str, str]]:
    """Newest first: the enrolment's id, the study's name, and how things stand."""
    with connection.cursor() as cursor:
        cursor.execute(_STUDIES, [patient.pk])
        return list(cursor.fetchall())
