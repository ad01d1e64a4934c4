"""Rows and names that are easy to lose without a word: to comment marks, quotes, settings and code pages."""

import os

import pytest

from kaf_cli.errors import KafError
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources import quotes
from kaf_cli.io.stream import stream_rows

HEADER = "# from the monitor, 2024\nmetric,date,y\n"
MARKED = ["%cpu", "mem", "#ops-alerts", "//nas/share", "% free"]


def by_id(*tables):
    rows = {}
    for series in (series for table in tables for series in table.series):
        rows.setdefault(series.id, []).extend(series.values.tolist())
    return rows


def days(count, cells):
    return [f"2024-01-{day:02},{cells.format(day)}" for day in range(1, count + 1)]


@pytest.mark.parametrize(("header", "names"), [(HEADER, MARKED), (HEADER, MARKED[:1]), ("", MARKED)])
def test_ids_that_start_like_comments(read, stream, names, header):
    rows = "".join(f"{name},{row}\n" for name in names for row in days(3, "{}")) + "# checked, 3, times\n"
    table = read(header + rows, id="1")
    assert by_id(table) == by_id(*stream(rows, table.schema, 9)) == {name: [1, 2, 3] for name in names}


def test_a_marked_row_with_a_bad_value_is_reported(read):
    assert "'high'" in read("unique_id,t,y\na,1,5\n%b,1,high\na,2,6\n").failures["%b"]


def test_a_marked_label_is_a_row_but_a_comment_above_the_header_is_not(read):
    assert by_id(read("# height,52\nlabel,y\n#1 best,1\nfair,2\n%,9\n# checked, 4\ngood,3\n")) == {
        None: [1, 2, 3]
    }


@pytest.mark.parametrize("apart", [1, 29])
def test_two_stray_quotes_swallow_nothing(read, apart):
    rows = days(31, "{},fine")
    rows[1], rows[1 + apart] = rows[1].replace("fine", '"big'), rows[1 + apart].replace("fine", 'a 5"')
    assert by_id(read("\n".join(["date,y,note", *rows]))) == {None: list(range(1, 32))}


@pytest.mark.parametrize(
    "cell", ["word " * 40_000, "a line, of 3 parts\n\n" * 200, 'he said\n""12""\n12\nor so'], ids=range(3)
)
@pytest.mark.parametrize("layout", ["{date},{note},{y}", "{note},{date},{y}", "{date},{y},{note}"])
def test_a_large_quoted_cell(read, stream, cell, layout):
    cells = [("date", "note", "y"), *((f"2024-01-0{n}", f'"{cell},"' if n < 3 else "", n) for n in (1, 2, 3))]
    text = "".join(layout.format(date=date, note=note, y=y) + "\n" for date, note, y in cells)
    table = read(text)
    assert by_id(table) == by_id(*stream(text, table.schema, 1000)) == {None: [1, 2, 3]}


def test_a_cell_of_too_many_lines_names_the_cause(read, monkeypatch):
    monkeypatch.setattr(quotes, "MAX_LINES_IN_A_CELL", 3)
    rows = days(9, "a,1")
    rows[5] = rows[5].replace("a", '"a' + "\nb" * 5 + '"')
    with pytest.raises(KafError, match="line 7: it ends inside a quoted cell"):
        read("\n".join(["date,note,y", *rows]))


@pytest.mark.parametrize("length", [5, 15])
@pytest.mark.parametrize("cut", [(1, 2), (0, 4)])
def test_a_line_cut_inside_quotes_costs_only_itself(read, stream, cut, length):
    rows, messages = [f'"2024-01-0{n}","{n}5"' for n in range(1, 7)], []
    saved = read("\n".join(rows)).schema
    text = "\n".join(row[:length] if n in cut else row for n, row in enumerate(rows))
    good = [10 * n + 15 for n in range(6) if n not in cut]
    assert by_id(*stream(text, saved, 7, messages.append)) == {None: good}
    assert len(messages) == 2 and all(f"line {n + 1}" in each for n, each in zip(cut, messages, strict=True))


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs paths for pipes")
def test_a_cut_line_holds_back_no_other(read):
    reader, writer = os.pipe()
    lines = ["2024-01-01,a,1\n", '2024-01-02,"cu\n', "2024-01-03,b,3\n", "2024-01-04,c,4\n"]
    batches = stream_rows(
        f"/dev/fd/{reader}",
        ReadOptions(),
        read(lines[0]).schema,
        on_bad_line=lambda message: None,
        on_note=lambda note: None,
        wait=lambda descriptor: os.write(writer, lines.pop(0).encode()),
    )
    assert [(by_id(next(batches))[None], len(lines)) for _ in range(2)] == [([1], 3), ([3], 1)]
    os.close(reader)
    os.close(writer)


