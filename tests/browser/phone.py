"""A customer's phone. It finds links and buttons by their English words, in whichever language it reads."""

from django.utils import translation

from tests.browser.test_paying import check
from tests.logins import sign_in_page


class Phone:
    """Every page that it comes to must pass axe and fit the screen."""

    def __init__(self, page, site_url, language, runs_scripts):
        self.page = page
        self.language = language
        self.runs_scripts = runs_scripts
        page.set_viewport_size({"width": 360, "height": 740})
        page.set_default_timeout(10_000)
        page.context.add_cookies([{"name": "django_language", "value": language, "url": site_url}])
        if not runs_scripts:  # Switching scripts off altogether would stop axe too.
            page.route("**/static/**/*.js", lambda route: route.abort())

    def words(self, english):
        with translation.override(self.language):
            return translation.gettext(english)

    def sign_in(self, user):
        self.page.context.clear_cookies(name="sessionid")
        sign_in_page(self.page, user)
        self._arrive()

    def open(self, url):
        self.page.goto(url)
        self._arrive()

    def follow(self, *links):
        for english in links:
            self._go_by(self.page.get_by_role("link", name=self.words(english)).first)

    def fill(self, **fields):
        for name, value in fields.items():
            field = self.page.locator(f"main [name={name}]")
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.first.get_attribute("type") == "radio":
                self.page.check(f"main [name={name}][value={value}]")
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(value)
            else:
                field.fill(value)

    def press(self, english=None, **fields):
        """With no words, it presses the last button of the page."""
        self.fill(**fields)
        name = self.words(english) if english else None
        self._go_by(self.page.locator("main").get_by_role("button", name=name).last)

    def shows(self, *figures):
        text = self.page.inner_text("main")
        assert [each for each in figures if self.words(each) not in text] == [], text

    def _go_by(self, control):
        with self.page.expect_navigation():
            control.click()
        self._arrive()

    def _arrive(self):
        assert self.page.get_attribute("html", "lang")[:2] == self.language
        check(self.page)
