"""python -m pipeline.contract docs/contract"""

import sys
from pathlib import Path

from pipeline.contract.documents import documents

for name, text in documents().items():
    Path(sys.argv[1], name).write_text(text, encoding="utf-8")
