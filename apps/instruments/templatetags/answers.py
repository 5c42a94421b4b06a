from collections.abc import Sequence

from django import template

from apps.instruments import branching
from apps.instruments.conditions import Condition
from apps.instruments.kinds import DOES_NOT_APPLY, Answer
from apps.instruments.wording import Question, Questionnaire

register = template.Library()


@register.simple_tag
def inputs_of(question: Question, value: Answer, typed: Sequence[str] = ()) -> dict[str, object]:
    """What a question's inputs hold: what was just typed, or else the stored answer."""
    given = list(typed or question.kind.as_inputs(value))
    return {
        "texts": [text for text in given if not question.kind.is_inapplicable(text)],
        "ticked": [code for code in question.options.values if str(code) in given],
        "does_not_apply": DOES_NOT_APPLY in given,
    }


@register.filter
def in_words(condition: Condition, questionnaire: Questionnaire) -> str:
    return branching.in_words(condition, questionnaire)
