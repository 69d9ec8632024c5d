"""The report's table of items, in Chromium. `make test-browser` installs what this needs."""

import csv
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

COUNT = 10_000
HOSTILE = ["</script><script>window.ran = 1</script>", '<img src=x onerror="window.ran = 1">', "<!--&amp;"]
# Nothing is ordered, so an item's cost is its demand.
SCENARIO = """
horizon = 2
items.key = "sku"
controls.lost = { min = 0 }
disturbances.demand = { min = 0 }
constraints.cover = "lost >= demand"
cost.stage = "lost"
rules.idle.lost = "demand"
policy.methods = "idle"
data.file = "sales.csv"
simulation.data.dates = ["2024-01-15", "2024-01-22"]
"""
# The hostile names cost most, so they are in the plots too.
DEMANDS = {f"{item:05}": item * 7_919 % COUNT for item in range(COUNT)} | {
    name: 2 * COUNT + place for place, name in enumerate(HOSTILE)
}


def program(*names: str) -> str:
    found = next(filter(None, map(shutil.which, names)), None)
    assert found, f"{names[0]} is not on the PATH"
    return found


@pytest.fixture(scope="module")
def report(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("catalogue")
    (folder / "s.toml").write_text(SCENARIO)
    with (folder / "sales.csv").open("w", newline="") as file:
        header = ["sku", *(f"2024-01-{day:02}" for day in (1, 8, 15, 22))]
        csv.writer(file).writerows([header, *([key, *[demand] * 4] for key, demand in DEMANDS.items())])
    subprocess.run([os.environ["DRLCP"], "run", "s.toml", "--out", "out"], cwd=folder, check=True)
    return folder / "out/report.html"


@pytest.fixture(scope="module")
def browser(tmp_path_factory: pytest.TempPathFactory) -> Iterator[webdriver.Chrome]:
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium-browser", "google-chrome")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    flags += [
        "disable-component-update",
        "disable-sync",
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
    ]
    # Chromium does not start as root with its sandbox.
    flags += ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in flags:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def page(browser: webdriver.Chrome, report: Path) -> Iterator[webdriver.Chrome]:
    browser.get(report.as_uri())
    yield browser
    assert browser.get_log("browser") == []


def keys(page: webdriver.Chrome) -> list[str]:
    return [cell.text for cell in page.find_elements(By.CSS_SELECTOR, "#items-body td:first-child")]


def sort_by(page: webdriver.Chrome, column: int) -> None:
    page.find_elements(By.CSS_SELECTOR, "#items-head button")[column].click()


def test_the_costliest_come_first_and_one_page_is_drawn_at_a_time(page: webdriver.Chrome) -> None:
    costliest = sorted(DEMANDS, key=DEMANDS.__getitem__, reverse=True)
    assert keys(page) == costliest[:25]
    page.find_element(By.ID, "items-next").click()
    assert keys(page) == costliest[25:50]
    assert page.find_element(By.ID, "items-count").text == f"26 to 50 of {len(DEMANDS)}"


def test_a_column_sorts_both_ways(page: webdriver.Chrome) -> None:
    sort_by(page, 1)
    assert keys(page) == sorted(DEMANDS, key=DEMANDS.__getitem__)[:25]
    sort_by(page, 0)
    sort_by(page, 0)
    assert keys(page)[:2] == ["09999", "09998"]


def test_search_finds_keys_as_text(page: webdriver.Chrome) -> None:
    search = page.find_element(By.ID, "items-search")
    search.send_keys("0007")
    assert sorted(keys(page)) == [key for key in DEMANDS if "0007" in key]
    search.send_keys("x")
    assert (keys(page), page.find_element(By.ID, "items-count").text) == ([], "No item matches")


def test_hostile_names_stay_text(page: webdriver.Chrome) -> None:
    assert set(keys(page)[:3]) == set(HOSTILE)
    assert page.execute_script("return window.ran") is None
    assert page.find_elements(By.CSS_SELECTOR, "#items-body td *, img[src=x]") == []
