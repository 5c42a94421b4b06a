from collections.abc import Sequence

from django.db import models
from django.utils.text import capfirst

from apps.accounts.models import Clinic, User
from apps.administrations.models import Response
from apps.core.database import references
from apps.patients.models import Diagnosis, Patient
from apps.scoring.rules import ScaleScore


class Score(models.Model):
    """One scale of one response. Derived: it can always be worked out again from the answers."""

    response = models.ForeignKey(
        Response, models.CASCADE, related_name="scores", db_index=False, db_constraint=False
    )
    scale = models.CharField(max_length=40)
    raw = models.FloatField(null=True)
    interval = models.FloatField(null=True)
    answered = models.PositiveSmallIntegerField()
    note = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["response", "scale"], name="one_score_per_scale"),
            models.CheckConstraint(
                condition=models.Q(raw__isnull=False)
                | (~models.Q(note="") & models.Q(interval=None)),
                name="absent_score_has_a_reason",
            ),
        ]
        triggers = [references(response_id="administrations_response")]

    def __str__(self) -> str:
        return f"{self.scale} of response {self.response_id}"

    @property
    def result(self) -> ScaleScore:
        return ScaleScore(self.scale, self.raw, self.interval, self.answered, self.note)


class Threshold(models.Model):
    """How much a scale must change to count, in one population.

    A clinic's own are rows here. The published ones are unsaved instances, read from a data file.
    """

    class Kind(models.TextChoices):
        MDC95 = "mdc95", "MDC95"
        MID = "mid", "minimal important difference"

    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="thresholds")
    instrument = models.CharField(max_length=50)
    scale = models.CharField(max_length=40)
    # It holds only for the key, and the kind of score, that it was found for.
    key = models.CharField(max_length=16)
    on_interval = models.BooleanField(default=False)
    population = models.CharField(max_length=10, choices=Diagnosis)
    kind = models.CharField(max_length=10, choices=Kind)
    value = models.FloatField()
    source = models.CharField(max_length=300)
    # Set when it was adopted from a validation report, which is a layer above.
    report_id = models.BigIntegerField(null=True)
    # One found with sample wording says nothing about the real instrument.
    only_for_samples = models.BooleanField(default=False)
    # Worked out from a published reliability, not measured. Any other MDC95 comes before it.
    is_estimate = models.BooleanField(default=False, db_default=False)
    added_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=models.Q(value__gt=0) & ~models.Q(source=""),
                name="threshold_is_positive_and_sourced",
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {round(self.value, 2):g}"

    @property
    def is_local(self) -> bool:
        return self.pk is not None

    @property
    def bounds_error(self) -> bool:
        return self.kind == self.Kind.MDC95

    @property
    def origin(self) -> str:
        return "Estimated" if self.is_estimate else "Local" if self.is_local else "Published"

    @property
    def title(self) -> str:
        """Such as “Estimated MDC95 of 4.2 in stroke”."""
        name = f"{self.origin} {self}" if self.is_local else capfirst(str(self))
        return f"{name} in {Diagnosis(self.population).label.lower()}"


class LocalCalibration(models.Model):
    """A clinic's own Rasch calibration of a scale. It judges change, and replaces no score."""

    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="calibrations")
    instrument = models.CharField(max_length=50)
    scale = models.CharField(max_length=40)
    key = models.CharField(max_length=16)
    population = models.CharField(max_length=10, choices=Diagnosis)
    items = models.JSONField()
    thresholds = models.JSONField()
    # For each item, from its score after any reversal to its category, counted from 0.
    categories = models.JSONField()
    people = models.PositiveIntegerField()
    report_id = models.BigIntegerField()
    only_for_samples = models.BooleanField(default=False)
    added_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"calibration on {self.people} people"


