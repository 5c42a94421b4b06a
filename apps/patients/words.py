"""Search by the starts of words, which PostgreSQL can index without any extension.

Runs of digits and Chinese characters count as words of their own, so “12” finds P0012 and a given
name finds 陳大文.
"""

import re
from typing import Any

from django.contrib.postgres.search import SearchVectorField
from django.db.models import Func, Lookup

from apps.core.spreadsheets.codes import code_key

# Both patterns mean the same to Python and to PostgreSQL.
_OWN_WORD = r"([0-9]+|[\u2e80-\u9fff])"
_BETWEEN_WORDS = r"[\u0001-\u002f\u003a-\u0040\u005b-\u0060\u007b-\u00a0\u2019]+"


class Words(Func):
    def as_sql(
        self, compiler: Any, connection: Any, *_: Any, **__: Any
    ) -> tuple[str, tuple[Any, ...]]:
        text = " || ' ' || ".join(
            compiler.compile(each)[0] for each in self.get_source_expressions()
        )
        spaced = rf"regexp_replace(lower({text}), '{_OWN_WORD}', ' \1 ', 'g')"
        # A number is also listed without its leading zeros.
        both = rf"regexp_replace({spaced}, ' (0+([1-9][0-9]*))', ' \1 \2', 'g')"
        words = f"array_remove(regexp_split_to_array({both}, '{_BETWEEN_WORDS}'), '')"
        return f"array_to_tsvector({words})", ()


class WordsField(SearchVectorField):
    pass


@WordsField.register_lookup
class BeginWith(Lookup):
    lookup_name = "begin_with"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, _ = self.process_lhs(compiler, connection)
        spaced = re.sub(_OWN_WORD, r" \1 ", self.rhs[:200].replace("\x00", ""))
        words = [word for word in re.split(_BETWEEN_WORDS, spaced) if word]
        if not words:
            return "false", ()
        query = " & ".join(map(_beginning_with, words))
        return f"{column} @@ lower(%s)::tsquery", (query,)


def _beginning_with(word: str) -> str:
    """A database with locale C lowers only A to Z, so other letters are tried in each case."""
    upper, lower = code_key(word), word.lower()
    cases = [word] if word.isascii() else dict.fromkeys([word, lower, upper, upper[0] + lower[1:]])
    return "(" + " | ".join(f"'{each}':*" for each in cases) + ")"
