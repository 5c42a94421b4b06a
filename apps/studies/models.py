from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q

from apps.accounts.models import Clinic, User
from apps.administrations.models import DEFAULT_CHECK_SHARE, Consent, Invitation, Link
from apps.core.phones import is_landline
from apps.core.text import counted, joined, long_date
from apps.core.time_zones import last_day_before
from apps.instruments import catalogue
from apps.patients.models import ContactBy, Diagnosis, Patient, Sex

_DAYS = [MaxValueValidator(3650)]
_YEARS = [MaxValueValidator(130)]
WAVE_DIAGNOSES = {**dict(Diagnosis.choices), "": "Not recorded"}


class Study(models.Model):
    class State(models.TextChoices):
        DRAFT = "draft"
        RUNNING = "running"
        PAUSED = "paused"
        FINISHED = "finished"

    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="studies")
    name = models.CharField(max_length=200)
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    # For each language, the fields of its `ConsentText`. Empty for routine care.
    texts = models.JSONField(default=dict, blank=True)
    consent_version = models.PositiveSmallIntegerField(default=1, db_default=1)
    # Whoever agreed only to an earlier version than this is asked again.
    oldest_valid_consent = models.PositiveSmallIntegerField(default=1, db_default=1)
    target_pairs = models.PositiveIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(1_000_000)]
    )
    check_share = models.PositiveSmallIntegerField(
        default=DEFAULT_CHECK_SHARE, validators=[MaxValueValidator(100)]
    )
    launched_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.name

    @property
    def is_draft(self) -> bool:
        return self.state == self.State.DRAFT

    @property
    def is_finished(self) -> bool:
        return self.state == self.State.FINISHED

    @property
    def invitations(self) -> models.QuerySet[Invitation]:
        return Invitation.objects.filter(occasion__wave__study=self)

    @property
    def unfinished_invitations(self) -> models.QuerySet[Invitation]:
        """With those that have closed or were cancelled, since they can be opened again."""
        return self.invitations.filter(occasion__completed_at=None)

    @property
    def form_names(self) -> dict[str, str]:
        return {each.id: each.short_name for each in catalogue.definitions(self.clinic)}

    def lock(self) -> None:
        """Everything that schedules for a study holds this, which is what makes “first N” exact."""
        self.refresh_from_db(
            fields=["state", "launched_at", "consent_version", "oldest_valid_consent"],
            from_queryset=Study.objects.select_for_update(no_key=True),
        )


UNDER_WAY = (Study.State.RUNNING, Study.State.PAUSED)


class EarlierConsentVersion(models.Model):
    """A study's `texts`, as they stood until a new version took their place."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="earlier_consents")
    number = models.PositiveSmallIntegerField()
    texts = models.JSONField()
    replaced_at = models.DateTimeField()

    class Meta:
        ordering = ["number"]

    def __str__(self) -> str:
        return f"Consent version {self.number}"


class ProtocolChange(models.Model):
    """One line of a study's dated history. It names no participant."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="changes")
    what = models.TextField()
    reason = models.TextField(blank=True)
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.what


