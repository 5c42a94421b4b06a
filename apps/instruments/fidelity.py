"""What a clinic may change in a shipped instrument while it keeps the published name."""

from apps.core.errors import Refused
from apps.core.spreadsheets.values import bare
from apps.instruments import keys, library
from apps.instruments.definitions import Definition, Scale
from apps.instruments.files import InstrumentFile


def published_scales(instrument: str) -> dict[str, Scale]:
    if instrument not in library.shipped_ids():
        return {}
    return library.shipped(instrument).definition.scales_by_id


def scales_to_confirm(definition: Definition) -> list[Scale]:
    """Those whose items no paper gives, so that a clinic reads them off its licensed form."""
    if definition.id not in library.shipped_ids():
        return [] if definition.key == "confirmed" else list(definition.scales)
    if library.shipped(definition.id).definition.key == "confirmed":
        return []
    return [definition.scales_by_id[name] for name in published_scales(definition.id)]


def needs_fatigue_named(definition: Definition) -> bool:
    """Whether the instrument leaves it to a lead-in, as its sample wording then does too."""
    if definition.id not in library.shipped_ids():
        return False
    stems = (wording.stems for wording in library.shipped(definition.id).wordings)
    return any("fatigue" in each.get(definition.items[0].options, "") for each in stems)


def check(file: InstrumentFile, shipped: InstrumentFile) -> None:
    ours, published = file.definition, shipped.definition
    if _structure(ours) != _structure(published):
        raise Refused(f"The items or options differ from the published {published.short_name}.")
    key_is_open = published.key != "confirmed"
    for scale in published.scales:
        own = ours.scales_by_id.get(scale.id)
        if own is None or _rule(own, key_is_open) != _rule(scale, key_is_open):
            raise Refused(f"{scale.name} is a published scale, so it cannot be changed or removed.")
    if key_is_open:
        keys.check_no_overlap(ours, list(published.scales_by_id))
    samples = {bare(text) for wording in shipped.wordings for text in wording.items.values()}
    for wording in file.licensed:
        if sum(bare(text) in samples for text in wording.items.values()) * 2 > len(ours.items):
            raise Refused("This is the sample wording. Enter the items of your licensed copy.")


def _structure(definition: Definition) -> object:
    return definition.higher_is, [
        (item.number, item.reversed, item.asked_if, definition.options_of(item).values)
        for item in definition.items
    ]


def _rule(scale: Scale, key_is_open: bool) -> object:
    items = len(scale.items) if key_is_open else sorted(scale.items)
    return items, scale.method, scale.drawn_from, scale.published_table
