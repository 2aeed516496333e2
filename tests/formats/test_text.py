import codecs
import gzip
import json
from pathlib import Path

import pytest

from mapd_env.errors import InputError
from mapd_env.formats import json_size, text
from mapd_env.formats.text import read_json, read_text, read_toml, write_atomically
from sample_files import FILES, contents, load

WAYS_TO_SAVE = {
    "byte-order mark": lambda s: s.encode("utf-8-sig"),
    "UTF-16": lambda s: s.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": lambda s: codecs.BOM_UTF16_BE + s.encode("utf-16-be"),
    "UTF-16 unmarked": lambda s: s.encode("utf-16-le"),
    "UTF-32": lambda s: s.encode("utf-32"),
    "Windows-1252": lambda s: s.encode("cp1252"),
    "CRLF": lambda s: s.replace("\n", "\r\n").encode(),
    "CR": lambda s: s.replace("\n", "\r").encode(),
    "trailing blanks": lambda s: s.replace("\n", " \t \n").encode(),
    "empty lines": lambda s: ("\n \n" + s.replace("\n", "\n\n")).encode(),
    "no last line end": lambda s: s.rstrip().encode(),
    "gzip": lambda s: gzip.compress(s.encode()),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_the_same_however_it_was_saved(folder, name):
    expected = contents(load(folder, name))
    for way, save in WAYS_TO_SAVE.items():
        (folder / name).write_bytes(save(FILES[name]))
        assert contents(load(folder, name)) == expected, way


def test_lines_keep_their_numbers_past_empty_lines_and_comments(tmp_path):
    (tmp_path / "a").write_bytes(b"\r\n one \r\n\r\n# no\r\ntwo")
    assert list(read_text(tmp_path / "a").lines(comment="#")) == [(2, "one"), (5, "two")]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \n", "is empty"),
        (b"\x89PNG\0\0\0\0", "binary file"),
        (b"PK\x03\x04...", "save it as CSV"),
        (gzip.compress(b"abc" * 99, mtime=0)[:-9], "gzip file is damaged"),
        ("ü\n".encode() + "ü".encode("cp1252"), "line 2: this line is not UTF-8"),
        (codecs.BOM_UTF16_LE + b"a\0b", "begins as UTF-16 but"),
    ],
)
def test_what_is_not_text_is_refused_with_the_cause(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a")


def test_a_missing_file_suggests_its_neighbour_and_a_folder_says_so(folder):
    with pytest.raises(InputError, match=r"no such file\. Did you mean .*kiva\.task\?"):
        read_text(folder / "kiva.tsk")
    with pytest.raises(InputError, match="is a folder"):
        read_text(folder)


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda b: gzip.compress(b[1:]) + gzip.compress(b[:1])]
)
def test_a_file_above_the_limit_is_refused_whether_compressed_or_not(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1000)
    (tmp_path / "a").write_bytes(pack(b"." * 1000))
    assert len(read_text(tmp_path / "a").content) == 1000
    (tmp_path / "a").write_bytes(pack(b"." * 1001))
    with pytest.raises(InputError, match="limit of 1,000"):
        read_text(tmp_path / "a")


@pytest.mark.parametrize("depth", [33, 100_000])
@pytest.mark.parametrize(
    ("read", "nest"),
    [
        (read_json, lambda n: "[" * n + "]" * n),
        (read_toml, lambda n: "a = " + "[" * (n - 1) + "]" * (n - 1)),
        (read_toml, lambda n: "a" + ".a" * (n - 1) + " = 1"),
    ],
)
def test_nesting_is_read_up_to_the_limit_and_refused_beyond(tmp_path, read, nest, depth):
    (tmp_path / "a").write_text(nest(32))
    assert read(tmp_path / "a")
    (tmp_path / "a").write_text(nest(depth))
    with pytest.raises(InputError, match="limit of 32 deep"):
        read(tmp_path / "a")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("entry", "most"), [("[]", 49), ("0", 99), ("{}", 20)])
def test_json_with_too_many_values_is_refused_unparsed(tmp_path, monkeypatch, pack, entry, most):
    monkeypatch.setattr(json_size, "MAX_JSON_VALUES", 100)
    monkeypatch.setattr(json_size, "MAX_JSON_TABLES", 21)
    (tmp_path / "a").write_bytes(pack(('{"a": [' + ",".join([entry] * most) + "]}").encode()))
    assert len(read_json(tmp_path / "a")["a"]) == most
    (tmp_path / "a").write_bytes(pack(('{"a": [' + ",".join([entry] * (most + 1))).encode()))
    with pytest.raises(InputError, match="more than the limit"):
        read_json(tmp_path / "a")


def test_marks_within_json_s_strings_do_not_count_wherever_it_is_cut():
    content = json.dumps({'a"[': ["\\", "[[[{,", '\\"{', ""], "b": [[1]]}).encode()
    for cut in range(len(content)):
        gauge = json_size.Gauge(Path("a"))
        gauge.add(content[:cut])
        gauge.add(content[cut:])
        assert (gauge.depth, gauge.tables, gauge.values) == (0, 1, 8)


def test_lines_keep_their_numbers_from_slice_to_slice_up_to_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_SLICE", 3)
    monkeypatch.setattr(text, "MAX_LINES", 9)
    (tmp_path / "a").write_text("1\n\n3\n4\n\n\n\n8\n9\n")
    assert [number for number, line in read_text(tmp_path / "a").lines()] == [1, 3, 4, 8, 9]
    assert list(read_text(tmp_path / "a").below(4).lines()) == [(8, "8"), (9, "9")]
    (tmp_path / "a").write_text("1\n" * 20)
    with pytest.raises(InputError, match="lines are more than the limit"):
        list(read_text(tmp_path / "a").lines())


def test_a_write_that_fails_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    file = tmp_path / "new" / "a"
    write_atomically(file, "old")

    def half_write(path, data):
        path.write_text("ne")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half_write)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(file, "new")
    assert [(path.name, path.read_text()) for path in file.parent.iterdir()] == [("a", "old")]


def test_a_write_goes_through_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "real").read_text() == "new"
