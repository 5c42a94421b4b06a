from typing import Literal

from django.core.exceptions import ValidationError
from django.http import Http404
from ninja import Path, Router
from pydantic import (
    BaseModel,
    Field,
    SerializerFunctionWrapHandler,
    SkipValidation,
    model_serializer,
)

from apps.accounts.models import Scope
from apps.administrations.responses import as_recorded, check_value
from apps.core.errors import Refused
from apps.exchange.api.access import ApiRequest, operation
from apps.exchange.api.bodies import Input, InstrumentId
from apps.exchange.api.paging import Listing
from apps.instruments import catalogue, conditions, definitions
from apps.instruments.editions import can_send
from apps.instruments.files import InstrumentFile
from apps.instruments.kinds import KINDS
from apps.scoring import rules

router = Router(tags=["Instruments"])


AnswerValue = int | float | str | list[int] | None


class Clause(BaseModel):
    """Every part that is given must hold."""

    item: str
    above: int | float | None = None
    at_least: int | float | None = None
    below: int | float | None = None
    at_most: int | float | None = None
    among: list[int | float] | None = None
    not_among: list[int | float] | None = Field(None, description="Also holds with no answer.")
    answered: bool | None = None
    others: list["Clause"] | None = Field(None, description="These must hold too.")
    any_one: bool | None = Field(None, description="It is enough that this or one other holds.")

    @model_serializer(mode="wrap")
    def _only_what_is_given(self, write: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        return {name: value for name, value in write(self).items() if value is not None}


class Condition(Clause):
    pass


class Item(BaseModel):
    name: str
    values: list[int] = Field(description="The codes that it takes. Empty for a typed answer.")
    reversed: bool = Field(description="Scoring reverses it. Answers are always as given.")
    asked_if: Condition | None
    kind: str = Field("choice", description=f"One of {', '.join(KINDS)}. More may be added.")
    unit: str | None = None
    minimum: float | None = None
    maximum: float | None = None
    step: float | None = None
    offers_does_not_apply: bool = Field(False, description="Its answer may then be “n/a”.")
    is_identifying: bool = False


class Scale(BaseModel):
    id: str
    name: str
    items: list[str]
    method: Literal["sum", "mean"]
    lowest: float = Field(description="Of the raw score.")
    highest: float
    interval_unit: Literal["points", "logits"] | None


class Instrument(BaseModel):
    id: str
    name: str
    short_name: str
    higher_is: Literal["worse", "better"]
    can_send: bool = Field(description="False until a live clinic adds licensed wording.")
    languages: list[str]
    cautions: list[str] = Field(description="Show these wherever you show its scores.")
    items: list[Item]
    scales: list[Scale]
    for_staff: bool = Field(False, description="Staff fill it in, so it is never sent.")


class ScaleScore(BaseModel):
    scale: str
    raw: float | None = Field(description="The published sum or mean.")
    interval: float | None = Field(description="From the scale's conversion table, if it has one.")
    answered: int
    note: str | None = Field(description="Why a value is absent.")


class Answers(Input):
    # Each item's kind checks its answer, and says more than a union's errors would.
    answers: dict[str, SkipValidation[AnswerValue]] = Field(
        max_length=999, description="By item name. Null or absent is unanswered."
    )


class Scoring(BaseModel):
    instrument: str
    scores: list[ScaleScore]
    ignored: list[str] = Field(description="Answered items that other answers rule out.")
    cautions: list[str]


def present_score(score: rules.ScaleScore) -> ScaleScore:
    return ScaleScore.model_validate(score._asdict() | {"note": score.note or None})


class InstrumentListing(Listing[Instrument]):
    pass


@operation(router, "GET", "/instruments", Scope.READ_INSTRUMENTS, InstrumentListing)
def list_instruments(request: ApiRequest) -> InstrumentListing:
    """The clinic's instruments, without their wording."""
    files = catalogue.files_of(request.auth.clinic).values()
    return InstrumentListing(data=[_present(request, file) for file in files])


@operation(router, "GET", "/instruments/{instrument}", Scope.READ_INSTRUMENTS, Instrument)
def get_instrument(request: ApiRequest, instrument: Path[InstrumentId]) -> Instrument:
    return _present(request, _file(request, instrument))


@operation(router, "POST", "/instruments/{instrument}/score", Scope.READ_INSTRUMENTS, Scoring)
def score_answers(request: ApiRequest, instrument: Path[InstrumentId], body: Answers) -> Scoring:
    """Scores one set of answers and stores nothing."""
    definition = _file(request, instrument).definition
    if definition.key == "unknown" and not request.auth.clinic.is_practice:
        raise Refused(
            f"No key is published for {definition.short_name}. Add its licensed wording first, "
            "which asks you to confirm the items of each scale."
        )
    _check(definition, body.answers)
    counted = as_recorded(definition, body.answers)
    return Scoring(
        instrument=definition.id,
        scores=[present_score(each) for each in rules.score(definition, counted)],
        ignored=[name for name, value in body.answers.items() if value != counted.get(name)],
        cautions=definition.cautions,
    )


def _check(definition: definitions.Definition, answers: definitions.Answers) -> None:
    problems = {}
    for name, value in answers.items():
        try:
            if name not in definition.items_by_name:
                raise Refused(f"{definition.short_name} has no such item.")
            check_value(definition, definition.items_by_name[name], value)
        except Refused as refusal:
            problems[f"answers.{name}"] = str(refusal)
    if problems:
        raise ValidationError(problems)


def _file(request: ApiRequest, instrument: str) -> InstrumentFile:
    try:
        return catalogue.file_of(request.auth.clinic, instrument)
    except Refused:
        raise Http404 from None


def _present(request: ApiRequest, file: InstrumentFile) -> Instrument:
    definition, is_ready = file.definition, can_send(request.auth.clinic, file)
    wordings = (file.licensed or file.wordings) if is_ready else ()
    return Instrument(
        id=definition.id,
        name=definition.name,
        short_name=definition.short_name,
        higher_is=definition.higher_is,
        can_send=is_ready and not definition.for_staff,
        languages=[wording.language for wording in wordings],
        cautions=definition.cautions,
        items=[_item(definition, item) for item in definition.items],
        scales=[_scale(definition, scale) for scale in definition.scales],
        for_staff=definition.for_staff,
    )


def _item(definition: definitions.Definition, item: definitions.Item) -> Item:
    options = definition.options_of(item)
    return Item(
        name=item.name,
        values=sorted(options.allowed),
        reversed=item.reversed,
        asked_if=Condition.model_validate(_clause(item.asked_if)) if item.asked_if else None,
        kind=options.style,
        unit=options.unit or None,
        minimum=options.minimum,
        maximum=options.maximum,
        step=options.step,
        offers_does_not_apply=options.does_not_apply,
        is_identifying=options.kind.is_identifying,
    )


def _clause(clause: conditions.Clause) -> dict[str, object]:
    others = [_clause(each) for each in getattr(clause, "others", ())]
    return clause.model_dump() | {
        "item": definitions.item_name(clause.item),
        "others": others or None,
    }


def _scale(definition: definitions.Definition, scale: definitions.Scale) -> Scale:
    lowest, highest = definition.raw_range(scale)
    return Scale(
        id=scale.id,
        name=scale.name,
        items=[item.name for item in definition.items_of(scale)],
        method=scale.method,
        lowest=lowest,
        highest=highest,
        interval_unit=scale.conversion.unit if scale.conversion else None,
    )
