"""Where Twilio passes on replies, and says what became of a text."""

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from billing.services.common.channels.consent import hear_reply
from billing.services.common.channels.deliveries import hear_report
from billing.services.common.channels.senders import Reply, Twilio


@csrf_exempt
@require_POST
def twilio(request: HttpRequest) -> HttpResponse:
    if not settings.TWILIO_ACCOUNT_SID:
        raise Http404
    sender = Twilio()
    query = request.META.get("QUERY_STRING", "")
    if not sender.is_genuine(query, request.POST, request.headers.get("X-Twilio-Signature", "")):
        return HttpResponse("The signature is not valid.", "text/plain", status=403)
    news = sender.read(request.POST)
    if isinstance(news, Reply):
        hear_reply(news)
    elif (message := request.GET.get("message", "")).isdecimal():
        hear_report(news, int(message))
    # Twilio itself answers STOP, START and HELP.
    return HttpResponse("<Response/>", "text/xml")
