"""Each verdict just under, at and over its threshold, and what may be compared with what."""

import pytest
from django.db.models import Q
from hypothesis import given
from hypothesis import strategies as st

from apps.accounts.models import Agent
from apps.instruments import catalogue, library, services
from apps.scoring import published, tasks
from apps.scoring.change import Yardstick, verdict
from apps.scoring.models import Need, Threshold
from apps.scoring.readings import compare, current_responses, scale_name
from apps.scoring.thresholds import Thresholds
from tests.support.factories import PatientFactory, history, local_threshold, respond, totalling


def latest(patient, scale="total"):
    responses = current_responses(Q(patient=patient))
    readings = compare(responses, [patient], Thresholds(patient.clinic_id))[responses[-1].pk]
    return next(reading for reading in readings if reading.scale.id == scale)


@pytest.mark.parametrize(
    ("kind", "under", "doubt"),
    [
        ("mdc95", "within measurement error", ""),
        ("mid", "less than an important difference", "possibly "),
    ],
)
@pytest.mark.parametrize(("sign", "direction"), [(1, "worse"), (-1, "better")])
def test_under_at_and_over(kind, under, doubt, sign, direction):
    threshold = Threshold(kind=kind, value=3.94)

    # 8.45 - 4.51 falls a hair short of 3.94 in floating point.
    found = [verdict(sign * size, threshold, "worse") for size in (3.93, 8.45 - 4.51, 3.95)]

    assert found == [under, doubt + direction, doubt + direction]


@given(st.floats(-100, 100), st.floats(0.01, 50), st.sampled_from(["mdc95", "mid"]))
def test_a_scale_that_runs_the_other_way_mirrors_the_verdict(difference, value, kind):
    threshold = Threshold(kind=kind, value=value)

    assert verdict(difference, threshold, "worse") == verdict(-difference, threshold, "better")
    assert verdict(difference, None, "worse") == "no threshold known"


def test_only_the_published_thresholds_ship():
    assert [
        (t.instrument, t.scale, t.population, t.kind, t.value) for t in published.thresholds()
    ] == [
        ("mfis", "total", "stroke", "mdc95", 14.86),
        ("mfis", "cognitive", "stroke", "mdc95", 7.49),
        ("mfis", "physical_psychosocial", "stroke", "mdc95", 9.70),
        ("mfis", "total", "ms", "mdc95", 20.2),
        ("mfis", "physical", "ms", "mdc95", 9.9),
        ("mfis", "cognitive", "ms", "mdc95", 10.6),
        ("mfis", "psychosocial", "ms", "mdc95", 2.3),
        ("fss", "total", "ms", "mdc95", 1.9),
        ("mfis", "total", "ms", "mid", 4),
        ("fss", "total", "ms", "mid", 0.45),
        ("fss", "total", "stroke", "mdc95", 1.02),
    ]


@pytest.mark.parametrize(
    ("diagnosis", "total", "expected"),
    [
        ("stroke", 34, "within measurement error"),
        ("stroke", 35, "worse"),
        ("stroke", 5, "better"),
        ("ms", 23, "within measurement error"),
        ("ms", 24, "possibly worse"),
        ("ms", 40, "possibly worse"),
        ("ms", 41, "worse"),
        ("ms", 16, "possibly better"),
        ("mnd", 80, "no threshold known"),
        ("", 80, "no threshold known"),
    ],
)
def test_a_threshold_holds_only_for_its_population(clinic, diagnosis, total, expected):
    patient = PatientFactory(clinic=clinic, diagnosis=diagnosis)
    history(patient, "mfis", totalling(20), totalling(total))

    assert latest(patient).since_previous.verdict == expected


@pytest.mark.parametrize(
    ("instrument", "scale", "value", "band"),
    [
        ("mfis", "total", 37, "below the cut-off"),
        ("mfis", "total", 38, "at or above the cut-off"),
        ("fss-7", "total", 27 / 7, "none or mild"),
        ("fss-7", "total", 4, "moderate"),
        ("fss", "fss_7", 34 / 7, "moderate"),
        ("fss", "fss_7", 5, "severe"),
    ],
)
def test_bands(instrument, scale, value, band):
    assert published.bands_for(instrument, scale, "ms").name(value) == band
    assert published.bands_for("mfis", "total", "stroke") is None


