"""What every page and workbook that we write is made with."""

from .html import environment, image_source, render_page
from .workbook import Rows, Share, write_workbook

__all__ = ["Rows", "Share", "environment", "image_source", "render_page", "write_workbook"]
