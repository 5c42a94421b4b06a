import csv
import io
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st

from apps.exchange.sheet_scoring.many import RememberingScorer
from apps.instruments import library
from apps.scoring import rules
from tests.support.stack import Stack


def sheet(*rows, prefix="q"):
    header = [f"{prefix}{number + 1}" for number in range(len(rows[0]))]
    return "\n".join(",".join(map(str, row)) for row in (header, *rows))


@pytest.fixture
def score(tmp_path):
    """Runs without the database, and gives the rows and the warnings."""

    def run(instrument, text, *options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        out, err = io.StringIO(), io.StringIO()
        call_command("score", instrument, tmp_path / "in.csv", *options, stdout=out, stderr=err)
        return list(csv.DictReader(io.StringIO(out.getvalue()))), err.getvalue()

    return run


def test_other_columns_and_the_order_of_rows_are_kept(score):
    text = "id,z,note,q1,q2,q3,q4,q5\n010,-1.25,=1+1,0,1,2,3,Almost always\n007,,,4,99,4,4,4\n"
    rows, warnings = score("MFIS-5", text, "--missing", "99,-9")
    assert [[r[n] for n in ("id", "z", "input_note", "total", "note")] for r in rows] == [
        ["010", "-1.25", "'=1+1", "10", ""],
        ["007", "", "", "", "total: item 2 not answered"],
    ]
    assert "“note” is kept as input_note" in warnings


def test_the_output_is_utf_8_in_any_locale(tmp_path):
    (tmp_path / "in.csv").write_text("name,vas\n陳,40", encoding="utf-8")
    result = Stack(tmp_path / "home", PYTHONIOENCODING="ascii").run(
        "score", "vas", tmp_path / "in.csv"
    )
    assert result.stdout.splitlines()[1] == "陳,40,40,"


def test_published_mfis_cases(score, shared_data):
    rows, _ = score("mfis", (shared_data / "instrument-facts/mfis-cases.csv").read_text())
    assert len(rows) == 23
    for scale in ("total", "physical", "cognitive", "psychosocial"):
        assert [row[scale] for row in rows] == [row[f"expected_{scale}"] for row in rows]


def test_every_published_nfi_conversion(score, shared_data):
    tables = {}
    text = (shared_data / "instrument-facts/nfi-conversion-tables.csv").read_text()
    for row in csv.DictReader(io.StringIO(text)):
        tables.setdefault((row["instrument"], row["scale"]), {})[row["raw"]] = row["interval"]
    assert sum(map(len, tables.values())) == 239
    for (instrument, scale), table in tables.items():
        rows, warnings = score(instrument, "\n".join([scale, *table]))
        converted = {row[scale]: float(row[f"{scale}_interval"]) for row in rows}
        assert (converted, warnings.count("key")) == ({r: float(i) for r, i in table.items()}, 0)


def test_the_default_key_comes_with_a_warning_and_can_be_replaced(score):
    text = sheet([3] * 4 + [0] * 8)
    (row,), warnings = score("nfi-stroke", text)
    assert (row["physical"], row["cognitive"]) == ("12", "0")
    assert "default key for NFI-Stroke is unconfirmed" in warnings
    key = ["--key", "cognitive=1-4", "--key", "physical=5-12", "summary=2-11"]
    (row,), warnings = score("nfi-stroke", text, *key)
    assert (row["physical"], row["cognitive"], row["summary"], warnings) == ("0", "12", "9", "")


def test_the_samples_key_never_scores_nfi_mnd(score):
    (row,), _ = score("nfi-mnd", sheet([0] * 6 + [1] * 7), "--key", "weakness=7-13")
    assert (row["weakness"], row["energy"], row["summary"]) == ("7", "", "")
    assert row["note"] == "summary: no key given; energy: no key given"


def test_a_scored_file_scores_the_same_again(score, tmp_path):
    text = sheet([1, 1, 7, 4, 4, 4, 1, 4, 4], prefix="fss_")
    score("fss", text, "--output", tmp_path / "out.csv")
    (row,), _ = score("fss", (tmp_path / "out.csv").read_text(encoding="utf-8"))
    assert (row["fss_7"], row["input_fss_7"], float(row["total"])) == (
        *("4", "4"),
        pytest.approx(30 / 9),
    )


def test_part_of_an_instrument_from_its_file(score):
    path = Path(library.__file__).with_name("data") / "fcim.toml"
    (row,), warnings = score(str(path), sheet([2] * 6))
    assert (row["characteristics"], row["interference"]) == ("12", "")
    assert "no column for item 7-18" in warnings


@pytest.mark.parametrize(
    ("instrument", "text", "options", "message"),
    [
        ("nfi-mnd", sheet([1] * 13), [], "No key is published.*--key"),
        ("nfi-mnd", sheet([1] * 13), ["--key", "energy=1-5"], "6 items, not 5"),
        ("nfi-mnd", sheet([1] * 13), ["--key", "energy=1-6", "weakness=1-7"], "in both"),
        ("nfi-mnd", sheet([1] * 13), ["--key", "energy"], "like physical=1-7,9"),
        ("nfi-mnd", "energy\n19", [], "Row 2, column energy.*from 0 to 18"),
        ("nfi-mnd", "energy\n1.5", [], "a whole number"),
        ("nfi-stroke", sheet([1, 2, 3, 4] * 3), [], "look coded 1-4"),
        ("mfis-5", sheet([0, 0, 0, 0, 99]), [], "Row 2, column q5: “99”"),
        ("mfis-5", sheet([0, 0, 0, 0]), [], "no column holds item 5"),
        ("mfis", "a,b\n1,2", [], "columns are “a” and “b”"),
        ("mfis", "a", ["--encoding", "rot13"], "no encoding “rot13”"),
        ("absent.toml", "a", [], "Cannot read absent.toml"),
    ],
)
def test_refusals(score, instrument, text, options, message):
    with pytest.raises(CommandError, match=message):
        score(instrument, text, *options)


@given(st.data())
def test_remembering_never_changes_a_score(data):
    plain = library.shipped("mfis-5").definition
    items = [item.changed(reversed=data.draw(st.booleans())) for item in plain.items]
    definition = plain.changed(items=items)
    present = [item.name for item in items[: data.draw(st.sampled_from([5, 5, 5, 4, 1, 0]))]]
    scorer = RememberingScorer(definition, definition.scales[0], present)
    row = st.fixed_dictionaries(dict.fromkeys(present, st.sampled_from([0, 1, 2, 3, 4, None])))
    for answers in data.draw(st.lists(row, min_size=20, max_size=20)):
        assert [scorer.score(answers)] == rules.score(definition, answers)
