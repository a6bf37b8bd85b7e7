"""Any table, however it was saved: text, sheets, numbers, dates, units, points and curves."""
