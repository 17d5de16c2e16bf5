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
MAX_ODD_NUMBERS = 4096
"""Net buoys, ships with invalid MMSIs and aids that are off position, of each in one raw partition."""
MAX_ZIP_MEMBERS = 1000
MAX_JSON_DEPTH = 32
MAX_PACKING_RATIO = 200
"""Of a file's unpacked size to its stored size, once it is beyond UNCHECKED_BYTES. AIS packs by 3 to 30."""
UNCHECKED_BYTES = 2**28
MAX_ROW_GROUP_BYTES = 2**31
"""Of Parquet, unpacked."""
MAX_MESSAGE_BYTES = 524_288
"""From a WebSocket or MQTT."""
MAX_WAITING_MESSAGES = 50_000
"""From an MQTT broker, which cannot be made to wait."""
MAX_PUSHING_RECEIVERS = 512
"""On one port."""

EARLIEST_TIME_S = 631_152_000.0  # 1990
LATEST_TIME_S = 4_102_444_800.0  # 2100
