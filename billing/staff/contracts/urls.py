from django.urls import path

from billing.staff.contracts import demand, fires, lists

app_name = "contracts"
urlpatterns = [
    path("", lists.index, name="index"),
    path("frequency/", lists.frequency, name="frequency"),
    path("accounts/<int:pk>/monthly/", lists.monthly, name="monthly"),
    path("services/<int:pk>/", lists.service, name="service"),
    path("services/<int:pk>/fires/new/", fires.record, name="fire"),
    path("fires/<int:pk>/withdraw/", fires.withdraw, name="withdraw_fire"),
    path("assessments/<int:pk>/", fires.classify, name="classify"),
    path("services/<int:pk>/emergencies/new/", demand.new_emergency, name="new_emergency"),
    path("emergencies/<int:pk>/", demand.emergency, name="emergency"),
    path("proposals/<int:pk>/", demand.proposal, name="proposal"),
    path("flags/<int:pk>/", demand.flag, name="flag"),
]
