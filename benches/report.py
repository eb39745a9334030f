"""The lines that the benchmark prints."""

import statistics


def row(name, values, unit, beside=""):
    """Prints the median and the range, and gives the median."""
    values = list(values)
    median = statistics.median(values)
    spread = f"({number(min(values))} to {number(max(values))})" if len(values) > 1 else ""
    print(f"  {name:58}{number(median):>8} {unit:4}{spread:22}{beside}".rstrip())
    return median


def rate(name, runs):
    """Prints the median rate of some runs with their latency and cost, and gives it."""
    beside = f"p99 {number(statistics.median(run.p99_ms for run in runs))} ms"
    if runs[0].processor_us:
        beside += f", {number(statistics.median(run.processor_us for run in runs))} us of processor each"
    return row(name, (run.rate for run in runs), "/s", beside)


def target(name, value, unit="", least=None, most=None):
    is_met = value >= least if most is None else value <= most
    bound = f"at least {least}" if most is None else f"at most {most}"
    row(f"=> {name}", [value], unit, f"{bound}: {'met' if is_met else 'MISSED'}")


def number(value):
    return f"{value:,.{0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2}f}"
