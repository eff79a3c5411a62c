"""The routes for logging in and out."""

from typing import Annotated, Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from . import records
from .gate import TheCaller, TheGate
from .stream import account_record

routes = APIRouter(tags=["Logging in"])
_Typed = Annotated[str, Field(max_length=1000)]


class Login(records.Body):
    name: _Typed
    password: _Typed


class LoggedIn(BaseModel):
    token: str


@routes.post("/login")
async def log_in(login: Login, request: Request, gate: TheGate) -> LoggedIn:
    """Exchange an operator's name and password for a token, which lasts for a week."""
    return LoggedIn(token=await gate.log_in(request, login.name, login.password))


@routes.post("/logout", status_code=204)
def log_out(caller: TheCaller, gate: TheGate) -> None:
    """End this login. A program's token stays as it is."""
    gate.log_out(caller)


@routes.get("/me", response_model=records.Account)
async def who_am_i(caller: TheCaller) -> Any:
    return account_record(caller)
