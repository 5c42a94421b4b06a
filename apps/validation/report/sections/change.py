"""Whether scores follow people's own rating of change, and how much change matters to them."""

from collections.abc import Iterator

import numpy as np

from apps.validation.report import findings
from apps.validation.report._change import Change
from apps.validation.report._formats import shown, span, with_aside, with_span
from apps.validation.report._parts import Draft, table
from apps.validation.report._sample import Sample
from apps.validation.report._steps import Version
from apps.validation.report.outputs import Section, Style
from apps.validation.runs.limits import FEWEST_IN_A_GROUP
from psychometrics.data import Flags
from psychometrics.validity import ImportantChange, responsiveness

_CHANGE: dict[str, Style] = {
    "Scale": "text",
    "Rated": "text",
    "n": "count",
    "Mean change (SD)": "2",
    "SRM": "2",
    "Effect size": "2",
}
_CHANGE_NOTE = (
    "Change is the later score minus the first. The standardised response mean (SRM) is the mean "
    "change over its SD, and the effect size the same over the SD of the first scores. A "
    "responsive scale moves for people who say that they changed, and not for the others. Groups "
    f"of under {FEWEST_IN_A_GROUP} are only counted."
)


def describe(sample: Sample, versions: list[Version]) -> list[Section]:
    """No section where nobody was asked."""
    if np.isnan(sample.ratings).all():
        return []
    draft = Draft("change", "Responsiveness and important change")
    broad, fine, main, others = (list[list[object]]() for _ in range(4))
    for version in versions:
        name = version.scale.name
        with draft.attempt(name):
            found = findings.change(version)
            draft.sentences.append(_correlation(name, found))
            broad += _by_rating(name, found, _directions(found))
            fine += _by_rating(name, found, _ratings(sample, found))
            for direction, each in found.important.items():
                draft.note(found.cautions_on(direction), f"{name} ({direction})")
                if isinstance(each, ImportantChange):
                    main.append([name, direction.capitalize(), *_main(version, each)])
                    others.append([name, direction.capitalize(), *_others(each)])
    draft.lead(table("Responsiveness", _CHANGE, broad, _CHANGE_NOTE))
    _important(draft, sample, main, others)
    if len(fine) + len(versions) > len(broad):
        draft.tables.append(table("Change at each rating", _CHANGE, fine, _CHANGE_NOTE))
    return [draft.finish()]


def _correlation(name: str, found: Change) -> str:
    rho = found.correlation
    return (
        f"For {name}, the change in score and the rating (higher for better) have a Spearman's "
        f"rho of {shown(rho.r)} (95% CI {span(rho.lower, rho.upper)}) among {rho.n:,} people."
    )


def _directions(found: Change) -> dict[str, Flags]:
    ratings = found.ratings
    # With two ratings, the one for no change also holds anyone who went the other way.
    same = "The same" if len(found.important) == 2 else "The rest"
    groups = {"Better": ratings > 0, same: ratings == 0, "Worse": ratings < 0}
    return groups | {"Everyone": np.ones(len(ratings), dtype=np.bool_)}


def _ratings(sample: Sample, found: Change) -> dict[str, Flags]:
    labels, given = sample.material.rating_labels, np.unique(found.ratings)[::-1].astype(int)
    return {labels.get(each, str(each)): found.ratings == each for each in given.tolist()}


def _by_rating(name: str, found: Change, groups: dict[str, Flags]) -> Iterator[list[object]]:
    for label, members in groups.items():
        if (count := int(members.sum())) >= FEWEST_IN_A_GROUP:
            each = responsiveness(found.first[members], found.later[members])
            yield [name, label, count, with_aside(each.mean, each.sd), each.srm, each.effect_size]
        elif count:
            yield [name, label, count]


def _main(version: Version, found: ImportantChange) -> list[object]:
    mic, error = found.adjusted, findings.if_possible(findings.agreement, version)
    return [
        *(version.units, f"{found.changed:,} of {found.n:,}", abs(found.correlation.r)),
        *(mic.value, span(mic.lower, mic.upper), error and error.mdc95),
    ]


def _others(found: ImportantChange) -> list[object]:
    roc = found.youden, found.sensitivity, found.specificity
    return [*(with_span(x.value, x.lower, x.upper) for x in (found.predictive, found.auc)), *roc]


def _important(
    draft: Draft, sample: Sample, main: list[list[object]], others: list[list[object]]
) -> None:
    draft.lead(
        table(
            "Minimal important change (MIC)",
            {
                "Scale": "text",
                "For": "text",
                "Score": "text",
                "Who said so": "2",
                "Anchor r": "2",
                "MIC": "2",
                "95% CI": "2",
                "MDC95": "2",
            },
            main,
            "The MIC is the change in score from which people tend to say that they have changed. "
            "It is adjusted for the share who said so, which assumes a reliability of "
            f"{sample.options.anchor_reliability:g} for their rating. The interval is a "
            "bootstrap's, and leaves out any error in that assumption. Anchor r should be 0.3 or "
            "more. In one person, a change smaller than the MDC95 may be error even if it passes "
            "the MIC.",
        )
    )
    draft.tables.append(
        table(
            "The MIC by other methods",
            {
                "Scale": "text",
                "For": "text",
                "Predictive MIC (95% CI)": "2",
                "Area under the ROC curve (95% CI)": "2",
                "Youden's cut": "2",
                "Sensitivity": "share",
                "Specificity": "share",
            },
            others,
            "Neither the predictive MIC nor Youden's cut is adjusted, so both are biased unless "
            "half the people changed. The area is the chance that someone who changed moved "
            "further than someone who did not; 0.5 is a guess.",
        )
    )
