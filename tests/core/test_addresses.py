"""Phone numbers and postal addresses, as people write them."""

from contextlib import suppress

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from apps.core.phones import read_phone
from apps.core.postal import is_same_address, read_address


@pytest.mark.parametrize(
    ("typed", "zone", "stored"),
    [
        ("07700 900123", "Europe/London", "+447700900123"),
        ("7700900123", "Europe/London", "+447700900123"),
        ("+44 (0)7700-900123", "Europe/Oslo", "+447700900123"),
        ("0044 7700 900123", "Asia/Hong_Kong", "+447700900123"),
        ("447700900123", "Europe/London", "+447700900123"),
        ("'+447700900123", "UTC", "+447700900123"),
        ("\u202a+44\xa07700\xa0900123\u202c", "UTC", "+447700900123"),
        ("406 12 345", "Europe/Oslo", "+4740612345"),
        ("５１２３ ４５６７", "Asia/Hong_Kong", "+85251234567"),
    ],
)
def test_a_number_is_stored_in_one_form(typed, zone, stored):
    assert read_phone(typed, zone) == stored


@pytest.mark.parametrize(
    ("typed", "why"),
    [
        ("07700 9001", "not a whole"),
        ("07700 9001234", "not a whole"),
        ("4.47701E+11", "rounded"),
        ("07700 900123 / 07700 900456", "one phone number"),
        ("07700 900123 (daughter)", "one phone number"),
    ],
)
def test_a_number_that_could_reach_a_stranger_is_refused(typed, why):
    with pytest.raises(ValidationError, match=why):
        read_phone(typed, "Europe/London")


def test_for_someone_abroad_a_number_must_fit_just_one_of_the_two_countries():
    assert read_phone("07700 900123", "Asia/Hong_Kong", "Europe/London") == "+447700900123"
    with pytest.raises(ValidationError, match=r"could be \+4540612345 or \+4740612345"):
        read_phone("406 12 345", "Europe/Copenhagen", "Europe/Oslo")


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("12, High Street, Testham, ZZ9 9ZZ", "12, High Street\nTestham\nZZ9 9ZZ"),
        ("Flat 1, The Mill,\r\n\r\n Testham ", "Flat 1, The Mill\nTestham"),
        ("九龍，測試道1號", "九龍\n測試道1號"),
        ("aaa, b, c, ddd, eee, fff, ggg", "aaa\nb, c\nddd\neee\nfff\nggg"),
    ],
)
def test_an_address_becomes_lines(typed, stored):
    assert read_address(typed) == stored


@pytest.mark.parametrize("typed", ["x" * 241, "路" * 121])
def test_an_address_that_no_window_would_show_is_refused(typed):
    with pytest.raises(ValidationError, match="window"):
        read_address(typed)


@given(st.text("+0147 ()-,\n\ta", max_size=16))
def test_what_was_stored_reads_as_itself(typed):
    """Or saving any other detail would look like a move, and revoke their links."""
    for read in (lambda text: read_phone(text, "Europe/London"), read_address):
        stored = ""
        with suppress(ValidationError):
            stored = read(typed)
        assert read(stored) == stored


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("12, high street\nZZ99ZZ", "12 High Street,\nZZ9 9ZZ", True),
        ("Flat 1 12 Mill Road", "Flat 1,\n12 Mill Road", True),
        ("12 A Mill Road", "12a Mill Road", True),
        ("Flat 1, 12 Mill Road", "Flat 11, 2 Mill Road", False),
        ("1/2 Mill Road", "12 Mill Road", False),
    ],
)
def test_punctuation_between_numbers_can_make_another_address(old, new, is_same):
    assert is_same_address(old, new) == is_same
