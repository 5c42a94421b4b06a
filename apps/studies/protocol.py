"""Designing a study, and moving it from draft to finished."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from apps.accounts import audit
from apps.administrations import invitations, own_words
from apps.core.errors import Refused
from apps.core.text import counted
from apps.instruments import catalogue
from apps.instruments.editions import edition_to_send, is_for_staff
from apps.studies import consent_versions, enrolments, history, lots
from apps.studies.models import Enrolment, Occasion, Study, Wave
from apps.studies.opening import open_due
from apps.studies.scheduling import eligible, first_turns, schedule

_State = Study.State
_MOVES = {
    "launched": ((_State.DRAFT,), _State.RUNNING),
    "paused": ((_State.RUNNING,), _State.PAUSED),
    "resumed": ((_State.PAUSED,), _State.RUNNING),
    "finished": ((_State.RUNNING, _State.PAUSED), _State.FINISHED),
}


@transaction.atomic
def create_study(
    *, study: Study, waves: Iterable[Wave] = (), by: audit.Actor, now: datetime
) -> Study:
    study.save()
    _record("study.created", study, by)
    for wave in waves:
        wave.study = study
        save_wave(wave=wave, by=by, now=now)
    return study


@transaction.atomic
def edit_study(*, study: Study, by: audit.Actor) -> None:
    """Those who have already decided keep the consent text that they saw."""
    study.lock()
    stored = Study.objects.get(pk=study.pk)
    before = stored.texts
    if not study.is_draft and study.texts and not before:
        raise Refused("After launch, add consent on its own page, which shows who will be asked.")
    if study.texts != before:
        consent_versions.publish(study=study, texts=study.texts, by=by, now=timezone.now())
    study.save(update_fields=["name", "target_pairs", "check_share"])
    if lines := history.differences(history.details_of(stored), history.details_of(study)):
        history.note_change(study=study, what="\n".join(lines), by=by, now=timezone.now())
    enrolments.renew_consents(study)
    invitations.set_check_share(study.unfinished_invitations, study.check_share)
    _record("study.edited", study, by)


@transaction.atomic
def delete_draft(*, study: Study, by: audit.Actor) -> None:
    study.lock()
    if not study.is_draft:
        raise Refused("Only a draft can be deleted.")
    _record("study.deleted", study, by)
    own_words.forget(list(study.waves.values_list("pk", flat=True)))
    study.delete()


@transaction.atomic
def save_wave(*, wave: Wave, by: audit.Actor, now: datetime, reason: str = "") -> None:
    """Add a wave, or change anything in one that has not begun."""
    _require_changeable(wave)
    refuse_mixed_pack(wave)
    if (wave.is_by_lot or wave.selection == Wave.Selection.ROLLING) and wave.seed is None:
        wave.seed = lots.new_seed()
    before = history.terms_of(Wave.objects.get(pk=wave.pk)) if wave.pk else None
    wave.save()
    wave.occasions.all().delete()
    if not wave.study.is_draft:
        _start(wave, now)
        history.note_wave(wave=wave, before=before, reason=reason, by=by, now=now)
    _record("wave.saved", wave.study, by, wave=wave.pk)


def refuse_mixed_pack(wave: Wave) -> None:
    is_for_staff(d for d in catalogue.definitions(wave.study.clinic) if d.id in wave.instruments)


@transaction.atomic
def delete_wave(
    *, wave: Wave, by: audit.Actor, now: datetime | None = None, reason: str = ""
) -> None:
    _require_changeable(wave)
    if follower := wave.followers.first():
        raise Refused(f"{follower} is counted from this wave. Change or delete that first.")
    _record("wave.deleted", wave.study, by, wave=wave.pk)
    what, now = f"{wave} was deleted.", now or timezone.now()
    history.note_change(study=wave.study, what=what, reason=reason, by=by, now=now)
    own_words.forget([wave.pk])
    wave.delete()


@transaction.atomic
def launch(*, study: Study, by: audit.Actor, now: datetime) -> None:
    with launching(study=study, by=by, now=now):
        pass


@contextmanager
def launching(*, study: Study, by: audit.Actor, now: datetime) -> Iterator[None]:
    """Launch, in the caller's transaction. The block runs before anyone is drawn or invited."""
    _move(study, "launched", by, now)
    if not study.waves.exists():
        raise Refused("Add a wave first.")
    study.launched_at = now
    study.save(update_fields=["launched_at"])
    yield
    for wave in study.waves.all():
        _start(wave, now)
        history.note_wave(wave=wave, before=None, by=by, now=now)
    open_due(study, now=now)


@transaction.atomic
def pause(*, study: Study, by: audit.Actor, now: datetime) -> None:
    """Nothing is sent or opened. Links keep working, and windows keep their dates."""
    _move(study, "paused", by, now)
    invitations.hold(study.unfinished_invitations)


