"""What every page and workbook that we write is made with."""

from .html import environment, image_source, render_page
from .workbook import Rows, write_workbook

__all__ = ["Rows", "environment", "image_source", "render_page", "write_workbook"]
