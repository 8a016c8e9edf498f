"""Markdown tables, printed a row at a time so that a long run shows its progress."""


def table(*headings: object) -> None:
    print()
    row(*headings)
    print("|---" * len(headings) + "|", flush=True)


def row(*cells: object) -> None:
    """A float is a mean count, and is rounded. Give any other figure as text."""
    shown = (f"{cell:,.0f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(shown) + " |", flush=True)
