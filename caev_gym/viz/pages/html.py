"""Self-contained HTML pages, from the templates in `viz/templates`."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render_page(template: str, **values: object) -> str:
    """Fill in a template. Every value is escaped. One that extends `base.html` needs a `title`."""
    return _templates().get_template(template).render(version=__version__, **values)


def data_uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def figure_uri(figure: "Figure") -> str:
    """A figure as the `src` of an image."""
    from ..style import save_png  # loads matplotlib

    save_png(figure, png := io.BytesIO())
    return data_uri(png.getvalue())


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("caev_gym.viz"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "sort_keys": True}
    return templates
