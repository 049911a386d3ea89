"""Self-contained HTML pages. A page's template extends `page.html`; all text is escaped."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from .. import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@cache
def environment(package: str) -> Environment:
    """The templates of `package`, and those here that all pages share."""
    return Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render_page(package: str, template: str, /, **values: Any) -> str:
    """The page that a file in the templates/ of `package` makes of `values`."""
    return environment(package).get_template(template).render(version=__version__, **values)


def image_source(drawing: "Axes | Figure") -> str:
    """The figure as the `src` of an image: a PNG of 256 colours, a third the size of a full one."""
    from PIL import Image

    from .._display.plotting import SCREEN_DPI, render

    full = Image.open(io.BytesIO(render(drawing, "png", SCREEN_DPI))).convert("RGB")
    small = io.BytesIO()
    full.quantize(method=Image.Quantize.FASTOCTREE).save(small, format="png")
    return "data:image/png;base64," + base64.b64encode(small.getvalue()).decode()
