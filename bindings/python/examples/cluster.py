"""Sums a column of one compressed CSV file on a Dask cluster: python cluster.py FILE

It first writes the file, with parts. `mlz --parts data.csv` does that for an existing one.
"""

import sys

from dask.distributed import Client

import mlz
import mlz.dask


def write_orders(path: str) -> None:
    # Small parts suit this small file. For a large one, parts=0 chooses the size.
    with mlz.open(path, "wt", encoding="utf-8", level=1, parts=64 << 10) as file:
        print("order,city,items", file=file)
        for order in range(30_000):
            print(order, ("Rotterdam", "Lisbon", "Tallinn")[order % 3], order % 7, sep=",", file=file)


def summarize(path: str) -> str:
    orders = mlz.dask.read_csv(path, blocksize="128 KiB")
    return f"{orders.npartitions} partitions: {orders.groupby('city')['items'].sum().compute().sort_index().to_dict()}"


if __name__ == "__main__":
    write_orders(sys.argv[1])
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None):
        print(summarize(sys.argv[1]))
