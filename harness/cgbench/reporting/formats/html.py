"""One HTML page with its styles, script and pictures inside it."""

import base64
import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from cgbench.reporting.blocks import Chart, Part
from cgbench.reporting.charts.style import export, line_style
from cgbench.reporting.formats import curves


def write(
    topic: str, headline: str, cautions: Sequence[str], sections: Mapping[str, Sequence[Part]]
) -> str:
    environment = Environment(
        loader=PackageLoader("cgbench.reporting.formats"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(area=curves, line_style=line_style)
    environment.filters.update(kind=lambda part: type(part).__name__, picture=_picture)
    environment.filters["anchor"] = lambda title: re.sub(r"\W+", "-", title.lower())
    environment.tests["finite"] = math.isfinite
    assets = files("cgbench.reporting.formats") / "templates"
    script = (assets / "sort.js").read_text(encoding="utf-8")
    return environment.get_template("page.html").render(
        topic=topic,
        headline=headline,
        cautions=cautions,
        sections=sections,
        styles=(assets / "page.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _picture(chart: Chart) -> str:
    """Return the chart as a data URL. Inside an image, no name in it can act as markup."""
    return f"data:image/svg+xml;base64,{base64.b64encode(_small_svg(chart)).decode()}"


def _small_svg(chart: Chart) -> bytes:
    """Matplotlib writes six decimals and indents deeply. Half the bytes draw the same picture."""
    svg = export(chart, "svg")[1][0].decode()
    svg = re.sub(r"<!--.*?-->|<metadata>.*?</metadata>", "", svg, flags=re.DOTALL)
    svg = re.sub(r"(?<=[1-9]\.\d\d)\d+|(?<=\d0\.\d\d)\d+", "", svg)
    return re.sub(r"\s+", " ", svg).replace("> <", "><").encode()
