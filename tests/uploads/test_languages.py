"""Headers, match types, totals and dates in each language, and in its legacy code page."""

import tomllib
from collections import defaultdict
from datetime import date

import pytest

from service.uploads.columns.dates import possible_dates
from service.uploads.columns.vocabulary import month_number, normalized
from tests.support.campaigns import as_csv, assert_same_figures, read, sample
from tests.support.data import ROOT
from tests.support.reading import refusal

CAMPAIGN = sample(n=12, p=40, start=date(2025, 9, 20))

# A code page; keyword, match type, ad group, campaign, day, impressions and clicks;
# exact, phrase and broad; a total; a keyword; and the form of a date.
LANGUAGES = {
    "Polish": (
        "cp1250",
        "Słowo kluczowe|Typ dopasowania|Grupa reklam|Kampania|Dzień|Wyświetlenia|Kliknięcia",
        "Dopasowanie ścisłe|Dopasowanie do wyrażenia|Dopasowanie przybliżone",
        *("Łącznie: konto", "płaszcz żółty", "%d.%m.%Y"),
    ),
    "Turkish": (
        "cp1254",
        "Anahtar kelime|Eşleme türü|Reklam grubu|Kampanya|Gün|Gösterimler|Tıklamalar",
        "Tam eşleme|Sıralı eşleme|Geniş eşleme",
        *("Toplam: Hesap", "yağmurluk ışık", "%d.%m.%Y"),
    ),
    "Swedish": (
        "cp1252",
        "Sökord|Matchningstyp|Annonsgrupp|Kampanj|Dag|Exponeringar|Klick",
        "Exakt matchning|Frasmatchning|Bred matchning",
        *("Totalt: konto", "tält på", "%Y-%m-%d"),
    ),
    "Italian": (
        "cp1252",
        "Parola chiave|Tipo di corrispondenza|Gruppo di annunci|Campagna|Giorno|Impressioni|Clic",
        "Corrispondenza esatta|Corrispondenza a frase|Corrispondenza generica",
        *("Totale: account", "città", "%d/%m/%Y"),
    ),
    "Portuguese": (
        "cp1252",
        "Palavra-chave|Tipo de correspondência|Grupo de anúncios|Campanha|Dia|Impressões|Cliques",
        "Correspondência exata|Correspondência de frase|Correspondência ampla",
        *("Total: conta", "calção", "%d/%m/%Y"),
    ),
    "simplified Chinese": (
        "gbk",
        "关键字|匹配类型|广告组|广告系列|日期|展示次数|点击次数",
        "完全匹配|词组匹配|广泛匹配",
        *("总计：账号", "女鞋", "%Y年%m月%d日"),
    ),
    "traditional Chinese": (
        "big5",
        "關鍵字|比對類型|廣告群組|廣告活動|日期|曝光次數|點擊次數",
        "完全比對|詞組比對|廣泛比對",
        *("總計：帳戶", "功能外套", "%Y/%m/%d"),
    ),
    "Korean": (
        "cp949",
        "키워드|검색 유형|광고그룹|캠페인|일|노출수|클릭수",
        "일치검색|구문검색|확장검색",
        *("합계: 계정", "등산화", "%Y. %m. %d."),
    ),
    "Japanese, as Yahoo's": (
        "shift_jis",
        "キーワード|マッチタイプ|広告グループ名|キャンペーン名|日|インプレッション数|クリック数",
        "完全一致|フレーズ一致|インテントマッチ",
        *("合計", "雨具ソ", "%Y/%m/%d"),
    ),
}


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_report_in_each_language(language):
    code_page, header, match_types, total, word, form = LANGUAGES[language]
    names = [
        [word, match_type, ad_group, campaign]
        for match_type in match_types.split("|")
        for ad_group in "ab"
        for campaign in "cd"
    ]
    rows = [
        [*names[n // 40], f"{day:{form}}", *counts]
        for n, (_, day, *counts) in enumerate(CAMPAIGN.rows())
    ]
    sums = CAMPAIGN.impressions.sum(), CAMPAIGN.clicks.sum()
    table = [header.split("|"), *rows, [total, "--", "--", "--", "--", *sums]]
    for encoding in ("utf-8", code_page):
        upload = read(as_csv(table, encoding))
        assert upload.inputs.steady.impressions.tolist() == CAMPAIGN.impressions.tolist()
        assert upload.inputs.steady.window.dates == CAMPAIGN.dates
        assert {keyword.label for keyword in upload.keywords} == {word}
        assert [k.match_type for k in upload.keywords[::4]] == ["Exact", "Phrase", "Broad"]
        assert (upload.summary.skipped.total, upload.warnings) == (1, [])


@pytest.mark.parametrize(
    "text",
    [
        *("15 marca 2026 r.", "niedziela, 15 mar 2026", "15 Mart 2026 Pazar", "15 Mar 2026 Paz"),
        *("söndag 15 mars 2026", "dom 15 mar 2026", "domingo, 15 de março de 2026"),
        *(
            "2026年3月15日星期日",
            "2026年3月15日 週日",
            "2026年3月15日日曜日",
            "２０２６年３月１５日",
        ),
        *("2026년 3월 15일 일요일", "2026.03.15.(일)", "2026. 3. 15 오전 12:00:00"),
        *("2026/3/15 上午 12:00:00", "1.7735328E9"),
    ],
)
def test_written_dates(text):
    assert set(possible_dates(text).values()) == {date(2026, 3, 15)}


@pytest.mark.parametrize(
    "names",
    [
        "sty lut mar kwi maj cze lip sie wrz paz lis gru",
        "oca sub mar nis may haz tem agu eyl eki kas ara",
        "jan feb mars apr maj juni juli aug sep okt nov dec",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
    ],
)
def test_short_months(names):
    assert list(map(month_number, names.split())) == list(range(1, 13))


def test_no_word_has_two_meanings():
    words = tomllib.loads((ROOT / "service/uploads/columns/vocabulary.toml").read_text("utf-8"))
    for section in ("columns", "match_types"):
        meanings = defaultdict(set)
        for meaning, names in words[section].items():
            for name in names:
                meanings[normalized(name)].add(meaning)
        assert {word for word, found in meanings.items() if len(found) > 1} == set()


def test_a_chinese_word_that_happens_to_be_utf8():
    assert "女鞋".encode("gbk").decode()
    campaign = sample(n=12, p=40)
    campaign.keywords[0] = "女鞋"
    content = as_csv([["关键词", "日期", "展现量", "点击量"], *campaign.rows()], "gbk")
    assert_same_figures(read(content), campaign)


def test_garbled_headers_lead_to_the_encoding():
    header = ["Λέξη", "Ημέρα", "Εμφανίσεις", "Κλικ"]
    content = as_csv([header, *CAMPAIGN.rows()], "cp1253")
    assert "encoding=" in refusal(content)
    assert '"Λέξη", "Ημέρα"' in refusal(content, encoding="cp1253")
    roles = ("keyword_column", "date_column", "impressions_column", "clicks_column")
    named = dict(zip(roles, header, strict=True))
    assert_same_figures(read(content, encoding="cp1253", **named), CAMPAIGN)
    assert "encoding=" not in refusal(as_csv([header, *CAMPAIGN.rows()]))