@pytest.mark.parametrize(
    ("error", "important", "change", "expected"),
    [
        (10, 4, 3, "within measurement error"),
        (10, 4, 4, "possibly worse"),
        (10, 4, -10, "better"),
        (4, 10, 3, "within measurement error"),
        (4, 10, 9, "less than an important difference"),
        (4, 10, 10, "worse"),
    ],
)
def test_both_questions_are_asked(error, important, change, expected):
    yardstick = Yardstick(Threshold(value=error), Threshold(value=important))

    assert yardstick.verdict(20, 20 + change, "worse") == expected


def test_error_follows_the_tables_steps():
    yardstick = Yardstick(Threshold(value=2), table=(0, 4, 5, 6, 7, 8, 12))

    # The steps at each score are 4, 2.5, 1, 1, 1, 2.5 and 4, and their median is 2.5.
    assert yardstick.error_between(5, 7) == pytest.approx(2 * (1 / 2.5) ** 0.5)
    assert yardstick.error_between(8, 12) == pytest.approx(2 * (3.25 / 2.5) ** 0.5)


@given(st.sampled_from(["nfi-ms", "nfi-stroke", "nfi-mnd"]), st.floats(1, 8), st.data())
def test_going_further_never_takes_back_a_verdict_of_worse(instrument, value, data):
    table = data.draw(
        st.sampled_from(library.shipped(instrument).definition.scales)
    ).conversion.values
    before, yardstick = (
        data.draw(st.sampled_from(table)),
        Yardstick(Threshold(value=value), table=table),
    )

    is_worse = [yardstick.verdict(before, after, "worse") == "worse" for after in table]

    assert is_worse == sorted(is_worse)


def test_the_same_change_counts_mid_scale_and_not_at_the_ceiling(clinic):
    local_threshold(clinic, "nfi-stroke", "summary", 3)

    def from_raw(before, after):
        patient = PatientFactory(clinic=clinic)
        summaries = (totalling(total, 10) for total in (before, after))
        history(patient, "nfi-stroke", *([*s[:7], 0, s[7], 0, *s[8:]] for s in summaries))
        comparison = latest(patient, "summary").since_previous
        return round(comparison.difference, 2), comparison.verdict

    # Mills 2012's table: 11.05 to 14.70, and 25.95 to 30.
    assert from_raw(10, 15) == (3.65, "worse")
    assert from_raw(28, 30) == (4.05, "within measurement error")


COGNITIVE = (1, 2, 3, 5, 11, 12, 15, 16, 18, 19)


@pytest.mark.parametrize(
    ("cognitive", "others", "expected", "need"),
    [
        (7, 0, "within measurement error", Need.ROUTINE),
        (8, 0, "possibly worse", Need.POSSIBLY_WORSE),
        # 1.7 x 7.49 = 12.73
        (12, 0, "possibly worse", Need.POSSIBLY_WORSE),
        (13, 0, "worse", Need.WORSE),
        (8, 7, "worse", Need.WORSE),
    ],
)
def test_a_subscale_that_moves_alone_must_move_further(patient, cognitive, others, expected, need):
    own, rest = iter(totalling(cognitive, 10)), iter(totalling(others, 11))
    second = [next(own if number in COGNITIVE else rest) for number in range(1, 22)]

    response = history(patient, "mfis", [0] * 21, second)[1]

    assert latest(patient, "cognitive").since_previous.verdict == expected
    assert patient.results.get(pk=response.pk).need == need


def test_the_only_scale_with_a_threshold_needs_no_stricter_limit(patient):
    local_threshold(patient.clinic, "nfi-stroke", "cognitive", 3)

    history(patient, "nfi-stroke", [1] * 12, [1] * 8 + [2] * 4)

    # 4.70 to 7.98
    assert latest(patient, "cognitive").since_previous.verdict == "worse"


