"""What the book's chapters need beyond the library: the ledger, and the means to show results.

A downloaded chapter imports these, so they keep working from one release to the next.
The modules ``zaman``, ``barrajon`` and ``power`` replay the long experiments.
"""

from survplan.papers._answers import check_answer, keep_answer
from survplan.papers._explorer import explorer
from survplan.papers._ledger import Ledger
from survplan.papers._page import book_style, say, show, table

__all__ = ["Ledger", "book_style", "check_answer", "explorer", "keep_answer", "say", "show", "table"]
