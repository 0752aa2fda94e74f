"""Markdown tables, printed a row at a time because a row can take a minute."""


def print_table(header, rows):
    _print_row(header)
    print("|" + "---|" * len(header))
    for row in rows:
        _print_row(row)
    print(flush=True)


def _print_row(cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
