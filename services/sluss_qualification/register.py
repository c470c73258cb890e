"""Changes one provider's resources and groups. Every change is a new revision."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Self

from sluss_core.bids import Product
from sluss_core.groups import group_key
from sluss_core.messages.register import Group, Light, Resource, ResourcesQualified, ResourceStatus
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid.portfolio import Portfolio
from sluss_qualification import profiles, rules
from sluss_qualification.grids import AreaGrid
from sluss_qualification.lights import judge
from sluss_qualification.records import GROUPS, RESOURCES, GroupRecord, resource_key, unknown
from sluss_runtime.context import Context
from sluss_runtime.state import Table

_PROVIDERS = Table("providers", str)
_WITHDRAWN = Table("withdrawn-consents", str)
"""Metering points whose owners have told the market operator, whatever the provider says."""
_PER_MESSAGE = 2000
_MOST_REASONS = 100


class Register:
    """Gathers changes, so that each group is revised and each resource judged once, on leaving."""

    def __init__(self, ctx: Context, provider: str) -> None:
        self._ctx, self._provider = ctx, provider
        self._stored: dict[str, ResourceStatus | None] = {}
        self._touched: dict[str, ResourceStatus] = {}
        self._removed: list[str] = []
        self._groups: dict[str, GroupRecord] = {}
        self._revised: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None:
            self._commit()

    def _status(self, resource: str) -> ResourceStatus | None:
        if resource not in self._stored:
            key = resource_key(self._provider, resource)
            self._stored[resource] = self._ctx.state[RESOURCES].get(key)
        return self._touched.get(resource) or self._stored[resource]

    def _statuses(self, resources: Iterable[str]) -> list[ResourceStatus]:
        found = {name: self._status(name) for name in resources}
        _refuse(unknown("resource", name) for name, status in found.items() if status is None)
        return [status for status in found.values() if status]

    def _record(self, group: str) -> GroupRecord | None:
        if group not in self._groups:
            record = self._ctx.state[GROUPS].get(group_key(self._provider, group))
            if record is None:
                return None
            self._groups[group] = record
        return self._groups[group]

    def group(self, name: str) -> GroupRecord:
        record = self._record(name)
        if record is None or record.removed:
            raise Refused(unknown("group", name))
        return record

    def _standing(self, name: str) -> Group | None:
        record = self._record(name)
        return None if record is None or record.removed else record.group

    def _group_of(self, resource: str) -> str | None:
        status = self._status(resource)
        return status.group if status else None

    def _revise(self, group: str, *, keep_approval: bool = False) -> None:
        self._revised.add(group)
        if not keep_approval:
            self._groups[group].approved = ()

    def put_resources(self, resources: Sequence[Resource]) -> None:
        _refuse(_repeats("resource", (resource.id for resource in resources)))
        withdrawn = set(self._ctx.state[_WITHDRAWN].values(f"{self._provider}|"))
        for resource in resources:
            if resource.metering_point in withdrawn:
                resource = replace(resource, consent=False)
            old = self._status(resource.id)
            if old and old.resource == resource:
                continue
            self._touched[resource.id] = ResourceStatus(
                resource=resource,
                revision=old.revision + 1 if old else 1,
                light=Light.YELLOW,
                safe_up_w=0,
                safe_down_w=0,
                group=old.group if old else None,
            )
            if old and old.group:
                self._revise(self.group(old.group).group.id)

    def withdraw_consent(self, names: Sequence[str], *, lasting: bool) -> None:
        resources = [status.resource for status in self._statuses(names)]
        for point in (each.metering_point for each in resources if lasting):
            self._ctx.state[_WITHDRAWN][f"{self._provider}|{point}"] = point
        self.put_resources([replace(each, consent=False) for each in resources])

    def restore_consent(self, names: Sequence[str]) -> None:
        resources = [status.resource for status in self._statuses(names)]
        for each in resources:
            self._ctx.state[_WITHDRAWN].discard(f"{self._provider}|{each.metering_point}")
        self.put_resources([replace(each, consent=True) for each in resources])

    def put_groups(self, groups: Sequence[Group]) -> None:
        _refuse(_repeats("group", (group.id for group in groups)))
        _refuse(_repeats("resource", (name for group in groups for name in group.resources)))
        self._statuses(name for group in groups for name in group.resources)
        changed = [group for group in groups if group != self._standing(group.id)]
        for group in changed:
            if old := self._standing(group.id):
                self._assign(old.resources, None)
        _refuse(self._listed(name for group in changed for name in group.resources))
        for group in changed:
            record = self._record(group.id) or GroupRecord(provider=self._provider, group=group)
            record.group, record.removed = group, False
            self._groups[group.id] = record
            self._assign(group.resources, group.id)
            self._revise(group.id)

    def put_portfolio(self, portfolio: Portfolio) -> None:
        """A group that exists keeps its other members, its products and its settings."""
        self.put_resources(portfolio.resources)
        groups = []
        for group in portfolio.groups:
            if old := self._standing(group.id):
                members = tuple(dict.fromkeys(old.resources + group.resources))
                products = tuple(dict.fromkeys(old.products + group.products))
                group = replace(old, resources=members, products=products)
            groups.append(group)
        self.put_groups(groups)

    def _assign(self, resources: Iterable[str], group: str | None) -> None:
        for status in self._statuses(resources):
            self._touched[status.resource.id] = replace(status, group=group)

    def _listed(self, resources: Iterable[str]) -> Iterator[Reason]:
        for name in resources:
            if group := self._group_of(name):
                text = f"is in group {group}; take it out of that first"
                yield rules.IN_USE.because(text, subject=f"resource {name}")

    def remove(self, groups: Sequence[str], resources: Sequence[str]) -> None:
        for record in [self.group(name) for name in dict.fromkeys(groups)]:
            self._assign(record.group.resources, None)
            record.removed = True
            self._revise(record.group.id)
        self._removed = [status.resource.id for status in self._statuses(resources)]
        _refuse(self._listed(resources))
        for name in self._removed:
            self._touched.pop(name, None)
            self._ctx.state[RESOURCES].discard(resource_key(self._provider, name))

    def set_suspensions(self, group: str, suspensions: dict[str, str]) -> None:
        record = self.group(group)
        if suspensions != record.suspensions:
            record.suspensions = suspensions
            self._revise(group, keep_approval=True)

    def approve(self, group: str, revision: int, products: Sequence[Product]) -> None:
        """Only taking a product away is a new revision, so that an approval cancels no bids."""
        record = self.group(group)
        if revision != record.revision:
            text = f"group {group} is at revision {record.revision}, not {revision}"
            raise Refused(rules.APPROVAL.because(text))
        if set(record.approved) - set(products):
            self._revise(group)
        record.approved = tuple(products)

    def reconsider_all(self) -> None:
        """After a change of the grid: new lights and impact factors, but no new revision."""
        for record in self._ctx.state[GROUPS].values(f"{self._provider}|"):
            self._groups[record.group.id] = record
        for status in self._ctx.state[RESOURCES].values(f"{self._provider}|"):
            self._stored[status.resource.id] = self._touched[status.resource.id] = status

    def _commit(self) -> None:
        ctx = self._ctx
        ctx.state[_PROVIDERS][self._provider] = self._provider
        revised = [record for name, record in self._groups.items() if name in self._revised]
        for record in revised:
            record.revision += 1
            profiles.untie(ctx, record)
        for name, record in self._groups.items():
            members = [] if record.removed else self._statuses(record.group.resources)
            resources = [each.resource for each in members if each.resource.consent]
            if name in self._revised:
                profiles.tie(ctx, record, resources)
                self._touched |= {each.resource.id: each for each in members}
            profiles.publish(ctx, record, resources)
        self._announce(judge(AreaGrid(ctx.state).grid, list(self._touched.values()), ctx.now))

    def _announce(self, judged: Sequence[ResourceStatus]) -> None:
        changed = [each for each in judged if each != self._stored[each.resource.id]]
        changed.sort(key=lambda status: status.resource.id)
        for status in changed:
            self._ctx.state[RESOURCES][resource_key(self._provider, status.resource.id)] = status
        for start in range(0, max(len(changed), len(self._removed)), _PER_MESSAGE):
            news = ResourcesQualified(
                area=self._ctx.area.id,
                provider=self._provider,
                resources=tuple(changed[start : start + _PER_MESSAGE]),
                removed=tuple(self._removed[start : start + _PER_MESSAGE]),
            )
            self._ctx.tell(news, self._provider)


def reconsider_everyone(ctx: Context) -> None:
    for provider in ctx.state[_PROVIDERS].values():
        with Register(ctx, provider) as register:
            register.reconsider_all()


def _repeats(kind: str, names: Iterable[str]) -> Iterator[Reason]:
    for name, count in Counter(names).items():
        if count > 1:
            yield rules.REPEATED.because(f"is named {count} times", subject=f"{kind} {name}")


def _refuse(reasons: Iterable[Reason]) -> None:
    refuse_if_any(islice(reasons, _MOST_REASONS))
