"""Scans a symbol store under Spark, one task for each shard, and prints the builds in which a field moved.

    spark-submit spark_scan.py /mnt/symbols /mnt/layouts Player health --shards 64

Every executor needs the `fieldmodel` command, and both folders at the same paths.
"""

import argparse
import subprocess
from pathlib import Path

from pyspark.sql import SparkSession

MOVES = """
WITH places AS (
  SELECT DISTINCT f.name AS module, f.target, f.path, f.modified, m.byte_offset
  FROM files f JOIN types t USING (file_id) JOIN members m USING (file_id, type_id)
  WHERE t.name = :type AND m.name = :field
), steps AS (
  SELECT *, lag(byte_offset) OVER (PARTITION BY module, target ORDER BY modified, path) AS was FROM places
)
SELECT path, was, byte_offset FROM steps WHERE was <> byte_offset ORDER BY modified, path
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("store", type=Path, help="the folder to scan")
    parser.add_argument("out", type=Path, help="the folder of the data set")
    parser.add_argument("type")
    parser.add_argument("field")
    parser.add_argument("--shards", type=int, default=8)
    parser.add_argument("--fieldmodel", default="fieldmodel", help="the command, if it is not on PATH")
    arguments = parser.parse_args()
    shards, out = arguments.shards, arguments.out.absolute()
    command = [arguments.fieldmodel, "scan", str(arguments.store.absolute()), "--out", str(out)]

    def scan(shard: int) -> None:
        # If Spark runs a failed task again, the scan goes on where it stopped.
        subprocess.run([*command, "--shard", f"{shard}/{shards}"], check=True, stdout=subprocess.DEVNULL)

    with SparkSession.builder.appName("fieldmodel scan").getOrCreate() as spark:
        spark.sparkContext.parallelize(range(shards), shards).foreach(scan)
        for table in ["files", "types", "members"]:
            spark.read.parquet(f"file://{out}/parts/*/{table}.parquet").createOrReplaceTempView(table)
        for path, was, now in spark.sql(MOVES, args={"type": arguments.type, "field": arguments.field}).collect():
            print(path, was, now, sep="\t")


if __name__ == "__main__":
    main()
