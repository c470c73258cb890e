"""`python -m tests.e2e.doomed NAME POINT N` is `sluss serve NAME`, killed at its Nth message."""

import os
import signal
import sys
import threading
from enum import StrEnum


class Point(StrEnum):
    BEFORE_COMMIT = "before-commit"
    BEFORE_PUBLISH = "before-publish"
    WHILE_PUBLISHING = "while-publishing"


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def serve(name, point, count):
    from sluss.serving.process import Process
    from sluss.serving.telemetry import Telemetry
    from sluss_core.messages import Inbox

    class Doom(Telemetry):
        """Counts only messages that leave something to publish, if the service has such."""

        left = count

        def ended(self, message, error):
            self.left -= message.external or name == Inbox.GATEWAY
            if self.left <= 0 and point is Point.BEFORE_COMMIT:
                die()

        def committed(self, inbox):
            if self.left <= 0 and point is Point.BEFORE_PUBLISH:
                die()
            elif self.left <= 0:
                threading.Timer(0.002, die).start()

    Process(Inbox(name), Doom(real_time=False)).run()


if __name__ == "__main__":
    serve(sys.argv[1], Point(sys.argv[2]), int(sys.argv[3]))
