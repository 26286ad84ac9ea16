"""A small utility, set up and billed as docs/first-day.md says."""

SETUP = [
    "setup",
    "--name",
    "Tern Lake Water",
    "--time-zone",
    "America/Chicago",
    "--admin-email",
    "boss@example.org",
]


def first_day(site, accounts=3):
    site.manage(*SETUP)
    services = "account,name,address,service,schedule,start,meter,unit,dials,"
    services += "customer_class,meter_size,cycle_months,opening_balance\n"
    reads = "meter,date,reading\n"
    for n in range(accounts):
        services += f"{n:05},Café {n},{n} Wren Lane,S{n},retail,2024-01-15,M{n},ccf,4,other,5/8,1,12.50\n"
        reads += f"M{n},2024-01-15,9998\nM{n},2024-02-15,8\n"
    for kind, content in (("services", services), ("reads", reads)):
        site.manage(f"import_{kind}", "-", stdin=content)


def billed(site):
    assert site.manage("verify_ledger")
    return [line.split(",", 5)[5] for line in site.manage("export_bills").splitlines()[1:]]
