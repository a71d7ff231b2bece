"""Tables as people save them give the values of clean ones, or a fault that names the cell."""

import datetime
import io
import zipfile

import openpyxl
import pytest

import powerdispatch as pdx
from tests.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("error::powerdispatch.CaseWarning")

DEMAND = 'demand_mw = { file = "load.csv", column = "Charge prévue" }'
CLEAN = "hour,Charge prévue\n1,400.5\n2,1230\n3,1250\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(load, encoding, line_end):
    case = load(f"{DEMAND}{line_end}".encode(encoding), {"load.csv": CLEAN.replace("\n", line_end).encode(encoding)})
    assert case.demand_mw == (400.5, 1230, 1250)


@pytest.mark.parametrize(
    "text",
    [
        "h;Charge prévue\n1;400,5\n2;1230\n3;1250",
        "h\tCharge prévue\n1\t400,5\n2\t1.230\n3\t1.250\n",
        "sep=|\nh|Charge prévue\n1|400.5\n2|1,230\n3|1,250\n",
        'h,Charge prévue\n1,400.5\n2,"1,230"\n3,"1,250.0"\n',
        'h,Charge prévue\n1,"400,5"\n2,"1\u202f230"\n3,"1\u00a0250,0"\n',
        "h;Charge prévue\n1;400.5\n2;1'230\n3;1.25E+03\n",
        "Prévision 2025;\n;\nh; CHARGE  PREVUE \n1;400,5\n;\n2;1230\n\n3;1250\n;\n",
        "# exported\nCharge pre\u0301vue\n400,5\n1 230\n1 250\n",
        "h,Charge prévue\n-,[MW]\n1,400.5\n2,1230\nh,Charge prévue\n3,1250\n",
        "Reihe;Charge prévue\n;\nStunde;Charge prévue\n1;400,5\n2;1230\n3;1250\n",
        "h;Charge prévue\n1;400,5\n2;1230\n3;1250\n;\nSource : made up;\n* provisional\n",
        "h;Charge prévue\n;EUR/MWh\n1;400,50 €\n2;1 230,00 €\n3;1 250,00 €\n",
        'h,Charge prévue\n1,$400.50\n2,"$1,230.00"\n3,"$1,250.00"\n',
        'Title\n""\nCharge prévue\n400.5\n1230\n1250\n""\n""\n',
        ",,\n,h,Charge prévue,\n,1,400.5,\n,2,1230,\n,3,1250,\n",
    ],
)
def test_ordinary_layouts(load, text):
    assert load(DEMAND, {"load.csv": text}).demand_mw == (400.5, 1230, 1250)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ("", "400.5\n1230\n1250\n"),
        ("", "Load forecast\n\nMW\n400,5\n1230\n1250\n"),
        ("", "hour,MW,notes\n1,400.5,cold\n2,1230,\n3,1250,\n"),
        ("", "400.5,1230,1250\n"),
        (", column = 2", "Forecast\n7,400.5\n9,1230.0\n4,1250.0\n"),
        ("", "Month,1990\nJan,400.5\nFeb,1230\nMar,1250\n"),
        ("", "01:00,400.5\n02:00,1230\n03:00,1250\n"),
        (', decimal = ","', "400,5\n1230,0\n1250,0\n"),
        (", column = 2", "7;400,5\n9;1230\n4;1250\n"),
        (', column = "2025"', "hour,2024,2025\n1,1,400.5\n2,2,1230\n3,3,1250\n"),
    ],
)
def test_without_a_named_header(load, keys, text):
    assert load(f'demand_mw = {{ file = "load.csv"{keys} }}', {"load.csv": text}).demand_mw == (400.5, 1230, 1250)


def test_an_ambiguous_number_is_refused_until_a_key_settles_it(load, faults):
    files = {"load.csv": "h;Charge prévue\n1;900\n2;1,230\n"}
    assert "cell B3 (Charge prévue): 1,230 is ambiguous" in faults(DEMAND, files)
    assert '1230 (decimal = ".") or 1.23 (decimal = ",")' in faults(DEMAND, files)
    assert load(DEMAND.replace(" }", ', decimal = "." }'), files).demand_mw == (900, 1230)
    assert load(DEMAND.replace(" }", ', decimal = "," }'), files).demand_mw == (900, 1.23)


