"""A clinician's reviews, which are the one part of a result that cannot be derived."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.db import transaction

from apps.accounts import audit
from apps.accounts.models import User
from apps.scoring.locks import lock_histories
from apps.scoring.models import Result


class Review(NamedTuple):
    patient_id: int
    result_id: int
    at: datetime
    note: str = ""


@transaction.atomic
def record_reviews(*, clinic_id: int, reviews: Sequence[Review], by: User) -> int:
    """Says how many of the results were still waiting. The others keep their first review."""
    lock_histories(clinic_id, {review.patient_id for review in reviews})
    wanted = {review.result_id: review for review in reviews}
    waiting = Result.objects.filter(clinic=clinic_id, pk__in=wanted, reviewed_at=None)
    results = [r for r in waiting.order_by("pk") if r.patient_id == wanted[r.pk].patient_id]
    by_patient = defaultdict(list)
    for result in results:
        review = wanted[result.pk]
        result.reviewed_at, result.reviewed_by = review.at, by
        result.note += review.note
        by_patient[result.patient_id].append(result.pk)
    Result.objects.store(results, ["reviewed_at", "reviewed_by", "note"])
    entries = ((patient, {"responses": ids}) for patient, ids in by_patient.items())
    audit.record_many("results.reviewed", by=by, clinic_id=clinic_id, entries=entries)
    return len(results)
