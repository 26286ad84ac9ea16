"""The charges that every class shares: zones, droughts, flat charges, stormwater, outside town and fees."""

import re

from tariffs.engine.measures import DROUGHT
from tariffs.guide.answers import Answers
from tariffs.guide.areas import OUTSIDE, OUTSIDE_LABEL, by_area, in_names, is_in
from tariffs.guide.drafting import Draft, Item, Label, joined
from tariffs.guide.identities import family_of
from tariffs.typed import GALLONS_IN

UNIT_ROUNDING = {"": "{}", "up": "ceil({})", "nearest": "round({})", "tenth": "round({} * 10) / 10"}
OUTSIDE_PARTS = {"": ("water",), "sewer": ("sewer",), "both": ("water", "sewer"), "all": ("",)}


def add_other_charges(draft: Draft) -> None:
    answers = draft.answers
    _zone_surcharge(draft)
    for row in answers.rows("stage"):
        _drought_stage(draft, row)
    for row in answers.rows("flat"):
        _flat(draft, row)
    if answers["storm.price"]:
        _stormwater(draft, answers.part("storm"))
    if answers["outside.amount"]:
        _outside(draft, answers.part("outside"))
    taxed = draft.codes()
    for row in answers.rows("fee"):
        _fee(draft, row, taxed)


def _label(row: Answers) -> Label:
    return row["name"], row["name_es"] or str(row["name"])


def _for_each_unit(draft: Draft, quantity: str = "") -> Item:
    quantity = quantity or draft.in_price_units(draft.usage(), rounded=True)
    return {"kind": "per_unit", "quantity": quantity, "unit": draft.unit.on_bills}


def _zone_surcharge(draft: Draft) -> None:
    prices = []
    for row in draft.answers.rows("zone"):
        if row["added"]:
            name = str(row["name"])
            setting = in_names(draft.answers, f"{row.row_name}_added")
            price = draft.add("settings", setting, (name, name), value=row["added"], unit="$")
            prices.append((row.row_name, price))
    if prices:
        price = by_area(draft, prices, "0")
        fields = _for_each_unit(draft) | _exempting(draft, "no_zone_charge")
        draft.add("charges", "water_zone", ("Zone charge", "Cargo por zona"), price=price, **fields)


def _exempting(draft: Draft, question: str) -> Item:
    """Return the condition that leaves out the classes for which a question is checked."""
    classes = draft.answers.rows("c")
    exempt = [str(each["choice"]) for each in classes if each[question]]
    return {"when": f"customer_class not in {exempt!r}"} if exempt and len(classes) > 1 else {}


def _drought_stage(draft: Draft, row: Answers) -> None:
    key = str(row["key"])
    share = draft.add(
        "inputs",
        f"in_stage_{key}",
        _label(row),
        default="0",
        maximum="1",
        measure=DROUGHT,
        params={"stage": key},
    )
    if row["kind"] == "%":
        percent = draft.add("settings", f"stage_{key}_percent", _label(row), value=row["amount"], unit="%")
        use = [code for code in draft.codes("water") if family_of(code) == "water_use"]
        fields: Item = {"kind": "percentage", "price": f"{percent} * {share}", "of": use}
        english = f"{{{percent}}}% of {{base}}"
        spanish = f"El {{{percent}}}% de {{base}}"
    elif row["kind"] == "$":
        fields = {"price": row["amount"], **draft.recurring(share)}
        english = "A fixed charge of {price}"
        spanish = "Un cargo fijo de {price}"
    else:
        use_billed = draft.in_price_units(draft.usage(), rounded=True)
        beyond: Label = "", ""
        if row["above"]:
            above = draft.amount(
                f"stage_{key}_above", ("On use above", "Sobre el consumo de más de"), row["above"]
            )
            free = draft.in_price_units(f"{above} * {draft.periods()}")
            use_billed = f"max(0, {use_billed} - {free})"
            beyond = f" beyond the first {{{free}}}", f" después de los primeros {{{free}}}"
        fields = {"price": row["amount"], **_for_each_unit(draft, f"{use_billed} * {share}")}
        english = f"{{{use_billed}}} {{unit}}{beyond[0]} at {{price}} each"
        spanish = f"{{{use_billed}}} {{unit}}{beyond[1]} a {{price}} por unidad"
    part = f"{{{share} * 100}}%"
    draft.add(
        "charges",
        f"water_drought_{key}",
        joined(("Drought charge", "Cargo por sequía"), _label(row)),
        when=f"{share} > 0",
        explanation=f"{english}[{share} < 1:, for the {part} of the days that were in this stage].",
        explanation_es=f"{spanish}[{share} < 1:, por el {part} de los días que estuvo en esta etapa].",
        **fields,
    )


