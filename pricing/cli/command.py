"""What all commands share: options for a Scenario, Library or Format, and no option given twice."""

from collections import Counter
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, get_args

from typer.core import TyperCommand, TyperGroup
from typer.models import ArgumentInfo

from pricing.cli.hours import HourOptions, chosen_hours
from pricing.cli.options import chosen_library, chosen_scenario
from pricing.cli.output import Format, chosen_format
from pricing.errors import InputError
from pricing.library.library import Library
from pricing.scenarios.scenario import Scenario


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)


def _refuse_repeats(command: Command | Group, context: Any, args: list[str]) -> None:
    """The parser would keep the last value. An option that is declared as a list combines them."""
    given, _, order = command.make_parser(context).parse_args(list(args))
    before = context.find_root().params  # --db, --host and --port may precede the command's name
    for option, times in Counter(order).items():
        earlier = before.get(option.name)
        times += earlier is not None and str(earlier) != str(given[option.name or ""])
        if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
            raise InputError(
                f"{option.opts[0]} takes one value and is given {times} times. Give it once."
            )


@wraps(chosen_scenario)
def _scenario_if_any(**given: Any) -> Scenario | None:
    is_asked = any(value is not None for name, value in given.items() if name not in _AMBIENT)
    return chosen_scenario(**given) if is_asked else None


_AMBIENT = ("context", "db")
_MAKERS: dict[Any, Callable[..., Any]] = {
    Scenario: chosen_scenario,
    Scenario | None: _scenario_if_any,
    Library: chosen_library,
    Format: chosen_format,
    HourOptions: chosen_hours,
}


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer should see it. One `typer.Argument` may follow its Scenario."""
    own = signature(command).parameters
    makers = {name: _MAKERS.get(each.annotation) for name, each in own.items()}
    shown: dict[str, Parameter] = {}
    for name, maker in makers.items():
        shown |= signature(maker).parameters if maker else {name: own[name]}
    if following := _argument_after_case(shown):
        shown[following] = shown[following].replace(default=None)

    @wraps(command)
    def run(**given: Any) -> None:
        if following and given[following] is None:
            # With --scenario there is no CASE, so what was parsed as one is the next argument.
            if given["start"] is not None and given["case"] is not None:
                kind = get_args(own[following].annotation)[0]
                given[following], given["case"] = (get_args(kind) or [kind])[0](given["case"]), None
            elif own[following].default is not None:
                raise InputError(f"Give a CASE or --scenario, and then {following.upper()}.")
        command(**{name: _made(m, given) if m else given[name] for name, m in makers.items()})

    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in shown.values()]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    del run.__wrapped__
    return run


def _made(maker: Callable[..., Any], given: dict[str, Any]) -> Any:
    return maker(**{name: given[name] for name in signature(maker).parameters})


def _argument_after_case(parameters: dict[str, Parameter]) -> str | None:
    arguments = [
        name
        for name, each in parameters.items()
        if any(isinstance(part, ArgumentInfo) for part in get_args(each.annotation))
    ]
    return arguments[-1] if "start" in parameters and arguments[-1] != "case" else None
