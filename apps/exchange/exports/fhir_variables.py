"""An export's variables for analysis, as extensions of each QuestionnaireResponse."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

from apps.administrations.models import Response
from apps.core.spreadsheets.writing import Cell
from apps.exchange.exports import columns, details, layout
from apps.exchange.exports.columns import Column, Kind
from apps.exchange.exports.parts import Part
from apps.exchange.exports.selection import Batch, Selection
from apps.exchange.fhir.elements import Json, base_url

_TYPES = {Kind.CATEGORY: "valueCode", Kind.NUMBER: "valueDecimal", Kind.MOMENT: "valueDateTime"}


class Variables:
    def __init__(self, selections: Iterable[Selection]) -> None:
        self._by_edition: dict[int, tuple[Part, list[Column], ZoneInfo]] = {}
        for selection in selections:
            part = sum(layout.variables(selection), Part())
            if selection.options.details and selection.options.identifiable:
                part += details.every_detail(selection)
            found = (part, columns.distinct(part.columns), selection.clinic.zone)
            self._by_edition |= dict.fromkeys(selection.editions, found)

    def of(self, response: Response) -> list[Json]:
        part, named, zone = self._by_edition[response.edition_id]
        batch: Batch = {
            "patient_id": [response.patient_id],
            "patient__attributes": [response.patient.attributes],
            "patient__onset_date": [response.patient.onset_date],
            "invitation": [response.administration.invitation_id],
            "local_time": [response.completed_at.astimezone(zone)],
        }
        pairs = zip(named, part.cells(batch), strict=True)
        return [_extension(column, cell) for column, [cell] in pairs if cell not in (None, "")]


def _extension(column: Column, cell: Cell) -> Json:
    return {
        "url": f"{base_url()}/StructureDefinition/{column.name}",
        _TYPES.get(column.kind, "valueString"): (
            cell.isoformat() if isinstance(cell, datetime) else cell
        ),
    }
