"""One person's large-print forms and consent sheet, on numbered pages."""

import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from django.template.loader import render_to_string

from apps.administrations.models import Administration, Consent, Invitation
from apps.instruments import branching
from apps.paper import codes, keying
from apps.paper.pages import paginate

_Context = dict[str, Any]


def render_pack(invitation: Invitation, context: _Context) -> str:
    """Their unfinished forms, after the consent sheet if they have yet to agree."""
    forms = [_form(form) for form in invitation.forms.all() if form.is_unfinished]
    parts: list[tuple[_Context | None, Iterator[str]]] = [
        (form, _form_blocks(context | {"form": form, "is_last": form is forms[-1]}))
        for form in forms
    ]
    if invitation.consent and invitation.lacks_consent:
        parts.insert(0, (None, _consent_blocks(invitation.consent, context)))
    return _numbered(parts, context)


def render_consent_sheet(consent: Consent, context: _Context) -> str:
    return _numbered([(None, _consent_blocks(consent, context | {"is_alone": True}))], context)


def _numbered(parts: list[tuple[_Context | None, Iterator[str]]], context: _Context) -> str:
    numbers = count(1)
    sheets = [
        {"form": form, "pages": [(next(numbers), page) for page in paginate(blocks)]}
        for form, blocks in parts
    ]
    total = next(numbers) - 1
    return render_to_string("paper/_pack.html", context | {"sheets": sheets, "total": total})


def _consent_blocks(consent: Consent, context: _Context) -> Iterator[str]:
    text = consent.text

    def block(part: str, **own: object) -> str:
        shown = context | {"part": part, "consent": consent, "text": text} | own
        return render_to_string("paper/_consent_block.html", shown)

    yield block("study")
    for paragraph in re.split(r"\n\s*\n", text.information):
        yield block("information", paragraph=paragraph)
    for part, clauses in (("needed", text.clauses), ("optional", text.optional_by_name.values())):
        for number, clause in enumerate(clauses):
            yield block(part, clause=clause, is_first=not number)
    yield block("signature")


def _block(part: str, context: _Context) -> str:
    return render_to_string("paper/_block.html", context | {"part": part})


def _form_blocks(context: _Context) -> Iterator[str]:
    form = context["form"]
    yield _block("introduction", context)
    for printed in form["questions"]:
        question = printed["question"]
        own = {"printed": printed, "question": question, "condition": question.item.asked_if}
        own["is_first"] = printed is form["questions"][0]
        yield render_to_string("paper/_printed_question.html", context | own)
    if form["asks_change"]:
        yield _block("change", context)
    yield _block("help", context) + _block("date", context)  # alone on a page, a date is missed
    if context["is_last"]:
        yield _block("end", context)


def _form(form: Administration) -> dict[str, object]:
    questionnaire = form.edition.questionnaire
    questions = []
    for question in questionnaire.questions:
        code_of = {value: code for code, value in codes.codes_of(question.options).items()}
        printed: dict[str, object] = {
            "question": question,
            "boxes": [(code_of[value], label) for value, label in question.choices],
        }
        if condition := question.item.asked_if:
            gate = branching.gate_of(condition, questionnaire)
            needs_a_tick = gate.kind.is_ticked and not condition.holds(gate.kind, None)
            if needs_a_tick and not condition.others and not condition.answered:
                opening = branching.opening_codes(condition, gate)
                printed["opened_by"] = [label for code, label in gate.choices if code in opening]
            else:
                printed["only_if"] = branching.in_words(condition, questionnaire)
        questions.append(printed)
    return {
        "edition": form.edition,
        "wording": questionnaire.wording,
        "number": codes.form_number(form.pk),
        "questions": questions,
        "is_all_ticks": all(q.kind.style == "choice" for q in questionnaire.questions),
        "asks_change": keying.asks_change(form),
    }
