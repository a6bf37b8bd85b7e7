"""How results show in a notebook."""

import html

from hydrodem.support.given import DataFrame


class ShownAsTables:
    """A heading, some tables and the warnings. Users' text is escaped."""

    def _tables(self) -> list[DataFrame]:
        return []

    def _repr_html_(self) -> str:
        heading = repr(self).strip("<>") if repr(self).startswith("<") else type(self).__name__
        tables = [
            t.to_html(max_rows=30, na_rep="", float_format="{:.5g}".format) for t in self._tables()
        ]
        items = [f"<li>{html.escape(text)}</li>" for text in getattr(self, "warnings", ())]
        listed = f"<summary>{len(items)} warning(s)</summary><ul>{''.join(items)}</ul>"
        warnings = f"<details>{listed}</details>" if items else ""
        return f"<p><b>{html.escape(heading)}</b></p>{''.join(tables)}{warnings}"