def test_a_slow_slide_is_caught_against_baseline_once_at_each_level(clinic):
    patient = PatientFactory(clinic=clinic, diagnosis="ms")

    responses = history(patient, "mfis", *map(totalling, (0, 3, 6, 9, 19, 21, 22)))

    assert [Need(patient.results.get(pk=r.pk).need).label for r in responses[1:]] == [
        "Other new results",
        "Possibly worse",
        "Other new results",
        "Possibly worse",
        "Worse",
        "Other new results",
    ]


def test_a_slide_that_goes_on_is_listed_again(patient):
    """In stroke the total's MDC95 is 14.86, which two of these steps pass and one does not."""
    responses = history(patient, "mfis", *map(evenly, (10, 22, 34, 46, 58, 59, 59)))

    listed = [patient.results.get(pk=each.pk) for each in responses]
    assert [each.need == Need.WORSE for each in listed] == [0, 0, 1, 0, 1, 0, 0]
    assert listed[4].finding["difference"] == 58 - 34
    assert listed[4].finding["since"] == responses[2].completed_at.isoformat()


def test_a_slow_relapse_is_measured_from_the_recovery_before_it(patient):
    responses = history(patient, "mfis", *map(evenly, (10, 60, 28, 40, 52)))

    listed = [patient.results.get(pk=each.pk) for each in responses]
    assert [each.need == Need.WORSE for each in listed] == [0, 1, 0, 0, 1]
    assert listed[4].finding["difference"] == 52 - 28


def test_where_higher_is_better_a_slide_goes_downwards(patient, clinic):
    vas = library.shipped("vas")
    energy = vas.definition.changed(id="energy", short_name="Energy", higher_is="better")
    services.add_instrument(clinic=clinic, file=vas.changed(definition=energy), by=Agent.COMMAND)
    local_threshold(clinic, "energy", "total", 20)

    responses = history(patient, "energy", [90], [60], [45], [30])

    needs = [patient.results.get(pk=each.pk).need for each in responses]
    assert [each == Need.WORSE for each in needs] == [0, 1, 0, 1]


def test_a_name_does_not_say_its_last_word_twice():
    rating = library.shipped("vas").definition.changed(short_name="Grand total")

    assert scale_name(rating, rating.scales[0]) == "Grand total"


def evenly(total):
    """MFIS answers that move the subscales together."""
    return [(total + item * 8 % 21) // 21 for item in range(21)]


def test_an_incomplete_occasion_is_looked_past(patient):
    history(patient, "mfis", totalling(10), [None] + [4] * 20, totalling(30))

    assert latest(patient).since_previous.difference == 20


def test_unlike_is_never_compared(patient):
    def license_with(summary):
        sample = catalogue.wordings_of(patient.clinic, "nfi-stroke")[0]
        wording = sample.changed(sample=False, items=dict.fromkeys(sample.items, "Licensed."))
        services.publish_wording(
            clinic=patient.clinic,
            instrument="nfi-stroke",
            wording=wording,
            recall_days=28,
            key={"summary": summary},
            by=Agent.COMMAND,
        )
        respond(patient, "nfi-stroke", [1] * 12)

    respond(patient, "nfi-ms", [0] * 23)
    respond(patient, "nfi-stroke", [0] * 12)
    assert latest(patient, "physical").since_previous is None

    license_with([1, 2, 3, 4, 5, 6, 7, 9, 11, 12])
    assert latest(patient, "physical").since_previous is None

    license_with(range(1, 11))
    assert latest(patient, "summary").since_previous is None
    assert latest(patient, "physical").since_previous.difference == 0


def test_the_worklist_follows_a_new_threshold_and_a_new_diagnosis(patient):
    second = history(patient, "vas", [10], [40])[1]

    def need():
        tasks.sweep()
        return patient.results.get(pk=second.pk).need

    assert need() == Need.ROUTINE
    local_threshold(patient.clinic, "vas", "total", 20)
    assert need() == Need.WORSE
    patient.diagnosis = "mnd"
    patient.save()
    assert need() == Need.ROUTINE
