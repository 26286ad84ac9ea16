import subprocess
import sys

import pytest

from tests.servers import ROOT, Site, fetch

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_demo_from_another_folder(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
        )
        [package] = tmp_path.glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pinned = ["--constraint", ROOT / "requirements.txt"]
    subprocess.run(
        [tmp_path / "venv/bin/pip", "install", "--quiet", "--no-compile", *pinned, package], check=True
    )

    with Site(
        tmp_path / "elsewhere",
        [tmp_path / "venv/bin/ratesite"],
        DATA_DIR="",
        XDG_DATA_HOME=str(tmp_path / "my home"),
    ) as site:
        # As in a checkout, whose code the installed server must not pick up.
        (site.folder / "billing").mkdir()
        (site.folder / "billing/__init__.py").write_text("raise SystemExit('the wrong copy')")
        site.serve("demo")
        assert "resident@example.org" in site.log()
        assert "Calcular una factura" in fetch(f"{site.url}/rates/retail/", **{"Accept-Language": "es"})
        assert "--brand" in fetch(f"{site.url}/static/css/tokens.css")
        pdf = "from billing.documents import *; print(statement_pdf(Statement.objects.last(), 'en')[:4])"
        assert "%PDF" in site.manage("shell", "-c", pdf)
    assert list(tmp_path.rglob("ratesite.sqlite3")) == [tmp_path / "my home/ratesite/ratesite.sqlite3"]
