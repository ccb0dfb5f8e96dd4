"""Files as editors and other systems save them, and the names beside them."""

from pathlib import Path

import pytest
from command import MIXED, SOLUTION, changed, refusal, run, solve
from nl import read_solution

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16-le", "utf-16-be"]
VIOLATED = changed(("3\nk2", "2 5\nk2"))
CROSSED = changed(("2 0.5", "0 3 1"))


def encoded(text, encoding):
    return ("\ufeff" + text if "16" in encoding else text).encode(encoding)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_each_encoding_gives_the_same_answer(encoding, line_end, monkeypatch):
    Path("temporary").mkdir()
    monkeypatch.setenv("TMPDIR", "temporary")
    text = encoded(MIXED.replace("\n", line_end), encoding)
    assert solve(text=text)[1:] == (pytest.approx(SOLUTION), 0)
    refusal(text=text[:200])
    assert not list(Path("temporary").iterdir())


@pytest.mark.parametrize("argument", ["my model.NL", "my model"])
def test_an_ending_in_capitals(argument):
    Path("my model.NL").write_text(VIOLATED)
    Path("my model.ROW").write_text("balance\nfirst\nsecond\n")
    assert run(argument, "-AMPL").returncode == 0
    assert "violates balance" in read_solution(Path("my model.sol").read_text())[0]


def test_a_last_line_needs_no_end_if_it_cannot_have_lost_digits():
    bounds = "b\n2 0.5\n1 1\n3\n"
    ends_with_bounds = changed((bounds, "")) + bounds
    for text in [MIXED[:-1] + "\t#x1", MIXED[:-1] + " ", ends_with_bounds[:-1]]:
        assert solve(text=text)[1:] == (pytest.approx(SOLUTION), 0)
    assert '"1 1" may have lost digits' in refusal(text=MIXED[:-1])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_names_come_from_the_files_beside_the_model(encoding):
    Path("stub.row").write_bytes(encoded("Löhne['€ 1']\r\nb\r\nc", encoding))
    Path("stub.col").write_bytes(encoded("price\ny\nz\n", encoding))
    assert "violates Löhne['€ 1']\n" in solve(text=VIOLATED)[0]
    assert "bounds of price are crossed" in refusal(text=CROSSED)


def test_too_few_names_are_not_used():
    Path("stub.row").write_text("stale\n")
    assert "violates _scon[1]" in solve(text=VIOLATED)[0]
