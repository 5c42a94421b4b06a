"""The verdicts, after what probably lies behind them."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from apps.validation.printing.layout import heading, paragraph, with_hyphens
from apps.validation.report._formats import ABSENT
from apps.validation.report.outputs import RESULTS
from apps.validation.results import Block

_TITLES = {"total": "Verdicts", "": "Verdict on the items together"}


def sections(results: Block) -> Iterator[str]:
    yield from (paragraph(f"Likely cause: {cause}") for cause in results["causes"])
    for scale, group in groupby(results["verdicts"], itemgetter("scale")):
        yield heading(_TITLES.get(scale, f"Verdicts on {scale}"))
        rows = sorted(group, key=lambda each: list(RESULTS).index(each["met"]))
        yield "\n".join(map(_line, rows))


def _line(verdict: Block) -> str:
    value = "" if verdict["value"] == ABSENT else f": {verdict['value']}"
    text = f"{verdict['criterion']}{value}. {verdict['sentence']}"
    return paragraph(with_hyphens(text), f"{RESULTS[verdict['met']]:<13}")
