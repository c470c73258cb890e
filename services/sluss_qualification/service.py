"""The qualification service: the register, the grids, and the room that bids and trades take."""

from sluss_core.messages import Inbox
from sluss_core.messages.common import Traded
from sluss_core.messages.qualification import (
    AnswerReferral,
    CheckPurchase,
    GroupsRated,
    HeadroomAssessed,
    PurchaseChecked,
    QualifyBids,
    RateGroups,
    ReleaseBids,
    ReleasePurchase,
)
from sluss_core.messages.register import (
    ApproveGroup,
    GridUpdated,
    ImportResources,
    LiftTemporaryLimit,
    RegisterGroups,
    RegisterResources,
    RemoveFromRegister,
    RestoreConsent,
    SearchResources,
    SetTemporaryLimit,
    SubmitGrid,
    SuspendGroup,
    WithdrawConsent,
)
from sluss_core.reasons import Refused
from sluss_grid.portfolio import read_portfolio
from sluss_qualification import grids, rules, subscriptions, temporary, verdicts
from sluss_qualification.authority import require_grid_operator, suspensions_after
from sluss_qualification.book import Book
from sluss_qualification.entries import entry_key
from sluss_qualification.grids import AreaGrid
from sluss_qualification.purchases import Purchases
from sluss_qualification.records import CURRENT
from sluss_qualification.register import Register, reconsider_everyone
from sluss_qualification.search import search
from sluss_qualification.upkeep import open_book, requalify
from sluss_qualification.verdicts import ReferralDue, conclude
from sluss_runtime.context import Context
from sluss_runtime.service import Service
from sluss_runtime.state import State

service = Service(Inbox.QUALIFICATION)


@service.on(RegisterResources)
def register_resources(ctx: Context, command: RegisterResources) -> None:
    with Register(ctx, ctx.sender) as register:
        register.put_resources(command.resources)


@service.on(RegisterGroups)
def register_groups(ctx: Context, command: RegisterGroups) -> None:
    with Register(ctx, ctx.sender) as register:
        register.put_groups(command.groups)


@service.on(ImportResources)
def import_resources(ctx: Context, command: ImportResources) -> None:
    with Register(ctx, ctx.sender) as register:
        register.put_portfolio(read_portfolio(command.csv.encode()))


@service.on(RemoveFromRegister)
def remove_from_register(ctx: Context, command: RemoveFromRegister) -> None:
    with Register(ctx, ctx.sender) as register:
        register.remove(command.groups, command.resources)


@service.on(SearchResources)
def search_resources(ctx: Context, query: SearchResources) -> None:
    ctx.tell(search(ctx.state, ctx.sender, query), ctx.sender)


@service.on(WithdrawConsent)
def withdraw_consent(ctx: Context, command: WithdrawConsent) -> None:
    provider, by_market = command.provider or ctx.sender, ctx.sender == ctx.market.operator
    if ctx.sender != provider and not by_market:
        raise Refused(rules.NOT_YOURS.because("those are another provider's resources"))
    with Register(ctx, provider) as register:
        register.withdraw_consent(command.resources, lasting=by_market)


@service.on(RestoreConsent)
def restore_consent(ctx: Context, command: RestoreConsent) -> None:
    with Register(ctx, command.provider) as register:
        register.restore_consent(command.resources)


@service.on(SuspendGroup)
def suspend_group(ctx: Context, command: SuspendGroup) -> None:
    provider = command.provider or ctx.sender
    if ctx.sender not in (provider, ctx.market.operator):
        require_grid_operator(ctx)
    with Register(ctx, provider) as register:
        record = register.group(command.group)
        register.set_suspensions(command.group, suspensions_after(ctx, record, command))


@service.on(ApproveGroup)
def approve_group(ctx: Context, command: ApproveGroup) -> None:
    with Register(ctx, command.provider) as register:
        register.approve(command.group, command.revision, command.products)


