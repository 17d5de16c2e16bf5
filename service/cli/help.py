"""A command's help in a user's words. Typer's own names each value by its Python type."""

import re
from typing import Any

from typer.core import TyperCommand

_TYPE = re.compile(r" <(?:list\[)?(\w+)[^>]*>")
_WORDS = {"path": " PATH", "int": " N", "float": " NUMBER", "str": " TEXT", "bool": ""}


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub(r"^\{(.*?)(\.\.\.)?\}", r"\1", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = [record for param in self.get_params(ctx) if (record := param.get_help_record(ctx))]
        options = [(_TYPE.sub(_in_words, term), text) for term, text in records if term.startswith("-")]
        arguments = [(_TYPE.sub("", term), text) for term, text in records if not term.startswith("-")]
        for title, rows in (("Arguments", arguments), ("Options", options)):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _in_words(found: re.Match[str]) -> str:
    return _WORDS.get(found[1].lower(), found[0].replace("<", "").replace(">", ""))
