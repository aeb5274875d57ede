"""Meta's lists of actions, its two kinds of clicks, and its headers in other languages."""

import pytest

from service.uploads.tables.json import table
from tests.support.answers import dumped
from tests.support.campaigns import as_csv
from tests.support.measures import ROWS, check, is_first_half, report
from tests.support.reading import refusal


def action(action_type, value, **more):
    return {"action_type": action_type, "value": str(value), **more}


def purchases(row, measure):
    return [action("purchase", row[measure])] if row[measure] else []


def insights(entries=purchases, **fields):
    """Return an answer of the API. `entries` gives a row's list of actions for one measure."""
    data = [
        {
            "campaign_name": row["keyword"],
            "date_start": row["date"],
            "date_stop": row["date"],
            "impressions": str(row["impressions"]),
            "clicks": str(row["clicks"]),
            "spend": str(row["cost"]),
            "actions": entries(row, "conversions"),
            "action_values": entries(row, "value"),
        }
        | {name: value_of(row) for name, value_of in fields.items()}
        for row in ROWS
    ]
    return dumped({"data": [{key: cell for key, cell in row.items() if cell} for row in data]})


def by_device(row, measure):
    part = row[measure] // 3
    return [
        action("purchase", part, action_device="iphone"),
        action("like", 50),
        action("purchase", round(row[measure] - part, 2), action_device="desktop"),
    ]


def with_remainder(row, measure):
    first, like, rest = by_device(row, measure)
    return [first, like, action("purchase", rest["value"])]


class TestActions:
    @pytest.mark.parametrize(
        "entries",
        [
            by_device,
            with_remainder,
            lambda row, measure: [action("purchase", row[measure] / 2)] * 2,
            lambda row, measure: [*by_device(row, measure), *purchases(row, measure)],
        ],
        ids=["breakdown", "remainder", "equal entries", "total beside the breakdown"],
    )
    def test_the_entries_of_one_type_are_added_up(self, entries):
        check(insights(entries))

    @pytest.mark.parametrize(
        "odd",
        [
            {"action_type": "like", "28d_view": "1"},
            {"action_type": "purchase", "28d_view": "1"},
            {"action_type": "purchase", "value": None},
            {"value": "3"},
            None,
        ],
    )
    @pytest.mark.parametrize("position", [0, 100])
    def test_an_incomplete_entry_loses_no_other(self, odd, position):
        check(insights(lambda row, name: [odd] * (row is ROWS[position]) + purchases(row, name)))

    def test_a_value_that_is_no_number_is_reported(self):
        def actions(row):
            return by_device(row, "conversions") + [action("purchase", "two")] * (row is ROWS[9])

        warning = check(insights(actions=actions), warns=["measure_dropped"], conversions=None)
        assert "row 10" in warning


def all_clicks(row):
    return 2 * row["clicks"] + 1


def link_clicks(row):
    return row["clicks"]


ALL_CLICKS = sum(map(all_clicks, ROWS))


