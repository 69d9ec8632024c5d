"""Writes shop.xls, with a sheet for each thing that the tests read. Needs xlwt."""

from pathlib import Path

import xlwt

book = xlwt.Workbook()


def sheet(name, rows):
    page = book.add_sheet(name)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell is not None:
                page.write(row, column, cell)
    return page


sales = sheet("Sales", [["Our shop"], [], ["day", "demand"], [1, 1.234], [2, "2,5"], [3, True], [4, 40]])
sheet("Old", [["demand"], [7], [8]]).visibility = 1
filtered = sheet("Filtered", [["a", "b", "c"], [1, 2, 3], [4, 5, 6], [7, 8, 9]])
filtered.row(2).hidden = True
filtered.col(1).hidden = True
merged = sheet("Merged", [["sample", "stage", "units"], [None, 1, 10], [None, 2, 20]])
merged.write_merge(1, 2, 0, 0, "wet")
sheet("Formulas", [["base", "units"], [1, xlwt.Formula("A2*2")], [2, xlwt.Formula("A3*2")]])
book.save(str(Path(__file__).with_name("shop.xls")))
