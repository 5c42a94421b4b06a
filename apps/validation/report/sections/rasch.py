"""The items of one scale's Rasch analysis, and how well they suit the people."""

from collections.abc import Sequence

from apps.validation.report import findings
from apps.validation.report._fitting import Fitted
from apps.validation.report._formats import shown, span, with_aside
from apps.validation.report._parts import Draft, table
from apps.validation.report.outputs import FitRow, Style, Table
from apps.validation.report.sections import curves, dependence
from apps.validation.report.sections.fit import steps_table
from psychometrics.rasch.diagnostics import SimulatedFit

# A 0 to 10 rating has this many. More go down the page and not across it.
_MOST_THRESHOLDS_ACROSS = 10
# Of groups in one Wright map, and of such maps for the first scale.
_MOST_MAPPED, _MOST_MAPS = 6, 2


def comparison(name: str, history: Sequence[FitRow]) -> Table:
    return steps_table(f"{name}: summary of fit", history, "nfi")


def item_fit(draft: Draft, fitted: Fitted) -> None:
    calibration, found = fitted.calibration, fitted.diagnosis
    fit, trait = found.item_fit, found.item_trait
    values = [calibration.locations, calibration.location_ses, fit.infit, fit.outfit]
    tests = [trait.chi_square, trait.df, trait.p_adjusted] if trait else []
    draft.tables.append(
        table(
            f"{fitted.version.scale.name}: item fit",
            {
                "Item": "text",
                "Location": "2",
                "SE": "2",
                "Infit": "2",
                "Outfit": "2",
                "Fit residual": "2",
                "Chi-square": "1",
                "df": "count",
                "p": "p",
            },
            zip(calibration.items, *values, fit.fit_residual, *tests, strict=True),
            "Location is how high on the scale an item sits, in logits. Infit and outfit are mean "
            "squares: 1 is as expected, more is erratic and less is too predictable. The fit "
            "residual says the same around 0. The chi-square's p is Bonferroni-adjusted.",
        )
    )
    with draft.attempt("Conditional infit"):
        draft.tables.append(
            _conditional(fitted.version.scale.name, findings.simulated(fitted.version))
        )
    draft.tables.append(_thresholds(fitted))
    draft.figures += [
        curves.categories(f"{draft.id}-categories", fitted),
        curves.characteristic(f"{draft.id}-curves", fitted),
    ]


def _conditional(name: str, found: SimulatedFit) -> Table:
    rows = zip(found.items, found.infit, found.infit_lower, found.infit_upper, strict=True)
    return table(
        f"{name}: conditional infit",
        {"Item": "text", "Conditional infit": "2", "Range by chance": "2", "Misfit": "text"},
        ([item, value, span(*ends), _misfit(value, *ends)] for item, value, *ends in rows),
        "Conditional infit sets each answer against the person's total, so unlike ordinary infit "
        f"it is not biased on a short scale. In 95% of {found.replications} simulations of the "
        "fitted model, every item lay in its range. No range is narrower than 0.90 to 1.10.",
    )


def _misfit(infit: float, lower: float, upper: float) -> str:
    return "Erratic" if infit > upper else "Too predictable" if infit < lower else "No"


def _thresholds(fitted: Fitted) -> Table:
    calibration, title = fitted.calibration, f"{fitted.version.scale.name}: thresholds (SE)"
    note = (
        "A threshold, or step calibration, is the measure in logits at which two neighbouring "
        "answers are equally likely. Each should be above the one before."
    )
    items = list(
        zip(
            fitted.diagnosis.categories,
            calibration.thresholds,
            calibration.threshold_ses,
            strict=True,
        )
    )
    if (most := max(map(len, calibration.thresholds))) > _MOST_THRESHOLDS_ACROSS:
        rows = (
            [item.item, number, *step]
            for item, steps, ses in items
            for number, step in enumerate(zip(steps, ses, strict=True), 1)
        )
        return table(title, {"Item": "text", "Step": "count", "Logit": "2", "SE": "2"}, rows, note)
    numbers: dict[str, Style] = {f"Threshold {number + 1}": "2" for number in range(most)}
    return table(
        title,
        {"Item": "text", "Order": "text", **numbers},
        (
            [
                item.item,
                "Ordered" if item.thresholds_ordered else "Disordered",
                *map(with_aside, steps, ses),
            ]
            for item, steps, ses in items
        ),
        note,
    )


def targeting(draft: Draft, fitted: Fitted) -> None:
    found = fitted.diagnosis
    if aim := found.targeting:
        outside = shown(aim.share_below_thresholds + aim.share_above_thresholds, "share")
        draft.sentences += [
            f"People average {shown(aim.person_mean)} logits (SD {shown(aim.person_sd)}) and the "
            "items 0; the closer the two, the better the items suit these people.",
            f"The thresholds run from {span(aim.lowest_threshold, aim.highest_threshold)}, and "
            f"{outside} of people lie beyond them, where measures are least precise.",
        ]
    if psi := found.psi:
        draft.sentences.append(
            f"The PSI is {shown(psi.value)} without extreme scores, and "
            f"{shown(psi.wle_with_extremes)} with them. The second uses Warm's estimates, which "
            f"give {shown(psi.wle)} without them."
        )
    parts = {
        "People, without extreme scores": found.person_separation,
        "People, with them": fitted.separation_of_all,
        "Items": found.item_separation,
    }
    draft.tables.append(
        table(
            f"{fitted.version.scale.name}: separation",
            {"Of": "text", "n": "count", "Separation": "2", "Reliability": "2", "Strata": "1"},
            ([of, s.n, s.separation, s.reliability, s.strata] for of, s in parts.items() if s),
            "Separation is the true spread in units of the model's error, reliability the share "
            "of the spread that is not error, and strata the number of levels that can be told "
            "apart.",
        )
    )
    _figures(draft, fitted)


def _figures(draft: Draft, fitted: Fitted) -> None:
    version = fitted.version
    is_first = version.scale == version.sample.material.scales[0]
    # The first scale's map stands beside the table of fit.
    if not is_first:
        draft.figures.append(curves.wright(f"{draft.id}-map", fitted))
    labels = {name: findings.labels(version, name) for name in version.sample.groups}
    names = [name for name, each in labels.items() if 1 < len(set(each) - {""}) <= _MOST_MAPPED]
    # The FCIM paper's map is by sex.
    names.sort(key=lambda name: name.casefold() not in ("sex", "gender"))
    for number, name in enumerate(names[: _MOST_MAPS if is_first else 1], 1):
        draft.figures.append(curves.wright(f"{draft.id}-map-{number}", fitted, name, labels[name]))
    draft.figures.append(curves.information(f"{draft.id}-information", fitted))


def dimensions(draft: Draft, fitted: Fitted) -> None:
    dependence.describe(draft, fitted)
