"""Decides who has a turn in a wave, and when. Callers hold the study's lock."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from datetime import date, datetime

from django.db.models import Func, IntegerField, Max, Min, Q, QuerySet

from apps.accounts.models import Agent
from apps.administrations import invitations
from apps.administrations.locks import lock_records
from apps.administrations.models import Administration, Invitation, Response
from apps.administrations.states import State
from apps.core.bulk import among as ids_among
from apps.patients.selectors import has_detail
from apps.studies import lots
from apps.studies.models import UNDER_WAY, Enrolment, Occasion, Study, Wave
from apps.studies.windows import is_wanted, next_window, window

# The fields of a patient that a wave can be limited by.
LIMITING = ("diagnosis", "sex", "date_of_birth", "attributes")

_AGE = Func(
    "enrolled_at",
    "patient__date_of_birth",
    template="date_part('year', age(%(expressions)s))",
    output_field=IntegerField(),
)


def schedule(wave: Wave, *, now: datetime, among: Sequence[int] | None = None) -> None:
    """Give a first turn to those who are owed one. Safe to run again."""
    waiting = eligible(wave).exclude(occasions__wave=wave)
    if among is not None:
        waiting = waiting.filter(pk__in=among)
    if wave.is_by_lot:
        waiting = waiting.filter(pk__in=wave.drawn or [])
    occasions = list(first_turns(wave, waiting, now=now))
    if wave.fills_up and wave.sample_size and occasions:
        taken = wave.occasions.values("enrolment").distinct().count()
        occasions = [each for each in occasions if is_in_luck(wave, each.enrolment)]
        occasions = occasions[: max(wave.sample_size - taken, 0)]
    Occasion.objects.bulk_create(occasions, batch_size=5000)


def eligible(wave: Wave) -> QuerySet[Enrolment]:
    """Those still in the study who are within the wave's limit."""
    people = wave.study.enrolments.active()
    if wave.diagnoses:
        people = people.filter(patient__diagnosis__in=wave.diagnoses)
    if wave.sex:
        people = people.filter(patient__sex=wave.sex)
    if wave.youngest is not None:
        people = people.alias(age=_AGE).filter(age__gte=wave.youngest)
    if wave.oldest is not None:
        people = people.alias(age=_AGE).filter(age__lte=wave.oldest)
    return people.filter(
        *(has_detail(name, values, "patient__") for name, values in wave.details.items())
    )


def is_in_luck(wave: Wave, enrolment: Enrolment) -> bool:
    """False of someone whom a rolling lot passes by."""
    return wave.selection != Wave.Selection.ROLLING or lots.falls_on(
        enrolment.patient.code, wave.chance or 0, wave.seed or 0
    )


def realign(wave: Wave, *, now: datetime, among: Sequence[int] | None = None) -> None:
    """Bring the turns that have yet to open into line with the wave's limit and its repeat."""
    people = wave.study.enrolments.active()
    turns = wave.occasions.filter(
        enrolment__in=people if among is None else people.filter(pk__in=among)
    )
    within = eligible(wave).values("pk")
    turns.filter(invitation=None, passed_over=False).exclude(enrolment__in=within).delete()
    if wave.repeat_months:
        latest = turns.filter(enrolment__in=within).order_by("enrolment", "-number")
        latest = latest.distinct("enrolment").select_related("enrolment__patient__clinic")
        following, unwanted = [], []
        for turn in latest:
            if turn.invitation_id or turn.passed_over:
                following.append(next_turn(turn, now=now))
            elif not is_wanted(wave, turn.number, turn.opens_at, turn.enrolment.patient.zone):
                unwanted.append(turn.pk)
        Occasion.objects.filter(pk__in=unwanted).delete()
        Occasion.objects.bulk_create(filter(None, following), batch_size=5000)
    schedule(wave, among=among, now=now)


def follow_limits(patients: Collection[int], *, now: datetime) -> None:
    """These patients' details have changed, which may take them into a wave or out of it."""
    theirs = Enrolment.objects.filter(patient__in=ids_among(patients), study__state__in=UNDER_WAY)
    for wave in Wave.objects.filter(study__in=theirs.values("study")):
        if wave.limit:
            chosen = theirs.filter(study=wave.study_id).values_list("pk", flat=True)
            realign(wave, among=list(chosen), now=now)


def first_turns(
    wave: Wave, enrolments: QuerySet[Enrolment], *, now: datetime
) -> Iterator[Occasion]:
    """Unsaved, in the order of their anchors. A turn that has closed is passed over."""
    for enrolment, anchor_day in anchored(wave, enrolments, now):
        zone = enrolment.patient.zone
        if turn := next_window(wave, anchor_day, zone, now):
            yield Occasion(wave=wave, enrolment=enrolment, anchor_day=anchor_day, **asdict(turn))
        elif (wave.after_id or enrolment.began_on) and not wave.fills_up:
            # Their earlier answers came too late for it. The board counts that as missed.
            gone = asdict(window(wave, anchor_day, zone))
            yield Occasion(
                wave=wave, enrolment=enrolment, anchor_day=anchor_day, passed_over=True, **gone
            )


def next_turn(occasion: Occasion, *, now: datetime) -> Occasion | None:
    wave, enrolment, day = occasion.wave, occasion.enrolment, occasion.anchor_day
    turn = next_window(wave, day, enrolment.patient.zone, now, after=occasion.number)
    return (
        Occasion(wave=wave, enrolment=enrolment, anchor_day=day, **asdict(turn)) if turn else None
    )


