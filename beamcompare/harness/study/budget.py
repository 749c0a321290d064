"""`[budget]`: what each solver may spend, and who is held to it."""

from collections.abc import Mapping
from typing import Any

from ...catalogue.method import BUDGET_KEYS, Method
from ...errors import InputError, unknown


def checked_budget(budget: object) -> dict[str, Any]:
    if not isinstance(budget, Mapping):
        raise InputError('give the budget as a table, such as {"evaluations": 2000}.')
    for name in budget:
        if name not in BUDGET_KEYS:
            raise unknown("[budget] key", name, BUDGET_KEYS)
    return {name: BUDGET_KEYS[name].accept(f"[budget] {name}", v) for name, v in budget.items()}


def as_options(budget: Mapping[str, Any], method: Method) -> dict[str, Any]:
    """The limits that `method` has an option for, and so keeps by itself."""
    return {name: value for name, value in budget.items() if name in method.options}


def as_allowance(budget: Mapping[str, Any], method: Method) -> dict[str, Any]:
    """The other limits, at which the penalty form stops a user's Python function."""
    return {name: value for name, value in budget.items() if method.is_stopped_at(name)}


def is_unbudgeted(method: Method) -> bool:
    """Whether it is built in and runs until it converges, as `local` does."""
    return method.built_in and "evaluations" not in method.options


def is_polished(method: Method) -> bool:
    """Whether it ends with a built-in polish, which the budget does not cover."""
    return method.first is not None and method.own_call_built_in
