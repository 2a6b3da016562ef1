"""Positions, weights, groups and limits as brokers and funds write them. The figures are made up."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import DOW

import comove

STATEMENTS = {
    "ishares": """iShares Example ETF
Fund Holdings as of,"Jun 30, 2023"
Shares Outstanding,"750,000.00"
Stock,"-"
Cash,"-"
\u00a0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Shares,Price,Location,Currency,FX Rate
"IBM","INTL BUSINESS MACHINES","Technology","Equity","50,000.00","50.00","50,000.00","400.00","125.00","US","USD","1.00"
"KO","COCA-COLA","Staples","Equity","30,000.00","30.00","30,000.00","500.00","60.00","US","EUR","0.92"
"GE","GENERAL ELECTRIC","Industrials","Equity","15,000.00","15.00","15,000.00","150.00","100.00","US","USD","1.00"
"XTSLA","BLK CSH FND","Cash and/or Derivatives","Money Market","4,000.00","4.00","4,000.00","4,000.00","1.00","US","USD"
"USD","USD CASH","Cash and/or Derivatives","Cash","1,000.00","1.00","1,000.00","1,000.00","100.00","US","USD","1.00"
"ESU3","EMINI SEP 23","Cash and/or Derivatives","Futures","0.00","0.00","4,400.00","1.00","4,400.00","-","USD","1.00"
\u00a0
"The content is owned by the issuer, and may not be copied."
""",
    "schwab": """"Positions for account Individual ...123 as of 04:00 PM ET, 2023/06/30"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Day Chng % (Day Change %)","Cost Basis",\
"% of Acct (% of Account)","Security Type",
"IBM","IBM CORP","400","$125.00","$50,000.00","-0.4%","$41,000.00","50%","Equity",
"KO","COCA COLA CO","500","$60.00","$30,000.00","0.2%","$31,000.00","30%","Equity",
"GE","GENERAL ELECTRIC","150","$100.00","$15,000.00","1.2%","N/A","15%","Equity",
"Cash & Cash Investments","--","--","--","$5,000.00","0%","--","5%","Cash and Money Market",
"Account Total","--","--","--","$100,000.00","0.1%","$72,000.00","--","--",
""",
    "fidelity": """Account Number,Account Name,Symbol,Description,Quantity,Last Price,Current Value,\
Total Gain/Loss Dollar,Percent Of Account,Average Cost Basis,Type
Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,$5100.00,,7.29%,,Cash,
Z1,Individual,IBM,IBM CORP,400,$125.00,$50000.00,+$9000.00,71.43%,$102.50,Cash,
Z1,Individual,GE,GENERAL ELECTRIC,150,$100.00,$15000.00,-$20.00,21.43%,$100.13,Cash,
Z1,Individual,Pending Activity,,,,-$100.00
Z2,Roth IRA,KO,COCA COLA CO,500,$60.00,$30000.00,-$1000.00,100.00%,$62.00,Cash,

"The data and information in this spreadsheet is provided solely for your use."

"Date downloaded 06/30/2023 4:00 PM ET"
""",
    "vanguard": """Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
111,INTL BUSINESS MACHINES,IBM,300,125,37500,
111,COCA COLA CO,KO,500,60,30000,
111,VANGUARD FEDERAL MONEY MARKET INVESTOR,VMFXX,5000,1,5000,

222,INTL BUSINESS MACHINES,IBM,100,125,12500,
222,GENERAL ELECTRIC,GE,150,100,15000,


Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,Principal Amount,
111,2023-05-01,Buy,COCA COLA CO,KO,10,61,-610,
""",
    "interactive_brokers": """Statement,Header,Field Name,Field Value
Statement,Data,Period,"June 30, 2023"
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Mark-to-Market Performance Summary,Data,Stocks,IBM,300,400
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,Cost Basis,Close Price,\
Value,Unrealized P/L,Code
Open Positions,Data,Summary,Stocks,USD,IBM,400,1,102.5,41000,125,50000,9000,
Open Positions,Data,Lot,Stocks,USD,IBM,400,1,102.5,41000,125,50000,9000,
Open Positions,Data,Summary,Stocks,USD,KO,500,1,62,31000,60,30000,-1000,
Open Positions,Data,Summary,Stocks,USD,GE,150,1,100,15000,100,15000,0,
Open Positions,Total,,Stocks,USD,,,,,87000,,95000,8000,
""",
    "flex": """ClientAccountID,CurrencyPrimary,FXRateToBase,Symbol,Quantity,MarkPrice,PositionValue,Side
U1,USD,1,IBM,400,125,50000,Long
U1,EUR,1.25,KO,500,48,24000,Long
U1,USD,1,GE,150,100,15000,Long
""",
    "degiro": """Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"5000,00","5000,00"
