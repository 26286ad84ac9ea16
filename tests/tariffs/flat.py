def flat(price=10, since="2025-01-01", total=None):
    """A schedule file with one fixed charge, and an example that expects `total`."""
    return f"""
        code: flat
        name: Flat
        versions:
          - effective_from: {since}
            charges: [{{code: fee, kind: fixed, label: Fee, price: {price}}}]
            examples: [{{start: 2025-01-01, end: 2025-02-01, total: {total or price}}}]
    """.encode()
