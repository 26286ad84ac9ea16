"""What the editor calls each part of a definition."""

# For each section: its heading, the name of one item, and what it is for.
SECTION_WORDS = {
    "charges": ("Charges", "charge", "The lines of a bill, in order."),
    "tables": ("Tables", "table", "Prices or limits that depend on something, such as the meter's size."),
    "settings": ("Settings", "setting", "Single figures that charges and formulas use by name."),
    "payment": ("Payment terms", "payment terms", ""),
    "examples": ("Worked examples", "example", "Each must come to its total before you can publish."),
    "inputs": ("Inputs", "input", "What a bill needs to know: a service's terms, and what is measured."),
    "formulas": ("Formulas", "formula", "Named steps of the arithmetic."),
    "checks": ("Checks", "check", "A bill is refused unless these hold."),
    "requirements": ("Requirements", "requirement", "A bill is held unless the service's terms meet these."),
    "policies": ("Policies", "policy", "Rules that the nightly reviews apply."),
}

FORMULA = "A number, a name, or arithmetic such as max(0, usage_ccf - 4)."
FIELD_WORDS = {
    "name": ("Name", ""),
    "code": ("Code", "Letters, digits and _. Reports and formulas know the charge by it."),
    "label": ("Label", ""),
    "label_es": ("Label in Spanish", ""),
    "when": ("Only when", "For example: season_days('06-01', '09-30') > 0, or customer_class == 'other'."),
    "quantity": ("Quantity", FORMULA),
    "price": ("Price", "In dollars, or percent for a percentage. " + FORMULA),
    "of": ("Taken on", "For a minimum or a percentage: codes of earlier charges. Empty means all of them."),
    "explanation": (
        "Explanation",
        "Empty gives a standard sentence. {quantity} and other names are filled in.",
    ),
    "explanation_es": ("Explanation in Spanish", ""),
    "evidence": ("Evidence", "The measured inputs whose source the line names. Usually left empty."),
    "per_month": ("Stated per month", "It follows the period's length; for blocks, the limits do."),
    "each_month": ("Blocks are taken month by month", "For a bill of several months with a read in each."),
    "show_free": ("Show it even at $0.00", ""),
    "supplies": ("It is for", "Such as trash on a water bill. It decides what can lead to a shut-off."),
    "hidden": ("Only a step for other charges", ""),
    "choices": ("Choices", "One on each line."),
    "choice_labels": (
        "Renamed choices",
        "One on each line, as choice = new name. Customers keep the choice.",
    ),
    "choice_labels_es": ("Choices in Spanish", "One on each line, as choice = its name in Spanish."),
    "replaced": ("Removed choices", "One on each line, as removed choice = the choice billed in its place."),
    "follows": (
        "Follows the charge",
        "A new charge takes that code's discounts and fund when it is published.",
    ),
    "optional": ("May be missing", ""),
    "fallback": ("If it is not given", FORMULA),
    "measure": ("Measured as", "Empty for a term that staff give for each service."),
    "assumption": ("An assumption, not in the published schedule", ""),
    "keys": (
        "Depends on",
        "Names of inputs, one on each line. For a new key, write a row's cell as 5/8 | summer.",
    ),
    "ranges": ("Ranges", "Those whose rows hold from their own number up to the next row's."),
    "partial": ("Some choices have no row", ""),
    "condition": ("Must hold", ""),
    "message": ("Message if it does not", ""),
    "start": ("From", "Such as 2025-07-01."),
    "end": ("To", "The date of the closing read."),
    "total": ("Expected total", ""),
    "due_days": ("Days to pay", "With a day of the month, the fewest days allowed."),
    "due_day": ("Due on this day of the month", "31 is the month's last."),
    "working_day": ("Move the due date past weekends and holidays", ""),
    "grace_days": ("Days of grace before a late charge", ""),
    "late_flat": ("Flat late charge ($)", "Added to any percentage."),
    "late_once": ("Charge it once, not every month", ""),
    "late_percent": ("Late charge (%)", ""),
    "late_minimum": ("Least late charge ($)", ""),
    "up_to": ("Up to", ""),
}

PARAM_WORDS = {
    "unit": ("Unit", "Such as ccf, kgal, gal, kWh, gpm or kVA."),
    "season_start": ("Season starts", "Month and day, such as 12-01, or the name of a setting."),
    "season_end": ("Season ends", "Its last day, such as 02-28."),
    "read_step": (
        "Read only whole steps of",
        "Such as 1000 gallons. The rest carries over to the next bill.",
    ),
    "renewed_month": ("Renewed in month", "5 takes the new mean from the bill for May on."),
    "drop_extremes": ("Without the highest and lowest", "true or false"),
    "stage": ("Stage", "Staff switch it on under Setup, Drought stages. Keep it the same in later versions."),
    "minutes": ("Interval in minutes", ""),
    "from_hour": ("From hour", ""),
    "to_hour": ("To hour", ""),
    "months": ("Months looked back over", ""),
    "of": ("Of the formula", ""),
    "optional": ("May have no data", "true or false"),
    "register": ("A demand register will do", "true or false"),
}


def words_for(field: str) -> tuple[str, str]:
    return FIELD_WORDS.get(field, (field.replace("_", " ").capitalize(), ""))
