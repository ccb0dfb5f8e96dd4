"""scdvi-ampl as AMPL calls it, and from a shell."""

import random
import re
import signal
import struct
import subprocess
import time
from collections import Counter
from itertools import accumulate
from pathlib import Path

import pytest
from command import MIXED, SOLUTION, changed, refusal, run, solve
from nl import read_solution


def test_equations_pair_with_the_variables_that_are_left():
    message, x, code = solve()
    assert (code, x) == (0, pytest.approx(SOLUTION, abs=1e-7))
    assert "solved" in message


def test_a_linear_model_is_solved():
    text = changed(
        (" 2 0 1 1 0 2", " 0 0 2 0 0 2"),
        (" 1 0 0\t", " 0 0 0\t"),
        ("o43\nv0", "n0"),
        ("o0\no5\nv0\nn2\nn-4", "n-4"),
        ("J1 1\n0 0", "J1 1\n0 8"),
    )
    assert solve(text=text)[1:] == (pytest.approx([0.5, 1, 2]), 0)


def test_crlf_line_ends_give_the_same_answer():
    assert solve(text=MIXED.replace("\n", "\r\n"))[1:] == solve()[1:]


def test_a_binary_file_as_ampl_writes_by_default():
    lines = MIXED.splitlines(keepends=True)
    data, segment = ("b" + "".join(lines[:10])[1:]).encode(), ""
    for line in lines[10:]:
        segment = line[0] if line[0].isalpha() else segment
        has_key = line[0].isalpha() or segment in "rb"
        words = line[has_key:].split()
        if line[0].isalpha():
            kinds = "d" if segment == "n" else "ii"
        else:
            kinds = (
                "ii" if segment == "k" or line[0] == "5" else "dd" if has_key else "id"
            )
        data += line[:has_key].encode()
        for kind, word in zip(kinds, words, strict=False):
            data += struct.pack(kind, float(word) if kind == "d" else int(word))
    listing = run("stub", "wantsol=2", text=data).stdout
    values = re.findall(r"_svar\[\d\] +(\S+)", listing)
    assert list(map(float, values)) == pytest.approx(SOLUTION)


def test_blank_lines_at_the_end_are_ignored():
    assert solve(text=MIXED + " \n\n")[1:] == solve()[1:]


def test_the_shell_gets_a_log_and_a_summary_but_no_file():
    process = run("stub.nl")
    assert process.returncode == 0
    assert re.search(
        r"3 unknowns.*newton.*: solved\nresidual", process.stdout, re.DOTALL
    )
    assert not Path("stub.sol").exists()
    assert run("stub.nl", "max_iterations=0").returncode == 2
    run("stub.nl", "wantsol=1")
    assert Path("stub.sol").exists()


def test_output_and_logfile():
    assert "newton" not in run("stub", "-AMPL").stdout
    assert "newton" in run("stub", "-AMPL", "output=yes").stdout
    assert "newton" not in run("stub", "output=no", "logfile='my log'").stdout
    assert re.search("newton.*solved", Path("my log").read_text(), re.DOTALL)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_option_file_as_path_reads_it(encoding):
    lines = ["* a comment", "", "crash_method none;", "novelty 3", " MAJ_ITE_LIM = 1 ;"]
    Path("my path.opt").write_bytes("\r\n".join(lines).encode(encoding))
    assert solve("optfile=my path.opt")[2] == 400
    assert solve("optfile=my path.opt", "max_iterations=100")[2] == 0
    notes = run("stub", "optfile='my path.opt'").stdout
    assert "crash_method is an option of PATH" in notes
    assert "novelty is not known" in notes


def test_an_option_file_that_names_itself_is_refused():
    Path("loop").write_text("optfile loop\n")
    assert "cannot name another" in refusal("optfile=loop")


def test_the_status_file_gets_the_summary():
    message = solve("statusfile=status")[0]
    assert Path("status").read_text() == message + "\n"


def test_version_and_list_of_options():
    assert re.match(r"scdvi \d+\.\d+\.\d+", run("-v").stdout)
    listing = run("-=").stdout
    assert re.search(r"^stay_in_bounds .*default true", listing, re.MULTILINE)
    assert re.search(r"^absolute_tolerance .*default 1e-6", listing, re.MULTILINE)
    assert re.search(r"^major_iteration_limit ", listing, re.MULTILINE)


def test_every_listed_default_is_accepted():
    defaults = re.findall(
        r"^(\w+) .*; default (\S+)\)$", run("-=").stdout, re.MULTILINE
    )
    assert len(defaults) > 10
    assert solve(*map("=".join, defaults))[1:] == solve()[1:]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("max_iterations=1", 400),
        ("major_iteration_limit 1", 400),
        ("cumulative_iteration_limit=1 major_iteration_limit=500", 400),
        ("major_iteration_limit=1 cumulative_iteration_limit=500", 400),
        ("majiterlim=1", 400),
        ("cumuliterlim=1", 400),
        ("maj_ite_lim=1", 400),
        ("time_limit=0", 401),
        ("timelim=0", 401),
        ("convtol=1e-8 crashmethod=0 debug=1 maxfwd=5 outmajiter=0 output=False", 0),
        ("crash_method=none minor_iteration_limit=1 output_options=yes", 0),
    ],
)
def test_result_codes(options, code):
    assert solve(options)[2] == code


