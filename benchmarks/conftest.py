"""Benchmarks hand their figures to `record`, and one table is printed at the end."""

import pytest

ROWS = []


@pytest.fixture
def record():
    """Add a row: what ran and its seconds, then its baseline and the baseline's seconds."""

    def add(case, seconds, baseline="", baseline_seconds=None, note=""):
        ROWS.append((case, seconds, baseline, baseline_seconds, note))

    return add


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line("| case | s | baseline | s | ratio | note |")
    terminalreporter.write_line("|---|--:|---|--:|---|---|")
    for case, seconds, baseline, other, note in ROWS:
        against = " | "
        if other and other >= seconds:
            against = f"{other:.3g} | {other / seconds:,.1f} × faster"
        elif other:
            against = f"{other:.3g} | {seconds / other:,.1f} × the time"
        terminalreporter.write_line(f"| {case} | {seconds:.3g} | {baseline} | {against} | {note} |")
