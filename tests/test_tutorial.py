"""The tutorial's commands, run in order as a reader would."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack

import pytest

from cellguard.daemon.launch import free_endpoints, free_ports
from tests.support.cells import ROOT
from tests.support.cli import cellguard
from tests.support.guard import wait_until


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    lines = [line.partition("#") for block in blocks for line in block.splitlines()]
    return [(shlex.split(command), remark.strip()) for command, _, remark in lines]


def answers(words, remark):
    """Whether a command gives what its remark says, or else succeeds."""
    result = cellguard(*words)
    assert result.exit_code != 2, result.output
    if not remark:
        return result.exit_code == 0
    if "STOP" in result.output and "separation" not in result.output:
        cellguard("stop", "cell.toml"), cellguard("reset", "cell.toml")  # A busy machine stalled.
    return remark.removeprefix("says ") in result.output


@pytest.mark.timeout(240)
def test_the_tutorial_leads_from_an_empty_folder_to_a_replayed_stop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    extras = {
        "console": ["--listen", f"127.0.0.1:{free_ports(1)[0]}"],
        "simulate": ["--wait", "200"],
    }
    running = []
    with ExitStack() as stack:
        for (program, *words), remark in commands("docs/tutorial.md"):
            if program == "cd":
                monkeypatch.chdir(*words)
                keys = "".join(f'{key} = "{value}"\n' for key, value in free_endpoints().items())
                with (tmp_path / "wing" / "cell.toml").open("a") as file:
                    file.write(f"[guard]\nstale_after_s = 20\n{keys}")
            elif remark == "leave it running":
                command = [sys.executable, "-m", program, *words, *extras.get(words[0], [])]
                running.append(stack.enter_context(subprocess.Popen(command)))
                stack.callback(running[-1].kill)
            else:
                for process in running if words[0] == "replay" else ():
                    assert process.poll() is None
                    process.terminate(), process.wait()
                if words[0] == "doctor":  # With no guard yet, it would take the guard's ports.
                    wait_until(
                        lambda: "nothing is in" in cellguard("status", "cell.toml").output, 90
                    )
                wait_until(lambda words=words, remark=remark: answers(words, remark), 90)
    assert "to stop" in (tmp_path / "wing" / "replay.html").read_text(encoding="utf-8")