def test_another_column_settles_it(load):
    assert load(DEMAND, {"load.csv": "price;Charge prévue\n20,5;900\n21;1.230\n"}).demand_mw == (900, 1230)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (CLEAN.replace("1230", ""), "load.csv, line 3, cell B3 (Charge prévue): the cell is empty"),
        (CLEAN.replace("1230", "NaN"), 'cell B3 (Charge prévue): "NaN" is not a finite number'),
        (CLEAN.replace("1230", "1e999"), "cell B3"),
        (CLEAN.replace("1230", "1_230"), "cell B3"),
        (CLEAN.replace("1230", "1,230"), "line 3: has 3 cells for 2 columns"),
        (CLEAN.replace("1230", '"1230'), "a quotation mark is never closed"),
        (
            "h;Charge prévue\n1;400,5\n2;300,5\n3;20.5\n",
            'cell B4 (Charge prévue): 20.5 does not fit the decimal mark ","',
        ),
        ("h,Charge prévue,x\n1,2,3\n4,5,6\n7,8", "line 4: ends in mid-row; is the file cut short?"),
        ("h,Charge prévue\n-,kW\n1,2\n", '"kW" is not a finite number'),
        ('Charge prévue\n400\n""\n500\n', "cell A3 (Charge prévue): the cell is empty"),
        ("Datum;Charge prévue\n15.01;1.230\n16.01;900\n", "1.230 is ambiguous"),
        ("von;Charge prévue\n09.00;1.230\n10.00;900\n", "1.230 is ambiguous"),
        ("h,Charge prévue,\n1,1,230\n2,1,250\n", "cell B2: 1,230 may be one number"),
        ("h,Charge prévue,notes\n1,900\n2,1,250\n", "cell B3: 1,250 may be one number"),
        ("h;Charge prévue\n1;75 %\n", "write it as a fraction"),
        ("hour,load\n1,2\n", 'has no column "Charge prévue"; it has "hour", "load"'),
        ("charge prevue,CHARGE PREVUE\n1,2\n", "2 columns are headed"),
        ("hour,Charge prévue\n", "has no rows below its header"),
        ("", "load.csv: is empty"),
        (b"\x89PNG\x00\x01 abc def ghi", "is not a text file"),
        (CLEAN.encode("utf-16")[:-1], "is cut short"),
        (workbook(a=[[1]])[:900], "is damaged"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "bytes",
)
def test_faults_name_their_place(faults, text, fault):
    assert fault in faults(DEMAND, {"load.csv": text})


@pytest.mark.parametrize("text", ["MW\nabout 400\n500\n600\n", "NaN\n500\n600\n", "#DIV/0!\n500\n600\n"])
def test_a_bad_first_value_is_not_taken_for_a_header(faults, text):
    assert "is not a finite number" in faults('demand_mw = { file = "load.csv" }', {"load.csv": text})


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (CLEAN + "Total,2880.5\n", "taken for a summary"),
        (CLEAN + "Max,1250\nTotal (MWh),2880.5\n", "taken for a summary"),
        (CLEAN.replace("\n1,", "\nSumme,2880.5\n1,"), "taken for a summary"),
        (CLEAN + "# 4,900\n", "rows that start with # are left out"),
        ("Charge prévue\n400.5\n\n1230\n1250\n", "row 3 is empty"),
    ],
)
def test_a_row_that_is_left_out_draws_a_warning(load, text, doubt):
    with pytest.warns(pdx.CaseWarning, match=doubt):
        assert load(DEMAND, {"load.csv": text}).demand_mw == (400.5, 1230, 1250)


@pytest.mark.parametrize("text", ["1,\n2,500\n3,600\n", "01:00;\n02:00;500\n03:00;600\n"])
def test_a_first_row_that_lacks_its_value_is_not_taken_for_a_title(faults, text):
    assert "cell B1: the cell is empty" in faults('demand_mw = { file = "load.csv", column = 2 }', {"load.csv": text})


def labelled(labels):
    return {"load.csv": "time;Charge prévue\n" + "".join(f"{label};1\n" for label in labels.split(","))}


@pytest.mark.parametrize(
    ("labels", "doubt"),
    [
        ("1,2,4,5", 'cell A4 .time.: "4" follows "2"'),
        ("1,2,2,3", '"2" follows "2"'),
        ("1,2,3,", '"" follows "3"'),
        ("2025-01-01 00:00,2025-01-01 01:00,2025-01-01 02:00,2025-01-02 03:00", "01-02 03:00 follows"),
        ("00:00,01:00,03:00,04:00", "03:00 follows 01:00"),
        ("2025-01-01,2025-01-02", "24 hours apart"),
        ("02.01.2025 02:00,02.01.2025 01:00", "run backwards"),
    ],
)
def test_rows_out_of_step_draw_a_warning(load, labels, doubt):
    with pytest.warns(pdx.CaseWarning, match=doubt):
        load(DEMAND, labelled(labels))


