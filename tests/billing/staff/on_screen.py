"""A page of the office, as the person in front of it reads it and fills it in."""

import csv
import io

from django.test import Client
from lxml import html


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


def visit(user, page, **query):
    """Opens /staff/`page` in a new session, so that a test may move its clock between visits."""
    return Screen(signed_in(user).get(f"/staff/{page}", query, follow=True))


def csv_rows(user, page):
    """The rows of a download, without its headings."""
    text = signed_in(user).get(f"/staff/{page}").getvalue().decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text)))[1:]


def words(element):
    return " ".join(" ".join(element.itertext()).split())


class Screen:
    def __init__(self, response):
        self.response = response
        self.path = response.request["PATH_INFO"]
        self.page = html.fromstring(response.text)
        self.text = " ".join(self.texts("//main"))

    def texts(self, path):
        return [words(each) for each in self.page.xpath(path)]

    @property
    def said(self):
        return [str(message) for message in self.response.context["messages"]]

    @property
    def errors(self):
        return dict(self.response.context["form"].errors)

    @property
    def refusal(self):
        return " ".join(self.errors["__all__"])

    @property
    def form(self):
        return self.page.xpath("//main//form[@method='post']")[0]

    @property
    def values(self):
        return {name: value.strip() for name, value in self.form.form_values()}

    @property
    def boxes(self):
        """The names of the fields that can be seen, in order."""
        return list(dict.fromkeys(self.form.xpath(".//*[@name][not(@type='hidden')]/@name")))

    @property
    def button(self):
        return words(self.form.xpath(".//button")[0])

    @property
    def focused(self):
        return self.page.xpath("//main//*[@autofocus]/@name")

    @property
    def links(self):
        return self.page.xpath("//main//a/@href")

    @property
    def cells(self):
        return [[words(cell) for cell in row] for row in self.page.xpath("//main//tr[td]")]

    def choices(self, name):
        return self.texts(f"//label[input[@name='{name}']] | //select[@name='{name}']/option")

    def rows(self, heading=None):
        within = f"//section[.//h2='{heading}']" if heading else ""
        return self.texts(f"//main{within}//ul[contains(@class, 'rows')]/li")

    def titles(self, heading=None):
        within = f"//section[.//h2='{heading}']" if heading else ""
        return self.texts(f"//main{within}//*[contains(@class, 'row-title')]")

    def next_page(self):
        [query] = self.page.xpath("//a[@rel='next']/@href")
        return Screen(self.response.client.get(self.path + query))

    def send(self, changes=None, **fields):
        """Sends the first form with these values in place of its own, and follows where that leads."""
        values = {}
        for name, value in self.form.form_values():
            values.setdefault(name, []).append(value)
        url = self.response.wsgi_request.get_full_path()
        return Screen(self.response.client.post(url, {**values, **(changes or {}), **fields}, follow=True))
