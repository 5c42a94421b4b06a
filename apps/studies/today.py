"""What is waiting for a coordinator in a study today."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from django.db.models import Q
from django.urls import reverse

from apps.administrations import post
from apps.core.text import counted, long_date
from apps.paper import checks
from apps.studies import board, notes, protocol
from apps.studies.board import Status
from apps.studies.models import Study, Wave


class Task(NamedTuple):
    study: Study
    what: str
    address: str


def tasks_in(study: Study, now: datetime) -> list[Task]:
    """Of a finished study only the paper checks are left."""
    slug, packs = study.clinic.slug, study.invitations
    found = []
    if not study.is_finished:
        found += [task for wave in study.waves.all() for task in _of_wave(wave, now)]
        if letters := post.letters_due(packs, now).count():
            what = f"{counted(letters, 'letter')} to print"
            found.append(Task(study, what, reverse("paper:letters", args=[slug])))
        if calls := notes.to_follow_up(study, now).count():
            people = reverse("studies:participants", args=[slug, study.pk])
            what = f"{counted(calls, 'person', 'people')} to contact again"
            found.append(Task(study, what, f"{people}?follow_up=1"))
    paper = checks.summary(packs)
    if unsettled := paper.to_key + paper.to_resolve:
        what = f"{counted(unsettled, 'paper form')} to check"
        found.append(Task(study, what, reverse("paper:checks", args=[slug])))
    return found


def _of_wave(wave: Wave, now: datetime) -> Iterator[Task]:
    study, here = wave.study, [wave.study.clinic.slug, wave.pk]
    if wave.is_by_lot and wave.drawn is None and (urgency := _urgency_of_lot(wave, now)):
        yield Task(study, f"{wave}: draw the lot. {urgency}", reverse("studies:draw", args=here))
    recent = wave.occasions.filter(
        completed_at=None, invitation__closes_at__gt=now - board.OVERDUE_FOR
    )
    turns, listing = board.with_status(recent, now), reverse("studies:wave", args=here)
    if failed := board.with_mail_problem(turns).count():
        what = f"{wave}: {counted(failed, 'message')} could not be sent"
        yield Task(study, what, f"{listing}?status=mail")
    if wave.is_for_staff and (due := turns.filter(Q(status=Status.DUE)).count()):
        what = f"{wave}: fill in for {counted(due, 'person', 'people')}"
        yield Task(study, what, f"{listing}?status=due")
    if overdue := turns.filter(Q(status=Status.OVERDUE)).count():
        what = f"{wave}: {counted(overdue, 'person', 'people')} overdue"
        yield Task(study, what, f"{listing}?status=overdue")
    if closing := board.closing_soon(turns, now).count():
        what = f"{wave}: time is nearly up for {counted(closing, 'person', 'people')}"
        yield Task(study, what, f"{listing}?status=closing")


def _urgency_of_lot(wave: Wave, now: datetime) -> str:
    """Empty until the first window in its pool is about to open."""
    turns = protocol.turns_if_drawn(wave, now)
    if late := sum(turn.passed_over for turn in turns):
        return f"It is already too late for {late} of {len(turns)}"
    if turns and turns[0].opens_at <= now + board.SOON:
        return f"The first window closes on {long_date(turns[0].last_day)}"
    return ""
