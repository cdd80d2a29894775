"""A matplotlib figure that a notebook can show without pyplot, and without a magic command."""

import io

from matplotlib.figure import Figure

from runner.planning.fonts import plain_style


class NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter calls this to show the figure."""
        buffer = io.BytesIO()
        with plain_style({}):
            self.savefig(buffer, format="png", dpi=120)
        return buffer.getvalue()
