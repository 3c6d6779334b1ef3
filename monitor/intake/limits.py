"""Bounds on input, set well above real use so that a mistake is refused quickly instead of exhausting the machine."""

PAYLOAD_BYTES = 1 << 20
NESTING = 16
FILE_BYTES = 1 << 30
# A workbook is held in memory, and is measured unpacked.
WORKBOOK_BYTES = 512 << 20
COLUMNS = 2000
NAME_CHARACTERS = 128
NOTE_CHARACTERS = 2000
