"""Answers the real Stripe SDK over HTTP on loopback, and checks each request against `stripe.params`."""

import json
import re
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qsl, urlsplit

import stripe
import stripe.params as params
import stripe.params.checkout as checkout_params

SECRET_KEY = "sk_test_stand_in"
WEBHOOK_SECRET = "whsec_stand_in"
KINDS = {
    "checkout/sessions": ("checkout.session", "Session"),
    "payment_intents": ("payment_intent", "PaymentIntent"),
    "customers": ("customer", "Customer"),
    "refunds": ("refund", "Refund"),
    "disputes": ("dispute", "Dispute"),
    "events": ("event", "Event"),
    "payouts": ("payout", "Payout"),
    "balance_transactions": ("balance_transaction", "BalanceTransaction"),
    "payment_methods": ("payment_method", "PaymentMethod"),
    "webhook_endpoints": ("webhook_endpoint", "WebhookEndpoint"),
}
BROKEN = 500, {"error": {"type": "api_error", "message": "Something went wrong."}}


def refusal(message, status=400, **facts):
    return status, {"error": {"type": "invalid_request_error", "message": message, **facts}}


def no_such(kind, ref, param):
    return refusal(
        f"No such {kind}: '{ref}'", 404 if param == "id" else 400, code="resource_missing", param=param
    )


def nested(query):
    """`a[0][b]=c` as {"a": {"0": {"b": "c"}}}."""
    found = {}
    for name, value in parse_qsl(query):
        *parents, last = re.findall(r"[^\[\]]+", name)
        place = found
        for parent in parents:
            place = place.setdefault(parent, {})
        place[last] = value
    return found


