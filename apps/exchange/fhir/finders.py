"""Finds each type of resource, in an order that neither a correction nor a new record changes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from django.db.models import Count, Q, QuerySet

from apps.accounts.tokens import ApiToken, Scope
from apps.administrations.models import Response
from apps.exchange.fhir import observations
from apps.exchange.fhir.elements import Json
from apps.exchange.fhir.outcomes import Outcome
from apps.exchange.fhir.parameters import Position, Search, codes, keys, referenced
from apps.exchange.fhir.patients import code_system, patient_resource
from apps.exchange.fhir.questionnaires import questionnaire_resource, response_resource
from apps.instruments import catalogue
from apps.instruments.models import Edition
from apps.patients.models import Patient
from apps.patients.selectors import with_codes

_BY_PATIENT = {"patient": "reference", "patient.identifier": "token"}


class Match(NamedTuple):
    position: Position
    resource: Json
    patient_id: int | None


class Finder(ABC):
    """One search by one token. It reaches records only through the token's clinic."""

    kind: ClassVar[str]
    scope: ClassVar[Scope] = Scope.READ_RESULTS
    # Each search parameter, with its FHIR type.
    parameters: ClassVar[dict[str, str]]

    def __init__(self, token: ApiToken, search: Search) -> None:
        self.token, self.clinic, self.search = token, token.clinic, search
        # None if the search names no patient.
        self.patients = self._named_patients()

    @abstractmethod
    def total(self) -> int: ...

    @abstractmethod
    def matches(self, limit: int) -> Iterator[Match]:
        """The next matches in order: at least `limit` of them, unless fewer remain."""

    def _named_patients(self) -> list[int] | None:
        conditions = [
            *(Q(pk__in=referenced("Patient", v)) for v in self.search.values_of("patient")),
            *map(self._has_code, self.search.values_of("patient.identifier")),
        ]
        if not conditions:
            return None
        return list(self.clinic.patients.filter(*conditions).values_list("pk", flat=True))

    def _has_code(self, values: list[str]) -> Q:
        return Q(pk__in=with_codes(self.clinic, codes(code_system(self.clinic), values)))

    def _has_id(self, field: str = "pk") -> list[Q]:
        return [Q((f"{field}__in", keys(ids))) for ids in self.search.values_of("_id")]

    def _responses(self) -> QuerySet[Response]:
        """Voided ones too, so that a client learns that what it holds was entered in error."""
        latest = self.clinic.responses.latest_revisions().select_related("administration__void")
        responses = latest.order_by("administration_id")
        return responses if self.patients is None else responses.filter(patient__in=self.patients)


class Patients(Finder):
    kind = "Patient"
    parameters = {"_id": "token", "identifier": "token"}

    def total(self) -> int:
        return self._found().count()

    def matches(self, limit: int) -> Iterator[Match]:
        identifiable = self.token.allows(Scope.READ_PATIENTS)
        for patient in self._found().filter(pk__gt=self.search.after.key)[:limit]:
            resource = patient_resource(self.clinic, patient, identifiable=identifiable)
            yield Match(Position(patient.pk), resource, patient.pk)

    def _found(self) -> QuerySet[Patient]:
        has_code = map(self._has_code, self.search.values_of("identifier"))
        return self.clinic.patients.filter(*self._has_id(), *has_code).order_by("pk")


class Questionnaires(Finder):
    kind = "Questionnaire"
    scope = Scope.READ_INSTRUMENTS
    parameters = {"_id": "token", "url": "uri", **_BY_PATIENT}

    def total(self) -> int:
        return self._found().count()

    def matches(self, limit: int) -> Iterator[Match]:
        for edition in self._found().filter(pk__gt=self.search.after.key)[:limit]:
            yield Match(Position(edition.pk), questionnaire_resource(self.clinic, edition), None)

    def _found(self) -> QuerySet[Edition]:
        editions = self.clinic.editions.filter(*self._has_id()).order_by("pk")
        for urls in self.search.values_of("url"):
            editions = editions.filter(pk__in=referenced(self.kind, urls))
        if self.patients is None:
            return editions
        # Which forms a patient answered is itself a result.
        if not self.token.allows(Scope.READ_RESULTS):
            message = f"A search by patient needs the scope {Scope.READ_RESULTS}."
            raise Outcome(403, "forbidden", message)
        return editions.filter(pk__in=self._responses().values("edition"))


