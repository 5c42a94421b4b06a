"""Reads REDCap's ordinary branching: tests of earlier fields, joined by “and” or by “or”."""

import re
from collections.abc import Mapping

from apps.core.errors import Refused
from apps.instruments.conditions import Clause, Condition
from apps.instruments.definitions import Options
from apps.instruments.intake.found import FoundItem
from apps.instruments.parts import refusing_invalid

_LONGEST = 1000
_TOKEN = re.compile(
    r"""\s*(?:(?P<mark>[()]|and\b|or\b|&&|\|\|)
    |\[(?P<field>\w+)(?:\((?P<box>[-\w.]+)\))?\]\s*(?P<operator><>|!=|[<>=]=?)\s*
     (?:'(?P<single>[^']*)'|"(?P<double>[^"]*)"|(?P<bare>-?[\d.]+|true|false)))""",
    re.VERBOSE | re.IGNORECASE,
)
_JOINS = {"and": "and", "&&": "and", "or": "or", "||": "or"}
_LIMITS = {">": "above", ">=": "at_least", "<": "below", "<=": "at_most"}
_UNREAD = "is not made of simple tests of this form's earlier fields"

# Clauses, and the word that joins them if there are several.
_Group = tuple[list[Clause], str]


def read_logic(logic: str, earlier: Mapping[str, FoundItem]) -> Condition:
    """The refusal completes the sentence “Its branching logic …”."""
    logic = logic.translate(str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")).strip()
    if len(logic) > _LONGEST or logic.count("(") > 40 or _TOKEN.sub("", logic):
        raise Refused(_UNREAD)
    tokens: list[str | Clause] = [
        _JOINS.get(mark.lower(), mark) if (mark := found["mark"]) else _clause(found, earlier)
        for found in _TOKEN.finditer(logic)
    ]
    (first, *others), join = _joined(tokens, "or")
    if tokens:
        raise Refused(_UNREAD)
    with refusing_invalid():
        return Condition(**first.model_dump(), others=tuple(others), any_one=join == "or")


def _joined(tokens: list[str | Clause], join: str) -> _Group:
    """Takes what it reads off the front of `tokens`. “And” binds more tightly than “or”."""
    groups = []
    while True:
        groups.append(_joined(tokens, "and") if join == "or" else _term(tokens))
        if tokens[:1] != [join]:
            break
        del tokens[0]
    if len(groups) == 1:
        return groups[0]
    if any(inner not in ("", join) for _, inner in groups):
        raise Refused("mixes “and” with “or” across several fields")
    clauses = [clause for each, _ in groups for clause in each]
    if join == "or" and len({c.item for c in clauses}) == 1 and all(c.among for c in clauses):
        codes = dict.fromkeys(code for clause in clauses for code in clause.among)
        return [clauses[0].changed(among=list(codes))], ""
    return clauses, join


def _term(tokens: list[str | Clause]) -> _Group:
    first = tokens.pop(0) if tokens else ""
    if isinstance(first, Clause):
        return [first], ""
    if first == "(":
        group = _joined(tokens, "or")
        if tokens and tokens.pop(0) == ")":
            return group
    raise Refused(_UNREAD)


def _clause(found: re.Match[str], earlier: Mapping[str, FoundItem]) -> Clause:
    gate = earlier.get(found["field"].lower())
    if gate is None or gate.options is None:
        raise Refused(f"tests {found['field']}, which is not an earlier question of this form")
    options, operator = gate.options, found["operator"]
    given = (found["single"] or found["double"] or found["bare"] or "").strip()
    given = {"true": "1", "false": "0"}.get(given.lower(), given) if found["bare"] else given
    is_equal = operator in ("=", "==")
    if bool(found["box"]) != options.kind.takes_several:
        raise Refused(_UNREAD)
    if found["box"]:
        if operator in _LIMITS or given not in ("0", "1"):
            raise Refused(_UNREAD)
        is_equal, given = is_equal == (given == "1"), found["box"]
    if operator not in _LIMITS:
        if not given:
            return Clause(item=gate.number, answered=not is_equal)
        test = "among" if is_equal else "not_among"
        return Clause.model_validate({"item": gate.number, test: [_value(given, gate, options)]})
    return _limit(operator, given, gate, options)


def _limit(operator: str, given: str, gate: FoundItem, options: Options) -> Clause:
    if options.synonyms or not (options.kind.is_quantity or options.kind.is_ticked):
        raise Refused(_UNREAD)
    limit = _number(given)
    if options.kind.gives_points and operator == ">=" and isinstance(limit, int):
        return Clause(item=gate.number, above=limit - 1)
    clause = Clause.model_validate({"item": gate.number, _LIMITS[operator]: limit})
    if options.kind.is_quantity:
        return clause
    if codes := [code for code in options.values if clause.holds(options.kind, code)]:
        return Clause(item=gate.number, among=tuple(codes))
    raise Refused(f"tests {gate.variable} for an answer that it does not offer")


def _value(text: str, gate: FoundItem, options: Options) -> float:
    codes = {code.lower(): value for code, value in options.synonyms.items()}
    if text.lower() in codes:
        return codes[text.lower()]
    if not (options.kind.is_ticked or options.kind.is_quantity):
        raise Refused(_UNREAD)
    number = _number(text)
    if options.kind.is_ticked and number not in options.allowed:
        raise Refused(f"tests {gate.variable} for an answer that it does not offer")
    return number


def _number(text: str) -> float:
    if not re.fullmatch(r"-?\d{1,12}(\.\d{1,6})?", text):
        raise Refused(_UNREAD)
    return int(float(text)) if float(text).is_integer() else float(text)
