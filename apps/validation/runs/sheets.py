"""An uploaded spreadsheet as the material of a report. The file itself is not kept."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from apps.core.errors import Refused
from apps.core.spreadsheets.reading import Table
from apps.validation.report.inputs import Material, material_from
from apps.validation.runs import limits
from apps.validation.runs.traits import Traits

# The reader speaks of the command's options, and the page has fields instead.
_FIELDS = {
    "--items ": "",
    "--missing": "“Codes for no answer”",
    "--times": "“First and second time”",
    "--time": "“Time column”",
    "--id": "“ID column”",
}


@dataclass(frozen=True)
class Layout:
    items: Sequence[str]
    id_column: str = ""
    time_column: str = ""
    times: Sequence[str] = ()
    groups: Sequence[str] = ()
    missing_codes: Sequence[str] = ()


def material_of(table: Table, layout: Layout, title: str) -> Material:
    # Here, to keep NumPy out of processes that only serve patients.
    from apps.validation.dataset import read_dataset

    try:
        data = read_dataset(
            table,
            layout.items,
            id_column=layout.id_column,
            time_column=layout.time_column,
            group_columns=layout.groups,
            times=layout.times,
            missing_codes=layout.missing_codes,
        )
    except Refused as refusal:
        raise Refused(_for_the_page(str(refusal))) from None
    limits.check_size(len(data.first().scores), len(data.items))
    # As a note in the report, this would store the ID that it quotes.
    if repeats := [each for each in data.cautions if each.code == "duplicate_ids"]:
        which = repeats[0].message.partition(" Each row")[0]
        raise Refused(f"{which} Keep one row for each person, or name the time column.")
    material = material_from(data, title)
    limits.check_enough(sum(person.first is not None for person in material.people))

    traits = Traits()
    for name in data.groups:
        traits.add_text(name, {p.key: p.groups[name] for p in material.people if name in p.groups})
    notes = (*table.warnings, *map(_for_the_page, material.notes), *traits.notes)
    return material.model_copy(update={"people": traits.given_to(material.people), "notes": notes})


def _for_the_page(message: str) -> str:
    return re.sub("|".join(_FIELDS), lambda found: _FIELDS[found[0]], message)