class Wave(models.Model):
    class Anchor(models.TextChoices):
        ENROLMENT = "enrolment", "Their enrolment, or the launch if that is later"
        COMPLETION = "completion", "The day they completed an earlier wave"
        DATE = "date", "A date"

    class Selection(models.TextChoices):
        EVERYONE = "everyone"
        FIRST = "first", "The first to complete the earlier wave"
        LOT = "lot", "Drawn by lot at launch, from everyone enrolled"
        LATER_LOT = (
            "later_lot",
            "Drawn by lot when I say, from those who completed the earlier wave",
        )
        ROLLING = "rolling", "Drawn by lot one at a time, as each person reaches it"

    study = models.ForeignKey(Study, models.CASCADE, related_name="waves")
    name = models.CharField(max_length=100)
    instruments = ArrayField(models.CharField(max_length=50))
    anchor = models.CharField(max_length=10, choices=Anchor, default=Anchor.ENROLMENT)
    on_date = models.DateField(null=True, blank=True)
    after = models.ForeignKey(
        "self", models.RESTRICT, null=True, blank=True, related_name="followers"
    )
    # Calendar days where the participant lives, with the anchor as day 0. Both are in the window.
    first_day = models.PositiveSmallIntegerField(default=0, validators=_DAYS)
    last_day = models.PositiveSmallIntegerField(default=28, validators=_DAYS)
    repeat_months = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(60)]
    )
    # A repeat ends at whichever of these comes first. With neither, it ends with the study.
    repeat_times = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(600)]
    )
    repeat_until = models.DateField(null=True, blank=True)
    reminder_days = ArrayField(models.PositiveSmallIntegerField(), default=list, blank=True)
    selection = models.CharField(max_length=10, choices=Selection, default=Selection.EVERYONE)
    sample_size = models.PositiveIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1)]
    )
    # Each person's chance in a rolling lot, as a percentage.
    chance = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(100)]
    )
    seed = models.PositiveIntegerField(null=True, blank=True)
    # The enrolments that the lot fell on, and how many it was drawn from.
    drawn = ArrayField(models.BigIntegerField(), null=True, blank=True)
    drawn_from = models.PositiveIntegerField(null=True, blank=True)
    asks_change = models.BooleanField(default=False)
    # Whom it is limited to. One that is empty limits nothing, and ages are those at enrolment.
    diagnoses = ArrayField(
        models.CharField(max_length=10, blank=True), default=list, db_default=[], blank=True
    )
    sex = models.CharField(max_length=10, choices=Sex, blank=True, default="", db_default="")
    youngest = models.PositiveSmallIntegerField(null=True, blank=True, validators=_YEARS)
    oldest = models.PositiveSmallIntegerField(null=True, blank=True, validators=_YEARS)
    # For each named detail the values that will do, such as {"centre": ["North", "East"]}.
    details = models.JSONField(default=dict, db_default={}, blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                condition=Q(first_day__lte=F("last_day")), name="wave_closes_after_opening"
            ),
            models.CheckConstraint(
                condition=Q(anchor="enrolment", after=None)
                | Q(anchor="date", on_date__isnull=False, after=None)
                | Q(anchor="completion", after__isnull=False),
                name="wave_has_its_anchor",
            ),
            models.CheckConstraint(
                condition=Q(selection="everyone") | Q(sample_size__isnull=False),
                name="sample_has_a_size",
            ),
            models.CheckConstraint(
                condition=~Q(selection="rolling") | Q(chance__isnull=False, seed__isnull=False),
                name="rolling_lot_has_a_chance",
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def is_for_staff(self) -> bool:
        """Staff fill its forms in, so nothing is sent."""
        return any(slug in self.instruments for slug, _ in catalogue.staff_forms(self.study.clinic))

    @property
    def pack(self) -> list[str]:
        """Its forms' short names, in order."""
        names = self.study.form_names
        return [names.get(each, each) for each in self.instruments]

    @property
    def is_by_lot(self) -> bool:
        return self.selection in (self.Selection.LOT, self.Selection.LATER_LOT)

    @property
    def fills_up(self) -> bool:
        """Its places go to people as they reach it, until there are none left."""
        return self.selection in (self.Selection.FIRST, self.Selection.ROLLING)

    @property
    def has_begun(self) -> bool:
        """From then on it is part of the record, and can only be amended."""
        return self.drawn is not None or self.occasions.exclude(invitation=None).exists()

    @property
    def when(self) -> str:
        if self.on_date and self.anchor == self.Anchor.DATE:
            first, last = (
                self.on_date + timedelta(days=d) for d in (self.first_day, self.last_day)
            )
            window = f"{long_date(first)} to {long_date(last)}"
        else:
            start = f"completing {self.after}" if self.after else "enrolment"
            window = f"Days {self.first_day} to {self.last_day} after {start}"
        if not self.repeat_months:
            return window
        times = f", {counted(self.repeat_times, 'time')} in all" if self.repeat_times else ""
        until = (
            f", opening no later than {long_date(self.repeat_until)}" if self.repeat_until else ""
        )
        return f"{window}, then every {counted(self.repeat_months, 'month')}{times}{until}"

    @property
    def who(self) -> str:
        if self.selection == self.Selection.FIRST:
            return f"The first {self.sample_size} to complete {self.after}"
        if self.selection == self.Selection.ROLLING:
            return f"Up to {self.sample_size} by a rolling lot of {self.chance}% (seed {self.seed})"
        if self.is_by_lot:
            pool = f" from {self.drawn_from}" if self.drawn_from else ""
            return f"{self.sample_size} drawn by lot{pool} (seed {self.seed})"
        return f"Everyone who completes {self.after}" if self.after else "Everyone"

    @property
    def limit(self) -> str:
        """In words, and empty if it is for anyone."""
        parts = []
        others = [label for value, label in WAVE_DIAGNOSES.items() if value not in self.diagnoses]
        if len(others) == 1:
            parts.append(f"Any diagnosis but “{others[0]}”")
        elif self.diagnoses and others:
            parts.append(joined((WAVE_DIAGNOSES[each] for each in self.diagnoses), "or"))
        if self.sex:
            parts.append(self.get_sex_display())
        if self.youngest is not None or self.oldest is not None:
            upper = "or over" if self.oldest is None else f"to {self.oldest}"
            parts.append(f"Aged {self.youngest or 0} {upper} at enrolment")
        parts += [f"{name}: {joined(self.details[name], 'or')}" for name in sorted(self.details)]
        return "; ".join(parts)

    @property
    def reminders(self) -> str:
        return f"After {joined(self.reminder_days)} days" if self.reminder_days else "None"


class EnrolmentQuerySet(models.QuerySet["Enrolment"]):
    def active(self) -> "EnrolmentQuerySet":
        return self.filter(~has_left())


def has_left(path: str = "") -> Q:
    """True of an enrolment, reached by this path, that must get no more messages."""
    return (
        Q(**{f"{path}withdrawn_at__isnull": False})
        | Q(**{f"{path}consent__agreed": False, f"{path}consent__agreed__isnull": False})
        | ~Q(**{f"{path}patient__no_contact": ""})
    )


def landlines_in(study: Study) -> list[str]:
    """The participants' numbers that take no texts, which SQL cannot tell from those that do."""
    wanted = study.enrolments.filter(is_by_text()).values_list("patient__phone", flat=True)
    return list(filter(is_landline, wanted))


def is_by_post(path: str = "", landlines: Sequence[str] = ()) -> Q:
    return (
        Q(**{f"{path}prefers_post": True})
        | Q(**{f"{path}patient__contact_by": ContactBy.POST})
        | Q(**{f"{path}patient__email": "", f"{path}patient__phone__in": ["", *landlines]})
    )


def is_by_text(landlines: Sequence[str] = ()) -> Q:
    prefers = Q(patient__contact_by=ContactBy.SMS) | Q(patient__email="")
    return ~is_by_post() & ~Q(patient__phone__in=["", *landlines]) & prefers


class Enrolment(models.Model):
    study = models.ForeignKey(Study, models.CASCADE, related_name="enrolments", db_index=False)
    patient = models.ForeignKey(Patient, models.PROTECT, related_name="enrolments")
    enrolled_at = models.DateTimeField()
    consent = models.OneToOneField(Consent, models.PROTECT, null=True, related_name="+")
    # Set for someone who began before the study was brought in. Their waves count from it.
    began_on = models.DateField(null=True)
    # Those with no email address or phone number are reached by post whatever this says.
    prefers_post = models.BooleanField(default=False)
    withdrawn_at = models.DateTimeField(null=True)
    # Then taking back the death takes back the withdrawal too.
    withdrawn_as_dead = models.BooleanField(default=False, db_default=False)

    objects = EnrolmentQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["study", "patient"], name="one_enrolment_per_study")
        ]

    def __str__(self) -> str:
        return str(self.patient)

    @property
    def is_by_post(self) -> bool:
        return self.channel == Link.Channel.LETTER

    @property
    def channel(self) -> str:
        """The one that is tried first."""
        return Link.Channel.LETTER if self.prefers_post else self.patient.channels[0]

    @property
    def reached_by(self) -> str:
        return ContactBy.POST.label if self.prefers_post else self.patient.reached_by

    @property
    def has_declined(self) -> bool:
        return self.consent is not None and self.consent.agreed is False

    @property
    def reason_left(self) -> str:
        if self.has_declined:
            return "Declined"
        if self.patient.no_contact:
            return self.patient.get_no_contact_display()
        return "Withdrew" if self.withdrawn_at else ""


