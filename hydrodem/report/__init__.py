"""The report: one HTML page that works offline, made from a folder of results."""
