"""Turns a definition into a Version, or into the list of its mistakes."""

import ast
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from .charges import KINDS, Block, Charge, Words
from .definition import Definition, Item, tidy
from .errors import AlreadyReported, DefinitionError, InputError, Mistake, brief
from .formulas import choose, combine, compile_formula, compile_node
from .namespace import Namespace, check_name, needed, number, one_of
from .numbers import ZERO, Exact, shown
from .periods import PERIOD_NAMES, check_period
from .policies import check_policy
from .scope import BOOLEAN, NUMBER, Evaluator, Expression, Scope, constant
from .syntax import parse
from .versions import Payment, Rule, Version
from .wording import DEFAULT_EXPLANATIONS, LANGUAGES, PHRASES, SPANISH_UNITS, compile_template

DEFAULT_DUE_DAYS = "21"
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
        checks, requirements, payment = self._rules("checks"), self._rules("requirements"), self._payment()
        self._check_examples()
        policies = {name: self.resolved(of) for name, of in self.definition.get("policies", {}).items()}
        for name, values in policies.items():
            with self.carrying_on(), self.at("policies", None, name):
                check_policy(name, values, self.inputs)
        if self.problems:
            raise DefinitionError(self.problems)
        inputs = {name: self.inputs[name] for name in self.places if name in self.inputs}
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
        charge = self.charges[item["code"]] = Charge(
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
        whole = combine(charge.unrounded, NUMBER, list(parts.values()), fold=False)
        return whole._replace(depth=whole.depth + 3)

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
        names = tuple(name for name in used if self.inputs[name].measure not in (None, "use"))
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
            unit = "$" if charge.kind == "percentage" else item.get("unit", "")
            style = "per_unit" if charge.kind == "fixed" and "quantity" in item else charge.kind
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

    def _payment(self) -> Payment:
        given = {"due_days": DEFAULT_DUE_DAYS, **self.definition.get("payment", {})}
        values = {}
        for field, most in (("due_days", 365), ("late_percent", 100), ("late_minimum", 1_000_000)):
            values[field] = Decimal(0)
            with self.carrying_on(), self.at("payment", None, field):
                value = number(given.get(field, "0"))
                if not 0 <= value <= most:
                    raise Mistake(f"must be from 0 to {most:,}")
                if field == "due_days" and value.denominator != 1:
                    raise Mistake("must be a whole number")
                values[field] = Decimal(given.get(field, "0"))
        return Payment(int(values["due_days"]), values["late_percent"], values["late_minimum"])

    def _check_examples(self) -> None:
        for position, item in enumerate(self.definition.get("examples", ())):
            with self.carrying_on():
                with self.at("examples", position, "start"):
                    start = _date(needed(item, "start"))
                with self.at("examples", position, "end"):
                    check_period(start, _date(needed(item, "end")))
                with self.at("examples", position, "total"):
                    number(needed(item, "total"))


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Mistake(f"{brief(text)} is not a date such as 2025-07-01") from None
