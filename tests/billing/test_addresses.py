import pytest

from billing.addresses import PostalAddress, clean_state, clean_zip_code


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("12 Main St", ("12 Main St", "", "", "", "")),
        ("12 Main St, Apt 3, Salem, OR 97301", ("12 Main St", "Apt 3", "Salem", "OR", "97301")),
        ("12 Main St #3\nNew Salem or 97301-1234", ("12 Main St", "#3", "New Salem", "OR", "97301-1234")),
        ("c/o Lee, PO Box 4, Salem, OR", ("c/o Lee, PO Box 4", "", "Salem", "OR", "")),
        ("Rear, 5 Oak Ct", ("Rear, 5 Oak Ct", "", "", "", "")),
        ("12 Main St, Salem", ("12 Main St, Salem", "", "", "", "")),
    ],
)
def test_an_address_splits_only_where_it_is_plain(text, parts):
    assert PostalAddress.parse(text) == parts
    assert PostalAddress.parse(str(PostalAddress(*parts))) == parts


def test_spellings_of_one_place_agree_and_neighbors_differ():
    same = ["12 North Main Street, Apt. 3", "12 N MAIN ST #3", "12 n. main st unit 3"]
    others = ["12 N Main St #4", "12 N Main St", "12 S Main St #3", "12 N Main St #3, Bend, OR"]
    assert len({PostalAddress.parse(text).key for text in same}) == 1
    assert len({PostalAddress.parse(text).key for text in [*same, *others]}) == 5


def test_states_and_zip_codes_are_tidied_or_refused():
    assert [clean_state(text) for text in ("n.y.", "New Mexico", "")] == ["NY", "NM", ""]
    assert [clean_zip_code(text) for text in ("1002", "973011234", "")] == ["01002", "97301-1234", ""]
    for clean, text in ((clean_state, "XX"), (clean_zip_code, "973")):
        with pytest.raises(ValueError, match=text):
            clean(text)
