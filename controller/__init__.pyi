from ._client import Client as Client
from ._daemon import Daemon as Daemon
from ._journal import read_journal as read_journal
from ._programme import load_programme as load_programme
from ._timeline import timeline as timeline
