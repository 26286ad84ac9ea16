import gettext
import re

from tests.servers import ROOT

TAGGED = re.compile(r"""{% translate "([^"]+)"|\b_\("([^"]+)"\)""")


def test_every_simple_phrase_has_compiled_spanish():
    spanish = gettext.translation("django", ROOT / "locale", ["es"])._catalog
    files = [
        path
        for folder in ("templates", "billing", "tariffs")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".html", ".txt", ".py")
    ]
    phrases = {one or other for path in files for one, other in TAGGED.findall(path.read_text())}
    assert len(phrases) > 300
    assert phrases - spanish.keys() == set()
