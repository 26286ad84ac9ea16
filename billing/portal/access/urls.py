from django.urls import path

from billing.portal.access import tokens, views

app_name = "access"
urlpatterns = [
    path("", views.index, name="index"),
    path("accounts/<int:pk>/", views.share, name="share"),
    path("people/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("invitations/<int:pk>/accept/", views.accept, name="accept"),
    path("invitations/<int:pk>/drop/", views.drop, name="drop"),
    path("tokens/", tokens.tokens, name="tokens"),
    path("tokens/<int:token>/revoke/", tokens.revoke, name="revoke_token"),
    path("invited/<str:key>/", views.invited, name="invited"),
]
