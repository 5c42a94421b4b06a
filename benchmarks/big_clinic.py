"""A simulated clinic of any size, made inside PostgreSQL.

Each patient has five quarterly invitations of two forms: ten responses. Their answers come from a
pool of 1,000 for each form, scored by the real rules. The latest invitation's results are
unreviewed, and one patient in twenty also has an overdue form. Sections of the worklist are
drawn by lot, not worked out from the scores.
"""

import json
from random import Random
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apps.accounts.models import Clinic
    from apps.instruments.models import Edition

PACK = ("mfis", "nfi-stroke")
_POOL = 1000

_STEPS = """
CREATE TEMPORARY TABLE newcomer ON COMMIT DROP AS
SELECT nextval('patients_patient_id_seq') AS id, n FROM generate_series(%(first)s, %(last)s) n;

INSERT INTO patients_patient (id, clinic_id, code, name, email, date_of_birth, sex, diagnosis,
    language, time_zone, attributes, no_contact, clinician_id)
SELECT id, %(clinic)s, 'S' || lpad(n::text, 6, '0'),
    initcap(translate(left(md5((n %% 500)::text), 6), '0123456789', 'klmnoprstu')) || ' ' ||
    initcap(translate(left(md5((n %% 20011)::text), 8), '0123456789', 'klmnoprstu')),
    '', make_date(1940 + n %% 49, n %% 12 + 1, n / 12 %% 28 + 1),
    (ARRAY['female', 'male'])[n %% 2 + 1],
    (ARRAY['stroke', 'ms', 'stroke', 'ms', 'mnd'])[n %% 5 + 1], 'en', '',
    jsonb_build_object('centre', 'C' || n %% 7), '', CASE WHEN n %% 50 = 0 THEN %(user)s END
FROM newcomer;

CREATE TEMPORARY TABLE visit ON COMMIT DROP AS
SELECT nextval('administrations_invitation_id_seq') AS id, patient, n, turn, at FROM (
    SELECT id AS patient, n, turn, now() - CASE WHEN turn < 0 THEN interval '33 days'
        ELSE (turn * 91 + n %% 91) * interval '1 day' + n %% 86400 * interval '1 second' END AS at
    FROM newcomer, generate_series(-1, 4) turn WHERE turn >= 0 OR n %% 20 = 0 ORDER BY at
) ordered;

INSERT INTO administrations_invitation (id, clinic_id, patient_id, language, opens_at, closes_at,
    asks_change, change, reminder_days, held, check_share, may_be_unfinished)
SELECT id, %(clinic)s, patient, 'en', at, at + interval '28 days', false, '', '{}', false, 10,
    turn < 0
FROM visit;

CREATE TEMPORARY TABLE form ON COMMIT DROP AS
SELECT nextval('administrations_administration_id_seq') AS id, visit.id AS invitation, patient,
    nextval('administrations_response_id_seq') AS response, turn, at, edition, place,
    (n * 37 %% 900 + abs(hashint8(visit.id)) %% 100) AS pick
FROM visit, unnest(%(editions)s::bigint[]) WITH ORDINALITY AS pack (edition, place);

INSERT INTO administrations_administration
    (id, patient_id, invitation_id, position, edition_id, state, draft)
SELECT id, patient, invitation, place, edition,
    CASE WHEN turn < 0 THEN 'ready' ELSE 'submitted' END, '{}'
FROM form;

DELETE FROM form WHERE turn < 0;

ANALYZE form, pool;

INSERT INTO administrations_response (id, clinic_id, patient_id, administration_id, edition_id,
    answers, mode, completed_at, recorded_at, reason)
SELECT response, %(clinic)s, patient, id, edition, answers, 'home', at, at, ''
FROM form JOIN pool USING (edition, pick);

INSERT INTO scoring_score (response_id, scale, raw, interval, answered, note)
SELECT response, score.* FROM form JOIN pool USING (edition, pick),
    jsonb_to_recordset(scores)
    AS score (scale text, raw float, "interval" float, answered int, note text);

INSERT INTO scoring_result (response_id, clinic_id, patient_id, instrument, completed_at, need,
    is_stale, reviewed_at, reviewed_by_id, note, finding)
SELECT response, %(clinic)s, patient, (%(pack)s::text[])[place], at,
    (ARRAY[1, 4, 2, 3, 5, 5, 5, 5, 5, 5])[abs(hashint8(response)) %% 10 + 1], false,
    CASE WHEN turn > 0 THEN at END, CASE WHEN turn > 0 THEN %(user)s END, '', finding
FROM form JOIN pool USING (edition, pick)
"""


def new_clinic() -> "Clinic":
    from apps.accounts import services
    from apps.accounts.models import Agent, Clinic

    user = services.create_user(email="bench@example.org", password=services.generate_password())
    clinic = Clinic(slug="bench", name="Bench", kind="practice", time_zone="Europe/London")
    return services.create_clinic(clinic=clinic, founder=user, by=Agent.COMMAND)


def _finding(edition: "Edition", score: dict[str, Any]) -> dict[str, Any]:
    """The dearest kind to show: with no threshold known, the worklist looks for an estimate."""
    from apps.scoring.findings import Finding

    scale, key = score["scale"], edition.definition.keys[score["scale"]]
    found = Finding(
        f"{edition} {scale}", scale, key, edition.is_sample, score["raw"], score["note"]
    )
    return found._replace(verdict="no threshold known", since="2026-01-01T12:00:00+00:00")._asdict()


def grow(clinic: "Clinic", patients: int, pack: tuple[str, ...] = PACK) -> None:
    """Add patients until there are this many. A pack may hold one form twice."""
    from django.db import connection, transaction

    from apps.instruments.editions import edition_to_send
    from apps.ops.demo.answers import simulate_answers
    from apps.scoring import rules, standings

    editions = [edition_to_send(clinic, each) for each in pack]
    random, pool = Random(1), []
    for edition in dict.fromkeys(editions):
        for pick in range(_POOL):
            fatigue = 4 * pick / _POOL - 2
            answers = simulate_answers(edition.definition, fatigue, random, skip_rate=0.003)
            scores = [score._asdict() for score in rules.score(edition.definition, answers)]
            drawn = {"answers": answers, "scores": scores, "finding": _finding(edition, scores[0])}
            pool.append({"edition": edition.pk, "pick": pick, **drawn})
    values: dict[str, Any] = {
        "clinic": clinic.pk,
        "user": clinic.members.get().user_id,
        "first": clinic.patients.count() + 1,
        "last": patients,
        "editions": [edition.pk for edition in editions],
        "pack": list(pack),
    }
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")  # no row-by-row checks
        cursor.execute("SET LOCAL work_mem = '256MB'")
        cursor.execute(
            "CREATE TEMPORARY TABLE pool ON COMMIT DROP AS SELECT * FROM jsonb_to_recordset(%s) "
            "AS pool (edition bigint, pick bigint, answers jsonb, scores jsonb, "
            "finding jsonb)",
            [json.dumps(pool)],
        )
        for step in _STEPS.split(";"):
            cursor.execute(step, values)
        cursor.execute("ANALYZE")
        for instrument in set(pack):
            standings.refresh(clinic.pk, instrument)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
