"""The dashboard in headless Chromium, with what it shows checked against SQL."""

import csv
import io
import threading
from urllib.parse import parse_qs, urlsplit

import pytest
from dashboard.driving import answers
from engine.studies import GARCH, GJR, plan
from frozen_releases import MIGRATED, unpack_store
from playwright.sync_api import expect
from report.browsing import assert_shown, cells, download, shows, table
from report.odd_studies import ABOUT, DATASET, EXTERNAL, PLAIN, STUDY

from volspec import engine, store
from volspec.report.pages import PAGES

IBM = "study = 'ibm' AND proxy = 'squared_return'"


def test_filters_follow_the_reader_through_the_pages(app, tab, example_store):
    app.use(example_store)
    app.open(study="ibm")
    app.pick("Proxy", "squared_return", then="against squared_return, one day ahead")
    ((p_value,),) = app.sql(
        f"""SELECT p_value FROM tests
        WHERE {IBM} AND loss = 'qlike' AND benchmark = '{GARCH}' AND test = 'spa_c'"""
    )
    assert shows(app.tile("SPA p-value"), p_value)
    ((volatility,),) = app.sql(
        f"""SELECT sqrt(variance * days_per_year)
        FROM forecasts JOIN datasets USING (study, dataset)
        JOIN recommendations USING (study, model)
        WHERE {IBM} AND loss = 'qlike' AND origin = last_date"""
    )
    assert shows(app.tile("Volatility forecast now"), volatility)

    app.go("Rankings")
    app.pick("Loss", "mse2 (robust)", then="Ranking by mse2")
    app.pick("Family", "gjr", then=None)
    expect(table(tab, "Ranking by mse2").locator("tbody tr")).to_have_count(24)
    table(tab, "Ranking by mse2").get_by_role("button", name="Forecaster").click()
    tab.get_by_placeholder("Search 24 rows").first.fill("zero-t")
    assert_shown(
        [(*row[:2], *row[3:6]) for row in cells(tab, "Ranking by mse2")],
        app.sql(
            f"""SELECT rank, model, mean_loss, median_loss, score FROM rankings
            WHERE {IBM} AND loss = 'mse2' AND model LIKE 'gjr%zero-t' ORDER BY model"""
        ),
    )

    app.go("Tests")
    assert app.link == {"study": "ibm", "proxy": "squared_return", "loss": "mse2", "family": "gjr"}
    assert_shown(
        [(row[0], *row[4:]) for row in cells(tab, f"Does anything beat {GARCH}?")],
        app.sql(
            f"""SELECT loss, spa_c, spa_l, spa_u, rc_c, rc_l, rc_u, naive FROM (
                PIVOT (
                    FROM tests JOIN losses USING (study, loss)
                    WHERE {IBM} AND benchmark = '{GARCH}'
                ) ON test USING first(p_value) GROUP BY loss, position
            ) ORDER BY position"""
        ),
    )

    app.go("Model")
    app.pick("Model, best first", "gjr(1,1)-constant-t", then="GJR-GARCH")
    expect(tab.locator(".vs-heading h3").first).to_have_text("gjr(1,1)-constant-t")
    expect(tab.locator(".katex")).to_be_visible()
    assert_shown(
        sorted(row[:3] for row in cells(tab, "Estimates on 2009-12-31")),
        app.sql(
            """SELECT name, value, std_error FROM parameters
            WHERE study = 'ibm' AND model = 'gjr(1,1)-constant-t' ORDER BY name"""
        ),
    )
    tab.go_back()
    expect(tab.locator(".vs-heading h3").first).not_to_have_text("gjr(1,1)-constant-t")