@service.on(SubmitGrid)
def submit_grid(ctx: Context, command: SubmitGrid) -> None:
    require_grid_operator(ctx)
    grids.submit(ctx.state, ctx.sender, command.files, ctx.now)
    area = AreaGrid(ctx.state)
    number = area.model_of(ctx.sender) or 0
    listed = {node for substation in ctx.area.substations for node in substation.impacts}
    news = GridUpdated(
        area=ctx.area.id,
        operator=ctx.sender,
        nodes=len(area.grid.models[number].topology.nodes),
        notices=tuple(area.grid.outlook(number, ctx.now)),
        unknown_impacts=tuple(sorted(listed - {node.id for node in area.grid.nodes})),
    )
    ctx.tell(news, ctx.sender)
    reconsider_everyone(ctx)
    requalify(ctx)


@service.on(SetTemporaryLimit)
def set_temporary_limit(ctx: Context, limit: SetTemporaryLimit) -> None:
    require_grid_operator(ctx)
    temporary.impose(ctx, limit)
    requalify(ctx)


@service.on(LiftTemporaryLimit)
def lift_temporary_limit(ctx: Context, command: LiftTemporaryLimit) -> None:
    temporary.lift(ctx, command.id)
    requalify(ctx)


@service.on(QualifyBids)
def qualify_bids(ctx: Context, request: QualifyBids) -> None:
    verdicts.qualify(ctx, open_book(ctx), request)


@service.on(AnswerReferral)
def take_operators_answer(ctx: Context, answer: AnswerReferral) -> None:
    verdicts.take_answer(ctx, open_book(ctx), answer)


@service.on(ReferralDue)
def apply_operators_default(ctx: Context, due: ReferralDue) -> None:
    verdicts.apply_default(ctx, open_book(ctx), due)


@service.on(ReleaseBids)
def release_bids(ctx: Context, command: ReleaseBids) -> None:
    book = open_book(ctx)
    for key in command.keys:
        book.release(entry_key(key, ctx.sender))
    conclude(ctx, book)


@service.on(CheckPurchase)
def check_purchase(ctx: Context, purchase: CheckPurchase) -> None:
    trial = State(ctx.state.draft)
    book = Book(ctx, trial)
    objections = Purchases(ctx, book).check(purchase.trades)
    answer = PurchaseChecked(id=purchase.id, area=ctx.area.id, objections=tuple(objections))
    ctx.send(Inbox(ctx.sender), answer)
    if not objections:
        conclude(ctx, book)
        ctx.state.draft.absorb(trial.draft)


@service.on(Traded)
def confirm_trades(ctx: Context, event: Traded) -> None:
    book = open_book(ctx)
    purchases = Purchases(ctx, book)
    for trade in event.trades:
        purchases.confirm(trade)
    conclude(ctx, book)


@service.on(ReleasePurchase)
def release_purchase(ctx: Context, command: ReleasePurchase) -> None:
    book = open_book(ctx)
    purchases = Purchases(ctx, book)
    for trade in command.trades:
        purchases.release(trade)
    conclude(ctx, book)


@service.on(HeadroomAssessed)
def note_headroom(ctx: Context, assessed: HeadroomAssessed) -> None:
    subscriptions.assess(ctx.state, open_book(ctx).room, assessed)


@service.on(RateGroups)
def rate_groups(ctx: Context, question: RateGroups) -> None:
    area = AreaGrid(ctx.state)
    factors = area.grid.flow_factors(question.element)
    relief = {}
    if factors is not None:
        groups = ctx.state[CURRENT].items()
        means = {key: area.placement(edition.places).mean(factors) for key, edition in groups}
        relief = {key: mean for key, mean in means.items() if mean}
    answer = GroupsRated(id=question.id, area=ctx.area.id, known=factors is not None, relief=relief)
    ctx.send(Inbox(ctx.sender), answer)
