"""Print the import graph of the running Python's standard library as CSV.

python -m dirlp_gpu.data.generate > dirlp_gpu/data/python-imports.csv
"""

import ast
import sys
import sysconfig
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

_LEFT_OUT = {"test", "tests", "idle_test", "idlelib", "turtledemo", "encodings", "lib2to3", "__main__"}


def _modules(root: Path) -> dict[str, Path]:
    found = {}
    for file in root.rglob("*.py"):
        parts = file.relative_to(root).with_suffix("").parts
        if parts[0] in sys.stdlib_module_names and not _LEFT_OUT.intersection(parts):
            found[".".join(parts).removesuffix(".__init__")] = file
    return found


def _imports(module: str, file: Path, known: set[str]) -> Iterator[str]:
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{each.name}" if f"{base}.{each.name}" in known else base for each in node.names)


def import_links() -> list[tuple[str, str]]:
    modules = _modules(Path(sysconfig.get_path("stdlib")))
    known = {*modules, *sys.stdlib_module_names} - _LEFT_OUT
    links = {(module, other) for module, file in modules.items() for other in _imports(module, file, known)}
    return sorted((module, other) for module, other in links if other in known and other != module)


if __name__ == "__main__":
    print("source,target")
    for link in import_links():
        print(*link, sep=",")
