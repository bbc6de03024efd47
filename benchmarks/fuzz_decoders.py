"""Fuzz the EGM, RSI and RTDE decoders, guided by coverage. Needs `pip install atheris`.

python -m benchmarks.fuzz_decoders egm|rsi|rtde [--runs 1000000]
"""

import argparse
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["cellguard"]):
    from tests.support.decoders import CHECKS, SOUND


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("decoder", choices=CHECKS)
    parser.add_argument("--runs", type=int, default=1_000_000)
    options = parser.parse_args()
    # libFuzzer ends the process itself, so the folder stays, with any input that failed.
    corpus = tempfile.mkdtemp(prefix="cellguard-fuzz-")
    Path(corpus, "sound").write_bytes(SOUND[options.decoder])
    flags = [f"-runs={options.runs}", "-seed=1", "-timeout=5", f"-artifact_prefix={corpus}/"]
    atheris.Setup(["fuzz", corpus, *flags], CHECKS[options.decoder])
    atheris.Fuzz()


if __name__ == "__main__":
    main()
