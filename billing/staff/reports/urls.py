from django.urls import path

from billing.staff.reports import closing, views

app_name = "reports"
urlpatterns = [
    path("", views.summary, name="index"),
    path("register/", views.register, name="register"),
    path("revenue/", views.revenue, name="revenue"),
    path("receivables/", views.receivables, name="receivables"),
    path("zones/", views.zones, name="zones"),
    path("journal/", views.journal, name="journal"),
    path("close/", closing.close, name="close"),
]