def faults_in(given, schema):
    """Unknown or missing parameters, and values that are not among their choices."""
    fields = {name: repr(kind) for name, kind in schema.__annotations__.items()}
    faults = [f"unknown {name}" for name in given.keys() - fields.keys()]
    faults += [
        f"missing {name}" for name in fields.keys() - given.keys() if "NotRequired" not in fields[name]
    ]
    for name in given.keys() & fields.keys():
        value = given[name]
        inner = re.search(r"\w+Params\w+", fields[name])
        for item in value.values() if isinstance(value, dict) and "0" in value else [value]:
            if isinstance(item, dict) and inner:
                faults += faults_in(item, getattr(sys.modules[schema.__module__], inner[0]))
            elif isinstance(item, str) and "Literal" in fields[name] and item != "true":
                faults += [f"{name} cannot be {item}"] * (f"'{item}'" not in fields[name])
    return faults


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.secret_key = SECRET_KEY
        self.objects = {}
        self.answers_by_key = {}
        self.faults = []
        self.is_down = False
        self.declines = False
        self.account = {"id": "acct_1", "object": "account", "charges_enabled": True, "payouts_enabled": True}
        self.methods = {"card", "us_bank_account"}
        # Given in place of the next answers to requests that make something. Each is kept under its key.
        self.next_answers = []
        self.requests = []
        # It does what is next asked of it by POST, and then answers 500.
        self.breaks_afterwards = False
        self.lock = threading.RLock()
        self._numbers = count(1)

    def new(self, kind, **fields):
        made = {"id": f"{kind}_{next(self._numbers)}", "object": kind, "metadata": {}, **fields}
        made.setdefault("created", int(time.time()))
        self.objects[made["id"]] = made
        return made

    def all(self, kind):
        return [each for each in self.objects.values() if each["object"] == kind]

    def tell(self, kind, subject):
        return self.new("event", type=kind, created=int(time.time()), data={"object": dict(subject)})

    def complete(self, url, status="succeeded", email=None):
        """What a customer does on the Checkout page. Returns the PaymentIntent, if it is a payment."""
        session = self.objects[url.rpartition("/")[2]]
        assert session["status"] == "open"
        session.update(status="complete", customer_details={"email": email})
        intent = None
        if session["mode"] == "setup":
            card = self.new("payment_method", card={"last4": "4242"}, customer=session["customer"])
            session["setup_intent"] = self.new("setup_intent", status=status, payment_method=card["id"])["id"]
        else:
            cents = sum(int(line["price_data"]["unit_amount"]) for line in session["line_items"].values())
            intent = self._intent(cents, status, **session["payment_intent_data"])
            session["payment_intent"] = intent["id"]
            if status == "requires_action":
                action = {"hosted_verification_url": f"{self.url}/verify/{intent['id']}"}
                intent["next_action"] = {
                    "type": "verify_with_microdeposits",
                    "verify_with_microdeposits": action,
                }
        self.tell("checkout.session.completed", session)
        return intent

    def decline_setup(self, url):
        """The page stays open, for another card."""
        error = {"type": "card_error", "code": "card_declined"}
        intent = self.new(
            "setup_intent", status="requires_payment_method", payment_method=None, last_setup_error=error
        )
        self.objects[url.rpartition("/")[2]]["setup_intent"] = intent["id"]

    def bounce(self, intent, code="insufficient_funds"):
        """A bank payment fails before it has succeeded."""
        error = {"type": "card_error", "code": code, "message": "The bank did not pay."}
        return self.change(
            intent,
            "payment_intent.payment_failed",
            status="requires_payment_method",
            last_payment_error=error,
        )

    def delete_customers(self):
        for customer in self.all("customer"):
            customer["deleted"] = True

    def change(self, subject, event, **fields):
        subject.update(fields)
        return self.tell(event, subject)

    def refund(self, intent, cents, status="succeeded"):
        self.objects[intent["latest_charge"]]["amount_refunded"] += cents
        refund = self.new("refund", payment_intent=intent["id"], amount=cents, status=status)
        self.tell("refund.created", refund)
        return refund

    def dispute(self, intent, reason="fraudulent", status="needs_response", cents=None, takes_money=None):
        cents = cents or intent["amount"]
        self.objects[intent["latest_charge"]]["disputed"] = status != "prevented"
        if takes_money is None:
            takes_money = not status.startswith("warning")
        withdrawn = [{"object": "balance_transaction", "amount": -cents}] * takes_money
        facts = {"amount": cents, "reason": reason, "status": status, "balance_transactions": withdrawn}
        dispute = self.new("dispute", payment_intent=intent["id"], **facts)
        self.tell("charge.dispute.created", dispute)
        return dispute

    def send(self, client, event, secret=WEBHOOK_SECRET, timestamp=None):
        body = json.dumps(event)
        signature = stripe.WebhookSignature.generate_signature_header(body, secret, timestamp)
        return client.post("/pay/stripe/", body, "application/json", headers={"Stripe-Signature": signature})

    def answer(self, method, path, given):
        self.requests.append(f"{method} {path}")
        if path == "/v1/account":
            return 200, self.account
        collection, ref, verb = re.fullmatch(rf"/v1/({'|'.join(KINDS)})/?([^/]*)/?(\w*)", path).groups()
        kind, name = KINDS[collection]
        action = verb.title() or ("Create" if method == "POST" else "Retrieve" if ref else "List")
        schema = getattr(checkout_params if name == "Session" else params, f"{name}{action}Params")
        self.faults += faults_in(given, schema)
        expand = given.get("expand", {}).values()
        if action == "Create":
            return (
                self.next_answers.pop(0)
                if self.next_answers
                else self._refuse(kind, given) or self._create(kind, given)
            )
        if action == "List":
            wanted = {name: given[name] for name in ("payment_intent", "customer", "payout") if name in given}
            rows = [each for each in self.all(kind) if wanted.items() <= each.items()]
            since = int(given.get("created", {}).get("gte", 0))
            rows = [each for each in rows if each.get("created", since) >= since]
            if "types" in given:
                rows = [each for each in rows if each["type"] in given["types"].values()]
            rows = [self._expanded(each, [path[5:] for path in expand]) for each in reversed(rows)]
            return 200, {"object": "list", "data": rows, "has_more": False, "url": path}
        if ref not in self.objects:
            return no_such(kind, ref, "id")
        if action == "Expire":
            if self.objects[ref]["status"] != "open":
                return refusal("It is not open.")
            self.change(self.objects[ref], "checkout.session.expired", status="expired")
        return 200, self._expanded(self.objects[ref], expand)

    def _refuse(self, kind, given):
        """As Stripe does, it answers a fault of the utility's own with the same status as any bad request."""
        if kind in ("payment_intent", "checkout.session") and not self.account["charges_enabled"]:
            return refusal("Your account cannot currently make live charges.", code="testmode_charges_only")
        if "customer" in given and self.objects.get(given["customer"], {"deleted": True}).get("deleted"):
            return no_such("customer", given["customer"], "customer")
        if "payment_method" in given and not self.objects[given["payment_method"]]["customer"]:
            return refusal("The PaymentMethod was detached from its customer.", param="payment_method")
        if off := set(given.get("allowed_payment_method_types", {}).values()) - self.methods:
            return refusal(f"The payment method type {off.pop()} is not activated.")
        return None

    def _create(self, kind, given):
        if kind == "refund":
            return 200, self.refund(self.objects[given["payment_intent"]], int(given["amount"]))
        if kind == "payment_intent":
            intent = self._intent(
                given.pop("amount"), "requires_payment_method" if self.declines else "succeeded", **given
            )
            declined = {"error": {"type": "card_error", "message": "Your card was declined."}}
            return (402, declined) if self.declines else (200, intent)
        made = self.new(kind, **given)
        if kind == "checkout.session":
            made.update(
                status="open", url=f"{self.url}/page/{made['id']}", payment_intent=None, setup_intent=None
            )
        return 200, made

    def _intent(self, cents, status, **fields):
        intent = self.new(
            "payment_intent", amount=int(cents), status=status, last_payment_error=None, **fields
        )
        charge = self.new("charge", amount_refunded=0, disputed=False, payment_intent=intent["id"])
        intent["latest_charge"] = charge["id"]
        if status == "succeeded":
            self.tell("payment_intent.succeeded", intent)
        return intent

    def _expanded(self, subject, paths):
        subject = dict(subject)
        for first, _, rest in (path.partition(".") for path in paths):
            if subject.get(first):
                subject[first] = self._expanded(self.objects[subject[first]], [rest] if rest else [])
        return subject


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if not url.path.startswith("/v1/"):
            return self._page(url.path)
        if server.is_down:
            return self._reply(503, json.dumps({"error": {"type": "api_error"}}))
        if self.headers["Authorization"] != f"Bearer {server.secret_key}":
            return self._reply(401, json.dumps({"error": {"type": "invalid_request_error"}}))
        key = self.headers.get("Idempotency-Key") or object()
        with server.lock:
            if key not in server.answers_by_key:
                status, answer = server.answer(self.command, url.path, nested(body or url.query))
                if server.breaks_afterwards and self.command == "POST":
                    server.breaks_afterwards = False
                    status, answer = BROKEN
                server.answers_by_key[key] = body, status, json.dumps(answer)
            first_body, *reply = server.answers_by_key[key]
        if first_body != body:
            server.faults.append("an idempotency key was used for two different requests")
            return self._reply(400, json.dumps({"error": {"type": "idempotency_error"}}))
        return self._reply(*reply)

    do_POST = do_GET

    def _page(self, path):
        if self.command == "GET":
            return self._reply(200, "<form method=post><button>Confirm</button></form>", "text/html")
        self.server.complete(path)
        return self._reply(303, "", Location=self.server.objects[path.rpartition("/")[2]]["success_url"])

    def _reply(self, status, text, kind="application/json", **headers):
        self.send_response(status)
        for name, value in {"Content-Type": kind, "Content-Length": len(text), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *arguments):
        pass
