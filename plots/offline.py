"""HTML pages that are one file, open offline, and can neither fetch nor send anything."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

_SHARED = Path(__file__).parent / "page"
_GANTT_SCRIPTS = ("axis.js", "paint.js", "gantt.js")


def render_page(template: Path, scripts: Sequence[str], data: object, **values: Any) -> str:
    """Return a page from a template that extends page/base.html.

    Args:
        template: The template. Files beside it can be included.
        scripts: Code to run, after that of the Gantt chart. The page may run no other.
        data: What the scripts find as `data`.
        values: For the template.
    """
    own = [(_SHARED / name).read_text(encoding="utf-8") for name in _GANTT_SCRIPTS]
    loader = FileSystemLoader([template.parent, _SHARED])
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template(template.name).render(
        values, data=data, scripts=[*own, *scripts], policy=_content_policy([*own, *scripts])
    )


def _content_policy(scripts: list[str]) -> str:
    digests = (b64encode(sha256(script.encode()).digest()).decode() for script in scripts)
    return "; ".join(
        [
            "default-src 'none'",
            "script-src " + " ".join(f"'sha256-{digest}'" for digest in digests),
            "style-src 'unsafe-inline'",
            "img-src data: blob:",
            # These two do not fall back to the default.
            "form-action 'none'",
            "base-uri 'none'",
        ]
    )
