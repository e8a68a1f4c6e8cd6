"""The real pyvisa drivers over real sockets."""

import contextlib
import math
import socket
import struct
import subprocess
import sys

import numpy as np
import pytest

import mis
from hil._instruments.connect import open_meter
from hil._instruments.dialects import dialect_of
from hil._instruments.session import InstrumentError, InvalidReadingError, NoAnswerError, Session
from hil._sim.analyzers import ANALYZERS, Network
from hil._sim.instruments import Air, Generator
from mis._loopback import serve_on_loopback
from mis._rig import InstrumentSettings
from tests.virtual import VirtualRig

HERTZ = 5.800123456e9


class Desk:
    """A generator, a cable of known loss, and an analyzer."""

    def __init__(self, stack, family):
        self.loss_db, self.generator = 42.5, Generator()
        air = Air(lambda hertz: 10 ** (-self.loss_db / 20), -100, np.random.default_rng(0))
        self.analyzer = ANALYZERS[family](air, self.generator)
        source, analyzer = (
            stack.enter_context(own.serve()) for own in (self.generator, self.analyzer)
        )
        generator = None if isinstance(self.analyzer, Network) else {"resource": source}
        self.rig = mis.Rig(
            gantry=VirtualRig().settings, analyzer={"resource": analyzer}, generator=generator
        )
        self._stack = stack

    def meter(self):
        meter, _ = self._stack.enter_context(open_meter(self.rig, -3.0))
        meter.tune(HERTZ)
        return meter


@pytest.fixture
def desk():
    with contextlib.ExitStack() as stack:
        yield lambda family="keysight": Desk(stack, family)


def dbm(milliwatts):
    return 10 * math.log10(milliwatts)


@pytest.mark.parametrize("family", ANALYZERS)
def test_each_family_reads_a_fresh_level_with_commands_that_it_knows(desk, family):
    own = desk(family)
    own.analyzer.numbers["sweep time"] = 0.05
    meter = own.meter()
    assert dbm(meter.read().power_mw) == pytest.approx(-45.5, abs=0.05)
    own.loss_db = 60
    assert dbm(meter.read().power_mw) == pytest.approx(-63, abs=0.1)
    assert not own.analyzer.unknown
    assert own.analyzer.numbers["centre"] == HERTZ


def test_a_null_reads_as_the_noise_and_not_as_its_highest_peak(desk):
    own = desk()
    meter, own.loss_db = own.meter(), 300
    levels = [meter.read() for _ in range(10)]
    assert dbm(np.mean([level.power_mw for level in levels])) == pytest.approx(-100, abs=0.6)
    assert (dbm(levels[0].noise_mw), levels[0].averages) == pytest.approx((-100, 40), rel=0.15)


def test_a_tone_off_the_centre_is_found(desk):
    own = desk()
    meter = own.meter()
    own.generator.numbers["frequency"] += 28e3
    assert dbm(meter.read().power_mw) == pytest.approx(-45.5, abs=0.05)


@pytest.mark.parametrize(
    ("family", "fault", "words"),
    [
        *((name, "overloaded", "overloaded") for name in ("keysight", "rohde-schwarz", "znb")),
        *((name, "has_no_value", "9.91e37") for name in ("keysight", "rigol", "pna")),
    ],
)
def test_a_meaningless_reading_is_refused(desk, family, fault, words):
    own = desk(family)
    meter = own.meter()
    setattr(own.analyzer, fault, True)
    with pytest.raises(InvalidReadingError, match=words):
        meter.read()


@pytest.mark.parametrize(
    ("family", "hertz"), [("rigol", 28e9), ("siglent", 28e9), ("keysight", 5e12), ("pna", 5e12)]
)
def test_a_frequency_out_of_range_is_refused(desk, family, hertz):
    with pytest.raises(InstrumentError, match=r"out of.* range"):
        desk(family).meter().tune(hertz)


def test_a_setting_that_does_not_take_is_noticed_and_rf_is_left_off(desk):
    own = desk()
    own.analyzer.on(":UNIT:POWer?", lambda _: "DBUV")
    own.generator.execute("OUTP ON")
    with pytest.raises(InstrumentError, match="UNIT:POW DBM, but it is 'DBUV'"):
        own.meter()
    assert own.generator.words["output"] == "0"


def test_a_binary_trace_is_never_read_as_numbers(desk):
    own = desk()
    meter = own.meter()
    own.analyzer.execute("FORM REAL,32")
    with pytest.raises(InvalidReadingError):
        meter.read()


@pytest.mark.parametrize(
    ("identity", "family"),
    [
        ("Agilent Technologies,N9020A,MY53420262,A.13.15", "Keysight X-series"),
        ("Rohde&Schwarz,FSV-7,1307.9002K07/102597,2.30 SP1", "R&S FSV, FSW or FPL"),
        ("Rohde-Schwarz,ZNB8-4Port,1311601044100005,2.90.1.125", "R&S ZNB"),
        ("Agilent Technologies, N5242A, MY48420869, A.10.65.01", "Keysight PNA"),
        ("Rigol Technologies,DSA815,DSA8A194601374,00.01.18.00.02", "Rigol DSA800"),
    ],
)
def test_the_family_comes_from_the_identity(identity, family):
    assert dialect_of(identity).name == family