class Need(models.IntegerChoices):
    """Why a result wants a clinician's eye, most pressing first."""

    WORSE = 1, "Worse"
    POSSIBLY_WORSE = 4, "Possibly worse"
    CUT_OFF = 2, "Crossed a cut-off"
    INCOMPLETE = 3, "Incomplete"
    ROUTINE = 5, "Other new results"

    @property
    def rank(self) -> int:
        """Its place above, from 0. The stored values are not in that order."""
        return list(Need).index(self)


_LISTED = ("-unjudged_change", "-completed_at", "-response")


class ResultQuerySet(models.QuerySet["Result"]):
    def reconsider(self) -> None:
        """Have the sweep work out again what the unreviewed ones need."""
        self.filter(reviewed_at=None).update(is_stale=True)

    def store(self, results: Sequence["Result"], fields: Sequence[str]) -> None:
        """As `bulk_update`, and many times quicker. A lock must keep them from being deleted."""
        self.bulk_create(
            results, 1000, update_conflicts=True, update_fields=fields, unique_fields=["response"]
        )


class Result(models.Model):
    """A response's place on the worklist. Imported responses are history, and have none."""

    response = models.OneToOneField(
        Response, models.CASCADE, primary_key=True, related_name="result"
    )
    # Copied from the response, so that the worklist is one index scan in a clinic of any size.
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="results", db_index=False)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="results")
    instrument = models.CharField(max_length=50)
    completed_at = models.DateTimeField()
    # Once it is reviewed, this stays as the reviewer saw it.
    need = models.PositiveSmallIntegerField(choices=Need, default=Need.ROUTINE)
    # What the worklist says of it: a `findings.Finding`. Null until it has been judged.
    finding = models.JSONField(null=True)
    # A change that no threshold judges, as a share of its scale's range. The largest lead the list.
    unjudged_change = models.FloatField(default=0, db_default=0)
    is_stale = models.BooleanField(default=True)
    # A digest of the earlier scores that it was last compared with.
    basis = models.CharField(max_length=16, blank=True, db_default="")
    reviewed_at = models.DateTimeField(null=True)
    reviewed_by = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", db_index=False
    )
    note = models.TextField(blank=True)

    objects = ResultQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(
                fields=["clinic", "need", *_LISTED],
                include=["patient"],
                condition=models.Q(reviewed_at=None),
                name="result_worklist",
            ),
            models.Index(
                fields=["clinic", "instrument", "need", *_LISTED],
                include=["patient"],
                condition=models.Q(reviewed_at=None),
                name="result_worklist_by_instrument",
            ),
            models.Index(
                fields=["patient", "need"],
                include=["clinic", "instrument", "unjudged_change", "completed_at", "response"],
                condition=models.Q(reviewed_at=None),
                name="result_worklist_by_patient",
            ),
            models.Index(
                fields=["response"], condition=models.Q(is_stale=True), name="result_stale"
            ),
        ]

    def __str__(self) -> str:
        return f"Result {self.pk}"


class Standing(models.Model):
    """A patient's first and latest score on one scale. Derived, so that a cohort is one scan."""

    clinic = models.ForeignKey(
        Clinic, models.PROTECT, related_name="standings", db_index=False, db_constraint=False
    )
    patient = models.ForeignKey(
        Patient, models.CASCADE, related_name="standings", db_constraint=False
    )
    instrument = models.CharField(max_length=50)
    scale = models.CharField(max_length=40)
    key = models.CharField(max_length=16)
    is_sample = models.BooleanField()
    first = models.FloatField()
    latest = models.FloatField()
    results = models.PositiveIntegerField()

    class Meta:
        indexes = [
            models.Index(
                fields=["clinic", "instrument", "scale", "key", "is_sample", "patient"],
                include=["first", "latest", "results"],
                name="standing_by_scale",
            )
        ]
        triggers = [references(clinic_id="accounts_clinic", patient_id="patients_patient")]

    def __str__(self) -> str:
        return f"{self.scale} of patient {self.patient_id}"
