"""Tables in Markdown."""


def table(header, rows):
    """The first column is set to the left, and the rest to the right."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
