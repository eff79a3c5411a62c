"""Operators and tokens: adding and removing them, logging in, and recognizing them."""

from contextlib import suppress
from dataclasses import replace

from ...core._model.accounts import Account, AccountKind, Role
from ...core._model.errors import StoreError, TagwardError, Topic
from ...core._model.events import Entry, Reason
from ...core._model.names import quoted
from ...core._store.accounts import Accounts
from ...core._system.credentials import hash_password, hash_token, new_token, password_fits
from ...core._tags.rollback import watch_for_rollback
from .actor import Actor

_TOKEN, _LOGIN = "tagward", "login"


def add_operator(actor: Actor, name: str, role: Role, password: str) -> Account:
    return _add(actor, actor.site.operators, name, role, hash_password(password))


def add_token(actor: Actor, name: str, role: Role) -> tuple[Account, str]:
    """Return the token too, which can never be shown again."""
    token = new_token(_TOKEN)
    return _add(actor, actor.site.tokens, name, role, hash_token(token)), token


def edit_account(
    actor: Actor, account: Account, role: Role | None = None, password: str | None = None
) -> None:
    """Change a role, or an operator's password. A new password ends their logins."""
    site, table = actor.site, _table(actor, account)
    hashed = None if password is None else hash_password(password)
    with site.db.write():
        old = table.get(account.id)
        if role and role is not old.role:
            table.set_role(old.id, role)
            _log(actor, "Changed", old, f": role {old.role.word} → {role.word}")
        if hashed:
            site.operators.set_hash(site.operators.get(old.id).id, hashed)
            _log(actor, "Changed the password of", old)
    watch_for_rollback(site)


def renew_token(actor: Actor, account: Account) -> str:
    site, token = actor.site, new_token(_TOKEN)
    text = "The present token stops working at once. Whatever uses it needs the new one."
    if account.usable:
        actor.confirm(Topic.REMOVE, f"Renew {quoted(account.name)}?", text, "Renew")
    with site.db.write():
        site.tokens.set_hash(site.tokens.get(account.id).id, hash_token(token))
        _log(actor, "Renewed", account)
    watch_for_rollback(site)
    return token


def remove_account(actor: Actor, account: Account) -> None:
    site, table = actor.site, _table(actor, account)
    text = "It stops working at once, also where it is in use now."
    if account.kind is AccountKind.OPERATOR:
        text = "They are logged out everywhere at once."
    actor.confirm(Topic.REMOVE, f"Remove {quoted(account.name)}?", text, "Remove")
    with site.db.write():
        table.remove(table.get(account.id).id)
        _log(actor, "Removed", account)
    # A rollback that undid this must show, even if no service runs.
    watch_for_rollback(site)


def void_password(actor: Actor, name: str) -> None:
    """Stop the operator of this name, if there is one. Only inside a transaction."""
    if operator := operator_named(actor, name):
        actor.site.operators.set_hash(operator.id, None)


# The web server calls the rest as itself, before it knows who is asking.


def log_in(host: Actor, name: str, password: str, address: str) -> str | None:
    """Return a login's token, or None if the name or the password is wrong. It is slow."""
    site, operator = host.site, operator_named(host, name)
    stored = site.operators.hash_of(operator.id) if operator else None
    if not (password_fits(password, stored) and operator and operator.usable):
        return None
    token = new_token(_LOGIN)
    with site.db.write():
        if site.operators.hash_of(operator.id) != stored:
            return None
        site.operators.log_in(operator.id, hash_token(token))
        site.log.append(Entry(Reason.LOGGED_IN, actor=operator.log_name, detail=f"From {address}."))
    return token


def log_out(host: Actor, token: str) -> None:
    with host.site.db.write():
        host.site.operators.log_out(hash_token(token))


def operator_named(host: Actor, name: str) -> Account | None:
    operators = host.site.operators
    try:
        return operators.find(name)
    except StoreError:
        raise
    except TagwardError:
        return None


def recognize(host: Actor, token: str) -> tuple[Account, Actor] | None:
    """Find whose token or login this is, and give the actor who acts for them."""
    site, hashed = host.site, hash_token(token)
    account = site.tokens.with_hash(hashed) or site.operators.with_login(hashed)
    if not (account and account.usable):
        return None
    return account, replace(host, name=account.log_name, role=account.role, cleared=False)


def log_refusal(host: Actor, reason: Reason, detail: str, door_id: int | None = None) -> None:
    """Log a wrong login or an ignored command, if the log can be written."""
    with suppress(StoreError):
        host.site.log.append(Entry(reason, door_id, detail=detail))


def _add(actor: Actor, table: Accounts, name: str, role: Role, hashed: str) -> Account:
    with actor.site.db.write():
        account = table.add(name, role, hashed)
        _log(actor, "Added", account, f": role {role.word}")
    return account


def _table(actor: Actor, account: Account) -> Accounts:
    return actor.site.operators if account.kind is AccountKind.OPERATOR else actor.site.tokens


def _log(actor: Actor, verb: str, account: Account, details: str = "") -> None:
    actor.site.log.change(actor.name, f"{verb} the {account.kind} {quoted(account.name)}{details}.")
