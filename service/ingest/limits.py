"""How much input is taken. Each limit lies well above real use."""

MAX_LINE_BYTES = 16_384
MAX_RECORD_BYTES = 1_048_576
MAX_RECORD_LINES = 25_000
MAX_NAME_BYTES = 128
"""Of a feed or a station. The rest is cut off."""
MAX_QUOTED_BYTES = 512
"""Of a rejected line."""
MAX_PENDING_MESSAGES = 128
"""Messages of one feed that wait for their other fragments."""
MAX_FRAGMENT_CHARACTERS = 256
MAX_FEEDS = 1024
"""In one raw partition. A new one takes the place of the one unheard for longest, and so for clocks."""
MAX_CLOCKS = 4096
"""One for each feed and each receiver of a raw partition."""
MAX_ZIP_MEMBERS = 1000

EARLIEST_TIME_S = 631_152_000.0  # 1990
LATEST_TIME_S = 4_102_444_800.0  # 2100
