"""Markdown tables, printed a row at a time because a row can take a minute."""


def print_table(header, rows):
    _print_row(header)
    print("|" + "---|" * len(header))
    for row in rows:
        _print_row(row)
    print(flush=True)


def _print_row(cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def marked(text, is_met):
    return text if is_met else f"**{text}, missed**"


def share(figure, bound, target):
    """Judged as printed, to a tenth of a percent."""
    return marked(f"{figure / bound:.1%}", round(figure / bound, 3) >= target)
