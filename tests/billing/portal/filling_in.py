"""Reads a customer's form as they see it."""

from lxml import html


def form_of(response):
    return html.fromstring(response.text).xpath("//main//form[@method='post']")[0]


def options_of(response, name):
    return [" ".join(option.text.split()) for option in form_of(response).inputs[name]]
