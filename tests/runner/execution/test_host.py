"""The name of the processor, by which a report notices runs from different computers."""

import pytest

from runner.execution.host import _linux_processor

ARM = "processor\t: 0\nCPU implementer\t: 0x41\nCPU architecture: 8\nCPU part\t: {}\n\n"


@pytest.mark.parametrize(
    ("cpuinfo", "name"),
    [
        ("cpu family\t: 6\nmodel name\t: Xeon Gold 6130\ncpu MHz\t\t: 2100\n", "Xeon Gold 6130"),
        (ARM.format("0xd0c") * 2, "arch (implementer 0x41, part 0xd0c)"),
        (
            "model name\t: ARMv8 Processor\n" + ARM.format("0xd08") + ARM.format("0xd03"),
            "arch (implementer 0x41, part 0xd03; implementer 0x41, part 0xd08)",
        ),
        ("processor\t: 0\ncpu\t\t: POWER9, altivec supported\n", "POWER9, altivec supported"),
        ("", "arch"),
    ],
)
def test_each_kind_of_processor_has_its_own_name(monkeypatch, cpuinfo, name):
    monkeypatch.setattr("platform.machine", lambda: "arch")
    assert _linux_processor(cpuinfo) == name