def _flat(draft: Draft, row: Answers) -> None:
    name, spanish = _label(row)
    term = str(row["key"])
    if row["who"] == "units":
        count = draft.dwellings()
    else:
        label = f"{name}: how many", f"{spanish}: cuántos"
        count = draft.add("inputs", term, label, kind="integer", default="0" if row["who"] else "1")
    draft.add("charges", flat_code(row), (name, spanish), price=row["price"], **draft.recurring(count))


def flat_code(row: Answers) -> str:
    return f"flat{row['key'].removeprefix('count')}"


def fee_code(row: Answers) -> str:
    return f"fee_{row['key']}"


def is_fee(code: str) -> bool:
    """Say whether a charge is one of the guided page's taxes and fees."""
    return bool(re.fullmatch(r"fee_\d+", code))


def _stormwater(draft: Draft, storm: Answers) -> None:
    label = "Stormwater units", "Unidades de aguas pluviales"
    if storm["area"]:
        count = draft.add("formulas", "stormwater_units", label, formula=_units_by_area(draft, storm))
    else:
        count = draft.add("inputs", "stormwater_units", label, default="1")
    price: str = storm["price"]
    if storm["homes"] == "list":
        label = "Paved and roofed area of a home", "Superficie pavimentada y techada de una vivienda"
        area = draft.add("inputs", "home_area", label, unit="square feet", default="0")
        rows = [{"key": [row["from"] or "0"], "value": row["price"]} for row in storm.rows("band")]
        label = "Stormwater for a home", "Aguas pluviales de una vivienda"
        by_size = draft.add(
            "tables", "home_stormwater", label, keys=[area], ranges=[area], unit="$", rows=rows
        )
        usual = draft.add("settings", "stormwater_price", ("Price", "Precio"), value=price, unit="$")
        price = f"{by_size} if {area} > 0 else {usual}"
    fields = draft.recurring(count) | {"unit": "units"}
    draft.add("charges", "stormwater", ("Stormwater", "Aguas pluviales"), price=price, **fields)


def _units_by_area(draft: Draft, storm: Answers) -> str:
    label = "Area, if it is not a home", "Superficie, si no es una vivienda"
    if storm["homes"] == "area":
        label = "Area for stormwater", "Superficie para aguas pluviales"
    area = draft.add("inputs", "area", label, unit="square feet", default="0")
    label = "Area of a stormwater unit", "Superficie de una unidad"
    size = draft.add("settings", "unit_area", label, value=storm["area"], unit="square feet")
    units = f"{area} / {size}"
    if storm["share"]:
        label = "Share of the area that counts", "Parte de la superficie que cuenta"
        share = draft.add("settings", "area_percent", label, value=storm["share"], unit="%")
        units = f"{area} * {share} / 100 / {size}"
    units = UNIT_ROUNDING[storm["rounding"]].format(units)
    if storm["least"]:
        label = "Fewest stormwater units", "Mínimo de unidades"
        fewest = draft.add("settings", "fewest_units", label, value=storm["least"])
        units = f"max({fewest}, {units})"
    return f"{units} if {area} > 0 else 1"


def _outside(draft: Draft, outside: Answers) -> None:
    when = is_in(draft, OUTSIDE)
    codes = [code for part in OUTSIDE_PARTS[outside["parts"]] for code in draft.codes(part)]
    price: str = outside["amount"]
    if outside["kind"] == "$":
        draft.add("charges", "outside", OUTSIDE_LABEL, when=when, price=price, **draft.recurring())
        return
    if not outside["kind"]:
        times = "Outside town, times the in-town charges", "Fuera del municipio, veces los cargos"
        price = f"({draft.add('settings', 'outside_times', times, value=price)} - 1) * 100"
    draft.add("charges", "outside", OUTSIDE_LABEL, kind="percentage", when=when, price=price, of=codes)


def _fee(draft: Draft, row: Answers, taxed: list[str]) -> None:
    fields: Item
    if row["kind"] == "$":
        fields = draft.recurring()
    elif row["kind"] == "use":
        fields = _for_each_unit(draft)
    elif row["kind"] == "kgal":
        gallons = GALLONS_IN[draft.unit.measured_in]
        quantity = f"{draft.usage()} * {gallons.numerator} / {gallons.denominator * 1000}"
        fields = _for_each_unit(draft, quantity) | {"unit": "thousand gallons"}
    else:
        fields = {"kind": "percentage", "of": draft.codes("water") if row["kind"] == "water" else taxed}
    fields |= _exempting(draft, "no_fees")
    draft.add("charges", fee_code(row), _label(row), price=row["amount"], **fields)
