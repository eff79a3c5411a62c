"""The `operator` and `token` commands."""

import os
import sys

import click

from ...core._model.accounts import ROLES, Account
from ...core._model.errors import TagwardError, Topic
from .._actions import accounts
from .shared import csv_option, echo, echo_json, echo_list, json_option, open_actor, open_site

_VARIABLE = "TAGWARD_PASSWORD"
_role = click.Choice(list(ROLES), case_sensitive=False)
_POWERS = "\b\n" + "\n".join(f"{word:10} {role.powers}" for word, role in ROLES.items())
_AGREED = {Topic.REMOVE: True}


def _password() -> str:
    if password := os.environ.get(_VARIABLE):
        return password
    if not sys.stdin.isatty():
        raise TagwardError(f"A password is needed. Set {_VARIABLE}, or use a terminal.")
    return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _list(found: list[Account], empty: str, *, as_json: bool, as_csv: bool) -> None:
    records, columns = (each.as_json() for each in found), ["name", "role", "added", "usable"]
    echo_list(records, columns, empty=empty, as_json=as_json, as_csv=as_csv, fields="accounts")


def _show_token(account: Account, token: str, *, as_json: bool) -> None:
    if as_json:
        echo_json(account.as_json() | {"usable": True, "token": token})
    else:
        echo(f"The token for {account.name} follows. It is shown only this once.", err=True)
        echo(token)


@click.group(epilog=_POWERS)
def operator() -> None:
    """Let people log in at the front desk. `tagward web on` starts that."""


@operator.command("add")
@click.argument("name")
@click.option("--role", type=_role, required=True)
def add_operator(name: str, role: str) -> None:
    """Add an operator. The password comes from a prompt, or from TAGWARD_PASSWORD."""
    added = accounts.add_operator(open_actor(), name, ROLES[role], _password())
    echo(f"Added the operator {added.name}, with the role {role}.")


@operator.command("edit")
@click.argument("name")
@click.option("--role", type=_role)
@click.option("--password", is_flag=True, help="Set a new one, which ends their logins.")
def edit_operator(name: str, role: str | None, password: bool) -> None:
    """Change an operator's role or password."""
    if not (role or password):
        raise click.UsageError("Say what to change.")
    actor = open_actor()
    account = actor.view.operators.find(name)
    accounts.edit_account(actor, account, ROLES.get(role or ""), _password() if password else None)
    echo(f"Changed the operator {account.name}.")


@operator.command("list")
@json_option
@csv_option
def list_operators(as_json: bool, as_csv: bool) -> None:
    """List the operators."""
    empty = "No operators. Add one with `tagward operator add NAME --role reception`."
    _list(open_site().operators.all(), empty, as_json=as_json, as_csv=as_csv)


@operator.command("remove")
@click.argument("name")
def remove_operator(name: str) -> None:
    """Remove an operator, which ends their logins at once."""
    actor = open_actor(_AGREED)
    accounts.remove_account(actor, account := actor.view.operators.find(name))
    echo(f"Removed the operator {account.name}.")


@click.group(epilog=_POWERS)
def token() -> None:
    """Let programs use the API. `tagward web on` starts that."""


@token.command("add")
@click.argument("name")
@click.option("--role", type=_role, required=True)
@json_option
def add_token(name: str, role: str, as_json: bool) -> None:
    """Make a token, and show it this once."""
    _show_token(*accounts.add_token(open_actor(), name, ROLES[role]), as_json=as_json)


@token.command("edit")
@click.argument("name")
@click.option("--role", type=_role, required=True)
def edit_token(name: str, role: str) -> None:
    """Change a token's role."""
    actor = open_actor()
    accounts.edit_account(actor, account := actor.view.tokens.find(name), ROLES[role])
    echo(f"The token {account.name} has the role {role}.")


@token.command()
@click.argument("name")
@json_option
def renew(name: str, as_json: bool) -> None:
    """Replace a token with a new one. The old one stops working."""
    actor = open_actor(_AGREED)
    account = actor.view.tokens.find(name)
    _show_token(account, accounts.renew_token(actor, account), as_json=as_json)


@token.command("list")
@json_option
@csv_option
def list_tokens(as_json: bool, as_csv: bool) -> None:
    """List the tokens' names and roles."""
    empty = "No tokens. Add one with `tagward token add NAME --role viewer`."
    _list(open_site().tokens.all(), empty, as_json=as_json, as_csv=as_csv)


@token.command("remove")
@click.argument("name")
def remove_token(name: str) -> None:
    """Remove a token, which stops it at once."""
    actor = open_actor(_AGREED)
    accounts.remove_account(actor, account := actor.view.tokens.find(name))
    echo(f"Removed the token {account.name}.")
