from collections import defaultdict
from collections.abc import Iterable

from django.db.models import BooleanField, F, Func, Q, QuerySet, Value
from django.db.models.expressions import RawSQL
from django.db.models.functions import Concat, Upper
from django.db.models.lookups import Exact, In

from apps.accounts.models import Clinic
from apps.core.errors import Refused
from apps.core.spreadsheets.codes import code_key
from apps.patients.models import Amendment, Patient
from apps.patients.words import WordsField

_GLANCE = 500


def search(clinic: Clinic, text: str) -> QuerySet[Patient]:
    return clinic.patients.filter(matching(text)).order_by(Upper("code"))


def first_matches(patients: QuerySet[Patient], text: str, most: int) -> list[Patient]:
    """The first by code that match, quickly whether nearly everyone does or nearly nobody.

    PostgreSQL cannot tell which it will be from the start of a word, so both ways are tried.
    """
    by_code = patients.order_by(Upper("code"))
    # No index has the stripped words, so only these few patients are read.
    stripped = Func("words", function="strip", output_field=WordsField())
    early = by_code.filter(pk__in=by_code.values("pk")[:_GLANCE]).alias(stripped_words=stripped)
    found: list[Patient] = list(early.filter(matching(text, "stripped_"))[:most])
    if len(found) == most:
        return found
    # Ordering by an expression that no index has makes it start from the index of words.
    return list(patients.filter(matching(text)).order_by(Upper(Concat("code", Value(""))))[:most])


def matching(text: str, path: str = "") -> Q:
    """True of a patient, reached by this path, when each word typed starts one of theirs."""
    return Q(**{f"{path}words__begin_with": text}) if text.strip() else Q()


def has_detail(name: str, values: Iterable[str] | None, path: str = "") -> Func:
    """True of a patient, reached by this path, whose named detail is one of these, in any case.

    With no `values`, any will do.
    """
    name, wanted = name.lower(), [value.lower() for value in values or []]
    # A database with locale C folds only A to Z, so it is told the capitals of these letters.
    small = "".join({each for each in "".join([name, *wanted]) if len(each.upper()) == 1})
    letters = Value(small.upper()), Value(small)
    key, value = (
        Func(*letters, template=f"translate(detail.{each}, %(expressions)s)")
        for each in ("key", "value")
    )
    pairs = Func(F(f"{path}attributes"), function="jsonb_each_text")
    return Func(
        pairs,
        Q(Exact(key, name), *([In(value, wanted)] if wanted else [])),
        template="EXISTS (SELECT FROM %(expressions)s)",
        arg_joiner=" AS detail WHERE ",
        output_field=BooleanField(),
    )


def patient_with_code(clinic: Clinic, code: str) -> Patient:
    try:
        return with_codes(clinic, [code.strip()]).get()
    except Patient.DoesNotExist:
        raise Refused(f"The clinic “{clinic.slug}” has no patient “{code}”.") from None


def with_codes(clinic: Clinic, codes: Iterable[str]) -> QuerySet[Patient]:
    """In either case. The database folds both sides, as its locale may not agree with Python."""
    wanted = RawSQL("SELECT upper(unnest(%s::text[]))", [_as_stored(clinic, list(codes))])
    return clinic.patients.alias(upper=Upper("code")).filter(upper__in=wanted)


def _as_stored(clinic: Clinic, codes: list[str]) -> list[str]:
    """A database with locale C folds only A to Z, so there other letters are matched here.

    It may hold twins from before it refused them. Neither is taken for the other.
    """
    if all(map(str.isascii, codes)):
        return codes
    is_locale_c = Exact(Upper(Value("å")), "å")
    beyond_ascii = clinic.patients.filter(is_locale_c, code__regex=r"[^ -~]")
    spellings = defaultdict(list)
    for stored in beyond_ascii.values_list("code", flat=True):
        spellings[code_key(stored)].append(stored)
    return [found[0] if len(found := spellings[code_key(code)]) == 1 else code for code in codes]


def attribute_names(clinic: Clinic) -> list[str]:
    """Those in use among the newest and the oldest patients, which spares reading them all."""
    names: set[str] = set()
    for order in ("-pk", "pk"):
        names.update(*clinic.patients.order_by(order).values_list("attributes", flat=True)[:1000])
    return sorted(names, key=str.casefold)


def merges_in(clinic_id: int) -> QuerySet[Amendment]:
    """Each holds, as its original, the `id` and details of a record that is gone."""
    return Amendment.objects.filter(patient__clinic=clinic_id, kind=Amendment.Kind.MERGED)


def former_ids(patient: Patient) -> list[int]:
    """Of the records merged into this one, by which the audit log and old reports know them."""
    merges = merges_in(patient.clinic_id).filter(patient=patient)
    return list(merges.values_list("original__id", flat=True))
