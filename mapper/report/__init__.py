"""The QC report: records are counted, counts become figures and findings, and those HTML and JSON."""
