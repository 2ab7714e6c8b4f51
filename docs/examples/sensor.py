#!/usr/bin/env python3
"""Posts a Raspberry Pi's temperature and load to sensorlake, with the standard library alone.

    SENSORLAKE_URL=https://... SENSORLAKE_TOKEN=sl_... python3 sensor.py --every 10 --batch 6

Records wait in memory while the network is down. For a spool that survives a power cut, see spool.cpp.
"""

import argparse
import gzip
import http.client
import json
import os
import random
import sys
import time
import urllib.request
from pathlib import Path
from typing import Any, Dict, List

Record = Dict[str, Any]

THERMOMETER = Path("/sys/class/thermal/thermal_zone0/temp")
LARGEST_BATCH = 5000


def measure() -> Record:
    """Put your sensors here. A record has its own time, so sending it twice does no harm. None is no reading."""
    temperature = int(THERMOMETER.read_text()) / 1000 if THERMOMETER.exists() else None
    return {"ts": round(time.time(), 3), "cpu_temp": temperature, "load": os.getloadavg()[0]}


def post(records: List[Record]) -> bool:
    """Returns whether sensorlake has stored the records."""
    request = urllib.request.Request(
        os.environ["SENSORLAKE_URL"].rstrip("/") + "/v1/ingest",
        data=gzip.compress(json.dumps(records).encode()),
        headers={
            "Authorization": "Bearer " + os.environ["SENSORLAKE_TOKEN"],
            "Content-Type": "application/octet-stream",
        },
    )
    try:
        with urllib.request.urlopen(request, timeout=30) as reply:
            for problem in json.load(reply)["problems"]:
                print(problem["code"], problem["message"], file=sys.stderr)
        return True
    except (OSError, ValueError, http.client.HTTPException) as error:
        print("not stored:", error, file=sys.stderr)
        return False


def main() -> None:
    parser = argparse.ArgumentParser(description="Posts this computer's temperature and load to sensorlake.")
    parser.add_argument("--every", type=float, default=10, help="seconds between measurements")
    parser.add_argument("--batch", type=int, default=6, help="records in a request")
    parser.add_argument("--count", type=int, default=sys.maxsize, help="stop after this many records")
    options = parser.parse_args()

    waiting: List[Record] = []
    left, failures, next_attempt = options.count, 0, 0.0
    while left > 0 or waiting:
        if left > 0:
            waiting.append(measure())
            left -= 1
        if (len(waiting) >= options.batch or left == 0) and time.monotonic() >= next_attempt:
            if post(waiting[:LARGEST_BATCH]):
                del waiting[:LARGEST_BATCH]
                failures = 0
            else:
                # A random share of the pause keeps a fleet from coming back all at once.
                failures += 1
                next_attempt = time.monotonic() + random.uniform(0.5, 1) * min(2 ** min(failures, 9), 300)
        time.sleep(options.every)


if __name__ == "__main__":
    main()
