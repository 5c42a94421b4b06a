"""The worklist follows the responses, however they were changed."""

from importlib import import_module

from django.db import connection
from django.utils import timezone

from apps.administrations.responses import correct_response
from apps.administrations.voiding import void_responses
from apps.scoring.models import Need
from apps.scoring.services import score_responses
from tests.corrections.steps import BY, mfis, mfis_file, noon, review_all, totals, waiting
from tests.support.factories import local_threshold, numbered, respond, totalling


def correct(response, **changes):
    given = {name: getattr(response, name) for name in ("answers", "helped", "completed_at")}
    revision = correct_response(
        response=response, reason="Slip", by=BY, now=timezone.now(), **given | changes
    )
    score_responses([revision])
    return revision


def test_a_result_replaced_by_an_import_stays_on_the_worklist(on, patient, run):
    mfis(patient, 20, 1, 5), mfis(patient, 60, 2, 5)

    run("responses mfis", mfis_file((patient.code, noon(2, 5), 70)), "--if-changed=replace")
    on()

    assert waiting(patient) == [(20, Need.ROUTINE), (70, Need.WORSE)]


def test_the_migration_puts_back_a_result_that_an_import_lost(on, patient, run):
    mfis(patient, 20, 1, 5), mfis(patient, 60, 2, 5)
    run("responses mfis", mfis_file((patient.code, noon(2, 5), 70)), "--if-changed=replace")
    patient.results.filter(need=Need.WORSE).delete()

    with connection.cursor() as cursor:
        cursor.execute(import_module("apps.scoring.migrations.0004_basis")._REPAIR)
    on()

    assert waiting(patient) == [(20, Need.ROUTINE), (70, Need.WORSE)]


def test_an_imported_older_baseline_reopens_a_result_that_it_makes_worse(on, patient, member, run):
    mfis(patient, 60, 2, 5)
    review_all(patient, member.user)

    run("responses mfis", mfis_file((patient.code, noon(1, 5), 20)))
    on()

    assert waiting(patient) == [(60, Need.WORSE)]


def test_it_does_so_too_for_a_review_from_before_digests_were_kept(on, patient, member, run):
    mfis(patient, 60, 2, 5)
    review_all(patient, member.user)
    patient.results.update(basis="")

    on(3, 3)
    run("responses mfis", mfis_file((patient.code, noon(1, 5), 20)))

    assert waiting(patient) == [(60, Need.WORSE)]


def test_correcting_the_start_of_a_slide_reopens_the_result_that_it_makes_worse(
    on, patient, member
):
    """69 is 13 above 56 and 15 above 54, and the MDC95 is 14.86."""
    slide = [mfis(patient, total, 1, day) for day, total in enumerate((30, 56, 63, 66, 69), 1)]
    review_all(patient, member.user)

    correct(slide[1], answers=numbered(totalling(54)))

    assert waiting(patient) == [(54, Need.WORSE), (69, Need.WORSE)]


def test_voiding_a_worse_result_reopens_the_one_that_now_shows_the_slide(on, patient, member):
    """72 is worse than 56, but not than 75."""
    scores = enumerate((30, 56, 65, 75, 68, 72), 1)
    slide = [mfis(patient, total, 1, day) for day, total in scores]
    review_all(patient, member.user)

    void_responses(
        clinic_id=patient.clinic_id, responses=[slide[3].pk], reason="Slip", by=BY, now=noon(3, 2)
    )
    on()

    assert waiting(patient) == [(72, Need.WORSE)]


def test_correcting_only_helped_reopens_no_other_result(on, patient, member):
    first = respond(patient, "vas", [20], when=noon(1, 5))
    respond(patient, "vas", [60], when=noon(2, 5))
    review_all(patient, member.user)
    local_threshold(patient.clinic, "vas", "total", 10)
    on()

    correct(first, helped=True)
    on()

    assert [total for total, _ in waiting(patient)] == [20]


def test_a_note_outlasts_a_reopened_result_that_is_then_corrected(on, patient, member):
    later = mfis(patient, 60, 2, 5)
    review_all(patient, member.user, "Seen in clinic")
    mfis(patient, 20, 1, 5)

    revision = correct(later, answers=numbered(totalling(61)))

    assert "Seen in clinic" in patient.results.get(pk=revision.pk).note


def test_a_change_can_be_imported_after_the_date_was_corrected(on, patient, run):
    run("responses mfis", mfis_file((patient.code, noon(1, 5), 20)))
    correct(patient.responses.get(), completed_at=noon(1, 6))
    changed = mfis_file((patient.code, noon(1, 5), 30))

    assert "1 changed" in run("responses mfis", changed, "--if-changed=replace")
    assert "1 already here" in run("responses mfis", changed, "--if-changed=replace")

    assert totals(patient) == [30]
    assert patient.responses.current().get().completed_at == noon(1, 6)


def test_a_file_with_the_corrected_date_changes_the_same_response(on, patient, run):
    run("responses mfis", mfis_file((patient.code, "2026-01-05", 20)))
    correct(patient.responses.get(), completed_at=noon(1, 6))

    run("responses mfis", mfis_file((patient.code, "2026-01-06", 30)), "--if-changed=replace")

    assert totals(patient) == [30]


def test_an_import_says_when_a_date_alone_adds_a_second_response_that_day(on, patient, run):
    mfis(patient, 20, 1, 5)

    said = run("responses mfis", mfis_file((patient.code, "2026-01-05", 30)), "--dry-run")

    assert "Added beside another response of that day: row 2." in said
