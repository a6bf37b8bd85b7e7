"""Tables and gauge records, read into clean series."""
