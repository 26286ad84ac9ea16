"""A link as a QR code, for the paper bill."""

from itertools import groupby

from qrcode import QRCode


def qr_svg(link: str) -> str:
    # Trying all eight masks would take longer than setting the page.
    code = QRCode(border=0, mask_pattern=2)
    code.add_data(link, optimize=0)
    rows = code.get_matrix()
    path = []
    for y, row in enumerate(rows):
        x = 0
        for is_dark, run in groupby(row):
            width = len(list(run))
            if is_dark:
                path.append(f"M{x} {y}h{width}v1h-{width}z")
            x += width
    size = len(rows)
    shape = f'<path d="{"".join(path)}"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {size} {size}">{shape}</svg>'
