"""Adding consent to a study, changing it, and asking people again."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet

from apps.accounts import audit
from apps.accounts.models import Agent
from apps.administrations import consents
from apps.administrations.models import Consent
from apps.administrations.states import State
from apps.core.errors import Refused
from apps.studies import enrolments, history
from apps.studies.models import Enrolment, Study

# For each language, the fields of its `ConsentText`.
Texts = dict[str, dict[str, Any]]


@transaction.atomic
def publish(
    *,
    study: Study,
    texts: Texts,
    asks_again: bool = False,
    reason: str = "",
    replaces: int | None = None,
    by: audit.Actor,
    now: datetime,
) -> None:
    """Put these texts before all who have yet to agree, and with `asks_again` before the rest.

    `replaces` is the `current_version` that was edited, so that a later one is not lost unseen.
    """
    study.lock()
    study.refresh_from_db(fields=["texts"])
    _check_change(study, texts, asks_again=asks_again, replaces=replaces)
    is_added = not study.texts
    if makes_a_version(study):
        study.earlier_consents.create(
            number=study.consent_version, texts=study.texts, replaced_at=now
        )
        study.consent_version += 1
        if asks_again:
            study.oldest_valid_consent = study.consent_version
    study.texts = texts
    study.save(update_fields=["texts", "consent_version", "oldest_valid_consent"])
    enrolments.renew_consents(study)
    if is_added:
        waiting = study.unfinished_invitations.values_list("pk", "occasion__enrolment__consent")
        consents.require(dict(waiting))
        what = "Consent was added. Everyone is asked before their next form."
    else:
        _ask_outdated(study, study.enrolments.all(), by)
        what = f"Consent was changed to version {study.consent_version}. Those who had agreed are "
        what += "asked again." if asks_again else "not asked again."
    history.note_change(study=study, what=what, reason=reason, by=by, now=now)
    audit.record(
        "consent.published",
        by=by,
        clinic_id=study.clinic_id,
        study=study.pk,
        version=study.consent_version,
    )


def _check_change(study: Study, texts: Texts, *, asks_again: bool, replaces: int | None) -> None:
    if study.is_finished and (asks_again or not study.texts):
        raise Refused("This study is finished, so nobody more is asked for consent.")
    check_is_current(study, replaces)
    if not texts and makes_a_version(study):
        raise Refused("Consent that people have been asked for can be changed, but not removed.")
    if texts == study.texts and makes_a_version(study) and not asks_again:
        raise Refused("Nothing has been changed.")


def check_is_current(study: Study, version: int | None) -> None:
    if version not in (None, current_version(study)):
        raise Refused("The consent was changed after you opened this page. Open it again.")


def current_version(study: Study) -> int:
    """0 for a study that asks for no consent."""
    return study.consent_version if study.texts else 0


def makes_a_version(study: Study) -> bool:
    """Whether anyone can have seen the present texts. Until then a change overwrites them."""
    seen = Q(consent__agreed__isnull=False) | Q(consent__printed_text__isnull=False)
    return bool(study.texts) and (not study.is_draft or study.enrolments.filter(seen).exists())


def follow_agreement(consent: Consent) -> None:
    """A sheet that was printed before everyone was asked again may come back after it."""
    theirs = Enrolment.objects.filter(consent=consent)
    for study in Study.objects.filter(enrolments__in=theirs, oldest_valid_consent__gt=1):
        _ask_outdated(study, theirs, Agent.SYSTEM)


def _packs_under_way(study: Study) -> set[int]:
    """The invitations that were begun or printed. They finish under the consent that they had."""
    packs = study.unfinished_invitations
    begun = packs.filter(forms__state__in=[State.STARTED, State.SUBMITTED])
    printed = study.clinic.audit_entries.filter(action="pack.printed")
    return {
        *begun.values_list("pk", flat=True),
        *printed.values_list("details__invitation", flat=True),
    }


def _ask_outdated(study: Study, people: QuerySet[Enrolment], by: audit.Actor) -> None:
    outdated = list(
        people.filter(
            consent__agreed=True, consent__text__version__lt=study.oldest_valid_consent
        ).select_related("consent", "patient")
    )
    if not outdated:
        return
    texts = enrolments.consent_texts(study)
    renewed = consents.renew((e.consent, texts[e.patient.language]) for e in outdated if e.consent)
    for enrolment, consent in zip(outdated, renewed, strict=True):
        enrolment.consent = consent
    Enrolment.objects.bulk_update(outdated, ["consent"], batch_size=500)
    consents.require(dict(_packs_to_wait(study, outdated)))
    entries = ((each.patient_id, {"consent": each.pk}) for each in renewed)
    audit.record_many("consent.asked_again", by=by, clinic_id=study.clinic_id, entries=entries)


def _packs_to_wait(study: Study, people: list[Enrolment]) -> Iterable[tuple[int, int]]:
    theirs = study.unfinished_invitations.filter(occasion__enrolment__in=people)
    under_way = _packs_under_way(study)
    found = theirs.values_list("pk", "occasion__enrolment__consent")
    return ((pack, consent) for pack, consent in found if pack not in under_way)
