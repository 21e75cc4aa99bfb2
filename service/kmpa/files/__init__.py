"""The file reader, shared by the upload routes and the command line.

bytes → archives → text or workbook → grid → blocks → layout → panel → kind → join → table
"""

from kmpa.files.options import ReadLimits, ReadOptions
from kmpa.files.reader import FileData, read_files

__all__ = ["FileData", "ReadLimits", "ReadOptions", "read_files"]
