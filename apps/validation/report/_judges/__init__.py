"""Sets each result against its limit. A judge is a function named after its criterion's key."""

from collections.abc import Callable

from apps.validation.report._judges import categories, fit, invariance, scores
from apps.validation.report._judges.judgement import Judgement


def judge_of(key: str) -> Callable[..., Judgement]:
    (judge,) = (vars(x)[key] for x in (scores, categories, fit, invariance) if key in vars(x))
    return judge  # type: ignore[no-any-return]
