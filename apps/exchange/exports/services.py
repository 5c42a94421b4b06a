"""Writes an export. The pages and the command both come through here."""

import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from typing import IO, NamedTuple

from django.db import transaction

from apps.accounts import audit
from apps.accounts.models import PATIENT_ROLES, Clinic, Member, Role
from apps.core.errors import Refused
from apps.core.jobs import Progress
from apps.core.spreadsheets.writing import BYTE_ORDER_MARK
from apps.exchange.exports import editions, fhir_variables, layout, redcap, sheets, spss, winsteps
from apps.exchange.exports.options import Format, Options
from apps.exchange.exports.selection import Selection

_WRITERS: dict[Format, dict[str, Callable[[layout.Dataset, IO[bytes]], None]]] = {
    Format.CSV: {".csv": sheets.write_csv},
    Format.CSV_SEMICOLON: {".csv": sheets.write_semicolon_csv},
    Format.XLSX: {".xlsx": sheets.write_xlsx},
    Format.SAV: {".sav": spss.write},
    Format.CODEBOOK: {"-codebook.csv": sheets.write_codebook},
    Format.WINSTEPS: {"-winsteps.txt": winsteps.write},
    Format.REDCAP: {
        "-dictionary.csv": redcap.write_dictionary,
        "-records.csv": redcap.write_records,
    },
}


class _File(NamedTuple):
    name: str
    write: Callable[[IO[bytes]], None]


def may_identify(member: Member | None) -> bool:
    return bool(member and member.has_role(*PATIENT_ROLES) and member.has_role(Role.ADMINISTRATOR))


def check_allowed(options: Options, member: Member | None) -> None:
    if options.identifiable and not may_identify(member):
        raise Refused(
            "Only an administrator who is also a clinician or coordinator may export "
            "identifying details."
        )


class Plan:
    """An export that is ready to be written. Several files go into one zip archive."""

    def __init__(self, clinic: Clinic, options: Options, now: datetime, progress: Progress) -> None:
        self._clinic, self._options, self._progress = clinic, options, progress
        instruments = [options.instrument]
        if not options.instrument:
            waves = clinic.studies.get(pk=options.study or 0).waves.all()
            instruments = list(dict.fromkeys(each for wave in waves for each in wave.instruments))
        if not instruments:
            raise Refused("This study has no waves yet.")
        self._selections = [Selection(clinic, each, options, now) for each in instruments]
        self._files = list(self._list_files())
        self._recorded: set[int] = set()

    @property
    def file_name(self) -> str:
        if len(self._files) == 1:
            return self._files[0].name
        return f"{self._options.instrument or 'study'}-{self._options.format}.zip"

    @property
    def count(self) -> int:
        return sum(selection.count for selection in self._selections)

    @property
    def cautions(self) -> list[str]:
        found = [each for selection in self._selections for each in editions.cautions(selection)]
        if self._options.format is Format.REDCAP:
            found += dict.fromkeys(c for each in self._selections for c in redcap.cautions(each))
        return found

    def record(self, *, by: audit.Actor, member: Member | None) -> None:
        """Audit it, before anything leaves. A filter's values may be names, so they stay out."""
        options = self._options
        check_allowed(options, member)
        audit.record(
            "responses.exported_identifiable" if options.identifiable else "responses.exported",
            by=by,
            clinic_id=self._clinic.pk,
            instrument=" ".join(each.definition.id for each in self._selections),
            format=options.format.value,
            study=options.study,
            forms=self.count,
            filters=sorted(options.patients),
            details=options.details,
            for_user=member.user_id if member else None,
        )

    def record_patients(self, *, by: audit.Actor, ahead: bool = False, **details: int) -> None:
        """Put it in the trail of everyone who was written, which costs no further query.

        Where rows leave as they are written, call it `ahead` too, for all who match so far.
        """
        options, found = self._options, set()
        for selection in self._selections:
            found |= selection.patients_read
            if options.format is Format.FHIR or (ahead and options.format is not Format.CODEBOOK):
                found.update(selection.patients.values_list("pk", flat=True))
        audit.record_naming(
            "patients.exported_identifiable" if options.identifiable else "patients.exported",
            by=by,
            clinic_id=self._clinic.pk,
            patients=found - self._recorded,
            **details,
        )
        self._recorded |= found

    def write(self, stream: IO[bytes], *, for_excel: bool = True) -> None:
        """`for_excel` begins a CSV file with a byte-order mark, which a pipe is better without."""
        if len(self._files) == 1:
            self._write_one(self._files[0], stream, for_excel=for_excel)
            return
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in self._files:
                with archive.open(file.name, "w", force_zip64=True) as member:
                    self._write_one(file, member, for_excel=True)

    def _write_one(self, file: _File, stream: IO[bytes], *, for_excel: bool) -> None:
        if for_excel and file.name.endswith(".csv"):
            stream.write(BYTE_ORDER_MARK.encode())
        file.write(stream)

    def _list_files(self) -> Iterator[_File]:
        options = self._options
        if options.format is Format.FHIR:
            write = partial(self._write_bundle, fhir_variables.Variables(self._selections))
            yield _File(f"{options.instrument or 'study'}-fhir.json", write)
            return
        for selection in self._selections:
            if options.wide:
                dataset = layout.wide(selection, self._progress)
            else:
                by_patient = options.format is Format.REDCAP
                dataset = layout.long(selection, self._progress, by_patient=by_patient)
            stem = selection.definition.id + ("-wide" if options.wide else "")
            for ending, writer in _WRITERS[options.format].items():
                # Outside a transaction, PostgreSQL would first copy all a cursor's rows to disk.
                yield _File(stem + ending, partial(transaction.atomic(writer), dataset))

    def _write_bundle(self, variables: fhir_variables.Variables, stream: IO[bytes]) -> None:
        from apps.exchange.fhir.bundles import write_bundle

        self._progress.report("Writing the FHIR Bundle")
        responses, *others = (selection.responses for selection in self._selections)
        for other in others:
            responses |= other
        write_bundle(
            self._clinic,
            responses,
            stream,
            identifiable=self._options.identifiable,
            background=self._options.background,
            extensions=variables.of,
        )
