"""Changes to a clinic's instruments. Each makes new editions; forms already sent keep theirs."""

from collections.abc import Callable, Mapping, Sequence

from django.db import transaction

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.core.database import lock_name
from apps.core.errors import Refused
from apps.instruments import catalogue, editing, fidelity, keys, library
from apps.instruments.definitions import Definition, Recall, Scale
from apps.instruments.editions import freeze, questionnaire_of
from apps.instruments.files import InstrumentFile
from apps.instruments.parts import refusing_invalid
from apps.instruments.signals import tables_entered
from apps.instruments.wording import Wording


def lock_instruments(clinic_id: int, *, shared: bool = False) -> None:
    lock_name(f"instruments of clinic {clinic_id}", shared=shared)


@transaction.atomic
def publish_wording(
    *,
    clinic: Clinic,
    instrument: str,
    wording: Wording,
    recall_days: int | None,
    key: Mapping[str, Sequence[int]],
    by: audit.Actor,
) -> None:
    """The caller has confirmed the licence. The recall period and key hold for every language."""
    file = _editable(clinic, instrument)
    others = [each for each in file.licensed if each.language != wording.language]
    _store(
        clinic,
        confirmed(file.definition, recall_days=recall_days, key=key),
        [*others, wording],
        by=by,
        action="wording.published",
    )


def confirmed(
    definition: Definition, *, recall_days: int | None, key: Mapping[str, Sequence[int]]
) -> Definition:
    recall = Recall(days=recall_days) if recall_days else None
    if definition.key != "confirmed" and not key:
        raise Refused("Confirm which items make each scale.")
    return keys.with_key(definition, key).changed(recall=recall, key="confirmed")


@transaction.atomic
def save_scale(*, clinic: Clinic, instrument: str, scale: Scale, by: audit.Actor) -> None:
    """Add a scale, or replace the one with its id."""
    file = _editable(clinic, instrument)
    with refusing_invalid():
        definition = file.definition.with_scale(scale)
    _store(clinic, definition, file.wordings, by=by, action="scale.saved")


@transaction.atomic
def remove_scale(*, clinic: Clinic, instrument: str, scale: str, by: audit.Actor) -> None:
    file = _editable(clinic, instrument)
    remaining = [each for each in file.definition.scales if each.id != scale]
    with refusing_invalid():
        definition = file.definition.changed(scales=remaining)
    _store(clinic, definition, file.wordings, by=by, action="scale.removed")


@transaction.atomic
def add_instrument(
    *, clinic: Clinic, file: InstrumentFile, replace: bool = False, by: audit.Actor
) -> None:
    lock_instruments(clinic.pk)
    slug = file.definition.id
    if replace:
        _refuse_short_form(clinic, slug)
    else:
        refuse_taken(clinic, slug)
    _store(
        clinic, file.definition, file.licensed or file.wordings, by=by, action="instrument.saved"
    )


@transaction.atomic
def add_short_form(
    *, clinic: Clinic, parent: str, slug: str, name: str, scales: Sequence[str], by: audit.Actor
) -> None:
    file = _editable(clinic, parent)
    refuse_taken(clinic, slug)
    with refusing_invalid():
        catalogue.short_form(file, slug=slug, name=name, scales=scales)
    document = {"name": name, "scales": list(scales)}
    clinic.instruments.create(slug=slug, short_form_of=parent, document=document)
    audit.record("short_form.added", by=by, clinic_id=clinic.pk, instrument=slug)


@transaction.atomic
def edit_form(
    *,
    clinic: Clinic,
    instrument: str,
    version: str,
    change: Callable[[InstrumentFile, list[Definition]], InstrumentFile],
    by: audit.Actor,
) -> InstrumentFile:
    """Make a change from `editing` to the file as it stood at `version`."""
    file = _editable(clinic, instrument)
    if instrument in library.shipped_ids():
        raise Refused("A published instrument's questions cannot be changed.")
    if file.version != version:
        raise Refused("This form has been changed meanwhile. Open its list of questions again.")
    changed = change(file, past_definitions(clinic, instrument))
    _store(clinic, changed.definition, changed.wordings, by=by, action="instrument.saved")
    return changed


def past_definitions(clinic: Clinic, instrument: str) -> list[Definition]:
    """Those of its editions, and its short forms', any of which may have answers."""
    short_forms = clinic.instruments.filter(short_form_of=instrument).values_list("slug", flat=True)
    editions = clinic.editions.filter(instrument__in=[instrument, *short_forms])
    return [edition.definition for edition in editions.defer("document")]


def refuse_taken(clinic: Clinic, slug: str) -> None:
    if slug in catalogue.files_of(clinic):
        raise Refused(f"This clinic already has an instrument called “{slug}”.")


def _editable(clinic: Clinic, instrument: str) -> InstrumentFile:
    lock_instruments(clinic.pk)
    _refuse_short_form(clinic, instrument)
    return catalogue.file_of(clinic, instrument)


def _refuse_short_form(clinic: Clinic, instrument: str) -> None:
    if parent := catalogue.parent_of(clinic, instrument):
        raise Refused(f"“{instrument}” is a short form. It changes when “{parent}” does.")


def _store(
    clinic: Clinic,
    definition: Definition,
    wordings: Sequence[Wording],
    *,
    by: audit.Actor,
    action: str,
) -> None:
    past = past_definitions(clinic, definition.id)
    if old := catalogue.files_of(clinic).get(definition.id):
        definition = editing.keeping_marks(definition, old.definition, past)
    with refusing_invalid():
        file = InstrumentFile(definition=definition, wordings=tuple(wordings))
    if definition.id in library.shipped_ids():
        fidelity.check(file, library.shipped(definition.id))
    if file.licensed and definition.key == "unknown":
        raise Refused("Licensed wording needs a key: which items make each scale.")
    for row in clinic.instruments.filter(short_form_of=definition.id):
        if not set(row.document["scales"]) <= definition.scales_by_id.keys():
            raise Refused(f"The short form “{row.document['name']}” needs a scale that would go.")
    editing.refuse_new_meanings(definition, past)
    clinic.instruments.update_or_create(
        slug=definition.id, defaults={"document": file.model_dump(mode="json")}
    )
    # A form with no scale gets its edition when it is first used, and is free to change till then.
    for wording in file.licensed if definition.scales else ():
        freeze(clinic, questionnaire_of(definition, wording))
    audit.record(action, by=by, clinic_id=clinic.pk, instrument=definition.id)
    if definition.scales_with_entered_tables:
        tables_entered.send(Clinic, clinic=clinic)