@transaction.atomic
def resume(*, study: Study, by: audit.Actor, now: datetime) -> None:
    _move(study, "resumed", by, now)
    invitations.release(study.invitations.filter(held=True))
    open_due(study, now=now)


@transaction.atomic
def finish(*, study: Study, by: audit.Actor, now: datetime) -> None:
    """Nothing more is sent or opened. Forms that are out can still come back."""
    _move(study, "finished", by, now)
    invitations.stop_messages(study.unfinished_invitations, now=now)
    Occasion.objects.filter(wave__study=study, invitation=None, passed_over=False).delete()


@transaction.atomic
def draw_lot(
    *, wave: Wave, by: audit.Actor, now: datetime, in_time_only: bool = False, reason: str = ""
) -> None:
    """With `in_time_only`, from those whose window has not closed."""
    wave.study.lock()
    wave.refresh_from_db()
    if (
        not wave.is_by_lot
        or wave.drawn is not None
        or wave.study.is_draft
        or wave.study.is_finished
    ):
        raise Refused("A lot is drawn once, while the study is running.")
    fill_lot(wave, in_time_at=now if in_time_only else None)
    schedule(wave, now=now)
    leaving = " Those whose window had closed were left out." if in_time_only else ""
    what = f"{wave}: {wave.who}.{leaving}"
    history.note_change(study=wave.study, what=what, reason=reason, by=by, now=now)
    _record("wave.lot_drawn", wave.study, by, wave=wave.pk, seed=wave.seed)


def pool_of(wave: Wave) -> QuerySet[Enrolment]:
    pool = eligible(wave)
    if wave.selection == Wave.Selection.LATER_LOT:
        return pool.filter(
            occasions__wave=wave.after, occasions__completed_at__isnull=False
        ).distinct()
    return pool


def lot_of(wave: Wave) -> list[int]:
    """The enrolments that the lot falls on if it is drawn now."""
    pool = dict(pool_of(wave).values_list("patient__code", "pk"))
    return [pool[code] for code in lots.draw(pool, wave.sample_size or 0, wave.seed or 0)]


def turns_if_drawn(wave: Wave, now: datetime) -> list[Occasion]:
    """Unsaved, for everyone in the lot's pool who has no place yet."""
    pool = wave.study.enrolments.filter(pk__in=pool_of(wave).exclude(occasions__wave=wave))
    return list(first_turns(wave, pool, now=now))


def too_late_for(wave: Wave, now: datetime) -> list[int]:
    """Those in the lot's pool whose window has closed."""
    return [turn.enrolment_id for turn in turns_if_drawn(wave, now) if turn.passed_over]


def fill_lot(wave: Wave, *, in_time_at: datetime | None = None) -> None:
    """Draw for the places that are free. Whoever has one keeps it. The caller holds the lock."""
    placed = {*(wave.drawn or []), *wave.occasions.values_list("enrolment", flat=True)}
    late = too_late_for(wave, in_time_at) if in_time_at else []
    pool = dict(pool_of(wave).exclude(pk__in=[*placed, *late]).values_list("patient__code", "pk"))
    size, wave.drawn_from = wave.sample_size or 0, len(placed) + len(pool)
    if wave.drawn_from < size:
        others = f", not counting {len(late)} whose window has closed" if late else ""
        raise Refused(
            f"{wave} needs {counted(size, 'person', 'people')} to draw from, and there are "
            f"{wave.drawn_from}{others}. Wait for more, or make its sample smaller."
        )
    chosen = lots.draw(pool, max(size - len(placed), 0), wave.seed or 0)
    wave.drawn = [*sorted(placed), *(pool[code] for code in chosen)]
    wave.save(update_fields=["drawn", "drawn_from"])


def _start(wave: Wave, now: datetime) -> None:
    for instrument in wave.instruments:
        edition_to_send(wave.study.clinic, instrument)
    if wave.selection == Wave.Selection.LOT:
        fill_lot(wave)
    schedule(wave, now=now)


def _require_changeable(wave: Wave) -> None:
    wave.study.lock()
    if wave.study.is_finished:
        raise Refused("This study is finished.")
    if wave.pk and Wave.objects.get(pk=wave.pk).has_begun:
        raise Refused("This wave has begun, so it can only be amended.")


def _move(study: Study, move: str, by: audit.Actor, now: datetime) -> None:
    sources, target = _MOVES[move]
    study.lock()
    if study.state not in sources:
        raise Refused(f"A study that is {study.state} cannot be {move}.")
    study.state = target
    study.save(update_fields=["state"])
    _record(f"study.{move}", study, by)
    history.note_change(study=study, what=f"The study was {move}.", by=by, now=now)


def _record(action: str, study: Study, by: audit.Actor, **details: int | None) -> None:
    audit.record(
        action, by=by, clinic_id=study.clinic_id, patient_id=None, study=study.pk, **details
    )