@contextlib.contextmanager
def scripted(answer, timeout_s=0.3):
    """A session with an instrument whose every reply the test decides."""

    def talk(client):
        with client.makefile("rb") as lines:
            for line in lines:
                if (reply := answer(line)) is None:
                    return
                client.sendall(reply)

    with serve_on_loopback(talk) as port:
        settings = InstrumentSettings(
            resource=f"TCPIP0::127.0.0.1::{port}::SOCKET", timeout_s=timeout_s
        )
        with contextlib.closing(Session(settings)) as session:
            yield session


IDENTITY = {b"*IDN?\n": b"Maker,Model,1,2\r\n"}


def test_a_late_reply_is_never_the_next_answer_even_if_the_queue_outlives_the_connection():
    queue = []

    def answer(line):
        queue.append((IDENTITY | {b"SLOW?\n": b"-11.0\n"}).get(line, b"-42.5\n"))
        return b"" if line == b"SLOW?\n" else b"".join(queue.pop(0) for _ in list(queue))

    with scripted(answer) as session:
        with pytest.raises(NoAnswerError, match="SLOW"):
            session.ask("SLOW?")
        assert session.number("LEVEL?") == -42.5


@pytest.mark.parametrize(
    "reply", [b"-1.5,2\r\n", b"#9000000008 -1.5, 2\n", b"-1.5,2,\n", b"-1.5\x00,2\n"]
)
def test_each_familys_list_is_read(reply):
    with scripted(lambda line: IDENTITY.get(line, reply)) as session:
        assert (session.numbers("T?"), session.identity) == ([-1.5, 2], "Maker,Model,1,2")


@pytest.mark.parametrize(
    "reply",
    [b"NAN\n", b"-9.9E37\n", b"\n", b"\xff\xfe\n", b"#18" + struct.pack(">ff", -90, 8.625) + b"\n"],
)
def test_what_is_no_number_is_refused_and_the_next_answer_is_right(reply):
    with scripted(lambda line: (IDENTITY | {b"T?\n": reply}).get(line, b"7\n")) as session:
        with pytest.raises(InvalidReadingError):
            session.numbers("T?")
        assert session.number("N?") == 7


def test_a_peer_that_hangs_up_or_refuses_is_one_clear_error():
    with scripted(IDENTITY.get) as session, pytest.raises(NoAnswerError, match="Check its address"):
        session.ask("ANY?")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(NoAnswerError, match="refused"):
            Session(
                InstrumentSettings(resource=f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET")
            ).ask("*OPC?")
    with pytest.raises(mis.InputError, match="TCPIP0::host"):
        Session(InstrumentSettings(resource="nonsense")).ask("*OPC?")


def test_closing_one_session_leaves_another_open_and_nagle_is_off():
    with scripted(IDENTITY.get, 5) as first, scripted(IDENTITY.get, 5) as second:
        assert first.identity == second.identity
        resource = second._resource
        first.close()
        assert resource.query("*IDN?").startswith("Maker")
        assert resource.visalib.sessions[resource.session].interface.getsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY
        )


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        (":SENSe:FREQuency:CENTer 28 GHz;CENT?", "28000000000"),
        ("sens1:freq:star 1e9;stop 2000MHZ;:FREQ:CENT?;SPAN?", "1500000000;1000000000"),
        ("FREQ:CENTE 1;:SYST:ERR?;ERR?", '-113,"Undefined header";+0,"No error"'),
        ("FREQ:CENT 5 PARSEC;*STB?;*ESR?;*ESR?;*CLS;*STB?", "4;32;0;0"),
        ("*ESE 1;:INIT;*OPC;*WAI;*STB?;*ESR?;*STB?", "32;1;0"),
        ("BAND 10;*RST;BAND?;:CALC:MARK1:Y?", "3000000;9.91e+37"),
    ],
)
def test_the_simulator_parses_real_scpi(desk, message, reply):
    assert desk().analyzer.execute(message).decode() == reply + "\n"


QCODES = """
from qcodes.instrument_drivers.Keysight import KeysightN5183B, KeysightN9030B
source = KeysightN5183B("g", {1!r}, visalib="@py")
analyzer = KeysightN9030B("a", {0!r}, visalib="@py")
source.frequency(5.8e9); source.power(-3); source.rf_output("on")
analyzer.write(":SENS:BAND:RES 10 kHz")
analyzer.sa.setup_swept_sa_sweep(5.79e9, 5.81e9, 201)
print(analyzer.sa.trace().max())
"""
PYMEASURE = """
from pymeasure.instruments.agilent import Agilent8257D
from pymeasure.instruments.rohdeschwarz import FSW
options = dict(visa_library="@py", read_termination="\\n", write_termination="\\n")
source, analyzer = Agilent8257D({1!r}, **options), FSW({0!r}, **options)
source.frequency, source.power = 5.8e9, -3
source.enable(); assert source.is_enabled
analyzer.freq_center, analyzer.freq_span, analyzer.res_bandwidth = 5.8e9, 1e6, 1e4
analyzer.continuous_sweep_enabled = False
analyzer.single_sweep()
marker = analyzer.create_marker(); marker.to_peak()
print(marker.y)
"""


@pytest.mark.parametrize(
    ("family", "script"),
    [("keysight", QCODES), ("rohde-schwarz", PYMEASURE)],
    ids=["qcodes", "pymeasure"],
)
def test_other_peoples_drivers_read_the_right_level(desk, family, script, tmp_path):
    rig = desk(family).rig
    done = subprocess.run(
        [sys.executable, "-c", script.format(rig.analyzer.resource, rig.generator.resource)],
        capture_output=True,
        text=True,
        check=False,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) == pytest.approx(-45.5, abs=0.2)