INTL BUSINESS MACHINES,IBM,400,"137,50",USD,"55000,00","50000,00"
COCA-COLA,KO,500,"66,00",USD,"33000,00","30000,00"
GENERAL ELECTRIC,GE,150,"110,00",USD,"16500,00","15000,00"
""",
    "bank": """Depotübersicht;;;
Stand: 30.06.2023;;;

Bezeichnung;WKN;Stück;Kurswert in EUR
IBM;851399;400;50.000,00
KO;850663;500;30.000,00
GE;851144;150;15.000,00
Summe;;;95.000,00
""",
    "units": "Ticker,Quantity,Value\n,-,USD\nIBM,400,50000\nKO,500,30000\nGE,150,15000\n",
    "counts": "Ticker\tShares\tLast price\nIBM\t400\t125.0\nKO\t500\t60.0\nGE\t150\t100.0\n",
    "thousands": ",Ticker,Market value ($000)\n0,IBM,50\n1,KO,30\n2,GE,15\n,,95\n\nSource: custodian, 2023\n",
    "sectors": "Name,Value\nTechnology\nIBM,$50000\nTotal Technology,$50000\nKO,$30000\nGE,$15000\nTotal,$95000\n",
}
HELD = np.array([50_000, 30_000, 15_000])


@pytest.fixture(scope="module")
def model():
    return comove.fit(comove.read(DOW, columns=["IBM", "KO", "GE"]), "ewma")


@pytest.fixture
def write(tmp_path):
    def to_file(text):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return tmp_path / "list.csv"

    return to_file


@pytest.mark.parametrize("broker", STATEMENTS)
def test_a_statement_serves_as_positions_weights_and_benchmark(model, write, broker):
    path = write(STATEMENTS[broker])
    in_money = model.risk(positions=path, benchmark=path)
    np.testing.assert_allclose(in_money.holdings, HELD)
    assert in_money.cash in (0, 5_000) and in_money.tracking_error < 1e-6
    shares = HELD / (HELD.sum() + in_money.cash)
    np.testing.assert_allclose(model.risk(path).holdings, shares)
    best = model.weights(current=path)
    np.testing.assert_allclose(best - best.trades, shares)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Side,Market Value\nIBM,L,500\nKO,Sell,300\n",
        "Symbol,Position,Value\nIBM,Long,500\nKO,Short,300\n",
        "Symbol,Quantity,Market Value\nIBM,4,500\nKO,-5,300\n",
        "Symbol,Value\nLong positions\nIBM,500\nShort positions\nKO,300\n",
        "Symbol,L/S,Value\nIBM,Long,600\nIBM,Short,100\nKO,Short,-300\n",
    ],
)
def test_short_positions_are_negative_however_that_is_said(model, write, text):
    assert model.risk(positions=write(text)).holdings.tolist() == [500, -300, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Symbol,No. of shares\nIBM,5\n", "`No. of shares` is a count of shares"),
        ("Symbol,Number\nIBM,5\n", "`Number` is a count of shares"),
        ("Symbol,Position,Last\nIBM,5,125\n", "`Position` may be money or a count"),
        ("Symbol,Weight\nIBM,0.6\nKO,0.4\n", "`Weight` holds weights"),
        ("Symbol,Market Value,Notional\nIBM,5,500\n", "`Market Value`, `Notional`. Choose one as .*#Market Value"),
        ("Symbol,Cost basis\nIBM,5\n", "numbers under `Cost basis`"),
        ("Symbol,Side,Value\nIBM,Flat,5\n", "`Flat` under `Side`"),
        ("Symbol,Currency,Value\nIBM,USD,5\nKO,EUR,5\n", "both USD and EUR"),
        ("Symbol,Value\nIBM,5\nTotal Stock Market ETF,7\n", "no series `Total Stock Market ETF`"),
        ("Symbol,Value,Type\nIBM,5,Cash\nXYZ,7,Cash\n", "no series `XYZ`"),
        ("Symbol,Value\nIBM,5\nXYZ,n/a\nKO,2\n", "row 3"),
        ("Symbol,Value\nIBM,5\nKO,\n", "row 3"),
        ("IBM,\nKO,5\n", "row 1"),
        ("Name,Value\nIBM,5\nA World Index Fund Class A Shares,7\n", "no series `A World"),
        ("Symbol,Value\nIBM,5\n\nTicker,Qty,Notional\nKO,1,5\n", "second list"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_columns(model, write, text, words):
    with pytest.raises(ValueError, match=words):
        model.risk(positions=write(text))


def test_a_column_can_be_chosen(model, write):
    path = write("Symbol,Market Value,Notional,Country,Sector\nIBM,5,500,US,Technology\n")
    found = model.risk(positions=f"{path}#Notional", groups=f"{path}#Country")
    assert found.holdings["IBM"] == 500 and list(found.groups.index) == ["US"]


def test_lists_come_in_workbooks_parquet_and_gzip(model, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this fund"])
    sheet = book.create_sheet("holdings")
    for row in [
        ["Fund Name:", "SPDR Example"],
        ["Ticker Symbol:", "EXA"],
        [],
        ["Name", "Ticker", "SEDOL", "Weight", "Sector", "Shares Held", "Local Currency"],
        ["INTL BUSINESS MACHINES", "IBM", "2005973", 59.5, "Technology", 400, "USD"],
        ["COCA-COLA", "KO", "2206657", 40.0, "Staples", 500, "USD"],
        ["US DOLLAR", "-", "-", 0.5, "-", 480.25, "USD"],
        [],
        ["Past performance is no guide to future returns."],
    ]:
        sheet.append(row)
    book.save(tmp_path / "fund.xlsx")
    found = model.risk(tmp_path / "fund.xlsx", groups=tmp_path / "fund.xlsx")
    assert found.holdings.tolist() == [0.595, 0.4, 0] and "Staples" in found.groups.index
    table = pd.DataFrame({"Ticker": ["IBM", "KO", "GE"], "Market Value": HELD})
    table.set_index("Ticker").to_parquet(tmp_path / "held.parquet")
    (tmp_path / "held.csv.gz").write_bytes(gzip.compress(table.to_csv().encode()))
    for name in ["held.parquet", "held.csv.gz"]:
        np.testing.assert_allclose(model.risk(positions=tmp_path / name).holdings, HELD)


def test_limits_in_percent_bind_or_are_refused(model, write, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Ticker", "Max (%)"], ["KO", 0.1]]:
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.save(tmp_path / "limits.xlsx")
    assert model.weights(limits=tmp_path / "limits.xlsx")["KO"] == pytest.approx(0.1)
    for text in ["name,max %\nKO,10\n", "Mandate 2023\n\nTicker;Min. weight (%);Max. weight (%);Note\nKO;-;10;new\n"]:
        assert model.weights(limits=write(text))["KO"] == pytest.approx(0.1)
    for options in [{"limits": write("name,max\nKO,10\n")}, {"limits": {"KO": (0, 10)}}]:
        with pytest.raises(ValueError, match=r"0\.1"):
            model.weights(**options)


@pytest.mark.parametrize(
    "call",
    [
        lambda model, _, path: model.risk(path, benchmark=path, since=model, held_then=path),
        lambda model, _, path: model.risk(benchmark=path),
        lambda model, _, path: model.risk(since=model, held_then=path),
        lambda model, _, path: model.risk(positions={"KO": 1}, since=model, held_then=path),
        lambda model, _, path: model.stress(positions=path, shock={"KO": -0.1}),
        lambda model, _, path: model.stress(path, replay="1999-01-04..1999-06-01"),
        lambda model, _, path: model.stress(shock=path),
        lambda model, _, path: model.hedge(positions=path, using="GE"),
        lambda model, _, path: model.hedge("GE", position=1e6, contract_size=path),
        lambda model, _, path: model.weights(current=path).details,
        lambda model, _, path: model.weights(benchmark=path).details,
        lambda model, _, path: model.weights(expected_returns=path, max_sharpe=True, long_only=True).details,
        lambda _, returns, path: comove.backtest(returns, "ewma", test=20, current=path, benchmark=path),
        lambda _, returns, path: comove.compare(returns, "ewma", test=20, weights=path),
    ],
)
def test_every_use_of_a_list_names_the_row_that_it_left_out_once(write, call):
    returns = comove.read(DOW, columns=["IBM", "KO", "GE"], start="1998-01-01")
    path = write("Symbol,Description,Value\nIBM,Stock,0.6\nKO,Stock,0.4\nESU3,Future,0\n")
    with pytest.warns(comove.ComoveWarning, match="`ESU3` is no series"):
        found = call(comove.fit(returns, "ewma"), returns, path)
    assert sum("ESU3" in warning for warning in found.warnings) == 1


def test_returns_with_and_without_percent_signs_are_refused(model):
    with pytest.raises(ValueError, match="percent signs, but none for KO"):
        model.weights(expected_returns="IBM=0.1%,KO=0.05", max_sharpe=True)
    with pytest.raises(ValueError, match="percent signs, but none for KO"):
        model.stress(shock="IBM=-10%,KO=5")
    assert model.stress(shock="IBM=-10%,KO=0").returns["KO"] == 0
