from django.urls import path

from billing.staff.uploads import views

app_name = "uploads"
urlpatterns = [
    path("", views.index, name="index"),
    path("<int:pk>/", views.upload, name="upload"),
    path("<int:pk>/bad-rows.csv", views.rejects, name="rejects"),
]
