import ast
import gc

from tariffs.engine.syntax import parse


def test_a_formula_parses_though_another_parse_starts_in_the_middle_of_it():
    formula = " + ".join(["price * usage"] * 60)
    others = []

    def parse_another(phase, info):
        if phase == "start" and not others:
            others.append(ast.parse("1 + 1"))

    thresholds = gc.get_threshold()
    gc.collect()
    gc.set_threshold(100)
    gc.callbacks.append(parse_another)
    try:
        tree = parse(formula)
    finally:
        gc.callbacks.remove(parse_another)
        gc.set_threshold(*thresholds)
    assert others
    assert ast.unparse(tree) == formula
