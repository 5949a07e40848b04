import re
import sys
from pathlib import Path

import pytest

from tests.cli.conftest import files, write_take

REPAIR = "repair take.wav --mask take.txt -o out.wav"


@pytest.mark.parametrize(
    ("command", "says"),
    [
        ("repair absent.wav --mask take.txt -o out.wav", "absent.wav"),
        ("repair empty.wav --mask take.txt -o out.wav", "empty.wav.*empty"),
        ("repair take.txt --detect -o out.wav", "take.txt.*not audio"),
        ("repair broken.spectroedit --detect -o out.wav", "broken.spectroedit is a project"),
        ("repair take.wav --mask absent.txt -o out.wav", "absent.txt"),
        ("repair take.wav --mask take.wav -o out.wav", "take.wav"),
        ("repair take.wav --mask outside.txt -o out.wav", "outside.txt.*end"),
        ("repair take.wav --mask words.txt -o out.wav", "words.txt.*line 2"),
        ("repair take.wav --mask all.txt --treat-as gap -o out.wav", "take.wav.*cannot be repaired"),
        ("repair take.wav --mask broken.spectroedit -o out.wav", "broken.spectroedit"),
        ("repair take.wav --mask nothing -o out.wav", "take.wav has no mark file"),
        ("repair take.wav --mask take.txt -o out.xyz", "out.xyz"),
        ("repair take.wav --mask take.txt -o out.flac --bits float", "out.flac"),
        ("repair take.wav --mask take.txt -o absent/out.wav", "out.wav.*folder does not exist"),
        ("repair take.wav --mask take.txt -o take.txt", "take.txt is a file that this run reads"),
        ("repair take.wav --mask take.txt -o take.txt/out/", "take.txt"),
        ("repair take.wav empty.wav --mask take.txt -o out.wav", "out.wav.*give a folder"),
        ("repair empty.wav --mask take.txt -o new/folder/", "empty.wav"),
        ("repair nothing --detect -o out", "nothing holds no recordings"),
        (f"repair {'long' * 100}.wav --detect -o out.wav", "long"),
        (f"repair take.wav --mask take.txt -o {'long' * 100}.wav", "too long"),
        ("repair take.wav -o out.wav", "--mask MARKS, --detect or --remove"),
        ("repair take.wav --mask take.txt", "-o"),
        ("repair", "required"),
        (f"{REPAIR} --method magic", "magic.*janssen-tf"),
        (f"{REPAIR} --meth auto", "--meth"),
        (f"{REPAIR} --strength 9", "strength"),
        (f"{REPAIR} --context-ms nan", "not a number"),
        (f"{REPAIR} --iterations 2.5", "whole number"),
        (f"{REPAIR} --jobs 0", "above 0"),
        (f"{REPAIR} --format mp7", "mp7.*flac"),
        (f"{REPAIR} --format flac", "does not end in .flac"),
        (f"{REPAIR} --sensitivity 0.3", "--detect"),
        (f"{REPAIR} --report take.wav", "take.wav.*--report"),
        (f"{REPAIR} --report out.wav", "out.wav.*--report"),
        (f"{REPAIR} --report absent/report.json", "report.json"),
        ("detect take.wav -o out.txt --sensitivity 2", "0 to 1"),
        ("detect take.wav -o out.xyz", r"out.xyz.*\.csv"),
        ("detect take.wav -o take.wav", "take.wav"),
        ("detect empty.wav -o out.txt", "empty.wav"),
        ("absent.wav", "absent.wav"),
        ("repiar take.wav --detect", "--help"),
    ],
)
def test_bad_input_gives_status_2_one_line_and_no_file(run, command, says):
    write_take("take.wav")
    Path("nothing").mkdir()
    contents = {"outside.txt": "5\t6\n", "words.txt": "0.1\t0.2\n0.3\tsoon\n", "all.txt": "0\t1\n"}
    for name, content in {**contents, "empty.wav": "", "broken.spectroedit": "{}"}.items():
        Path(name).write_text(content)
    before = files()
    result = run(command)
    assert (result.status, result.out) == (2, "")
    assert re.fullmatch(f"spectroedit: .*{says}.*\n", result.err)
    assert files() == before


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_an_odd_file_name_or_label_cannot_break_the_line_or_steer_the_terminal(run):
    write_take("take.wav", labels="0.498\t0.507\t\x1b[2J\n")
    odd = Path("take.wav").rename("two\nlines caf\udce9.wav")
    assert run("repair --mask take.txt -o out.wav", odd).out.count("\n") == 2
    assert "\x1b" not in run("repair --mask take.txt -o out.wav", odd).out
    odd.write_bytes(b"")
    assert run("repair --mask take.txt -o out.wav", odd).err.count("\n") == 1


def test_a_fault_of_ours_is_one_line_with_status_1(run, monkeypatch):
    write_take("take.wav")
    monkeypatch.setattr("spectroedit.batch.work.render", lambda *_, **__: 1 / 0)
    result = run(REPAIR)
    assert result.status == 1
    assert re.fullmatch("spectroedit: take.wav: .*ZeroDivisionError.*\n", result.err)
    assert not Path("out.wav").exists()
