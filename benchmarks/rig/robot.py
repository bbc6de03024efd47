"""One mock controller, drawing circles. Each line on standard input names its next mood."""

import json
import math
import random
import sys

from tests.support.controllers import Streaming
from tests.support.mixed_cell import MixedCell

RATES_HZ = {"abb": 250, "ur": 125, "kuka": 250, "zmq": 100}
NEIGHBOUR_X = {"abb": 3.0, "ur": -3.0, "kuka": 3.0, "zmq": -3.0}

# More than one process can send between two poses, so that a flood has no pause.
FLOOD_COPIES = 2000

# The 32-bit counters wrap a minute after the start.
CLOCK_ORIGIN_S = 2**32 / 1000 - 60


class Robot:
    def __init__(self, name, controller):
        self.mood = "well"
        self._name, self._controller = name, controller
        self._stamp = self._reboot_s = 0.0
        self._random = random.Random(name)

    def send(self, t, x, y):
        if self.mood == "garbage":
            self._controller.send_bytes(self._random.randbytes(self._random.randint(1, 200)))
            return
        if self.mood == "reboot":
            self.mood, self._reboot_s = "well", t
        if self.mood != "frozen":
            self._stamp = t - self._reboot_s
        intrusion = NEIGHBOUR_X[self._name] if self.mood == "intrude" else 0.0
        for _ in range(FLOOD_COPIES if self.mood == "flood" else 1):
            self._controller.send(self._stamp, x + intrusion, y)


def circle(now):
    return 0.3 * math.cos(2 * now), 0.3 * math.sin(2 * now)


def main(name, description):
    with MixedCell(**json.loads(description)).controller(name) as controller:
        robot = Robot(name, controller)
        streaming = Streaming(robot.send, circle, RATES_HZ[name], CLOCK_ORIGIN_S)
        for line in sys.stdin:
            robot.mood = line.strip()
        streaming.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
