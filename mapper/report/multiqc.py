"""The report's figures as JSON, which MultiQC shows as a table of custom content."""

import json
from collections.abc import Mapping

from mapper.report.columns import SUMMARY
from mapper.report.figures import Figures
from seedmap_runtime.version import VERSION

# Replaced in names: HTML's special characters, which MultiQC may not escape, and slashes and dots, since
# MultiQC strips folders and suffixes and then merges rows of the same name.
_UNSAFE = str.maketrans(dict.fromkeys("<>&\"'`/.", "_"))


def json_of(files: Mapping[str, Figures]) -> str:
    """MultiQC reads `data` and ignores `files`."""
    headers = {
        key: {
            "title": column.title,
            "description": column.meaning,
            "suffix": column.unit,
            "format": f"{{:,.{column.decimals}f}}",
            "min": 0,
        }
        for key, column in SUMMARY.items()
    }
    rows: dict[str, dict[str, object]] = {}
    for name, figures in files.items():
        label = name.translate(_UNSAFE)
        while label in rows:
            label += "+"
        rows[label] = {key: value for key, value in figures["summary"].items() if value is not None}
        rows[label]["findings"] = ", ".join(finding["kind"] for finding in figures["findings"]) or "none"
    content = {
        "id": "seedmap",
        "section_name": "seedmap",
        "description": "Figures of mapped reads.",
        "plot_type": "table",
        "pconfig": {"id": "seedmap_table", "title": "seedmap: summary"},
        "headers": headers | {"findings": {"title": "Findings", "description": "What looks wrong"}},
        "data": rows,
        "seedmap_version": VERSION,
        "files": files,
    }
    return json.dumps(content, allow_nan=False, separators=(",", ":")) + "\n"
