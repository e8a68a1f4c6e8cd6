"""From a rig's file to a meter."""

import contextlib
from collections.abc import Iterator

from hil._instruments.dialects import NetworkDialect, SpectrumDialect, dialect_of
from hil._instruments.meter import Meter, Source
from hil._instruments.network import NetworkMeter
from hil._instruments.session import Session
from hil._instruments.spectrum import SpectrumMeter
from mis import InputError, Rig


@contextlib.contextmanager
def open_meter(rig: Rig, power_dbm: float) -> Iterator[tuple[Meter, dict[str, str]]]:
    """The meter and the instruments' identities. RF goes off however the block ends."""
    if rig.analyzer is None:
        raise InputError(
            'the rig has no analyzer. Add [analyzer] with resource = "TCPIP0::host::5025::SOCKET".'
        )
    with contextlib.ExitStack() as stack:
        source, identities = None, {}
        if rig.generator is not None:
            source = Source(stack.enter_context(contextlib.closing(Session(rig.generator))))
            identities["generator"] = source.session.identity
            source.session.drain_errors()
            stack.enter_context(source.guarded())
        analyzer = stack.enter_context(contextlib.closing(Session(rig.analyzer)))
        identities["analyzer"] = analyzer.identity
        dialect = dialect_of(analyzer.identity)
        if isinstance(dialect, NetworkDialect):
            stack.enter_context(Source(analyzer).guarded())
            yield NetworkMeter(analyzer, dialect, rig.analyzer, power_dbm), identities
        else:
            assert isinstance(dialect, SpectrumDialect)
            yield SpectrumMeter(analyzer, dialect, rig.analyzer, source, power_dbm), identities
