"""The instrument file: TOML holding a format version, a definition and its wordings."""

import hashlib
import json
import re
import tomllib
from typing import Self

import tomli_w
from pydantic import model_validator

from apps.core.errors import Refused
from apps.instruments.definitions import Definition
from apps.instruments.parts import Part, refusing_invalid
from apps.instruments.wording import Questionnaire, Wording

FORMAT = 1
MOST_BYTES = 2_000_000

# tomllib's time and memory grow with the square of the number of parts in a dotted key.
_MOST_KEY_PARTS = 16
# TOML's four kinds of string, and a comment. One that is never closed matches too, so that no
# character is looked at twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)


class InstrumentFile(Part):
    """A definition with every wording of it."""

    definition: Definition
    wordings: tuple[Wording, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({wording.language for wording in self.wordings}) < len(self.wordings):
            raise ValueError("a language has two wordings")
        for wording in self.wordings:
            Questionnaire(definition=self.definition, wording=wording)
        return self

    @property
    def licensed(self) -> list[Wording]:
        return [wording for wording in self.wordings if not wording.sample]

    @property
    def version(self) -> str:
        """Lets a page notice that someone else has changed the file since it was shown."""
        document = json.dumps(self.model_dump(mode="json"), sort_keys=True)
        return hashlib.sha256(document.encode()).hexdigest()[:16]

    def wording_for(self, language: str) -> Wording | None:
        """In that language, or else English, or else any. A sample only if there is no other."""
        return min(
            self.licensed or self.wordings,
            key=lambda wording: (wording.language != language, wording.language != "en"),
            default=None,
        )


def read(data: bytes) -> InstrumentFile:
    """From a file as an editor may have saved it again."""
    if len(data) > MOST_BYTES:
        raise Refused(f"An instrument file can be at most {MOST_BYTES // 1_000_000} MB.")
    try:
        return loads(
            data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except UnicodeDecodeError:
        raise Refused("This is not an instrument file: it is not text in UTF-8.") from None


def loads(text: str) -> InstrumentFile:
    _refuse_long_keys(text)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise Refused("This is not an instrument file: its lists are nested too deeply.") from None
    except ValueError as error:
        raise Refused(f"This is not an instrument file: {error}.") from None
    version = document.pop("format", None)
    if version is None:
        raise Refused("This is not an instrument file: it gives no format version.")
    if version != FORMAT:
        raise Refused(f"This file's format is {version}. This release reads format {FORMAT}.")
    wordings = document.pop("wordings", [])
    with refusing_invalid():
        return InstrumentFile(definition=Definition.model_validate(document), wordings=wordings)


def _refuse_long_keys(text: str) -> None:
    keys_and_values = re.split(r"[=,\n]", _STRING_OR_COMMENT.sub("", text))
    if any(each.count(".") >= _MOST_KEY_PARTS for each in keys_and_values):
        raise Refused(
            f"This is not an instrument file: a key has more than {_MOST_KEY_PARTS} parts."
        )


def dumps(file: InstrumentFile) -> str:
    document = file.model_dump(mode="json", exclude_defaults=True)
    wordings = document.get("wordings", [])
    return tomli_w.dumps({"format": FORMAT, **document["definition"], "wordings": wordings})
