"""A repairable system of component types, compiled to rules. A variable counts the working units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from asymptotics.errors import InputError, located, unknown
from asymptotics.expressions.evaluation import Scope, Value, nonnegative
from asymptotics.expressions.syntax import Expression, Operation, parse
from asymptotics.models.rules import Rule, Rules, Variable

REPAIR_POLICIES = ("independent", "per-type", "priority")


@dataclass(frozen=True)
class Component:
    name: str
    count: int
    failure_rate: Expression
    repair_rate: Expression
    #: The minimum count that `sfbs` works towards, if it is not to be read from `up`.
    needed: int | None = None


class System(Rules):
    """Variable i belongs to component type i."""

    def __init__(
        self,
        components: Sequence[Component],
        up: Expression,
        repair: str,
        parameters: Mapping[str, Value],
        modules: Sequence[Expression] = (),
    ) -> None:
        if repair not in REPAIR_POLICIES:
            raise unknown("repair policy", repair, REPAIR_POLICIES)
        self.components = tuple(components)
        self.up = up
        self.repair = repair
        #: The condition under which each parallel module works, if they are not to be read from `up`.
        self.modules = tuple(modules)
        scope = Scope(parameters, [component.name for component in components])
        counts = [component.count for component in components]
        rules = []
        for index, component in enumerate(components):
            with located(f"components[{index}]"):
                if component.count < 1:
                    raise InputError(f"count must be at least 1, not {component.count}")
                if not 0 <= (component.needed or 0) <= component.count:
                    raise InputError(f"needed must be from 0 to the count, not {component.needed}")
                for rate in (component.failure_rate, component.repair_rate):
                    nonnegative(scope.evaluator(rate)(counts), "rate", rate)
            rules += [_failure(component), self._repair(index)]
        for index, module in enumerate(modules):
            with located(f"modules[{index}]"):
                scope.condition(module)(counts)
        with located("up"):
            if not scope.condition(up)(counts):
                raise InputError("the system is not up even with every unit working")
        variables = [Variable(c.name, c.count, 0, c.count) for c in components]
        failed = Expression(Operation("not", (up.tree,)), f"not ({up.text})")
        #: By rule, the type that it fails or repairs; and by type, the rule that fails a unit.
        self.type_of_rule = [index // 2 for index in range(len(rules))]
        self.failure_rules = range(0, len(rules), 2)
        super().__init__(variables, rules, failed, parameters)

    def place(self, rule: int) -> str:
        return f"components[{self.type_of_rule[rule]}]"

    def _repair(self, index: int) -> Rule:
        component = self.components[index]
        name, rate = component.name, component.repair_rate
        conditions = [f"{name} < {component.count}"]
        if self.repair == "priority":
            conditions += [f"{earlier.name} == {earlier.count}" for earlier in self.components[:index]]
        elif self.repair == "independent":
            rate = _times(f"{component.count} - {name}", rate)
        return Rule(
            f"{name} repaired", parse(" and ".join(conditions)), rate, {name: parse(f"{name} + 1")}, "repair"
        )


def _failure(component: Component) -> Rule:
    name = component.name
    rate = _times(name, component.failure_rate)
    return Rule(f"{name} fails", parse(f"{name} > 0"), rate, {name: parse(f"{name} - 1")}, "failure")


def _times(units: str, rate: Expression) -> Expression:
    return Expression(Operation("*", (parse(units).tree, rate.tree)), f"({units}) * ({rate.text})")
