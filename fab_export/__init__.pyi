from ._board.restack import with_stack as with_stack
from ._export import export as export
from ._shop import Shop as Shop
from ._tables import read_tables as read_tables
