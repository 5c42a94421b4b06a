"""Keeps each patient's first and latest score in step with the answers that were their own."""

from collections.abc import Collection

from django.db import connection

from apps.core.bulk import among
from apps.instruments.models import Edition
from apps.scoring.locks import lock_every_history, lock_histories
from apps.scoring.models import Standing
from apps.scoring.readings import IS_CURRENT

# Each score is paired with its place in time, as the least and greatest pair need no sorting.
# OFFSET makes it one look-up for each response: the planner knows nothing yet of imported rows.
_INSERT = f"""
WITH known AS (
    SELECT *, dense_rank() OVER (ORDER BY scale, key, is_sample) AS kind
    FROM unnest(%(editions)s::bigint[], %(scales)s::text[], %(keys)s::text[], %(samples)s::bool[])
        AS known (edition, scale, key, is_sample)
), response AS (
    SELECT id, patient_id, edition_id AS edition,
        row_number() OVER (ORDER BY patient_id, completed_at, id) AS place
    FROM administrations_response own
    WHERE edition_id = ANY(%(editions)s::bigint[]) AND NOT by_proxy
        AND (%(patients)s::bigint[] IS NULL OR patient_id = ANY(%(patients)s::bigint[]))
        AND {IS_CURRENT}
), standing AS (
    SELECT patient_id, kind, (min(pair))[2] AS first, (max(pair))[2] AS latest, count(*) AS results
    FROM response CROSS JOIN LATERAL (
        SELECT scale, ARRAY[place, coalesce(interval, raw)] AS pair FROM scoring_score
        WHERE response_id = response.id AND raw IS NOT NULL OFFSET 0
    ) AS score JOIN known USING (edition, scale)
    GROUP BY patient_id, kind
)
INSERT INTO scoring_standing
    (clinic_id, instrument, patient_id, scale, key, is_sample, first, latest, results)
SELECT %(clinic)s, %(instrument)s, patient_id, scale, key, is_sample, first, latest, results
FROM standing JOIN (SELECT DISTINCT kind, scale, key, is_sample FROM known) AS kinds USING (kind)
"""  # noqa: S608


def refresh(clinic_id: int, instrument: str, patients: Collection[int] | None = None) -> None:
    """For these patients, or for all. Needs a transaction."""
    editions = Edition.objects.filter(clinic=clinic_id, instrument=instrument).defer("document")
    known = [
        (edition.pk, scale, key, edition.is_sample)
        for edition in editions
        for scale, key in edition.definition.keys.items()
    ]
    if not known:
        return
    old = Standing.objects.filter(clinic=clinic_id, instrument=instrument)
    if patients is None:
        lock_every_history(clinic_id)
    else:
        lock_histories(clinic_id, patients)
    (old if patients is None else old.filter(patient__in=among(patients))).delete()
    columns = map(list, zip(*known, strict=True))
    values = dict(zip(("editions", "scales", "keys", "samples"), columns, strict=True))
    chosen = None if patients is None else list(patients)
    with connection.cursor() as cursor:
        cursor.execute(
            _INSERT, {**values, "clinic": clinic_id, "instrument": instrument, "patients": chosen}
        )
