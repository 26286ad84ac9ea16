from django.urls import path

from billing.staff.programs import assistance, views

app_name = "programs"
urlpatterns = [
    path("accounts/<int:pk>/deposit/", views.deposit, name="deposit"),
    path("accounts/<int:pk>/deposit/return/", views.return_deposit, name="return_deposit"),
    path("accounts/<int:pk>/budget/", views.budget, name="budget"),
    path("accounts/<int:pk>/budget/amount/", views.level_amount, name="level_amount"),
    path("accounts/<int:pk>/budget/leave/", views.leave_budget, name="leave_budget"),
    path("assistance/", assistance.index, name="assistance"),
    path("accounts/<int:pk>/enroll/", assistance.enroll, name="enroll"),
    path("enrollments/<int:pk>/end/", assistance.end, name="end_enrollment"),
]