def test_a_link_opens_the_forecasts_that_it_names(app, tab, example_store):
    app.use(example_store)
    app.open("forecasts", study="sp500_spec", models="spec(20)")
    curve = tab.locator("[data-testid=stVegaLiteChart] .mark-line path").first
    before = curve.get_attribute("d")
    app.pick("Horizon", "20 days", then="squared_return, over 20 days")
    expect(curve).not_to_have_attribute("d", before)
    here = "study = 'sp500_spec' AND proxy = 'squared_return' AND horizon = 20"
    assert_shown(
        [row[:4] for row in cells(tab, "Mincer-Zarnowitz regressions")],
        app.sql(
            f"""SELECT model, intercept, slope, r_squared FROM regressions
            WHERE {here} AND model = 'spec(20)' AND form = 'level'"""
        ),
    )

    app.go("Selection")
    app.pick("Rule", "best_le2", then="Where best_le2 beats every single model")
    title = "The best model and the best strategy at each horizon, under qlike"
    tab.get_by_text(title).click()
    assert_shown(
        [row[1:6] for row in cells(tab, title) if row[0] == "20"],
        app.sql(
            f"""SELECT criterion, model, model_loss, strategy, strategy_loss FROM selection_best
            WHERE {here} AND loss = 'qlike' AND rule = 'best_le2' ORDER BY criterion"""
        ),
    )


def test_the_book_leads_to_a_dataset_and_risk_and_data_follow_it(app, tab, example_store):
    app.use(example_store)
    app.open("book", study="stocks")
    table(tab, "Each dataset now").get_by_role("button", name="Volatility").click()
    live = app.sql(
        """SELECT dataset, annual_volatility FROM live_forecasts
        JOIN panel_recommendations USING (study, model, horizon)
        WHERE study = 'stocks' AND loss = 'qlike' ORDER BY annual_volatility"""
    )
    column = table(tab, "Each dataset now").locator("th").all_inner_texts().index("Volatility (%)")
    assert_shown([(row[0], row[column]) for row in cells(tab, "Each dataset now")], live)
    table(tab, "Each dataset now").get_by_role("link", name="stocks/IBM").click()
    app.settle("Dataset stocks/IBM")
    assert app.link == {"study": "stocks", "dataset": "stocks/IBM"}
    assert shows(app.tile("Volatility forecast now"), dict(live)["stocks/IBM"])

    app.go("Risk")
    app.pick("Tail", "5% of days", then="Backtests of the 5% value at risk")
    assert_shown(
        sorted((*row[:2], row[3]) for row in cells(tab, "Backtests of the 5% value at risk")),
        app.sql(
            """SELECT model, max(statistic) FILTER (test = 'exceptions'),
                max(p_value) FILTER (test = 'kupiec')
            FROM risk_backtests WHERE dataset = 'stocks/IBM' AND level = 0.05
            GROUP BY model ORDER BY model"""
        ),
    )

    app.go("Data")
    app.pick("Dataset", "stocks/GOOG", then="2004-08-20")
    assert_shown(
        [cells(tab, "Moments of the returns")[0][1:4]],
        app.sql(
            """SELECT count(*), avg(value), var_samp(value) FROM returns
            WHERE dataset = 'stocks/GOOG'"""
        ),
    )


def test_the_sql_page_reads_only_the_store_and_within_limits(app, tab, odd_store, tmp_path):
    app.use(odd_store)
    app.open("sql", study="alone")
    app.pick("Start from an example", "Every run", then="5 rows.")
    assert [row[0] for row in cells(tab, "Result")] == [
        STUDY,
        "brief",
        "files",
        "unscored",
        "alone",
    ]
    (tmp_path / "own.csv").write_text("a\n1\n")
    app.ask(f"FROM read_csv('{tmp_path / 'own.csv'}')", then="but no other file")
    app.ask("DROP VIEW runs", then="The store is read-only here")
    app.ask("FROM range(20000)", then="Stopped at 10,000 rows")
    assert len(download(tab, tab.get_by_role("button", name="CSV").first).split()) == 10_001
    app.go("Risk")
    app.go("SQL")
    expect(tab.get_by_role("textbox", name="Query")).to_have_value("FROM range(20000)")


