"""Says whom a charge is for, where its condition is plain enough."""

import ast

from django.utils.dates import MONTHS
from django.utils.translation import gettext as _

from tariffs.engine import Version
from tariffs.engine.syntax import parse
from tariffs.input_fields import label_of, shown
from tariffs.naming import Item, title_of


def who_pays(version: Version, charge: Item) -> str:
    """Leaves out what is so for most customers anyway."""
    if "when" not in charge:
        return ""
    whole = parse(charge["when"])
    parts = whole.values if isinstance(whole, ast.BoolOp) and isinstance(whole.op, ast.And) else [whole]
    return "; ".join(filter(None, (_said(version, part, charge) for part in parts)))


def charge_title(version: Version, charge: Item) -> str:
    """Name a charge so that it is told from those of other classes and seasons."""
    return " · ".join(dict.fromkeys(filter(None, [title_of(charge), who_pays(version, charge)])))


def _said(version: Version, node: ast.expr, charge: Item) -> str:
    match node:
        case ast.Name(id=name) if item := version.inputs.get(name):
            return "" if item.default or item.label == charge["label"] else label_of(item)
        case ast.Name(id=name):
            return _months(version, name, inside=True)
        case ast.UnaryOp(op=ast.Not(), operand=ast.Name(id=name)):
            return _months(version, name, inside=False)
        case ast.Compare(
            left=ast.Name(id="customer_class" as name), ops=[ast.NotIn()], comparators=[ast.List() as listing]
        ):
            names = (
                shown(version.inputs[name], each.value)
                for each in listing.elts
                if isinstance(each, ast.Constant)
            )
            return _("Not for: %(classes)s") % {"classes": ", ".join(names)} if name in version.inputs else ""
        case ast.Compare(left=ast.Name(id=name), ops=[ast.Eq() | ast.In()], comparators=[right]):
            item = version.inputs.get(name)
            listed = right.elts if isinstance(right, ast.Tuple | ast.List) else [right]
            values = [each.value for each in listed if isinstance(each, ast.Constant)]
            if item and item.kind == "choice" and (values != [item.default] or name == "customer_class"):
                return ", ".join(shown(item, value) for value in values)
    return ""


def _months(version: Version, name: str, *, inside: bool) -> str:
    """For a formula such as `month >= 5 and month <= 9`."""
    formula = next(
        (item["formula"] for item in version.definition.get("formulas", ()) if item["name"] == name), ""
    )
    match formula.split():
        case ["month", ">=", first, "and" | "or", "month", "<=", last] if {first, last} <= set(
            map(str, MONTHS)
        ):
            months = (int(first), int(last)) if inside else (int(last) % 12 + 1, (int(first) - 2) % 12 + 1)
            return _("%(first)s to %(last)s") % {"first": MONTHS[months[0]], "last": MONTHS[months[1]]}
    return ""
