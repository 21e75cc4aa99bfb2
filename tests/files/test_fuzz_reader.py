import random

import pytest

from tests.files.fuzz_reader import check, seeds

SEEDS = list(seeds())
PIECES = [b",", b";", b"\n", b'"', b"-", b"%", b"0", b"1e308", b"nan", b"\xff", b"2024-01-09", b""]


@pytest.mark.parametrize("number", range(len(SEEDS)))
def test_mutated_files_give_a_sound_table_or_a_refusal(number):
    chance = random.Random(number)
    for _ in range(25):
        data = bytearray(SEEDS[number])
        data[0] = chance.randrange(256)
        for _ in range(chance.randint(1, 4)):
            start = chance.randrange(2, len(data) + 1)
            data[start : start + chance.choice([0, 1, 5, 30])] = chance.choice(PIECES)
        check(bytes(data))


def test_a_parquet_footer_with_any_byte_changed_is_read_or_refused():
    whole = next(seed for seed in SEEDS if seed[2:6] == b"PAR1")
    footer = int.from_bytes(whole[-8:-4], "little")
    for at in range(len(whole) - 8 - footer, len(whole) - 8):
        for byte in (0, 2):
            check(whole[:at] + bytes([byte]) + whole[at + 1 :])
