from django.urls import path

from billing.portal.paying import hooks, pay_now

app_name = "pay"
urlpatterns = [
    path("", pay_now.find, name="find"),
    path("receipt/<slug:key>/", pay_now.receipt, name="receipt"),
    path("pretend/<slug:key>/", hooks.pretend, name="pretend"),
    path("stripe/", hooks.webhook, name="webhook"),
    path("<slug:code>/", pay_now.pay, name="code"),
]
