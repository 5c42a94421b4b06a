"""An edition as a Questionnaire, and the answers to it as a QuestionnaireResponse."""

import re
from collections.abc import Collection, Iterator

from django.utils.text import capfirst

from apps.accounts.models import Clinic
from apps.administrations.models import Mode, Response
from apps.exchange.fhir.elements import (
    Json,
    concept,
    extension,
    instant,
    language_tag,
    meta,
    reference,
    system,
    url_of,
)
from apps.instruments import branching
from apps.instruments.conditions import Clause, Condition
from apps.instruments.kinds import DOES_NOT_APPLY, Answer
from apps.instruments.models import Edition
from apps.instruments.wording import Question

SAMPLE_WARNING = "Sample wording: not the validated instrument, and not fit for measurement."
_OPERATORS = {"above": ">", "at_least": ">=", "below": "<", "at_most": "<="}


def questionnaire_resource(clinic: Clinic, edition: Edition) -> Json:
    definition, wording = edition.definition, edition.questionnaire.wording
    introduction = _display("introduction", wording.introduction) if wording else None
    doubts = [f"Unconfirmed: {doubt}" for doubt in definition.unconfirmed]
    warnings = [SAMPLE_WARNING] if edition.is_sample else []
    if wording is None:
        warnings.append("The wording was not recorded, so each item is named by topic or number.")
    licence = f"This wording is for use by {clinic.name} under its licence. Do not pass it on."
    return {
        "resourceType": "Questionnaire",
        "id": str(edition.pk),
        "meta": meta(clinic, edition),
        "language": language_tag(edition.language),
        "url": url_of("Questionnaire", edition.pk),
        "identifier": [{"system": system(clinic, "edition"), "value": edition.fingerprint}],
        "title": definition.name + (" (sample wording)" if edition.is_sample else ""),
        "status": "active",
        "experimental": edition.is_sample,
        "subjectType": ["Patient"],
        "date": instant(clinic, edition.created_at),
        "description": "\n\n".join([*warnings, definition.description, *doubts]),
        "copyright": licence if edition.wording_kind == Edition.WordingKind.LICENSED else None,
        "code": [{"system": system(clinic, "instrument"), "code": edition.instrument}],
        "item": [
            introduction,
            *(_item(clinic, edition, question) for question in edition.questionnaire.questions),
        ],
    }


def status_of(response: Response, usual: str) -> str:
    if response.is_voided:
        return "entered-in-error"
    return "amended" if response.corrects_id else usual


def answerer(response: Response) -> Json:
    if response.by_proxy:
        return {"type": "RelatedPerson", "display": "A proxy, on the patient's behalf"}
    if response.edition.definition.for_staff:
        return {"type": "Practitioner", "display": "A member of staff"}
    return reference("Patient", response.patient_id)


def response_resource(
    clinic: Clinic, response: Response, *, identifiable: bool = False, marked: Collection[str] = ()
) -> Json:
    """It takes the form's id, so that a correction replaces what a client already holds.

    `marked` are the items that count as identifying today, whatever its edition says.
    """
    masked = () if identifiable else response.edition.definition.identifying.union(marked)
    edition = response.edition
    void = response.administration.void if response.is_voided else None
    return {
        "resourceType": "QuestionnaireResponse",
        "id": str(response.administration_id),
        "meta": {
            "versionId": f"{response.pk}-void" if void else str(response.pk),
            "lastUpdated": instant(clinic, void.at if void else response.recorded_at),
            **meta(clinic, edition),
        },
        "language": language_tag(edition.language),
        "questionnaire": url_of("Questionnaire", edition.pk),
        "status": status_of(response, "completed"),
        "subject": reference("Patient", response.patient_id),
        "authored": instant(clinic, response.completed_at),
        "source": answerer(response),
        "item": [
            _answered(clinic, response, question, masked)
            for question in edition.questionnaire.questions
            if question.item.name in response.answers
        ],
    }


def _item(clinic: Clinic, edition: Edition, question: Question) -> Json:
    name, options = question.item.name, question.options
    item: Json = {
        "linkId": name,
        "text": _plain(question.text),
        **_enabling(clinic, edition, question.item.asked_if),
        "item": [
            _display(f"{name}.recall", question.recall, "prompt"),
            _display(f"{name}.stem", question.stem, "prompt"),
        ],
    }
    item["type"] = question.kind.fhir_type
    if question.kind.is_ticked:
        choices = [
            {
                "extension": [_weight(question, value)],
                "valueCoding": _coding(clinic, edition, question, value),
            }
            for value in _codes(question)
        ]
        return {**item, "repeats": question.kind.takes_several or None, "answerOption": choices}
    if not question.kind.gives_points:
        limits = {"minValue": options.minimum, "maxValue": options.maximum}
        unit = {"display": options.unit}
        extensions = [extension(n, valueDecimal=x) for n, x in limits.items() if x is not None]
        extensions += [extension("questionnaire-unit", valueCoding=unit)] if options.unit else []
        return {**item, "extension": extensions}
    ends = dict(question.choices)
    item["item"] += [
        _display(f"{name}.lower", ends[options.lowest], "lower"),
        _display(f"{name}.upper", ends[options.highest], "upper"),
    ]
    line = [
        _control("slider"),
        extension("minValue", valueInteger=options.lowest),
        extension("maxValue", valueInteger=options.highest),
        extension("questionnaire-sliderStepValue", valueInteger=1),
    ]
    return {**item, "extension": line}


