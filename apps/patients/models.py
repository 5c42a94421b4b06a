from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.core.exceptions import ValidationError
from django.core.serializers.json import DjangoJSONEncoder
from django.core.validators import RegexValidator
from django.db import models, transaction
from django.db.models.functions import Now, Upper
from django.utils import timezone

from apps.accounts.models import Agent, Clinic, User
from apps.core.languages import Language
from apps.core.phones import is_landline, read_phone
from apps.core.postal import read_address
from apps.core.time_zones import validate_time_zone
from apps.patients.signals import PatientChanges, patients_changed
from apps.patients.words import Words, WordsField

_ONE_LINE = RegexValidator(
    r"[\x00-\x1f\x7f]", "This must be one line of ordinary text.", inverse_match=True
)
_EARLIEST = date(1900, 1, 1)


def age_of(born: date | None, day: date) -> int | None:
    """In a year with no 29 February, that birthday is on 1 March."""
    if born is None:
        return None
    return day.year - born.year - ((day.month, day.day) < (born.month, born.day))


def validate_past_date(day: date) -> None:
    if day > timezone.localdate():
        raise ValidationError("This date is in the future.")
    if day < _EARLIEST:
        raise ValidationError(f"This date is before {_EARLIEST.year}.")


class Sex(models.TextChoices):
    FEMALE = "female"
    MALE = "male"
    OTHER = "other"


class Diagnosis(models.TextChoices):
    STROKE = "stroke"
    MS = "ms", "Multiple sclerosis"
    MND = "mnd", "Motor neurone disease"
    OTHER = "other"
    CONTROL = "control", "Healthy control"


class NoContact(models.TextChoices):
    OPTED_OUT = "opted_out", "Asked for no messages"
    DIED = "died", "Has died"


class ContactBy(models.TextChoices):
    EMAIL = "email"
    SMS = "sms", "Text message"
    POST = "post"


# The details at which a patient is reached, each with the channel that uses it.
ADDRESSES = {"email": "email", "phone": "sms", "address": "letter"}


class Aid(models.TextChoices):
    """What a patient can turn on to make their pages easier."""

    LARGE_TEXT = "large_text", "Larger text"
    HIGH_CONTRAST = "high_contrast", "High contrast"
    ONE_TAP = "one_tap", "One tap"
    READ_ALOUD = "read_aloud", "Read aloud"


def aids_field() -> "ArrayField[list[str], list[str]]":
    kinds = models.CharField(max_length=20, choices=Aid)
    return ArrayField(kinds, default=list, db_default=[], blank=True, editable=False)


