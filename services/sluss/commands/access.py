"""`sluss parties`, `sluss tokens` and `sluss webhooks`: the operator says who may take part."""

from dataclasses import asdict
from typing import Annotated

import typer

from sluss.client.options import LOCAL, PANEL, Url, connect, printable
from sluss.terminal import AsJson, print_json, print_table

parties = typer.Typer(help="List and add a running market's parties.", no_args_is_help=True)
tokens = typer.Typer(help="Issue, list and revoke the parties' tokens.", no_args_is_help=True)
webhooks = typer.Typer(help="Have a party's mail posted to an address.", no_args_is_help=True)

app = typer.Typer()
app.add_typer(parties, name="parties", rich_help_panel=PANEL)
app.add_typer(tokens, name="tokens", rich_help_panel=PANEL)
app.add_typer(webhooks, name="webhooks", rich_help_panel=PANEL)

_Party = Annotated[str, typer.Argument(help="The party's id.")]


@parties.command("list")
def list_parties(url: Url = LOCAL, as_json: AsJson = False) -> None:
    """List the parties: those of the market file, then those that were added."""
    with connect(url) as client:
        known = client.parties()
    if as_json:
        print_json([asdict(party) for party in known])
    else:
        print_table(["Id", "Role", "Name"], ((p.id, p.role, printable(p.name)) for p in known))


@parties.command("add")
def add_party(
    party: _Party,
    role: Annotated[str, typer.Option(help="provider, balance-responsible, dso and so on.")],
    name: Annotated[str | None, typer.Option(help="Its id, unless given.")] = None,
    scheme: Annotated[str, typer.Option(help="Of the id: NSE, A01 (EIC) or A10 (GS1).")] = "NSE",
    url: Url = LOCAL,
) -> None:
    """Add a party, or change one that the market file does not list."""
    from sluss_core.messages.common import RegisterParty
    from sluss_core.parties import Party
    from sluss_core.validation import validated

    new = validated(Party, {"id": party, "name": name or party, "role": role, "scheme": scheme})
    with connect(url) as client:
        client.carry_out(RegisterParty(party=new))
    typer.echo(f"Added {party}. Give it a token with: sluss tokens issue {party}")


@tokens.command("list")
def list_tokens(url: Url = LOCAL, as_json: AsJson = False) -> None:
    """List the issued tokens that are in force."""
    from sluss_core.intervals import iso

    with connect(url) as client:
        issued = client.tokens()
    if as_json:
        print_json([asdict(token) for token in issued])
    else:
        rows = ((t.id, t.party, iso(t.issued), printable(t.label)) for t in issued)
        print_table(["Id", "Party", "Issued", "Label"], rows)


@tokens.command("issue")
def issue_token(
    party: _Party,
    label: Annotated[str, typer.Option(help="What the token is for.")] = "",
    url: Url = LOCAL,
    as_json: AsJson = False,
) -> None:
    """Print a new token, and nothing else. It cannot be shown again."""
    with connect(url) as client:
        new = client.issue_token(party, label)
    if as_json:
        print_json(new.model_dump())
    else:
        typer.echo(new.token)


@tokens.command("revoke")
def revoke_token(
    token_id: Annotated[str, typer.Argument(metavar="ID", help="From `sluss tokens list`.")],
    url: Url = LOCAL,
) -> None:
    """End a token at once."""
    with connect(url) as client:
        client.revoke_token(token_id)
    typer.echo(f"Revoked {token_id}.")


@webhooks.command("list")
def list_webhooks(url: Url = LOCAL, as_json: AsJson = False) -> None:
    """List the webhooks, with how far each has come."""
    with connect(url) as client:
        hooks = client.webhooks()
    if as_json:
        print_json([hook.model_dump() for hook in hooks])
    else:
        rows = ((h.party, h.url, h.delivered, printable(h.failure or "")) for h in hooks)
        print_table(["Party", "Address", ">Delivered up to", "Last failure"], rows)


@webhooks.command("set")
def set_webhook(
    party: _Party,
    address: Annotated[str, typer.Argument(help="Where its new mail is to be posted.")],
    url: Url = LOCAL,
    as_json: AsJson = False,
) -> None:
    """Set a party's webhook, and print its new signing secret. It cannot be shown again."""
    with connect(url) as client:
        new = client.set_webhook(party, address)
    if as_json:
        print_json(new.model_dump())
    else:
        typer.echo(new.secret)


@webhooks.command("remove")
def remove_webhook(party: _Party, url: Url = LOCAL) -> None:
    """Stop posting a party's mail, which stays in its mailbox."""
    with connect(url) as client:
        client.remove_webhook(party)
    typer.echo(f"Removed the webhook of {party}.")
