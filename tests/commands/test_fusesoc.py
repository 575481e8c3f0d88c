import subprocess
import sys
from pathlib import Path


def test_fusesoc_lints_the_core(generate, verilator_env, tmp_path):
    core = generate(delay=12.3)
    homes = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CACHE", "CONFIG", "DATA")}

    def lint():
        command = [Path(sys.executable).with_name("fusesoc"), "--cores-root", core.folder]
        command += ["run", "--clean", "--target", "lint", "hdlgen:fracdelay:fd"]
        environment = verilator_env | homes
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    clean = lint()
    assert clean.returncode == 0, clean.stderr
    core.verilog.write_text(core.verilog.read_text().replace("endmodule", "wire spare;\nendmodule"))
    assert "UNUSEDSIGNAL" in lint().stderr
