"""A link as a QR code, for the paper bill."""

from zxingcpp import BarcodeFormat, create_barcode


def qr_svg(link: str) -> str:
    # Any of the eight masks can be read, and trying them all takes ten times as long.
    code = create_barcode(link, BarcodeFormat.QRCode, ec_level="M", data_mask=2)
    svg: str = code.to_svg(add_quiet_zones=False)
    return svg[svg.index("<svg") :]
