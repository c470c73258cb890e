"""A provider's resources and groups, and the groups that wait for the operator's approval."""

import re
from dataclasses import asdict

from sluss_core.baselines import BaselineMethod
from sluss_core.bids import Product
from sluss_core.messages.register import (
    ApproveGroup,
    ImportResources,
    Light,
    RegisterGroups,
    RemoveFromRegister,
    SuspendGroup,
)
from sluss_core.parties import Role
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Section, Visit, found
from sluss_gateway.console.views import register as views
from sluss_grid.portfolio import portfolio_csv

section = Section()


@section.page("Resources", Role.PROVIDER)
def resources(visit: Visit) -> Contents:
    query, provider = visit.query, visit.party.id
    text = query.optional("search")
    light = query.choice("light", Light) if query.optional("light") else None
    query.check()
    return {
        "search": text,
        "light": light,
        "lights": views.lights(visit.state, provider),
        "resources": views.resources(visit.state, provider, text, light, visit.cursor),
    }


@section.action("The resources are registered.", Role.PROVIDER)
def upload_resources(visit: Visit, form: Form) -> ImportResources:
    upload, area = form.upload(), form.text("area")
    form.check()
    return form.make(ImportResources, area=area, csv=portfolio_csv(upload.data, name=upload.name))


@section.page("Groups", Role.PROVIDER)
def groups(visit: Visit) -> Contents:
    start = visit.query.optional("search")
    return {
        "search": start,
        "groups": views.groups(visit.state, visit.party.id, start, visit.cursor),
        "products": list(Product),
        "methods": list(BaselineMethod),
    }


@section.action("The group is registered.", Role.PROVIDER)
def register_group(visit: Visit, form: Form) -> RegisterGroups:
    name = form.text("group")
    group: dict[str, object] = {
        "id": name,
        "name": form.optional("name"),
        "resources": re.split(r"\s*[,;\n]\s*", form.text("resources").strip(",;")),
        "products": _products(form),
        "baseline": {"method": form.choice("baseline", BaselineMethod)},
    }
    # What the form does not ask about stays as it is.
    if known := views.group(visit.state, visit.party.id, name):
        group["stamina"] = asdict(known.profile.stamina)
        if form.optional("baseline") == known.profile.baseline.method:
            group["baseline"] = known.profile.baseline
    return form.make(RegisterGroups, area=form.text("area"), groups=[group])


@section.action("The group is changed.", Role.PROVIDER)
def suspend_group(visit: Visit, form: Form) -> SuspendGroup:
    group, suspended = _own_group(visit, form).profile, bool(form.optional("suspended"))
    return form.make(SuspendGroup, area=group.area, group=group.id, suspended=suspended)


@section.action("The group is removed.", Role.PROVIDER)
def remove_group(visit: Visit, form: Form) -> RemoveFromRegister:
    group = _own_group(visit, form).profile
    return form.make(RemoveFromRegister, area=group.area, groups=[group.id])


@section.page("Approvals", Role.OPERATOR)
def approvals(visit: Visit) -> Contents:
    return {"groups": views.awaiting_approval(visit.state, visit.cursor)}


@section.action("The provider has your decision.", Role.OPERATOR)
def approve_group(visit: Visit, form: Form) -> ApproveGroup:
    named = {name: form.text(name) for name in ("area", "provider", "group", "revision")}
    return form.make(ApproveGroup, products=_products(form), **named)


def _products(form: Form) -> list[Product]:
    return [product for product in Product if form.optional(product)]


def _own_group(visit: Visit, form: Form) -> views.GroupRow:
    return found(views.group(visit.state, visit.party.id, form.optional("group")), "such group")
