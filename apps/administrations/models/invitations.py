"""Invitations, and the links into them."""

from datetime import date, datetime

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q

from apps.accounts.models import Clinic
from apps.administrations.models.consents import Consent
from apps.administrations.states import State
from apps.core.languages import Language
from apps.core.time_zones import last_day_before
from apps.patients.models import Patient


class Change(models.TextChoices):
    """The answer to “has your health changed?”, which a retest may ask."""

    SAME = "same", "About the same"
    BETTER = "better"
    WORSE = "worse"
    UNSAID = "unsaid", "Not said"


DEFAULT_CHECK_SHARE = 10
_MOST_WRONG_FACTS = 10


class Invitation(models.Model):
    """One patient, one occasion, and the pack of forms for it."""

    class Purpose(models.TextChoices):
        RETEST = "retest"
        FOLLOW_UP = "follow_up"

    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="invitations")
    patient = models.ForeignKey(Patient, models.PROTECT, related_name="invitations")
    language = models.CharField(max_length=10, choices=Language)
    opens_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    cancelled_at = models.DateTimeField(null=True)
    # Chosen by the sender, so that a double click or a retry finds the same invitation.
    request_key = models.UUIDField(null=True)
    consent = models.ForeignKey(Consent, models.PROTECT, null=True, related_name="invitations")
    asks_change = models.BooleanField(default=False)
    change = models.CharField(max_length=10, choices=Change, blank=True)
    # Counted from the day it opens.
    reminder_days = ArrayField(models.PositiveSmallIntegerField(), default=list)
    # A hint that spares the worklist from reading finished invitations. The forms are the truth.
    may_be_unfinished = models.BooleanField(default=True, db_default=True)
    # Its messages wait while this is set. Its links still work.
    held = models.BooleanField(default=False)
    # When an email or a text first left, or a letter was first printed.
    sent_at = models.DateTimeField(null=True)
    # The percentage of its paper forms that a second person keys again.
    check_share = models.PositiveSmallIntegerField(default=DEFAULT_CHECK_SHARE)
    # What its messages say. A series is a study's wave, which this app knows only by its number.
    series = models.BigIntegerField(null=True)
    purpose = models.CharField(
        max_length=10, choices=Purpose, blank=True, default="", db_default=""
    )
    is_research = models.BooleanField(default=False, db_default=False)
    # Staff fill its forms in. It has no links or messages.
    for_staff = models.BooleanField(default=False, db_default=False)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(closes_at__gt=F("opens_at")), name="invitation_closes_after_opening"
            ),
            models.UniqueConstraint(
                fields=["patient", "request_key"], name="one_invitation_per_request"
            ),
        ]
        indexes = [
            models.Index(fields=["clinic", "closes_at"], name="invitation_by_closing"),
            models.Index(
                fields=["clinic", "closes_at", "id"],
                condition=Q(may_be_unfinished=True),
                name="invitation_unfinished",
            ),
        ]

    def __str__(self) -> str:
        return f"Invitation {self.pk}"

    def is_open(self, now: datetime) -> bool:
        return self.cancelled_at is None and self.opens_at <= now < self.closes_at

    def awaits_answers(self, now: datetime) -> bool:
        """Whether a link to it could be of use, now or once it opens."""
        return now < self.closes_at and not self.for_staff and self.is_unfinished

    @property
    def is_unfinished(self) -> bool:
        return self.cancelled_at is None and any(form.is_unfinished for form in self.forms.all())

    @property
    def lacks_consent(self) -> bool:
        return self.consent is not None and not self.consent.agreed

    @property
    def holds_unsent_answers(self) -> bool:
        return any(form.state == State.STARTED for form in self.forms.all())

    @property
    def last_day(self) -> date:
        """Where the patient lives. An invitation closes at the midnight after it."""
        return last_day_before(self.closes_at, self.patient.zone)


class Link(models.Model):
    """A way into an invitation. Only the token's hash is kept."""

    class Channel(models.TextChoices):
        EMAIL = "email"
        SMS = "sms", "Text message"
        COPIED = "copied", "Copied link"
        TABLET = "tablet", "Clinic tablet"
        LETTER = "letter"

    invitation = models.ForeignKey(Invitation, models.CASCADE, related_name="links")
    token_hash = models.CharField(max_length=64, unique=True)
    channel = models.CharField(max_length=10, choices=Channel)
    created_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True)
    # Someone has pressed a button on one of its pages. Opening it is not use: scanners do that.
    # Cleared when staff have settled a doubt about it, so that they are asked only once.
    is_used = models.BooleanField(default=False, db_default=False)
    # It was used, and went to an address that has since been replaced. Staff have yet to say
    # whether what was entered is the patient's own.
    is_in_doubt = models.BooleanField(default=False, db_default=False)
    # Of a letter: how often its short code came with the wrong second fact.
    wrong_facts = models.PositiveSmallIntegerField(default=0, db_default=0)

    def __str__(self) -> str:
        return self.get_channel_display()

    @property
    def is_code_locked(self) -> bool:
        return self.wrong_facts >= _MOST_WRONG_FACTS
