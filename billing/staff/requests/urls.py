from django.urls import path

from billing.staff.requests import views

app_name = "requests"
urlpatterns = [path("", views.index, name="index"), path("<int:pk>/", views.answer, name="answer")]
