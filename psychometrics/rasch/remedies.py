"""The usual answers to misfit. Each gives new item scores, to be calibrated afresh."""

from collections.abc import Iterable, Mapping

import numpy as np

from psychometrics._shared import as_labels
from psychometrics.data import Floats, ItemScores, Scores, as_item_scores, as_names, positions
from psychometrics.problems import AnalysisError

_MOST_GROUPS = 20


def drop_item(scores: Scores, item: str) -> ItemScores:
    """For an item that does not fit."""
    data = as_item_scores(scores)
    return _replace(data, positions(data.items, [item]), [])


def collapse_categories(
    scores: Scores, recode: Mapping[int, int], items: Iterable[str] | None = None
) -> ItemScores:
    """For disordered thresholds: gives these items (default: all) new codes.

    `{0: 0, 1: 1, 2: 1, 3: 2}` joins the middle two of four categories. Every code that occurs
    must be listed, and only neighbours can be joined.
    """
    data = as_item_scores(scores)
    steps = np.diff([recode[code] for code in sorted(recode)])
    if not np.isin(steps, (0, 1)).all() or not steps.any():
        raise AnalysisError(
            "bad_recode",
            "The new codes must keep the old order, rise by 1 at a time and leave at least "
            "2 categories.",
        )
    values = data.values.copy()
    for place in positions(data.items, data.items if items is None else items):
        old = data.values[:, place]
        if (unlisted := old[~np.isin(old, list(recode)) & ~np.isnan(old)]).size:
            raise AnalysisError(
                "bad_recode",
                f"Item {data.items[place]} has the score {unlisted[0]:.0f}, with no new code.",
            )
        for code, new in recode.items():
            values[old == code, place] = new
    return ItemScores(values, data.items)


def join_items(scores: Scores, items: Iterable[str], name: str | None = None) -> ItemScores:
    """For local dependence: puts the items' sum, a testlet, where the first of them stood.

    The sum is missing for anyone who missed one of them. Its name defaults to `a+b`.
    """
    data = as_item_scores(scores)
    names = as_names(items)
    if len(names) < 2:
        raise AnalysisError("too_few_items", "A testlet needs at least 2 items.")
    places = positions(data.items, names)
    return _replace(data, places, [(name or "+".join(names), data.values[:, places].sum(axis=1))])


def split_item(scores: Scores, item: str, groups: Iterable[object]) -> ItemScores:
    """For DIF: puts one item for each group, such as `q3[female]`, where the item stood.

    Each is missing outside its group. People whose group is None, NaN or blank keep their
    other answers and lose this one.
    """
    data = as_item_scores(scores)
    (place,) = positions(data.items, [item])
    labels = as_labels(groups)
    if len(labels) != len(data):
        raise AnalysisError(
            "wrong_length", f"There are {len(data)} people but {len(labels)} group labels."
        )
    answers = data.values[:, place]
    found = np.unique(labels[(labels != "") & ~np.isnan(answers)])
    if not 2 <= len(found) <= _MOST_GROUPS:
        raise AnalysisError(
            "too_few_groups" if len(found) < 2 else "too_many_groups",
            f"Splitting item {item} needs answers from 2 to {_MOST_GROUPS} groups, "
            f"not {len(found)}.",
        )
    parts = [(f"{item}[{each}]", np.where(labels == each, answers, np.nan)) for each in found]
    return _replace(data, [place], parts)


def _replace(data: ItemScores, places: list[int], new: list[tuple[str, Floats]]) -> ItemScores:
    columns = zip(data.items, data.values.T, strict=True)
    kept = [each for place, each in enumerate(columns) if place not in places]
    kept[min(places) : min(places)] = new
    if not kept:
        raise AnalysisError("too_few_items", "That would leave no items.")
    return ItemScores(np.column_stack([values for _, values in kept]), [name for name, _ in kept])
