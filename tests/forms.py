"""Sends a page's form as a browser would."""

from lxml import html


def send(client, url, changes=None, **fields):
    """Posts the page's main form with its own values, and these in their place."""
    page = html.fromstring(client.get(url).text)
    form = page.xpath("//main//form[translate(@method, 'POST', 'post')='post']")[0]
    values = {}
    for name, value in form.form_values():
        values.setdefault(name, []).append(value)
    return client.post(form.action or url, {**values, **(changes or {}), **fields})


def errors_of(response):
    context = response.context
    return dict((context["adminform"].form if "adminform" in context else context["form"]).errors)


def text_of(response):
    return " ".join(html.fromstring(response.text).text_content().split())
