"""What a page or an action is, and what it is given: one party's visit."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TypeAlias, TypeVar

from sluss_core.bids import Product
from sluss_core.intervals import Interval
from sluss_core.market import Market
from sluss_core.messages import Command
from sluss_core.parties import Party, Role
from sluss_core.reasons import Reason, Refused
from sluss_core.settings.areas import Area, Substation
from sluss_esmp import Document
from sluss_gateway import rules
from sluss_gateway.console.forms import Form
from sluss_gateway.console.timetable import Stage, first_open
from sluss_gateway.console.views.mail import Mail
from sluss_gateway.gateway import Gateway
from sluss_runtime.context import find_party
from sluss_runtime.port import Progress
from sluss_runtime.state import State

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Notice:
    """The answer to an action."""

    text: str
    reasons: Sequence[Reason] = ()
    secret: str | None = None
    status: int = 200


@dataclass(frozen=True, slots=True)
class Download:
    name: str
    media_type: str
    data: bytes


@dataclass(frozen=True, slots=True)
class Visit:
    gateway: Gateway
    party: Party
    now: datetime
    state: State
    query: Form
    stage: Stage | None = None
    progress: Sequence[Progress] = ()
    """For the operator."""

    @property
    def market(self) -> Market:
        return self.gateway.market

    @property
    def mail(self) -> Mail:
        return Mail(self.state, self.party.id)

    @property
    def today(self) -> date:
        return self.market.calendar.day_of(self.now)

    @property
    def cursor(self) -> str:
        return self.query.optional("from")

    @property
    def offset(self) -> int:
        """The cursor, in a list whose cursors are numbers."""
        return int(self.cursor) if self.cursor.isdecimal() and len(self.cursor) < 12 else 0

    @property
    def areas(self) -> list[Area]:
        """A DSO's own, and for anyone else all."""
        is_dso = self.party.role is Role.DSO
        return [area for area in self.market.areas if not is_dso or self.party.id in area.dsos]

    @property
    def substations(self) -> list[Substation]:
        return [s for area in self.areas for s in area.substations_of(self.party.id)]

    @property
    def suggestion(self) -> Interval:
        """What a form offers as its time: the first period that is open for day-ahead bids."""
        start = first_open(self.market, Product.DAY_AHEAD, self.now)
        return Interval.of(start, self.market.flexibility.period)

    def area_of(self, substation: str) -> Area:
        holding = (a for a in self.areas if any(s.id == substation for s in a.substations))
        return found(next(holding, None), f"substation {substation!r}")

    def chosen_day(self) -> date | None:
        day = self.query.day("day") if self.query.optional("day") else None
        self.query.check()
        return day

    def chosen_span(self) -> Interval | None:
        day = self.chosen_day()
        return self.market.calendar.day(day) if day else None

    def name(self, party: str) -> str:
        known = find_party(self.market, self.state, party)
        return known.name if known else party


def found(thing: T | None, what: str) -> T:
    """What is someone else's is refused in the same words as what does not exist."""
    if thing is None:
        raise Refused(rules.NOT_FOUND.because(f"you have no {what}"))
    return thing


Contents: TypeAlias = dict[str, object]
"""What a page hands to its template."""
Look: TypeAlias = Callable[[Visit], Contents | Download]
Act: TypeAlias = Callable[[Visit, Form], Command | Document | bytes | Awaitable[Notice]]


@dataclass(frozen=True, slots=True)
class Page:
    """It is served at `/console/<name>`, through the template `<name>.html`."""

    name: str
    title: str
    roles: tuple[Role, ...]
    look: Look
    under: str | None
    """The page that stands for it in the menu, if it is not there itself."""


@dataclass(frozen=True, slots=True)
class Action:
    """It is posted to `/console/do/<name>`. What `act` returns is sent in the party's name."""

    name: str
    done: str
    roles: tuple[Role, ...]
    act: Act


@dataclass(slots=True)
class Section:
    """Pages and actions are named after their functions, which run off the event loop."""

    pages: list[Page] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)

    def page(self, title: str, *roles: Role, under: str | None = None) -> Callable[[Look], Look]:
        def register(look: Look) -> Look:
            self.pages.append(Page(look.__name__.replace("_", "-"), title, roles, look, under))
            return look

        return register

    def action(self, done: str, *roles: Role) -> Callable[[Act], Act]:
        def register(act: Act) -> Act:
            self.actions.append(Action(act.__name__.replace("_", "-"), done, roles, act))
            return act

        return register
