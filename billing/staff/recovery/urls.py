from django.urls import path

from billing.staff.recovery import views

app_name = "recovery"
urlpatterns = [
    path("", views.index, name="index"),
    path("ask/", views.ask, name="ask"),
    path("bank-file/", views.bank_file, name="bank_file"),
    path("payments/<int:pk>/credit/", views.credit, name="credit"),
    path("payments/<int:pk>/dismiss/", views.dismiss, name="dismiss"),
    path("payments/<int:pk>/match/", views.match, name="match"),
    path("finish/", views.finish, name="finish"),
]