class QuestionnaireResponses(Finder):
    kind = "QuestionnaireResponse"
    parameters = {"_id": "token", **_BY_PATIENT, "questionnaire": "reference"}

    def total(self) -> int:
        return self._found().count()

    def matches(self, limit: int) -> Iterator[Match]:
        later = self._found().filter(administration__gt=self.search.after.key)
        identifiable = self.token.allows(Scope.READ_PATIENTS)
        marked = catalogue.identifying_items(self.clinic)
        for response in later.prefetch_related("edition")[:limit]:
            own = marked.get(response.edition.instrument, ())
            resource = response_resource(
                self.clinic, response, identifiable=identifiable, marked=own
            )
            yield Match(Position(response.administration_id), resource, response.patient_id)

    def _found(self) -> QuerySet[Response]:
        responses = self._responses().filter(*self._has_id("administration"))
        for values in self.search.values_of("questionnaire"):
            responses = responses.filter(edition__in=referenced("Questionnaire", values))
        return responses


class Observations(Finder):
    """Works from responses rather than stored scores, so one awaiting its scores is not missed."""

    kind = "Observation"
    parameters = {"_id": "token", **_BY_PATIENT, "code": "token", "category": "token"}

    def __init__(self, token: ApiToken, search: Search) -> None:
        super().__init__(token, search)
        system = observations.score_system(self.clinic)
        self._codes = [codes(system, values) for values in search.values_of("code")]
        categories = [codes(observations.CATEGORIES, v) for v in search.values_of("category")]
        self._wants_surveys = all(observations.SURVEY in each for each in categories)
        self._ids = search.values_of("_id")

    def total(self) -> int:
        if self._ids:
            return sum(len(self._wanted(response)) for response in self._found())
        counts = dict(self._found().order_by().values_list("edition").annotate(Count("pk")))
        editions = self.clinic.editions.filter(pk__in=list(counts))
        return sum(counts[edition.pk] * len(self._places(edition)) for edition in editions)

    def matches(self, limit: int) -> Iterator[Match]:
        later = self._found().filter(administration__gte=self.search.after.key)
        later = later.prefetch_related("edition", "scores")
        # Each response gives a match, but the last page may have used up the first one's.
        for response in later if self._ids else later[: limit + 1]:
            resources = observations.observation_resources(self.clinic, response)
            for place in self._wanted(response):
                position = Position(response.administration_id, place)
                if position > self.search.after:
                    yield Match(position, resources[place], response.patient_id)

    def _found(self) -> QuerySet[Response]:
        responses = self._responses()
        for ids in self._ids:
            responses = responses.filter(administration__in=keys(i.partition("-")[0] for i in ids))
        if self._codes:
            editions = [edition for edition in self.clinic.editions.all() if self._places(edition)]
            responses = responses.filter(edition__in=editions)
        return responses if self._wants_surveys else responses.none()

    def _places(self, edition: Edition) -> list[int]:
        """Where the scales with a wanted code come among the edition's."""
        return [
            place
            for place, scale in enumerate(edition.definition.scales)
            if all(observations.score_code(edition, scale) in each for each in self._codes)
        ]

    def _wanted(self, response: Response) -> list[int]:
        scales = response.edition.definition.scales
        return [
            place
            for place in self._places(response.edition)
            if all(observations.observation_id(response, scales[place]) in ids for ids in self._ids)
        ]


FINDERS: list[type[Finder]] = [Patients, Questionnaires, QuestionnaireResponses, Observations]
