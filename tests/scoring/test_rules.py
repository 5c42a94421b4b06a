import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.core.columns import Columns
from apps.instruments import library
from apps.instruments.definitions import Definition
from apps.scoring.rules import ScaleScore, Scorer, score
from tests.support.factories import numbered


def scores(instrument, values):
    return {r.scale: r for r in score(library.shipped(instrument).definition, numbered(values))}


def test_the_three_nfi_versions_convert_one_raw_score_differently():
    # Raw 10 on each summary: Mills 2010, Mills 2012 and Gibbons 2011.
    assert scores("nfi-ms", [1] * 23)["summary"] == ("summary", 10, 10.65, 10, "")
    assert scores("nfi-stroke", [1] * 12)["summary"].interval == 11.05
    assert scores("nfi-mnd", [3] + [1] * 12)["summary"].interval == 10.07


def test_the_fss_is_a_mean():
    result = scores("fss", [1, 2, 3, 4, 5, 6, 7, 7, 7])

    assert result["total"].raw == pytest.approx(42 / 9)
    assert result["fss_7"].raw == pytest.approx(39 / 7)


def test_fcim_counts_from_one_and_never_interpolates_a_logit():
    result = scores("fcim", [1] * 6 + [5] * 12 + [5, 4])

    assert result["characteristics"][1:] == (6, None, 6, "conversion table not entered")
    assert result["interference"].raw == 60


def test_a_missing_item_voids_only_its_own_scales():
    result = scores("nfi-stroke", [2] * 7 + [None] + [2] * 4)

    assert result["physical"] == ScaleScore("physical", None, None, 7, "item 8 not answered")
    assert (result["summary"].raw, result["cognitive"].raw) == (20, 8)


def test_a_skip_does_not_stay_in_a_means_denominator():
    result = scores("fss", [None, None] + [7] * 7)

    assert (result["total"].raw, result["total"].note) == (None, "items 1 and 2 not answered")
    assert result["fss_7"].raw == 7


def test_a_value_that_is_no_option_is_never_summed():
    with pytest.raises(ValueError, match="9 is not an option"):
        scores("mfis-5", [1, 1, 9, 1, 1])


def test_a_reversed_item_is_mirrored_and_a_table_starts_at_the_lowest_raw_score():
    definition = Definition(
        id="pair",
        name="Pair",
        short_name="Pair",
        options={"o": {"values": [1, 2, 3], "labels": ["", "", ""]}},
        items=[{"number": 1, "options": "o"}, {"number": 2, "options": "o", "reversed": True}],
        scales=[
            {
                "id": "total",
                "name": "Total",
                "items": [1, 2],
                "conversion": {"source": "Made up", "values": [-2, -1, 0, 1.5, 4]},
            }
        ],
    )

    assert score(definition, {"q1": 2, "q2": 1}) == [("total", 5, 1.5, 2, "")]


@st.composite
def forms(draw):
    definition = library.shipped(draw(st.sampled_from(library.shipped_ids()))).definition
    answers = {
        item.name: draw(st.sampled_from(sorted(definition.options_of(item).allowed)))
        for item in definition.items
    }
    return definition, answers, draw(st.sampled_from(definition.items))


@given(forms())
def test_a_worse_answer_never_lowers_a_score_or_leaves_its_range(form):
    definition, answers, item = form
    worse = answers | {item.name: definition.options_of(item).highest}

    for scale, before, after in zip(
        definition.scales, score(definition, answers), score(definition, worse), strict=True
    ):
        lowest, highest = definition.raw_range(scale)
        assert lowest <= before.raw <= after.raw <= highest
        assert (before.interval or 0) <= (after.interval or 0)


@given(forms())
def test_a_skip_removes_a_score_or_changes_nothing(form):
    definition, answers, item = form
    skipped = score(definition, answers | {item.name: None})

    for scale, whole, part in zip(
        definition.scales, score(definition, answers), skipped, strict=True
    ):
        if item.number in scale.items:
            assert (part.raw, part.interval, part.answered) == (None, None, whole.answered - 1)
            assert part.note
        else:
            assert part == whole


@given(forms(), st.data())
def test_scoring_many_at_once_gives_each_its_own_score(form, data):
    definition, answers, _ = form
    edits = st.sampled_from(definition.items).flatmap(
        lambda item: st.tuples(
            st.just(item.name), st.sampled_from([None, *definition.options_of(item).allowed])
        )
    )
    many = [answers | dict(each) for each in data.draw(st.lists(st.lists(edits, max_size=3)))]
    many += [{}, answers]

    by_scale = Scorer(definition).score_many(Columns(many))

    assert list(map(list, zip(*by_scale, strict=True))) == [score(definition, a) for a in many]
