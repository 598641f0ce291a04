"""Writes a table as compressed CSV, reads a row from its middle, and stores rows one by one: python orders.py FILE"""

import csv
import os
import sys

import mlz

path = sys.argv[1]
with mlz.open(path, "wt", encoding="utf-8", newline="", level=3, parts=64 << 10) as text:
    csv.writer(text).writerows((f"{order:06}", "shipped", "Rotterdam", order % 7) for order in range(20_000))

with mlz.open(path) as file:
    width = len(file.readline())
    print(f"{file.seek(0, os.SEEK_END)} bytes in {os.path.getsize(path)}")
    # Only the part that holds this row is decoded.
    file.seek(12_345 * width)
    row = file.readline()
    print(row.decode().strip())
    samples = [file.readline() for _ in range(300)]

dictionary = mlz.train_dict(samples, 1024)
record = mlz.RecordCompressor(dictionary=dictionary).compress(row)
assert mlz.RecordDecompressor(dictionary=dictionary).decompress(record) == row
print(f"alone, its {len(row)} bytes take {len(record)}")
