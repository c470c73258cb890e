"""A study as one JSON value, and as CSV tables with the same field names."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sluss_series import tables
from sluss_study.reporting.summary import warnings
from sluss_study.results import Account, Comparison, SchemeResult, Study, Violation

Record = dict[str, Any]


def as_json(study: Study) -> Record:
    case, day_ahead = study.case, study.base.day_ahead
    return {
        "case": case.name,
        "currency": case.currency,
        "warnings": list(warnings(study)),
        "days": [{"name": day.name, "weight": day.weight, "hours": day.hours} for day in case.days],
        "day_ahead": {
            "cost": day_ahead.cost,
            "unmatched_mwh": round(day_ahead.unmatched_mwh, 3),
            "energy_mwh": _rounded(dict(day_ahead.energy_mwh)),
            "mean_prices": _rounded(dict(day_ahead.mean_prices)),
        },
        "schemes": [_scheme(result) for result in study.base.schemes],
        "findings": [asdict(finding) for finding in study.findings],
        "reinforcements": [asdict(a) | {"net_benefit": a.net_benefit} for a in study.appraisals],
        "sweep": [record for point in study.sweep for record in _sweep_point(point)],
    }


def write_tables(study: Study, folder: Path) -> None:
    """A table without rows is not written, and an earlier study's file of its name is removed."""
    whole = as_json(study)
    records = {name: whole[name] for name in ("schemes", "findings", "reinforcements", "sweep")}
    for part in ("operators", "stages", "providers", "violations"):
        records[part] = [
            {"scheme": scheme["name"]} | record
            for scheme in whole["schemes"]
            for record in scheme[part] or ()
        ]
    for name, rows in records.items():
        path = folder / f"results-{name}.csv"
        if rows:
            header = [key for key in rows[0] if name != "schemes" or key not in records]
            tables.write_csv(path, header, ([row[key] for key in header] for row in rows))
        else:
            path.unlink(missing_ok=True)


def _rounded(record: Record) -> Record:
    return {k: round(v, 3) + 0.0 if isinstance(v, float) else v for k, v in record.items()}


def _account(account: Account) -> Record:
    return {"total_cost": account.total_cost} | _rounded(asdict(account))


def _violation(violation: Violation) -> Record:
    return _rounded(asdict(violation)) | {"kind": violation.kind.value}


def _scheme(result: SchemeResult) -> Record:
    def violation_count(operator: str | None = None) -> int | None:
        if result.ac is None:
            return None
        return sum(operator in (None, v.operator) for v in result.ac.violations)

    return {
        "name": result.name,
        **_account(result.whole),
        "violation_count": violation_count(),
        "ac_unsolved_hours": result.ac and result.ac.unsolved_hours,
        "gap": round(result.gap, 6),
        "operators": [
            {"name": name, **_account(account), "violation_count": violation_count(name)}
            for name, account in result.operators.items()
        ],
        "stages": [
            {
                "stage": stage.stage,
                "operator": stage.operator,
                "activation_cost": stage.account.activation_cost,
                "interface_cost": stage.account.interface_cost,
                **_rounded({"up_mwh": stage.account.up_mwh, "down_mwh": stage.account.down_mwh}),
            }
            for stage in result.stages
        ],
        "providers": [_rounded(asdict(provider)) for provider in result.providers],
        "violations": result.ac and [_violation(violation) for violation in result.ac.violations],
    }


def _sweep_point(point: Comparison) -> Iterator[Record]:
    for result in point.schemes:
        yield {
            "size": point.variant.size,
            "price": point.variant.price,
            "demand": point.variant.demand,
            "scheme": result.name,
            **_account(result.whole),
            "dso_paid": result.dsos.paid,
            "dso_unserved_mwh": round(result.dsos.unserved_mwh, 3),
        }
