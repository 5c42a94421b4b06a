"""When a follow-up is asked, in words."""

from collections.abc import Iterator

from django.utils.translation import gettext, gettext_noop

from apps.instruments.conditions import Clause, Condition
from apps.instruments.kinds.typed import written
from apps.instruments.wording import Question, Questionnaire

_LIMITS = {
    "above": gettext_noop("question %(number)s is more than %(answer)s"),
    "at_least": gettext_noop("question %(number)s is %(answer)s or more"),
    "below": gettext_noop("question %(number)s is less than %(answer)s"),
    "at_most": gettext_noop("question %(number)s is %(answer)s or less"),
}


def gate_of(clause: Clause, questionnaire: Questionnaire) -> Question:
    return questionnaire.question(questionnaire.definition.item_numbered(clause.item))


def opening_codes(clause: Clause, gate: Question) -> list[int]:
    """The boxes of which any one, ticked alone, meets the clause."""
    several = gate.kind.takes_several
    return [c for c in gate.options.values if clause.holds(gate.kind, [c] if several else c)]


def in_words(condition: Condition, questionnaire: Questionnaire) -> str:
    """As in “question 2 is “Yes” and question 3 is more than 5”, in the active language."""
    both, either = " " + gettext("and") + " ", " " + gettext("or") + " "
    clauses = (both.join(_parts(each, gate_of(each, questionnaire))) for each in condition.clauses)
    return (either if condition.any_one else both).join(clauses)


def _parts(clause: Clause, gate: Question) -> Iterator[str]:
    def said(sentence: str, *numbers: float) -> str:
        labels = dict(gate.choices) if gate.kind.is_ticked else {}
        answers = (f"“{labels[int(n)]}”" if n in labels else written(n) for n in numbers)
        return sentence % {"number": clause.item, "answer": " / ".join(answers)}

    for name, limit in clause.limits.items():
        yield said(gettext(_LIMITS[name]), limit)
    if clause.among:
        yield said(gettext("question %(number)s is %(answer)s"), *clause.among)
    if clause.not_among:
        yield said(gettext("question %(number)s is not %(answer)s"), *clause.not_among)
    if clause.answered:
        yield said(gettext("question %(number)s is answered"))
    elif clause.answered is not None:
        yield said(gettext("question %(number)s is not answered"))
