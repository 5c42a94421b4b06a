from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.core.errors import Refused
from apps.instruments import files, library
from apps.instruments.definitions import Options
from apps.instruments.kinds import Mistyped
from apps.instruments.parts import refusing_invalid
from tests.support.forms import BACKGROUND

DEFINITION = BACKGROUND.definition
KIND = {name: options.kind for name, options in DEFINITION.options.items()}
KIND["any"] = Options(style="number").kind


@pytest.mark.parametrize(
    ("kind", "inputs", "stored"),
    [
        ("weight", ["72,5"], 72.5),
        ("weight", [" ７２ KG "], 72),
        ("weight", [""], None),
        ("any", ["0"], 0),
        ("any", ["−0,125"], -0.125),
        ("aids", ["3", "1", "3"], [1, 3]),
        ("aids", ["n/a"], "n/a"),
        ("day", ["4", "03", "2019"], "2019-03-04"),
        ("day", ["", "", ""], None),
        ("year", ["", "n/a"], "n/a"),
        ("words", ["n/a"], "n/a"),
        ("words", ["two\r\nlines\0"], "two lines"),
    ],
)
def test_what_people_type_is_read(kind, inputs, stored):
    assert repr(KIND[kind].from_inputs(inputs)) == repr(stored)


@pytest.mark.parametrize(
    ("kind", "inputs", "advice"),
    [
        ("weight", ["301"], "from 20 to 300"),
        ("weight", ["72.3"], "nearest 0.5"),
        ("weight", ["11 stone"], "from 20 to 300"),
        ("any", ["1,200"], "without a comma"),
        ("any", ["nan"], "Type a number"),
        ("home", ["n/a"], "choose one"),
        ("aids", ["1", "n/a"], "not both"),
        ("day", ["31", "2", "2019"], "real day"),
        ("day", ["4", "3", "19"], "real day"),
        ("day", ["4", "3", "2099"], "future"),
        ("year", ["19"], "4 digits"),
        ("words", ["x" * 2001], "2000 characters"),
    ],
)
def test_a_slip_gets_advice(kind, inputs, advice):
    with pytest.raises(Mistyped, match=advice):
        KIND[kind].from_inputs(inputs)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("home", True),
        ("home", [1]),
        ("aids", [3, 1]),
        ("aids", []),
        ("weight", "72"),
        ("day", "20190304"),
        ("words", 7),
    ],
)
def test_a_value_of_the_wrong_shape_cannot_be_stored(kind, value):
    assert value not in KIND[kind]


@given(
    st.sampled_from(sorted(KIND)),
    st.lists(
        st.text(max_size=8) | st.from_regex(r"-?[0-9]{1,4}([.,]5)?", fullmatch=True), max_size=3
    )
    | st.dates(date(1890, 1, 1)).map(lambda day: [str(day.day), str(day.month), str(day.year)]),
)
def test_whatever_is_accepted_can_be_stored_and_comes_back_the_same(name, inputs):
    kind = KIND[name]
    try:
        value = kind.from_inputs(inputs)
    except Mistyped:
        return
    assert value in kind
    assert kind.from_inputs(kind.as_inputs(value)) == value
    assert value is None or kind.parse(kind.as_text(value)) == value


@pytest.mark.parametrize(
    ("rule", "answers", "is_asked"),
    [
        ({"item": 2, "among": [1, 2]}, {"q2": [2, 3]}, True),
        ({"item": 2, "among": [1, 2]}, {"q2": "n/a"}, False),
        ({"item": 1, "not_among": [1]}, {"q1": None}, True),
        ({"item": 1, "not_among": [1]}, {"q1": 1}, False),
        ({"item": 3, "at_least": 50, "below": 60}, {"q3": 50}, True),
        ({"item": 3, "at_least": 50, "below": 60}, {"q3": 60}, False),
        ({"item": 3, "below": 60}, {"q3": None}, False),
        ({"item": 1, "among": [1], "others": [{"item": 3, "answered": True}]}, {"q1": 1}, False),
        (
            {"item": 1, "among": [1], "others": [{"item": 3, "answered": True}], "any_one": True},
            {"q1": 1},
            True,
        ),
    ],
)
def test_branching(rule, answers, is_asked):
    items = [*DEFINITION.items[:3], DEFINITION.items[3].changed(asked_if=rule)]
    assert (items[3] in DEFINITION.changed(items=items).asked(answers)) == is_asked


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (
            {"scales": [{"id": "total", "name": "Total", "items": [1, 3]}]},
            "1 and 3, which has no score",
        ),
        ({"items": [{"number": 1, "options": "home", "reversed": True}]}, "cannot be reversed"),
        ({"options": {"home": {"style": "text", "unit": "kg"}}}, "a text has no unit"),
        (
            {
                "items": [
                    {"number": 1, "options": "home"},
                    {"number": 2, "options": "day", "asked_if": {"item": 1, "above": 1}},
                ]
            },
            "an answer that item 1 cannot have",
        ),
    ],
)
def test_a_definition_cannot_treat_a_name_as_an_amount(change, problem):
    with pytest.raises(Refused, match=problem), refusing_invalid():
        DEFINITION.changed(**change)


def test_files_keep_every_kind_and_older_documents_gain_no_field():
    for file in (BACKGROUND, *library.starter_forms().values()):
        assert files.loads(files.dumps(file)) == file
    fcim = library.shipped("fcim").definition.model_dump(mode="json")
    assert fcim["items"][19]["asked_if"] == {"item": 19, "above": 1}
    assert {name for each in fcim["options"].values() for name in each} == {
        "values",
        "labels",
        "style",
        "synonyms",
    }
    assert "for_staff" not in fcim