def test_a_loose_tolerance_ends_sooner():
    def iterations(*options):
        return int(re.search(r"(\d+) iterations", solve(*options)[0])[1])

    assert iterations("convergence_tolerance=0.5") < iterations()


@pytest.mark.parametrize("name", ["path_options", "scdvi_options"])
def test_the_command_line_overrides_the_environment(name, monkeypatch):
    monkeypatch.setenv(name, "major_iteration_limit=1 output=no")
    assert solve()[2] == 400
    assert solve("max_iterations=100")[2] == 0


@pytest.mark.parametrize(
    "option",
    [
        "tolerence=1",
        "method=simplex",
        "time_limit=-1",
        "output=much",
        "sqwarn=4",
        "sideineq=x",
        "optfile=absent",
        "statusfile=absent/status",
        "cumuliterlim=many",
    ],
)
def test_a_bad_option_is_named(option):
    assert option.partition("=")[0] in refusal(option)


def test_a_model_with_no_solution_is_a_failure():
    assert solve(text=changed(("o0\no5", "o0\no16\no5")))[2] >= 400


def test_a_function_that_is_defined_nowhere_is_a_failure():
    message, _, code = solve(text=changed(("o43\nv0", "o43\no16\nv0")))
    assert code == 502
    assert "_scon[1] or its derivative is not defined" in message


def test_a_bound_does_not_excuse_an_equation():
    assert solve(text=changed(("3\nk2", "2 0\nk2")))[1:] == (pytest.approx(SOLUTION), 0)
    message, _, code = solve(text=changed(("3\nk2", "2 5\nk2")))
    assert code == 501
    assert "_scon[1]" in message


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (" 3 3 0 0 1", " 4 3 0 0 1", "damaged"),
        (" 5 0\t", " 5 1\t", "damaged"),
        ("5 2 2", "5 2 9", "damaged"),
        (" 0 0 0 0 0\t# discrete", " 0 1 0 0 0\t#", "integer variables"),
        ("5 2 2", "5 2 1", "_svar[1] is complemented by two"),
        ("2 0.5", "0 3 1", "bounds of _svar[1] are crossed"),
        ("J2 1\n1 1", "J2 1\n7 1", "damaged"),
        ("J2 1\n1 1", "J2 1\n700000000 1", "damaged"),
        ("o43\nv0", "o43\nv9", "damaged"),
    ],
)
def test_other_models_are_refused(old, new, reason):
    assert reason in refusal(text=changed((old, new)))


def test_a_file_that_is_cut_anywhere_is_refused():
    for length in range(1, len(MIXED) - 1, 3):
        assert "stub.nl" in refusal(text=MIXED[:length]), length
    for length in [match.end() for match in re.finditer("\n", MIXED)][:-1]:
        assert re.search("truncated|Premature end", refusal(text=MIXED[:length])), (
            length
        )


def test_a_missing_file_or_one_of_another_kind_is_named():
    assert "cannot open absent.nl" in run("absent", "-AMPL").stderr
    assert "empty" in refusal(text="")
    assert "does not begin" in refusal(text="var x >= 0;\n")
    assert "UTF-16" in refusal(text=MIXED.encode("utf-16-le"))


def scattered_equations(n):
    """A linear model whose factors fill in, so that its one Newton step takes many seconds."""
    draw = random.Random(1)
    rows = [sorted({i, *draw.sample(range(n), 3)}) for i in range(n)]
    counts = Counter(j for row in rows for j in row)
    lines = ["g3 1 1 0", f" {n} {n} 0 0 {n}", " 0 0", " 0 0", " 0 0 0", " 0 0 0 1"]
    lines += [" 0 0 0 0 0", f" {counts.total()} 0", " 0 0", " 0 0 0 0 0"]
    lines += [f"C{i}\nn0" for i in range(n)]
    lines += ["r", *["4 1"] * n, "b", *["3"] * n, f"k{n - 1}"]
    lines += map(str, accumulate(counts[j] for j in range(n - 1)))
    for i, row in enumerate(rows):
        lines += [f"J{i} {len(row)}", *(f"{j} {9 if j == i else -1}" for j in row)]
    return "\n".join(lines) + "\n"


def test_ctrl_c_ends_a_factorization():
    Path("stub.nl").write_text(scattered_equations(30_000))
    command = ["scdvi-ampl", "stub", "-AMPL", "output=yes", "linear_solver=direct"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.split()[:1] == ["0"])
        # Until the log has returned, which would notice the signal too.
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=300)
    _, x, code = read_solution(Path("stub.sol").read_text())
    assert code == 402 and not any(x)
