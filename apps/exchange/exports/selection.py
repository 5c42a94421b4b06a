"""The forms that an export covers, read as a stream."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import islice, repeat
from typing import Any, cast

import orjson
from django.db import models, transaction
from django.db.models import Count, Exists, F, Func, OuterRef, Q, QuerySet
from django.db.models.functions import Cast, Coalesce, TruncDate
from django.utils import timezone

from apps.accounts.models import Clinic
from apps.administrations.models import Administration, Response, Void
from apps.administrations.states import State
from apps.core.jobs import Progress
from apps.exchange.exports.options import Options
from apps.instruments import catalogue
from apps.instruments.definitions import Definition
from apps.instruments.models import Edition
from apps.patients.filters import PatientFilter
from apps.patients.models import Patient
from apps.scoring.services import scoring_definition

# One form, with its current response if it has one: the names in `_READ` and `_IDENTIFYING`.
Record = dict[str, Any]
# Some forms, as a column for each name that was read. Whole columns are far quicker to work on.
# A name is in `_OF_RESPONSE` or `_OF_FORM`, or is a path through `patient`, or is `used_edition`,
# `wave`, `turn` or `local_time`: the clinic's time of completion, or else of opening.
Batch = dict[str, Sequence[Any]]

_BATCH = 1000
_OF_RESPONSE = {
    **{name: name for name in ("completed_at", "answers", "mode", "corrects", "reason")},
    **{"response": "pk", "is_date_estimated": "is_date_estimated", "used_aids": "aids"},
    **{"was_helped": "helped", "was_by_proxy": "by_proxy"},
}
# As in `current()`. COALESCE makes PostgreSQL hash the few corrections once, where for a bare
# EXISTS it would search their index for every response.
_CORRECTIONS = Response.objects.filter(corrects=OuterRef("response"), corrects__isnull=False)
_NOT_CORRECTED = ~Coalesce(Exists(_CORRECTIONS), False)
_OF_FORM = ("state", "invitation", "invitation__closes_at")
_READ = (
    *("patient_id", "patient__code", "patient__sex", "patient__diagnosis"),
    *("patient__date_of_birth", "state", "used_edition", "completed_at", "answers", "mode"),
    *("was_helped", "corrects", "is_date_estimated", "invitation__closes_at"),
    *("was_by_proxy", "used_aids"),
)
_IDENTIFYING = (
    *("patient__name", "patient__email", "patient__onset_date", "patient__attributes", "reason"),
    *("patient__phone", "patient__address"),
)


class Status(models.TextChoices):
    RETURNED = "returned"
    NOT_RETURNED = "not_returned", "Not returned"
    AWAITED = "awaited"
    CANCELLED = "cancelled"
    NOT_SENT = "not_sent", "Not sent"


class Selection:
    def __init__(self, clinic: Clinic, instrument: str, options: Options, now: datetime) -> None:
        self.clinic, self.options, self.now = clinic, options, now
        self.has_unreturned = bool(options.unreturned or (options.wide and options.study))
        # The path from a row of `forms` to its form. Responses alone are read in the order of
        # their index, which spares PostgreSQL a sort and most joins.
        self._form = "" if self.has_unreturned else "administration__"
        # The ids of the patients whose forms have been read.
        self.patients_read: set[int] = set()
        self.definition = catalogue.definition_of(clinic, instrument)
        forms = self._matching(clinic.editions.filter(instrument=instrument))
        counts = dict(forms.order_by().values_list("used_edition").annotate(Count("pk")))
        self._count: int = sum(counts.values())
        self.editions = {e.pk: e for e in clinic.editions.filter(pk__in=counts).order_by("pk")}
        # An edition that appears during the export would have no columns.
        self.forms = forms.filter(used_edition__in=list(counts))
        with transaction.atomic():
            self.definitions: dict[int, Definition] = {
                pk: scoring_definition(edition) for pk, edition in self.editions.items()
            }
            # Lets go of the lock on the clinic's instruments, which an export would hold for long.
            transaction.set_rollback(True)

    @property
    def count(self) -> int:
        return self._count

    @property
    def responses(self) -> QuerySet[Response]:
        chosen = self.clinic.responses.filter(pk__in=self.forms.values("response"))
        return chosen.order_by("completed_at", "pk")

    @property
    def patients(self) -> QuerySet[Patient]:
        return self.clinic.patients.filter(pk__in=self.forms.values("patient"))

    def batches(
        self, names: Iterable[str], progress: Progress, *, by_patient: bool = False
    ) -> Iterator[Batch]:
        """Oldest first. It is one query, so a form that arrives meanwhile appears exactly once."""
        names = list(dict.fromkeys(["patient_id", *names]))
        order = [*["patient__code"] * by_patient, "dated", "response", *["pk"] * (not self._form)]
        rows = self.forms.order_by(*order).values_list(*map(self._read, names)).iterator(_BATCH)
        activity, done = f"Exporting {self.definition.short_name}", 0
        while taken := list(islice(rows, _BATCH)):
            progress.report(activity, 100 * done // max(self.count, 1))
            done += len(taken)
            batch: Batch = dict(zip(names, zip(*taken, strict=True), strict=True))
            if texts := batch.get("answers"):
                # As one document, which is quicker to parse than each by itself.
                batch["answers"] = orjson.loads(f"[{','.join([t or 'null' for t in texts])}]")
            if seconds := batch.get("local_time"):
                zone = repeat(self.clinic.zone)
                batch["local_time"] = list(map(datetime.fromtimestamp, seconds, zone))
            self.patients_read.update(batch["patient_id"])
            yield batch

    def records(self, progress: Progress, *, by_patient: bool = False) -> Iterator[Record]:
        """As `batches`, a form at a time."""
        names = [*_READ, *(_IDENTIFYING if self.options.identifiable else ())]
        if self.options.study:
            names += ["wave", "turn"]
        for batch in self.batches(names, progress, by_patient=by_patient):
            yield from records_in(batch)

    def status_of(self, record: Record) -> Status:
        if record["answers"] is not None:
            return Status.RETURNED
        if record["state"] == State.CANCELLED:
            return Status.CANCELLED
        is_open = record["invitation__closes_at"] > self.now
        return Status.AWAITED if is_open else Status.NOT_RETURNED

    def _read(self, name: str) -> Any:
        """Answers and times come as plain values, which Django would be slow to convert."""
        if name == "answers":
            return Cast(name, models.TextField())
        if name == "local_time":
            template = "floor(date_part('epoch', %(expressions)s))"
            return Func("dated", template=template, output_field=models.Field())
        if name in _OF_FORM:
            return self._form + name
        return name if self.has_unreturned else _OF_RESPONSE.get(name, name)

    def _matching(self, editions: QuerySet[Edition]) -> QuerySet[Any]:
        options, zone = self.options, self.clinic.zone
        forms = self._sent() if self.has_unreturned else self._returned()
        forms = forms.filter(_NOT_CORRECTED, edition__in=list(editions))
        forms = forms.annotate(day=TruncDate("dated", tzinfo=zone))
        if options.patients:
            with timezone.override(zone):
                patients = PatientFilter(options.patients).apply(self.clinic.patients.all())
            forms = forms.filter(patient__in=patients)
        if options.study:
            occasion = f"{self._form}invitation__occasion"
            forms = forms.filter(**{f"{occasion}__wave__study": options.study}).annotate(
                wave=F(f"{occasion}__wave"), turn=F(f"{occasion}__number")
            )
        days = {"day__gte": options.first_day, "day__lte": options.last_day}
        chosen: QuerySet[Any] = forms.filter(**{name: day for name, day in days.items() if day})
        return chosen

    def _returned(self) -> QuerySet[Any]:
        named = {"response": F("pk"), "used_edition": F("edition"), "dated": F("completed_at")}
        is_voided = Exists(Void.objects.filter(form=OuterRef("administration")))
        return cast("QuerySet[Any]", self.clinic.responses.filter(~is_voided).annotate(**named))

    def _sent(self) -> QuerySet[Any]:
        forms: QuerySet[Any] = Administration.objects.filter(patient__clinic=self.clinic, void=None)
        forms = forms.annotate(
            used_edition=Coalesce("responses__edition", "edition"),
            dated=Coalesce("responses__completed_at", "invitation__opens_at"),
            **{name: F(f"responses__{field}") for name, field in _OF_RESPONSE.items()},
        )
        return forms.filter(Q(response__isnull=False) | Q(invitation__opens_at__lte=self.now))


def records_in(batch: Batch) -> Iterator[Record]:
    return (dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True))