@pytest.mark.parametrize("start", range(1, 21))
def test_a_stream_that_starts_inside_a_line(read, stream, start):
    text, messages = "".join(f"2024-01-13 0{n}:00,10{n}.5\n" for n in (1, 2, 3)), []
    saved = read(text).schema
    assert by_id(*stream(text[start:], saved, 4096, messages.append)) == {None: [102.5, 103.5]}
    assert len(messages) == 1 and "line 1" in messages[0]
    # Sent by itself, the end of a line may pass for a bare number until the next line comes.
    messages.clear()
    values = by_id(*stream(text[start:], saved, 1, messages.append, messages.append))[None]
    assert values[-2:] == [102.5, 103.5] and messages


@pytest.mark.parametrize("half", ["2024-0", "2024-01-1", "2024-01-14,1"])
def test_a_half_written_last_line_is_left_out(read, half):
    text = "date,y,unit\n2024-01-11,10,kg\n2024-01-12,11,kg\n2024-01-13,12,kg\n"
    table = read(text + half, read(text).schema)
    assert (by_id(table), table.unfinished) == ({None: [10, 11, 12]}, set())
    assert "line 5" in table.warnings[0]


def test_a_last_line_without_its_end_is_read_and_marked(read, stream):
    text = "unique_id,t,y\na,1,10\nb,1,11\na,2,12\nb,2,1"
    table = read(text)
    assert (by_id(table)["b"], table.unfinished, table.warnings) == ([11, 1], {"b"}, [])
    assert read(text + "\n").unfinished == set()
    assert read("t,y\n3,5\n2,6\n1,7").unfinished == read("t,y,unit\n1,5,kg\n2,6,k").unfinished == set()
    assert [batch.unfinished for batch in stream(text, table.schema)] == [set(), {"b"}]


@pytest.mark.parametrize(
    ("settings", "names", "row"),
    [
        ("Probes,2,\nGain,1.5,2.5\nZero,0.0,0.1\n", "X,left,right", ",{},7"),
        ("2,100\n0.5,0.25\n", "left,right", "{},7"),
    ],
)
def test_numeric_settings_above_the_header(read, settings, names, row):
    text = settings + names + "\n" + "".join(row.format(n % 5) + "\n" for n in range(30))
    table = read(text, column="left")
    assert by_id(table) == by_id(read(text, table.schema, print)) == {None: [n % 5 for n in range(30)]}
    with pytest.raises(KafError, match="'left', 'right'"):
        read(text.replace(",7", ",7.5", 1))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Казань", "Самара"]),
        ("gbk", ["北京", "上海", "广州"]),
        ("cp932", ["東京", "大阪", "名古屋"]),
        ("cp932", ["バナナ", "ミルク", "パン"]),
        ("cp1252", ["été", "Öl"]),
        ("cp949", ["서울", "부산", "대구"]),
        ("cp1252", ["Köln", "São Paulo", "Besançon"]),
    ],
)
def test_ids_in_a_code_page(read, stream, encoding, names):
    content = ("unique_id,y\n" + "".join(f"{name},1\n" for name in names)).encode(encoding)
    table = read(content)
    assert list(by_id(table)) == list(by_id(*stream(content, table.schema, 3))) == names
    assert "--encoding" in table.notes[0]
    assert list(by_id(read(content.decode(encoding), table.schema))) == names


def test_a_stray_byte_does_not_garble_the_rest(read):
    content = "unique_id,y\nGünü,1\nçôlî,2\n".encode() + "Zoë,3\n".encode("cp1252")
    assert list(by_id(read(content))) == ["Günü", "çôlî", "Zoë"]


def test_a_stream_cannot_wait_to_tell_its_code_page_and_warns(read, stream):
    notes = []
    list(stream("Москва,1\n".encode("cp1251"), read("unique_id,y\na,1\n").schema, on_note=notes.append))
    assert "garbled" in notes[0]


def test_too_little_text_to_tell_the_code_page_draws_a_warning(read):
    assert "--encoding" in read("unique_id,y\n北京,1\n".encode("gbk")).warnings[0]
