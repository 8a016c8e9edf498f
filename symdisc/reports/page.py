"""Sections as HTML: a fragment for a notebook, or a page that needs no network."""

import base64
import io
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version

import jinja2

from symdisc.reports.printable import printable
from symdisc.reports.sections import Section


def html_fragment(sections: Sequence[Section], warnings: Sequence[str]) -> str:
    return _templates().get_template("sections.html").render(sections=sections, warnings=warnings)


def html_page(title: str, sections: Sequence[Section], warnings: Sequence[str]) -> str:
    return (
        _templates()
        .get_template("page.html")
        .render(
            title=title,
            sections=sections,
            warnings=warnings,
            pictures=_pictures,
            version=version("symdisc"),
        )
    )


def _pictures(section: Section) -> dict[str, str]:
    """Each plot as a data URL. As an image, an SVG can neither run scripts nor load anything."""
    pictures = {}
    for name, draw in section.plots.items():
        svg = io.BytesIO()
        draw().savefig(svg, format="svg", metadata={"Date": None})
        pictures[name] = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return pictures


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("symdisc.reports"),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