def _enabling(clinic: Clinic, edition: Edition, condition: Condition | None) -> Json:
    if condition is None:
        return {}
    needs_all = bool(condition.others) and not condition.any_one
    tests: list[Json] = []
    for clause in condition.clauses:
        gate = branching.gate_of(clause, edition.questionnaire)
        own, is_all = _tests(clinic, edition, clause, gate, prefer_all=needs_all)
        if not condition.others:
            needs_all = is_all
        elif len(own) > 1 and is_all != needs_all:
            # R4 cannot mix “and” with “or”, so the rule goes in words.
            return {"prefix": f"Only if {branching.in_words(condition, edition.questionnaire)}:"}
        tests += ({"question": gate.item.name, **each} for each in own)
    is_one_limit = len(tests) == 1 and needs_all
    behaviour = None if is_one_limit else "all" if needs_all else "any"
    return {"enableWhen": tests, "enableBehavior": behaviour}


def _tests(
    clinic: Clinic, edition: Edition, clause: Clause, gate: Question, *, prefer_all: bool
) -> tuple[list[Json], bool]:
    """One clause's, and whether all of them must hold."""

    def test(operator: str, value: Answer) -> Json:
        return {"operator": operator, **_typed("answer", clinic, edition, gate, value)}

    def exists(it_does: bool) -> Json:
        return {"operator": "exists", "answerBoolean": it_does}

    if not clause.tests_value:
        return [exists(bool(clause.answered))], True
    if not gate.kind.is_ticked:
        if clause.among:
            return [test("=", x) for x in clause.among if clause.holds(gate.kind, x)], False
        limits = [test(_OPERATORS[name], limit) for name, limit in clause.limits.items()]
        return limits + [test("!=", each) for each in clause.not_among], True
    if clause.holds(gate.kind, None):
        return [test("!=", int(code)) for code in clause.not_among], True
    # Codes have no order, so “above” becomes a list of the options that qualify.
    opening = branching.opening_codes(clause, gate)
    if not opening:  # an empty list would mean “always”
        return [exists(True), exists(False)], True
    if prefer_all and opening[1:] and not gate.kind.takes_several:
        closing = [code for code in _codes(gate) if code not in opening]
        return [exists(True), *(test("!=", code) for code in closing)], True
    return [test("=", code) for code in opening], False


def _codes(question: Question) -> Iterator[Answer]:
    yield from question.options.values
    if question.options.does_not_apply:
        yield DOES_NOT_APPLY


def _answered(
    clinic: Clinic, response: Response, question: Question, masked: Collection[str]
) -> Json:
    item = {"linkId": question.item.name, "text": _plain(question.text)}
    kind, value = question.kind, response.answers[question.item.name]
    if value is None:
        # On screen a skip is a choice. A blank on paper or in a file could be anything.
        reason = "asked-declined" if response.mode in (Mode.HOME, Mode.CLINIC) else "unknown"
    elif question.item.name in masked:
        reason = "masked"
    elif kind.is_inapplicable(value) and not kind.is_ticked:
        reason = "not-applicable"
    else:
        values = value if isinstance(value, list) else [value]
        answers = [_typed("value", clinic, response.edition, question, each) for each in values]
        if kind.is_ticked and (weight := _weight(question, value)):
            answers[0]["valueCoding"] = {"extension": [weight], **answers[0]["valueCoding"]}
        return {**item, "answer": answers}
    return {**item, "extension": [extension("data-absent-reason", valueCode=reason)]}


def _typed(
    prefix: str, clinic: Clinic, edition: Edition, question: Question, value: Answer
) -> Json:
    """One value, under a name that gives its type, such as valueDecimal."""
    if question.kind.is_ticked:
        return {f"{prefix}Coding": _coding(clinic, edition, question, value)}
    name = "String" if question.kind.fhir_type == "text" else capfirst(question.kind.fhir_type)
    return {prefix + name: str(value) if name == "Date" else value}


def _coding(clinic: Clinic, edition: Edition, question: Question, value: Answer) -> Json:
    return {
        "system": system(clinic, f"options/{edition.pk}/{question.item.options}"),
        "code": str(value),
        "display": _plain(dict(question.choices).get(value) or question.label_of(value)),
    }


def _weight(question: Question, value: Answer) -> Json | None:
    """What the option adds to a raw score, which for a reversed item is not its code."""
    if not question.kind.gives_points:
        return None
    points = question.kind.points(reverse=question.item.reversed)
    return extension("ordinalValue", valueDecimal=points[value])


def _display(link_id: str, text: str, control: str = "") -> Json | None:
    if not text.strip():
        return None
    extensions = [_control(control)] if control else []
    return {"extension": extensions, "linkId": link_id, "text": _plain(text), "type": "display"}


def _control(code: str) -> Json:
    control = concept("http://hl7.org/fhir/questionnaire-item-control", code)
    return extension("questionnaire-itemControl", valueCodeableConcept=control)


def _plain(text: str) -> str:
    """Without the marks round its **key words**."""
    return re.sub(r"\*\*(.+?)\*\*", r"\1", text)