def test_names_stay_text_on_every_page_and_in_downloads(app, tab, odd_store):
    app.use(odd_store)
    app.open(benchmark=EXTERNAL)
    assert tab.get_by_role("combobox", name="Study").input_value() == STUDY
    expect(tab.get_by_test_id("stSidebar")).to_contain_text(ABOUT)
    expect(tab.locator(".vs-answer strong").last).to_contain_text(DATASET)
    buttons = tab.locator("[data-testid=stVerticalBlock]", has=table(tab, "Each dataset")).last
    exported = csv.reader(io.StringIO(download(tab, buttons.get_by_role("button", name="CSV"))))
    assert [row[0] for row in exported] == ["Dataset", f"'{DATASET}", "y"]
    for title in [*(page.title for page in PAGES[1:]), "SQL"]:
        app.go(title)
        if title in ("Rankings", "Tests", "Forecasts", "SQL"):
            expect(tab.get_by_test_id("stMain")).to_contain_text(EXTERNAL)
        if title == "Book":
            link = table(tab, "Each dataset now").get_by_role("link", name=DATASET, exact=True)
            assert parse_qs(urlsplit(link.get_attribute("href")).query)["dataset"] == [DATASET]
        assert tab.locator("img[src=x], a[href=x], strong:text-is('b')").count() == 0
    assert tab.evaluate("window.ran") is None
    assert app.link["study"] == STUDY


def test_it_waits_for_a_store_and_follows_the_runs(app, tab):
    path = app.server.store
    app.open("rankings")
    app.settle("There is no store at results.duckdb yet")

    engine.run(plan(**PLAIN, models=[GARCH]), path, jobs=1)
    app.settle("Ranking by qlike")
    assert [row[1] for row in cells(tab, "Ranking by qlike")] == [GARCH]

    # The second run is held half way, while the reader goes on.
    begun, seen, outcome = threading.Event(), threading.Event(), []

    def hold(event):
        if not begun.is_set() and store.user_query(path, "FROM runs WHERE run_id = 2").rows:
            begun.set()
            seen.wait(120)

    run = threading.Thread(
        target=lambda: outcome.append(engine.run(plan(), path, jobs=1, progress=hold))
    )
    run.start()
    try:
        assert begun.wait(120)
        app.go("Overview")
        app.settle("Nothing to compare")
    finally:
        seen.set()
    app.go("Tests")
    app.go("Rankings")
    run.join()
    assert outcome
    app.settle(GJR)
    assert_shown(
        sorted((row[1], row[3]) for row in cells(tab, "Ranking by qlike")),
        app.sql(
            "SELECT model, mean_loss FROM rankings WHERE loss = 'qlike' AND horizon = 1 ORDER BY 1"
        ),
    )

    store.drop(path, "small", print)
    app.settle("holds no completed study yet")


def test_a_file_that_is_no_store_is_explained(app):
    app.server.store.write_text("date,close\n")
    app.open()
    app.settle("is not a volspec store")
    app.go("SQL")
    app.settle("is not a volspec store")


def test_it_listens_on_one_loopback_address(server):
    assert answers("127.0.0.1", server.port)
    assert not answers("127.0.0.2", server.port)


@pytest.mark.parametrize("release", MIGRATED, ids=lambda folder: folder.name)
def test_every_page_opens_on_the_store_of_a_release(app, release, tmp_path):
    app.use(unpack_store(release, tmp_path / "old.duckdb"))
    app.open(study="wide")
    ((p_value,),) = app.sql(
        f"""SELECT p_value FROM tests WHERE study = 'wide' AND proxy = 'parkinson' AND horizon = 1
        AND loss = 'qlike' AND benchmark = '{GARCH}' AND test = 'spa_c'"""
    )
    assert shows(app.tile("SPA p-value"), p_value)
    for page in PAGES[1:]:
        app.go(page.title)
    app.go("SQL")
    app.ask("SELECT count(*) AS studies FROM studies", then="1 row")
