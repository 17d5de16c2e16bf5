from aiokafka.record.default_records import DefaultRecordBatchBuilder

from service.stream.kafka.batches import Batches


def batch_of(values, codec=0):
    builder = DefaultRecordBatchBuilder(2, codec, False, -1, -1, 0, 2**20)
    for offset, value in enumerate(values):
        builder.append(offset, 1000 + offset, None, value, [("name", b"1")])
    return bytes(builder.build())


def read(data):
    batches, records = Batches(data), []
    while batches.has_next():
        records += [(each.offset, each.timestamp, each.key, each.value) for each in batches.next_batch()]
    return records


def test_a_header_that_is_not_utf8_changes_nothing_and_a_batch_cut_short_waits():
    sound = batch_of([b"one", None, b""])
    assert read(sound.replace(b"name", b"n\xe4me") + sound[:-1]) == read(sound)
    assert read(sound) == [(0, 1000, None, b"one"), (1, 1001, None, None), (2, 1002, None, b"")]


def test_a_batch_that_cannot_be_unpacked_becomes_one_record_to_reject():
    packed = batch_of([b"line" * 100] * 3, codec=1)
    ((offset, _, _, value),) = read(packed[:-20] + bytes(20))
    assert offset == 2 and value.startswith(b"an unreadable batch")
