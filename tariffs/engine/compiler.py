"""Turns a definition into a Version, or into the list of its mistakes."""

import ast
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from tariffs.engine.supplies import SUPPLIES

from .charges import KINDS, Block, Charge, Words
from .definition import Definition, Item, tidy
from .errors import AlreadyReported, DefinitionError, InputError, Mistake, brief
from .formulas import choose, combine, compile_formula, compile_node
from .months import CYCLE_MONTHS, USE_BY_MONTH, cycle_of, months_of
from .namespace import Namespace, check_name, needed, number, one_of
from .numbers import ZERO, Exact, shown
from .periods import PERIOD_NAMES, check_period
from .policies import check_policy
from .scope import BOOLEAN, NUMBER, Evaluator, Expression, Scope, constant
from .syntax import parse
from .versions import Payment, Rule, Timing, Version
from .wording import DEFAULT_EXPLANATIONS, LANGUAGES, PHRASES, SPANISH_UNITS, compile_template, countable

DEFAULT_DUE_DAYS = "21"
DEFAULT_DAYS_BEFORE_DUE_DAY = "7"
# For each figure of the payment terms: its most, and whether it is a whole number.
PAYMENT_FIGURES = {
    "due_days": (365, True),
    "due_day": (31, True),
    "grace_days": (90, True),
    "late_percent": (100, False),
    "late_minimum": (1_000_000, False),
    "late_flat": (1_000_000, False),
}
MOST_BLOCKS = 50
# The fields that each kind of charge must have, and those that it cannot have.
SHAPES = {
    "fixed": (("price",), ("blocks", "of")),
    "per_unit": (("quantity", "price"), ("blocks", "of")),
    "blocks": (("quantity", "blocks"), ("price", "of")),
    "minimum": (("price",), ("quantity", "blocks")),
    "percentage": (("price",), ("blocks",)),
}


def compile_version(definition: Mapping[str, Any], *, effective_from: date, key: int = 0) -> Version:
    return Compiler(tidy(definition)).version(effective_from, key)