def follow_responses(invitation_ids: Collection[int], *, now: datetime) -> None:
    """Bring these packs' turns, and the turns counted from them, into line with their answers."""
    theirs = Occasion.objects.filter(invitation__in=invitation_ids).order_by("pk")
    if not (turns := list(theirs.select_related("wave__study", "enrolment"))):
        return
    completed = _completion_of([each.invitation_id for each in turns])
    newly_complete: dict[Wave, list[int]] = defaultdict(list)
    for occasion in turns:
        was, occasion.completed_at = occasion.completed_at, completed.get(occasion.invitation_id)
        if occasion.completed_at == was:
            continue
        if not Occasion.objects.filter(pk=occasion.pk).update(completed_at=occasion.completed_at):
            continue  # taken back, with the turn that it was counted from
        if occasion.completed_at is None:
            _follow_state(occasion, now)
        if occasion.wave.study.is_finished:
            continue
        if was is None:
            newly_complete[occasion.wave].append(occasion.enrolment_id)
        else:
            _follow_anchor(occasion.wave, occasion.enrolment, now)
    for wave, enrolments in newly_complete.items():
        for follower in wave.followers.all():
            schedule(follower, among=enrolments, now=now)


def note_response(response: Response) -> None:
    lock_records([response.patient_id])
    follow_responses([response.administration.invitation_id or 0], now=response.recorded_at)


def resume_turns(enrolment: Enrolment, *, now: datetime) -> None:
    """Give someone who is back the turns that are still possible, as if they had never left."""
    study = enrolment.study
    if study.is_draft or study.is_finished:
        return
    enrolment.occasions.filter(passed_over=True, closes_at__gt=now).update(passed_over=False)
    for wave in study.waves.all():
        realign(wave, among=[enrolment.pk], now=now)


def _completion_of(packs: list[int | None]) -> dict[int | None, datetime]:
    """When each of these invitations had its last form answered, if all of them are."""
    forms = Administration.objects.filter(invitation__in=packs)
    unfinished = set(forms.exclude(state=State.SUBMITTED).values_list("invitation", flat=True))
    if not (finished := set(packs) - unfinished):
        return {}
    responses = Response.objects.current().filter(administration__invitation__in=finished)
    return dict(responses.values_list("administration__invitation").annotate(Max("completed_at")))


def _follow_state(occasion: Occasion, now: datetime) -> None:
    """A withdrawal, pause or finish passes over complete packs. One that reopens must catch up."""
    study, reopened = occasion.wave.study, Invitation.objects.filter(occasion=occasion)
    if withdrawn_at := occasion.enrolment.withdrawn_at:
        # As of the withdrawal, so that reinstating them opens it with the others.
        invitations.cancel(invitation=reopened.get(), by=Agent.SYSTEM, now=withdrawn_at)
    if study.is_finished:
        invitations.stop_messages(reopened, now=now)
    elif study.state == Study.State.PAUSED:
        invitations.hold(reopened)


def _follow_anchor(changed: Wave, enrolment: Enrolment, now: datetime) -> None:
    """Their answers to this wave have another date, or are void."""
    for wave in changed.followers.all():
        if anchors := list(anchored(wave, Enrolment.objects.filter(pk=enrolment.pk), now)):
            _move_unopened(wave, enrolment, anchors[0][1], now)
            schedule(wave, among=[enrolment.pk], now=now)
        else:
            _take_back(wave, enrolment, now)


def _take_back(wave: Wave, enrolment: Enrolment, now: datetime) -> None:
    """What the wave was counted from is void, so its turns go, unless they have been begun."""
    begun = Q(invitation__forms__state__in=[State.STARTED, State.SUBMITTED])
    for occasion in enrolment.occasions.filter(wave=wave).exclude(begun):
        if occasion.invitation:
            invitations.cancel(invitation=occasion.invitation, by=Agent.SYSTEM, now=now)
        occasion.delete()
        if occasion.completed_at:  # voided in the same batch, so later waves still count from it
            _follow_anchor(wave, enrolment, now)


def _move_unopened(wave: Wave, enrolment: Enrolment, anchor_day: date, now: datetime) -> None:
    unopened = Q(invitation=None) | Q(opens_at__gt=now, completed_at=None)
    for occasion in enrolment.occasions.filter(unopened, wave=wave):
        turn = window(wave, anchor_day, enrolment.patient.zone, occasion.number)
        moved = {"anchor_day": anchor_day, "passed_over": False, **asdict(turn)}
        Occasion.objects.filter(pk=occasion.pk).update(**moved)
        if occasion.invitation:  # made early, to be printed
            invitations.reschedule(
                occasion.invitation, opens_at=turn.opens_at, closes_at=turn.closes_at
            )


def anchored(
    wave: Wave, enrolments: QuerySet[Enrolment], now: datetime
) -> Iterator[tuple[Enrolment, date]]:
    """Each of these who has a day to count the wave from, with that day."""
    enrolments = enrolments.select_related("patient").prefetch_related("patient__clinic")
    if wave.after_id:
        completed = enrolments.filter(
            occasions__wave=wave.after_id, occasions__completed_at__isnull=False
        ).annotate(anchor=Min("occasions__completed_at"))
        for each in completed.order_by("anchor", "pk"):
            yield each, each.patient.day_of(each.anchor)
        return
    launched_at = wave.study.launched_at or now
    for enrolment in enrolments.order_by("pk"):
        enrolled = enrolment.patient.day_of(max(enrolment.enrolled_at, launched_at))
        yield enrolment, wave.on_date or enrolment.began_on or enrolled
