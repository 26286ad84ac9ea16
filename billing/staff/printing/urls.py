from django.urls import path

from billing.staff.printing import letters, views

app_name = "printing"
urlpatterns = [
    path("", views.index, name="index"),
    path("runs/<int:pk>/", views.run, name="run"),
    path("loose/", views.loose, name="loose"),
    path("files/<int:pk>/", views.print_file, name="file"),
    path("files/<int:pk>/download/", views.download, name="download"),
    path("mail/", views.mail, name="mail"),
    path("letters/", letters.letters, name="letters"),
    path("letters/pdf/", letters.pdf, name="letters_pdf"),
]
