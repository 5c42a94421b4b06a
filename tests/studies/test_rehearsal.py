"""A preview foretells turns that have not opened, so it is held to what the sweeps then do."""

from collections import defaultdict
from functools import partial

import pytest
from django.utils import timezone

from apps.accounts.models import Agent
from apps.administrations import post
from apps.administrations.models import Message
from apps.studies import amendments
from apps.studies.models import Wave
from apps.studies.rehearsal import rehearse
from tests.studies.building import TEXTS, launched, people


@pytest.mark.parametrize(
    ("hour", "design"),
    [
        (12, {"last_day": 5, "reminder_days": [2, 5]}),
        # The email waits for the morning, which crowds out a reminder. A letter does not wait.
        (21, {"last_day": 4, "reminder_days": [2, 4], "asks_change": True}),
        (21, {"last_day": 0}),
        (12, {"first_day": 2, "last_day": 5, "reminder_days": [3], "instruments": ["fss", "vas"]}),
    ],
)
def test_everyone_gets_what_the_preview_foretold(at, clinic, hour, design):
    patients = people(clinic, "A") + people(clinic, "B", email="")
    study = launched(patients, "single", texts=TEXTS, first_day=20, reminder_days=[])
    at(3, 2, hour)
    wave, now = Wave(study=study, name="New", **{"instruments": ["vas"]} | design), timezone.now()
    add = partial(amendments.change_wave, wave=wave, by=Agent.COMMAND, now=now)
    foretold = rehearse(study, add, now=now).effects

    wave.pk = None
    add()
    for moment in [(2, hour), *((day, 10) for day in range(3, 9))]:
        at(3, *moment)
        post.skip_letters(invitations=study.invitations, by=Agent.COMMAND, now=timezone.now())

    went, names = defaultdict(list), study.form_names
    for each in Message.objects.exclude(status="dropped", problem="").order_by("pk"):
        went[each.invitation_id] += [
            (each.channel, each.settled_at.date(), each.kind == "reminder")
        ]
    assert len(foretold) == 2
    for person, _, _, plan in foretold:
        pack = study.invitations.get(patient=person.patient)
        assert went[pack.pk] == [(plan.channel, *message) for message in plan.messages]
        assert tuple(names[form.edition.instrument] for form in pack.forms.all()) == plan.forms
        assert (pack.last_day, pack.asks_change) == (plan.last_day, plan.asks_change)
        assert pack.consent.text.version == plan.consent_version