class TestLinkClicks:
    @pytest.mark.parametrize("name", ["inline_link_clicks", "link_clicks"])
    def test_they_are_preferred_in_any_format(self, name, monkeypatch):
        monkeypatch.setattr(table, "_BLOCK_CELLS", 400)
        check(insights(clicks=all_clicks, **{name: link_clicks}))
        check(report(clicks=all_clicks, **{name: link_clicks}))

    @pytest.mark.parametrize("clicks", [all_clicks, lambda _: None])
    def test_they_may_be_an_action(self, clicks):
        def actions(row):
            return [action("link_click", row["clicks"]), *purchases(row, "conversions")]

        check(insights(clicks=clicks, actions=actions))

    def test_all_clicks_can_be_named(self):
        content = insights(clicks=all_clicks, inline_link_clicks=link_clicks)
        check(content, options={"clicks_column": "clicks"}, clicks=ALL_CLICKS)

    def test_outbound_clicks_are_not_preferred(self):
        check(report(outbound_clicks=lambda row: row["clicks"] // 2))

    @pytest.mark.parametrize(
        "cell",
        [
            lambda row: row["clicks"] if is_first_half(row) else "",
            lambda _: 0,
            lambda row: "many" if row is ROWS[5] else row["clicks"],
        ],
        ids=["of one platform only", "not filled in", "damaged"],
    )
    def test_unusable_ones_are_pointed_out(self, cell):
        content = report(clicks=all_clicks, inline_link_clicks=cell)
        assert "clicks_column" in check(content, warns=["columns_unused"], clicks=ALL_CLICKS)


# Campaign, start, impressions, link clicks, purchases, their value, cost, end, and all clicks.
HEADERS = [
    "Name der Kampagne|Berichtsstart|Impressionen|Link-Klicks|Käufe|Conversion-Wert für Käufe|"
    "Ausgegebener Betrag (EUR)|Berichtsende|Klicks (alle)",
    "Nom de la campagne|Début des rapports|Impressions|Clics sur un lien|Achats|"
    "Valeur de conversion des achats|Montant dépensé (EUR)|Fin des rapports|Clics (tous)",
    "Nom de la campagne|Début des rapports|Impressions|Clics sur le lien|Achats|"
    "Valeur de conversion des achats|Montant dépensé (CAD)|Fin des rapports|Clics (tous)",
    "Nombre de la campaña|Inicio del informe|Impresiones|Clics en el enlace|Compras|"
    "Valor de conversión de compras|Importe gastado (MXN)|Fin del informe|Clics (todos)",
    "Naam campagne|Start rapportage|Weergaven|Klikken op links|Aankopen|"
    "Conversiewaarde van aankopen|Besteed bedrag (EUR)|Einde rapportage|Klikken (alle)",
    "Nome della campagna|Inizio dei report|Impression|Clic sul link|Acquisti|"
    "Valore di conversione degli acquisti|Importo speso (EUR)|Fine dei report|Clic (tutti)",
    "Nome da campanha|Início dos relatórios|Impressões|Cliques no link|Compras|"
    "Valor de conversão da compra|Valor gasto (BRL)|Encerramento dos relatórios|Cliques (todos)",
    "Nazwa kampanii|Początek okresu raportowania|Wyświetlenia|Kliknięcia linku|Zakupy|"
    "Wartość konwersji zakupów|Wydana kwota (PLN)|Koniec okresu raportowania|"
    "Kliknięcia (wszystkie)",
    "Kampanya Adı|Rapor Başlangıcı|Gösterim|Bağlantı Tıklamaları|Alışverişler|"
    "Alışveriş dönüşüm değeri|Harcanan Tutar (TRY)|Rapor Sonu|Tıklamalar (Tümü)",
    "Kampanjnamn|Rapporteringen börjar|Visningar|Länkklick|Köp|Konverteringsvärde för köp|"
    "Spenderat belopp (SEK)|Rapporteringen slutar|Klick (alla)",
    "Название кампании|Дата начала отчетности|Показы|Клики по ссылке|Покупки|"
    "Ценность конверсии покупок|Сумма затрат (USD)|Дата окончания отчетности|Клики (все)",
    "キャンペーン名|レポート開始日|インプレッション|リンククリック|購入|購入のコンバージョン値|"
    "消化金額 (JPY)|レポート終了日|クリック(すべて)",
    "广告系列名称|报告开始日期|展示次数|链接点击量|购物次数|购物转化价值|已花费金额 (USD)|"
    "报告结束日期|点击量（全部）",
    "行銷活動名稱|分析報告開始|曝光次數|連結點擊次數|購買次數|購買轉換值|花費金額 (TWD)|"
    "分析報告結束|點擊次數（全部）",
    "캠페인 이름|보고 시작|노출|링크 클릭|구매|구매 전환값|지출 금액 (KRW)|보고 종료|클릭(전체)",
]


@pytest.mark.parametrize("joined", HEADERS)
def test_headers_in_other_languages(joined):
    header = joined.split("|")
    rows = [header, *([*row.values(), row["date"], all_clicks(row)] for row in ROWS)]
    check(as_csv(rows))
    check(as_csv(row[:7] for row in rows))
    check(as_csv(row[:3] + row[4:] for row in rows), clicks=ALL_CLICKS)
    whole_period = [[*row[:7], ROWS[-1]["date"]] for row in rows[1:]]
    assert "range of several days" in refusal(as_csv([header[:8], *whole_period]), method="daily")
