"""A tariff from a rate sheet's own words: the questions, and the definition that their answers make."""