@pytest.mark.parametrize(
    "labels",
    ["23,24,1,2", "22:00,23:00,00:00", "11:00 AM,12:00 PM,1:00 PM", "2025-10-26T02:00+02:00,2025-10-26T02:00+01:00"],
)
def test_rows_in_step_draw_none(load, labels):
    assert load(DEMAND, labelled(labels)).periods == labels.count(",") + 1


@pytest.mark.parametrize(
    ("stamps", "labels"),
    [
        ([datetime.datetime(2025, 3, 1, hour) for hour in (0, 1)], ("2025-03-01 00:00", "2025-03-01 01:00")),
        ([datetime.time(23), datetime.timedelta(hours=24)], ("23:00", "24:00")),
    ],
)
def test_midnight_in_a_workbook(load, stamps, labels):
    book = workbook(Load=[["Time", "MW"], *([stamp, 1] for stamp in stamps)])
    assert load('demand_mw = { file = "a.xlsx", column = "MW" }', {"a.xlsx": book}).period_labels == labels


def test_a_bad_cell_hides_no_other_fault_of_its_table(faults):
    units = "name,min_mw,max_mw\nA,300,100\nB,x,inf\nA,1,2\n"
    told = faults('thermal = { file = "units.csv" }', {"units.csv": units}).splitlines()
    expected = ['"x" is not', "or for no limit", "min_mw (300) is above", '2 units are named "A"']
    assert all(words in line for words, line in zip(expected, told, strict=True))


def test_a_fault_between_entries_names_the_row(faults):
    network = '[network]\nbus = [{ number = 1 }]\nbranch = { file = "a.csv" }'
    assert "unknown bus 7 (a.csv, line 2)" in faults(network, {"a.csv": "from_bus,to_bus,x_pu\n1,7,0.1\n"})
    lakes = {"a.csv": "name,initial_volume,downstream\nA,1,\nB,1,Z\n"}
    assert faults('reservoir = { file = "a.csv" }', lakes).endswith("(a.csv, line 3)")


def test_a_sheet_of_a_workbook(load, faults):
    hours = [datetime.datetime(2025, 3, 1, hour) for hour in (7, 8)]
    rows = [["Forecast"], [], [None, "Time", "MW"], [None, hours[0], 400.5], [None, hours[1], "1 230,5"]]
    files = {"book.xlsx": workbook(Notes=[["read me"]], Load=rows)}
    case = load('demand_mw = { file = "book.xlsx", sheet = "load", column = "MW" }', files)
    assert (case.demand_mw, case.period_labels) == ((400.5, 1230.5), ("2025-03-01 07:00", "2025-03-01 08:00"))
    assert 'sheet = "..."; its sheets are Notes, Load' in faults('demand_mw = { file = "book.xlsx" }', files)
    assert "has no sheet Wind" in faults('demand_mw = { file = "book.xlsx", sheet = "Wind" }', files)


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_formula_without_a_value_is_not_an_empty_cell(faults, cell):
    book = workbook(Units=[["name", "max_mw"], ["G1", 100], ["G2", cell]])
    assert "book.xlsx, sheet Units, cell B3 (max_mw)" in faults('thermal = { file = "book.xlsx" }', {"book.xlsx": book})


def test_a_formula_gives_its_saved_value(load):
    changed = io.BytesIO()
    book = workbook(Units=[["name", "max_mw"], ["G1", "=50*2"]])
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(changed, "w") as target:
        for member in source.namelist():
            xml = source.read(member).replace(b"<v></v>", b"<v>100</v>")
            target.writestr(member, xml.replace(b"<v />", b"<v>100</v>").replace(b"<v/>", b"<v>100</v>"))
    assert load('thermal = { file = "book.xlsx" }', {"book.xlsx": changed.getvalue()}).thermal[0].max_mw == 100


def test_an_opendocument_sheet(load):
    cells = ['office:value-type="string" office:string-value="MW"', 'office:value-type="float" office:value="400.5"']
    rows = "".join(f"<table:table-row><table:table-cell {cell}/></table:table-row>" for cell in cells)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Load">{rows}</table:table>')
    assert load('demand_mw = { file = "a.ods", column = "MW" }', {"a.ods": content.getvalue()}).demand_mw == (400.5,)


def test_a_far_cell_is_refused_before_the_sheet_is_read(faults):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(content := io.BytesIO())
    assert "reaches XFD1000000" in faults(DEMAND, {"load.csv": content.getvalue()})
