"""Stands in for Twilio's Messages API on loopback, and signs callbacks as Twilio's docs describe."""

import base64
import hashlib
import hmac
import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from django.conf import settings
from django.test import Client

ACCOUNT_SID = "AC" + "0" * 32
AUTH_TOKEN = "a test token"
FROM = "+12025550100"
STATUSES = {20003: 401, 20429: 429, 20500: 500}


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.texts = []
        # By number, or under None for all: the error code to answer.
        self.errors = {}

    def bodies(self, to=None):
        return [text["Body"] for text in self.texts if to in (None, text["To"])]

    def reply(self, phone, words, **options):
        fields = {"From": phone, "To": FROM, "Body": words, "SmsStatus": "received"}
        return call_back(settings.SITE_URL + "/texts/twilio/", fields, **options)

    def report(self, text, status, code="", **options):
        fields = {
            "To": text["To"],
            "MessageSid": text["sid"],
            "MessageStatus": status,
            "ErrorCode": str(code),
        }
        return call_back(text["StatusCallback"], fields, **options)


def call_back(url, fields, token=AUTH_TOKEN, account=ACCOUNT_SID, tampered=None):
    fields = {**fields, "AccountSid": account}
    signed = url + "".join(name + value for name, value in sorted(fields.items()))
    signature = base64.b64encode(hmac.digest(token.encode(), signed.encode(), hashlib.sha1)).decode()
    path = urlsplit(url)._replace(scheme="", netloc="").geturl()
    sent = fields | (tampered or {})
    return Client(enforce_csrf_checks=True).post(path, sent, headers={"X-Twilio-Signature": signature})


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        text = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        keys = "Basic " + base64.b64encode(f"{ACCOUNT_SID}:{AUTH_TOKEN}".encode()).decode()
        code = self.server.errors.get(text["To"]) or self.server.errors.get(None)
        if self.headers["Authorization"] != keys:
            code = 20003
        if self.path != f"/2010-04-01/Accounts/{ACCOUNT_SID}/Messages.json":
            self._answer(404, {"code": 20404, "message": "Not found", "status": 404})
        elif code:
            status = STATUSES.get(code, 400)
            self._answer(status, {"code": code, "message": f"Refused for {text['To']}", "status": status})
        else:
            text["sid"] = f"SM{len(self.server.texts):032x}"
            self.server.texts.append(text)
            self._answer(201, {"sid": text["sid"], "status": "queued"})

    def _answer(self, status, facts):
        body = json.dumps(facts).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
