"""Sum up trials, as JSON and as Markdown tables."""

import math
from dataclasses import asdict
from statistics import fmean

from suction_grasp_totp import score

from .experiment import SPARE


def summarize(results) -> dict:
    """Return the figures for a list of `experiment.Result`. One that is undefined is None."""
    methods = list(results[0].runs)
    runs = {m: [result.runs[m] for result in results if result.runs[m]] for m in methods}
    # Means over different trials could not be compared.
    shared = [result for result in results if all(result.runs.values())]
    refusals = {m: [result for result in results if _refused(result, m)] for m in methods}
    return {
        "dropped": {m: sum(run.dropped for run in runs[m]) for m in methods},
        "leaked": {m: sum(run.leaked and not run.dropped for run in runs[m]) for m in methods},
        "refused": {m: len(refusals[m]) for m in methods},
        "refused_needlessly": {m: sum(r.holds_at_rest for r in refusals[m]) for m in methods},
        "solver_errors": {m: sum(m in r.solver_errors for r in results) for m in methods},
        "mean_duration": {m: _mean([r.runs[m].duration for r in shared]) for m in methods},
        "duration_ratio": {
            m: _mean([r.runs[m].duration / r.fastest for r in results if r.runs[m]])
            for m in methods
        },
        "time_over_limit": {m: _time_over_limit(results, m) for m in methods},
        "scores": _scores(results),
        "results": [
            asdict(result)
            | {"runs": {m: run and run._asdict() for m, run in result.runs.items()}}
            | {"max_loads": {m: _finite(load) for m, load in result.max_loads.items()}}
            for result in results
        ],
    }


def as_text(summary: dict) -> str:
    """Return the tables of a summary."""
    methods = []
    for method, duration in summary["mean_duration"].items():
        row = {"method": method}
        row |= {count: summary[count][method] for count in ("dropped", "leaked", "refused")}
        row["needlessly"] = summary["refused_needlessly"][method]
        row["solver errors"] = summary["solver_errors"][method]
        row["mean duration [s]"] = _cell(duration, ".3f")
        row["over joint limits alone"] = _cell(summary["duration_ratio"][method], ".3f")
        if any(summary["time_over_limit"].values()):
            over = summary["time_over_limit"][method] or {}
            row |= {f"over limit, {k}": _cell(over.get(k), ".1%") for k in ("mean", "worst")}
        methods.append(row)
    scores = [
        {"model": model}
        | {
            name.replace("_", " "): value if isinstance(value, int) else _cell(value, ".0%")
            for name, value in figures.items()
        }
        for model, figures in summary["scores"].items()
    ]
    tables = methods, scores, _refusal_rows(summary["results"]), _error_rows(summary["results"])
    return "\n\n".join(table(rows) for rows in tables if rows)


def table(rows: list[dict]) -> str:
    """Return a Markdown table, aligned for a terminal. The rows' keys are its headings."""
    lines = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def _refused(result, method: str) -> bool:
    return not result.runs[method] and method not in result.solver_errors


def _refusal_rows(results: list[dict]) -> list[dict]:
    return [
        {
            "refused trial": index,
            "by": ", ".join(
                method
                for method, run in result["runs"].items()
                if not run and method not in result["solver_errors"]
            ),
            "box": f"{result['mass']:.1f} kg, {result['grasp']}",
            f"rig holds {SPARE:g} times that at rest": "yes" if result["holds_at_rest"] else "no",
        }
        for index, result in enumerate(results)
        if result["holds_at_rest"] is not None
    ]


def _error_rows(results: list[dict]) -> list[dict]:
    return [
        {"failed trial": index, "in": label, "solver error": message}
        for index, result in enumerate(results)
        for label, message in result["solver_errors"].items()
    ]


def _time_over_limit(results, method: str) -> dict | None:
    """Return how much longer than the simulated limit the method's successful moves take."""
    excess = [
        run.duration / result.limit - 1
        for result in results
        if result.limit and (run := result.runs[method]) and not run.dropped
    ]
    return {"mean": fmean(excess), "worst": max(excess)} if excess else None


def _scores(results) -> dict:
    """Score each model on the moves without grasp limits, which no model had a hand in."""
    if "none" not in results[0].runs:
        return {}
    masses = [result.mass for result in results]
    held = [not result.runs["none"].dropped for result in results]
    scores = {}
    for model in ("none", *results[0].max_loads):
        loads = [result.max_loads.get(model, math.inf) for result in results]
        # Where the solver failed, the model is taken to have been wrong.
        wrong = [0.0 if stayed else math.inf for stayed in held]
        loads = [bad if load is None else load for load, bad in zip(loads, wrong, strict=True)]
        counts = score(loads, masses, held)
        scores[model] = asdict(counts) | {
            "true_negative_ratio": _finite(counts.true_negative_ratio),
            "false_alarm_rate": _finite(counts.false_alarm_rate),
        }
    return scores


def _mean(values: list[float]) -> float | None:
    return fmean(values) if values else None


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _cell(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)
