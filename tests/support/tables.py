"""One clean table, saved in the ways that people save tables."""

import csv
import gzip
import io
import re

import numpy as np
import openpyxl

from cellreplay.logs import LogOptions, Poses, open_logs


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(*sheets):
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet() if index else book.active
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def read_log(cell, *logs, **options):
    """All the poses as one `Poses`, and what each file was taken to be."""
    with open_logs(cell, logs, LogOptions(**options)) as log:
        return Poses(*map(np.concatenate, zip(*log.chunks(), strict=True))), log.taken


def _rewritten(text, change=list, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(map(change, csv.reader(text.splitlines())))
    return out.getvalue()


def _numbers(text, spell, **dialect):
    def change(row):
        return [spell(float(cell)) if re.fullmatch(r"-?[\d.]+", cell) else cell for cell in row]

    return _rewritten(text, change, **dialect)


def _german(value):
    return f"{value:,.4f}".translate(str.maketrans(".,", ",."))


def _as_workbook(text):
    rows = csv.reader(text.splitlines())
    typed = [[None, *(float(c) if re.fullmatch(r"-?[\d.]+", c) else c for c in r)] for r in rows]
    return workbook([["Notes"]], [[], [None, "Wing 7"], *typed])


def _header(text, change):
    header, _, body = text.partition("\n")
    return f"{change(header)}\n{body}"


def _markdown(text):
    rows = [f"| {line.replace(',', ' | ')} |" for line in text.splitlines()]
    return "\n".join([rows[0], re.sub(r"[^|]", "-", rows[0]), *rows[1:]])


FORMS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"Flügel\n{text}".encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r"),
    "cr cr lf": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: _numbers(text, _german),
    "thousands points": lambda text: _numbers(text, _german, delimiter=";"),
    "thousands commas": lambda text: _numbers(text, "{:,.4f}".format),
    "thousands spaces": lambda text: _numbers(text, lambda v: f"{v:,}".replace(",", "\xa0")),
    "exponents": lambda text: _numbers(text, "{:.9E}".format),
    "typographic minus": lambda text: text.replace(",-", ",\u2212"),
    "accountants' minus": lambda text: re.sub(r",-([\d.]+)", r",(\1)", text),
    "trailing minus": lambda text: re.sub(r",-([\d.]+)", r",\1-", text),
    "spaces": lambda text: text.replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "padded quotes": lambda text: _rewritten(text, quoting=csv.QUOTE_ALL).replace(",", " , "),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: f"Wing 7, left\nExported,2024-03-05\n\n{text}",
    "comments": lambda text: '# by "CAM\n' + text.replace("\n", '\n# 1/4" drill\n#note\n'),
    "header as comment": lambda text: "# " + text.replace(",", " "),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "markdown": _markdown,
    "blank rows": lambda text: text.replace("\n", "\n\n , ,\n") + ",,,,,,,,,,\n",
    "empty units row": lambda text: _header(text, lambda h: f"{h}\n{re.sub('[^,]+', '-', h)}"),
    "upper case": lambda text: _header(text, lambda header: header.upper().replace("_", " ")),
    "columns reversed": lambda text: _rewritten(text, lambda row: row[::-1]),
    "extra columns": lambda text: _rewritten(text, lambda row: ['say "a,\nb"', *row, ""]),
    "trailing commas": lambda text: _header(text.replace("\n", ",\n"), lambda h: h[:-1]),
    "header repeated": lambda text: text + text.partition("\n")[0],
    "xlsx": _as_workbook,
}
