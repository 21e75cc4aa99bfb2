"""The file reader, shared by the upload routes and the command line.

bytes → archives → text or workbook → grid → blocks → layout → panel → kind → join → table
"""

from kmpa.data.files.options import ReadLimits, ReadOptions
from kmpa.data.files.reader import FileData, read_files

__all__ = ["FileData", "ReadLimits", "ReadOptions", "read_files"]
