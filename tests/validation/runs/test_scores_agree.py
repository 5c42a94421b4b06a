"""A report scores its frozen answers by itself, yet its thresholds judge the clinic's scores."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.instruments import library
from apps.scoring.rules import score
from apps.validation.report import Material, Options, findings
from apps.validation.report._sample import Sample
from apps.validation.report.inputs import Person
from apps.validation.runs.gathering import _items, _scales


@pytest.mark.parametrize("instrument", sorted(library.shipped_ids()))
@settings(max_examples=5)
@given(data=st.data())
def test_a_report_and_the_clinic_give_the_same_answers_the_same_score(instrument, data):
    published = library.shipped(instrument).definition
    first, *rest = published.items
    definition = published.changed(items=[first.changed(reversed=not first.reversed), *rest])
    answers = {q: data.draw(st.sampled_from(sorted(x))) for q, x in definition.points.items()}
    person = Person(key=1, first=answers)
    material = Material(
        title="", items=_items(definition), scales=_scales(definition), people=[person]
    )

    versions = findings.scales(Sample(material, Options()))

    assert [v.best(v.first)[0] for v in versions] == [s.value for s in score(definition, answers)]
