"""What `monitor fit` prints: estimates, the comparison with Kaplan-Meier, and a profile to paste."""

from dataclasses import asdict
from typing import Any

import numpy as np

from monitor.cli import display
from monitor.models.fitting import Fit
from monitor.models.lifetimes import Lifetimes, kaplan_meier
from monitor.models.survival import forecast_survival

_COMPARED_AGES = 10
_PLAIN_WEIBULL = """# A plain Weibull ignores condition: with gamma = 0, readings do not move the survival figures.
# Fit without --weibull for a profile in which they do.
"""


def report(fit: Fit, lifetimes: Lifetimes, notes: list[str]) -> dict[str, Any]:
    observed = kaplan_meier(lifetimes)
    # Kaplan-Meier knows nothing before the first entry, so the model is conditioned on reaching it too.
    start = float(lifetimes.entry.min())
    model = forecast_survival(
        fit.parameters, inspected=0, age=start, horizons=(observed.age_years - start).tolist()
    ).sf[0]
    shown = np.unique(np.linspace(0, model.size - 1, min(model.size, _COMPARED_AGES)).round().astype(int))
    values = {name: np.round(value, 6).tolist() for name, value in asdict(fit.parameters).items()}
    if fit.parameters.states == 1:
        values = {name: values[name] for name in ("states", "scale", "shape", "gamma", "random_rate")}
    lines = [
        f"{name} = {np.round(value, 4).tolist()}"
        + ("  # not determined by the data" if name in fit.undetermined else "")
        for name, value in values.items()
    ]
    return values | {
        "units": lifetimes.time.size,
        "failures": int(lifetimes.event.sum()),
        "log_likelihood": round(fit.log_likelihood, 4),
        "estimates": {name: asdict(estimate) for name, estimate in fit.estimates.items()},
        "undetermined": fit.undetermined,
        "kaplan_meier": [
            {
                "age_years": float(observed.age_years[i]),
                "at_risk": int(observed.at_risk[i]),
                "survival": float(observed.survival[i]),
                "standard_error": float(observed.standard_error[i]),
                "model": float(model[i]),
            }
            for i in shown
        ],
        "largest_difference": float(np.abs(model - observed.survival).max(initial=0)),
        "profile": (_PLAIN_WEIBULL if fit.parameters.states == 1 else "")
        + "\n".join(["[profiles.fitted.survival]", *lines]),
        "notes": notes,
    }


def show(report: dict[str, Any]) -> None:
    display.table(
        ("Parameter", ">Estimate", "95 % interval"),
        (
            (name, f"{e['value']:.4g}", "none" if e["low"] is None else f"{e['low']:.4g} to {e['high']:.4g}")
            for name, e in report["estimates"].items()
        ),
        "{units:,} units, {failures:,} failures; log-likelihood {log_likelihood:.1f}".format(**report),
    )
    for name, reason in report["undetermined"].items():
        display.say(f"The data cannot determine {name}: {reason}.")
    for note in report["notes"]:
        display.say(f"Note: {note}.")
    display.table(
        (">Age", ">At risk", ">Kaplan-Meier", ">Standard error", ">Model"),
        (
            (
                f"{r['age_years']:.1f}",
                r["at_risk"],
                *(f"{r[name]:.3f}" for name in ("survival", "standard_error", "model")),
            )
            for r in report["kaplan_meier"]
        ),
        f"\nSurvival from new; the largest difference is {report['largest_difference']:.3f}",
    )
    print("# Paste this into monitor.toml, and write 'fitted' in the register's profile column.")
    print(report["profile"])
