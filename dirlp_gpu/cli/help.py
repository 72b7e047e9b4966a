"""How `--help` shows a command: its arguments as they are typed, and its options in groups."""

from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from dirlp_gpu.cli.options import Machine, Reading

_COMMON, _OTHERS = "Common options", "More options"
_GROUPS = {
    _COMMON: ["method", "top", "per_source", "metric", "report", "remove", "nodes", "as_json", "output", "example"],
    _OTHERS: [],
    "Reading the graph": [field.name for field in fields(Reading)],
    "Where it runs": [*(field.name for field in fields(Machine)), "work_dir", "shard", "scheduler"],
}


def _group_of(option: str) -> str:
    return next((title for title, options in _GROUPS.items() if option in options), _OTHERS)


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Typer would show GRAPH as an optional list, which is how --example can stand in for it."""
        return [*(str(each.metavar) for each in self.params if each.param_type_name == "argument"), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = [each for each in self.get_params(ctx) if each.param_type_name == "option"]
        rows = {str(each.name): row for each in options if (row := each.get_help_record(ctx))}
        has_common = _COMMON in map(_group_of, rows)
        for title, listed in _GROUPS.items():
            if names := [name for name in listed or rows if name in rows and _group_of(name) == title]:
                with formatter.section(title if has_common else "Options"):
                    formatter.write_dl([rows[name] for name in names])
