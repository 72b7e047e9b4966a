"""Text that dirlp does not read, but can name, with the way to export its links."""

import re

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files.decoding import line_at
from dirlp_gpu.support.messages import Option

_SAVE, _EXPORT = "save the links as CSV", "export the query's result as CSV"
_REMARKS = r"(?:\s++|(?:--|#|//)[^\n]*+|(?>/\*.*?\*/);?)*+"
_SQL = (
    r"(?:insert(?: ignore)?|replace) into\s|create (?:\w+ ){0,3}(?:table|database|schema|index)\s|drop table\s"
    r"|copy \S+[^\n]* from stdin|lock tables\s|(?:pragma|set|use|begin|start|select)\b[^\n]*;[ ]*\n"
)
_FIRST_LINES = r"(?:[^\n]*+\n){0,8}?"
_RULE = r"[ \t]*+[-=+|:,;\t ─-╿]*?(?:[-=─━═]{2}[+|:,;\t ┌-╿]++[-=─━═]{2}|[+|┌-╿]:?[-=─━═]{3})[-=+|:,;\t ─-╿]*+\n"
# What each is, how it starts, and what to do. The place of a group is that of the evidence.
_KINDS = [
    ("XML or HTML", r"\s*<(?:\?xml|!doctype|html|table)", _SAVE),
    ("JSON below a remark", r'(?:(?://|#|```)[^\n]*\n)++\s*\[?\s*\{\s*"', "remove the remark"),
    ("PDF", r"%PDF-", _SAVE),
    ("LaTeX", r"\s*\\(?:begin|documentclass)\b", _SAVE),
    ("GDF", _REMARKS + r"((?:node|edge)def>)", "export its table of edges from Gephi as CSV"),
    ("an SQL dump", f"{_REMARKS}({_SQL})", "load it into its database, and export the table as CSV"),
    ("a Cypher script", _REMARKS + r"((?:create|merge|match) ?\(\w*:?[^\n]*\))", _EXPORT),
    ("Turtle", _REMARKS + r"(@prefix\s)", "convert it to N-Triples"),
    ("a table drawn for a console or in Markdown", f"{_FIRST_LINES}({_RULE})", _EXPORT),
    ("records shown by a console", r"\s*(?:-\[ RECORD \d|\*+ 1\. row \*)", _EXPORT),
    ("LEDA", r"(?:#[^\n]*\n)*+LEDA\.GRAPH", _SAVE),
    ("DIMACS", r"(?:c(?: [^\n]*)?\n)*+p (?:sp|max|min|edge|col|problem|tw) \d+ \d+\n", _SAVE),
    ("graph6 or sparse6", r">>(?:di)?(?:graph|sparse)6<<", _SAVE),
    ("Harwell-Boeing", r"[^\n]{72,80}\n[ \d]{42,}\n[RPIC][USHZR]A ", "convert it to Matrix Market"),
    ("a drawing of a tree", r"[╙╟]─", _SAVE),
]
_FOOTER = re.compile(
    rb'^[ \t"]*(?:[(\[]\d[\d,]* (?:rows?|records?|row\(s\))\b[^\n]*[)\]]|only showing top \d+ rows|time taken: [^\n]*'
    rb'|\d[\d,]* (?:rows?|records?|row\(s\)) (?:selected|in set|affected|returned|fetched|retrieved)[^\n]*)[ \t",;]*$',
    re.I | re.M,
)


def refuse_foreign(name: str, data: bytes) -> None:
    head = data[: 2**16].decode(errors="ignore")
    for kind, signature, remedy in _KINDS:
        if found := re.match(signature, head, re.I | re.S):
            line = head.count("\n", 0, found.start(found.lastindex or 0)) + 1
            raise _refusal(f"{name}, line {line}: looks like {kind}, which dirlp does not read; {remedy}")
    if footer := _FOOTER.search(data, max(len(data) - 512, 0)):
        place, text = f"{name}, line {line_at(data, footer.start())}", footer[0].decode().strip()
        raise _refusal(f"{place}: {text!r:.40} looks like the footer of a console; remove it, or {_EXPORT}")


def _refusal(message: str) -> InputError:
    return InputError(f"{message}. If it is a plain list of links, give ", Option("input_format", "text"))
