"""Text files as people save them."""

import pytest
from support.files import CLEAN, PRODUCTS, folder, problems

import modfolio
from modfolio import ModfolioWarning
from modfolio.persistence.tabular.reading import read_delimited


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize(
    "saved",
    [
        *(
            PRODUCTS.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(PRODUCTS.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n", "\n\n,,\n")),
        PRODUCTS.replace(",", "\t"),
        PRODUCTS.replace(",", " , "),
        PRODUCTS.rstrip(),
        PRODUCTS.replace("Été", "E\u0301te\u0301").replace("1200", "１２００"),
        "sep=;\n" + PRODUCTS.replace(",", ";"),
        "Products, as of March\n\n" + PRODUCTS,
        "product;functions;demand\nÉté;a+b;1.200\nP2;a;12,5\n",
        "product;functions;demand\nÉté;a+b;1\u202f200,00\nP2;a;12,50\n",
        "product;functions;demand\nÉté;a+b;1'200\nP2;a;1,25E1\n",
        'product,functions,demand\nÉté,b + a,"1,200"\n"P2",a,12.5\n',
        " DEMAND ,Functions,Product\n12.5,a,P2\n1200,a+b,Été\n",
        ",product,functions,demand\n,Été,a+b,1200\n,P2,a,12.5\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved):
    assert modfolio.load(folder()) == modfolio.load(folder(products_csv=saved))


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_in_any_encoding(encoding):
    saved = CLEAN["scenario.toml"].replace("\n", "\r\n").encode(encoding)
    assert modfolio.load(folder()) == modfolio.load(folder(scenario_toml=saved))


def test_a_code_page_is_guessed_aloud_and_can_be_stated():
    saved = PRODUCTS.replace("Été", "Привод левый").encode("cp1251")
    with pytest.warns(ModfolioWarning, match="is not Unicode"):
        modfolio.load(folder(products_csv=saved))
    stated = folder(
        products_csv=saved, scenario_toml=CLEAN["scenario.toml"] + '[files]\nencoding = "cp1251"'
    )
    assert modfolio.load(stated).products[1].name == "Привод левый"


def test_an_ambiguous_number_is_decided_by_the_file_or_a_setting_or_refused():
    assert modfolio.load(folder(sites_csv="site,capacity\nfar,1.200\n")).sites[0].capacity == 1.2
    (problem,) = problems(folder(sites_csv="site;capacity\nfar;1.200\n"))
    assert "row 2, column 'capacity': '1.200'" in problem and "files.decimal" in problem
    stated = CLEAN["scenario.toml"] + '[files]\ndecimal = ","'
    assert (
        modfolio.load(folder(sites_csv="site;capacity\nfar;1.200\n", scenario_toml=stated))
        .sites[0]
        .capacity
        == 1200
    )


def test_a_no_break_space_in_a_name_is_a_space():
    assert (
        modfolio.load(folder(sites_csv="site,capacity\nSt\xa0Louis,1\n")).sites[0].name
        == "St Louis"
    )


@pytest.mark.parametrize(
    ("saved", "said"),
    [
        ("site,capacity,shipping_time\na,6,1\nb,4,2\nAlle,10,\n", "row 4: it sums the rows above"),
        ("site,capacity,shipping_time\na,1,600,\nb,4,2\n", "If '1,600' is one number"),
    ],
)
def test_a_likely_slip_is_warned_of(saved, said):
    with pytest.warns(ModfolioWarning, match=said):
        modfolio.load(folder(sites_csv=saved))


def test_a_long_file_reads_as_a_short_one_does():
    rows = "2027-03-04 08:00:00,P2\n\n2027-03-05 09:30:15, Été\n"
    short = modfolio.load(
        folder(orders_csv="time,product\n" + rows.replace(":00:00", ":00"))
    ).orders
    long = modfolio.load(folder(orders_csv="time,product\n" + rows * 30_000)).orders
    assert (long.names, len(long)) == (short.names, 60_000)
    assert (long.time[-2:] == short.time).all() and (long.product[-2:] == short.product).all()


@pytest.mark.parametrize("odd", ["7", "7,8,9,10,11"])
def test_a_short_or_long_row_shifts_nothing_wherever_pandas_starts_a_chunk(odd):
    for at in range(2**17 - 3, 2**17 + 2):
        rows = ["a,b,c", *["1,2,3"] * 200_000]
        rows[at] = odd
        grid = read_delimited("\n".join(rows), "long")
        assert grid.row(at)[:4] == [*odd.split(","), "", "", ""][:4]
        assert grid.row(at + 1)[:4] == grid.row(200_000)[:4] == ["1", "2", "3", ""]
