"""Filling the page's template and writing it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from mse.running.store.writing import in_unicode


def write_page(template: str, path: Path | str, about: Mapping[Any, Any], **parts: object) -> None:
    """Fill a template with its `parts`, and with the provenance in the attributes `about`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(
        seed=about.get("seed"),
        assumptions=json.loads(about.get("assumptions") or "[]"),
        warnings=json.loads(about.get("warnings") or "[]"),
        versions=json.loads(about.get("versions") or "{}"),
        input_hashes=json.loads(about.get("input_hashes") or "{}"),
        scenario=about.get("scenario", ""),
        **parts,
    )
    Path(path).write_text(in_unicode(page), encoding="utf-8")
