"""Cells that mean the same in a file of patients and a file of responses."""

import re
from functools import lru_cache
from typing import Any, cast

from django.core.exceptions import ValidationError
from django.db import models

from apps.core.languages import Language
from apps.core.spreadsheets.codes import code_key, damage
from apps.core.spreadsheets.labels import is_non_answer, number_and_label
from apps.core.spreadsheets.problems import quoted
from apps.core.spreadsheets.table import bare
from apps.core.spreadsheets.values import parse_number
from apps.core.text import joined, one_line
from apps.exchange.imports.reading import Reading, Row
from apps.patients.models import ContactBy, Diagnosis, Patient, Sex

__all__ = [
    "BLANK",
    "MEANINGS",
    "code_key",
    "meaning_of",
    "read_code",
    "read_name",
    "required_meaning",
    "valid",
]

MEANINGS: dict[str, dict[str, str]] = {
    "sex": {each.value: str(each.label) for each in Sex},
    "diagnosis": {each.value: str(each.label) for each in Diagnosis},
    "language": {each.value: str(each.label) for each in Language},
    "contact_by": {each.value: str(each.label) for each in ContactBy},
    "helped": {"yes": "Yes", "no": "No", "proxy": "Someone else answered"},
}
# The meaning of a value that is to be left blank.
BLANK = "blank"

_OTHER_WORDS = {
    "contact_by": {"email": "e-post, 電郵", "sms": "text, 短訊", "post": "letter, brev, 郵寄"},
    "sex": {
        "female": "f, woman, k, kvinne, kvinnelig, 女, 女性",
        "male": "m, man, mann, mannlig, 男, 男性",
        "other": "non-binary, annet, 其他",
    },
    "diagnosis": {
        "stroke": "CVA, cerebrovascular accident, ischaemic stroke, ischemic stroke, "
        "haemorrhagic stroke, hemorrhagic stroke, cerebral infarction, cerebral infarct, ICH, "
        "intracerebral haemorrhage, intracerebral hemorrhage, slag, hjerneslag, hjerneinfarkt, "
        "hjerneblødning, 中風, 腦中風",
        "ms": "RRMS, SPMS, PPMS, PRMS, relapsing-remitting MS, secondary progressive MS, "
        "primary progressive MS, relapsing-remitting multiple sclerosis, "
        "secondary progressive multiple sclerosis, primary progressive multiple sclerosis, "
        "multippel sklerose, 多發性硬化, 多發性硬化症",
        "mnd": "motor neuron disease, ALS, MND/ALS, ALS/MND, amyotrophic lateral sclerosis, PLS, "
        "primary lateral sclerosis, PMA, progressive muscular atrophy, PBP, "
        "progressive bulbar palsy, amyotrofisk lateralsklerose, motornevronsykdom, "
        "運動神經元疾病, 運動神經元病, 肌萎縮側索硬化症",
        "control": "HC, healthy, kontroll, frisk kontroll",
        "other": "annet, 其他",
    },
    "language": {
        "en": "en-gb, en-us, eng, engelsk, 英文, 英語",
        "nb": "no, nb-no, nor, nob, norwegian, norsk, bokmål, norsk bokmål",
        "zh-hk": "traditional chinese, chinese (traditional), cantonese, yue, zh-hant, zh-t, "
        "kantonesisk, 繁體中文, 廣東話, 粵語",
    },
    "helped": {
        "yes": "y, true, 1, ja, j, 是, 有",
        "no": "n, false, 0, nei, 否, 沒有",
        "proxy": "by proxy",
    },
}
_WORDS = {
    field: {
        bare(word): value
        for value, label in meanings.items()
        for word in (value, label, *_OTHER_WORDS[field].get(value, value).split(","))
    }
    for field, meanings in MEANINGS.items()
}
_MOST_ASKED = 30
# Rules and summaries that the reader could not be sure of, which would become patients.
_NOT_CODES = re.compile("|(?:grand|sub)?totals?|sum|mean|average|median")


def read_code(reading: Reading, row: Row, field: str) -> str:
    code = reading.code(row, field)
    if not code:
        raise reading.unreadable(row, field, "The patient's code is missing.")
    if fault := damage(code):
        raise reading.unreadable(row, field, fault)
    if _NOT_CODES.fullmatch(bare(code)):
        message = f"{quoted(code)} is not a patient's code. Correct or delete this row."
        raise reading.unreadable(row, field, message)
    return str(valid(reading, row, "code", code, column=field))


def read_name(reading: Reading, row: Row) -> str:
    whole, first, last = (reading.text(row, name) for name in ("name", "first_name", "last_name"))
    # Beside “Surname”, “Name” may be only the first name.
    if whole and (first or bare(last) in bare(whole)):
        return one_line(whole)
    if re.fullmatch(r"[\u2e80-\u9fff]+", last + (whole or first)):
        return last + (whole or first)
    return one_line(f"{whole or first} {last}")


def valid(reading: Reading, row: Row, field: str, value: object, *, column: str = "") -> object:
    """The value, if it passes the checks that the patient's form makes."""
    try:
        cast("models.Field[Any, Any]", Patient._meta.get_field(field)).run_validators(value)
    except ValidationError as error:
        message = f"{quoted(str(value))}: {' '.join(error.messages)}"
        raise reading.unreadable(row, column or field, message) from None
    return value


def meaning_of(reading: Reading, row: Row, field: str) -> str | None:
    """One of the field's `MEANINGS`, "" for a blank, or None where someone must say."""
    text = one_line(reading.value(row, field))
    if not text:
        return ""
    if given := reading.choices.meanings.get(field, {}).get(text.casefold()):
        _ask(reading, field, text)
        return "" if given == BLANK else given
    label = reading.table.labels.get(reading.choices.columns[field], {}).get(text, text)
    if known := _known_meaning(field, label):
        return known
    if is_non_answer(label):
        reading.remark(f"{quoted(label)} is left blank", row.number)
        return ""
    _ask(reading, field, text)
    return None


@lru_cache(maxsize=256)
def _known_meaning(field: str, label: str) -> str | None:
    """A label may come with its number, as in “2 - Female”, or with its short form in brackets."""
    words = _WORDS[field]
    if known := words.get(bare(label) if parse_number(label) is None else label):
        return known
    if both := number_and_label(label):
        return words.get(bare(both[1]))
    found = {words.get(bare(part)) for part in label.split("(")}
    return found.pop() if len(found) == 1 and "(" in label else None


def required_meaning(reading: Reading, row: Row, field: str) -> str:
    meaning = meaning_of(reading, row, field)
    if meaning is None:
        message = f"{quoted(reading.text(row, field))} is not {joined(MEANINGS[field], 'or')}."
        raise reading.unreadable(row, field, f"{message} Say what it means.")
    return meaning


def _ask(reading: Reading, field: str, text: str) -> None:
    reading.report.questions.add("meanings")
    asked = reading.report.unknown.setdefault(field, [])
    if text.casefold() not in asked and len(asked) < _MOST_ASKED:
        asked.append(text.casefold())
