"""Results as files: one self-contained HTML page, strict JSON, and CSV that spreadsheets open safely.

Only `Page` needs the extra `lab`.
"""

from codec.lab.report.data import csv_text, json_text, write_csv, write_json
from codec.lab.report.page import LANGUAGES, Cell, Page

__all__ = ["LANGUAGES", "Cell", "Page", "csv_text", "json_text", "write_csv", "write_json"]
