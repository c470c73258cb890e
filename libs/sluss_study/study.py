"""A whole study: the schemes compared, the papers' claims, reinforcements and a sweep."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from sluss_core.money import to_cents
from sluss_study.case import Case
from sluss_study.findings import SUBSCRIPTION_SCHEME, findings
from sluss_study.results import Appraisal, Comparison, Study, Variant
from sluss_study.runs import Progress, Run, compare
from sluss_study.schemes import schemes_named, usual_names

_HOURS_A_YEAR = 8760
_SWEPT_BY_DEFAULT = ("multilevel-opf-joint", "multilevel-ptdf-joint")
_INFLEXIBLE, _WINDY = Variant(size=0), Variant(local_wind=True)


def run_study(
    case: Case,
    schemes: Sequence[str] = (),
    *,
    sweep: Sequence[Variant] = (),
    ac: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Study:
    """Compare the named schemes. With none named, compare all, and test the papers' claims."""
    chosen = schemes_named(schemes or usual_names(case.schemes), case.schemes)
    swept = chosen if schemes else schemes_named(_SWEPT_BY_DEFAULT, case.schemes)
    swedish = schemes_named([SUBSCRIPTION_SCHEME], case.schemes)
    claims = [] if schemes else [_INFLEXIBLE, _WINDY] if case.local_wind else [_INFLEXIBLE]
    runs = [
        Run(Variant(), chosen, ac),
        *(Run(Variant(reinforcement=r.name), chosen) for r in case.reinforcements),
        *(Run(variant, swedish) for variant in claims),
    ]
    results = compare(case, [*runs, *(Run(v, swept) for v in sweep)], jobs=jobs, progress=progress)
    base, by_variant = results[0], {result.variant: result for result in results[: len(runs)]}
    found = findings(base, by_variant[_INFLEXIBLE], by_variant.get(_WINDY)) if claims else ()
    return Study(
        case=case,
        base=base,
        findings=tuple(found),
        appraisals=tuple(_appraisals(case, base, by_variant)),
        sweep=tuple(results[len(runs) :]),
    )


def _appraisals(
    case: Case, base: Comparison, by_variant: dict[Variant, Comparison]
) -> Iterator[Appraisal]:
    to_a_year = Decimal(_HOURS_A_YEAR / case.hours)
    for reinforcement in case.reinforcements:
        rebuilt = by_variant[Variant(reinforcement=reinforcement.name)]
        for before, after in zip(base.schemes, rebuilt.schemes, strict=True):
            saving = to_cents((before.total_cost - after.total_cost) * to_a_year)
            yield Appraisal(reinforcement.name, before.name, saving, reinforcement.annuity)
