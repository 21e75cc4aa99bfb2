"""Writers of the binary formats, from their specifications. Each takes rows of text and numbers."""

import io
import struct
from xml.sax.saxutils import escape

from kmpa.files.formats.workbooks.compound import packed
from tests.files.samples import zipped

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def biff(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def xls_cells(rows, style=0):
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if isinstance(cell, str) and cell:
                text = cell.encode("utf-16-le")
                yield biff(0x204, struct.pack("<4HB", r, c, 0, len(text) // 2, 1) + text)
            elif cell != "":
                yield biff(0x203, struct.pack("<3Hd", r, c, style, cell))


def xls_stream(records, settings=b"", sheets=1):
    """Style 1 is a percent format."""

    def begin(kind):
        return biff(0x809, struct.pack("<HH12x", 0x600, kind))

    styles = b"".join(biff(0xE0, struct.pack("<HH16x", 0, number)) for number in (0, 10))
    book = begin(5) + styles + settings
    start = len(book) + 16 * sheets + 4
    for sheet in range(sheets):
        book += biff(0x85, struct.pack("<I2xBB4s", start, 4, 0, b"S%03d" % sheet))
    return book + biff(0xA) + begin(0x10) + b"".join(records) + biff(0xA)


def xls(rows, style=0):
    return packed(xls_stream(xls_cells(rows, style)))


def brt(kind, body=b""):
    def varint(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)

    return varint(kind) + varint(len(body)) + body


def wide_text(text):
    return struct.pack("<I", len(text.encode("utf-16-le")) // 2) + text.encode("utf-16-le")


def xlsb_cells(rows, style=0):
    for r, row in enumerate(rows):
        yield brt(0, struct.pack("<I13x", r))
        for c, cell in enumerate(row):
            if isinstance(cell, str) and cell:
                yield brt(6, struct.pack("<II", c, 0) + wide_text(cell))
            elif cell != "":
                yield brt(5, struct.pack("<IId", c, style, cell))


def xlsb_parts(records, strings=()):
    def relation(kind, target):
        line = f'<Relationship Id="rId1" Type="{RELATIONS}/{kind}" Target="{target}"/>'
        return f"<Relationships>{line}</Relationships>"

    sheet = brt(156, struct.pack("<II", 0, 1) + wide_text("rId1") + wide_text("Data"))
    styles = [brt(47, struct.pack("<HH12x", 0, number)) for number in (0, 10)]
    shared = [brt(19, b"\0" + wide_text(text)) for text in strings]
    return {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": relation("officeDocument", "xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": relation("worksheet", "worksheets/sheet1.bin"),
        "xl/workbook.bin": brt(143) + sheet + brt(144) + brt(157, bytes(26)) + brt(132),
        "xl/styles.bin": brt(617, struct.pack("<I", 2)) + b"".join(styles) + brt(618),
        "xl/sharedStrings.bin": brt(159, struct.pack("<II", *[len(shared)] * 2)) + b"".join(shared),
        "xl/worksheets/sheet1.bin": brt(148, bytes(16)) + brt(145) + b"".join(records) + brt(146),
    }


def xlsb(rows, style=0):
    return zipped(xlsb_parts(xlsb_cells(rows, style)))


def ods_parts(rows_as_xml):
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    table = f'<table:table table:name="Data">{rows_as_xml}</table:table>'
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content {spaces}>{table}</office:document-content>",
    }


def ods_rows(rows, style=0):
    def cell(value):
        if isinstance(value, str):
            kind = ' office:value-type="string"' * bool(value)
            return f"<table:table-cell{kind}><text:p>{escape(value)}</text:p></table:table-cell>"
        kind = "percentage" if style else "float"
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>'

    return "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)


def ods(rows, style=0):
    return zipped(ods_parts(ods_rows(rows, style)))


def mat(compress=True, **variables):
    from scipy.io import savemat

    savemat(content := io.BytesIO(), variables, do_compression=compress)
    return content.getvalue()


def parquet(frame, **options):
    frame.to_parquet(content := io.BytesIO(), **options)
    return content.getvalue()