class Occasion(models.Model):
    """One person's turn in one wave. It gets its invitation when it opens."""

    wave = models.ForeignKey(Wave, models.CASCADE, related_name="occasions", db_index=False)
    enrolment = models.ForeignKey(Enrolment, models.CASCADE, related_name="occasions")
    # Counts the turns of a repeating wave from 1.
    number = models.PositiveSmallIntegerField(default=1)
    anchor_day = models.DateField()
    opens_at = models.DateTimeField()
    overdue_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    invitation = models.OneToOneField(
        Invitation, models.PROTECT, null=True, related_name="occasion"
    )
    # It gets none unless staff ask: the person had left, or its whole window had gone by.
    passed_over = models.BooleanField(default=False)
    completed_at = models.DateTimeField(null=True)
    # The ids of forms that were answered outside the study, and joined its pack later.
    brought_in = ArrayField(models.BigIntegerField(), default=list, db_default=[])

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["wave", "enrolment", "number"], name="one_occasion_per_turn"
            )
        ]
        indexes = [
            models.Index(
                fields=["opens_at"],
                condition=Q(invitation=None, passed_over=False),
                name="occasion_yet_to_open",
            )
        ]

    def __str__(self) -> str:
        return f"{self.wave} {self.number}" if self.wave.repeat_months else str(self.wave)

    @property
    def first_day(self) -> date:
        return self.enrolment.patient.day_of(self.opens_at)

    @property
    def last_day(self) -> date:
        closes_at = self.invitation.closes_at if self.invitation else self.closes_at
        return last_day_before(closes_at, self.enrolment.patient.zone)


class ContactNote(models.Model):
    """What staff noted of a call, a visit or a letter. It is patient data."""

    enrolment = models.ForeignKey(Enrolment, models.CASCADE, related_name="notes")
    text = models.TextField()
    # From then it is part of today's work, until a later note is written.
    follow_up_on = models.DateField(null=True)
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Contact note {self.pk}"