class Patient(models.Model):
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="patients", db_index=False)
    code = models.CharField(max_length=64, validators=[_ONE_LINE])
    name = models.CharField(max_length=200, blank=True, validators=[_ONE_LINE])
    email = models.EmailField(blank=True)
    phone = models.CharField(max_length=40, blank=True, default="", db_default="")
    address = models.TextField(max_length=500, blank=True, default="", db_default="")
    contact_by = models.CharField(
        max_length=10, choices=ContactBy, blank=True, default="", db_default=""
    )
    # The addresses above are a carer's.
    via_carer = models.BooleanField(default=False, db_default=False)
    # They joined a study by its public link, and nobody has checked what they said.
    is_self_registered = models.BooleanField(default=False, db_default=False, editable=False)
    aids = aids_field()
    date_of_birth = models.DateField(null=True, blank=True, validators=[validate_past_date])
    sex = models.CharField(max_length=10, choices=Sex, blank=True)
    diagnosis = models.CharField(max_length=10, choices=Diagnosis, blank=True)
    onset_date = models.DateField(null=True, blank=True, validators=[validate_past_date])
    language = models.CharField(max_length=10, choices=Language, default=Language.ENGLISH)
    time_zone = models.CharField(max_length=64, blank=True, validators=[validate_time_zone])
    clinician = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    # Either reason stops every message, whatever study it belongs to.
    no_contact = models.CharField(max_length=10, choices=NoContact, blank=True)
    # Named text that analyses can group by, such as {"centre": "North", "EDSS": "4.5"}.
    attributes = models.JSONField(default=dict, blank=True)
    created_at = models.DateTimeField(db_default=Now(), editable=False)
    words = models.GeneratedField(
        expression=Words("code", "name"), output_field=WordsField(), db_persist=True
    )

    class Meta:
        constraints = [
            # Where the database's UPPER knows only A to Z, migration 0005 adds a trigger to this.
            models.UniqueConstraint("clinic", Upper("code"), name="one_patient_per_code"),
            models.CheckConstraint(condition=~models.Q(code=""), name="patient_has_a_code"),
        ]
        indexes = [
            GinIndex(fields=["words"], name="patient_by_words"),
            # For finding who shares an address, and whose phone has said STOP.
            models.Index(Upper("email"), name="patient_by_email"),
            models.Index(fields=["phone"], condition=~models.Q(phone=""), name="patient_by_phone"),
        ]

    def __str__(self) -> str:
        return self.name or self.code

    def save(self, *args: Any, **options: Any) -> None:
        """For other programs. Ours use `services`, which also check and audit what they change."""
        with transaction.atomic():
            row = Patient.objects.filter(pk=self.pk).select_for_update(no_key=True)
            before = row.values().first() if self.pk else None
            super().save(*args, **options)
            if before:
                after: dict[str, Any] = dict(row.values().get())
                changed = {name: value for name, value in before.items() if value != after[name]}
                changes = PatientChanges(
                    self.clinic_id, {self.pk: changed}, Agent.SYSTEM, timezone.now()
                )
                patients_changed.send(Patient, changes=changes)

    def day_of(self, moment: datetime) -> date:
        """The calendar day where the patient lives."""
        return moment.astimezone(self.zone).date()

    def clean(self) -> None:
        errors = {}
        for name, read in (("phone", self._read_phone), ("address", read_address)):
            try:
                setattr(self, name, read(getattr(self, name)))
            except ValidationError as error:
                errors[name] = error
        if errors:
            raise ValidationError(errors)
        if self.date_of_birth and self.onset_date and self.onset_date < self.date_of_birth:
            raise ValidationError({"onset_date": "The onset is before the date of birth."})

    def _read_phone(self, text: str) -> str:
        return text and read_phone(text, self.time_zone, self.clinic.time_zone)

    @property
    def can_be_texted(self) -> bool:
        return bool(self.phone) and not is_landline(self.phone)

    @property
    def channels(self) -> list[str]:
        """The ways of reaching them, in the order in which they are tried. A letter is the last."""
        own = [name for name, has in (("email", self.email), ("sms", self.can_be_texted)) if has]
        own.sort(key=lambda name: name != self.contact_by)
        return ["letter"] if self.contact_by == ContactBy.POST else [*own, "letter"]

    @property
    def reached_by(self) -> str:
        first = self.channels[0]
        return (ContactBy(first) if first in ContactBy.values else ContactBy.POST).label

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone or self.clinic.time_zone)

    @property
    def attribute_list(self) -> list[tuple[str, str]]:
        return sorted(self.attributes.items(), key=lambda pair: pair[0].casefold())

    @property
    def age(self) -> int | None:
        return self.age_on(timezone.localdate())

    def age_on(self, day: date) -> int | None:
        return age_of(self.date_of_birth, day)


class Amendment(models.Model):
    """A mistake that was put right, with the reason and what stood before.

    The audit log says that it happened, but may hold neither of those.
    """

    class Kind(models.TextChoices):
        ADDRESS = "address", "Contact details changed"
        CONTACT = "contact", "Messages allowed again"
        REINSTATED = "reinstated", "Reinstated in a study"
        CONSENT = "consent", "Consent corrected"
        DISCARDED = "discarded", "Unsent answers discarded"
        MERGED = "merged", "Another record merged into this one"

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="amendments")
    kind = models.CharField(max_length=10, choices=Kind)
    reason = models.TextField(blank=True)
    original = models.JSONField(encoder=DjangoJSONEncoder)
    # What followed from it, in sentences for staff.
    effects = models.JSONField(default=list)
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.get_kind_display()
