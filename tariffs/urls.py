from django.urls import path

from tariffs import views

app_name = "rates"
urlpatterns = [
    path("", views.index, name="index"),
    path("<slug:code>/", views.schedule, name="schedule"),
    path("<slug:code>/<slug:since>/", views.schedule, name="version"),
]
