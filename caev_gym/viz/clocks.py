"""The two ways in which an episode's times are told."""

import math
from dataclasses import dataclass


class Stopwatch:
    """Tells the time since the episode began."""

    start_hour = None
    label = "Elapsed, min:s"

    def text(self, time_s: float) -> str:
        """A time as it stands in a sentence."""
        return f"{time_s:g} s"

    def reading(self, time_s: float) -> str:
        """A time as a running clock shows it."""
        return "{}:{:02}".format(*divmod(math.floor(time_s + 0.5), 60))

    def upcoming(self, time_s: float, now_s: float) -> str:
        return f"in {self.reading(time_s - now_s)}"

    def end(self, time_s: float) -> str:
        return f"of {self.reading(time_s)} min"


@dataclass(frozen=True)
class WallClock:
    """Tells the time of day."""

    start_hour: int
    label = "Time of day"

    def text(self, time_s: float) -> str:
        return "{:02}:{:02}".format(*divmod((60 * self.start_hour + round(time_s / 60)) % 1440, 60))

    reading = text

    def upcoming(self, time_s: float, now_s: float) -> str:
        return f"at {self.text(time_s)}"

    def end(self, time_s: float) -> str:
        return f"until {self.text(time_s)}"


Clock = Stopwatch | WallClock