class Compiler(Namespace):
    def __init__(self, definition: Definition) -> None:
        super().__init__(definition)
        self.codes: dict[str, int] = {}
        self.charges: dict[str, Charge] = {}
        self.priced_on: set[str] = set()
        for position, item in enumerate(definition.get("charges", ())):
            with self.carrying_on(), self.at("charges", position, "code"):
                check_name(needed(item, "code"))
                if self.codes.setdefault(item["code"], position) != position:
                    raise Mistake("another charge has this code")

    def version(self, effective_from: date, key: int) -> Version:
        for name in self.places:
            with self.carrying_on():
                self.value(name)
        for name in list(self.inputs):
            with self.carrying_on():
                self._finish_input(name)
        for code, position in self.codes.items():
            with self.carrying_on():
                self._compile_charge(code)
                self.charges[code] = self._worded(self.charges[code], position)
        with self.carrying_on(), self.at("charges", None, ""):
            if not self.definition.get("charges"):
                raise Mistake("a version needs at least one charge")
        checks = self._rules("checks")
        requirements = self._rules("requirements")
        payment, timing = self._payment()
        self._check_examples()
        policies = {name: self.resolved(of) for name, of in self.definition.get("policies", {}).items()}
        for name, values in policies.items():
            with self.carrying_on(), self.at("policies", None, name):
                check_policy(name, values, self.inputs)
        if self.problems:
            raise DefinitionError(self.problems)
        inputs = {name: self.inputs[name] for name in self.places if name in self.inputs}
        if any(charge.months for charge in self.charges.values()):
            inputs.setdefault(CYCLE_MONTHS.name, CYCLE_MONTHS)
        if any(charge.each_month for charge in self.charges.values()):
            inputs.setdefault(USE_BY_MONTH.name, USE_BY_MONTH)
        earlier = (item.params["of"] for item in inputs.values() if item.measure == "highest_earlier")
        return Version(
            key=key,
            effective_from=effective_from,
            definition=self.definition,
            inputs=inputs,
            payment=payment,
            policies=policies,
            rules=self.rules,
            charges=tuple(self.charges[code] for code in self.codes if not self.charges[code].hidden),
            checks=checks,
            requirements=requirements,
            remembers=tuple(dict.fromkeys(earlier)),
            timing=timing,
            follows_days="days" in self.priced_on or any(charge.months for charge in self.charges.values()),
            priced_on=frozenset(self.priced_on),
            follows_calendar=self.follows_calendar,
        )

    def amount(self, function: str, code: str) -> Expression:
        if code not in self.codes:
            raise Mistake(f"no charge has the code {brief(code)}")
        if function == "billed":
            # Divided by the share, because whatever uses it is weighted again.
            return Expression(
                lambda scope: Exact(scope.billed.get(code, 0), 100) / scope.share,
                NUMBER,
                frozenset({f"billed {code}"}),
            )
        found = self._compile_charge(code)
        if self.charges[code].on_lines:
            raise Mistake(f"{code} is taken on rounded lines; use billed('{code}')")
        return found

    def _finish_input(self, name: str) -> None:
        position = self.places[name][1]
        item, found = self.definition["inputs"][position], self.inputs[name]
        with self.at("inputs", position, "params"):
            if found.measure == "highest_earlier" and self.value(found.params["of"]).type != NUMBER:
                raise Mistake("of: must name a formula that gives a number")
        if "when" in item:
            with self.at("inputs", position, "when"):
                self.inputs[name] = replace(found, condition=self._on_terms(item["when"]))

    def _on_terms(self, formula: str) -> Evaluator:
        condition = compile_formula(formula, self, BOOLEAN)
        for name in sorted(condition.uses):
            if name in PERIOD_NAMES or " " in name or (name in self.inputs and self.inputs[name].measure):
                raise Mistake(f"this can use only the service's terms, and {name} is not one")
        return condition.run

    def _compile_charge(self, code: str) -> Expression:
        return self.once(f"charge {code}", lambda: self._charge(self.codes[code]))

    def _charge(self, position: int) -> Expression:
        item = self.definition["charges"][position]
        with self.at("charges", position, "kind"):
            kind = one_of(needed(item, "kind"), KINDS)
        noted, failed = len(self.problems), False
        required, refused = SHAPES[kind]
        for field in ("label", *required):
            with self.carrying_on(), self.at("charges", position, field):
                needed(item, field)
        for field in refused + (("of",) if kind == "percentage" and "quantity" in item else ()):
            with self.carrying_on(), self.at("charges", position, field):
                if field in item:
                    raise Mistake(f"leave this empty for this {kind.replace('_', '-')} charge")
        with self.carrying_on(), self.at("charges", position, "supplies"):
            if "supplies" in item:
                one_of(item["supplies"], SUPPLIES)
        with self.carrying_on(), self.at("charges", position, "of"):
            for code in item.get("of", ()):
                self._check_earlier(code, position)
            if len(set(item.get("of", ()))) < len(item.get("of", ())):
                raise Mistake("a charge is listed twice")
        parts: dict[str, Expression] = {}
        for field, wanted in (("when", BOOLEAN), ("quantity", NUMBER), ("price", NUMBER)):
            try:
                with self.at("charges", position, field):
                    if field in item:
                        parts[field] = self._in_charge(item[field], wanted, position)
            except AlreadyReported:
                failed = True
        blocks = self._blocks(item.get("blocks", ()), position, parts)
        if failed or len(self.problems) > noted:
            raise AlreadyReported
        charge = Charge(
            code=item["code"],
            kind=kind,
            when=parts["when"].run if "when" in parts else None,
            quantity=parts["quantity"].run if "quantity" in parts else None,
            price=parts.get("price", constant(ZERO)).run,
            blocks=blocks,
            of=tuple(item.get("of", ())),
            show_free=item.get("show_free", False),
            hidden=item.get("hidden", False),
            on_lines=kind in ("minimum", "percentage") and "quantity" not in item,
            evidence=self._measured([part for field, part in parts.items() if field != "when"]),
            words={},
        )
        if item.get("per_month") or item.get("each_month"):
            charge = self._by_month(charge, position, parts.get("quantity"))
        self.charges[item["code"]] = charge
        whole = combine(charge.unrounded, NUMBER, list(parts.values()), fold=False)
        self.priced_on |= whole.uses
        return whole._replace(depth=whole.depth + 3)

    def _by_month(self, charge: Charge, position: int, quantity: Expression | None) -> Charge:
        """Measured use follows the period's length by itself, and a mean of bills is a whole cycle's."""
        item = self.definition["charges"][position]
        measures = {
            self.inputs[name].measure for name in self.inputs.keys() & (quantity.uses if quantity else ())
        }
        with self.at("charges", position, "each_month"):
            if item.get("each_month") and (charge.kind != "blocks" or "use" not in measures):
                raise Mistake("only blocks of measured use can be taken month by month")
        with self.at("charges", position, "per_month"):
            if charge.kind == "percentage" or ("use" in measures and charge.kind != "blocks"):
                raise Mistake("this charge already follows the period's length")
        times: Evaluator | None = months_of
        if "use" in measures:
            times = None
        elif "mean_use" in measures:
            times = _cycles_of
        return replace(
            charge, months=months_of, quantity_times=times, each_month=item.get("each_month", False)
        )

    def _in_charge(self, formula: str, wanted: str, position: int) -> Expression:
        found = compile_formula(formula, self, wanted)
        for name in found.uses:
            if name.startswith("billed "):
                self._check_earlier(name.removeprefix("billed "), position)
        return found

    def _check_earlier(self, code: str, position: int) -> None:
        if self.codes.get(code, position) >= position:
            raise Mistake(f"{brief(code)} is not the code of a charge before this one")

    def _blocks(self, rows: list[Item], position: int, parts: dict[str, Expression]) -> tuple[Block, ...]:
        with self.at("charges", position, "blocks"):
            if len(rows) > MOST_BLOCKS:
                raise Mistake(f"a charge has at most {MOST_BLOCKS} blocks")
        blocks, low = [], ZERO
        for n, row in enumerate(rows):
            up_to = None
            with self.at("charges", position, "blocks", n, "up_to"):
                if n < len(rows) - 1:
                    parts[f"up_to {n}"] = self._in_charge(needed(row, "up_to"), NUMBER, position)
                    up_to = parts[f"up_to {n}"].run
                    # A limit that depends on the customer can be judged only on a bill.
                    with suppress(InputError):
                        if (high := up_to(Scope(self.rules, {}))) < low:
                            raise Mistake(f"the blocks are out of order: {shown(high)} is below {shown(low)}")
                        low = high
                elif "up_to" in row:
                    raise Mistake("leave the last block's limit empty, so that all use has a price")
            with self.at("charges", position, "blocks", n, "price"):
                parts[f"price {n}"] = self._in_charge(needed(row, "price"), NUMBER, position)
            blocks.append(Block(up_to, parts[f"price {n}"].run))
        return tuple(blocks)

    def _measured(self, parts: list[Expression]) -> Evaluator | None:
        """Unless a charge says otherwise, its evidence is every measure but plain use that it rests on."""
        used = sorted({name for part in parts for name in part.uses if name in self.inputs})
        names = tuple(
            name
            for name in used
            if self.inputs[name].measure not in (None, "use") or "read_step" in self.inputs[name].params
        )
        return (lambda scope: names) if names else None

    def _worded(self, charge: Charge, position: int) -> Charge:
        item, words = self.definition["charges"][position], {}
        for language in LANGUAGES:
            suffix = "" if language == "en" else f"_{language}"
            label = item.get("label" + suffix, item["label"])
            labels = [label] + [
                row.get("label" + suffix, row.get("label")) or PHRASES[language]["tier"].format(label, n)
                for n, row in enumerate(item.get("blocks", ()), 1)
            ]
            unit = "$" if charge.kind == "percentage" else countable(item.get("unit", ""))
            style = "per_unit" if charge.kind == "fixed" and "quantity" in item else charge.kind
            if charge.kind == "fixed" and charge.months:
                style = "each_per_month" if "quantity" in item else "per_month"
                unit = unit or ("" if "quantity" in item else "month")
            with self.at("charges", position, "explanation" + suffix):
                template = item.get("explanation" + suffix, DEFAULT_EXPLANATIONS[language][style])
                explain = compile_template(template, self, language)
            words[language] = Words(tuple(labels), SPANISH_UNITS.get(unit, unit) if suffix else unit, explain)
        with self.at("charges", position, "evidence"):
            evidence = self._evidence(parse(item["evidence"])).run if "evidence" in item else charge.evidence
        return replace(charge, words=words, evidence=evidence)

    def _evidence(self, node: ast.expr) -> Expression:
        if isinstance(node, ast.IfExp):
            test = compile_node(node.test, self, BOOLEAN)
            return choose(test, self._evidence(node.body), self._evidence(node.orelse))
        nodes = node.elts if isinstance(node, ast.Tuple) else [node]
        listed = [each.id if isinstance(each, ast.Name) else "" for each in nodes]
        names = tuple(name for name in listed if name != "none")
        if not all(map(self.is_input, names)):
            raise Mistake("evidence is the names of inputs, or none, chosen with if-else where needed")
        return Expression(lambda scope: names, "names")

    def _rules(self, section: str) -> tuple[Rule, ...]:
        rules = []
        for position, item in enumerate(self.definition.get(section, ())):
            with self.carrying_on():
                with self.at(section, position, "condition"):
                    formula = needed(item, "condition")
                    checks = section == "checks"
                    holds = self._in_charge(formula, BOOLEAN, 0).run if checks else self._on_terms(formula)
                with self.at(section, position, "message"):
                    rules.append(Rule(holds, needed(item, "message")))
        return tuple(rules)

    def _payment(self) -> tuple[Payment, Timing]:
        given = self.definition.get("payment", {})
        given = {"due_days": DEFAULT_DAYS_BEFORE_DUE_DAY if "due_day" in given else DEFAULT_DUE_DAYS, **given}
        values = dict.fromkeys(PAYMENT_FIGURES, Decimal(0))
        for field, (most, whole) in PAYMENT_FIGURES.items():
            with self.carrying_on(), self.at("payment", None, field):
                value = number(given.get(field, "0"))
                least = int(field == "due_day" and field in given)
                if not least <= value <= most:
                    raise Mistake(f"must be from {least} to {most:,}")
                if whole and value.denominator != 1:
                    raise Mistake("must be a whole number")
                values[field] = Decimal(given.get(field, "0"))
        timing = Timing(
            due_day=int(values["due_day"]),
            working_day=given.get("working_day", False),
            grace_days=int(values["grace_days"]),
            late_flat=values["late_flat"],
            late_once=given.get("late_once", False),
        )
        return Payment(int(values["due_days"]), values["late_percent"], values["late_minimum"]), timing

    def _check_examples(self) -> None:
        for position, item in enumerate(self.definition.get("examples", ())):
            with self.carrying_on():
                with self.at("examples", position, "start"):
                    start = _date(needed(item, "start"))
                with self.at("examples", position, "end"):
                    check_period(start, _date(needed(item, "end")))
                with self.at("examples", position, "total"):
                    number(needed(item, "total"))


def _cycles_of(scope: Scope) -> Exact:
    return months_of(scope) / Exact(cycle_of(scope))


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Mistake(f"{brief(text)} is not a date such as 2025-07-01") from None
