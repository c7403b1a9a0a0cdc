"""Joins the web sources into a page that needs no other file, and may load none."""

import base64
import hashlib
import html
import json
import re
from functools import cache
from importlib.resources import files
from string import Template

from gossip.core.options import Document
from gossip.core.words import printable

_IMPORT = re.compile(r'^import (?:\{[^}]*\} from )?"\./([\w-]+)\.js";\n', re.MULTILINE)
_STYLES = ("base", "player", "transport", "network", "chart", "lab", "lesson")


def assemble(
    title: str,
    body: str,
    script: str,
    data: Document,
    *,
    links: str = "",
    may_connect: bool = False,
) -> str:
    """`title` is text; `body` and `links` are HTML. The module `script` finds `data` as JSON."""
    code, style = _bundle(script), "".join(_source(f"styles/{name}.css") for name in _STYLES)
    policy = (
        f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        f"script-src {_digest(code)}; style-src {_digest(style)}"
    ) + "; connect-src 'self'" * may_connect
    name = html.escape(printable(title))
    return fragment(
        "page",
        head=f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<title>{name}</title>\n<style>{style}</style>",
        title=name,
        links=links,
        body=body,
        scripts=f'<script type="application/json" id="data">{compact(data)}</script>\n'
        f'<script type="module">{code}</script>',
    )


def compact(value: Document) -> str:
    """JSON in which nothing can end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def fragment(name: str, /, **slots: str) -> str:
    """An HTML source with each `$slot` filled. What is put in is not read again."""
    return Template(_source(f"markup/{name}.html")).substitute(slots)


@cache
def _bundle(entry: str) -> str:
    """The modules in the order of their imports, as one. So their top-level names must differ."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        text = _source(f"scripts/{name}.js")
        for needed in _IMPORT.findall(text):
            if needed not in modules:
                add(needed)
        modules[name] = re.sub(r"^export ", "", _IMPORT.sub("", text), flags=re.MULTILINE)

    add(entry)
    return "\n".join(modules.values())


@cache
def _source(path: str) -> str:
    return files(__package__).joinpath(path).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
