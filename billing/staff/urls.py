from django.urls import include, path

from billing.staff.views import (
    accounts,
    bills,
    exceptions,
    home,
    moves,
    previewed,
    reads,
    rebills,
    record,
    runs,
    search,
    services,
)

office = [
    path("", home.home, name="home"),
    path("search/", search.search, name="search"),
    path("record/", record.record, name="record"),
    path("accounts/new/", services.new, name="new_account"),
    path("accounts/<int:pk>/", accounts.account, name="account"),
    *(
        path(f"accounts/<int:pk>/{part}/", accounts.listing, {"part": part}, name=f"account_{part}")
        for part in ("bills", "ledger", "notes", "history")
    ),
    path("accounts/<int:pk>/contact/", accounts.contact, name="contact"),
    path("accounts/<int:pk>/services/new/", services.new, name="new_service"),
    path("accounts/<int:pk>/rebill/", rebills.of_account, name="rebill_account"),
    path("services/<int:pk>/terms/", services.terms, name="terms"),
    path("services/<int:pk>/move-out/", moves.move_out, name="move_out"),
    path("services/<int:pk>/move-in/", moves.move_in, name="move_in"),
    path("meters/<int:pk>/exchange/", moves.exchange, name="exchange"),
    path("meters/<int:pk>/reads/", reads.reads, name="reads"),
    path("meters/<int:pk>/reads/new/", reads.enter, name="enter_read"),
    path("meters/<int:pk>/reads/<int:read_pk>/correct/", reads.correct, name="correct_read"),
    path("meters/<int:pk>/reads/<int:read_pk>/withdraw/", reads.withdraw, name="withdraw_read"),
    path("bills/<int:pk>/", bills.bill, name="bill"),
    path("bills/<int:pk>/rebill/", rebills.of_bill, name="rebill_bill"),
    path("bills/<int:pk>/decline/", rebills.decline, name="decline_rebill"),
    path("bills/<int:pk>/reconsider/", rebills.reconsider, name="reconsider_rebill"),
    path("statements/<int:pk>/", bills.statement, name="statement"),
    path("statements/<int:pk>/pdf/", bills.pdf, name="statement_pdf"),
    path("rebills/", rebills.index, name="rebills"),
    path("rebills/all/", rebills.of_correction, name="rebill_stale"),
    path("rebills/<int:pk>/", rebills.of_correction, name="correction"),
    path("runs/", runs.index, name="runs"),
    path("runs/new/", runs.new, name="new_run"),
    path("runs/<int:pk>/", runs.run, name="run"),
    path("runs/<int:pk>/bills/", previewed.bills, name="previewed_bills"),
    path("runs/<int:pk>/resume/", runs.resume, name="resume_run"),
    path("exceptions/", exceptions.index, name="exceptions"),
    path("exceptions/<int:pk>/", exceptions.exception, name="exception"),
]

urlpatterns = [
    path("", include((office, "staff"))),
    path("money/", include("billing.staff.money.urls")),
    path("reports/", include("billing.staff.reports.urls")),
    path("contracts/", include("billing.staff.contracts.urls")),
    path("imports/", include("billing.staff.uploads.urls")),
    path("requests/", include("billing.staff.requests.urls")),
    path("print/", include("billing.staff.printing.urls")),
]
