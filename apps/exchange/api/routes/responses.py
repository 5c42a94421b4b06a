from datetime import datetime
from functools import partial
from typing import Any, Literal

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from ninja import Query, Router
from pydantic import BaseModel, Field

from apps.accounts.models import Scope
from apps.administrations import models
from apps.administrations.responses import note_viewed
from apps.exchange.api.access import ApiRequest, operation
from apps.exchange.api.bodies import InstrumentId
from apps.exchange.api.models import Change
from apps.exchange.api.paging import Page, PatientPaging, given, page_of
from apps.exchange.api.routes.instruments import AnswerValue, ScaleScore, present_score
from apps.instruments import catalogue
from apps.patients.models import Aid
from apps.scoring import models as scoring

router = Router(tags=["Results"])


class _Context(BaseModel):
    patient_id: int
    patient_code: str
    instrument: str
    wording: Literal["sample", "licensed", "none"] = Field(
        description="Sample wording is for practice, and measures nothing. None is not recorded."
    )
    cautions: list[str] = Field(description="Show these wherever you show the scores.")
    completed_at: datetime
    is_date_estimated: bool
    by_proxy: bool = Field(description="Someone else chose the answers. Compare like with like.")
    is_current: bool = Field(description="False once it has been corrected or voided.")
    is_voided: bool = Field(description="Entered in error, or under the wrong patient.")


class Response(_Context):
    id: int
    form_id: int = Field(description="The same for a response and all its corrections.")
    invitation_id: int | None
    corrects_id: int | None
    language: str
    mode: models.Mode
    helped: bool | None
    aids: list[Aid] = Field(description="Each that was in use for any of its answers.")
    recorded_at: datetime
    answers: dict[str, AnswerValue] = Field(
        description="Null is skipped, and “n/a” does not apply. Absent is not asked, or withheld."
    )
    withheld: list[str] = Field(
        [], description="Items, such as free text, whose answers need the scope patients:read."
    )
    scores: list[ScaleScore] = Field(
        description="Empty for the moment that scoring takes, and for a form with no scale."
    )


class Score(ScaleScore, _Context):
    response_id: int


class _Filters(PatientPaging):
    instrument: InstrumentId | None = None


class ResponsePage(Page[Response]):
    pass


class ScorePage(Page[Score]):
    pass


@operation(router, "GET", "/responses", Scope.READ_RESULTS, ResponsePage)
def list_responses(request: ApiRequest, filters: Query[_Filters]) -> dict[str, Any]:
    """Every revision. Those that were corrected or voided have `is_current` false."""
    found = _of_clinic(request).filter(
        **given(patient=filters.patient_id, edition__instrument=filters.instrument)
    )
    return page_of(
        request, filters, found, partial(_present, _marked(request)), kind=Change.Kind.RESPONSE
    )


@operation(router, "GET", "/responses/{int:response_id}", Scope.READ_RESULTS, Response)
def get_response(request: ApiRequest, response_id: int) -> Response:
    response = get_object_or_404(_of_clinic(request), pk=response_id)
    note_viewed(response, by=request.auth)
    return _present(_marked(request), response)


@operation(router, "GET", "/scores", Scope.READ_RESULTS, ScorePage)
def list_scores(request: ApiRequest, filters: Query[_Filters]) -> dict[str, Any]:
    """One for each `response_id` and `scale`, including those of replaced responses."""
    found = (
        scoring.Score.objects.filter(
            response__clinic=request.auth.clinic,
            **given(
                response__patient=filters.patient_id,
                response__edition__instrument=filters.instrument,
            ),
        )
        .select_related(
            "response__patient", "response__correction", "response__administration__void"
        )
        .prefetch_related("response__edition")
    )
    return page_of(
        request, filters, found, _score, kind=Change.Kind.RESPONSE, changes_with="response"
    )


def _of_clinic(request: ApiRequest) -> QuerySet[models.Response]:
    found = request.auth.clinic.responses.select_related(
        "patient", "administration__void", "correction"
    )
    return found.prefetch_related("edition", "scores")


def _context(response: models.Response) -> dict[str, Any]:
    return {
        "patient_id": response.patient_id,
        "patient_code": response.patient.code,
        "instrument": response.edition.instrument,
        "wording": response.edition.wording_kind,
        "cautions": response.edition.definition.cautions,
        "completed_at": response.completed_at,
        "is_date_estimated": response.is_date_estimated,
        "by_proxy": response.by_proxy,
        "is_current": response.is_current,
        "is_voided": response.is_voided,
    }


def _marked(request: ApiRequest) -> dict[str, frozenset[str]] | None:
    """None for a token from which nothing is withheld."""
    token = request.auth
    return None if token.allows(Scope.READ_PATIENTS) else catalogue.identifying_items(token.clinic)


def _present(marked: dict[str, frozenset[str]] | None, response: models.Response) -> Response:
    definition, answers = response.edition.definition, response.answers
    hidden = () if marked is None else definition.identifying.union(marked.get(definition.id, ()))
    asked = [name for name in definition.items_by_name if name in answers]
    scores = {score.scale: score.result for score in response.scores.all()}
    return Response(
        **_context(response),
        id=response.pk,
        form_id=response.administration_id,
        invitation_id=response.administration.invitation_id,
        corrects_id=response.corrects_id,
        language=response.edition.language,
        mode=models.Mode(response.mode),
        helped=response.helped,
        aids=list(map(Aid, response.aids)),
        recorded_at=response.recorded_at,
        answers={name: answers[name] for name in asked if name not in hidden},
        withheld=[name for name in asked if name in hidden],
        scores=[present_score(scores[each]) for each in definition.scales_by_id if each in scores],
    )


def _score(score: scoring.Score) -> Score:
    values = _context(score.response) | dict(present_score(score.result))
    return Score(**values, response_id=score.response_id)
